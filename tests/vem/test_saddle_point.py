"""The hybridized solution against the paper's saddle-point system, assembled with loops and monomials."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss, legvander
from scipy.linalg import null_space
from support.shapes import mesh_of
from support.solving import lame_stiffness, solved

from hrvem_cli.results.sampling import monomials, polynomial, sample

S, WEIGHTS = leggauss(8)
# A concave hexagon, a square in its notch, a pentagon with a collinear vertex, and a triangle.
POINTS = np.array(
    [(0, 0), (1, 0), (1, 0.4), (0.5, 0.5), (0.4, 1), (0, 1), (1, 1), (1.6, 0.1), (1.5, 0.9), (0.8, 1.5)]
)
CELLS = [[0, 1, 2, 3, 4, 5], [3, 2, 6, 4], [1, 7, 8, 6, 2], [4, 6, 9]]
MATERIALS = {
    "uniform": ({"lambda": 2.0, "mu": 0.7}, lambda x, y: lame_stiffness(2.0, 0.7)),
    "graded": (
        {"lambda": "2 + x*y", "mu": "1 + x^2 - y/2"},
        lambda x, y: lame_stiffness(2 + x * y, 1 + x**2 - y / 2),
    ),
    "anisotropic": (
        {"law": "anisotropic", "C": [["5 + y", 1, "x/2"], [1, 3, -0.4], ["x/2", -0.4, "2 + x*y"]]},
        lambda x, y: np.array([[5 + y, 1, x / 2], [1, 3, -0.4], [x / 2, -0.4, 2 + x * y]]),
    ),
}


def body_force(x, y):
    return np.array([1 + x**3 - y, x * y**2 - 2])


def held(x, y):
    return np.array([x**5 + y**4, x * y - y**5])


def traction(x, y):
    return np.array([y**4 - x, 1 + x**3 * y])


def vector_monomials(offset, degree):
    """Values (2, functions) and Voigt strains (3, functions)."""
    x, y = offset
    values, strains = [], []
    for i in range(degree + 1):
        for j in range(degree + 1 - i):
            dx, dy = i * x ** max(i - 1, 0) * y**j, j * x**i * y ** max(j - 1, 0)
            values += [(x**i * y**j, 0), (0, x**i * y**j)]
            strains += [(dx, 0, dy), (0, dy, dx)]
    return np.array(values).T, np.array(strains).T


def rigid_motions(offset):
    return np.array([[1, 0, offset[1]], [0, 1, -offset[0]]])


def edge_monomials(s, k):
    return np.kron(s ** np.arange(k + 1), np.eye(2))


def interior_points(vertices):
    """Signed triangles from the first vertex: exact for polynomials on any polygon."""
    for b, c in zip(vertices[1:-1] - vertices[0], vertices[2:] - vertices[0], strict=True):
        for r, radial in zip((S + 1) / 2, WEIGHTS / 2, strict=True):
            for t, along in zip((S + 1) / 2, WEIGHTS / 2, strict=True):
                yield (
                    vertices[0] + r * ((1 - t) * b + t * c),
                    radial * along * r * (b[0] * c[1] - b[1] * c[0]),
                )


def sides_of(cell):
    return list(zip(cell, cell[1:] + cell[:1], strict=True))


def boundary_points(cell, k, size):
    """Point, weight, outward normal, and the map from the cell's unknowns to its outward traction there."""
    for side, (a, b) in enumerate(sides_of(cell)):
        start, end = POINTS[min(a, b)], POINTS[max(a, b)]
        dx, dy = POINTS[b] - POINTS[a]
        length = np.hypot(dx, dy)
        for s, weight in zip(S, WEIGHTS, strict=True):
            to_traction = np.zeros((2, size))
            to_traction[:, side * 2 * (k + 1) : (side + 1) * 2 * (k + 1)] = np.sign(b - a) * edge_monomials(
                s, k
            )
            point = (start + end + s * (end - start)) / 2
            yield point, weight * length / 2, np.array([dy, -dx]) / length, to_traction


def local_forms(cell, k, stiffness, stabilization):
    inside = list(interior_points(POINTS[cell]))
    centre = sum(w * p for p, w in inside) / sum(w for _, w in inside)
    mass = mixed = rigid = rigid_mass = gram = load = 0
    for point, weight in inside:
        low, (high, strain) = vector_monomials(point - centre, k)[0], vector_monomials(point - centre, k + 1)
        motions = rigid_motions(point - centre)
        mass += weight * low.T @ low
        mixed += weight * high.T @ low
        rigid += weight * low.T @ motions
        rigid_mass += weight * motions.T @ motions
        gram += weight * strain.T @ stiffness(*point) @ strain
        load += weight * low.T @ body_force(*point)

    on_edges = 2 * (k + 1) * len(cell)
    rim = list(boundary_points(cell, k, on_edges + len(mass) - 3))
    resultants = sum(w * rigid_motions(p - centre).T @ t for p, w, _, t in rim)
    divergence = np.linalg.solve(mass, rigid) @ np.linalg.solve(rigid_mass, resultants)
    divergence[:, on_edges:] = null_space(rigid.T)

    work = sum(w * vector_monomials(p - centre, k + 1)[0].T @ t for p, w, _, t in rim) - mixed @ divergence
    straining = np.linalg.eigh(gram)[1][:, 3:]
    projection = straining @ np.linalg.solve(straining.T @ gram @ straining, straining.T @ work)
    energy = projection.T @ gram @ projection
    kappa = stabilization * np.trace(np.linalg.inv(stiffness(*centre)) * [1, 1, 0.5]) / 2
    diameter = max(np.hypot(*(POINTS[a] - POINTS[b])) for a in cell for b in cell)
    for point, weight, (nx, ny), to_traction in rim:
        stress = stiffness(*point) @ vector_monomials(point - centre, k + 1)[1] @ projection
        rest = to_traction - np.array([[nx, 0, ny], [0, ny, nx]]) @ stress
        energy += kappa * diameter * weight * rest.T @ rest
    return SimpleNamespace(
        centre=centre, energy=energy, coupling=mass @ divergence, load=load, projection=projection, rim=rim
    )


def saddle_point_solution(k, stiffness, stabilization):
    """Each cell's forms, with its `stress` and `displacement` unknowns. Edges right of x = 1 are loaded."""
    uses = [tuple(sorted(side)) for cell in CELLS for side in sides_of(cell)]
    edges, size, modes = sorted(set(uses)), 2 * (k + 1), (k + 1) * (k + 2)
    count = len(edges) * size + len(CELLS) * (2 * modes - 3)
    matrix, right, known = np.zeros((count, count)), np.zeros(count), {}
    forms = [local_forms(cell, k, stiffness, stabilization) for cell in CELLS]
    for index, (cell, form) in enumerate(zip(CELLS, forms, strict=True)):
        own = len(edges) * size + index * (2 * modes - 3) + np.arange(2 * modes - 3)
        sides = [edges.index(tuple(sorted(side))) * size + np.arange(size) for side in sides_of(cell)]
        form.stress, form.displacement = np.concatenate([*sides, own[modes:]]), own[:modes]
        matrix[np.ix_(form.stress, form.stress)] += form.energy
        matrix[np.ix_(form.displacement, form.stress)] += form.coupling
        matrix[np.ix_(form.stress, form.displacement)] += form.coupling.T
        right[form.displacement] -= form.load
        for side, ends in enumerate(sides_of(cell)):
            rim = form.rim[side * len(S) : (side + 1) * len(S)]
            if uses.count(tuple(sorted(ends))) == 2:
                continue
            if (POINTS[list(ends), 0] >= 1).all():
                part = slice(side * size, (side + 1) * size)
                mass = sum(w * t[:, part].T @ t[:, part] for _, w, _, t in rim)
                moments = sum(w * t[:, part].T @ traction(*p) for p, w, _, t in rim)
                known |= dict(zip(sides[side], np.linalg.solve(mass, moments), strict=True))
            else:
                right[form.stress] += sum(w * t.T @ held(*p) for p, w, _, t in rim)
    matrix[list(known)], right[list(known)] = np.eye(count)[list(known)], list(known.values())
    unknowns = np.linalg.solve(matrix, right)
    for form in forms:
        form.stress, form.displacement = unknowns[form.stress], unknowns[form.displacement]
    return forms


@pytest.mark.parametrize(
    ("material", "k", "stabilization"),
    [
        ("uniform", 1, 1.0),
        ("uniform", 3, 0.1),
        ("graded", 1, 0.1),
        ("graded", 2, 1.0),
        ("anisotropic", 2, 0.1),
    ],
)
def test_both_systems_have_one_solution(material, k, stabilization):
    constants, stiffness = MATERIALS[material]
    analysis = solved(
        mesh_of(POINTS, CELLS),
        k,
        "strain",
        stabilization=stabilization,
        material=constants,
        load={"body_force": ["1 + x^3 - y", "x*y^2 - 2"]},
        boundary=[
            {"where": "x <= 1", "displacement": ["x^5 + y^4", "x*y - y^5"]},
            {"where": "x >= 1", "traction": ["y^4 - x", "1 + x^3*y"]},
        ],
    )
    solution, mesh = analysis.solution, analysis.solution.problem.mesh
    forms = saddle_point_solution(k, stiffness, stabilization)
    basis = legvander(S, k) * np.sqrt(np.arange(k + 1) + 0.5)
    tractions = basis @ solution.tractions.reshape(-1, k + 1, 2)
    tractions /= mesh.edge_lengths[mesh.corner_edges, None, None] / 2
    expected = np.array([t @ form.stress for form in forms for *_, t in form.rim])
    assert np.abs(tractions.reshape(-1, 2) - expected).max() < 1e-10 * np.abs(expected).max()

    for cell, form in enumerate(forms):
        offsets = POINTS[CELLS[cell]] - form.centre
        where = np.array([cell]), *offsets.T[:, None]
        displacement = np.array([vector_monomials(each, k)[0] @ form.displacement for each in offsets])
        found = polynomial(monomials(solution, *where), solution.fields.displacement[[cell]])[0]
        assert np.abs(found - displacement).max() < 1e-10 * np.abs(displacement).max()
        strains = [vector_monomials(each, k + 1)[1] @ form.projection @ form.stress for each in offsets]
        stress = np.array([stiffness(*p) @ e for p, e in zip(POINTS[CELLS[cell]], strains, strict=True)])
        assert np.abs(sample(solution, *where).stress[0, :, :3] - stress).max() < 1e-10 * np.abs(stress).max()
    energy = sum(form.stress @ form.energy @ form.stress for form in forms) / 2
    assert analysis.summary["strain_energy"] == pytest.approx(energy, rel=1e-10)
