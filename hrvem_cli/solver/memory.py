"""An estimate of a solve's peak memory, from the mesh and k alone."""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.vem.bases import dimension

_PROGRAM_BYTES = 100e6


def memory_estimate(mesh: Mesh, k: int) -> int:
    """Bytes, for one process. The constants are fitted to the runs of `benchmarks/`."""
    size, sides = 2 * (k + 1), mesh.cell_sizes.astype(float)
    functions = 2 * dimension(k + 1)
    cells = 8 * ((size * sides) ** 2 + functions**2 + 2 * dimension(k) * dimension(k + 1)).sum()
    blocks = (sides * (sides + 1) / 2).sum() - len(mesh.edges)
    # A cut through the mesh crosses about as many edges as the root of its cells, times the root of their sides.
    width = min(np.sqrt(mesh.cell_count), mesh.cell_count / max(mesh.on_boundary.sum() / 4, 1))
    fill = blocks + len(mesh.edges) * (sides.mean() - 2) * 1.0 * np.log2(max(width, 1))
    return int(_PROGRAM_BYTES + cells + size**2 * (40 * blocks + 12 * fill))
