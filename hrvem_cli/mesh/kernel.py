"""The largest ball in the kernel of a polygon, which is the set of points that see all of it."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.outline import dot, unit

_ROUND_OFF = 1e-14
_LEAST_PIVOT = 1e-12
# Three far walls hold the first ball.
_WALLS = np.array([[np.cos(angle), np.sin(angle), 1.0] for angle in 0.3 + np.arange(3) * 2 * np.pi / 3])


def kernel_radii(rings: np.ndarray) -> np.ndarray:
    """(cells,) for counter-clockwise polygons (cells, n, 2) about the origin; 0 for an empty kernel.

    The centre x and radius r solve a linear programme: the greatest r with n . x + r <= d for each side.
    The dual simplex method runs on all cells at once; a basis is three sides that the ball touches.
    """
    normals = unit(np.roll(rings, -1, axis=1) - rings)[..., ::-1] * [1, -1]
    rows = np.concatenate([normals, np.ones((*normals.shape[:2], 1))], axis=-1)  # (cells, n, 3)
    limits = dot(normals, rings)
    basis = np.tile(_WALLS, (len(rings), 1, 1))
    basis_limits = np.repeat(4 * np.abs(rings).max(axis=(1, 2))[:, None], 3, axis=1)
    radii = np.zeros(len(rings))
    cells = np.arange(len(rings))
    for _ in range(50 + 2 * rings.shape[1]):
        inverse = np.linalg.inv(basis)
        balls = np.linalg.solve(basis, basis_limits[..., None])  # (cells, 3, 1): x, y, r
        excess = (rows @ balls)[..., 0] - limits
        entering, worst = excess.argmax(axis=1), excess.max(axis=1)
        radii[cells] = np.maximum(radii[cells], balls[:, 2, 0] - worst)  # this smaller ball does fit
        going = (worst > _ROUND_OFF * (1 + np.abs(balls).max(axis=(1, 2)))) & (balls[:, 2, 0] > 0)
        if not going.any():
            break
        cells, rows, limits, entering = cells[going], rows[going], limits[going], entering[going]
        basis, basis_limits, inverse = basis[going], basis_limits[going], inverse[going]
        each = np.arange(len(cells))
        pivots = (rows[each, entering, None] @ inverse)[:, 0]
        # Sides in line but for round-off make a basis nearly singular, and its pivots noisy.
        least = _LEAST_PIVOT * np.abs(inverse).max(axis=1)
        ratios = np.where(pivots > least, inverse[:, 2] / np.maximum(pivots, least), np.inf)
        ratios[np.isinf(ratios).all(axis=1, keepdims=True) & (pivots >= 0.3)] = 0  # they sum to one
        leaving = ratios.argmin(axis=1)
        basis[each, leaving], basis_limits[each, leaving] = rows[each, entering], limits[each, entering]
    return np.where(radii > _ROUND_OFF, radii, 0)
