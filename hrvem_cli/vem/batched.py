"""Dense linear algebra on stacks of small matrices."""

from __future__ import annotations

import numpy as np

_WELL_CONDITIONED = 1e4  # one Cholesky factorization loses about this many units of round-off
_SHIFT = 1e-12


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def orthonormalizer(columns: np.ndarray, weights: np.ndarray | None = None, passes: int = 4) -> np.ndarray:
    """The upper triangular X for which `columns @ X` is orthonormal: X X^T is the inverse Gram matrix.

    Cholesky QR, repeated on the matrices that need it. It loses digits as the columns' condition number,
    where one factorization of the Gram matrix loses its square, and it ignores the scale of each column.
    """
    weighted = columns.copy() if weights is None else columns * weights[..., None]
    gram = transposed(columns) @ weighted
    diagonal = np.einsum("cii->ci", gram)
    shifted = False
    try:
        lower = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        diagonal *= 1 + _SHIFT
        lower, shifted = np.linalg.cholesky(gram), True
    upper = transposed(invert_lower(lower))
    condition = np.einsum("cij,cij->ci", upper, upper) * diagonal
    again = np.flatnonzero((condition.max(axis=1) > _WELL_CONDITIONED) | shifted)
    if len(again) and passes > 1:
        first = upper[again]
        rest = orthonormalizer(
            columns[again] @ first, None if weights is None else weights[again], passes - 1
        )
        upper[again] = first @ rest
    return upper


def invert_lower(lower: np.ndarray) -> np.ndarray:
    """Forward substitution along the stack: several times faster than a LAPACK call for each matrix."""
    entries = np.ascontiguousarray(lower.transpose(1, 2, 0))
    inverse = np.zeros_like(entries)
    for row in range(len(entries)):
        pivot = inverse[row, row] = 1 / entries[row, row]
        np.einsum("jc,jkc->kc", entries[row, :row] * -pivot, inverse[:row, :row], out=inverse[row, :row])
    return np.ascontiguousarray(inverse.transpose(2, 0, 1))
