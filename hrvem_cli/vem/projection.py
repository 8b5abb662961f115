"""The projection of a virtual stress onto C eps(P_(k+1)), and the stabilization of what it leaves.

    integral of C eps(p) : eps(q) = boundary integral of t . q + integral of P_k f . q    for every q

A traction on a side is sum_j t_j L_j(s) / |gamma'(s)|, ordered by (side, j, component).
With a thermal strain the projected stress is C (eps(p) - P_k eps_0).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrvem_cli.fields import Field
from hrvem_cli.materials import Material, traction_operator
from hrvem_cli.mesh import edge_shape
from hrvem_cli.vem.bases import Frame, dimension, edge_rule
from hrvem_cli.vem.batched import orthonormalizer, times, transposed
from hrvem_cli.vem.cells import Cells, scaled_normals
from hrvem_cli.vem.quadrature import cell_rule, points_along


@dataclass(frozen=True)
class Physics:
    """What cells of one material need to know."""

    k: int
    stabilization: float
    material: Material
    body_force: Field | None = None
    thermal_strain: Field | None = None

    @cached_property
    def steps(self) -> Field:
        """The moduli and thermal strains that may jump."""
        thermal = () if self.thermal_strain is None else self.thermal_strain.components
        entries = (*sum(self.material.moduli, ()), *thermal)
        return Field(tuple(entry for entry in entries if entry.may_jump), self.material.key)

    @property
    def inset(self) -> float:
        """Scales the points where a cell reads its material, so that a step on a side gives its own value."""
        return 1 - 1e-8 if self.steps.components else 1.0


@dataclass(frozen=True, eq=False)
class Thermal:
    """A field p_0 that takes up the thermal change of volume, so that the rest of p is elastic."""

    displacement: np.ndarray  # (cells, functions, 1): p_0
    strain: np.ndarray  # (cells, monomials, 3, 1): eps(p_0) - P_k eps_0, which has no trace
    work: np.ndarray  # (cells, functions + 1, 1): of its stress on each function, then on itself
    volume_change: np.ndarray  # (cells,)


@dataclass(frozen=True, eq=False)
class Interior:
    """All that comes from integrals over the cells."""

    frame: Frame
    orthonormal: np.ndarray  # (cells, P_k, P_k): monomial coefficients of an orthonormal basis of P_k
    moments: np.ndarray  # (cells, P_k, P_(k+1)): that basis against the monomials
    energy_basis: np.ndarray  # (cells, functions, functions): X, with X X^T the inverse Gram matrix
    load: np.ndarray  # (cells, P_k, 2): P_k f in the orthonormal basis
    oscillation: np.ndarray  # (cells,): the square of the norm of f - P_k f
    thermal: Thermal | None


def integrate_interior(cells: Cells, physics: Physics) -> Interior:
    k, material = physics.k, physics.material
    rule = cell_rule(cells, 2 * k + (2 if material.is_uniform else 4))
    x, y = cells.absolute(rule.x, rule.y)
    frame = Frame.of(rule)
    monomials = frame.monomials(rule.x, rule.y, k + 1)
    low = monomials[..., : dimension(k)]
    orthonormal = orthonormalizer(low, rule.weights)
    values = low @ orthonormal
    project = transposed(values) * rule.weights[:, None]
    moments = project @ monomials

    load, oscillation = np.zeros((len(x), dimension(k), 2)), np.zeros(len(x))
    if physics.body_force is not None:
        force = physics.body_force(x, y)
        load = project @ force
        rest = force - values @ load
        oscillation = np.abs((rule.weights[:, None] @ rest**2).sum(axis=(1, 2)))

    strains = frame.strains(k)
    functions = strains.shape[-1]
    if physics.thermal_strain is not None:
        free_strain = orthonormal @ (project @ physics.thermal_strain(x, y))
        lift = np.zeros((len(x), functions, 1))
        lift[:, -dimension(k) :, 0] = free_strain[..., 2]
        misfit = strains @ lift[:, None] - free_strain[..., None]
        misfit[:, :, 2] = 0
        strains = np.concatenate([strains, misfit], axis=-1)

    # A uniform material needs no quadrature: the orthonormal basis serves as the points, each of weight one.
    samples = moments[..., : dimension(k)] if material.is_uniform else low
    weights = None if material.is_uniform else np.repeat(rule.weights, 3, axis=1)
    root = transposed(np.linalg.cholesky(material.stiffness(x, y)))
    rows = (root @ _at_points(samples, strains)).reshape(len(strains), -1, strains.shape[-1])
    energy_basis = orthonormalizer(rows[..., :functions], weights)

    thermal = None
    if physics.thermal_strain is not None:
        work = transposed(rows) @ (rows[..., -1:] * (1 if weights is None else weights[..., None]))
        volume_change = np.einsum("cp,cp->c", rule.weights, (low @ free_strain)[..., 2])
        thermal = Thermal(lift, misfit, work, volume_change)
    return Interior(frame, orthonormal, moments, energy_basis, load, oscillation, thermal)


class StressProjection:
    """Pi and the stabilization as maps on columns of tractions (cells, tractions, columns).

    A `loaded` column comes alone, and carries the cell's body force and thermal strain.
    """

    def __init__(self, cells: Cells, physics: Physics, interior: Interior) -> None:
        k, material = physics.k, physics.material
        count, sides = cells.signs.shape
        if cells.curve_degree > 1:
            points = points_along(cells.curve_degree, 2 * k + 2)
        else:
            points = k + (1 if material.is_uniform else 3)
        s, weights, self._legendre = edge_rule(points, k)
        self._interior, self._sides = interior, sides
        self.load_moments = transposed(interior.moments) @ interior.load  # (cells, P_(k+1), 2)
        rim = edge_shape.positions(cells.series, s).reshape(count, -1, 2)
        normals = scaled_normals(cells.series, s, cells.signs)
        speed = np.sqrt(normals[..., 0] ** 2 + normals[..., 1] ** 2)
        monomials = interior.frame.monomials(rim[..., 0], rim[..., 1], k + 1)
        to_modes = self._legendre.T * weights

        self.half_lengths = speed @ weights / 2  # (cells, sides)
        self.unit_pressure = edge_shape.along(to_modes, normals).reshape(
            count, -1
        )  # the traction of sigma = I
        # The traces of the monomials, (cells, sides * modes, monomials), and of the basis.
        self._traces = (to_modes @ monomials.reshape(count, sides, points, -1)).reshape(
            count, sides * (k + 1), -1
        )
        self.displacements = interior.frame.displacements(k)
        self.traces = self.trace(self.displacements)  # (cells, tractions, functions)

        self.strains = interior.frame.strains(k)
        stiffness = material.stiffness(*cells.absolute(*np.moveaxis(physics.inset * rim, -1, 0)))
        to_traction = times(traction_operator(normals.reshape(count, -1, 2)), stiffness)
        low = monomials[..., : dimension(k)]
        # C eps(q) n |gamma'| at the points, (cells, points * 2, functions).
        self._tractions = (to_traction @ _at_points(low, self.strains)).reshape(count, sides * points * 2, -1)
        if interior.thermal is not None:
            self._thermal = (to_traction @ _at_points(low, interior.thermal.strain)).reshape(count, -1, 1)

        self.kappa = material.kappa(*cells.centres.T)
        factor = physics.stabilization * self.kappa * cells.diameters
        self._root_weights = np.sqrt(factor[:, None, None] * weights / speed).reshape(count, -1).repeat(2, 1)

    def trace(self, fields: np.ndarray) -> np.ndarray:
        """Edge coefficients (cells, tractions, fields) of polynomials (cells, monomials, 2, fields)."""
        traces = _at_points(self._traces[..., : fields.shape[1]], fields)
        return traces.reshape(len(fields), -1, fields.shape[-1])

    def project(self, tractions: np.ndarray, loaded: bool) -> np.ndarray:
        """Pi in the basis that is orthonormal in energy, (cells, functions, columns)."""
        interior = self._interior
        work = times(transposed(self.traces), tractions)
        if loaded:
            work += pair(self.displacements, self.load_moments)
        if loaded and interior.thermal is not None:
            work -= interior.thermal.work[:, :-1]
        return times(transposed(interior.energy_basis), work)

    def stabilization(self, tractions: np.ndarray, projected: np.ndarray, loaded: bool) -> np.ndarray:
        """Rows whose squares sum to kappa_E h_E times the boundary integral of |(sigma - Pi sigma) n|^2."""
        count, _, columns = tractions.shape
        by_side = tractions.reshape(count, self._sides, -1, 2 * columns)
        values = edge_shape.along(self._legendre, by_side) if loaded else self._legendre @ by_side
        rows = values.reshape(count, -1, columns)
        rows -= times(self._tractions, times(self._interior.energy_basis, projected))
        if loaded and self._interior.thermal is not None:
            rows -= self._thermal
        rows *= self._root_weights[..., None]
        return rows

    def stabilization_gradient(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The adjoint of `stabilization` on one column: as a trace, and as coefficients of a field."""
        weighted = rows * self._root_weights[..., None]
        trace = edge_shape.along(self._legendre.T, weighted.reshape(len(rows), self._sides, -1, 2))
        basis = self._interior.energy_basis
        field = times(basis, times(transposed(basis), times(transposed(self._tractions), weighted)))
        return trace.reshape(len(rows), -1, 1), -field


def pair(fields: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Integrals (cells, fields, 1) of polynomials (cells, monomials, 2, fields) against given moments."""
    count, monomials = fields.shape[:2]
    flat = moments[:, :monomials].reshape(len(moments), -1, 1)
    return times(transposed(fields.reshape(count, 2 * monomials, -1)), flat)


def _at_points(monomials: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """(cells, points, components, fields) from coefficients (cells, monomials, components, fields)."""
    values = monomials @ fields.reshape(*fields.shape[:2], -1)
    return values.reshape(*values.shape[:2], *fields.shape[2:])
