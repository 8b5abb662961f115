"""Conditions as selectors: a point within a given distance of where two sides meet counts as on it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hrvem_cli.expressions.calculus import differentiate
from hrvem_cli.expressions.graph import COMPARISONS, CONNECTIVES, Node, in_order
from hrvem_cli.expressions.program import evaluate_nodes


def select(condition: Node, tolerance: float, variables: Mapping[str, ArrayLike]) -> np.ndarray:
    truth: dict[Node, np.ndarray] = {}
    with np.errstate(all="ignore"):
        for node in in_order([condition]):
            if node.operation in COMPARISONS:
                truth[node] = _compare(node, tolerance, variables)
            elif node.operation in CONNECTIVES:
                truth[node] = CONNECTIVES[node.operation](*(truth[operand] for operand in node.operands))
            elif node.operation == "truth":
                truth[node] = evaluate_nodes([node], variables)[0] != 0
    return np.asarray(truth[condition])


def _compare(comparison: Node, tolerance: float, variables: Mapping[str, ArrayLike]) -> np.ndarray:
    operation = comparison.operation
    left, right = comparison.operands
    if operation in ("<", ">"):
        lower, upper = (left, right) if operation == "<" else (right, left)
        if _written_margin(upper, tolerance) > 0 or _written_margin(lower, tolerance) < 0:
            operation += "="
    difference = left - right
    gap = evaluate_nodes([difference], variables)[0]
    equal = np.abs(gap) <= _slack(difference, gap, tolerance, variables)
    return COMPARISONS[operation](np.where(equal, 0.0, gap), 0.0)


def _slack(
    difference: Node, gap: np.ndarray, tolerance: float, variables: Mapping[str, ArrayLike]
) -> np.ndarray:
    """How much `difference` changes over the distance `tolerance`.

    This makes x**2 + y**2 == R**2 select what hypot(x, y) == R does, in any unit of length. The slope
    overstates the change near a pole, and a step overstates it across a jump, so the smaller one counts.
    """
    slack = np.zeros(gap.shape)
    for name in sorted(difference.names):
        slope = differentiate(difference, name)
        change = tolerance * np.abs(evaluate_nodes([slope], variables)[0])
        if slope.names:
            moved = ({**variables, name: np.add(variables[name], step)} for step in (tolerance, -tolerance))
            ahead, behind = (np.abs(evaluate_nodes([difference], each)[0] - gap) for each in moved)
            change = np.fmin(change, np.fmax(ahead, behind))
        slack = np.hypot(slack, np.where(np.isfinite(change), change, 0.0))
    return slack


def _written_margin(bound: Node, tolerance: float) -> float:
    """The margin in a bound such as 1e-9 or 48 - 1e-6, if it is within the tolerance; else zero.

    Whoever writes x > 48 - 1e-6 wants the points at x = 48, which the tolerance alone would call equal to
    the bound and so leave out. A margin is told from round-off by having no more than two digits.
    """
    if bound.names or not math.isfinite(bound.value) or not 0 < tolerance < math.inf:
        return 0.0
    margin = bound.value - round(bound.value, -math.ceil(math.log10(tolerance)) - 1)
    noise = 2 * math.ulp(bound.value)
    is_short = abs(margin - float(f"{margin:.1e}")) <= noise
    return margin if is_short and 2 * noise < abs(margin) <= tolerance else 0.0
