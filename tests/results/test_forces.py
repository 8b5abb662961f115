"""Reactions and sections against statics."""

import numpy as np
import pytest
from support.solving import CLAMPED, SYMMETRY, reaction, rectangle, refused, ring, solved, with_group

BEAM = rectangle("conc-s", 2, width=10)
TIP_LOAD = [CLAMPED, {"on": "right", "force": [3, -7]}]


@pytest.mark.parametrize("k", [1, 2, 5])
@pytest.mark.parametrize(("plane", "nu"), [("stress", 0.3), ("strain", 0.5)])
def test_a_section_through_a_cantilever(k, plane, nu):
    sections = [
        {"name": name, "where": "x == 5", "normal": normal}
        for name, normal in (("on", [2, 1]), ("back", [-1, 0]))
    ]
    analysis = solved(
        BEAM, k, plane, thickness=0.3, material={"E": 1, "nu": nu}, boundary=TIP_LOAD, section=sections
    )
    applied = np.array([3, -7, -71.5])
    assert reaction(analysis, "on", "sections") == pytest.approx(applied, rel=1e-10)
    assert reaction(analysis, "back", "sections") == pytest.approx(-applied, rel=1e-10)
    assert reaction(analysis, "left") == pytest.approx(-applied, rel=1e-10)
    assert analysis.summary["equilibrium"] < 1e-10


@pytest.mark.parametrize(("family", "n", "length", "k"), [("quad-s", 4, 10, 1), ("tri-s", 8, 100, 4)])
def test_a_section_through_a_slender_cantilever(family, n, length, k):
    section = {"name": "cut", "where": f"x == {length / 2}", "normal": [1, 0]}
    boundary = [CLAMPED, {"on": "right", "force": [0, 1]}]
    analysis = solved(rectangle(family, n, length), k, boundary=boundary, section=section)
    assert reaction(analysis, "cut", "sections")[1:] == pytest.approx([1, length], rel=1e-10)


def test_a_section_carries_the_weight_beyond_it():
    section = {"name": "cut", "where": "x == 5", "normal": [1, 0]}
    analysis = solved(BEAM, 1, load={"body_force": [0, "-x"]}, boundary=CLAMPED, section=section)
    assert reaction(analysis, "cut", "sections") == pytest.approx([0, -37.5, -875 / 3], abs=1e-10 * 875 / 3)


def test_a_section_with_a_corner():
    mesh = rectangle()
    x, y = mesh.points[mesh.edges].mean(axis=1).T
    mesh = with_group(mesh, "nook", "edges", np.flatnonzero(np.isclose(np.minimum(x, y), 0.5)))
    section = {"on": "nook", "normal": [1, 1]}
    analysis = solved(mesh, 1, load={"body_force": [4, 8]}, boundary=CLAMPED, section=section)
    assert reaction(analysis, "nook", "sections") == pytest.approx([1, 2, 0.75], abs=1e-11)


def test_a_section_through_a_ring():
    boundary = [*SYMMETRY, {"where": "hypot(x, y) == 1", "pressure": 3}]
    analysis = solved(
        ring(), boundary=boundary, section={"name": "cut", "where": "x == y", "normal": [-1, 1]}
    )
    hoop = 3 / np.sqrt(2)
    assert reaction(analysis, "cut", "sections")[:2] == pytest.approx([-hoop, hoop], rel=1e-11)


@pytest.mark.parametrize(
    ("section", "key"),
    [
        ({"where": "x == 5", "normal": [0, 1]}, "section.0.normal"),
        ({"where": "x == 5 or y == 0.5", "normal": [1, 1]}, "section.0.normal"),
        ({"where": "x == 4", "normal": [1, 0]}, "section.0.where"),
        ({"on": "right", "normal": [1, 0]}, "section.0.on"),
    ],
)
def test_bad_sections(section, key):
    assert refused(BEAM, boundary=TIP_LOAD, section=section).key == key


def test_a_body_without_loads_is_at_rest():
    summary = solved(BEAM, boundary=CLAMPED).summary
    assert [summary[key] for key in ("strain_energy", "residual", "equilibrium")] == [0, 0, 0]
    assert summary["estimate"] == {"energy": 0, "relative": 0}


def test_a_rigid_motion_strains_nothing():
    analysis = solved(BEAM, boundary={"on": "left", "displacement": ["1 - y", "2 + x"]})
    assert analysis.summary["peak"]["von_mises"] < 1e-9
    assert analysis.summary["equilibrium"] < 1e-9
