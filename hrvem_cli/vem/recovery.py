"""From a cell's tractions and trace to its polynomial fields: Pi sigma_h, u_h and u*."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hrvem_cli.vem.batched import times, transposed
from hrvem_cli.vem.cells import Cells
from hrvem_cli.vem.projection import Interior, Physics, StressProjection, pair


class CellFields(NamedTuple):
    """One row a cell. Polynomials are (cells, monomials, components), in the cell's frame."""

    angles: np.ndarray  # of the frame
    extents: np.ndarray
    elastic_strain: np.ndarray  # Pi sigma_h is the stiffness times this
    displacement: np.ndarray  # u_h, of degree k
    displacement_post: np.ndarray  # u*, of degree k + 1
    load: np.ndarray  # P_k f = -div sigma_h
    areas: np.ndarray  # inside the curves of degree k + 1
    momentum: np.ndarray  # (cells, 3): u* against the translations and the rotation about the centre
    energy: np.ndarray  # a_h(sigma_h, sigma_h)
    mismatch: np.ndarray  # kappa d times the boundary integral of |P_k (sigma_h - Pi sigma_h) n|^2
    oscillation: np.ndarray  # kappa d^2 times the integral of |f - P_k f|^2; d^2 = 4 h_E area / perimeter


def recover(
    cells: Cells, physics: Physics, interior: Interior, tractions: np.ndarray, trace: np.ndarray
) -> CellFields:
    """`tractions` and `trace` are (cells, tractions, 1)."""
    projection = StressProjection(cells, physics, interior)
    projected = projection.project(tractions, loaded=True)
    rows = projection.stabilization(tractions, projected, loaded=True)
    energy = (projected**2).sum(axis=(1, 2)) + (rows**2).sum(axis=(1, 2))
    field = times(interior.energy_basis, projected)
    strain = _combine(projection.strains, field)
    if (thermal := interior.thermal) is not None:
        strain += thermal.strain[..., 0]
        energy += 2 * (field * thermal.work[:, :-1]).sum(axis=(1, 2)) + thermal.work[:, -1, 0]
        field = field + thermal.displacement

    # Testing the first equation with every stress of the cell gives u_h = P_k(p + correction + rigid),
    # where the rigid motion is what the trace leaves over.
    edge_part, correction = projection.stabilization_gradient(rows)
    motions = interior.frame.rigid_motions()
    traces = projection.trace(motions)
    leftover = trace - edge_part - times(projection.traces, field + correction)
    rigid = _solve(transposed(traces) @ traces.copy(), times(transposed(traces), leftover))
    post = _combine(projection.displacements, field)
    post[:, :3] += _combine(motions, rigid)
    difference = _combine(projection.displacements, correction)
    displacement = interior.orthonormal @ (interior.moments @ (post + difference))

    # u* differs from p by the rigid motion that makes u* - u_h orthogonal to rigid motions.
    linear_moments = transposed(interior.moments[..., :3]) @ interior.moments
    flat = motions.reshape(len(motions), 3, 6)
    mass = transposed(motions.reshape(-1, 6, 3)) @ (linear_moments[..., :3] @ flat).reshape(-1, 6, 3)
    post[:, :3] += _combine(motions, _solve(mass, pair(motions, linear_moments @ difference)))

    # Only the modes that a traction has: with a varying C, Pi sigma_h n may rightly have higher ones.
    by_side = (edge_part**2).reshape(len(rows), cells.signs.shape[1], -1).sum(
        axis=2
    ) * projection.half_lengths
    mismatch = by_side.sum(axis=1) / ((physics.stabilization * cells.diameters) ** 2 * projection.kappa)
    areas = linear_moments[:, 0, 0]
    # How deep a wrong traction or load reaches: between the cell's width and its diameter.
    depth = np.sqrt(cells.diameters * 2 * areas / projection.half_lengths.sum(axis=1))

    return CellFields(
        interior.frame.angles,
        interior.frame.extents,
        strain,
        displacement,
        post,
        interior.orthonormal @ interior.load,
        areas,
        pair(motions, linear_moments @ post)[..., 0],
        energy,
        depth * mismatch,
        projection.kappa * depth**2 * interior.oscillation,
    )


def _combine(fields: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The sum of fields (cells, monomials, components, fields) with coefficients (cells, fields, 1)."""
    flat = fields.reshape(len(fields), -1, fields.shape[-1])
    return times(flat, coefficients).reshape(-1, *fields.shape[1:3])


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    return times(np.linalg.inv(matrices), right)
