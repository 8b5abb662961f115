"""What can be wrong with a mesh, and how it is told."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_MOST_FAULTS = 20  # of one kind


@dataclass(frozen=True)
class Fault:
    cause: str  # completes a sentence whose subject is the cells
    cells: tuple[int, ...]
    position: tuple[float, float]

    def __str__(self) -> str:
        subject = ("cell " if len(self.cells) == 1 else "cells ") + " and ".join(map(str, self.cells))
        return f"{subject} {self.cause} at ({self.position[0]:.10g}, {self.position[1]:.10g})"


def list_faults(cause: str, cells: np.ndarray, positions: np.ndarray) -> list[Fault]:
    """The first few distinct faults, from cells (faults, 1 or 2) and positions (faults, 2)."""
    if not len(cells):
        return []
    distinct, first = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    rows = zip(
        distinct[:_MOST_FAULTS].tolist(), (positions[first[:_MOST_FAULTS]] + 0.0).tolist(), strict=True
    )
    return [Fault(cause, tuple(ids), (x, y)) for ids, (x, y) in rows]
