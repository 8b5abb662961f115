"""The largest mesh that is generated or refined."""

from __future__ import annotations

MOST_CELLS = 20_000_000
