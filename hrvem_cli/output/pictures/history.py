"""The steps of `hrvem adapt`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hrvem_cli.output.folder import ResultsFolder
from hrvem_cli.output.pictures.slopes import logarithmic_x, reference_slope, say
from hrvem_cli.output.pictures.style import Picture, chart_grid, house_style, save, series_style
from hrvem_cli.output.summary_tables import Table


@house_style()
def plot_history(summary: Mapping[str, Any], folder: ResultsFolder) -> Picture:
    steps, tolerance = summary["steps"], summary["tolerance"]
    unknowns = np.array([max(step["unknowns"], 1) for step in steps])
    estimates = np.array([step["estimate"]["relative"] for step in steps])
    peaks = np.array([step["peak"]["von_mises"] for step in steps])
    figure, (errors, stresses) = chart_grid(2)
    figure.set_size_inches(8.4, 3.4)
    figure.suptitle(f"Adaptive refinement at $k$ = {summary['k']}", fontsize=10)
    for chart in (errors, stresses):
        logarithmic_x(chart, unknowns.tolist(), "unknowns")
    errors.set_ylabel("estimated relative energy error")
    if (shown := estimates > 0).any():
        errors.set_yscale("log")
        errors.plot(unknowns[shown], estimates[shown], label="estimate", **series_style(0))
        errors.axhline(tolerance, color=series_style(1)["color"], linewidth=0.9, label="tolerance")
        reference_slope(errors, np.column_stack([unknowns, estimates])[shown], -(summary["k"] + 1) / 2)
        errors.legend()
    else:
        say(errors, "zero")
    stresses.plot(unknowns, peaks, **series_style(0))
    stresses.set_ylabel("peak von Mises stress")
    stresses.ticklabel_format(axis="y", useOffset=False)
    if peaks.max() > 20 * peaks.min() > 0:
        stresses.set_yscale("log")
    caption = (
        "The estimate and the peak stress at each step. The dashed slope is the best that this degree allows."
    )
    return save(figure, folder, "history.png", caption)


def history_table(summary: Mapping[str, Any]) -> Table:
    header = ("step", "cells", "unknowns", "relative estimate", "strain energy", "peak von Mises stress")
    rows = [
        (
            number,
            f"{step['cells']:,}",
            f"{step['unknowns']:,}",
            f"{step['estimate']['relative']:.2e}",
            f"{step['strain_energy']:.9g}",
            step["peak"]["von_mises"],
        )
        for number, step in enumerate(summary["steps"])
    ]
    return Table("Refinement", header, rows)
