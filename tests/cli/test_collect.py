import csv
import io
import json
import os
from pathlib import Path

import pytest

from hrvem_cli.cli.main import run
from hrvem_cli.errors import RunError
from hrvem_cli.output.folder import ResultsFolder


def finish(folder, load, probe="tip", title="beam"):
    case = {"title": title, "parameters": {"P": load, "L": 4}, "material": [{"nu": 0.1 * load}]}
    with ResultsFolder(folder) as results:
        results.commit({"format": 1, "case": case, "probes": {probe: {"uy": -load / 3}}, "warnings": ["w"]})


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture(autouse=True)
def two_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finish("runs/p10", 10)
    finish("runs/p2", 2)


def test_columns_are_the_inputs_that_differ_and_the_results(capsys):
    assert run(["collect", "runs"]) == 0
    output, errors = capsys.readouterr()
    assert output.splitlines() == [
        "run,parameters.P,material.0.nu,probes.tip.uy,warnings",
        f"runs/p2,2,0.2,{-2 / 3},1",
        f"runs/p10,10,1.0,{-10 / 3},1",
    ]
    assert errors == ""


def test_a_run_counts_once_however_it_is_named(capsys):
    os.symlink("..", "runs/up")
    os.mkdir("runs/p2/figures")
    assert run(["collect", "--strict", "runs/p10/summary.json", "./runs/p10/", "runs"]) == 0
    assert [row["run"] for row in rows_of(capsys.readouterr().out)] == ["runs/p10", "runs/p2"]


def test_results_that_some_runs_lack_are_empty_and_text_stays_text(capsys):
    finish("runs/p30", 30, probe="root", title="=A1")
    run(["collect", "runs"])
    rows = rows_of(capsys.readouterr().out)
    assert [row["probes.root.uy"] for row in rows] == ["", "", "-10.0"]
    assert [row["title"] for row in rows] == ["beam", "beam", "'=A1"]


def test_names_each_run_that_did_not_finish(capsys):
    with pytest.raises(RunError), ResultsFolder("runs/failed"):
        raise RunError("out of memory")
    for name, text in [("cut", '{"format": 1, "ca'), ("foreign", "[1]")]:
        os.mkdir(f"runs/{name}")
        Path(f"runs/{name}/summary.json").write_text(text)
    with ResultsFolder("runs/going"):
        assert run(["collect", "runs", "absent"]) == 0
    output, errors = capsys.readouterr()
    assert len(rows_of(output)) == 2
    named = [line.split()[1] for line in errors.splitlines()]
    assert named == ["runs/cut", "runs/failed", "runs/foreign", "runs/going", "absent"]


def test_strict_exits_3_and_still_reports(capsys):
    assert run(["collect", "runs", "absent", "--strict", "--json"]) == 3
    report = json.loads(capsys.readouterr().out)
    assert [row["parameters.P"] for row in report["runs"]] == [2, 10]
    assert list(report["unfinished"]) == ["absent"]


def test_says_when_a_row_is_from_before_an_unfinished_rerun(capsys):
    with ResultsFolder("runs/p2"):
        run(["collect", "runs"])
    assert "runs/p2: a later run" in capsys.readouterr().err


@pytest.mark.parametrize(("out", "file"), [("new/all.csv", "new/all.csv"), ("runs", "runs/runs.csv")])
def test_out_is_a_file_or_a_folder(out, file):
    assert run(["collect", "runs", "--out", out]) == 0
    assert len(rows_of(Path(file).read_text())) == 2


def test_no_finished_run_is_an_error_that_spares_the_old_table():
    Path("all.csv").write_text("old")
    assert run(["collect", "absent", "-o", "all.csv"]) == 2
    assert Path("all.csv").read_text() == "old"


def test_an_empty_out_is_refused():
    assert run(["collect", "runs", "--out", ""]) == 2
