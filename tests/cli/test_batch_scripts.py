"""The shipped Slurm scripts, run with the variables that the scheduler would set."""

import csv
import json
import os
import shlex

import pytest
from support.mpi import HRVEM, ROOT, require_mpi, run

SCRIPTS = ROOT / "docs" / "scripts"
BAR = """\
parameters = { P = 1 }
mesh = { family = "quad-s", n = 2 }
model = { plane = "stress" }
material = { E = 4, nu = 0 }
boundary = [{ on = "left", displacement = [0, 0] }, { on = "right", force = ["P", 0] }]
probe = [{ name = "end", at = [1, 0.5] }]
"""


@pytest.fixture
def submit(tmp_path):
    """Runs a script in a folder with a bar whose end moves by P / 4, with this hrvem on the path."""
    (tmp_path / "my bar.toml").write_text(BAR)
    command = tmp_path / "bin" / "hrvem"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.join(HRVEM)} "$@"\n')
    command.chmod(0o755)
    path = f"{command.parent}{os.pathsep}{os.environ['PATH']}"

    def submit(script, *arguments, **variables):
        return run([SCRIPTS / script, "my bar.toml", *arguments], tmp_path, PATH=path, **variables)

    return submit


def test_job_array_and_collect(submit, tmp_path):
    slurm = {"SLURM_ARRAY_JOB_ID": "77", "SLURM_CPUS_PER_TASK": "3", "SLURM_MEM_PER_NODE": "8192"}
    tasks = [
        submit("job-array.sh", "parameters.P", "2", "oops", "6", SLURM_ARRAY_TASK_ID=str(task), **slurm)
        for task in range(4)
    ]
    assert [task.returncode for task in tasks] == [0, 2, 0, 2]
    assert "--array=0-2" in tasks[3].stderr

    collected = run([*HRVEM, "collect", "results/my bar-77", "--strict"], tmp_path)
    rows = list(csv.DictReader(collected.stdout.splitlines()))
    assert [float(row["parameters.P"]) for row in rows] == [2, 6]
    assert [float(row["probes.end.ux"]) for row in rows] == pytest.approx([0.5, 1.5], rel=1e-10)
    assert [row["threads"] for row in rows] == ["3", "3"]
    assert "my bar-77/1 did not finish" in collected.stderr
    assert collected.returncode == 3


def test_mpi_script(submit, tmp_path):
    require_mpi()
    slurm = {
        "SLURM_JOB_ID": "78",
        "SLURM_NTASKS": "2",
        "SLURM_CPUS_PER_TASK": "1",
        "SLURM_MEM_PER_NODE": "8192",
    }
    # There is no Slurm for Open MPI to ask for nodes.
    done = submit("mpi.sh", "--set", "parameters.P=2", OMPI_MCA_ras="^slurm", OMPI_MCA_plm="^slurm", **slurm)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "results" / "my bar-78" / "summary.json").read_text())
    assert (summary["ranks"], summary["threads"], summary["solver"]) == (2, 1, "MUMPS")
    assert summary["probes"]["end"]["ux"] == pytest.approx(0.5, rel=1e-10)
    assert done.stdout.count("Results are in") == done.stderr.count("factorization:") == 1
    assert "\x1b" not in done.stdout + done.stderr


@pytest.mark.parametrize("script", ["job-array.sh", "mpi.sh"])
def test_outside_slurm_a_script_says_how_to_submit_it(submit, script):
    done = submit(script, "parameters.P", "1")
    assert done.returncode == 2
    assert "usage: sbatch" in done.stderr
