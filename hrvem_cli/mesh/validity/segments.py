"""Which of many segments meet, in n log n time however unevenly they are spread."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.outline import Outline, dot, length, unit

_BRANCHES = 4
_PAIRS_AT_ONCE = 1 << 16


def boxes_of(start: np.ndarray, end: np.ndarray, margin: np.ndarray | float = 0.0) -> np.ndarray:
    """(4, segments): the least x and y, then the greatest."""
    return np.vstack([np.minimum(start, end).T - margin, np.maximum(start, end).T + margin])


def meeting_boxes(queries: np.ndarray, boxes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of the pairs (query, box) that intersect."""
    order = _z_order(boxes[0], boxes[1])
    levels = [boxes[:, order]]
    while levels[-1].shape[1] > _BRANCHES:
        starts = np.arange(0, levels[-1].shape[1], _BRANCHES)
        low = np.minimum.reduceat(levels[-1][:2], starts, axis=1)
        levels.append(np.vstack([low, np.maximum.reduceat(levels[-1][2:], starts, axis=1)]))
    pending = [(len(levels) - 1, np.arange(queries.shape[1]), np.zeros(queries.shape[1], np.int64))]
    while pending:
        depth, query, parent = pending.pop()
        if len(query) > _PAIRS_AT_ONCE:
            pending.append((depth, query[_PAIRS_AT_ONCE:], parent[_PAIRS_AT_ONCE:]))
            query, parent = query[:_PAIRS_AT_ONCE], parent[:_PAIRS_AT_ONCE]
        child = parent * _BRANCHES + np.arange(_BRANCHES)[:, None]
        mine, theirs = queries.take(query, axis=1), levels[depth].take(child, axis=1, mode="clip")
        meet = (
            (mine[0] <= theirs[2]) & (mine[1] <= theirs[3]) & (mine[2] >= theirs[0]) & (mine[3] >= theirs[1])
        )
        branch, pair = np.nonzero(meet & (child < levels[depth].shape[1]))
        if depth:
            pending.append((depth - 1, query[pair], child[branch, pair]))
        else:
            yield query[pair], order[child[branch, pair]]


def crossings(
    lines: Outline, i: np.ndarray, j: np.ndarray, slack: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs of segments pass through each other by more than `slack`, and the points where."""
    straddle = np.ones(len(i), bool)
    for base, other in ((i, j), (j, i)):
        along = unit(lines.end[base] - lines.start[base])
        first = cross(along, lines.start[other] - lines.start[base])
        last = cross(along, lines.end[other] - lines.start[base])
        straddle &= (np.minimum(first, last) < -slack) & (np.maximum(first, last) > slack)
    found = np.flatnonzero(straddle)
    share = first[found] / (first[found] - last[found])
    return found, lines.start[i[found]] + share[:, None] * (lines.end[i[found]] - lines.start[i[found]])


def nearest_on(lines: Outline, segments: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance from its segment, and how far along it (0 to 1) the nearest place lies."""
    chord, offset = lines.end[segments] - lines.start[segments], points - lines.start[segments]
    squared = dot(chord, chord)
    share = np.clip(dot(offset, chord) / np.where(squared == 0, 1, squared), 0, 1)
    return length(offset - share[:, None] * chord), share


def ray_crossings(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """+1 where a segment crosses the positive x axis upwards, -1 downwards: sums are winding numbers."""
    direction = (end[:, 1] > 0).astype(np.int8) - (start[:, 1] > 0)
    return np.where(direction * cross(start, end) > 0, direction, 0)


def _z_order(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """An order that keeps near points near. It is made from ranks, so strong grading does no harm."""
    code = np.zeros(len(x), np.int64)
    for axis, values in enumerate((x, y)):
        distinct, ranks = np.unique(values, return_inverse=True)
        ranks = ranks.astype(np.int64) * ((1 << 30) // max(len(distinct), 1))
        for bit in range(30):
            code |= ((ranks >> bit) & 1) << (2 * bit + axis)
    return np.argsort(code, kind="stable")
