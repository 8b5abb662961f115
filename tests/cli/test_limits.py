import subprocess
import sys

import pytest
from support.effectivity import CASES


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v is enforced on Linux")
@pytest.mark.parametrize(("kilobytes", "exit_code"), [(600_000, 1), (1_500_000, 0), (2_400_000, 0)])
def test_under_ulimit_a_solve_stops_early_or_finishes(tmp_path, kilobytes, exit_code):
    solve = [sys.executable, "-m", "hrvem_cli", "solve", CASES / "plate-with-hole.toml", "--quiet"]
    command = [
        "sh",
        "-c",
        f'ulimit -v {kilobytes}; exec "$@"',
        "sh",
        *solve,
        "--set=mesh.refine=2",
        "--threads=2",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == exit_code
    assert ("614 MB (ulimit -v)" in done.stderr) if exit_code else done.stderr == ""
