"""The look that all plots share. Data stay in their own units; only tick labels are scaled."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from bayes_ichthyo.plots._words import literal, power_of_ten

# Okabe and Ito's colours. Marker shapes differ too, for print in grey.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
PALE_BLUE, GREY, INK = "#BFDCEC", "#8A8A8A", "#222222"
CLASSICAL: dict[str, Any] = {"fmt": "D", "color": VERMILION, "markersize": 4.5, "elinewidth": 1.1}
CLASSICAL_LABEL = "Classical estimate ± SE"

_MULTIPLES = {3: "thousand", 6: "million"}


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        # Only here, so that a report needs neither pyplot nor a backend.
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, columns: int = 2) -> None:
    """Above the axes, where it can hide no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.4,
    )


def label_axis(axis: Axis, name: str, unit: str = "") -> None:
    """Name an axis whose limits are settled, and give it short tick labels."""
    low, high = sorted(axis.get_view_interval())
    is_log = axis.get_scale() == "log"
    # A log axis that reaches zero has no typical size.
    typical = high / 2 if axis.get_scale() == "linear" else np.sqrt(low) * np.sqrt(high)
    exponent = 3 * int(np.log10(typical) // 3) if unit and typical >= 1e4 else 0
    if exponent:
        unit = f"{_MULTIPLES.get(exponent) or power_of_ten(exponent)} {unit}"
    if is_log:
        axis.set_major_locator(_log_locator(np.log10(high) - np.log10(low)))
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value / 10.0**exponent)))
    remarks = ", ".join(filter(None, [unit, "log scale" * axis.get_scale().endswith("log")]))
    joint = "\n" if axis.axis_name == "y" else " "  # type: ignore[attr-defined]
    axis.set_label_text(f"{name}{joint}({remarks})" if remarks else name)


def label_categories(axis: Axis, positions: Any, labels: Sequence[Any], most: int) -> None:
    """Every label or, when there are more than `most`, evenly spaced ones."""
    step = -(-len(labels) // most)
    shown = [literal(label, 16) for label in labels[::step]]
    crowded = len(shown) * max(map(len, shown)) > 60
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(positions[::step], shown, **(slant if crowded else {}))


def log_limits(*values: Any) -> tuple[float, float]:
    """Limits that hold every positive value. An error bar that reaches zero runs off the edge."""
    flat = np.concatenate([np.ravel(np.asarray(value, dtype=float)) for value in values])
    logs = np.log(flat[np.isfinite(flat) & (flat > 0)])
    margin = max(0.05 * np.ptp(logs), 0.02)
    return float(np.exp(logs.min() - margin)), float(np.exp(logs.max() + margin))


def smooth_density(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """A Gaussian kernel estimate with Silverman's bandwidth, scaled to a peak of one."""
    spread = min(values.std(), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.34)
    bandwidth = max(1.06 * spread * values.size**-0.2, 1e-9)
    density = np.array([np.exp(-0.5 * ((x - values) / bandwidth) ** 2).sum() for x in grid])
    return density / density.max()


def _log_locator(decades: float) -> ticker.Locator:
    if decades < 0.9:
        return ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    if decades < 2.5:
        return ticker.LogLocator(subs=(1, 2, 5) if decades < 2 else (1, 3), numticks=20)
    return ticker.LogLocator(numticks=6)


def _tick(value: float) -> str:
    if value > 0 and not 1e-3 <= value < 1e6:
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{float(mantissa):g}×{power_of_ten(int(exponent))}".removeprefix("1×")
    return f"{round(value, 9) + 0.0:,.6g}".replace("-", "−")
