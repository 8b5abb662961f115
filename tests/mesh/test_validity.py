from dataclasses import replace

import numpy as np
import pytest
from support.shapes import (
    SQUARE,
    U_SHAPE,
    curved_ring,
    loose,
    mesh_of,
    on_ellipse,
    random_polygon,
    regular,
    with_parabola,
)

from hrvem_cli.errors import InputError
from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.families import generate
from hrvem_cli.mesh.refine import refine
from hrvem_cli.mesh.validity import find_faults, require_valid

BOX = np.array(SQUARE, float)
BAD = {
    "bow tie": (loose(BOX + 5, BOX[[0, 1, 3, 2]]), "crosses itself", (1,)),
    "pentagram": (loose(regular(5)[[0, 2, 4, 1, 3]]), "crosses itself", (0,)),
    "curve through a side": (with_parabola(loose(BOX), (0, 1), (0, 1.1)), "crosses itself", (0,)),
    "small loop at a tip": (with_parabola(loose(BOX[:3]), (0, 1), (0, 0.29)), "crosses itself", (0,)),
    "in line": (loose([(0, 0), (0.1, 0.3), (0.3, 0.9)]), "has no area", (0,)),
    "one point": (loose(np.ones((4, 2))), "has no area", (0,)),
    "spike": (loose([(0, 0), (2, 0), (1, 0), (1, 1)]), "touches itself", (0,)),
    "pinched": (loose([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]), "touches itself", (0,)),
    "clockwise": (loose(BOX[::-1]), "is folded over", (0,)),
    "folded": (mesh_of([*SQUARE], [[0, 1, 2], [0, 1, 3]]), "overlap", (0, 1)),
    "twice": (mesh_of(SQUARE, [[0, 1, 2, 3]] * 2), "overlap", (0, 1)),
    "copy": (loose(BOX, BOX), "overlap", (0, 1)),
    "shifted": (loose(BOX, BOX + 0.5), "overlap", (0, 1)),
    "slid along": (loose(BOX, BOX + [0.9, 0]), "overlap", (0, 1)),
    "inside": (loose(BOX + 9, BOX, BOX / 1000 + 0.3), "overlap", (1, 2)),
    "inscribed": (loose(2 * BOX - 1, regular(4)), "overlap", (0, 1)),
    "curve into another": (with_parabola(loose(BOX, BOX - [0, 1.1]), (0, 1), (0, -0.2)), "overlap", (0, 1)),
}
GOOD = {
    "slit": loose(BOX, BOX + [1, 0]),
    "slit with other nodes": loose(BOX, BOX / 3 + [1, 0.2]),
    "rounded slit": loose(BOX, BOX + [1 - 1e-6, 0.3]),
    "corner to corner": mesh_of([*SQUARE, (2, 1), (2, 2)], [[0, 1, 2, 3], [2, 4, 5]]),
    "in the notch of a U": loose(U_SHAPE, BOX + 1),
    "sliver": loose([(0, 0), (1, 0), (0.5, 1e-6)]),
    "quarter point": with_parabola(loose(BOX), (0, 1), (-0.25, 0)),
    "thin arc": curved_ring((1, 1), (1.01, 1.01), 1, 1),
}
PLACES = [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e6), (np.exp(0.7j), 3j)]


def moved(mesh, factor, shift):
    def times(vectors, plus=0):
        z = (vectors[..., 0] + 1j * vectors[..., 1]) * factor + plus
        return np.stack([z.real, z.imag], axis=-1)

    return replace(mesh, points=times(mesh.points, shift), bends=times(mesh.bends))


@pytest.mark.parametrize("name", BAD)
def test_faults_are_found_anywhere_and_at_any_size(name):
    mesh, cause, cells = BAD[name]
    for factor, shift in PLACES:
        (fault,) = find_faults(moved(mesh, factor, shift))
        assert (fault.cause.partition(",")[0], fault.cells) == (cause, cells)


@pytest.mark.parametrize("name", GOOD)
def test_sound_meshes_pass_anywhere_and_at_any_size(name):
    for factor, shift in PLACES:
        assert not find_faults(moved(GOOD[name], factor, shift))


def test_the_message_names_file_cell_and_place():
    with pytest.raises(InputError, match=r"part.msh: cell 1 crosses itself at \(0.5, 0.5\)"):
        require_valid(BAD["bow tie"][0], "part.msh")


def test_a_fan_that_goes_round_twice():
    angles = np.linspace(0, 4 * np.pi, 9)[:-1]
    points = [(0, 0), *np.column_stack([np.cos(angles), np.sin(angles)])]
    assert find_faults(mesh_of(points, [[0, 1 + i, 1 + (i + 1) % 8] for i in range(8)]))[0].cause == "overlap"


def test_an_island_is_fine_in_a_hole_and_not_beside_it():
    grid = generate("quad-s", 5)
    ring = np.delete(grid.corners.reshape(-1, 4), 12, axis=0)
    for x, faults in ((0.45, []), (0.25, [(11, 24)])):
        mesh = mesh_of([*grid.points, *(BOX / 10 + [x, 0.45])], [*ring, 36 + np.arange(4)])
        assert [fault.cells for fault in find_faults(mesh)] == faults


def test_curved_slit_faces_touch_when_only_one_is_refined():
    inner, outer = [(0, 0), (1, 0), (0, 1)], [(1, 0), (2, 0), (2, 2), (0, 2), (0, 1)]
    mesh = on_ellipse(loose(inner, outer), 1)
    for _ in range(4):
        mesh = refine(mesh, np.flatnonzero(mesh.parts == 0))
        assert not find_faults(mesh)


def test_convex_cells_overlap_unless_a_side_separates_them():
    """On a coarse lattice, so that sides and vertices often coincide."""
    random = np.random.default_rng(0)
    for _ in range(300):
        pair = random.integers(0, 4, (2, 3, 2))
        turns = cross(pair[:, 1] - pair[:, 0], pair[:, 2] - pair[:, 0])
        if turns.all():
            pair[turns < 0] = pair[turns < 0, ::-1]
            sides = np.roll(pair, -1, axis=1) - pair
            apart = (cross(sides[:, :, None], pair[::-1, None] - pair[:, :, None]) <= 0).all(axis=2).any()
            assert bool(find_faults(loose(*pair))) != apart, pair.tolist()


def test_many_winding_polygons():
    random = np.random.default_rng(1)
    polygons = [random_polygon(random, 12) + [i % 6, i // 6] for i in range(36)]
    assert not find_faults(loose(*polygons))
