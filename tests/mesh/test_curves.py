from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipe
from support.shapes import SQUARE, curved_ring, loose, mesh_of, on_ellipse, points_along, quarter_ring

from hrvem_cli.errors import InputError
from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.curves import bend_edges
from hrvem_cli.mesh.families import generate
from hrvem_cli.mesh.transform import scaled

SECTOR = [(0, 0), (1, 0), (0, 1)]


def bend_first_side(mesh, level_set, gradient):
    return bend_edges(mesh, mesh.corner_edges[:1], level_set, gradient)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_quarter_circle_on_one_edge_runs_at_an_even_pace(size):
    mesh = on_ellipse(loose(np.array(SECTOR) * size), size)
    assert mesh.areas[0] / size**2 == pytest.approx(np.pi / 4, abs=1e-12)
    speed = np.hypot(*edge_shape.tangents(mesh.edge_series(mesh.bent), np.linspace(-1, 1, 9))[0].T)
    assert speed / size == pytest.approx(np.pi / 4, rel=1e-6)
    assert mesh.repairs == ()


def test_the_elliptic_membrane():
    mesh = curved_ring((2, 1), (3.25, 2.75), 6, 4)
    assert mesh.areas.sum() == pytest.approx(np.pi / 4 * (3.25 * 2.75 - 2), rel=1e-10)
    arcs = 2 * ellipe(3 / 4) + 3.25 * ellipe(1 - (2.75 / 3.25) ** 2)
    assert mesh.edge_lengths[mesh.bent].sum() == pytest.approx(arcs, rel=1e-10)


def test_an_interface_moves_area_between_its_cells():
    mesh = mesh_of([*SECTOR, (2, 0), (0, 2)], [[0, 1, 2], [1, 3, 4, 2]])
    bent = on_ellipse(mesh, 1, edges=np.flatnonzero(~mesh.on_boundary))
    assert bent.areas == pytest.approx([np.pi / 4, 2 - np.pi / 4], abs=1e-12)


def test_far_from_the_origin():
    mesh = loose(np.array(SECTOR) + 1e6)
    bent = bend_edges(
        mesh,
        mesh.corner_edges[1:2],
        lambda x, y: np.hypot(x - 1e6, y - 1e6) - 1,
        lambda x, y: ((x - 1e6) / np.hypot(x - 1e6, y - 1e6), (y - 1e6) / np.hypot(x - 1e6, y - 1e6)),
    )
    assert bent.areas[0] == pytest.approx(np.pi / 4, abs=1e-8)


def test_rounded_vertices_are_snapped_and_it_is_said():
    ring = quarter_ring((1, 1), (2, 2), 7, 2)
    mesh = on_ellipse(replace(ring, points=ring.points.round(4)), 1)
    assert np.hypot(*points_along(mesh, mesh.bent).T) == pytest.approx(1, abs=1e-13)
    assert "6 vertices were moved" in mesh.repairs[0]


def test_a_snapped_end_stays_on_the_straight_side_that_meets_it():
    mesh = on_ellipse(loose([(0.5, 0), (1, 0), (0.5, 0.866)]), 1)
    assert mesh.points[2].tolist() == [0.5, pytest.approx(np.sqrt(0.75), abs=1e-15)]


def test_straight_edges_stay_straight():
    mesh = generate("tri-u", 8, corners=[[0, 0], [48, 44], [48, 60], [0, 44]])
    bent = bend_edges(mesh, mesh.groups[2].members, lambda x, y: y - 11 * x / 12, lambda x, y: (-11 / 12, 1))
    assert len(bent.bent) == 0


def test_a_wave_that_crosses_its_chord():
    mesh = bend_first_side(
        loose(SQUARE),
        lambda x, y: y - 0.02 * np.sin(2 * np.pi * x),
        lambda x, y: (-0.04 * np.pi * np.cos(2 * np.pi * x), 1),
    )
    x, y = points_along(mesh, mesh.bent).T
    assert y == pytest.approx(0.02 * np.sin(2 * np.pi * x), abs=1e-9)


@pytest.mark.parametrize(
    ("level_set", "gradient", "message"),
    [
        (lambda x, y: y - 0.01, lambda x, y: (0, 1), r"\(0, 0\) lies 0.01 from the curve"),
        (lambda x, y: 1, lambda x, y: (0, 0), "no point of the curve near it"),
        (lambda x, y: np.sqrt(y - 5), lambda x, y: (0, 1), "no point of the curve near it"),
        (lambda x, y: y + abs(x - 0.5) / 2 - 0.25, lambda x, y: (np.sign(x - 0.5) / 2, 1), "cannot follow"),
        (lambda x, y: x * (x - 1) + y * y, lambda x, y: (2 * x - 1, 2 * y), "cannot follow"),
        (lambda x, y: y - x * (1 - x), lambda x, y: (2 * x - 1, 1), "cell 0 crosses itself"),
    ],
)
def test_refusals(level_set, gradient, message):
    with pytest.raises(InputError, match=message):
        bend_first_side(loose(np.array(SQUARE) * [1, 0.2]), level_set, gradient)


def test_scaling_takes_the_curves_along():
    mesh = on_ellipse(loose(SECTOR), 1)
    assert scaled(mesh, 1e-3).areas[0] == pytest.approx(1e-6 * np.pi / 4, rel=1e-12, abs=0)
    for factor in (0, -1, np.nan, 1e200, 1e-200):
        with pytest.raises(InputError, match="scale"):
            scaled(mesh, factor)
