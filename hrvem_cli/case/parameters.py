"""The [parameters] table: names for expressions, which may use each other in any order."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hrvem_cli.case.values import Refusal, Scope, read_expression
from hrvem_cli.expressions import Expression
from hrvem_cli.expressions.parser import MAX_LENGTH, VARIABLES
from hrvem_cli.expressions.tokens import KEYWORDS, NAME, tokenize

MAX_PARAMETERS = 10_000
MAX_DEFINITIONS_LENGTH = 100_000


def resolve_parameters(table: Mapping[Any, Any]) -> tuple[dict[str, float], dict[str, Expression]]:
    """The parameters that are numbers, and those that are fields or conditions, in the file's order."""
    if len(table) > MAX_PARAMETERS:
        raise Refusal(
            f"there are more than {MAX_PARAMETERS:,}, the limit", key="parameters", hint="Use fewer."
        )
    # Those not yet read are listed too, so that a misspelt name is matched against all of them.
    known: dict[str, Any] = dict.fromkeys(map(_checked_name, table), 0.0)
    for name in _in_order_of_use(table):
        try:
            expression = read_expression(table[name], Scope(known, Path()), VARIABLES)
        except Refusal as error:
            error.key = f"parameters.{name}"
            raise
        is_number = expression.is_constant and not expression.is_condition
        known[name] = float(expression) if is_number else expression
    definitions = {name: value for name, value in known.items() if isinstance(value, Expression)}
    if sum(len(value.text) for value in definitions.values()) > MAX_DEFINITIONS_LENGTH:
        raise Refusal(
            f"those that depend on x or y have more than {MAX_DEFINITIONS_LENGTH:,} characters, the limit",
            key="parameters",
            hint="Name their repeated parts once.",
        )
    return {name: value for name, value in known.items() if name not in definitions}, definitions


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise Refusal(
            f"{str(name)[:60]!r} cannot be used in an expression",
            key="parameters",
            hint="A name has letters, digits and underscores, and does not start with a digit.",
        )
    if name in (*VARIABLES, "pi") or name.lower() in (*KEYWORDS, "exact"):
        raise Refusal("the name already has a meaning", key=f"parameters.{name}", hint="Choose another name.")
    return name


def _in_order_of_use(table: Mapping[str, Any]) -> list[str]:
    uses = {name: [used for used in _names_in(value) if used in table] for name, value in table.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        shown = cycle if len(cycle) <= 8 else [*cycle[:6], "...", cycle[-1]]
        raise Refusal(
            f"it depends on itself: {' -> '.join(shown)}",
            key=f"parameters.{cycle[0]}",
            hint="Give one of these a value that does not use the others.",
        ) from None


def _names_in(value: Any) -> list[str]:
    tokens = tokenize(value[:MAX_LENGTH]) if isinstance(value, str) else []
    pairs = zip(tokens, tokens[1:], strict=False)
    return [token.text for token, following in pairs if token.kind == "name" and following.text != "("]
