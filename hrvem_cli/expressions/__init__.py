"""Formulas that users type: parsed, never executed; differentiated symbolically; evaluated on arrays."""

from hrvem_cli.expressions.expression import Expression, apply, constant, evaluate
from hrvem_cli.expressions.parser import parse

__all__ = ["Expression", "apply", "constant", "evaluate", "parse"]
