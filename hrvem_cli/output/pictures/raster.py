"""Which polygon each pixel's centre lies in. The cost follows the pixels, whatever the mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hrvem_cli.mesh.ragged import expand


@dataclass(frozen=True, eq=False)
class Raster:
    """The covered pixels of an image."""

    shape: tuple[int, int]  # rows from the bottom, columns
    pixels: np.ndarray  # (covered,) flat indices
    owners: np.ndarray  # (covered,) the polygon of each
    points: np.ndarray  # (covered, 2) their centres


def rasterize(
    start: np.ndarray, end: np.ndarray, polygons: np.ndarray, window: np.ndarray, shape: tuple[int, int]
) -> Raster:
    """Of closed polygons given as segments (segments, 2), in a window [[left, bottom], [right, top]]."""
    step = (window[1] - window[0]) / shape[::-1]
    a, b = (start - window[0]) / step - 0.5, (end - window[0]) / step - 0.5
    # Upwards, so that the two cells of an edge find the very same crossings.
    down = (a[:, 1] > b[:, 1])[:, None]
    a, b = np.where(down, b, a), np.where(down, a, b)
    first, last = (np.ceil(each[:, 1]).clip(0, shape[0]).astype(np.int64) for each in (a, b))
    segments, offsets = expand(last - first)
    a, b, rows, owners = a[segments], b[segments], first[segments] + offsets, polygons[segments]
    crossings = a[:, 0] + (rows - a[:, 1]) * (b[:, 0] - a[:, 0]) / (b[:, 1] - a[:, 1])
    columns = np.ceil(crossings).clip(0, shape[1]).astype(np.int64)
    # Along one row of one polygon, crossings enter and leave in turn.
    order = np.argsort((owners * shape[0] + rows) * (shape[1] + 1) + columns)
    enter, leave = order[::2], order[1::2]
    spans, offsets = expand(columns[leave] - columns[enter])
    enter = enter[spans]
    rows, columns = rows[enter], columns[enter] + offsets
    points = window[0] + (np.stack([columns, rows], axis=1) + 0.5) * step
    return Raster(shape, rows * shape[1] + columns, owners[enter], points)
