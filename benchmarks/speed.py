"""Whole processes against their peers, in turn: python benchmarks/speed.py [REPEATS]

Rewrites the tables of docs/performance.md.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from common import (
    HRVEM,
    NO_FIELD_FILES,
    PROJECT,
    THREADS,
    Command,
    Run,
    hrvem_test_b,
    mesh_file,
    publish,
    race,
    run_once,
    script,
)

PAGE = "performance.md"
ORDERINGS = ("amf", "metis")


def row(problem: str, ours: Run, peer_name: str, peer: Run, target: str = "") -> list[object]:
    times = [f"{run.seconds:.2f} s, {run.gigabytes:.2f} GB" for run in (ours, peer)]
    unknowns = f"{ours.output['unknowns']:,}"
    return [problem, unknowns, times[0], peer_name, times[1], f"{ours.seconds / peer.seconds:.2f}", target]


def against_bare(mesh: Path, k: int, repeats: int, also: dict[str, Command]) -> dict[str, Run]:
    """`bare` is the faster ordering."""
    matrix = mesh.with_suffix(".npz")
    run_once(script("bare_factorization.py", "save", mesh, k, matrix), mesh.parent)
    commands = {name: script("bare_factorization.py", "time", matrix, name) for name in ORDERINGS}
    runs = race({"ours": hrvem_test_b(mesh, k)} | commands | also, mesh.parent, repeats)
    return runs | {
        "bare": min(runs[name]._replace(seconds=runs[name].output["timings"]["bare"]) for name in ORDERINGS)
    }


def main(folder: Path, repeats: int) -> None:
    rows, phases = [], {}
    for family, name, target in (("tri-s", "regular triangles", "1.0"), ("tri-u", "random triangles", "")):
        mesh = mesh_file(family, 180, folder)
        peer = script("peers/ngsolve_test_b.py", mesh, 3, THREADS)
        runs = race({"ours": hrvem_test_b(mesh, 2, *NO_FIELD_FILES), "peer": peer}, folder, 2 * repeats + 1)
        phases[name] = runs["ours"]
        problem = f"{runs['ours'].output['mesh']['cells']:,} {name}, k = 2"
        rows.append(row(problem, runs["ours"], "NGSolve, degree 3", runs["peer"], target))

    mesh = mesh_file("quad-s", 128, folder)
    commands = {"ours": hrvem_test_b(mesh, 1, *NO_FIELD_FILES), "peer": script("peers/skfem_test_b.py", mesh)}
    runs = race(commands | {"ngsolve": script("peers/ngsolve_test_b.py", mesh, 2, THREADS)}, folder, repeats)
    rows.append(row("128 × 128 squares, k = 1", runs["ours"], "scikit-fem, Q2", runs["peer"], "0.2"))
    rows.append(row("the same", runs["ours"], "NGSolve, degree 2", runs["ngsolve"]))

    runs = against_bare(mesh_file("quad-s", 256, folder), 1, repeats, {})
    rows.append(row("256 × 256 squares, k = 1, files", runs["ours"], "bare factorization", runs["bare"], "5"))

    tenth = {"tenth": hrvem_test_b(mesh_file("poly-u", 77, folder), 2)}
    runs = against_bare(mesh_file("poly-u", 246, folder), 2, repeats, tenth)
    for each in (runs["tenth"], runs["ours"]):
        phases[f"{each.output['mesh']['cells']:,} Voronoi cells"] = each
    rows.append(
        row(f"{list(phases)[-1]}, k = 2, files", runs["ours"], "bare factorization", runs["bare"], "1.6")
    )
    small, large = (runs[name].output["timings"] for name in ("tenth", "ours"))

    cook = [*HRVEM, "solve", PROJECT / "cases/cook.toml", "--json", "--quiet"]
    runs = race(
        {"ours": cook, "peer": [sys.executable, "-c", "import scipy.sparse, meshio"]}, folder, 5 * repeats
    )
    rows.append(
        row("Cook's membrane, files", runs["ours"], "`import scipy.sparse, meshio`", runs["peer"], "2")
    )

    publish(PAGE, "speed", ["problem", "unknowns", "hrvem", "peer", "peer's", "ratio", "target"], rows)
    seconds = [
        [
            name,
            *(f"{run.output['timings'][name]:.3f}" for run in phases.values()),
            f"{large[name] / small[name]:.1f}",
        ]
        for name in large
    ]
    publish(PAGE, "phases", ["phase, seconds", *phases, "growth"], seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 3)
