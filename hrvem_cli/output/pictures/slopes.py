"""What the log-log charts share: readable ticks and reference slopes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from hrvem_cli.output.pictures.style import GREY


def logarithmic_x(chart: Axes, values: Sequence[float], label: str) -> None:
    """With a few plain numbers, also where the values span less than a decade."""
    low, high = min(values) / 1.2, max(values) * 1.2
    chart.set(xscale="log", xlim=(low, high), xlabel=label)
    chart.xaxis.set_minor_formatter(NullFormatter())
    if high < 60 * low:
        chart.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else (1, 1.5, 2, 3, 5, 7)))
        chart.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def reference_slope(chart: Axes, points: np.ndarray, slope: float) -> None:
    """A dashed line just under all the points (points, 2), with its slope written on it."""
    x, y = np.log(points).T
    if np.ptp(x) == 0:
        return
    ends = x.min() + np.ptp(x) * np.array([0.1, 0.5, 0.9])
    heights = (y - slope * x).min() - 0.06 * abs(slope) * np.ptp(x) + slope * ends
    chart.plot(np.exp(ends), np.exp(heights), color=GREY, linestyle="--", linewidth=0.9)
    chart.annotate(
        f"slope {slope:g}".replace("-", "−"),
        (np.exp(ends[1]), np.exp(heights[1])),
        (4 * np.sign(slope), -3),
        textcoords="offset points",
        ha="left" if slope > 0 else "right",
        va="top",
        fontsize=8,
        color=GREY,
    )


def say(chart: Axes, words: str) -> None:
    """Words in the place of an empty chart."""
    chart.text(0.5, 0.5, words, transform=chart.transAxes, ha="center", va="center", color=GREY)
    chart.grid(False)
    chart.set_yticks([])
