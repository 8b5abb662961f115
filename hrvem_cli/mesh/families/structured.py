"""The four structured families on the unit square."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.polygons import Mesh


def squares(n: int) -> Mesh:
    return Mesh.from_rows(*_grid(n))


def triangles(n: int) -> Mesh:
    """Each square split from lower left to upper right."""
    points, cells = _grid(n)
    return Mesh.from_rows(points, cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def darts(n: int) -> Mesh:
    """Each square split into a concave and a convex quadrilateral along (0, 0), (0.7, 0.3), (1, 1)."""
    points, cells = _grid(n)
    kinks = points[cells[:, 0]] + np.array([0.7, 0.3]) / n
    cells = np.column_stack([cells, len(points) + np.arange(n * n)])
    return Mesh.from_rows(np.vstack([points, kinks]), cells[:, [0, 1, 2, 4, 0, 4, 2, 3]].reshape(-1, 4))


def hexagons(n: int) -> Mesh:
    """A honeycomb of n rows, cut by the square: bricks whose courses zigzag.

    Cells at the bottom and top keep their sixth vertex. Without it the boundary's long edges would swell
    the mean edge length of coarse meshes, and rates measured against it would come out low.
    """
    width = 2 * n + 1
    line, column = np.divmod(np.arange((n + 1) * width), width)
    zigzag = np.where((line == 0) | (line == n), 0, np.where((line + column) % 2, -1, 1) / 6)
    points = np.column_stack([column / (2 * n), (line + zigzag) / n])

    middles = np.flatnonzero((line < n) & ((line + column) % 2 == 1))  # the lowest vertex of each cell
    across, up = np.array([-1, 0, 1, 1, 0, -1]), np.array([0, 0, 0, 1, 1, 1])
    lines, columns = line[middles, None] + up, column[middles, None] + across
    kept = (columns >= 0) & (columns < width)
    return Mesh.from_rows(points, np.where(kept, lines * width + columns, -1))


def _grid(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and squares (n * n, 4) that start at their lower left."""
    row, column = np.divmod(np.arange((n + 1) ** 2), n + 1)
    lower_left = np.flatnonzero((row < n) & (column < n))
    return np.column_stack([column, row]) / n, lower_left[:, None] + np.array([0, 1, n + 2, n + 1])
