"""The shape of each cell: the paper's assumptions (A1) and (A2), aspect ratio, angles and concavity."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.kernel import kernel_radii
from hrvem_cli.mesh.outline import dot, interior_angles, length, outline, round_off, turn
from hrvem_cli.mesh.polygons import Mesh

LOW_IS_POOR = {"a1": True, "a2": True, "aspect_ratio": False, "min_angle": True, "max_angle": False}
_STRAIGHT = 1e-6  # radians: a smaller turn to the right is a rounded hanging node, not a dent


@dataclass(frozen=True, eq=False)
class Quality:
    """One value a cell in each field."""

    diameter: np.ndarray  # h_E, the largest distance between two vertices
    a1: np.ndarray  # the radius of the largest ball in the kernel, over h_E; 0 if not star-shaped
    a2: np.ndarray  # the least distance between two vertices, over h_E
    aspect_ratio: np.ndarray  # of the axes of the inertia ellipse: a / b for a rectangle
    min_angle: np.ndarray  # degrees
    max_angle: np.ndarray
    concave: np.ndarray

    def poor(self, limits: Mapping[str, float]) -> np.ndarray:
        """(cells,) true where a measure is past its limit by more than round-off."""
        poor = np.zeros(len(self.a1), bool)
        for name, limit in limits.items():
            excess = getattr(self, name) - limit
            poor |= (-excess if LOW_IS_POOR[name] else excess) > 1e-9 * limit
        return poor


def measure_quality(mesh: Mesh) -> Quality:
    """The mesh must be valid. Curved edges count with their true shape."""
    least, diameters = _vertex_distances(mesh)
    a1, aspect_ratios = np.empty((2, mesh.cell_count))
    concave = np.empty(mesh.cell_count, bool)
    lines = outline(mesh, np.arange(len(mesh.corners)))
    counts = np.bincount(mesh.corner_cells[lines.corners])
    firsts = np.cumsum(counts) - counts
    for count in np.unique(counts):
        cells = np.flatnonzero(counts == count)
        rings = lines.start[firsts[cells, None] + np.arange(count)]  # (cells, count, 2)
        rings = (rings - mesh.centroids[cells, None]) / diameters[cells, None, None]
        a1[cells], aspect_ratios[cells] = kernel_radii(rings), _aspect_ratios(rings)
        concave[cells] = _are_concave(rings, round_off(mesh.centroids[cells]) / diameters[cells])
    angles, starts = np.degrees(interior_angles(mesh)), mesh.offsets[:-1]
    extremes = np.minimum.reduceat(angles, starts), np.maximum.reduceat(angles, starts)
    return Quality(diameters, a1, least / diameters, aspect_ratios, *extremes, concave)


def _vertex_distances(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """(cells,) twice: the least and the greatest distance between two vertices."""
    least, greatest = np.full(mesh.cell_count, np.inf), np.zeros(mesh.cell_count)
    for cells, corners in mesh.by_size():
        rings = mesh.points[mesh.corners[corners]]
        for shift in range(1, corners.shape[1] // 2 + 1):
            distances = length(rings - np.roll(rings, shift, axis=1))
            least[cells] = np.minimum(least[cells], distances.min(axis=1))
            greatest[cells] = np.maximum(greatest[cells], distances.max(axis=1))
    return least, greatest


def _aspect_ratios(rings: np.ndarray) -> np.ndarray:
    """For polygons (cells, n, 2) about their centroids."""
    xx, yy, xy = _second_moments(rings)
    # Measured again along the principal axes, the small moment of a thin cell keeps its digits.
    angle = np.arctan2(2 * xy, xx - yy)[:, None] / 2
    axis = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    along, across, _ = _second_moments(np.stack([dot(axis, rings), cross(axis, rings)], axis=-1))
    return np.sqrt(along / across)


def _second_moments(rings: np.ndarray) -> tuple[np.ndarray, ...]:
    """xx, yy and xy, times 24."""
    a, b = rings, np.roll(rings, -1, axis=1)
    areas, c = cross(a, b), a + b
    return tuple(
        (areas * (a[..., i] * a[..., j] + b[..., i] * b[..., j] + c[..., i] * c[..., j])).sum(axis=1)
        for i, j in ((0, 0), (1, 1), (0, 1))
    )


def _are_concave(rings: np.ndarray, blur: np.ndarray) -> np.ndarray:
    sides = np.roll(rings, -1, axis=1) - rings
    allowed = _STRAIGHT + 4 * blur / length(sides).min(axis=1)
    return turn(sides, np.roll(sides, -1, axis=1)).min(axis=1) < -allowed
