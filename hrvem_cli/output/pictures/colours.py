"""Colour scales in bands, with round numbers between the bands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

Extend = Literal["neither", "min", "max", "both"]
_EXTENDS: tuple[Extend, ...] = ("neither", "min", "max", "both")
_MOST_BANDS, _MOST_TICKS, _MOST_DECADES = 20, 8, 6


@dataclass(frozen=True, eq=False)
class Scale:
    levels: np.ndarray
    colours: Colormap
    ticks: np.ndarray
    extend: Extend = "neither"  # the ends past which there are values

    @classmethod
    def linear(
        cls, low: float, high: float, extremes: tuple[float, float] | None = None, name: str = "viridis"
    ) -> Scale:
        """Blue and red about zero if the values have both signs. `extremes` may lie beyond the scale."""
        # Of order one, since the locator takes very small ranges for empty ones.
        unit = 10.0 ** np.floor(np.log10(high - low))
        slack = 1e-3 * (high - low)  # not worth a band
        locator = MaxNLocator(_MOST_BANDS, steps=[1, 2, 2.5, 5, 10])
        steps = np.round(locator.tick_values((low + slack) / unit, (high - slack) / unit), 4)
        levels = steps * unit + 0.0
        middles = (levels[1:] + levels[:-1]) / 2
        if min(-low, high) > 0.05 * (high - low):
            colours = colormaps["RdBu_r"](0.5 + 0.48 * middles / np.abs(middles).max())
        else:
            colours = colormaps[name](np.linspace(0, 1, len(middles)))
        quarters = np.isclose(np.log10((steps[1] - steps[0]) / 2.5) % 1, 0)
        stride = 1 if len(levels) <= _MOST_TICKS else 4 if quarters and len(levels) > 12 else 2
        ticks = levels[np.round(steps / (steps[1] - steps[0])) % stride == 0]
        least, most = extremes or (low, high)
        beyond = int(least < levels[0] - slack) + 2 * int(most > levels[-1] + slack)
        return cls(levels, ListedColormap(colours), ticks, _EXTENDS[beyond])

    @classmethod
    def logarithmic(cls, low: float, high: float) -> Scale:
        """The top few decades below a positive `high`."""
        top = int(np.ceil(np.log10(high)))
        bottom = min(int(np.floor(np.log10(max(low, 1.01 * 10.0 ** (top - _MOST_DECADES))))), top - 1)
        decades = 10.0 ** np.arange(bottom, top + 1)
        levels = np.append(np.outer(decades[:-1], [1, 2, 5]), decades[-1])
        colours = ListedColormap(colormaps["magma_r"](np.linspace(0.02, 0.85, len(levels) - 1)))
        ticks = levels if len(levels) <= _MOST_TICKS else decades
        return cls(levels, colours, ticks, "min" if low < levels[0] else "neither")

    @property
    def norm(self) -> BoundaryNorm:
        return BoundaryNorm(self.levels, len(self.levels) - 1)

    @property
    def labels(self) -> list[str]:
        sizes = np.abs(self.ticks[self.ticks != 0])
        decimal = sizes.min(initial=1) >= 1e-4 and sizes.max(initial=1) < 1e5
        texts = (f"{tick:.12g}" if decimal or not tick else _scientific(tick) for tick in self.ticks)
        return [text if "$" in text else text.replace("-", "−") for text in texts]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Colours as bytes, (values, 4)."""
        return self.colours(np.searchsorted(self.levels[1:-1], values), bytes=True)


def _scientific(value: float) -> str:
    digits, power = f"{value:.11e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    return f"$10^{{{int(power)}}}$" if digits == "1" else rf"${digits}{{\times}}10^{{{int(power)}}}$"
