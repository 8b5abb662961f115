import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hrvem_cli.expressions import apply, constant, evaluate, graph, parse

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("text", ["3", "x", "x*y", "where(x > 0, 1, 2)"])
def test_a_call_gives_a_new_float_array_of_the_common_shape(text):
    x = np.arange(6.0).reshape(2, 3)
    values = parse(text)(x=x, y=np.arange(3), nx=1)
    assert (values.shape, values.dtype) == ((2, 3), float)
    assert values.flags.writeable and not np.shares_memory(values, x)
    assert parse(text)(x=np.empty((0, 4)), y=1).shape == (0, 4)


def test_undefined_values_come_back_quietly_and_stay_in_their_branch():
    x = np.array([-1.0, 0.0, 4.0])
    np.testing.assert_equal(parse("1/sqrt(x)")(x=x), [np.nan, np.inf, 0.5])
    np.testing.assert_equal(parse("where(x > 0, sqrt(x), 0)")(x=x), [0, 0, 2])
    np.testing.assert_equal(parse("where(x > 0, sqrt(x), 0)").derivative("x")(x=x), [0, 0, 0.25])
    np.testing.assert_equal(parse("sqrt(max(0, x))").derivative("x")(x=x), [0, 0, 0.25])


@pytest.mark.parametrize("exponent", [-32, -3, -1.5, -1, -0.5, 0.5, 2, 2.5, 7, 31.5, 33, 1 / 3])
def test_powers(exponent):
    x = np.array([-2.0, 0.0, 0.3, 1.7])
    with np.errstate(all="ignore"):
        expected = x**exponent
    np.testing.assert_allclose(parse("x^n", {"n": exponent})(x=x), expected, rtol=1e-14)


def test_operators_mix_with_numbers():
    x = parse("x")
    mixed = (1 - x) / 2 + 3 / x - np.float64(2) * x**2 + 2**x * -x + apply("max", x, constant(5)) + (1 + x)
    assert mixed(x=3) == -1 + 1 - 18 - 24 + 5 + 4
    assert parse(mixed.text) == mixed != x


_SMOOTH = [f"{name}(x*y/3{' + 1' * (name == 'acosh')})" for name, f in graph.FUNCTIONS.items() if f.nin == 1]
_SMOOTH += [f"{name}(x^2*y, 0.3 + x*y^3)" for name, f in graph.FUNCTIONS.items() if f.nin == 2]
_SMOOTH += ["x^y", "2^(x*y)", "(-x)^3/(x + y)", "-x*y - y/x", "where(x > y, x^2*y, sin(x*y))"]


@pytest.mark.parametrize("text", _SMOOTH)
def test_derivatives_match_differences(text):
    x, y, step = np.array([0.4, 1.3]), np.array([0.9, 0.6]), 1e-6
    for function in (parse(text), parse(text).derivative("y")):
        difference = (function(x=x + step, y=y) - function(x=x - step, y=y)) / (2 * step)
        assert np.isfinite(difference).all()
        np.testing.assert_allclose(function.derivative("x")(x=x, y=y), difference, rtol=1e-7, atol=1e-8)


def test_derivatives_drop_zeros_and_ones():
    assert float(parse("3*x^2 + x*y + sin(y)").derivative("x").derivative("x")) == 6
    assert parse("x*y").derivative("x").text == "y"
    assert parse("x^2").derivative("x").derivative("x")(x=0) == 2


def test_a_field_that_doubles_at_each_step_stays_small():
    """Written out, this has 2**1500 terms."""
    chain = parse("x")
    for _ in range(1500):
        chain = parse("(a + a)/2", {"a": chain})
    squared = pickle.loads(pickle.dumps(chain * chain))
    assert squared == chain * chain
    assert squared.derivative("x")(x=3) == 6
    assert len(squared.text) <= 10_000


def test_shared_parts_are_computed_once(monkeypatch):
    expressions = [parse("sin(x*y) + 1"), parse("2*sin(y*x)"), parse("7"), parse("sin(x*y)")]
    calls = []
    monkeypatch.setitem(graph.KERNELS, "sin", lambda a: calls.append(a) or np.sin(a))
    values = evaluate(expressions, x=[np.pi / 4], y=2)
    assert len(calls) == 1
    np.testing.assert_allclose(values, [[2], [2], [7], [1]])


def test_temporaries_take_little_memory():
    series = parse(" + ".join(f"{n}*(x + {n})" for n in range(1, 101)))
    x = np.linspace(0, 1, 300_001)
    tracemalloc.start()
    values = series(x=x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * x.nbytes
    np.testing.assert_allclose(values, 5050 * x + 338350, rtol=1e-14)


def test_threads_may_share_an_expression():
    expression = parse("(x + y)^2 - (x - y)^2")
    x = np.arange(50_000.0)
    with ThreadPoolExecutor(4) as pool:
        for y, values in enumerate(pool.map(lambda y: expression(x=x, y=y), range(16))):
            np.testing.assert_equal(values, 4 * x * y)
