"""Cells that are no simple counter-clockwise polygon."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.outline import Outline, closed_corners, length, outline, round_off
from hrvem_cli.mesh.polygons import Mesh, next_corners
from hrvem_cli.mesh.ragged import offsets_of
from hrvem_cli.mesh.validity.segments import boxes_of, crossings, meeting_boxes, nearest_on

_LOOP_IGNORED = 0.05  # radians: a parabola that stands for an arc may start this far across a cusp
_THINNEST = 1e-14  # of the perimeter


def broken_cells(mesh: Mesh) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By cause: the cells, each under its first cause only, and a position (cells, 2) for each."""
    perimeters = mesh.perimeters
    blur = round_off(mesh.points)[mesh.corners[mesh.offsets[:-1]]] + _THINNEST * perimeters
    flat = np.flatnonzero(~(np.abs(mesh.areas) > blur * perimeters / 2))
    clockwise = np.flatnonzero(mesh.areas < 0)
    crossing, touching = _self_contacts(mesh, _not_star_shaped(mesh, blur * perimeters), blur)
    looped = closed_corners(mesh, -_LOOP_IGNORED)
    causes = {
        "crosses itself": _joined([crossing, (mesh.corner_cells[looped], mesh.points[mesh.corners[looped]])]),
        "has no area": (flat, mesh.points[mesh.corners[mesh.offsets[flat]]]),
        "touches itself": touching,
        "is folded over": (clockwise, mesh.centroids[clockwise]),
    }
    told = np.zeros(mesh.cell_count, bool)
    for cause, (cells, positions) in causes.items():
        causes[cause] = cells[~told[cells]], positions[~told[cells]]
        told[cells] = True
    return causes


def _not_star_shaped(mesh: Mesh, least_area: np.ndarray) -> np.ndarray:
    """(cells,) false for most simple cells: triangles, and those that wind once about their centroid."""
    doubtful = (mesh.cell_sizes != 3) | mesh.has_curves
    if not doubtful.any():
        return doubtful
    lines = outline(mesh, np.flatnonzero(doubtful[mesh.corner_cells]))
    cells = mesh.corner_cells[lines.corners]
    centres = mesh.centroids.take(cells, axis=0)
    start, end = lines.start - centres, lines.end - centres
    rising = (start[:, 1] <= 0) & (end[:, 1] > 0)
    doubtful &= np.bincount(cells[rising], minlength=mesh.cell_count) != 1
    doubtful[cells[cross(start, end) <= least_area[cells]]] = True
    return doubtful


def _self_contacts(
    mesh: Mesh, doubtful: np.ndarray, blur: np.ndarray
) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """The cells that cross themselves and where, then those that touch themselves and where."""
    none = np.zeros(0, np.int64), np.zeros((0, 2))
    if not doubtful.any():
        return none, none
    lines = outline(mesh, np.flatnonzero(doubtful[mesh.corner_cells]))
    cells = mesh.corner_cells[lines.corners]
    offsets = offsets_of(np.bincount(cells, minlength=mesh.cell_count)[doubtful])
    following = next_corners(offsets)
    boxes = _boxes_apart(lines, offsets, blur[cells])
    crossing, touching = [none], [none]
    for i, j in meeting_boxes(boxes, boxes):
        others = (i != j) & (following[i] != j)  # the start of j is no end of i
        i, j = i[others], j[others]
        found, points = crossings(lines, i, j, blur[cells[i]] + lines.sag[i] + lines.sag[j])
        crossing.append((cells[i[found]], points))
        # The segments of a curve may be shorter than the blur where it is tiny.
        near = nearest_on(lines, i, lines.start[j])[0] <= blur[cells[i]]
        near &= lines.corners[i] != lines.corners[j]
        touching.append((cells[i[near]], lines.start[j[near]]))
    return _joined(crossing), _joined(touching)


def _boxes_apart(lines: Outline, offsets: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """Boxes with the cells shrunk and set in a row, so that only segments of one cell meet."""
    rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    origins = lines.start[offsets[rows]]
    sizes = np.maximum.reduceat(length(lines.start - origins) + margin, offsets[:-1])[rows]
    sizes[~(sizes > 0)] = 1
    start, end = (lines.start - origins) / sizes[:, None], (lines.end - origins) / sizes[:, None]
    boxes = boxes_of(start, end, margin / sizes + 1e-6)
    boxes[::2] += 4 * rows
    boxes[1::2] += 4 * rows
    return boxes


def _joined(batches: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    cells, positions = zip(*batches, strict=True)
    return np.concatenate(cells), np.concatenate(positions)
