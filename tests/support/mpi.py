"""Running hrvem as processes of its own, alone or on local MPI ranks."""

import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HRVEM = (sys.executable, "-m", "hrvem_cli")
# Open MPI 4 and 5: allow root and more ranks than cores, and stay on shared memory.
_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OPENBLAS_NUM_THREADS": "1",
}


def require_mpi():
    if not _has_mpi():
        stop = pytest.fail if os.environ.get("HRVEM_REQUIRE_MPI") == "1" else pytest.skip
        stop("needs mpirun, mpi4py and pymumps")


@functools.cache
def _has_mpi():
    probe = [sys.executable, "-c", "import mpi4py; from mumps import DMumpsContext"]
    return bool(shutil.which("mpirun")) and run(probe, ROOT).returncode == 0


def run(command, folder, **variables):
    """A hang fails the test. Variables of a scheduler that runs the tests are left out."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("SLURM_", "OMP_"))}
    environment = {**inherited, **_SETTINGS, "PYTHONPATH": str(ROOT), **variables}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        list(map(str, command)), cwd=folder, env=environment, text=True, **pipes
    ) as process:
        try:
            output, log = process.communicate(timeout=120)
        finally:
            process.terminate()  # unlike a kill, this lets mpirun end its ranks
    return subprocess.CompletedProcess(command, process.returncode, output, log)


def mpirun(ranks, command, folder, **variables):
    require_mpi()
    return run(["mpirun", "-n", ranks, *command], folder, **variables)
