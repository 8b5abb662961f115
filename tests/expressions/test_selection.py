import numpy as np
import pytest

from hrvem_cli.expressions import parse

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "below", "on", "above"),
    [
        ("x == 48", 0, 1, 0),
        ("x != 48", 1, 0, 1),
        ("x <= 48", 1, 1, 0),
        ("x >= 48", 0, 1, 1),
        ("x < 48", 1, 0, 0),
        ("x > 48", 0, 0, 1),
        ("not x < 48", 0, 1, 1),
        ("48 <= x <= 49 and y == 0 or y > 1", 0, 1, 1),
        ("1000*x == 48000", 0, 1, 0),
        ("x - 48 < cos(pi/2)", 1, 0, 0),
        ("1 < 2", 1, 1, 1),
        # Margins of the user's own, smaller than the tolerance.
        ("abs(x - 48) < 1e-9", 0, 1, 0),
        ("abs(x - 48) > 1e-9", 1, 0, 1),
        ("x > 48 - 1e-9", 0, 1, 1),
        ("47.999999 < x", 0, 1, 1),
        ("x < 48 + 2.5e-8", 1, 1, 0),
        ("x < 48 - 1e-9", 1, 0, 0),
    ],
)
def test_comparisons_allow_the_tolerance(text, below, on, above):
    x = 48 + np.array([-2e-4, -5e-5, 0, 5e-5, 2e-4])
    selected = parse(text).holds(1e-4, x=x, y=0)
    assert selected.dtype == bool
    assert selected.tolist() == [below, on, on, on, above]


@pytest.mark.parametrize("radius", [1e-6, 1, 1e6])
@pytest.mark.parametrize("text", ["hypot(x, y) == R", "x^2 + y^2 == R^2", "(x/R)^2 + (y/R)^2 == 1"])
def test_the_tolerance_is_a_distance_however_the_curve_is_written(text, radius):
    r = radius * np.array([0, 1 - 2e-6, 1 - 5e-7, 1 + 5e-7, 1 + 2e-6])
    selected = parse(text, {"R": radius}).holds(1e-6 * radius, x=0.6 * r, y=0.8 * r)
    assert selected.tolist() == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("text", "x", "y", "expected"),
    [
        ("sqrt(x) == 5", 1e-17, 0, False),
        ("1/x == 5", 0, 0, False),
        ("atan2(y, x) == 0", -1, 0, False),
        ("atan2(y, x) == 0", 1, -1e-9, True),
        ("max(x, y) == 1", 1 - 1e-9, 1 - 1e-9, True),
        ("hypot(x, y) == 0", 0, 0, True),
        ("sqrt(x) < 5", -1, 0, False),
    ],
)
def test_poles_jumps_and_kinks(text, x, y, expected):
    assert parse(text).holds(1e-6, x=x, y=y) == expected
