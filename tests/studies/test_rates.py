import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrvem_cli.studies.rates import extrapolate, observed_rate

LENGTHS = [0.4, 0.21, 0.1, 0.047]


@given(st.floats(0.3, 6), st.floats(-5, 5), st.sampled_from([-2.0, 0.7]))
def test_a_power_law_gives_its_order_and_limit(order, limit, factor):
    fit = extrapolate(LENGTHS, [limit + factor * h**order for h in LENGTHS], 1e-14)
    assert fit["status"] == "extrapolated"
    assert fit["order"] == pytest.approx(order, abs=1e-5)
    assert fit["extrapolated"] == pytest.approx(limit, abs=1e-5)


@pytest.mark.parametrize(
    ("values", "status"),
    [
        ([1, 1 + 1e-15, 1, 1 - 1e-15], "exact"),
        ([1, 2, 2.5, 2.4], "not monotone"),
        ([h**-0.5 for h in LENGTHS], "not converging"),
        (list(-np.log(LENGTHS)), "not converging"),
        ([1, 2, 2.6, 2.61], "order not steady"),
        ([1, 2], "too few levels"),
    ],
)
def test_no_limit_is_given_where_the_sequence_does_not_support_one(values, status):
    fit = extrapolate(LENGTHS[: len(values)], values, 1e-12)
    assert (fit["status"], fit["extrapolated"]) == (status, None)


def test_rates_leave_out_round_off_and_the_coarsest_levels():
    cubes = [h**3 for h in LENGTHS]
    assert observed_rate(LENGTHS, [1e9, *cubes[1:]], [False] * 4) == pytest.approx(3)
    assert observed_rate(LENGTHS, [*cubes[:3], 1.0], [False] * 3 + [True]) == pytest.approx(3)
    assert observed_rate(LENGTHS, cubes, [False] + [True] * 3) is None
