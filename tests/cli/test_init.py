import json
import os
from pathlib import Path

import pytest
import tomli

from hrvem_cli.cli.main import run

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted(case.stem for case in (ROOT / "cases").glob("*.toml"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_default_is_cook_with_its_mesh_and_geometry():
    assert run(["init"]) == 0
    assert sorted(os.listdir()) == ["cook.geo", "cook.msh", "cook.toml"]


def test_what_it_writes_can_be_solved_and_collected(capsys):
    assert run(["init", "macneal-harder", "--quiet"]) == 0
    assert run(["solve", "macneal-harder.toml", "--quiet"]) == 0
    assert run(["collect", "results", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["runs"]
    assert row["probes.tip.uy"] == pytest.approx(0.1081, rel=1e-3)


def test_list_gives_every_title_and_writes_nothing(capsys):
    assert run(["init", "--list", "--json"]) == 0
    titles = json.loads(capsys.readouterr().out)["examples"]
    assert list(titles) == EXAMPLES
    assert titles["cook"] == "Cook's membrane"
    assert os.listdir() == []


def test_all_examples_fit_in_one_folder_and_find_their_meshes():
    for name in EXAMPLES:
        assert run(["init", name]) == 0
        if mesh := tomli.loads(Path(f"{name}.toml").read_text("utf-8"))["mesh"].get("file"):
            assert mesh in os.listdir()
            assert Path(mesh).read_bytes() == (ROOT / "meshes" / mesh).read_bytes()


@pytest.mark.parametrize("name", ["cook.toml", "cook.msh", "cook.geo"])
def test_never_overwrites_and_then_writes_nothing(name, capsys):
    Path(name).write_text("mine")
    assert run(["init"]) == 2
    assert f"{name}: already exists" in capsys.readouterr().err
    assert os.listdir() == [name]
    assert Path(name).read_text() == "mine"


def test_does_not_write_through_a_dangling_link():
    os.symlink("elsewhere", "cook.toml")
    assert run(["init"]) == 2
    assert os.listdir() == ["cook.toml"]


def test_a_deleted_case_can_be_written_again_beside_its_mesh():
    run(["init"])
    os.remove("cook.toml")
    assert run(["init", "Cook.toml"]) == 0
    assert os.path.exists("cook.toml")


def test_misspelt_example_gets_the_nearest(capsys):
    assert run(["init", "kirsh"]) == 2
    assert "Did you mean kirsch?" in capsys.readouterr().err
