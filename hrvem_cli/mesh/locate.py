"""Which cells hold a point, and where on an edge it is nearest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.mesh.ragged import expand

# A point of the true curve misses a curved edge by the edge's own error, so it may be this far outside.
CURVE_SLACK = 0.02  # of the edge's length
_TOUCH = 1e-3  # of a side's length: keeps a tolerance from swallowing whole cells of a graded mesh


class Feet(NamedTuple):
    """The nearest points of edges."""

    s: np.ndarray
    distance: np.ndarray
    right: np.ndarray  # the signed distance from the tangent there, positive to the right of the edge


def nearest_on_edges(mesh: Mesh, edges: np.ndarray, points: np.ndarray) -> Feet:
    """For one point each, or one for all."""
    series = mesh.edge_series(edges, points)
    samples = np.linspace(-1, 1, 2 * series.shape[1] - 1)
    s = samples[(edge_shape.positions(series, samples) ** 2).sum(axis=2).argmin(axis=1), None]
    for _ in range(1 if series.shape[1] == 2 else 8):
        foot, tangent = edge_shape.positions(series, s), edge_shape.tangents(series, s)
        s = np.clip(s - (foot * tangent).sum(axis=2) / (tangent**2).sum(axis=2), -1, 1)
    foot, tangent = edge_shape.positions(series, s)[:, 0], edge_shape.tangents(series, s)[:, 0]
    return Feet(s[:, 0], np.hypot(*foot.T), edge_shape.cross(tangent, foot) / np.hypot(*tangent.T))


def touching_cells(
    mesh: Mesh, points: np.ndarray, tolerance: float, among: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a point and a cell, of those flagged in `among`, that holds it to within `tolerance`."""
    point, cell = _candidates(mesh, points, tolerance, among)
    if not len(point):
        return point, cell
    pair, side = expand(mesh.cell_sizes[cell])
    corner = mesh.offsets[cell[pair]] + side
    starts = np.flatnonzero(np.diff(pair, prepend=-1))
    edges = mesh.corner_edges[corner]
    feet = nearest_on_edges(mesh, edges, points[point[pair]])
    distance = np.minimum.reduceat(feet.distance, starts)
    # Where a vertex is nearest, the sum over its two sides tells inside from outside.
    nearest = feet.distance <= distance[pair] * (1 + 1e-9)
    inside = np.add.reduceat(nearest * feet.right * mesh.corner_signs[corner], starts) < 0
    lengths = mesh.edge_lengths[edges]
    touches = inside | np.logical_or.reduceat(
        feet.distance <= np.minimum(tolerance, _TOUCH * lengths), starts
    )
    slack = np.where(mesh.is_bent[edges], CURVE_SLACK * lengths, tolerance)
    close = np.logical_or.reduceat(nearest & (feet.distance <= slack), starts)
    least = np.full(len(points), np.inf)
    np.minimum.at(least, point, np.where(touches, -np.inf, np.where(close, distance, np.inf)))
    touches |= close & (distance <= least[point] * (1 + 1e-9))
    return point[touches], cell[touches]


def _candidates(
    mesh: Mesh, points: np.ndarray, tolerance: float, among: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """By a circle round each cell, swept along the line from the first point to the last."""
    reach = np.hypot(*(mesh.points[mesh.corners] - mesh.centroids[mesh.corner_cells]).T)
    reach += (mesh.is_bent * mesh.edge_lengths)[mesh.corner_edges] / 2
    radii = np.maximum.reduceat(reach, mesh.offsets[:-1]) + tolerance
    angle = np.arctan2(*(points[-1] - points[0])[::-1])
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    (along, across), centres = ((points - points[0]) @ turn).T, (mesh.centroids - points[0]) @ turn
    near = (centres[:, 1] + radii >= across.min()) & (centres[:, 1] - radii <= across.max())
    cells = np.flatnonzero(near if among is None else near & among)
    order = np.argsort(along)
    first = np.searchsorted(along[order], centres[cells, 0] - radii[cells])
    last = np.searchsorted(along[order], centres[cells, 0] + radii[cells], side="right")
    index, position = expand(last - first)
    point, cell = order[first[index] + position], cells[index]
    within = np.hypot(*(points[point] - mesh.centroids[cell]).T) <= radii[cell]
    return point[within], cell[within]
