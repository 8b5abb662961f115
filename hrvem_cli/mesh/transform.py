"""A mesh in other units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hrvem_cli.errors import InputError
from hrvem_cli.mesh.polygons import Mesh

_SIZES = (1e-30, 1e30)  # beyond these, high powers of a length leave the range of a double


def scaled(mesh: Mesh, factor: float) -> Mesh:
    """The mesh with every coordinate multiplied by `factor`."""
    if not factor > 0:
        raise InputError("must be positive", key="scale", value=factor)
    size = factor * float(np.abs(mesh.points).max())
    if not _SIZES[0] <= size <= _SIZES[1]:
        cause = f"gives coordinates of size {size:.3g}; they must lie between {_SIZES[0]:g} and {_SIZES[1]:g}"
        raise InputError(cause, key="scale", value=factor)
    return replace(mesh, points=mesh.points * factor, bends=mesh.bends * factor)
