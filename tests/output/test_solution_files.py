"""The files of a solve, read back by VTK and the csv module."""

import csv

import numpy as np
import pytest
from support.solving import SYMMETRY, traction_of

from hrvem_cli import solve
from hrvem_cli.case.loader import case_from_dict

# With lambda = mu = 1: u = (x y + 2 y, 3 y), so exx = y, eyy = 3 and exy = x / 2 + 1.
LINEAR = {
    "mesh": {"family": "conc-u", "n": 2},
    "model": {"plane": "strain"},
    "material": {"lambda": 1, "mu": 1},
    "exact": {"displacement": ["x*y + 2*y", "3*y"]},
    "load": {"body_force": [0, -2]},
    "boundary": [
        {"on": "bottom", "displacement": [0, 0]},
        {"on": ["left", "right", "top"], "traction": traction_of("3*y + 3", "y + 9", "x + 2")},
    ],
    "probe": {"name": "=A1", "at": [0.25, 0.5]},
    "line": {"name": "up", "from": [1, 0], "to": [1, 2], "points": 5},
}


def stress_at(x, y):
    return np.stack([3 * y + 3, y + 9, y + 3, x + 2, 0 * x, 0 * x], axis=-1)


def principal_of(stress):
    return np.linalg.eigvalsh(stress[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])[:, ::-1]


def von_mises_of(stress):
    principal = principal_of(stress)
    return np.sqrt(((principal - np.roll(principal, 1, axis=1)) ** 2).sum(axis=1) / 2)


def read_with_vtk(path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    cell_data, point_data = (
        {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)).copy() for i in range(data.GetNumberOfArrays())}
        for data in (grid.GetCellData(), grid.GetPointData())
    )
    cells = [_ids(grid.GetCell(i)) for i in range(grid.GetNumberOfCells())]
    return vtk_to_numpy(grid.GetPoints().GetData()).copy(), cells, cell_data, point_data


def _ids(cell):
    return [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]


def area_and_centroid(vertices):
    following = np.roll(vertices, -1, axis=0)
    doubled = vertices[:, 0] * following[:, 1] - vertices[:, 1] * following[:, 0]
    return doubled.sum() / 2, *(doubled @ (vertices + following)[:, :2] / (3 * doubled.sum()))


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linear") / "out"
    return folder, solve(case_from_dict(LINEAR), folder, threads=1).summary


def test_vtk_reads_the_fields(linear):
    points, cells, cell_data, point_data = read_with_vtk(linear[0] / "solution.vtu")
    x, y, z = points.T
    assert point_data["displacement"] == pytest.approx(np.stack([x * y + 2 * y, 3 * y, z], axis=1), abs=1e-11)
    assert point_data["stress"] == pytest.approx(stress_at(x, y), abs=1e-10)
    assert point_data["von_mises"] == pytest.approx(von_mises_of(stress_at(x, y)), abs=1e-10)

    area, x, y = np.array([area_and_centroid(points[cell]) for cell in cells]).T
    assert area.sum() == pytest.approx(1)
    assert cell_data["cell_id"].tolist() == list(range(len(cells)))
    assert not cell_data["material"].any()
    assert area @ cell_data["displacement"] == pytest.approx([1.25, 1.5, 0], abs=1e-11)
    assert cell_data["stress"] == pytest.approx(stress_at(x, y), abs=1e-10)
    strain = np.stack([y, 3 + 0 * x, 0 * x, x / 2 + 1, 0 * x, 0 * x], axis=1)
    assert cell_data["strain"] == pytest.approx(strain, abs=1e-11)
    assert cell_data["von_mises"] == pytest.approx(von_mises_of(stress_at(x, y)), abs=1e-10)
    assert cell_data["principal_stresses"] == pytest.approx(principal_of(stress_at(x, y)), abs=1e-10)


def test_the_table_of_cells(linear):
    rows = rows_of(linear[0] / "cells.csv")
    column = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    stress = stress_at(column["x"], column["y"])
    expected = {
        **dict(zip(("sxx", "syy", "szz", "sxy"), stress.T, strict=False)),
        **dict(zip(("s1", "s2", "s3"), principal_of(stress).T, strict=True)),
        **{"exx": column["y"], "eyy": 3, "exy": column["x"] / 2 + 1, "ezz": 0, "uy": 3 * column["y"]},
    }
    for name, values in expected.items():
        assert column[name] == pytest.approx(values, abs=1e-10), name
    assert column["area"].sum() == pytest.approx(1)


def test_the_other_tables_hold_the_summary_in_full(linear):
    folder, summary = linear
    (probe,), (support,), (errors,) = (
        rows_of(folder / f"{name}.csv") for name in ("probes", "reactions", "errors")
    )
    assert probe["name"].endswith("=A1")
    assert {key: float(probe[key]) for key in summary["probes"]["=A1"]} == summary["probes"]["=A1"]
    assert [float(support[key]) for key in ("fx", "fy", "moment")] == pytest.approx([-2.5, -9, -4.5])
    assert {key: float(value) for key, value in errors.items()} == summary["errors"]


def test_a_line_leaves_points_outside_empty(linear):
    rows = rows_of(linear[0] / "line-up.csv")
    assert [float(row["distance"]) for row in rows] == [0, 0.5, 1, 1.5, 2]
    assert [float(row["sxx"]) for row in rows[:3]] == pytest.approx([3, 4.5, 6])
    assert [(row["sxx"], row["material"]) for row in rows[3:]] == [("", "")] * 2


def test_vertices_keep_the_jump_at_an_interface(tmp_path):
    case = {
        "mesh": {"family": "tri-s", "n": 2},
        "model": {"plane": "stress"},
        "material": [{"where": "y < 0.5", "E": 1, "nu": 0}, {"E": 5, "nu": 0}],
        "boundary": [*SYMMETRY, {"on": "right", "ux": 1}],
        "section": {"name": "cut", "where": "x == 0.5", "normal": [1, 0]},
    }
    solve(case_from_dict(case), tmp_path, threads=1)
    points, cells, cell_data, point_data = read_with_vtk(tmp_path / "solution.vtu")
    assert len(points) == 9 + 3
    assert point_data["displacement"][:, 0] == pytest.approx(points[:, 0], abs=1e-12)
    for cell, material in zip(cells, cell_data["material"], strict=True):
        assert material == (points[cell, 1].mean() > 0.5)
        assert point_data["stress"][cell, 0] == pytest.approx([1, 5][material], rel=1e-12)
    assert float(rows_of(tmp_path / "sections.csv")[0]["fx"]) == pytest.approx(3)


def test_files_that_are_turned_off_do_not_linger(tmp_path):
    solve(case_from_dict(LINEAR), tmp_path, threads=1)
    solve(case_from_dict(LINEAR | {"output": {"vtu": False, "csv": False}}), tmp_path, threads=1)
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["summary.json"]
