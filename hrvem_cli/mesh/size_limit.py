"""Limits on the meshes that are generated, refined or scaled."""

from __future__ import annotations

MOST_CELLS = 20_000_000
SIZES = (1e-30, 1e30)  # of coordinates: beyond these, high powers of a length leave the range of a double
