"""Quadrature on a triangle, in barycentric coordinates, with positive weights that sum to one."""

from __future__ import annotations

from functools import cache
from itertools import permutations

import numpy as np
from numpy.polynomial.legendre import leggauss

# Rules that no permutation of the vertices changes, so that renumbering a mesh changes no result.
# One row an orbit: the weight of each of its points, and one of them. Roots of the moment equations.
_ORBITS = {
    4: [
        (0.10995174365532188, 0.09157621350977074, 0.09157621350977074, 0.8168475729804585),
        (0.22338158967801144, 0.10810301816807022, 0.4459484909159649, 0.4459484909159649),
    ],
    6: [
        (0.08285107561837357, 0.05314504984481694, 0.3103524510337844, 0.6365024991213987),
        (0.050844906370206826, 0.06308901449150224, 0.06308901449150224, 0.8738219710169955),
        (0.11678627572637938, 0.24928674517091043, 0.24928674517091043, 0.5014265096581791),
    ],
    8: [
        (0.027230314174434993, 0.008394777409957645, 0.26311282963463817, 0.7284923929554041),
        (0.032458497623198086, 0.050547228317030984, 0.050547228317030984, 0.8989055433659381),
        (0.09509163426728459, 0.08141482341455375, 0.4592925882927231, 0.4592925882927231),
        (0.10321737053471823, 0.1705693077517602, 0.1705693077517602, 0.6588613844964796),
        (0.14431560767778714, 0.3333333333333333, 0.3333333333333333, 0.3333333333333333),
    ],
    10: [
        (0.008223818690464206, 0.02330886751000024, 0.02330886751000024, 0.9533822649799996),
        (0.037359856234305266, 0.029946031954170883, 0.35874014186443154, 0.6113138261813975),
        (0.03088665688456399, 0.03563255958750348, 0.14329537042686719, 0.8210720699856293),
        (0.045430592296170025, 0.14792562620953442, 0.22376697357697303, 0.6283074002134925),
        (0.07112380223237731, 0.14982757879581876, 0.4250862106020906, 0.4250862106020906),
        (0.07989450474123974, 0.3333333333333333, 0.3333333333333333, 0.3333333333333333),
    ],
}
HIGHEST_SYMMETRIC_DEGREE = max(_ORBITS)

gauss = cache(leggauss)


@cache
def triangle_rule(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates (3, points) and weights (points,), exact to `degree`.

    Past the symmetric rules it is a Gauss product collapsed at the first vertex.
    """
    if degree <= HIGHEST_SYMMETRIC_DEGREE:
        orbits = _ORBITS[min(known for known in _ORBITS if known >= degree)]
        rows = np.array([(row[0], *point) for row in orbits for point in sorted(set(permutations(row[1:])))])
        return np.ascontiguousarray(rows[:, 1:].T), rows[:, 0].copy()
    r, radial = radial_rule(degree)
    s, along = gauss(degree // 2 + 1)
    coordinates = [
        np.repeat(1 - r, len(s)),
        np.outer(r, (1 - s) / 2).ravel(),
        np.outer(r, (1 + s) / 2).ravel(),
    ]
    return np.array(coordinates), np.outer(radial, along).ravel()


def radial_rule(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for the integral of f(r) r dr over [0, 1]."""
    s, weights = gauss((degree + 3) // 2)
    r = (1 + s) / 2
    return r, weights * r / 2
