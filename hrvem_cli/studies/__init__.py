"""Whole runs: one solve, convergence studies, adaptivity."""
