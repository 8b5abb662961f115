"""The polynomial fields on sub-triangles. No two cells share a point, so nothing is averaged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.results.sampling import sample
from hrvem_cli.solver.problem import Chunk
from hrvem_cli.solver.solve import Solution
from hrvem_cli.solver.team import Team
from hrvem_cli.vem.cells import Cells
from hrvem_cli.vem.quadrature import triangulate

_MOST_TRIANGLES = 400_000  # unless the cells themselves need more
_MOST_DIVISIONS = 12


class Detail(NamedTuple):
    points: np.ndarray  # (points, 2)
    displacement: np.ndarray  # (points, 2)
    stress: np.ndarray  # (points, 4)
    cells: np.ndarray  # (triangles,) the cell that each belongs to
    triangles: np.ndarray  # (triangles, 3)


def detail(solution: Solution, team: Team) -> Detail:
    problem = solution.problem
    affordable = int(np.sqrt(_MOST_TRIANGLES / len(problem.mesh.corners)))
    divisions = max(1, min(2 * problem.k + 2, affordable, _MOST_DIVISIONS))
    pieces = team.map(lambda chunk: _piece(solution, chunk, divisions), problem.chunks())
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces[:-1])])
    pieces = [
        piece._replace(triangles=piece.triangles + start) for piece, start in zip(pieces, starts, strict=True)
    ]
    return Detail(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


def _piece(solution: Solution, chunk: Chunk, divisions: int) -> Detail:
    cells = Cells.of(solution.problem.mesh, chunk.corners, solution.problem.k)
    count = len(chunk.cells)
    weights, pattern = _lattice(divisions)
    if cells.curve_degree == 1:
        coarse = triangulate(cells.vertices)
        local = weights @ coarse
    else:
        # Towards each side from the centre; a cell that the centre does not see whole is cut along its outline.
        along = (weights[:, 2] - weights[:, 1]) / np.maximum(1 - weights[:, 0], 1e-300)
        local = edge_shape.positions(cells.series, along * cells.signs[..., None]) * (1 - weights[:, :1])
        steps = np.linspace(-1, 1, divisions + 1) * cells.signs[..., None]
        rim = edge_shape.positions(cells.series, steps)
        if (edge_shape.cross(rim[:, :, :-1], rim[:, :, 1:]) < 0).any():
            weights, pattern = _lattice(min(divisions, 3))
            local = weights @ triangulate(rim[:, :, :-1].reshape(count, -1, 2))
    patches = local.reshape(-1, len(weights), 2)
    owners = np.repeat(chunk.cells, local.shape[1])
    filled = np.ptp(patches, axis=1).max(axis=1) > 1e-12 * np.repeat(cells.diameters, local.shape[1])
    patches, owners = patches[filled], owners[filled]
    found = sample(solution, owners, patches[..., 0], patches[..., 1])
    return Detail(
        (patches + solution.problem.mesh.centroids[owners, None]).reshape(-1, 2),
        found.displacement.reshape(-1, 2),
        found.stress.reshape(-1, 4),
        np.repeat(owners, len(pattern)),
        (pattern + len(weights) * np.arange(len(owners))[:, None, None]).reshape(-1, 3),
    )


def _lattice(divisions: int) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric points (points, 3) of a triangle, and the triangles between them."""
    row, column = np.tril_indices(divisions + 1)
    points = np.stack([divisions - row, row - column, column], axis=1) / divisions
    index = np.arange(len(row))
    upright = np.stack([index, index + row + 1, index + row + 2], axis=1)[row < divisions]
    inverted = np.stack([index, index + row + 2, index + 1], axis=1)[(row < divisions) & (column < row)]
    return points, np.vstack([upright, inverted])
