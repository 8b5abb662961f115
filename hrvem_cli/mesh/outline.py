"""The sides of cells as straight segments, and the angles at which they meet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.polygons import Mesh, next_corners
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
    series = mesh.edge_series(edges[curved], origins)
    series[(first > last)[curved], 1::2] *= -1  # s to -s, for sides that run against their edge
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


def side_directions(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """(corners, 2) twice: the unit tangents with which the boundary reaches each corner, and leaves it."""
    following = next_corners(mesh.offsets)
    leaving = mesh.points[mesh.corners[following]] - mesh.points[mesh.corners]
    ending = leaving.copy()
    curved = np.flatnonzero(mesh.is_bent[mesh.corner_edges])
    if len(curved):
        series = mesh.edge_series(mesh.corner_edges[curved], mesh.points[mesh.corners[curved]])
        series[mesh.corner_signs[curved] < 0, 1::2] *= -1
        leaving[curved], ending[curved] = edge_shape.tangents(series, _NEAR_ENDS).swapaxes(0, 1)
    arriving = np.empty_like(ending)
    arriving[following] = ending
    return unit(arriving), unit(leaving)


def interior_angles(mesh: Mesh) -> np.ndarray:
    """(corners,) in radians, between the true tangents."""
    return np.pi - turn(*side_directions(mesh))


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
