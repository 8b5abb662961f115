"""Cells seen without their hanging nodes.

A tip is a corner at which the outline turns. A flank runs from one tip to the next, over one edge or
several. Cells are split by their tips and flanks, so hanging nodes never change the children's shape.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrvem_cli.mesh import edge_shape
from hrvem_cli.mesh.outline import interior_angles, round_off
from hrvem_cli.mesh.polygons import Mesh, next_corners
from hrvem_cli.mesh.ragged import offsets_of

_FLAT = 1e-3  # radians: covers hanging nodes in a file with rounded coordinates
_OFF_CENTRE = 0.2  # of a flank: a vertex this near its middle serves as the middle


def find_tips(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """(corners,) twice: true at the tips, and the interior angles."""
    angles = interior_angles(mesh)
    lengths = mesh.edge_lengths[mesh.corner_edges]
    shorter = lengths.copy()
    following = next_corners(mesh.offsets)
    shorter[following] = np.minimum(lengths, lengths[following])
    # The apex of a sliver turns very little, and is a tip all the same.
    flat = np.minimum(_FLAT, 4 * mesh.areas / mesh.perimeters**2)[mesh.corner_cells]
    return np.abs(angles - np.pi) > flat + 2 * round_off(mesh.points)[mesh.corners] / shorter, angles


@dataclass(frozen=True, eq=False)
class Flanks:
    """The flanks of the cells that have tips. A station is a length along a cell's outline.

    Stations count from the cell's index, in units of its perimeter, and may run on into a second lap.
    """

    mesh: Mesh
    is_tip: np.ndarray  # (corners,)

    @cached_property
    def tips(self) -> np.ndarray:
        """(flanks,) the corner at which each starts."""
        return np.flatnonzero(self.is_tip)

    @cached_property
    def cells(self) -> np.ndarray:
        return self.mesh.corner_cells[self.tips]

    @cached_property
    def counts(self) -> np.ndarray:
        """(cells,) the number of flanks."""
        return np.bincount(self.cells, minlength=self.mesh.cell_count)

    @cached_property
    def following(self) -> np.ndarray:
        """(flanks,) the next flank of the same cell."""
        return next_corners(offsets_of(self.counts[self.counts > 0]))

    @cached_property
    def preceding(self) -> np.ndarray:
        before = np.empty_like(self.following)
        before[self.following] = np.arange(len(before))
        return before

    def middles(self) -> tuple[np.ndarray, np.ndarray]:
        """(flanks,) twice: the corner nearest each flank's middle, and the edge to halve for a nearer one.

        That edge is -1 where the corner is near enough.
        """
        start, span = self._stretch(self.tips, self.tips[self.following])
        sides, share = self._locate(self.cells, start + span / 2)
        nearest = np.where(share <= 0.5, sides, next_corners(self.mesh.offsets)[sides])
        miss = np.minimum(share, 1 - share) * (self._stations[sides + 1] - self._stations[sides])
        return nearest, np.where(miss > _OFF_CENTRE * span, self.mesh.corner_edges[sides], -1)

    def bulges(self, first: np.ndarray, last: np.ndarray, s: np.ndarray) -> np.ndarray:
        """(stretches, points, 2): how the outline between two corners leaves its chord, at each s."""
        mesh = self.mesh
        start, span = self._stretch(first, last)
        stations = start[:, None] + span[:, None] * (s + 1) / 2
        sides, share = self._locate(mesh.corner_cells[first, None], stations)
        origins = mesh.points[mesh.corners[first], None]
        series = mesh.edge_series(mesh.corner_edges[sides], origins)
        points = edge_shape.positions(series, ((2 * share - 1) * mesh.corner_signs[sides])[..., None])
        return points[:, :, 0] - (mesh.points[mesh.corners[last], None] - origins) * (s[:, None] + 1) / 2

    @cached_property
    def _stations(self) -> np.ndarray:
        """(corners + 1,) rising by one over each cell, so that tiny cells keep their digits."""
        mesh = self.mesh
        shares = mesh.edge_lengths[mesh.corner_edges] / mesh.perimeters[mesh.corner_cells]
        sums = np.cumsum(shares) - shares
        stations = sums - sums[mesh.offsets[mesh.corner_cells]] + mesh.corner_cells
        return np.append(stations, mesh.cell_count)

    def _stretch(self, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._stations[first], self._stations[last] - self._stations[first] + (last <= first)

    def _locate(self, cells: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The side that holds each station, and how far along it (0 to 1)."""
        stations = stations - (stations >= cells + 1)
        sides = np.searchsorted(self._stations, stations, side="right") - 1
        return sides, (stations - self._stations[sides]) / (self._stations[sides + 1] - self._stations[sides])
