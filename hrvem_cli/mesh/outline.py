"""The sides of cells as straight segments, and the angles at which they meet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.mesh.ragged import expand

SEGMENTS_A_CURVE = 16
# Short segments at the ends follow the tangent there, where a curve is nearest to its neighbours.
_BREAKS = -np.cos(np.pi * np.arange(SEGMENTS_A_CURVE + 1) / SEGMENTS_A_CURVE)
_NEAR_ENDS = np.array([-1.0, 1.0]) * (1 - 1e-9)  # the tangent at a quarter-point edge's very end is zero


@dataclass(frozen=True, eq=False)
class Outline:
    """Segments with their cell on the left: one for a straight side, several for a curved one."""

    start: np.ndarray  # (segments, 2)
    end: np.ndarray
    corners: np.ndarray  # (segments,) the side that each belongs to
    sag: np.ndarray  # (segments,) how far the true curve strays from each


def outline(mesh: Mesh, corners: np.ndarray) -> Outline:
    """The segments of the sides that leave these corners, in their order."""
    edges, first = mesh.corner_edges[corners], mesh.corners[corners]
    last = mesh.edges[edges, 0] + mesh.edges[edges, 1] - first
    start, end = mesh.points.take(first, axis=0), mesh.points.take(last, axis=0)
    curved = mesh.is_bent[edges]
    if not curved.any():
        return Outline(start, end, corners, np.zeros(len(corners)))
    origins = start[curved]
    series = _side_series(mesh, corners[curved])
    breaks = edge_shape.positions(series, _BREAKS)
    chords = np.diff(breaks, axis=1)
    bulge = edge_shape.positions(series, (_BREAKS[1:] + _BREAKS[:-1]) / 2) - breaks[:, :-1]
    breaks += origins[:, None]
    breaks[:, 0], breaks[:, -1] = origins, end[curved]
    sides, _ = expand(np.where(curved, SEGMENTS_A_CURVE, 1))
    start, end, sag, on_curve = start[sides], end[sides], np.zeros(len(sides)), curved[sides]
    start[on_curve], end[on_curve] = breaks[:, :-1].reshape(-1, 2), breaks[:, 1:].reshape(-1, 2)
    sag[on_curve] = np.abs(cross(unit(chords), bulge)).ravel()
    return Outline(start, end, corners[sides], sag)


def side_directions(mesh: Mesh, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(corners, 2) twice: the unit tangents at the start and at the end of these sides."""
    leaving = _chords(mesh, corners)
    ending = leaving.copy()
    curved = mesh.is_bent[mesh.corner_edges[corners]]
    if curved.any():
        series = _side_series(mesh, corners[curved])
        leaving[curved], ending[curved] = edge_shape.tangents(series, _NEAR_ENDS).swapaxes(0, 1)
    return unit(leaving), unit(ending)


def interior_angles(mesh: Mesh, corners: np.ndarray | None = None) -> np.ndarray:
    """In radians, between the true tangents; negative where a curved side starts across its neighbour."""
    corners = np.arange(len(mesh.corners)) if corners is None else corners
    cells = mesh.corner_cells[corners]
    before = np.where(corners == mesh.offsets[cells], mesh.offsets[cells + 1], corners) - 1
    arriving, leaving = _chords(mesh, before), _chords(mesh, corners)
    angles = np.pi - turn(arriving, leaving)
    # Adding each tangent's turn from its chord tells a cusp (0) from the tip of a slit (2 pi).
    curved = np.flatnonzero(mesh.has_curves[cells])
    angles[curved] += turn(arriving[curved], side_directions(mesh, before[curved])[1])
    angles[curved] -= turn(leaving[curved], side_directions(mesh, corners[curved])[0])
    return angles


def closed_corners(mesh: Mesh, below: float) -> np.ndarray:
    """The corners of curved cells whose angle is below this."""
    corners = np.flatnonzero(mesh.has_curves[mesh.corner_cells]) if len(mesh.bent) else mesh.bent
    return corners[interior_angles(mesh, corners) < below]


def _chords(mesh: Mesh, corners: np.ndarray) -> np.ndarray:
    ends = mesh.points.take(mesh.edges.take(mesh.corner_edges[corners], axis=0), axis=0)
    return (ends[:, 1] - ends[:, 0]) * mesh.corner_signs[corners, None]


def _side_series(mesh: Mesh, corners: np.ndarray) -> np.ndarray:
    """Legendre coefficients of sides, each measured from its corner and running with its cell."""
    series = mesh.edge_series(mesh.corner_edges[corners], mesh.points[mesh.corners[corners]])
    series[mesh.corner_signs[corners] < 0, 1::2] *= -1
    return series


def turn(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The counter-clockwise angle from direction a to b, from -pi to pi."""
    return np.arctan2(cross(a, b), dot(a, b))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def length(vectors: np.ndarray) -> np.ndarray:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def unit(vectors: np.ndarray) -> np.ndarray:
    """Vectors of length one; zero stays zero."""
    lengths = length(vectors)
    return vectors / np.where(lengths == 0, 1, lengths)[..., None]


def round_off(points: np.ndarray) -> np.ndarray:
    """A few units in the last place of each point's coordinates."""
    return 2 * np.finfo(float).eps * (np.abs(points[..., 0]) + np.abs(points[..., 1]))
