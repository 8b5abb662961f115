"""Plane strain near and at nu = 0.5."""

import numpy as np
import pytest
from support.solving import (
    SYMMETRY,
    corners_of,
    displacement_miss,
    reaction,
    rectangle,
    refused,
    ring,
    solved,
    stress_miss,
    traction_of,
    warned,
)

RUBBER = {"E": 3, "nu": 0.5}  # mu = 1
MESH = rectangle("conc-s", 4)
WALLS = {"on": "*", "displacement": [0, 0]}
UNDETERMINED = "mean pressure is taken as zero"


def eddy_error(k, material, enclosed):
    """u = (sin x cos y, -cos x sin y) has no divergence; with mu = 1, sxx = -syy = 2 cos x cos y."""
    held = {"displacement": ["sin(x)*cos(y)", "-cos(x)*sin(y)"]}
    pulled = {"on": "right", "traction": ["2*cos(x)*cos(y)", 0]}
    analysis = solved(
        rectangle("poly-u", 3, 2, 2),
        k,
        "strain",
        material=material,
        load={"body_force": ["2*sin(x)*cos(y)", "-2*cos(x)*sin(y)"]},
        boundary=[{"on": "*", **held}] if enclosed else [{"on": ["left", "top", "bottom"], **held}, pulled],
    )
    return stress_miss(analysis, lambda x, y: (2 * np.cos(x) * np.cos(y), -2 * np.cos(x) * np.cos(y), 0))


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("enclosed", [False, True])
def test_the_error_does_not_depend_on_lambda(k, enclosed):
    moderate = eddy_error(k, {"lambda": 1e5, "mu": 1}, enclosed)
    assert moderate < 0.2**k
    assert eddy_error(k, {"lambda": 1e12, "mu": 1}, enclosed) == pytest.approx(moderate, rel=0.01)
    assert eddy_error(k, RUBBER, enclosed) == pytest.approx(moderate, rel=0.01)


@pytest.mark.parametrize("walls", [WALLS, {"on": "*", "normal_displacement": 0}])
@pytest.mark.parametrize("young", [3, "1 + 5*x*y"])
def test_an_enclosed_pressure_has_mean_zero(walls, young):
    mesh = rectangle("poly-u", 4)
    material = {"E": young, "nu": 0.5, "density": 2}
    analysis = solved(mesh, 2, "strain", material=material, load={"gravity": [0, -1]}, boundary=walls)
    assert stress_miss(analysis, lambda x, y: (2 * y - 1, 2 * y - 1, 0, 2 * y - 1)) < 1e-10
    assert displacement_miss(analysis, (0, 0), scale=1) < 1e-11
    assert warned(analysis, UNDETERMINED)


def test_curved_walls_enclose_too():
    walls = {"on": "*", "normal_displacement": 0}
    analysis = solved(ring(), 3, "strain", material=RUBBER, load={"body_force": [0, -1]}, boundary=walls)
    height = 28 / (9 * np.pi)  # of the centroid
    assert stress_miss(analysis, lambda x, y: (y - height, y - height, 0)) < 1e-4
    assert warned(analysis, UNDETERMINED)


def test_an_open_top_fixes_the_pressure():
    walls = {"on": ["left", "right", "bottom"], "normal_displacement": 0}
    analysis = solved(MESH, 1, "strain", material=RUBBER, load={"body_force": [0, -2]}, boundary=walls)
    assert stress_miss(analysis, lambda x, y: (2 * y - 2, 2 * y - 2, 0, 2 * y - 2)) < 1e-10
    assert analysis.summary["warnings"] == []


@pytest.mark.parametrize("stretch", [1e-2, 1e-12])
def test_a_change_of_volume_is_refused(stretch):
    error = refused(
        MESH, 2, "strain", material=RUBBER, boundary={"on": "*", "displacement": [f"{stretch}*x", 0]}
    )
    assert error.key == "boundary"
    assert f"by {stretch:g}" in error.cause


def test_heating_an_enclosure_is_refused_unless_it_gives_way():
    tables = {"material": RUBBER | {"alpha": 0.01}, "load": {"temperature_change": 1}}
    assert "-0.03, net of thermal expansion" in refused(MESH, 2, "strain", boundary=WALLS, **tables).cause
    walls = {"on": "*", "displacement": ["0.015*x", "0.015*y"]}
    assert stress_miss(solved(MESH, 2, "strain", boundary=walls, **tables), (0, 0, 0, -0.03)) < 1e-10


@pytest.mark.parametrize("first", [1e2, 1e4, 1e6, 1e9, 1e12])
def test_a_finite_lambda_turns_a_change_of_volume_into_pressure(first):
    walls = {"on": "*", "displacement": ["0.001*x", 0]}
    analysis = solved(MESH, 2, "strain", material={"lambda": first, "mu": 1}, boundary=walls)
    assert stress_miss(analysis, np.array([first + 2, first, 0, first]) * 1e-3) < 1e-11
    assert analysis.summary["warnings"] == []


@pytest.mark.parametrize("first", [1e3, 1e6])
def test_a_graded_bulk_modulus_weighs_the_enclosed_pressure(first):
    """The volume is kept, so the pressure y - c over the modulus exp(2 y) has mean zero."""
    material = {"lambda": f"{first}*exp(2*y) - 2", "mu": 1}
    walls = {"on": "*", "normal_displacement": 0}
    analysis = solved(
        rectangle(), 4, "strain", material=material, load={"body_force": [0, -1]}, boundary=walls
    )
    level = 0.5 - 1 / (np.e**2 - 1)
    assert np.abs(analysis.corner_values[1][:, 1] - (corners_of(analysis)[1] - level)).max() < 1e-5
    assert warned(analysis, "mean pressure converges slowly")


@pytest.mark.parametrize("young", [1e-4, 10, 1e8])
def test_rubber_under_a_compressible_lid(young):
    """Between rollers the rubber cannot move, and passes the pressure on in all directions."""
    analysis = solved(
        MESH,
        2,
        "strain",
        material=[RUBBER | {"where": "y < 0.5"}, {"E": young, "nu": 0.25}],
        boundary=[
            {"on": ["left", "right", "bottom"], "normal_displacement": 0},
            {"on": "top", "pressure": 3},
        ],
    )
    mesh = analysis.solution.problem.mesh
    sideways = np.where(mesh.centroids[mesh.corner_cells, 1] < 0.5, -3, -1)
    assert stress_miss(analysis, (sideways, -3, 0, sideways)) < 1e-9
    assert analysis.summary["warnings"] == []


@pytest.mark.parametrize("young", [1, 1e5, 1e8])
def test_a_soft_incompressible_inclusion_in_a_stiff_body(young):
    inclusion = RUBBER | {"where": "0.25 < x < 0.75 and 0.25 < y < 0.75"}
    analysis = solved(
        MESH,
        2,
        "strain",
        free_body=True,
        material=[inclusion, {"E": young, "nu": 0.5}],
        boundary={"on": "*", "pressure": 2},
    )
    assert stress_miss(analysis, (-2, -2, 0, -2)) < 1e-9


def test_rubber_enclosed_with_a_nearly_incompressible_material():
    analysis = solved(
        rectangle(),
        2,
        "strain",
        material=[RUBBER | {"where": "x < 0.5"}, {"lambda": 1e10, "mu": 5}],
        boundary={"on": "*", "displacement": ["where(x > 0.5, 1e-10*(x - 0.5), 0)", 0]},
    )
    assert stress_miss(analysis, (1, 1, 0, 1)) < 1e-8
    assert analysis.summary["warnings"] == []


def test_lames_cylinder_of_rubber():
    boundary = [*SYMMETRY, {"where": "hypot(x, y) == 1", "pressure": 3}]
    analysis = solved(ring(6, 3), 5, "strain", material=RUBBER, boundary=boundary)

    def stress(x, y):
        fourth = (x**2 + y**2) ** 2
        return 1 - 4 * (x**2 - y**2) / fourth, 1 + 4 * (x**2 - y**2) / fourth, -8 * x * y / fourth, 1

    assert stress_miss(analysis, stress) < 1e-3
    assert displacement_miss(analysis, lambda x, y: (2 * x / (x**2 + y**2), 2 * y / (x**2 + y**2))) < 1e-4
    assert reaction(analysis, "bottom")[1] == pytest.approx(-3, rel=1e-11)


def test_rubber_on_springs_and_points():
    boundary = [{"on": "bottom", "spring": [50, 0]}, {"on": "top", "traction": traction_of(0, -2, 0)}]
    analysis = solved(MESH, 2, "strain", material=RUBBER, boundary=boundary, point={"at": [0, 0], "ux": 0})
    assert stress_miss(analysis, (0, -2, 0, -1)) < 1e-10
    assert displacement_miss(analysis, lambda x, y: (x / 2, -0.04 - y / 2)) < 1e-10


def test_a_thin_pad_between_plates():
    """Squeeze flow, u = (6 x y (1 - y), 2 y^3 - 3 y^2), whose pressure dwarfs its shear."""
    boundary = [
        {"on": ["bottom", "top"], "displacement": [0, "-y"]},
        {"on": "left", "ux": 0},
        {"on": "right", "traction": ["18*y*(1 - y)", "600*(1 - 2*y)"]},
    ]
    analysis = solved(rectangle(n=6, width=100), 2, "strain", material=RUBBER, boundary=boundary)

    def stress(x, y):
        return 6 * (x**2 - 1e4) + 18 * y * (1 - y), 6 * (x**2 - 1e4) - 6 * y * (1 - y), 6 * x * (1 - 2 * y)

    assert stress_miss(analysis, stress) < 1e-10


def test_an_exact_field_must_keep_the_volume():
    tables = {"exact": {"displacement": ["x", 0]}, "boundary": {"on": "left", "displacement": "exact"}}
    assert refused(MESH, 2, "strain", material=RUBBER, **tables).key == "exact.displacement"
