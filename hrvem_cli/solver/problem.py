"""A case bound to a mesh."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hrvem_cli.case.schema import Case
from hrvem_cli.mesh.congruence import translates
from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.solver.free_motions import FreeMotions, find_free_motions
from hrvem_cli.solver.loads import edge_loads
from hrvem_cli.solver.points import PointHold, bind_points
from hrvem_cli.solver.regions import (
    Region,
    bind_regions,
    has_graded_bulk,
    spread_in_cells,
    steps_between_cells,
)
from hrvem_cli.solver.selection import select_edges
from hrvem_cli.solver.supports import Spring, Supports, bind_springs, bind_supports
from hrvem_cli.vem.bases import dimension
from hrvem_cli.vem.cells import Cells

_RESOLVED_SPREAD = 20
_CHUNK_ENTRIES = 800_000  # of a chunk's larger arrays: enough to hide Python, few enough for the cache


class Chunk(NamedTuple):
    """Cells of one region with equally many sides, all straight or all curved."""

    region: Region
    cells: np.ndarray
    corners: np.ndarray  # (cells, sides)
    alike: bool = False  # translations of one cell, which share its operator

    def geometry(self, mesh: Mesh, shared: bool = True) -> Cells:
        return Cells.of(mesh, self.corners, self.region.physics.k, shared and self.alike)


@dataclass(frozen=True, eq=False)
class Problem:
    """Forces are per unit thickness."""

    case: Case
    mesh: Mesh
    regions: tuple[Region, ...]
    owners: np.ndarray  # (cells,) the region of each cell
    selections: tuple[np.ndarray, ...]  # the edges of each boundary entry
    supports: Supports
    springs: tuple[Spring, ...]
    points: tuple[PointHold, ...]
    loads: np.ndarray  # (edges, unknowns)
    free: FreeMotions
    warnings: tuple[str, ...]

    @property
    def k(self) -> int:
        return self.case.method.k

    @property
    def unknowns(self) -> int:
        return self.loads.size - self.supports.held_count

    @cached_property
    def kappa(self) -> np.ndarray:
        """Half the trace of the compliance at each centroid."""
        kappa = np.empty(self.mesh.cell_count)
        for region in self.regions:
            kappa[region.cells] = region.physics.material.kappa(*self.mesh.centroids[region.cells].T)
        return kappa

    @cached_property
    def chunks(self) -> list[Chunk]:
        return self.chunks_of(np.arange(self.mesh.cell_count))

    def chunks_of(self, among: np.ndarray) -> list[Chunk]:
        """Of the cells with the given sorted indices."""
        kinds = 2 * self.owners[among] + self.mesh.has_curves[among]
        return [
            chunk
            for kind in np.flatnonzero(np.bincount(kinds))
            for cells, corners in self.mesh.by_size(among[kinds == kind])
            for chunk in _split(self.mesh, Chunk(self.regions[kind // 2], cells, corners), curved=kind % 2)
        ]


def _split(mesh: Mesh, whole: Chunk, curved: bool) -> Iterator[Chunk]:
    region, cells, corners, _ = whole
    physics = region.physics
    tractions, functions = corners.shape[1] * 2 * (physics.k + 1), 2 * dimension(physics.k + 1)
    entries = max(tractions, functions) ** 2
    plain = physics.material.is_uniform and not curved
    if not plain:
        entries = max(entries, tractions * (physics.k + 3) * functions)
    size = max(_CHUNK_ENTRIES // entries, 1)
    alike = (
        translates(mesh, cells, corners, size // 8 + 2) if plain and physics.thermal_strain is None else []
    )
    others = np.ones(len(cells), bool)
    for members in alike:
        others[members] = False
    for members, shared in (*((each, True) for each in alike), (np.flatnonzero(others), False)):
        for own in np.array_split(members, -(-len(members) // size)) if len(members) else ():
            yield Chunk(region, cells[own], corners[own], shared)


def bind(case: Case, mesh: Mesh) -> Problem:
    regions, owners = bind_regions(case, mesh)
    selections = tuple(
        select_edges(mesh, entry, f"boundary.{index}", "boundary")
        for index, entry in enumerate(case.boundary)
    )
    supports = bind_supports(case, mesh, selections, case.method.k)
    springs = bind_springs(case, mesh, selections)
    loads = edge_loads(case, mesh, selections, regions, owners)
    points = bind_points(case, mesh, supports, loads)
    free = find_free_motions(mesh, supports.holds, springs, points)
    if free and not case.model.free_body:
        raise free.refuse(mesh)
    warnings = (
        *case.warnings,
        *mesh.warnings,
        *_warnings(case, regions),
        *_field_warnings(mesh, regions, supports),
    )
    return Problem(case, mesh, regions, owners, selections, supports, springs, points, loads, free, warnings)


def _field_warnings(mesh: Mesh, regions: tuple[Region, ...], supports: Supports) -> Iterator[str]:
    enclosed = len(supports.edges) == mesh.on_boundary.sum()
    for region in regions:
        if steps_between_cells(mesh, region):
            yield (
                f"the constants or the temperature of material {region.name!r} jump between cells: probes "
                "and vertex values average the stress across the jump, so give each side its own [[material]]"
            )
        if (spread := spread_in_cells(mesh, region)) > _RESOLVED_SPREAD:
            yield (
                f"a modulus of material {region.name!r} varies by a factor of {spread:.3g} within one cell, "
                "where the stress is then unreliable: refine there, or let the mesh follow the change"
            )
        if enclosed and has_graded_bulk(mesh, region):
            yield (
                f"material {region.name!r} is enclosed and nearly incompressible, and its bulk modulus "
                "varies: its mean pressure converges slowly, so compare with a higher k"
            )


def _warnings(case: Case, regions: tuple[Region, ...]) -> Iterator[str]:
    for entry, region in zip(case.material, regions, strict=True):
        if not len(region.cells):
            yield f"material {entry.name!r} is for the cells left over, and there are none"
        elif entry.law == "anisotropic" and case.model.plane == "strain":
            yield (
                f"material {entry.name!r} has only an in-plane stiffness, so szz is unknown: it is "
                "reported as 0, also in von Mises, and alpha is taken as the expansion in plane strain"
            )
        elif case.load.gravity is not None and entry.density is None:
            yield f"material {entry.name!r} has no density, so gravity does not act on it"
    if case.exact and case.exact.pressure is None and any(each.incompressible.any() for each in regions):
        yield (
            "an exact displacement does not tell the pressure of an incompressible material: it is taken "
            "as zero, also in the errors of stress and traction, unless [exact] pressure gives it"
        )
    for point in case.point:
        if point.force is not None and any(point.force):
            yield f"point {point.name!r} carries a force: the stress there has no limit as the mesh is refined"
