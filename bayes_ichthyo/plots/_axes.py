"""The look that all plots share. Data stay in their own units; only tick labels are scaled."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from bayes_ichthyo.plots._words import literal, power_of_ten

# Okabe and Ito's colours. Marker shapes differ too, for print in grey.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
PALE_BLUE, GREY, INK = "#BFDCEC", "#8A8A8A", "#222222"
CLASSICAL: dict[str, Any] = {"fmt": "D", "color": VERMILION, "markersize": 4.5, "elinewidth": 1.1}
CLASSICAL_LABEL = "Classical estimate ± SE"

_COMMON_YEAR, _LONGEST_DATED_DAYS = 2002, 3000
_MULTIPLES = {3: "thousand", 6: "million"}


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        # Only here, so that a report needs neither pyplot nor a backend.
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def marked_if_quick[**P](plot: Callable[P, Axes]) -> Callable[P, Axes]:
    """For a plot whose first argument is the fit, or something made from it."""

    @wraps(plot)
    def marked(*args: P.args, **keywords: P.kwargs) -> Axes:
        return mark_if_quick(plot(*args, **keywords), args[0] if args else keywords["fit"])

    return marked


def mark_if_quick(ax: Axes, source: Any) -> Axes:
    """A picture travels without its warnings."""
    source = source.__posterior__() if hasattr(source, "__posterior__") else source
    if getattr(source, "is_quick", False):
        look: dict[str, Any] = {"ha": "right", "va": "top", "size": "x-small", "color": VERMILION}
        ax.text(0.99, 0.99, "Quick approximation", transform=ax.transAxes, **look)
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
    if unit == "day of year" and high - low < _LONGEST_DATED_DAYS:
        return label_days(axis, name, most=3 if axis.axis_name == "x" else 6)  # type: ignore[attr-defined]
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


def label_days(axis: Axis, name: str, year: str = "", most: int = 8) -> None:
    """Dates, on an axis whose data are days of `year`; without one, of a year with no leap day."""
    number = int(year[:4]) if year[:4].isdecimal() and int(year[:4]) > 1900 else _COMMON_YEAR
    day_zero = pd.Timestamp(number - 1, 12, 31)
    low, high = sorted(axis.get_view_interval())
    dates = day_zero + pd.to_timedelta(np.arange(np.ceil(low), high), "D")
    choices = [dates, dates[::2], dates[dates.day.isin([1, 5, 10, 15, 20, 25])]]
    choices += [dates[dates.day.isin([1, 15])]]
    choices += [dates[(dates.day == 1) & ((dates.month - 1) % n == 0)] for n in (1, 2, 3, 6, 12)]
    shown = next((choice for choice in choices if len(choice) <= most), choices[-1])
    joint = "\n" if axis.axis_name == "x" else " "  # type: ignore[attr-defined]
    if len(shown):
        days = (shown - day_zero).days
        labels = [
            f"{d.day} {d.month_name()[:3]}{joint}({n})" for d, n in zip(shown, days, strict=True)
        ]
        axis.set_ticks(days, labels)
    axis.set_label_text(f"{name} (day of year)")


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
