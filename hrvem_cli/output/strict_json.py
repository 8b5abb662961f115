"""JSON that every parser reads."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping


def to_json(data: object) -> str:
    """ASCII text at full precision. NaN and infinities, which JSON lacks, become null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
