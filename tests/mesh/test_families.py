import subprocess
import sys

import numpy as np
import pytest

from hrvem_cli.errors import InputError
from hrvem_cli.mesh.families import FAMILIES, generate
from hrvem_cli.mesh.quality import measure_quality
from hrvem_cli.mesh.validity import find_faults

COOK = [[0, 0], [48, 44], [48, 60], [0, 44]]


def side_lengths(mesh):
    return {group.name: mesh.edge_lengths[group.members].sum() for group in mesh.groups}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [1, 2, 3, 9])
def test_tiles_the_unit_square(family, n):
    for seed in range(3):
        mesh = generate(family, n, seed)
        assert not find_faults(mesh)
        assert mesh.areas.sum() == pytest.approx(1, abs=1e-14)
        assert len(mesh.points) - len(mesh.edges) + mesh.cell_count == 1
        grouped = np.sort(np.concatenate([group.members for group in mesh.groups]))
        assert np.array_equal(grouped, np.flatnonzero(mesh.on_boundary))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("corners", [COOK, [COOK[0], *COOK[:0:-1]]], ids=["counter-clockwise", "clockwise"])
def test_cooks_membrane(family, corners):
    mesh = generate(family, 6, corners=corners)
    assert mesh.areas.sum() == pytest.approx(1440)
    expected = {"left": 44, "right": 16, "bottom": np.hypot(48, 44), "top": np.hypot(48, 16)}
    assert side_lengths(mesh) == pytest.approx(expected)
    assert (mesh.points[mesh.edges[mesh.groups[1].members], 0] == 48).all()


def test_triangles_are_split_from_lower_left_to_upper_right():
    mesh = generate("tri-s", 1)
    assert mesh.points[mesh.edges[~mesh.on_boundary]].tolist() == [[[0, 0], [1, 1]]]


@pytest.mark.parametrize(
    ("family", "size", "concave"),
    [("tri-s", 3, 0), ("quad-s", 4, 0), ("hex-s", 6, 0), ("conc-s", 4, 0.5)]
    + [("tri-u", 3, 0), ("quad-u", 4, 0), ("poly-u", 5, 0), ("conc-u", 6, 0.72)],
)
def test_shapes_and_their_quality_at_a_large_size(family, size, concave):
    mesh = generate(family, 48)
    quality = measure_quality(mesh)
    assert np.median(mesh.cell_sizes) == size
    assert 0.9 < mesh.cell_count / 48**2 < 2.2
    assert quality.concave.mean() == pytest.approx(concave, abs=0.05)
    assert quality.a1.min() > 0.06
    assert quality.a2.min() > 0.1


@pytest.mark.parametrize("family", FAMILIES[4:])
def test_unstructured_meshes_are_seeded_and_irregular(family):
    mesh = generate(family, 16, seed=5)
    assert np.array_equal(mesh.points, generate(family, 16, seed=5).points)
    assert not np.array_equal(mesh.points, generate(family, 16, seed=6).points)
    degrees = mesh.cell_sizes if family == "poly-u" else np.bincount(mesh.corners)
    assert len(set(degrees)) >= 4
    assert mesh.areas.std() > 0.1 * mesh.areas.mean()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "hex"}, "Did you mean hex-s"),
        ({"n": 0}, "at least one"),
        ({"n": 10**30}, "at most 3162"),
        ({"seed": -1}, "negative"),
        ({"corners": COOK[:3]}, "four points"),
        ({"corners": [[0, 0], [1, 0], [0, 1], [1, 1]]}, "cross"),
        ({"corners": [[0, 0], [1, 0], [0.2, 0.2], [0, 1]]}, "not convex"),
        ({"corners": [[0, 0], [1, 0], [1, 0], [0, 1]]}, "coincide"),
        ({"corners": [[0, 0], [1, 0], [np.nan, 1], [0, 1]]}, "must be numbers"),
        ({"corners": [[0, 0], [1, 0], [1, 1e-20], [0, 1e-20]]}, "too thin"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"family": "tri-s", "n": 4, **arguments})


def test_structured_meshes_need_no_scipy():
    script = (
        "import sys; from hrvem_cli.mesh import families, refine, validity;"
        "[validity.require_valid(refine.refine(families.generate(f, 3))) for f in families.FAMILIES[:4]];"
        "sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
