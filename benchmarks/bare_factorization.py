"""The floor of a solve: rslab's ordering, factorization and one substitution on test b's matrix.

bare_factorization.py save MESH K FILE      writes the matrix
bare_factorization.py time FILE ORDERING    prints the seconds as JSON, without start-up and reading
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import rslab
from common import PROJECT, THREADS
from scipy import sparse


def save(mesh: str, k: str, file: str) -> None:
    from hrvem_cli import load_case
    from hrvem_cli.results.analysis import analyse
    from hrvem_cli.solver.team import Team

    class Watching(Team):
        def factors(self, matrix: sparse.csc_matrix, block: int) -> list:
            self.matrix = matrix
            return super().factors(matrix, block)

    team = Watching(THREADS)
    analyse(load_case(PROJECT / "cases/test-b.toml", k=int(k), mesh=Path(mesh)), team)
    sparse.save_npz(file, team.matrix, compressed=False)


def measure(file: str, ordering: str) -> None:
    matrix = sparse.load_npz(file)
    matrix.has_canonical_format = True
    start = time.perf_counter()
    rslab.ldlt(matrix, ordering=ordering, threads=THREADS).solve(np.ones(matrix.shape[0]))
    print(json.dumps({"timings": {"bare": time.perf_counter() - start}}))


if __name__ == "__main__":
    {"save": save, "time": measure}[sys.argv[1]](*sys.argv[2:])
