"""Test b by scikit-fem's Q2 element and its default solver. Usage: skfem_test_b.py MESH."""

import contextlib
import json
import sys

import meshio
import numpy as np
import skfem
from skfem.helpers import ddot, sym_grad
from skfem.models.elasticity import linear_elasticity, linear_stress


@skfem.LinearForm
def load(v: np.ndarray, w: skfem.assembly.form.form.FormExtraParams) -> np.ndarray:
    (sx, sy), (cx, cy) = np.sin(np.pi * w.x), np.cos(np.pi * w.x)
    return np.pi**2 * (4 * sx * sy - 2 * cx * cy) * (v[0] + v[1])


@skfem.Functional
def stress_error(w: skfem.assembly.form.form.FormExtraParams) -> np.ndarray:
    (sx, sy), (cx, cy) = np.sin(np.pi * w.x), np.cos(np.pi * w.x)
    shear = (cx * sy + sx * cy) / 2
    miss = linear_stress(1, 1)(sym_grad(w["u"]) - np.pi * np.array([[cx * sy, shear], [shear, sx * cy]]))
    return ddot(miss, miss)


def main(path: str) -> None:
    with contextlib.redirect_stdout(sys.stderr):
        source = meshio.read(path)
    mesh = skfem.MeshQuad(source.points[:, :2].T.copy(), source.cells_dict["quad"].T.copy())
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()), intorder=5)
    system = skfem.condense(linear_elasticity(1, 1).assemble(basis), load.assemble(basis), D=basis.get_dofs())
    solution = skfem.solve(*system)
    error = np.sqrt(stress_error.assemble(basis, u=basis.interpolate(solution)))
    print(json.dumps({"errors": {"stress": error}}))


if __name__ == "__main__":
    main(sys.argv[1])
