"""The hybridized cell: its tractions as a function of the displacement trace lambda.

Minimising a_h(sigma, sigma) / 2 - <t, lambda> over tractions that balance the body force gives

    t = particular + W (W^T lambda - offset),    so that K_E = W W^T.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hrvem_cli.vem.batched import orthonormalizer, solutions, times, transposed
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

    def energy_rows(tractions: np.ndarray, loaded: bool) -> np.ndarray:
        projected = projection.project(tractions, loaded)
        return np.concatenate([projected, projection.stabilization(tractions, projected, loaded)], axis=1)

    balanced, particular = _balanced_tractions(projection, interior)
    rows = energy_rows(balanced, loaded=False)
    basis = orthonormalizer(rows)
    modes = balanced @ basis
    offset = np.zeros((len(particular), modes.shape[2], 1))
    if physics.body_force is not None or interior.thermal is not None:
        offset = times(
            transposed(basis), times(transposed(rows), energy_rows(particular[..., None], loaded=True))
        )
    if interior.thermal is not None:
        offset += transposed(modes) @ (projection.traces @ interior.thermal.displacement)
    return CellOperator(modes, offset[..., 0], particular, basis[:, -1, -1].copy())


def _balanced_tractions(projection: StressProjection, interior: Interior) -> tuple[np.ndarray, np.ndarray]:
    """The self-balanced tractions with no mean pressure, then the unit pressure; and a traction with no
    mean pressure that balances the body force."""
    motions = interior.frame.rigid_motions(dilation=True)
    traces = projection.trace(motions)
    # In these units the Euclidean norm is the boundary's L2 norm, however short a side is.
    scale = np.sqrt(projection.half_lengths).repeat(traces.shape[1] // projection.half_lengths.shape[1], 1)
    balanced, particular = solutions(
        traces * scale[..., None], -pair(motions, projection.load_moments)[..., 0]
    )
    balanced *= scale[..., None]
    balanced[..., -1] = projection.unit_pressure
    return balanced, np.ascontiguousarray(particular * scale)
