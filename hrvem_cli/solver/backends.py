"""Sparse direct solvers for a symmetric positive definite matrix, given by its lower triangle."""

from __future__ import annotations

import importlib.util
from typing import Any, Protocol

import numpy as np
from scipy import sparse

# Nested dissection takes longer to find than minimum fill; past this many entries it repays that.
_DISSECT_FROM = 25_000_000


class Factor(Protocol):
    name: str

    def analyse(self) -> None:
        """Work that needs the pattern alone, and so may run while the values are computed."""

    def factor(self) -> None:
        """Raises RuntimeError or ImportError if this solver cannot."""

    def solve(self, right: np.ndarray) -> np.ndarray: ...


def local_factors(matrix: sparse.csc_matrix, threads: int) -> list[Factor]:
    if importlib.util.find_spec("rslab") is None:
        return [SuperLu(matrix)]
    return [Rslab(matrix, threads), SuperLu(matrix)]


class Rslab:
    name = "rslab"

    def __init__(self, matrix: sparse.csc_matrix, threads: int) -> None:
        self._matrix, self._threads = matrix, threads
        self._symbolic: Any = None

    def analyse(self) -> None:
        import rslab

        ordering = "metis" if self._matrix.nnz > _DISSECT_FROM else "amf"
        self._symbolic = rslab.analyze(self._matrix, path="ldlt", ordering=ordering, threads=self._threads)

    def factor(self) -> None:
        if self._symbolic is None:
            self.analyse()
        self._factor = self._symbolic.factor(self._matrix.data)

    def solve(self, right: np.ndarray) -> np.ndarray:
        return self._factor.solve(right)


class SuperLu:
    name = "SuperLU"

    def __init__(self, matrix: sparse.csc_matrix) -> None:
        self._matrix = matrix

    def analyse(self) -> None:
        """SuperLU orders as it factors."""

    def factor(self) -> None:
        from scipy.sparse.linalg import splu

        whole = sparse.csc_matrix(self._matrix + sparse.tril(self._matrix, -1).T)
        self._factor = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(self, right: np.ndarray) -> np.ndarray:
        return self._factor.solve(right)
