"""Index arithmetic for rows of unequal length."""

from __future__ import annotations

import numpy as np


def offsets_of(counts: np.ndarray) -> np.ndarray:
    """(rows + 1,) where each row starts, and where the last one ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(counts)])


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of rows with these lengths: its row, and its place in the row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def least_in_rows(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The index of the first least value of each row that occurs, in the order of the rows."""
    order = np.lexsort((values, rows))
    return order[np.diff(rows[order], prepend=-1) != 0]


def sum_by(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sums (count, ...) of the rows of `values` that share a label."""
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    sums = [np.bincount(labels, column, count) for column in flat.T]
    return np.stack(sums, axis=1).reshape(count, *values.shape[1:]).astype(float)


def spans(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges start, ..., start + count - 1, one after another."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
