"""Random points in the unit square that leave neither clusters nor gaps.

Both bounds hold by construction, so the quality of a mesh on them does not decay as it grows.
"""

from __future__ import annotations

import numpy as np

_PIXELS = 7  # raster cells along one mean spacing
_RADIUS = 5.6  # least distance between points, in pixels: gives about one point a squared spacing
_MARGIN = 4  # pixels left empty along the boundary, so that no angle opposite to it is obtuse


def scattered_points(n: int, random: np.random.Generator) -> np.ndarray:
    """The boundary's 4 n points, then the inner ones, about 1 / n apart."""
    steps = np.arange(n) + random.uniform(-0.07, 0.07, (4, n))
    steps[:, 0] = 0
    t, zero, one = steps / n, np.zeros(n), np.ones(n)
    x, y = np.concatenate([t[0], one, 1 - t[2], zero]), np.concatenate([zero, t[1], one, 1 - t[3]])
    boundary = np.column_stack([x, y])
    pixels = _throw_darts(n * _PIXELS, np.rint(boundary * n * _PIXELS).astype(np.int64), random)
    inner = (pixels + random.uniform(-0.3, 0.3, pixels.shape)) / (n * _PIXELS)
    return np.vstack([boundary, inner])


def _throw_darts(size: int, taken: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A maximal Poisson-disc sample (points, 2) of a raster, around the pixels already `taken`."""
    reach = int(_RADIUS)
    width = size + 1 + 2 * reach
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    disc = (rows * width + columns)[np.hypot(rows, columns) < _RADIUS]
    free = np.zeros(width * width, bool)
    inside = slice(reach + _MARGIN + 1, width - reach - _MARGIN - 1)
    free.reshape(width, width)[inside, inside] = True
    _cover(free, (taken[:, 1] + reach) * width + taken[:, 0] + reach, disc)
    rank = np.zeros(width * width, np.int32)
    hits = [np.zeros(0, np.int64)]
    remaining = np.flatnonzero(free)
    share = 1 / len(disc)
    while len(remaining):
        darts = random.choice(remaining, 1 + int(share * (len(remaining) - 1)), replace=False)
        rank[darts] = np.arange(1, len(darts) + 1)
        highest = rank[darts]
        for step in disc:
            np.maximum(highest, rank[darts + step], out=highest)
        hits.append(darts[highest == rank[darts]])
        rank[darts] = 0
        _cover(free, hits[-1], disc)
        remaining = remaining[free[remaining]]
        share = min(1.0, 2 * share)
    row, column = np.divmod(np.sort(np.concatenate(hits)), width)
    return np.column_stack([column, row]) - reach


def _cover(free: np.ndarray, centres: np.ndarray, disc: np.ndarray) -> None:
    for step in disc:
        free[centres + step] = False
