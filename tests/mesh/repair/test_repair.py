import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.mesh_files import (
    CELLS,
    POINTS,
    SAMPLES,
    assert_is_the_sample,
    groups_of,
    read_content,
    read_polygons,
)

from hrvem_cli.errors import InputError
from hrvem_cli.mesh.validity import require_valid


def boundary_length(mesh):
    return mesh.measures()["boundary_length"]


def boxes(*extents, shared=True):
    """The points and cells of rectangles (left, bottom, right, top)."""
    points = np.array([[(a, b), (c, b), (c, d), (a, d)] for a, b, c, d in extents], float).reshape(-1, 2)
    points, corners = (
        np.unique(points, axis=0, return_inverse=True) if shared else (points, np.arange(len(points)))
    )
    return points, corners.reshape(-1, 4)


def test_orientation_spare_points_and_repeated_vertices(tmp_path):
    mesh = read_polygons(tmp_path, [*POINTS, (9, 9)], [(3, 4, 1, 0, 3), (1, 2, 5, 5), (1, 5, 4)])
    assert_is_the_sample(mesh)
    assert (len(mesh.points), mesh.cell_sizes.tolist()) == (6, [4, 3, 3])
    assert mesh.repairs == (
        "Dropped 1 point that no cell uses.",
        "Dropped a repeated vertex from 2 cells.",
        "Turned 1 clockwise cell of 3 around.",
    )


def off_text(points, cells, digits="r"):
    lines = [" ".join(f"%{digits}" % float(value) for value in point) for point in points]
    lines += [" ".join(map(str, [len(cell), *cell])) for cell in cells]
    return f"OFF {len(points)} {len(cells)} 0\n" + "\n".join(lines)


def test_a_constant_z_is_dropped_and_any_other_refused(tmp_path):
    mesh = read_content(tmp_path, "a.off", off_text([(x, y, 2.5) for x, y in POINTS], CELLS))
    assert_is_the_sample(mesh)
    assert mesh.repairs == ("Dropped the constant z = 2.5.",)
    with pytest.raises(InputError, match="not planar"):
        read_content(tmp_path, "a.off", off_text([(x, y, 1e-4 * x * y) for x, y in POINTS], CELLS))
    with pytest.raises(InputError, match="xz plane"):
        read_content(tmp_path, "a.off", off_text([(x, 0, y) for x, y in POINTS], CELLS))


def test_overlaps_are_refused_or_left_to_be_seen(tmp_path):
    with pytest.raises(InputError, match="cells 1 and 3 .* duplicate"):
        read_polygons(tmp_path, POINTS, [*CELLS, (5, 2, 1)])
    with pytest.raises(InputError, match="belongs to 3 cells"):
        read_polygons(tmp_path, POINTS, [*CELLS, (1, 4, 2)])
    folded = read_polygons(tmp_path, [(0, 0), (1, 0), (0, 1), (0.2, 0.2)], [(0, 1, 2), (1, 3, 2)])
    with pytest.raises(InputError, match="overlap"):
        require_valid(folded)


@given(st.integers(0, 10**6), st.sampled_from(["r", ".6g", ".5f"]), st.booleans())
def test_any_tiling_by_rectangles_has_no_slit(tmp_path_factory, seed, digits, shared):
    """Random cuts leave hanging nodes at any place, on both faces and on each other's edges."""
    random, extents = np.random.default_rng(seed), [np.array([0.0, 0, 3, 2])]
    for _ in range(25):
        low = extents.pop(random.integers(len(extents) // 2 + 1))
        high, axis = low.copy(), int(low[3] - low[1] > low[2] - low[0])
        low[axis + 2] = high[axis] = low[axis] + random.choice([0.25, 0.5, 0.75]) * (
            low[axis + 2] - low[axis]
        )
        extents += [low, high]
    points, cells = boxes(*extents, shared=shared)
    turn = np.exp(1j * random.uniform(0, 7)) * (points @ [1, 1j]) + 4
    cells = [cell[:: random.choice([1, -1])] for cell in cells]
    text = off_text(np.column_stack([turn.real, turn.imag]), cells, digits)
    mesh = read_content(tmp_path_factory.getbasetemp(), "a.off", text, merge_nodes=None if shared else True)
    require_valid(mesh)
    assert (boundary_length(mesh), mesh.areas.sum()) == pytest.approx((10, 6), rel=1e-4)
    assert mesh.warnings == ()


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e7)])
def test_hanging_nodes_at_any_scale_and_place(tmp_path, scale, shift):
    points, cells = boxes((0, 0, 1, 1), (1, 0, 2, 1e-5), (1, 1e-5, 2, 0.3), (1, 0.3, 2, 1))
    mesh = read_polygons(tmp_path, points @ [[0.6, 0.8], [-0.8, 0.6]] * scale + shift, cells)
    assert mesh.cell_sizes.tolist() == [6, 4, 4, 4]
    assert "2 hanging nodes" in mesh.repairs[0]


def test_a_named_edge_keeps_its_pieces(tmp_path):
    text = (
        "v 0 0\nv 1 0\nv 1 2\nv 0 2\nv 2 0\nv 2 1\nv 1 1\nv 2 2\nf 1 4 3 2\nf 2 5 6 7\nf 7 6 8 3\n"
        "g whole\nl 2 3\ng half\nl 7 3\ng astray\nl 1 8\n"
    )
    mesh = read_content(tmp_path, "a.obj", text)
    assert groups_of(mesh) == {("whole", "edges"): [(1, 0.5), (1, 1.5)], ("half", "edges"): [(1, 1.5)]}
    assert "'astray'" in mesh.warnings[0]


def test_a_hanging_node_on_a_curved_edge(tmp_path):
    """The interface is x = 2 + y (4 - y) / 8, with one cell to its left and two to its right."""
    points = [(0, 2), (2, 0), (2, 4), (1, 1), (2.5, 2), (1, 3), (5, 2), (3.5, 1), (3.75, 2), (2.375, 1)]
    nodes = "".join(f"{n}, {x}, {y}\n" for n, (x, y) in enumerate([*points, (3.5, 3), (2.375, 3)], 1))
    elements = "1, 1,2,3, 4,5,6\n2, 2,7,5, 8,9,10\n3, 5,7,3, 9,11,12\n"
    mesh = read_content(tmp_path, "a.inp", f"*Node\n{nodes}*Element, type=CPS6\n{elements}")
    assert mesh.on_boundary.sum() == 4
    np.testing.assert_allclose(mesh.areas, [4 + 4 / 3, 3 - 2 / 3, 3 - 2 / 3])


def test_a_hanging_node_off_its_edge_is_reported(tmp_path):
    points, cells = boxes((0, 0, 1, 2), (1, 0, 2, 1), (1, 1, 2, 2))
    points[(points == 1).all(axis=1)] = 1.03, 1
    assert "thin gap" in read_polygons(tmp_path, points, cells).warnings[0]


def test_thin_cells_and_narrow_slots_are_no_contact(tmp_path):
    foil = read_polygons(tmp_path, *boxes((0, 0, 1, 1e-7), (1, 0, 2, 1e-7)))
    slot = read_polygons(tmp_path, *boxes((0, 0, 50, 100), (50.01, 0, 100, 40), (50.01, 40, 100, 100)))
    assert (foil.repairs, foil.warnings, slot.repairs, slot.warnings) == ((), (), (), ())
    assert slot.parts.tolist() == [0, 1, 1]


def cracked_plate(*upper):
    """The square (0, -1) to (2, 1), cut along y = 0 from x = 0 to 1."""
    points, cells = boxes((0, -1, 1, 0), (1, -1, 2, 0), (1, 0, 2, 1), *upper)
    mouth = np.flatnonzero(~points.any(axis=1))[0]
    cells[3:][cells[3:] == mouth] = len(points)
    return np.vstack([points, (0, 0)]), cells


@pytest.mark.parametrize("upper", [[(0, 0, 1, 1)], [(0, 0, 0.4, 1), (0.4, 0, 1, 1)]])
def test_a_crack_stays_open_until_it_is_merged(tmp_path, upper):
    unset, kept, merged = (
        read_polygons(tmp_path, *cracked_plate(*upper), merge_nodes=m) for m in (None, False, True)
    )
    assert [boundary_length(mesh) for mesh in (unset, kept, merged)] == pytest.approx([10, 10, 8])
    assert "2 coincident nodes stay apart" in unset.warnings[0]
    assert kept.warnings == merged.warnings == ()
    assert merged.repairs[0] == "Merged 1 coincident node."


def test_hanging_nodes_just_ahead_of_a_crack_are_taken_in(tmp_path):
    points, cells = cracked_plate((0, 0, 1, 1))
    ahead = len(points)
    points = np.vstack([points, (1.5, 0), (1.5, 1)])
    a, b, c, d = cells[2]
    mesh = read_polygons(
        tmp_path, points, [*cells[[0, 1, 3]], (a, ahead, ahead + 1, d), (ahead, b, c, ahead + 1)]
    )
    assert boundary_length(mesh) == pytest.approx(10)


def test_touching_parts_need_the_choice(tmp_path):
    points, cells = boxes((0, 0, 1, 1), (1 + 1e-7, 0, 2, 1), shared=False)
    with pytest.raises(InputError, match="(?s)unconnected.*merge_nodes = true"):
        read_polygons(tmp_path, points, cells)
    assert "unconnected" in read_polygons(tmp_path, points, cells, require_choice=False).warnings[0]
    assert read_polygons(tmp_path, points, cells, merge_nodes=True).parts.tolist() == [0, 0]
    assert read_polygons(tmp_path, points, cells, merge_nodes=False).parts.tolist() == [0, 1]


def test_groups_follow_merged_nodes(tmp_path):
    text = SAMPLES["a.obj"].replace("f 2 6 5", "v 1 0 0\nv 2 1 0\nv 1 1 0\nf 7 8 9\ng seam\nl 7 9\np 9")
    groups = groups_of(read_content(tmp_path, "a.obj", text, merge_nodes=True))
    assert (groups["seam", "edges"], groups["seam", "nodes"]) == ([(1, 0.5)], [(1, 1)])
