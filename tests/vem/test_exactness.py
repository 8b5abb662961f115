"""Fields that the method must reproduce, and its convergence in k."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.shapes import U_SHAPE, curved_ring, loose, random_polygon, with_parabola
from support.solving import (
    PolynomialField,
    darts,
    displacement_miss,
    isotropic_stiffness,
    rectangle,
    solved,
    stress_miss,
    traction_of,
)

from hrvem_cli.mesh.families import FAMILIES
from hrvem_cli.results.sampling import sample
from hrvem_cli.vem.cells import Cells
from hrvem_cli.vem.quadrature import cell_rule


def with_collinear_vertices(polygon, random):
    sides = np.flatnonzero(random.random(len(polygon)) < 0.3)
    along = np.roll(polygon, -1, axis=0)[sides] - polygon[sides]
    return np.insert(
        polygon, sides + 1, polygon[sides] + random.uniform(0.01, 0.99, (len(sides), 1)) * along, 0
    )


@pytest.mark.parametrize("k", range(1, 7))
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32 - 1), vertices=st.integers(3, 12))
def test_degree_k_plus_one_is_exact_on_any_polygon(k, seed, vertices):
    random = np.random.default_rng(seed)
    polygon = with_collinear_vertices(random_polygon(random, vertices), random)
    sides = (np.roll(polygon, -1, axis=0) - polygon) @ [1, 1j]
    assume(np.abs(np.angle(sides / np.roll(sides, 1), deg=True)).max() < 179)  # needles have their own test
    mesh = loose(polygon)
    field = PolynomialField(k + 1, isotropic_stiffness(), seed)
    analysis = solved(mesh, k, load=field.load, boundary={"on": "*", **field.held})
    # In the L2 norm: at a sharp tip the polynomials are extrapolated, and their round-off with them.
    rule = cell_rule(Cells.of(mesh, mesh.corners[None], k), 2 * k + 2)
    found = sample(analysis.solution, np.array([0]), rule.x, rule.y)
    x, y = rule.x[0] + mesh.centroids[0, 0], rule.y[0] + mesh.centroids[0, 1]
    for values, exact in ((found.stress, field.stress(x, y)), (found.displacement, field.displacement(x, y))):
        misses = values[0].T[: len(exact)] - exact
        assert np.sqrt((misses**2 * rule.weights).sum() / (np.square(exact) * rule.weights).sum()) < 1e-8


def test_a_long_needle_on_a_cell_costs_digits_at_its_tip():
    """Its angle is half a degree, and it is longer than the rest of the cell."""
    needle = [(0.43, 0.794), (0.793, 0.5), (0.886, 0.674), (0.46, 0.86), (0.051, 0.144)]
    field = PolynomialField(6, isotropic_stiffness())
    analysis = solved(loose(needle), 5, load=field.load, boundary={"on": "*", **field.held})
    assert stress_miss(analysis, field.stress) < 1e-5


@pytest.mark.parametrize(("family", "k"), [*zip(FAMILIES, [6, 5, 4, 3, 2, 1, 6, 4], strict=True)])
def test_degree_k_plus_one_is_exact_on_a_loaded_mesh(family, k):
    field = PolynomialField(k + 1, isotropic_stiffness("strain"))
    boundary = [{"on": "left", **field.held}, {"on": ["right", "top", "bottom"], **field.pulled}]
    analysis = solved(rectangle(family, 3), k, "strain", load=field.load, boundary=boundary)
    assert stress_miss(analysis, field.stress) < 1e-10
    assert displacement_miss(analysis, field.displacement) < 1e-10
    assert analysis.summary["equilibrium"] < 1e-11


@pytest.mark.parametrize(("aspect", "tolerance"), [(100, 1e-10), (1000, 1e-8)])
def test_thin_cells_keep_their_digits(aspect, tolerance):
    field = PolynomialField(3, isotropic_stiffness())
    mesh = rectangle("quad-s", 3, height=1 / aspect)
    analysis = solved(mesh, load=field.load, boundary={"on": "*", **field.held})
    assert stress_miss(analysis, field.stress) < tolerance


def test_the_error_falls_with_every_degree():
    """With lambda = mu = 1 and both components sin(pi x) sin(pi y)."""
    force = "pi^2 * (4*sin(pi*x)*sin(pi*y) - 2*cos(pi*x)*cos(pi*y))"

    def stress(x, y):
        dx, dy = np.pi * np.cos(np.pi * x) * np.sin(np.pi * y), np.pi * np.sin(np.pi * x) * np.cos(np.pi * y)
        return 3 * dx + dy, dx + 3 * dy, dx + dy

    tables = {
        "material": {"lambda": 1, "mu": 1},
        "load": {"body_force": [force, force]},
        "boundary": {"on": "*", "displacement": [0, 0]},
    }
    errors = np.array([stress_miss(solved(darts(2), k, "strain", **tables), stress) for k in range(1, 11)])
    assert (errors[1:] < errors[:-1] / 2).all()
    assert errors[8] < 1e-6


@pytest.mark.parametrize("k", [1, 2, 3, 6])
@pytest.mark.parametrize("shape", ["ellipses", "parabola"])
def test_a_constant_stress_is_exact_on_curved_cells(shape, k):
    if shape == "ellipses":
        mesh = curved_ring((2, 1), (3.25, 2.75), 3, 2)
    else:
        mesh = with_parabola(rectangle(n=2), (1, 4), (0.1, 0.03))
    field = PolynomialField(1, isotropic_stiffness())
    assert stress_miss(solved(mesh, k, boundary={"on": "*", **field.held}), field.stress) < 1e-11
    pulled = solved(mesh, k, free_body=True, boundary={"on": "*", "traction": traction_of(3, -1, 2)})
    assert stress_miss(pulled, (3, -1, 2)) < 1e-11


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32 - 1), vertices=st.integers(3, 14))
def test_quadrature_points_lie_inside_concave_cells(seed, vertices):
    random = np.random.default_rng(seed)
    mesh = loose(with_collinear_vertices(random_polygon(random, vertices), random))
    cells = Cells.of(mesh, mesh.corners[None], 1)
    rule = cell_rule(cells, 4)
    rays = cells.vertices[0] @ [1, 1j] - (rule.x[0] + 1j * rule.y[0])[:, None]
    winding = np.angle(np.roll(rays, -1, axis=1) / rays).sum(axis=1) / (2 * np.pi)
    assert winding == pytest.approx(1)
    assert rule.weights.sum() == pytest.approx(mesh.areas[0], rel=1e-12)


def test_a_load_is_never_sampled_in_the_notch_of_a_cell():
    force = "where(1 < x < 2 and y > 1, sqrt(-x), 1)"
    analysis = solved(
        loose(U_SHAPE),
        load={"body_force": [force, 0]},
        boundary={"name": "all", "on": "*", "displacement": [0, 0]},
    )
    assert analysis.summary["reactions"]["all"]["fx"] == pytest.approx(-7, rel=1e-12)
