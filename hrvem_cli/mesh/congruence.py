"""Cells that are translations of each other, as structured and refined meshes have many of."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.polygons import Mesh

_RESOLUTION = 2.0**-38  # of a cell's width: some hundred round-offs of the coordinates on a fine mesh


def translates(mesh: Mesh, cells: np.ndarray, corners: np.ndarray, least: int) -> list[np.ndarray]:
    """Sets of at least `least` straight cells with the same sides, running the same way along their edges.

    `corners` is (cells, sides), and each set is sorted positions in `cells`.
    """
    if len(cells) < least:
        return []
    vertices = mesh.points[mesh.corners[corners]]
    _, exponents = np.frexp(0.7 * mesh.areas[cells] / mesh.perimeters[cells])
    sides = (vertices[:, 1:] - vertices[:, :1]).reshape(len(cells), -1)
    steps = np.rint(np.ldexp(sides, -exponents[:, None]) / _RESOLUTION)
    keys = np.column_stack([steps, exponents, mesh.corner_signs[corners]])
    # Equal keys become neighbours when sorted by any mix of their entries; they are compared whole after.
    order = np.argsort((keys * np.sqrt(np.arange(keys.shape[1]) + np.pi)).sum(axis=1), kind="stable")
    starts = np.flatnonzero(np.r_[True, np.diff(keys[order], axis=0).any(axis=1), True])
    large = np.flatnonzero(np.diff(starts) >= least)
    return [order[starts[index] : starts[index + 1]] for index in large]
