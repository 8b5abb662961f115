"""The four unstructured families on the unit square, all made from one random triangulation."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.families.scatter import scattered_points
from hrvem_cli.mesh.polygons import Mesh, connected_labels, next_corners

_SHORTEST_VORONOI_EDGE = 0.2  # of the mean spacing
_WORST_PAIRED_COSINE = 0.7  # two triangles join only if all four angles are within 45 to 135 degrees


def triangles(n: int, random: np.random.Generator) -> Mesh:
    """The Delaunay triangulation of a Poisson-disc sample."""
    from scipy.spatial import Delaunay

    points = scattered_points(n, random)
    cells = Delaunay(points).simplices.astype(np.int64)
    # Qhull's own order may change with its version; ours depends on the points alone.
    cells.sort(axis=1)
    cells = cells[np.lexsort(cells.T[::-1])]
    a, b, c = points[cells.T]
    turns = cross(b - a, c - a)
    cells[turns < 0] = cells[turns < 0][:, [0, 2, 1]]
    return Mesh.from_rows(points, cells[turns != 0])


def quadrilaterals(n: int, random: np.random.Generator) -> Mesh:
    """Triangles of twice the size, joined in pairs where that is shapely, then cut about their centres."""
    coarse = _join_pairs(triangles((n + 1) // 2, random))
    middles = len(coarse.points) + coarse.corner_edges
    centres = len(coarse.points) + len(coarse.edges) + coarse.corner_cells
    following = next_corners(coarse.offsets)
    cells = np.column_stack([middles, coarse.corners[following], middles[following], centres])
    points = np.vstack([coarse.points, coarse.points[coarse.edges].mean(axis=1), coarse.centroids])
    return Mesh.from_rows(points, cells)


def voronoi(n: int, random: np.random.Generator) -> Mesh:
    """The Voronoi cells of a Poisson-disc sample, with their short edges collapsed."""
    primal = triangles(n, random)
    rim = np.flatnonzero(primal.on_boundary)
    square = np.arange(4) * n  # the generators in the square's corners are vertices too
    rim_middles = primal.points[primal.edges[rim]].mean(axis=1)
    points = np.vstack([_circumcentres(primal), rim_middles, primal.points[square]])
    middles = primal.cell_count + np.arange(len(rim))
    links = primal.edge_cells.copy()
    links[links < 0] = middles

    owners = np.concatenate([primal.corners, primal.edges[rim].ravel(), square])
    vertices = np.concatenate([primal.corner_cells, np.repeat(middles, 2), middles[-1] + 1 + np.arange(4)])
    points, merged = _collapse(points, links, _SHORTEST_VORONOI_EDGE / n)
    owners, vertices = np.divmod(np.unique(owners * len(points) + merged[vertices]), len(points))
    sizes = np.bincount(owners)
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    spokes = points[vertices] - (np.add.reduceat(points[vertices], offsets[:-1]) / sizes[:, None])[owners]
    around = np.lexsort((np.arctan2(spokes[:, 1], spokes[:, 0]), owners))
    return Mesh.from_cells(points, offsets, vertices[around])


def concave_hexagons(n: int, random: np.random.Generator) -> Mesh:
    """Triangles whose sides kink into the weaker of their two cells: the strongest cells stay convex."""
    base = triangles(n, random)
    inner = ~base.on_boundary
    pairs = base.edge_cells[inner]
    strength = random.random(base.cell_count)
    weaker = np.where(strength[pairs[:, 0]] < strength[pairs[:, 1]], pairs[:, 0], pairs[:, 1])
    kinks = base.points[base.edges].mean(axis=1)
    kinks[inner] += random.uniform(0.2, 0.4, (len(pairs), 1)) * (base.centroids[weaker] - kinks[inner])
    cells = np.column_stack([base.corners, len(base.points) + base.corner_edges]).reshape(-1, 6)
    return Mesh.from_rows(np.vstack([base.points, kinks]), cells)


def _join_pairs(mesh: Mesh) -> Mesh:
    """Join neighbouring triangles into quadrilaterals, the squarest first."""
    sides = mesh.edge_corners[~mesh.on_boundary]
    following = next_corners(mesh.offsets)
    quads = mesh.corners[np.stack([following[sides], following[following[sides]]], axis=-1)].reshape(-1, 4)
    directions = mesh.points[np.roll(quads, -1, axis=1)] - mesh.points[quads]
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    skew = np.abs((directions * np.roll(directions, 1, axis=1)).sum(axis=-1)).max(axis=1)
    pairs = mesh.corner_cells[sides]
    waiting = np.argsort(skew, kind="stable")[: np.count_nonzero(skew < _WORST_PAIRED_COSINE)]
    rows = np.column_stack([mesh.corners.reshape(-1, 3), np.full(mesh.cell_count, -1)])
    single, kept = np.ones(mesh.cell_count, bool), np.ones(mesh.cell_count, bool)
    while len(waiting):
        ranks, best = np.arange(len(waiting))[:, None], np.full(mesh.cell_count, len(waiting))
        np.minimum.at(best, pairs[waiting], ranks)
        chosen = waiting[(best[pairs[waiting]] == ranks).all(axis=1)]
        rows[pairs[chosen, 0]], kept[pairs[chosen, 1]], single[pairs[chosen]] = quads[chosen], False, False
        waiting = waiting[single[pairs[waiting]].all(axis=1)]
    return Mesh.from_rows(mesh.points, rows[kept])


def _circumcentres(mesh: Mesh) -> np.ndarray:
    a, b, c = mesh.points[mesh.corners.reshape(-1, 3).T]
    b, c = b - a, c - a
    skewed = c * (b * b).sum(axis=1, keepdims=True) - b * (c * c).sum(axis=1, keepdims=True)
    return a + np.column_stack([skewed[:, 1], -skewed[:, 0]]) / (2 * cross(b, c))[:, None]


def _collapse(points: np.ndarray, links: np.ndarray, shortest: float) -> tuple[np.ndarray, np.ndarray]:
    """Merge linked points closer than `shortest`: the new points, and the new index of each old one."""
    merged = np.arange(len(points))
    while (short := np.hypot(*(points[links[:, 0]] - points[links[:, 1]]).T) < shortest).any():
        labels = connected_labels(len(points), links[short])
        on_rim = ((points == 0) | (points == 1)).any(axis=1)
        means = np.column_stack([np.bincount(labels, x) for x in points.T]) / np.bincount(labels)[:, None]
        means[labels[on_rim]] = points[on_rim]
        points, merged, links = means, labels[merged], labels[links]
        links = links[links[:, 0] != links[:, 1]]
    return points, merged
