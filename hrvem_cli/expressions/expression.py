"""The immutable expression that the rest of the package handles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hrvem_cli.expressions.calculus import differentiate
from hrvem_cli.expressions.graph import Node, Row, build, flatten, in_order, number, unflatten
from hrvem_cli.expressions.program import evaluate_nodes
from hrvem_cli.expressions.selection import select

_LONGEST_DERIVED_TEXT = 10_000
_STEPS = ("where", "sign", "floor", "ceil", "mod")


class Expression:
    """A number or a condition that may depend on variables. Two are equal if their operations are."""

    __slots__ = ("_node", "_text")
    __array_ufunc__ = None  # so that numpy.float64(2) * expression reaches __rmul__

    def __init__(self, node: Node, text: str | None = None) -> None:
        self._node = node
        self._text = text

    @property
    def node(self) -> Node:
        return self._node

    @property
    def text(self) -> str:
        """As the user wrote it; for a derived expression, written out from its operations."""
        return _write(self._node) if self._text is None else self._text

    @property
    def names(self) -> frozenset[str]:
        """The variables that the value depends on."""
        return self._node.names

    @property
    def is_constant(self) -> bool:
        return not self._node.names

    @property
    def may_jump(self) -> bool:
        """Whether it is made with a function that has steps."""
        return any(node.operation in _STEPS for node in in_order([self._node]))

    @property
    def is_condition(self) -> bool:
        return self._node.is_condition

    def __call__(self, **variables: ArrayLike) -> np.ndarray:
        """A new float array of the variables' common shape. NaN and infinity come back without a warning."""
        values = evaluate_nodes([self._node], variables)[0]
        return values.copy() if self.is_constant else values

    def holds(self, tolerance: float, **variables: ArrayLike) -> np.ndarray:
        """Where the condition is true, if sides that meet within the distance `tolerance` are equal."""
        if not self.is_condition:
            raise TypeError(f"{self.text} is not a condition")
        return select(self._node, tolerance, variables)

    def derivative(self, name: str) -> Expression:
        return Expression(differentiate(self._node, name))

    def __float__(self) -> float:
        if not self.is_constant:
            raise TypeError(f"{self.text} is not a constant")
        return float(self._node.value)

    def __add__(self, other: Expression | float) -> Expression:
        return apply("+", self, other)

    def __radd__(self, other: float) -> Expression:
        return apply("+", other, self)

    def __sub__(self, other: Expression | float) -> Expression:
        return apply("-", self, other)

    def __rsub__(self, other: float) -> Expression:
        return apply("-", other, self)

    def __mul__(self, other: Expression | float) -> Expression:
        return apply("*", self, other)

    def __rmul__(self, other: float) -> Expression:
        return apply("*", other, self)

    def __truediv__(self, other: Expression | float) -> Expression:
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> Expression:
        return apply("/", other, self)

    def __pow__(self, other: Expression | float) -> Expression:
        return apply("**", self, other)

    def __rpow__(self, other: float) -> Expression:
        return apply("**", other, self)

    def __neg__(self) -> Expression:
        return apply("negate", self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and flatten(self._node) == flatten(other._node)

    def __hash__(self) -> int:
        return hash(flatten(self._node))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (flatten(self._node), self._text)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"


def constant(value: float) -> Expression:
    return Expression(number(value))


def apply(function_name: str, *arguments: Expression | float) -> Expression:
    """A function or an operator applied to expressions and numbers: apply("max", a, 0)."""
    operands = (each.node if isinstance(each, Expression) else each for each in arguments)
    return Expression(build(function_name, *operands))


def evaluate(expressions: Iterable[Expression], **variables: ArrayLike) -> list[np.ndarray]:
    """The values of several expressions, computing what they share once. Constants are read-only views."""
    return evaluate_nodes([expression.node for expression in expressions], variables)


def _restore(rows: tuple[Row, ...], text: str | None) -> Expression:
    return Expression(unflatten(rows), text)


def _write(root: Node) -> str:
    texts: dict[Node, str] = {}
    for node in in_order([root]):
        text = _write_operation(node, [texts[operand] for operand in node.operands])
        # Written out, a shared graph can be exponentially long.
        texts[node] = text if len(text) <= _LONGEST_DERIVED_TEXT else "..."
    return texts[root]


def _write_operation(node: Node, operands: list[str]) -> str:
    if node.operation == "truth":
        return "0 == 0" if node.value else "0 != 0"
    if not operands:
        return node.value if node.names else repr(node.value).removesuffix(".0")
    if node.operation.isalnum() and node.operation not in ("negate", "and", "or", "not"):
        return f"{node.operation}({', '.join(operands)})"
    terms = [text if text.replace(".", "").isalnum() else f"({text})" for text in operands]
    if len(terms) == 1:
        return ("-" if node.operation == "negate" else "not ") + terms[0]
    return f" {node.operation} ".join(terms)
