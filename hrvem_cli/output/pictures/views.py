"""A window on the mesh, at the size that it has on paper."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hrvem_cli.mesh.outline import Outline, outline
from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.output.pictures.raster import Raster, rasterize
from hrvem_cli.output.pictures.style import DPI, INK

_LARGEST = np.array([6.0, 4.0])  # inches
_CLOSE_UP = 2.6
_MOST_SLENDER = 12  # a body that is more so is stretched
_SMALLEST_OUTLINED_CELL = 0.05  # inches; the edges of smaller cells would hide their colours


@dataclass(frozen=True, eq=False)
class Frame:
    window: np.ndarray  # [[left, bottom], [right, top]]
    size: np.ndarray  # width and height in inches
    note: str = ""

    @classmethod
    def around(cls, points: np.ndarray, margin: float = 0.08) -> Frame:
        """With `margin` inches to spare on every side."""
        low, high = points.min(axis=0), points.max(axis=0)
        extent, stretch, note = high - low, np.ones(2), ""
        if extent.max() > _MOST_SLENDER * extent.min():
            short = int(extent.argmin())
            stretch[short] = max(2, round_number(extent.max() / extent.min() / 6))
            note = f"The {'xy'[short]} axis is stretched {stretch[short]:g} times."
        inches = stretch * (_LARGEST / (extent * stretch)).min()  # to a unit of length
        return cls(
            np.stack([low - margin / inches, high + margin / inches]), extent * inches + 2 * margin, note
        )

    @classmethod
    def close_up(cls, centre: np.ndarray, reach: float, points: np.ndarray) -> Frame:
        """A square about `centre`, moved so that little of it is beyond the bounds of `points`."""
        low, high = points.min(axis=0), points.max(axis=0)
        inset = np.minimum(0.9 * reach, (high - low) / 2)
        centre = np.clip(centre, low + inset, high - inset)
        return cls(np.stack([centre - reach, centre + reach]), np.full(2, _CLOSE_UP))

    @property
    def inches(self) -> np.ndarray:
        """To a unit of length, along x and y."""
        return self.size / (self.window[1] - self.window[0])

    def rasterize(self, start: np.ndarray, end: np.ndarray, polygons: np.ndarray) -> Raster:
        columns, rows = np.round(self.size * DPI).astype(int).tolist()
        return rasterize(start, end, polygons, self.window, (rows, columns))


@dataclass(frozen=True, eq=False)
class View:
    mesh: Mesh
    sides: Outline  # of all cells
    frame: Frame

    @classmethod
    def whole(cls, mesh: Mesh, margin: float = 0.08) -> View:
        sides = outline(mesh, np.arange(len(mesh.corners)))
        return cls(mesh, sides, Frame.around(sides.start, margin))

    def close_up(self, centre: np.ndarray, reach: float) -> View:
        return View(self.mesh, self.sides, Frame.close_up(centre, reach, self.sides.start))

    @cached_property
    def raster(self) -> Raster:
        """Its owners are cells."""
        sides = self.sides
        return self.frame.rasterize(sides.start, sides.end, self.mesh.corner_cells[sides.corners])

    @cached_property
    def _cell_inches(self) -> np.ndarray:
        """(edges,) the size on paper of a cell of each edge."""
        return np.sqrt(self.mesh.areas * self.frame.inches.prod())[self.mesh.edge_cells.max(axis=1)]

    @property
    def large_edges(self) -> np.ndarray:
        """(edges,) true where cells are large enough to be outlined over colours."""
        return self._cell_inches > _SMALLEST_OUTLINED_CELL

    def draw_edges(self, axes: Axes, chosen: np.ndarray, **style: Any) -> Any:
        """`chosen` (edges,) is true for those to draw, along their true curves."""
        mesh, sides, (low, high) = self.mesh, self.sides, self.frame.window
        once = np.zeros(len(mesh.corners), bool)
        once[mesh.edge_corners[chosen].max(axis=1)] = True
        start, end = sides.start[once[sides.corners]], sides.end[once[sides.corners]]
        seen = ((np.maximum(start, end) >= low) & (np.minimum(start, end) <= high)).all(axis=1)
        return draw_paths(axes, np.stack([start[seen], end[seen]], axis=1), **style)

    def draw_mesh(self, axes: Axes) -> None:
        """Every edge, the thinner the smaller its cells are."""
        classes = np.searchsorted([0.03, 0.08], self._cell_inches)
        for index, width in enumerate((0.08, 0.2, 0.35)):
            self.draw_edges(axes, classes == index, color="#56606b", linewidth=width)
        self.draw_edges(axes, self.mesh.on_boundary, color=INK, linewidth=0.8)

    def draw_outlines(self, axes: Axes, materials: np.ndarray | None = None) -> None:
        """Over colours: the boundary, interfaces of `materials` (cells,), and faintly the larger cells."""
        mesh = self.mesh
        self.draw_edges(axes, self.large_edges, color=INK, linewidth=0.25, alpha=0.3)
        strong = mesh.on_boundary
        if materials is not None:
            strong = strong | (np.ptp(materials[mesh.edge_cells], axis=1) > 0)
        self.draw_edges(axes, strong, color=INK, linewidth=0.7)


def draw_paths(axes: Axes, paths: np.ndarray, **style: Any) -> Any:
    """Paths (paths, points, 2) as one broken line, which draws far faster than a collection."""
    broken = np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    return axes.plot(*broken.T, solid_capstyle="round", snap=False, **style)[0]


def round_number(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above a positive value."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(power * max(step for step in (1, 2, 5) if step == 1 or step * power <= value))
