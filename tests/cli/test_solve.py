import json
import sys
from pathlib import Path

import pytest

from hrvem_cli.cli.main import run
from hrvem_cli.solver import backends

CASE = """
[parameters]
P = 2
[mesh]
family = "quad-s"
n = 2
[model]
plane = "stress"
[material]
E = 4
nu = 0
[[boundary]]
on = "*"
where = "x == 0"
name = "root"
displacement = [0, 0]
[[boundary]]
where = "x == 1"
force = ["P", 0]
[[probe]]
name = "end"
at = [1, 0.5]
"""
TRIANGLES = "OFF\n4 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 1 2\n3 0 3 2\n"
HINGED = "OFF\n6 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n2 1 0\n2 2 0\n4 0 1 2 3\n3 2 4 5\n"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bar.toml").write_text(CASE)
    Path("triangles.off").write_text(TRIANGLES)
    Path("hinged.off").write_text(HINGED)


def summary_of(capsys, *flags):
    assert run(["solve", "bar.toml", "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def results():
    return {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


def test_the_summary(capsys):
    summary = summary_of(capsys)
    assert summary == json.loads(Path("results/bar/summary.json").read_text())
    assert (summary["format"], summary["k"], summary["unknowns"], summary["warnings"]) == (1, 2, 60, [])
    measures = {
        "cells": 4,
        "edges": 12,
        "vertices": 9,
        "area": 1,
        "boundary_length": 4,
        "mean_edge_length": 0.5,
    }
    assert summary["mesh"] == measures
    assert summary["strain_energy"] == pytest.approx(0.5)
    assert summary["reactions"] == {"root": pytest.approx({"fx": -2, "fy": 0, "moment": 1})}
    assert {"version", "case", "sections", "estimate", "residual", "equilibrium", "timings"} < set(summary)
    assert "errors" not in summary
    assert {"solution.vtu", "cells.csv", "probes.csv", "reactions.csv"} < {path.name for path in results()}


def test_flags(capsys):
    summary = summary_of(
        capsys, "--k", "3", "--mesh", "triangles.off", "--set", "parameters.P=6", "--out", "a/b"
    )
    assert (summary["k"], summary["mesh"]["cells"], summary["case"]["parameters"]["P"]) == (3, 2, 6)
    assert summary["probes"]["end"]["ux"] == pytest.approx(1.5)
    assert Path("a/b/summary.json").exists() and not Path("results").exists()


def test_what_is_printed(capsys):
    assert run(["solve", "bar.toml"]) == 0
    out, err = capsys.readouterr()
    assert all(word in out for word in ("end", "root", "results/bar"))
    assert "\x1b" not in out + err
    assert run(["solve", "bar.toml", "--quiet"]) == 0
    assert capsys.readouterr() == ("", "")


def test_warnings_go_to_standard_error(capsys):
    Path("bar.toml").write_text(CASE + '[[point]]\nname = "[red]"\nat = [1, 1]\nforce = [0, 1]\n')
    assert run(["solve", "bar.toml", "--json"]) == 0
    out, err = capsys.readouterr()
    assert "'[red]' carries a force" in json.loads(out)["warnings"][0]
    assert "'[red]' carries a force" in err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("displacement", "displacment", ["displacment", "displacement"]),
        ('family = "quad-s"\nn = 2', 'file = "lost.msh"', ["mesh.file", "lost.msh", "no such file"]),
        ('on = "*"', 'on = "lfet"', ["boundary.0.on", "did you mean 'left'", "bottom"]),
        ('"x == 1"', '"x == 2"', ["boundary.1.where", "no boundary edge", "x = 0 to 1", "left"]),
        ("E = 4", 'E = "x - 0.25"', ["material.0.E", "must be positive"]),
        ('force = ["P", 0]', 'traction = ["sqrt(y - 0.5)", 0]', ["boundary.1.traction", "nan"]),
        ('force = ["P", 0]', 'pressure = "1/(x - 1)"', ["boundary.1.pressure", "inf"]),
        ("displacement = [0, 0]", 'displacement = [0, "log(x)"]', ["boundary.0.displacement", "inf"]),
        ("[model]", '[load]\nbody_force = [0, "log(x - 0.1)"]\n[model]', ["load.body_force", "nan"]),
        (
            "nu = 0",
            'nu = 0\nalpha = 1\n[load]\ntemperature_change = "log(x - 0.1)"',
            ["load.temperature_change", "nan"],
        ),
        ("[model]", '[exact]\ndisplacement = ["log(x - 0.1)", 0]\n[model]', ["exact.displacement", "nan"]),
        ("at = [1, 0.5]", "at = [1.5, 0.5]", ["probe.0.at", "0.5 outside"]),
        ("displacement = [0, 0]", "ux = 0", ["boundary", "free to move in y"]),
        ('family = "quad-s"\nn = 2', 'file = "hinged.off"', ["unconnected parts", "cell 1"]),
    ],
)
def test_bad_input_leaves_earlier_results_whole(capsys, old, new, words):
    summary_of(capsys)
    before = results()
    Path("bar.toml").write_text(CASE.replace(old, new))
    assert run(["solve", "bar.toml", "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert [word for word in ("bar.toml", *words) if word not in err] == []
    assert results() == before


def test_superlu_stands_in_for_a_missing_rslab(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "rslab", None)
    summary = summary_of(capsys)
    assert (summary["solver"], summary["warnings"]) == ("SuperLU", [])
    assert summary["probes"]["end"]["ux"] == pytest.approx(0.5, rel=1e-12)


def fail(*_):
    raise RuntimeError("zero pivot")


@pytest.mark.parametrize(
    ("step", "fault", "words"),
    [
        ("factor", fail, "rslab failed (zero pivot)"),
        ("solve", lambda _, right: -right, "rslab left a residual"),
        ("solve", lambda _, right: right * float("nan"), "rslab left a residual"),
    ],
)
def test_superlu_stands_in_for_a_failing_rslab(capsys, monkeypatch, step, fault, words):
    pytest.importorskip("rslab")
    monkeypatch.setattr(backends.Rslab, step, fault)
    summary = summary_of(capsys)
    assert summary["solver"] == "SuperLU"
    assert words in summary["warnings"][0]
    assert summary["probes"]["end"]["ux"] == pytest.approx(0.5, rel=1e-12)


def test_a_missed_residual_fails_the_run(capsys, monkeypatch):
    summary_of(capsys)
    before = results()
    for backend in (backends.Rslab, backends.SuperLu):
        monkeypatch.setattr(backend, "solve", lambda _, right: 0 * right)
    assert run(["solve", "bar.toml", "--set", "parameters.P=3"]) == 1
    assert "SuperLU left a residual" in capsys.readouterr().err
    assert results() == before


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("load", ["1e300", "1e-200"])
def test_loads_out_of_range_fail_the_run(capsys, load):
    assert run(["solve", "bar.toml", "--set", f"parameters.P={load}"]) == 1
    assert "overflow" in capsys.readouterr().err
    assert results() == {}
