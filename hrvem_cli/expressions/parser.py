"""Text to an expression, by precedence climbing. The precedences are Python's, with ^ for **."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from hrvem_cli.errors import InputError, nearest
from hrvem_cli.expressions.expression import Expression
from hrvem_cli.expressions.graph import COMPARISONS, FUNCTIONS, Node, build, number, variable
from hrvem_cli.expressions.tokens import Token, advice, tokenize

MAX_LENGTH = 20_000
MAX_DEPTH = 100
MAX_EXPONENT = 1000
CONDITION_AS_NUMBER = "Turn a condition into a number with where(condition, a, b), as in where(x < 1, 5, 0)."
NUMBER_AS_CONDITION = "Compare it with something, as in x == 1 or x - 1 > 0."
VARIABLES = ("x", "y", "nx", "ny")

_NOT, _COMPARISON, _SIGN = 3, 4, 7
_PRECEDENCE = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
_PRECEDENCE.update(dict.fromkeys(COMPARISONS, _COMPARISON))
_ARGUMENT_COUNTS = {name: function.nin for name, function in FUNCTIONS.items()} | {"where": 3, "pow": 2}
_ALIASES = {"ln": "log", "minimum": "min", "maximum": "max", "fabs": "abs"}
_ALIASES.update({f"arc{name[1:]}": name for name in FUNCTIONS if name.startswith(("asin", "acos", "atan"))})


def parse(
    text: str,
    parameters: Mapping[str, float | Expression] = MappingProxyType({}),
    variables: Sequence[str] = ("x", "y"),
) -> Expression:
    """The expression in `text`, with the parameters substituted. Any fault is an InputError."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the expression has {len(text):,} characters, and the limit is {MAX_LENGTH:,}",
            hint="Name its repeated parts in [parameters].",
        )
    return Expression(_Parser(text, parameters, variables).whole(), text)


class _Parser:
    def __init__(
        self, text: str, parameters: Mapping[str, float | Expression], variables: Sequence[str]
    ) -> None:
        self._tokens = tokenize(text)[::-1]
        self._parameters = parameters
        self._variables = variables
        self._depth = 0

    def whole(self) -> Node:
        if len(self._tokens) == 1:
            raise InputError("the expression is empty", hint="Give a value, or leave the key out.")
        node = self._expression(0)
        self._expect("")
        return node

    @property
    def _next(self) -> str:
        return self._tokens[-1].text

    def _expect(self, text: str) -> None:
        token = self._tokens.pop()
        if token.text == text:
            return
        if token.kind == "end" or token.text == ")":
            raise InputError("the brackets do not match", hint="Give each ( its ).")
        raise _unexpected(token)

    def _expression(self, weakest: int) -> Node:
        """Operands joined by operators that bind more tightly than `weakest`."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(
                f"the expression is nested more than {MAX_DEPTH} deep, which is the limit",
                hint="Name its inner parts in [parameters].",
            )
        node = self._operand()
        while (precedence := _PRECEDENCE.get(self._next, 0)) > weakest:
            if precedence == _COMPARISON:
                node = self._comparisons(node)
                continue
            operator = self._tokens.pop().text
            node = _checked(operator, node, self._expression(_SIGN if operator == "**" else precedence))
        self._depth -= 1
        return node

    def _comparisons(self, left: Node) -> Node:
        links = []
        while self._next in COMPARISONS:
            operator = self._tokens.pop().text
            right = self._expression(_COMPARISON)
            links.append(_checked(operator, left, right))
            left = right
        return functools.reduce(functools.partial(build, "and"), links)

    def _operand(self) -> Node:
        token = self._tokens.pop()
        if token.kind == "number":
            return _literal(token.text)
        if token.kind == "name":
            return self._call(token.text) if self._next == "(" else self._name(token.text)
        if token.text == "(":
            node = self._expression(0)
            self._expect(")")
            return node
        if token.text == "not":
            return _checked("not", self._expression(_NOT))
        if token.text in ("+", "-"):
            return _checked(token.text, number(0), self._expression(_SIGN))
        if token.kind == "end":
            raise InputError("the expression stops where a value should follow", hint="Complete it.")
        raise _unexpected(token)

    def _call(self, written: str) -> Node:
        name = _ALIASES.get(written.lower(), written.lower())
        if name not in _ARGUMENT_COUNTS:
            raise InputError(f"{written} is not a function", hint=self._function_advice(written))
        arguments: list[Node] = []
        while not arguments or self._next == ",":
            self._tokens.pop()
            arguments.append(self._expression(0))
        self._expect(")")
        if name in ("min", "max", "hypot") and len(arguments) > 2:
            return functools.reduce(functools.partial(_checked, name), arguments)
        if len(arguments) != (count := _ARGUMENT_COUNTS[name]):
            raise InputError(
                f"{written} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}",
                hint="Commas separate arguments; decimals are written with a point.",
            )
        return _checked("**" if name == "pow" else name, *arguments)

    def _function_advice(self, name: str) -> str:
        if name in self._parameters or name in self._variables or name == "pi":
            return f"Write a product with *, as in {name}*(...)."
        if guess := nearest(name, _ARGUMENT_COUNTS):
            return f"Did you mean {guess}?"
        return f"The functions are {', '.join(_ARGUMENT_COUNTS)}."

    def _name(self, name: str) -> Node:
        if name in self._parameters:
            value = self._parameters[name]
            node = value.node if isinstance(value, Expression) else number(value)
            if foreign := sorted(node.names.difference(self._variables)):
                raise self._not_allowed(f"{name} depends on {' and '.join(foreign)}, which")
            return node
        # Letter case counts: an undefined Y or Nx is more likely a forgotten parameter than y or nx.
        if name in self._variables:
            return variable(name)
        if name.lower() in ("pi", "π"):
            return number(math.pi)
        if name in VARIABLES:
            raise self._not_allowed(name)
        raise InputError(f"{name[:60]} is not defined", hint=self._name_advice(name))

    def _not_allowed(self, subject: str) -> InputError:
        allowed = ", ".join([*self._variables, "the parameters"])
        return InputError(f"{subject} cannot be used here", hint=f"This value may depend only on {allowed}.")

    def _name_advice(self, name: str) -> str:
        if name.lower() in _ARGUMENT_COUNTS:
            return f"A function takes its arguments in brackets: {name}(...)."
        if name[-1] in "²³":
            return "Write a power with ** or ^, as in x**2."
        if name in ("np", "numpy", "math"):
            return f"Write functions and pi without the prefix {name}."
        if guess := nearest(name, [*self._parameters, *self._variables, "pi"]):
            return f"Did you mean {guess}?"
        return "Write exp(1), or define e in [parameters]." if name == "e" else "Define it in [parameters]."


def _unexpected(token: Token) -> InputError:
    return InputError(f"{token.text[:40]!r} is not expected at character {token.column}", hint=advice(token))


def _literal(text: str) -> Node:
    if math.isinf(float(text)):
        raise InputError(f"{text[:40]} is too large for a number", hint="The largest is about 1.8e308.")
    return number(float(text))


def _checked(operation: str, *operands: Node) -> Node:
    """Build a node, once its operands are of the kind that the operation takes."""
    for index, operand in enumerate(operands):
        needs_condition = operation in ("and", "or", "not") or (operation == "where" and index == 0)
        if needs_condition and not operand.is_condition:
            raise InputError(f"'{operation}' needs a condition, not a number", hint=NUMBER_AS_CONDITION)
        if operand.is_condition and not needs_condition:
            raise InputError(f"'{operation}' needs a number, not a condition", hint=CONDITION_AS_NUMBER)
    if operation == "**" and not operands[1].names and abs(operands[1].value) > MAX_EXPONENT:
        raise InputError(
            f"the exponent {operands[1].value:g} is beyond the limit of ±{MAX_EXPONENT}",
            hint="A power of a power is read from the right: a**b**c is a**(b**c).",
        )
    return build(operation, *operands)
