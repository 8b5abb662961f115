import json
import subprocess
import sys
from pathlib import Path

import pytest

import hrvem_cli

BAR = """
mesh = {family = "quad-s", n = 2}
model = {plane = "stress"}
material = {E = 4, nu = 0}
boundary = [{on = "left", displacement = [0, 0]}, {on = "right", traction = [2, 0]}]
probe = {name = "end", at = [1, 0.5]}
"""


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bar.toml").write_text(BAR)
    return tmp_path / "bar.toml"


def test_a_solve_writes_and_prints_nothing(path, capsys):
    result = hrvem_cli.solve(hrvem_cli.load_case(path))
    assert result.summary["probes"]["end"]["ux"] == pytest.approx(0.5, rel=1e-12)
    assert list(path.parent.iterdir()) == [path]
    assert capsys.readouterr() == ("", "")


def test_the_folder_holds_the_summary_that_is_returned(path):
    result = hrvem_cli.solve(hrvem_cli.load_case(str(path), ["material.E=8"]), "out", threads=2)
    assert json.loads((path.parent / "out/summary.json").read_text()) == result.summary
    assert result.summary["strain_energy"] == pytest.approx(0.25, rel=1e-12)


def test_bad_input_names_the_file(path):
    with pytest.raises(hrvem_cli.InputError, match=r"bar\.toml.*probe\.0\.at"):
        hrvem_cli.solve(hrvem_cli.load_case(path, ["probe.at=[3, 0]"]), "out")
    assert list(path.parent.iterdir()) == [path]


def test_solving_from_threads_that_end():
    program = f"""
import threading, hrvem_cli
case = hrvem_cli.load_case({str(Path(__file__).parents[1] / "cases/cook.toml")!r}, ["mesh.refine=1"])
for _ in range(3):
    thread = threading.Thread(target=lambda: print(hrvem_cli.solve(case, threads=2).summary["unknowns"]))
    thread.start()
    thread.join()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.split()) == (0, ["12480"] * 3)
