"""Cut cells in two along a straight diagonal."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.outline import interior_angles, length, side_directions, turn
from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.mesh.ragged import expand, least_in_rows
from hrvem_cli.mesh.refine.surgery import Pieces, spoilt_parents, vertices_along

BLUNT = np.radians(160)  # a wider tip would hand its angle on to all its descendants


def best_cuts(mesh: Mesh, starts: np.ndarray) -> Pieces:
    """Cut each cell along the best diagonal from one of its corners in `starts`, if it has any."""
    cells = mesh.corner_cells[starts]
    rows, places = expand(mesh.cell_sizes[cells] - 3)
    first, cells = starts[rows], cells[rows]
    last = mesh.offsets[cells] + (first - mesh.offsets[cells] + 2 + places) % mesh.cell_sizes[cells]
    merits = _merits(mesh, first, last)
    waiting = merits > 0
    accepted = np.zeros(len(first), bool)
    while waiting.any():
        candidates = np.flatnonzero(waiting)
        best = candidates[least_in_rows(cells[candidates], -merits[candidates])]
        spoilt = spoilt_parents(mesh, _two_pieces(mesh, first[best], last[best]))
        accepted[best] = ~spoilt[cells[best]]
        waiting[best] = False
        waiting &= spoilt[cells]
    return _two_pieces(mesh, first[accepted], last[accepted])


def _merits(mesh: Mesh, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """High for short diagonals that leave neither sharp nor blunt tips; not positive if they run outside."""
    chords = mesh.points[mesh.corners[last]] - mesh.points[mesh.corners[first]]
    sharpest, merits = np.full(len(first), np.pi / 2), 1 / length(chords)
    for corners, direction in ((first, chords), (last, -chords)):
        whole = interior_angles(mesh, corners)
        part = turn(side_directions(mesh, corners)[0], direction) % (2 * np.pi)
        sharpest = np.minimum(sharpest, np.minimum(part, whole - part))
        merits[(whole > BLUNT) & (np.maximum(part, whole - part) <= BLUNT)] *= 1.5
    return merits * sharpest


def _two_pieces(mesh: Mesh, first: np.ndarray, last: np.ndarray) -> Pieces:
    first, last = np.concatenate([first, last]), np.concatenate([last, first])
    return Pieces(mesh.corner_cells[first], *vertices_along(mesh, first, last))
