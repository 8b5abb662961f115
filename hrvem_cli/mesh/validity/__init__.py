"""Whether a mesh tiles a plane body: simple cells with area, none over another."""

from __future__ import annotations

import os

from hrvem_cli.errors import InputError
from hrvem_cli.mesh.polygons import Mesh
from hrvem_cli.mesh.validity.cells import broken_cells
from hrvem_cli.mesh.validity.faults import Fault, list_faults
from hrvem_cli.mesh.validity.overlap import find_overlaps

_FAULTS_TOLD = 5


def find_faults(mesh: Mesh) -> list[Fault]:
    """The first few faults of each kind. Overlap is looked for once every cell is sound."""
    faults = []
    for cause, (cells, positions) in broken_cells(mesh).items():
        faults += list_faults(cause, cells[:, None], positions)
    return faults or find_overlaps(mesh)


def require_valid(mesh: Mesh, file: str | os.PathLike[str] | None = None) -> None:
    if faults := find_faults(mesh):
        hint = "Cells count from 0 in the order of the mesh. Mend these, or mesh the body again."
        raise InputError(describe_faults(faults), file=file, hint=hint)


def describe_faults(faults: list[Fault]) -> str:
    return "; ".join(map(str, faults[:_FAULTS_TOLD])) + ("; and more" if len(faults) > _FAULTS_TOLD else "")
