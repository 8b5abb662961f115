#!/bin/bash
# One large solve on several nodes, under Slurm. Flags after the case go to `hrvem solve`:
#
#   sbatch mpi.sh plate.toml --set mesh.refine=5
#
# Every rank holds the mesh, so a few ranks with several threads need less memory than one rank a core.
#
#SBATCH --job-name=hrvem-mpi
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --mem=64G
#SBATCH --time=01:00:00
#SBATCH --output=hrvem-%j.log
set -euo pipefail

# Load the MPI that mpi4py and pymumps were built with, and activate the environment that has hrvem, here.

if (($# < 1)) || [[ -z ${SLURM_NTASKS:-} ]]; then
    echo "usage: sbatch mpi.sh CASE [FLAG...]" >&2
    exit 2
fi
out=results/$(basename "$1" .toml)-${SLURM_JOB_ID:-mpi}

# Bound to one core, a rank would have one thread. Where MPI is started by srun, begin the line with
#   exec srun --kill-on-bad-exit --cpus-per-task="$SLURM_CPUS_PER_TASK"
exec mpirun -n "$SLURM_NTASKS" --bind-to none hrvem solve --mpi --out "$out" "$@"
