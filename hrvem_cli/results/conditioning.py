"""Where cells are thin enough for round-off to show."""

from __future__ import annotations

import numpy as np

from hrvem_cli.solver.solve import Solution

_THIN = 1000


def thin_cell_warnings(solution: Solution) -> list[str]:
    aspects = solution.fields.extents[:, 0] / solution.fields.extents[:, 1]
    cell = int(aspects.argmax())
    if aspects[cell] <= _THIN:
        return []
    # Patch tests on meshes of nothing but thin cells lose three digits for each power of ten.
    digits = int(15 - 3 * np.log10(aspects[cell]))
    x, y = solution.problem.mesh.centroids[cell]
    return [
        f"{(aspects > _THIN).sum()} cells are more than {_THIN} times as long as wide, cell {cell} at "
        f"({x:.6g}, {y:.6g}) {aspects[cell]:.0f} times: round-off may leave the stresses near them "
        + (f"only {digits} correct digits" if digits > 1 else "without a correct digit")
    ]
