#!/bin/bash
# One run for each value of one key of a case, as a Slurm job array:
#
#   sbatch --array=0-2 job-array.sh cook.toml parameters.P 0.5 1 2
#   hrvem collect results/cook-JOB --strict -o runs.csv      # JOB is the number that sbatch prints
#
#SBATCH --job-name=hrvem
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=00:30:00
#SBATCH --output=hrvem-%A-%a.log
set -euo pipefail

# Load modules and activate the environment that has hrvem here.

if (($# < 3)) || [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "usage: sbatch --array=0-LAST job-array.sh CASE KEY VALUE..." >&2
    exit 2
fi
case_file=$1 key=$2 values=("${@:3}") task=$SLURM_ARRAY_TASK_ID
if ((task >= ${#values[@]})); then
    echo "task $task has no value: use --array=0-$((${#values[@]} - 1))" >&2
    exit 2
fi

# Made first, so that `hrvem collect` also names a run whose input was refused.
out=results/$(basename "$case_file" .toml)-${SLURM_ARRAY_JOB_ID:-array}/$task
mkdir -p "$out"

exec hrvem solve "$case_file" --set "$key=${values[task]}" --out "$out"
