"""The lower triangle of the global matrix, built from the graph of edges in compressed columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hrvem_cli.solver.supports import Supports


class BlockMatrix:
    """One dense block for each pair of edges that share an element.

    Every contribution has its own slot, so that threads never add to one number and sums have a fixed order.
    """

    def __init__(self, edge_count: int, size: int, batches: Sequence[np.ndarray]) -> None:
        """Each batch lists the edges of its elements: (elements, edges)."""
        self._batches, self._size, self._edge_count = batches, size, edge_count
        pairs = [
            (edges[:, a], edges[:, b]) for edges in batches for a, b in [np.triu_indices(edges.shape[1])]
        ]
        keys = [(np.minimum(a, b) * edge_count + np.maximum(a, b)).ravel() for a, b in pairs]
        self._starts = np.cumsum([0, *map(len, keys)])
        flat = np.concatenate([np.zeros(0, np.int64), *keys])
        order = np.argsort(flat, kind="stable")
        new = np.diff(flat[order], prepend=-1) > 0
        self._columns, self._rows = np.divmod(flat[order[new]], edge_count)
        count = len(self._rows)
        # The first contribution to a block goes in place; the others wait behind the last block.
        block = np.cumsum(new) - 1
        self._slots = np.empty(len(flat), np.int64)
        self._slots[order] = np.where(new, block, count + np.cumsum(~new) - 1)
        self._targets = block[~new]
        self._blocks = np.zeros((len(flat), size, size))  # [column, row] within each

    def place(self, batch: int, matrices: np.ndarray) -> None:
        """Store the element matrices (elements, edges * size, edges * size) of one batch."""
        edges = self._batches[batch]
        count, sides = edges.shape
        a, b = np.triu_indices(sides)
        swap = edges[:, a] > edges[:, b]
        blocks = matrices.reshape(count, sides, self._size, sides, self._size)
        slots = self._slots[self._starts[batch] : self._starts[batch + 1]].reshape(count, len(a))
        self._blocks[slots] = blocks[np.arange(count)[:, None], np.where(swap, b, a), :, np.where(swap, a, b)]

    def finish(self, supports: Supports) -> sparse.csc_matrix:
        """Sum the contributions, and replace the held unknowns' equations by ones of the same size."""
        blocks, waiting = np.split(self._blocks, [len(self._rows)])
        turn = np.arange(len(waiting)) - np.searchsorted(self._targets, self._targets)
        for each in range(turn.max(initial=-1) + 1):
            blocks[self._targets[turn == each]] += waiting[turn == each]

        held = np.full(self._edge_count, -1)
        held[supports.edges] = np.arange(len(supports.edges))
        columns, rows = held[self._columns], held[self._rows]
        diagonal = np.flatnonzero((columns >= 0) & (columns == rows))
        scale = np.einsum("bii->b", blocks[diagonal]) / self._size
        blocks[columns >= 0] = supports.free[columns[columns >= 0]] @ blocks[columns >= 0]
        blocks[rows >= 0] = blocks[rows >= 0] @ supports.free[rows[rows >= 0]]
        blocks[diagonal] += scale[:, None, None] * (np.eye(self._size) - supports.free[rows[diagonal]])

        shape = (self._edge_count * self._size,) * 2
        starts = np.searchsorted(self._columns, np.arange(self._edge_count + 1))
        whole = sparse.bsr_matrix((blocks, self._rows, starts), shape).tocsr()
        del self._blocks, blocks, waiting
        # Each column begins with its diagonal block, of which the part above the diagonal goes.
        above = np.tile(np.arange(self._size), self._edge_count) * (np.diff(whole.indptr) > 0)
        keep = np.ones(whole.nnz, bool)
        for row in range(self._size - 1):
            keep[whole.indptr[:-1][above > row] + row] = False
        starts = whole.indptr - np.append(0, np.cumsum(above)).astype(whole.indptr.dtype)
        matrix = sparse.csc_matrix((whole.data[keep], whole.indices[keep], starts), shape)
        matrix.has_canonical_format = True
        return matrix
