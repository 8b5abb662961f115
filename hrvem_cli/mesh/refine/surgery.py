"""The two changes that refinement makes: halve edges, and put pieces in the place of cells.

Both keep the numbers of the old vertices, and hand groups and curves on.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import legendre

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.outline import closed_corners
from hrvem_cli.mesh.polygons import Group, Mesh
from hrvem_cli.mesh.ragged import expand, offsets_of
from hrvem_cli.mesh.validity.cells import broken_cells

_CUSP = 1e-4  # radians


@dataclass(frozen=True, eq=False)
class Pieces:
    """Polygons that tile some cells. Their vertices are the mesh's, then `points`."""

    parents: np.ndarray  # (pieces,) the cell that each lies in
    sizes: np.ndarray  # (pieces,)
    vertices: np.ndarray  # (sum of sizes,)
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    curves: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # ends of new curved edges
    bends: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 2)))  # from the lower end to the higher


def halve_edges(mesh: Mesh, chosen: np.ndarray) -> Mesh:
    """Give each edge where `chosen` (edges,) is true a vertex at s = 0, in both its cells."""
    if not chosen.any():
        return mesh
    middles = len(mesh.points) + np.cumsum(chosen) - 1  # (edges,) meaningful where chosen
    points = mesh.points[mesh.edges[chosen]].sum(axis=1) / 2
    cut = chosen[mesh.bent]
    if cut.any():
        origins = np.zeros((cut.sum(), 2))
        bulges = edge_shape.legendre_coefficients(origins, origins, mesh.bends[cut])
        points[middles[mesh.bent[cut]] - len(mesh.points)] += edge_shape.positions(bulges, np.zeros(1))[:, 0]
    counts = 1 + chosen[mesh.corner_edges]
    sides, second = expand(counts)
    vertices = np.where(second, middles[mesh.corner_edges[sides]], mesh.corners[sides])
    halved = Mesh.from_cells(np.vstack([mesh.points, points]), offsets_of(counts)[mesh.offsets], vertices)

    # Each half runs from an old vertex to the new one, which has the higher number.
    ends = np.where(chosen[:, None], middles[:, None], mesh.edges[:, ::-1])
    heirs = halved.find_edges(np.stack([mesh.edges, ends], axis=-1).reshape(-1, 2)).reshape(-1, 2)
    groups = tuple(_after_halving(group, mesh, heirs, chosen, middles) for group in mesh.groups)
    bent = np.concatenate([heirs[mesh.bent[~cut], 0], *heirs[mesh.bent[cut]].T])
    bends = np.concatenate([mesh.bends[~cut], *(_half_bends(mesh.bends[cut], end) for end in (-1, 1))])
    return replace(halved.with_curves(bent, bends), groups=groups)


def _after_halving(
    group: Group, mesh: Mesh, heirs: np.ndarray, chosen: np.ndarray, middles: np.ndarray
) -> Group:
    if group.kind == "edges":
        return replace(group, members=np.unique(heirs[group.members]))
    if group.kind == "nodes":  # a node set that stands for a boundary must go on standing for it
        inside = np.zeros(len(mesh.points), bool)
        inside[group.members] = True
        gained = middles[chosen & mesh.on_boundary & inside[mesh.edges].all(axis=1)]
        return replace(group, members=np.concatenate([group.members, gained]))
    return group


def _half_bends(bends: np.ndarray, end: int) -> np.ndarray:
    """The bends of the half that runs from s = `end` to s = 0: the same polynomial, expanded anew."""
    modes = bends.shape[1]
    t, weights = legendre.leggauss(modes + 1)
    slopes = legendre.legvander(end * (1 - t) / 2, modes)[:, 1:] * (-end / 2)
    project = legendre.legvander(t, modes)[:, 1:].T * weights * (np.arange(1, modes + 1)[:, None] + 0.5)
    return np.triu(project @ slopes) @ bends


def subdivide(mesh: Mesh, pieces: Pieces) -> tuple[Mesh, np.ndarray]:
    """The mesh with the pieces in the place of their parents, and the old cell of each new one."""
    kept = np.ones(mesh.cell_count, bool)
    kept[pieces.parents] = False
    parents = np.concatenate([np.flatnonzero(kept), pieces.parents])
    sizes = np.concatenate([mesh.cell_sizes[kept], pieces.sizes])
    vertices = np.concatenate([mesh.corners[kept[mesh.corner_cells]], pieces.vertices])
    order = np.argsort(parents, kind="stable")
    rows, places = expand(sizes[order])
    vertices = vertices[offsets_of(sizes)[order][rows] + places]
    parents = parents[order]
    divided = _mesh_of(mesh, replace(pieces, parents=parents, sizes=sizes[order], vertices=vertices))
    groups = tuple(_after_division(group, mesh, divided, parents) for group in mesh.groups)
    return replace(divided, groups=groups), parents


def _after_division(group: Group, mesh: Mesh, divided: Mesh, parents: np.ndarray) -> Group:
    if group.kind == "edges":
        return replace(group, members=divided.find_edges(mesh.edges[group.members]))
    if group.kind == "cells":
        return replace(group, members=np.flatnonzero(np.isin(parents, group.members)))
    return group


def spoilt_parents(mesh: Mesh, pieces: Pieces) -> np.ndarray:
    """(cells,) true where a piece is no simple counter-clockwise polygon.

    Elsewhere the pieces tile their parent, because their winding numbers add up to its own.
    """
    spoilt = np.zeros(mesh.cell_count, bool)
    if not len(pieces.parents):
        return spoilt
    trial = _mesh_of(mesh, pieces)
    for cells, _ in broken_cells(trial).values():
        spoilt[pieces.parents[cells]] = True
    # A new edge that leaves a curve along it, or barely across, would spoil later steps.
    before = np.bincount(mesh.corner_cells[closed_corners(mesh, _CUSP)], minlength=mesh.cell_count)
    after = np.bincount(
        pieces.parents[trial.corner_cells[closed_corners(trial, _CUSP)]], minlength=len(before)
    )
    return spoilt | (after > before)


def vertices_along(mesh: Mesh, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many vertices lie from each corner `first` around its cell to `last`, and all of them."""
    cells = mesh.corner_cells[first]
    sizes, starts = mesh.cell_sizes[cells], mesh.offsets[cells]
    counts = (last - first) % sizes + 1
    rows, places = expand(counts)
    return counts, mesh.corners[starts[rows] + ((first - starts)[rows] + places) % sizes[rows]]


def _mesh_of(mesh: Mesh, pieces: Pieces) -> Mesh:
    made = Mesh.from_cells(np.vstack([mesh.points, pieces.points]), offsets_of(pieces.sizes), pieces.vertices)
    if not len(mesh.bent):
        return made
    bent = made.find_edges(np.vstack([mesh.edges[mesh.bent], pieces.curves]))
    bends = np.concatenate([mesh.bends, pieces.bends.reshape(-1, *mesh.bends.shape[1:])])
    return made.with_curves(bent[bent >= 0], bends[bent >= 0])
