import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from support.shapes import random_polygon
from support.solving import ring

from hrvem_cli.mesh.families import generate
from hrvem_cli.output.pictures.colours import Scale
from hrvem_cli.output.pictures.raster import rasterize
from hrvem_cli.output.pictures.views import Frame, View


@given(st.integers(0, 1000), st.integers(3, 12))
def test_the_pixels_are_those_inside(seed, count):
    polygon = random_polygon(np.random.default_rng(seed), count)
    window = np.array([[0.2, -0.1], [1.1, 0.8]])  # it cuts the polygon
    raster = rasterize(polygon, np.roll(polygon, -1, axis=0), np.zeros(count, int), window, (18, 30))
    x, y = np.meshgrid(0.2 + 0.03 * (np.arange(30) + 0.5), -0.1 + 0.05 * (np.arange(18) + 0.5))
    centres = np.column_stack([x.ravel(), y.ravel()])
    assert sorted(raster.pixels) == np.flatnonzero(Path(polygon).contains_points(centres)).tolist()
    np.testing.assert_allclose(raster.points, centres[raster.pixels], atol=1e-12)


@pytest.mark.parametrize("family", ["tri-s", "conc-u"])
def test_each_pixel_has_one_cell_even_on_edges(family):
    mesh = generate(family, 8)
    frame = Frame(np.array([[0.0, 0], [1, 1]]), np.full(2, 0.2))
    assert sorted(View(mesh, View.whole(mesh).sides, frame).raster.pixels) == list(range(36**2))


def test_curves_are_followed():
    radii = np.hypot(*View.whole(ring(2, 1)).raster.points.T)
    assert (radii.min(), radii.max()) == pytest.approx((1, 2), abs=2e-3)


def test_only_a_slender_body_is_stretched_and_it_is_said():
    stout, slender = (Frame.around(np.array([[0.0, 0], [length, 1]])) for length in (10, 1000))
    assert (stout.inches[1] / stout.inches[0], stout.note) == (pytest.approx(1), "")
    assert slender.inches[1] / slender.inches[0] == pytest.approx(100)
    assert slender.note == "The y axis is stretched 100 times."


@given(st.floats(-1e3, 1e3), st.floats(1e-4, 1e3), st.integers(-30, 30))
def test_a_scale_spans_its_values_in_any_unit(low, span, power):
    low, high = low * 10.0**power, (low + span) * 10.0**power
    scale = Scale.linear(low, high)
    assert 7 <= len(scale.levels) <= 23
    assert np.abs(scale.levels[[0, -1]] - [low, high]).max() < 0.2 * (high - low)
    assert scale.extend == "neither"
    assert len(set(scale.labels)) == len(scale.ticks) >= 3
