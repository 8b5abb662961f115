"""The paper's eight mesh families, on the unit square or any convex quadrilateral."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hrvem_cli.errors import InputError, nearest
from hrvem_cli.mesh import FAMILIES
from hrvem_cli.mesh.edge_shape import cross
from hrvem_cli.mesh.families import structured, unstructured
from hrvem_cli.mesh.polygons import Group, Mesh
from hrvem_cli.mesh.size_limit import MOST_CELLS, SIZES
from hrvem_cli.mesh.validity import find_faults

# Each family's builder, and about how many cells it makes for each of the n * n squares.
_STRUCTURED = {
    "tri-s": (structured.triangles, 2),
    "quad-s": (structured.squares, 1),
    "hex-s": (structured.hexagons, 1),
    "conc-s": (structured.darts, 2),
}
_UNSTRUCTURED = {
    "tri-u": (unstructured.triangles, 2),
    "quad-u": (unstructured.quadrilaterals, 1),
    "poly-u": (unstructured.voronoi, 1),
    "conc-u": (unstructured.concave_hexagons, 2),
}
_UNIT_SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
_SIDES = {"left": (0, 0.0), "right": (0, 1.0), "bottom": (1, 0.0), "top": (1, 1.0)}
_CORNERS_HINT = "Give four points in order around the body, such as [[0, 0], [48, 44], [48, 60], [0, 44]]."


def generate(
    family: str, n: int, seed: int = 0, corners: Sequence[Sequence[float]] | np.ndarray | None = None
) -> Mesh:
    """A mesh of about `n` cells a side, with the edge groups left, right, bottom and top.

    The first of `corners` is where left meets bottom, whichever way round the others go.
    """
    _require_known(family, n, seed)
    frame = None if corners is None else _counter_clockwise(corners)
    if family in _STRUCTURED:
        mesh = _STRUCTURED[family][0](n)
    else:
        mesh = _UNSTRUCTURED[family][0](n, np.random.default_rng(seed))
    mesh = replace(mesh, groups=_side_groups(mesh))
    if frame is None or np.array_equal(frame, _UNIT_SQUARE):
        return mesh
    mesh = replace(mesh, points=_bilinear(frame, mesh.points))
    if faults := find_faults(mesh):
        cause = f"the quadrilateral is too thin or distorted for this mesh: {faults[0]}"
        raise InputError(cause, key="corners", value=frame.tolist())
    return mesh


def _require_known(family: str, n: int, seed: int) -> None:
    if family not in FAMILIES:
        guess = nearest(family, FAMILIES)
        hint = (f"Did you mean {guess}? " if guess else "") + f"The families are {', '.join(FAMILIES)}."
        raise InputError("no such mesh family", key="family", value=family, hint=hint)
    if n < 1:
        raise InputError("a side needs at least one cell", key="n", value=n)
    largest = math.isqrt(MOST_CELLS // {**_STRUCTURED, **_UNSTRUCTURED}[family][1])
    if n > largest:
        cause = f"the mesh would pass the limit of {MOST_CELLS:,} cells"
        raise InputError(cause, key="n", value=n, hint=f"For {family}, n may be at most {largest}.")
    if seed < 0:
        raise InputError("a seed cannot be negative", key="seed", value=seed)


def _counter_clockwise(corners: Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
    if len(corners) != 4 or any(np.shape(corner) != (2,) for corner in corners):
        raise InputError("must be four points [x, y]", key="corners", value=corners, hint=_CORNERS_HINT)
    frame = np.array(corners, float)
    if not SIZES[0] <= np.abs(frame).max() <= SIZES[1]:
        cause = f"must be numbers of a size between {SIZES[0]:g} and {SIZES[1]:g}"
        raise InputError(cause, key="corners", value=frame.tolist(), hint=_CORNERS_HINT)
    with np.errstate(all="ignore"):
        sides = np.roll(frame, -1, axis=0) - frame
        sides /= np.hypot(*sides.T)[:, None]
        turns = cross(sides, np.roll(sides, -1, axis=0))
    if (turns > 1e-12).all():
        return frame
    if (turns < -1e-12).all():
        return frame[[0, 3, 2, 1]]
    if not (np.abs(turns) > 1e-12).all():
        cause = "two corners coincide, or three lie on one line"
    elif np.sign(turns).sum() == 0:
        cause = "two sides of the quadrilateral cross"
    else:
        cause = "the quadrilateral is not convex"
    raise InputError(cause, key="corners", value=frame.tolist(), hint=_CORNERS_HINT)


def _bilinear(frame: np.ndarray, unit: np.ndarray) -> np.ndarray:
    u, v = unit[:, :1], unit[:, 1:]
    lower, upper = _between(frame[0], frame[1], u), _between(frame[3], frame[2], u)
    return _between(lower, upper, v)


def _between(start: np.ndarray, end: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Exact at both ends, and where start equals end: a side along an axis stays on it."""
    return np.where(t == 1, end, start + t * (end - start))


def _side_groups(unit_mesh: Mesh) -> tuple[Group, ...]:
    groups = []
    for name, (axis, level) in _SIDES.items():
        on_side = unit_mesh.points[:, axis] == level
        members = np.flatnonzero(on_side[unit_mesh.edges[:, 0]] & on_side[unit_mesh.edges[:, 1]])
        groups.append(Group(name, "edges", members))
    return tuple(groups)
