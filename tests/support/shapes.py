"""Small meshes whose geometry is known in closed form."""

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.curves import bend_edges
from hrvem_cli.mesh.polygons import Mesh

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
U_SHAPE = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]


def mesh_of(points, cells):
    return Mesh.from_cells(np.array(points, float), np.cumsum([0, *map(len, cells)]), np.concatenate(cells))


def loose(*polygons):
    """Polygons that share no vertex."""
    ends = np.cumsum([len(polygon) for polygon in polygons])
    return mesh_of(np.concatenate(polygons), np.split(np.arange(ends[-1]), ends[:-1]))


def regular(count):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def random_polygon(random, count):
    """A simple polygon, seldom star-shaped: a random tour with its crossings undone."""
    points = random.random((count, 2))
    while True:
        sides = np.roll(points, -1, axis=0) - points
        left = edge_shape.cross(sides[:, None], points - points[:, None])
        straddles = left * np.roll(left, -1, axis=1) < -1e-14
        crossing = np.argwhere(np.triu(straddles & straddles.T))
        if not len(crossing):
            return points if edge_shape.cross(points, sides).sum() > 0 else points[::-1]
        i, j = crossing[0]
        points[i + 1 : j + 1] = points[j:i:-1].copy()


def with_parabola(mesh, pair, offset):
    """The edge between two vertices, with its middle moved by `offset`."""
    bends = edge_shape.bends_through(np.zeros(1), np.array([[offset]], float))
    return mesh.with_curves(mesh.find_edges(np.array([pair])), bends)


def on_ellipse(mesh, a, b=None, edges=None):
    """Bend the given edges, or else the boundary edges whose ends lie on it, onto an ellipse."""
    b = a if b is None else b
    if edges is None:
        near = np.abs(np.hypot(*(mesh.points / [a, b]).T) - 1) < 1e-3 * min(a, b) / max(a, b)
        edges = np.flatnonzero(near[mesh.edges].all(axis=1) & mesh.on_boundary)
    return bend_edges(
        mesh, edges, lambda x, y: (x / a) ** 2 + (y / b) ** 2 - 1, lambda x, y: (2 * x / a**2, 2 * y / b**2)
    )


def quarter_ring(inner, outer, around, across):
    """Straight quadrilaterals between two ellipses, each given by its half axes."""
    angle, share = np.meshgrid(
        np.linspace(0, np.pi / 2, around + 1), np.linspace(0, 1, across + 1), indexing="ij"
    )
    axes = np.array(inner) + share[..., None] * (np.array(outer) - inner)
    points = (axes * np.stack([np.cos(angle), np.sin(angle)], axis=-1)).reshape(-1, 2)
    first = np.arange(len(points)).reshape(around + 1, -1)[:-1, :-1].reshape(-1, 1)
    return mesh_of(points, first + [0, 1, across + 2, across + 1])


def curved_ring(inner, outer, around, across):
    return on_ellipse(on_ellipse(quarter_ring(inner, outer, around, across), *outer), *inner)


def points_along(mesh, edges):
    return edge_shape.positions(mesh.edge_series(edges), np.linspace(-1, 1, 17)).reshape(-1, 2)
