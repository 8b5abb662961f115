"""The graph of operations behind an expression, simplified as it is built.

Nodes are shared, so a graph may stand for a formula exponentially longer than itself, and it may be
thousands of nodes deep. Every traversal therefore goes through `in_order`, and none recurses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
CONNECTIVES = {"and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "hypot": np.hypot,
    "exp": np.exp,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "mod": np.mod,
    "min": np.minimum,
    "max": np.maximum,
    "radians": np.radians,
    "degrees": np.degrees,
}
KERNELS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negate": np.negative,
    "where": np.where,
    **COMPARISONS,
    **CONNECTIVES,
    **FUNCTIONS,
}


class Node:
    """A key of KERNELS applied to operands, or a leaf: a "number", a "truth" or a "variable"."""

    __slots__ = ("names", "operands", "operation", "value")

    def __init__(self, operation: str, operands: tuple[Node, ...] = (), value: Any = None) -> None:
        self.operation = operation
        self.operands = operands
        self.value = value
        self.names: frozenset[str] = frozenset([value] if operation == "variable" else ())
        for operand in operands:
            self.names |= operand.names

    @property
    def is_condition(self) -> bool:
        return self.operation == "truth" or self.operation in COMPARISONS or self.operation in CONNECTIVES

    def __add__(self, other: Node | float) -> Node:
        return build("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return build("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return build("*", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return build("/", self, other)

    def __pow__(self, other: Node | float) -> Node:
        return build("**", self, other)

    def __neg__(self) -> Node:
        return build("negate", self)


def number(value: float) -> Node:
    return Node("number", value=float(value))


def variable(name: str) -> Node:
    return Node("variable", value=name)


ZERO = number(0)
ONE = number(1)


def build(operation: str, *arguments: Node | float) -> Node:
    """The node for an operation. Constants are folded, so a node without names is always a leaf."""
    operands = tuple(each if isinstance(each, Node) else number(each) for each in arguments)
    if any(operand.names for operand in operands):
        return _simplified(operation, *operands) or Node(operation, operands)
    with np.errstate(all="ignore"):
        value = KERNELS[operation](*(operand.value for operand in operands))
    return Node("truth", value=bool(value)) if value.dtype == bool else number(value)


def _simplified(operation: str, first: Node, *others: Node) -> Node | None:
    """A simpler node of the same value, where zeros, ones or a known condition give one."""
    last = others[-1] if others else first
    match operation, first.value, last.value:
        case ("+", 0, _) | ("*", 1, _):
            return last
        case ("+" | "-", _, 0) | ("*" | "/" | "**", _, 1):
            return first
        case ("*" | "/", 0, _) | ("*", _, 0):
            return ZERO
        case ("-", 0, _) | ("*", -1, _):
            return -last
        case ("**", _, 0):
            return ONE
        case ("negate", _, _) if first.operation == "negate":
            return first.operands[0]
        case ("where", bool(), _):
            return others[0] if first.value else last
        case ("where", _, float()) if others[0].value == last.value:
            return last
    return None


def in_order(roots: Iterable[Node]) -> list[Node]:
    """Each node under the roots once, after its operands."""
    done: dict[Node, None] = {}
    pending = list(roots)[::-1]
    while pending:
        missing = [operand for operand in pending[-1].operands if operand not in done]
        if missing:
            pending.extend(reversed(missing))
        else:
            done[pending.pop()] = None
    return list(done)


Row = tuple[str, tuple[int, ...], Any]


def flatten(root: Node) -> tuple[Row, ...]:
    """The graph as rows (operation, operand rows, value) without repeats; the root is the last."""
    rows: dict[Row, int] = {}
    row_of: dict[Node, int] = {}
    for node in in_order([root]):
        row = (node.operation, tuple(row_of[operand] for operand in node.operands), node.value)
        row_of[node] = rows.setdefault(row, len(rows))
    return tuple(rows)


def unflatten(rows: Iterable[Row]) -> Node:
    nodes: list[Node] = []
    for operation, operands, value in rows:
        nodes.append(Node(operation, tuple(nodes[index] for index in operands), value))
    return nodes[-1]
