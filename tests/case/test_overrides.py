from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.case_text import BEAM, load_text, refusal

from hrvem_cli.errors import InputError

GENERATED = BEAM.replace('file = "meshes/träger.msh"', 'family = "tri-s"\nn = 4\nscale = 2')


@pytest.mark.parametrize(
    ("override", "path", "expected"),
    [
        ("parameters.P=2", "boundary.1.force", [0, -4]),
        ("parameters.P = 1/4", "parameters.load", 0.5),
        ("material.0.nu=0.49", "material.0.nu", 0.49),
        ("Material.NU=.25", "material.0.nu", 0.25),
        ("material.0.E=1+x", "material.0.E", "1+x"),
        ("method.k=3", "method.k", 3),
        ("model.plane=strain", "model.plane", "strain"),
        ('model.plane="strain"', "model.plane", "strain"),
        ("output.vtu=False", "output.vtu", False),
        ("title=1.50", "title", "1.50"),
        ("boundary.1.name=007", "boundary.1.name", "007"),
        ("boundary.end.where=x==1", "boundary.1.where", "x==1"),
        ("boundary.1.force.0=P", "boundary.1.force", [1.5, -3]),
        ("boundary.1.force=[max(P, 2),-P]", "boundary.1.force", [2, -1.5]),
        ("boundary.0.on=[left,top]", "boundary.0.on", ["left", "top"]),
        ("exact.displacement=[x,0]", "exact.displacement", ["x", 0]),
        ("probe={at=[1,2]}", "probe.0.at", [1, 2]),
        ("mesh.family=hex-s", "mesh.family", "hex-s"),
    ],
)
def test_set(tmp_path, override, path, expected):
    value = load_text(tmp_path, BEAM, override).resolved()
    for step in path.split("."):
        value = value[int(step) if step.isdigit() else step]
    assert value == expected


def test_mesh_and_k_flags(tmp_path, monkeypatch):
    (tmp_path / "cases").mkdir()
    monkeypatch.chdir(tmp_path)
    case = load_text(Path("cases"), GENERATED, "method.k=1", k=4, mesh=Path("fine.vtu"))
    assert (case.method.k, case.mesh.family, case.mesh.scale) == (4, None, 2)
    assert case.mesh.file == tmp_path / "fine.vtu"
    assert load_text(Path("cases"), GENERATED, "mesh.file=a\\b.msh").mesh.file == tmp_path / "cases/a/b.msh"
    assert "(from --k)" in refusal(tmp_path, BEAM, k=0).cause
    assert refusal(tmp_path, GENERATED, "mesh.n=8", mesh=Path("fine.vtu")).key == "mesh.n"


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("parameters.p=2", "Did you mean P?"),
        ("parameters.width=2", "It defines load, P."),
        ("P=2", "parameters.P"),
        ("k=2", "[method]"),
        ("method.kk=2", "Did you mean k?"),
        ("material.1.nu=0", "counted from 0"),
        ("material.steel.nu=0", "picks none"),
        ("boundary.ux=0", "picks none"),
        ("boundary.1.force.2=0", "no such item"),
        ("mesh.n=64", "does not go with a mesh file"),
        ("parameters.P=1,5", "0.3, not 0,3"),
        ("parameters.P=", "empty"),
        ("parameters.P", "KEY=VALUE"),
        ("method=3", "a table is needed"),
    ],
)
def test_refusals_blame_the_flag_and_no_line(tmp_path, override, words):
    error = refusal(tmp_path, BEAM, override)
    assert words in str(error) and "(from --set)" in error.cause
    assert error.line is None


_STEPS = ["parameters", "P", "title", "mesh", "n", "file", "material", "boundary", "end", "0", "1", "²"]
_STEPS += ["-1", "nu", "force", "on", "exact", "displacement"]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([*_STEPS, ""]), min_size=1, max_size=4).map(".".join),
    st.sampled_from(["1", "x", "[1,2]", "[]", "{}", "[[1]]", "{a=1}", "'", "1\nb=2"]) | st.text(max_size=4),
)
def test_any_override_is_applied_or_refused(tmp_path_factory, key, value):
    try:
        case = load_text(tmp_path_factory.getbasetemp(), BEAM, f"{key}={value}")
    except InputError as error:
        assert error.hint and str(error)
    else:
        assert case.resolved()["model"]["plane"] == "stress"
