import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hrvem_cli.errors import InputError
from hrvem_cli.expressions import parse
from hrvem_cli.expressions.parser import MAX_DEPTH, MAX_LENGTH


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3", 7),
        ("1/4", 0.25),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("2^3^2", 512),
        ("1 + 2*3^2", 19),
        ("-2^2", -4),
        ("2**-1*4", 2),
        ("2^-2^2", 1 / 16),
        ("2*-3 + +1 - -1", -4),
        ("1.e1 + .5 + 2E-1 + 1_000", 1010.7),
        ("SIN(PI/6)", 0.5),
        ("atan2(1, -1)", 0.75 * math.pi),
        ("ln(exp(2)) + log10(1000) + log2(8)", 8),
        ("arctan(1) + radians(45)", math.pi / 2),
        ("max(1, 5, 2) - min(3, 2, 4) + hypot(1, 2, 2)", 6),
        ("mod(-1, 3) + pow(2, 3) + cbrt(-8)", 8),
        ("−3\u00a0× 2", -6),
        ("where(1 < 2 < 3, 10, 20)", 10),
        ("where(3 > 2 > 2, 10, 20)", 20),
        ("where(1 == 1 or 1 == 2 and 1 == 3, 10, 20)", 10),
        ("where(not 1 == 1 and 1 == 2, 10, 20)", 20),
        ("where(1 < 0, 1/0, 3)", 3),
    ],
)
def test_constants(text, expected):
    assert float(parse(text)) == pytest.approx(expected, rel=1e-15)


def test_parameters_are_substituted_and_the_text_is_kept():
    expression = parse("lambda*x + σ0 + min", {"lambda": 2.0, "σ0": 3.0, "min": 1.0})
    assert (expression.text, expression.names) == ("lambda*x + σ0 + min", {"x"})
    assert expression(x=5) == 14


def test_a_parameter_is_substituted_as_a_whole():
    assert parse("a^2 - b*2", {"a": -3.0, "b": parse("x + 1")})(x=1) == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("0,3", "0.3, not 0,3"),
        ("210 GPa", "210e9"),
        ("2x", r"write \* before x"),
        ("2(x + 1)", r"product with \*"),
        ("x(1 - x)", r"x\*\(\.\.\.\)"),
        ("1 000", "no spaces"),
        ("1.2.3", "one point"),
        ("x = 1", "x == 1"),
        ("x > 0 && y > 0", "the word and"),
        ("x²", r"x\*\*2"),
        ("30°", "radians"),
        ("“x”", "straight quotes"),
        ("(x + 1", "brackets"),
        ("x + 1)", "brackets"),
        ("x +", "should follow"),
        ("sine(x)", "Did you mean sin"),
        ("sin x", "in brackets"),
        ("sin(1,5)", "1 argument, not 2"),
        ("np.sin(x)", "without the prefix"),
        ("lenght", "Did you mean length"),
        ("LENGTH", "Did you mean length"),
        ("Y", "Y is not defined"),
        ("nx", "cannot be used here"),
        ("5*(x > 1)", r"where\(condition"),
        ("(x > 1) == (y > 1)", "needs a number"),
        ("x == 0 or 1", "needs a condition"),
        ("where(x, 1, 2)", "needs a condition"),
        ("1 if x > 0 else 2", r"where\(condition"),
        ("__import__('os')", "not a function"),
        ("x.real", "not expected"),
        ("1e999", "too large"),
        ("9**9**9**9", "limit"),
        ("x^1001", "limit"),
        pytest.param("(" * MAX_DEPTH + "x" + ")" * MAX_DEPTH, "limit", id="brackets"),
        pytest.param("-" * 5000 + "x", "limit", id="signs"),
        pytest.param("x^" * 5000 + "x", "limit", id="powers"),
        pytest.param("not " * 4000 + "x > 0", "limit", id="negations"),
        pytest.param("x" + " " * MAX_LENGTH, "limit", id="length"),
    ],
)
def test_refusals_name_the_fix(text, words):
    with pytest.raises(InputError, match=words):
        parse(text, {"length": 1.0})


def test_the_deepest_and_the_longest_expressions_work():
    assert parse("abs(" * (MAX_DEPTH - 1) + "x" + ")" * (MAX_DEPTH - 1))(x=-2) == 2
    longest = parse("+".join(["x"] * (MAX_LENGTH // 2)))
    assert longest(x=1) == float(longest.derivative("x")) == MAX_LENGTH // 2


_SIGNS = st.sampled_from(["+", "-", "*", "/", "**", "*-", "**-", "--"])
_FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "2.0", "0.5", "1.0", "0.0", "3.0", "pi"]),
    lambda inner: st.one_of(
        st.tuples(inner, _SIGNS, inner).map("".join),
        st.tuples(inner, _SIGNS, inner, _SIGNS, inner).map("".join),
        st.builds("{}({})".format, st.sampled_from(["", "-", "atan", "abs"]), inner),
    ),
    max_leaves=8,
)


@settings(max_examples=300)
@given(_FORMULAS)
def test_values_agree_with_python(text):
    try:
        expected = eval(text, {"x": 0.7, "y": 1.3, "pi": math.pi, "atan": math.atan, "abs": math.fabs})
    except (ArithmeticError, TypeError):
        return
    try:
        value = parse(text.replace("**", "^"))(x=0.7, y=1.3)
    except InputError as error:
        assert "exponent" in error.cause
    else:
        assert isinstance(expected, complex) or value == pytest.approx(expected, rel=1e-9, abs=1e-12)


_WORDS = [*"xy01P(),+-*/^<=.e'[", "2.5", "1e308", "**", "<=", "==", "and", "not", "where(", "sin(", "max("]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(_WORDS), max_size=9).map(" ".join) | st.text(max_size=12))
def test_any_text_gives_a_value_or_a_refusal(text):
    try:
        expression = parse(text, {"P": 2.0})
    except InputError as error:
        assert error.cause and error.hint
    else:
        assert expression(x=np.zeros(3), y=1).shape == expression.derivative("x")(x=np.ones(3), y=0).shape
