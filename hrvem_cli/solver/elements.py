"""What acts on the displacement trace: elastic modes, and ties too stiff to be factored as they are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hrvem_cli.vem.batched import times, transposed
from hrvem_cli.vem.operators import CellOperator

# A tie enters the matrix at most this many times stiffer than the rest of its cell. More would cost
# digits, less would cost iterations.
PENALTY = 1e3


@dataclass(eq=False)
class Elements:
    """Cells or springs, which need the forces particular + modes @ amplitudes on their edges."""

    edges: np.ndarray  # (elements, edges)
    modes: np.ndarray  # (elements, or one for all; forces; modes)
    offset: np.ndarray | float = 0.0
    particular: np.ndarray | float = 0.0
    floating: bool = False  # a translation does not strain them

    def reset(self) -> None:
        self.amplitudes = np.zeros((len(self.edges), self.modes.shape[2])) - self.offset

    def displace(self, step: np.ndarray) -> np.ndarray:
        """Follow a change (all edges, unknowns) of the trace, and give the forces after it."""
        local = step[self.edges]
        if self.floating:
            local[:, :, :2] -= local[:, :1, :2].copy()  # its round-off would count as strain
        self.amplitudes += times(transposed(self.modes), local.reshape(len(local), -1, 1))[..., 0]
        return self.forces()

    def forces(self) -> np.ndarray:
        """(elements, edges, unknowns)."""
        forces = times(self.modes, self.amplitudes[..., None])[..., 0] + self.particular
        return forces.reshape(*self.edges.shape, -1)


class TieBatch(NamedTuple):
    """row . trace - compliance * force = target, for a cell's mean pressure or a point's reaction."""

    edges: np.ndarray  # (ties, edges)
    rows: np.ndarray  # (ties, edges * unknowns)
    compliance: np.ndarray
    target: np.ndarray
    penalty: np.ndarray  # the stiffness that stands for it in the matrix
    cells: np.ndarray  # the cell whose pressure it is, or -1
    volume_change: np.ndarray  # thermal, of that cell


class Ties:
    """Batches end to end, with their rows as one sparse matrix."""

    def __init__(self, batches: Sequence[TieBatch], shape: tuple[int, int]) -> None:
        def joined(arrays: Sequence[np.ndarray], kind: type = float) -> np.ndarray:
            return np.concatenate([np.zeros(0, kind), *(array.ravel() for array in arrays)])

        self.compliance, self.target, self.penalty, self.volume_change = (
            joined([getattr(batch, name) for batch in batches])
            for name in ("compliance", "target", "penalty", "volume_change")
        )
        self.cells = joined([batch.cells for batch in batches], int)
        widths = joined([np.full(len(batch.rows), batch.rows.shape[1]) for batch in batches], int)
        columns = joined([batch.edges[..., None] * shape[1] + np.arange(shape[1]) for batch in batches], int)
        entries = (joined([batch.rows for batch in batches]), columns, np.cumsum(np.append(0, widths)))
        self.rows = sparse.csr_matrix(entries, (len(widths), shape[0] * shape[1]))
        self.sizes = np.sqrt(joined([(batch.rows**2).sum(axis=1) for batch in batches]))
        self._shape = shape

    def __len__(self) -> int:
        return len(self.cells)

    def measure(self, trace: np.ndarray) -> np.ndarray:
        return self.rows @ trace.ravel()

    def spread(self, forces: np.ndarray) -> np.ndarray:
        """The ties' forces on the edges, (all edges, unknowns)."""
        return (self.rows.T @ forces).reshape(self._shape)


def split_cells(
    operator: CellOperator, cells: np.ndarray, edges: np.ndarray, volume_change: np.ndarray
) -> tuple[Elements, TieBatch, np.ndarray]:
    """The elastic modes of cells, the pressure modes that are too stiff, and the matrices for both."""
    modes, offset, unit = operator.modes, operator.offset, operator.unit_pressure
    squares = np.einsum("cfm,cfm->cm", modes, modes)
    limit = PENALTY * squares[:, :-1].sum(axis=1)
    too_stiff = squares[:, -1] > 2 * limit
    softening = np.where(too_stiff, limit / squares[:, -1], 1)
    stiff = np.flatnonzero(np.broadcast_to(too_stiff, len(cells)))
    shapes = stiff % len(modes)
    unit = unit[shapes]
    ties = TieBatch(
        edges[stiff],
        modes[shapes, :, -1] / unit[:, None],
        1 / unit**2,
        offset[stiff, -1] / unit,
        softening[shapes] * unit**2,
        cells[stiff],
        volume_change[stiff],
    )
    modes[..., -1] *= np.sqrt(softening)[:, None]
    matrices = stiffness(modes)
    modes[too_stiff, :, -1] = offset[stiff, -1] = 0
    return Elements(edges, modes, offset, operator.particular, floating=True), ties, matrices


def stiffness(modes: np.ndarray) -> np.ndarray:
    # The copy steers NumPy from its symmetric product, which is slower on small matrices.
    return modes @ transposed(modes).copy()


def add_on_edges(totals: np.ndarray, edges: np.ndarray, forces: np.ndarray) -> None:
    """Add the elements' forces to `totals` (all edges, unknowns). NumPy does this fast in one dimension."""
    unknowns = edges[..., None] * totals.shape[1] + np.arange(totals.shape[1])
    np.add.at(totals.reshape(-1), unknowns.ravel(), forces.ravel())
