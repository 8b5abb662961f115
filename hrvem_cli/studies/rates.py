"""Observed orders of convergence, and Richardson extrapolation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

LEVELS_IN_A_RATE = 3
_ORDERS = np.arange(0.05, 30, 0.0005)
_STEADY = 0.3  # two successive orders may differ by this share


def observed_rate(lengths: Sequence[float], errors: Sequence[float], exact: Sequence[bool]) -> float | None:
    """The least-squares slope over the last levels above round-off, if there are two."""
    used = np.flatnonzero(~np.array(exact))[-LEVELS_IN_A_RATE:]
    if len(used) < 2:
        return None
    return float(np.polyfit(np.log(lengths)[used], np.log(np.array(errors)[used]), 1)[0])


def extrapolate(lengths: Sequence[float], values: Sequence[float], noise: float) -> dict[str, Any]:
    """Fit value = limit + c length^order to the last three levels. A limit is given only where that fit
    can be believed; `status` says why not."""
    order = limit = None
    steps = np.diff(values)
    if abs(steps[-1]) <= noise:
        status = "exact"
    elif len(values) < 3:
        status = "too few levels"
    elif steps[-1] * steps[-2] <= 0:
        status = "not monotone"
    elif (order := _order(lengths[-3:], steps[-2:])) is None:
        status = "not converging"
    elif len(values) > 3 and abs((_order(lengths[-4:-1], steps[-3:-1]) or 0) - order) > _STEADY * order:
        status = "order not steady"
    else:
        status = "extrapolated"
        limit = float(values[-1] + steps[-1] / ((lengths[-2] / lengths[-1]) ** order - 1))
    return {"values": list(values), "order": order, "extrapolated": limit, "status": status}


def _order(lengths: Sequence[float], steps: np.ndarray) -> float | None:
    coarse, middle, fine = (np.array(lengths)[:, None] / lengths[1]) ** _ORDERS
    ratios = (coarse - middle) / (middle - fine)
    if steps[1] == 0 or not ratios[0] < steps[0] / steps[1] < ratios[-1]:
        return None
    return float(np.interp(steps[0] / steps[1], ratios, _ORDERS))
