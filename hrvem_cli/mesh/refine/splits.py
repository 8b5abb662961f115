"""Split convex cells through the middles of their flanks.

Three tips give four triangles like the parent. More give a quadrilateral at each tip, about a centre.
"""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.outline import length
from hrvem_cli.mesh.refine.flanks import Flanks
from hrvem_cli.mesh.refine.surgery import Pieces, vertices_along

_BULGE_IGNORED = 0.1  # of the cell's width: below it, a new edge is straight and so cheaper


def children(flanks: Flanks) -> Pieces:
    """The children of every cell that has tips. Each flank must have its middle vertex."""
    mesh, cells = flanks.mesh, flanks.cells
    middles, _ = flanks.middles()
    centred = flanks.counts > 3
    spoked = centred[cells]
    centres = (len(mesh.points) + np.cumsum(centred) - 1)[cells]

    sizes, vertices = vertices_along(mesh, middles[flanks.preceding], middles)
    vertices = np.insert(vertices, np.cumsum(sizes)[spoked], centres[spoked])
    inner = np.flatnonzero(flanks.counts == 3)  # these have a fourth child, between the other three
    # One new edge leaves each middle.
    targets = np.where(spoked, centres, mesh.corners[middles[flanks.preceding]])
    bent, bends = _new_curves(flanks, middles, mesh.corners[middles] > targets)
    return Pieces(
        np.concatenate([cells, inner]),
        np.concatenate([sizes + spoked, np.full(len(inner), 3)]),
        np.concatenate([vertices, mesh.corners[middles[~spoked]]]),
        _centres(flanks, middles)[centred],
        np.column_stack([mesh.corners[middles], targets])[bent],
        bends,
    )


def _centres(flanks: Flanks, middles: np.ndarray) -> np.ndarray:
    """(cells, 2): the centroid, but for four tips the centre of the transfinite (Coons) map."""
    mesh = flanks.mesh
    centres = mesh.centroids.copy()
    of_four = flanks.counts[flanks.cells] == 4
    tips = mesh.points[mesh.corners[flanks.tips[of_four]]].reshape(-1, 4, 2)
    halfway = mesh.points[mesh.corners[middles[of_four]]].reshape(-1, 4, 2)
    origins = tips[:, :1]
    centres[flanks.counts == 4] = origins[:, 0] + ((halfway - origins) / 2 - (tips - origins) / 4).sum(axis=1)
    return centres


def _new_curves(flanks: Flanks, middles: np.ndarray, backwards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flanks whose new edge must curve, and its bends.

    As in the transfinite map, it bulges like the mean of the two half flanks that run beside it.
    """
    mesh, modes = flanks.mesh, flanks.mesh.bends.shape[1]
    own = np.flatnonzero(mesh.has_curves[flanks.cells])
    if not len(own):
        return own, np.zeros((0, modes, 2))
    cells, after, before = flanks.cells[own], flanks.following[own], flanks.preceding[own]
    s = -np.cos(np.pi * np.arange(1, modes + 1) / (modes + 1))
    ahead = flanks.bulges(flanks.tips[after], middles[after], s)
    spoked = flanks.counts[cells] > 3
    behind = flanks.bulges(
        middles[np.where(spoked, before, after)], flanks.tips[np.where(spoked, own, before)], s
    )
    behind[spoked] = behind[spoked, ::-1]
    bulges = (ahead + behind) / 2
    bulges[backwards[own]] = bulges[backwards[own], ::-1]
    needed = length(bulges).max(axis=1) > _BULGE_IGNORED * 2 * mesh.areas[cells] / mesh.perimeters[cells]
    return own[needed], edge_shape.bends_through(s, bulges[needed])
