import numpy as np
import pytest
from scipy.optimize import linprog
from support.shapes import L_SHAPE, SQUARE, U_SHAPE, loose, on_ellipse, random_polygon, regular, with_parabola

from hrvem_cli.mesh.quality import measure_quality

ROOT2, ROOT3 = np.sqrt([2, 3])
# a1, a2, aspect ratio, least and greatest angle, concave
CLOSED_FORMS = {
    "square": (SQUARE, (1 / (2 * ROOT2), 1 / ROOT2, 1, 90, 90, 0)),
    "hexagon": (regular(6), (ROOT3 / 4, 1 / 2, 1, 120, 120, 0)),
    "triangle": (regular(3), (1 / (2 * ROOT3), 1, 1, 60, 60, 0)),
    "L": (L_SHAPE, (1 / (4 * ROOT2), 1 / (2 * ROOT2), np.sqrt(15 / 7), 90, 270, 1)),
    "U": (U_SHAPE, (0, 1 / (3 * ROOT2), np.sqrt(553 / 457), 90, 270, 1)),
    "hanging node": ([(0, 0), (0.1, 0), *SQUARE[1:]], (1 / (2 * ROOT2), 0.1 / ROOT2, 1, 90, 180, 0)),
    "strip": (
        np.array(SQUARE) * [1e3, 1],
        (0.5 / np.hypot(1e3, 1), 1 / np.hypot(1e3, 1), 1e3, 90, 90, 0),
    ),
    "360-gon": (regular(360), (np.cos(np.pi / 360) / 2, np.sin(np.pi / 360), 1, 179, 179, 0)),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize(("angle", "scale", "shift"), [(0, 1, 0), (0.4, 1e-7, 0), (2, 3, 1e4)])
def test_closed_forms(name, angle, scale, shift):
    polygon, expected = CLOSED_FORMS[name]
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    q = measure_quality(loose(np.array(polygon) @ rotation * scale + shift))
    found = np.concatenate([q.a1, q.a2, q.aspect_ratio, q.min_angle, q.max_angle, q.concave])
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_a1_agrees_with_a_general_linear_programme():
    random = np.random.default_rng(0)
    polygons = [random_polygon(random, count) for count in random.integers(3, 11, 60)]
    quality = measure_quality(loose(*polygons))
    assert 5 < (quality.a1 == 0).sum() < 55
    for polygon, radius in zip(polygons, quality.a1 * quality.diameter, strict=True):
        normals = (np.roll(polygon, -1, axis=0) - polygon)[:, ::-1] * [1, -1]
        rows = np.column_stack([normals, np.hypot(*normals.T)])
        best = linprog([0, 0, -1], rows, (normals * polygon).sum(axis=1), bounds=(None, None))
        assert radius == pytest.approx(max(best.x[2], 0), abs=1e-10)


def test_curved_edges_count():
    quarter_disc = measure_quality(on_ellipse(loose([(0, 0), (1, 0), (0, 1)]), 1))
    assert quarter_disc.a1 == pytest.approx((ROOT2 - 1) / ROOT2, rel=3e-3)
    assert [*quarter_disc.min_angle, *quarter_disc.max_angle] == pytest.approx([90, 90])
    assert not quarter_disc.concave
    assert measure_quality(with_parabola(loose(SQUARE), (0, 1), (0, 0.1))).concave


def test_a_cell_on_its_limit_is_not_poor():
    quality = measure_quality(loose(regular(3)))
    assert not quality.poor({"min_angle": 60, "max_angle": 60, "aspect_ratio": 1, "a2": 1})
    assert quality.poor({"min_angle": 60.001})
    assert quality.poor({"max_angle": 59.999})
