"""The hybridized cell: its tractions as a function of the displacement trace lambda.

Minimising a_h(sigma, sigma) / 2 - <t, lambda> over tractions that balance the body force gives

    t = particular + W (W^T lambda - offset),    so that K_E = W W^T.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hrvem_cli.vem.batched import invert_lower, orthonormalizer, transposed
from hrvem_cli.vem.cells import Cells
from hrvem_cli.vem.projection import Interior, Physics, StressProjection, pair


@dataclass(frozen=True, eq=False)
class CellOperator:
    """The last mode alone changes the cell's mean pressure; its stiffness grows with the bulk modulus."""

    modes: np.ndarray  # (cells, tractions, tractions - 3): W, in equilibrium and orthonormal in a_h
    offset: np.ndarray  # (cells, tractions - 3)
    particular: np.ndarray  # (cells, tractions)
    unit_pressure: np.ndarray  # (cells,): the mean pressure, as tension, of the last mode


def cell_operator(cells: Cells, physics: Physics, interior: Interior) -> CellOperator:
    projection = StressProjection(cells, physics, interior)
    tractions = _balanced_tractions(projection, interior)
    projected = projection.project(tractions)
    rows = np.concatenate([projected, projection.stabilization(tractions, projected)], axis=1)
    basis = orthonormalizer(rows[..., :-1])
    modes = tractions[..., :-1] @ basis
    offset = transposed(basis) @ (transposed(rows[..., :-1]) @ rows[..., -1:])
    if interior.thermal is not None:
        offset += transposed(modes) @ (projection.traces @ interior.thermal.displacement)
    return CellOperator(modes, offset[..., 0], tractions[..., -1].copy(), basis[:, -1, -1].copy())


def _balanced_tractions(projection: StressProjection, interior: Interior) -> np.ndarray:
    """(cells, tractions, tractions - 2): the self-balanced ones with no mean pressure; the unit pressure;
    and one with no mean pressure that balances the body force."""
    motions = interior.frame.rigid_motions(dilation=True)
    traces = projection.trace(motions)
    # In these units the Euclidean norm is the boundary's L2 norm, however short a side is.
    scale = np.sqrt(projection.half_lengths).repeat(traces.shape[1] // projection.half_lengths.shape[1], 1)
    orthogonal, upper = np.linalg.qr(traces * scale[..., None], mode="complete")
    orthogonal *= scale[..., None]
    particular = orthogonal[..., :4] @ (
        invert_lower(transposed(upper[:, :4])) @ -pair(motions, interior.load_moments)
    )
    return np.concatenate([orthogonal[..., 4:], projection.unit_pressure, particular], axis=2)
