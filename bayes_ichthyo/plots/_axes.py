"""The look that all plots share. Data stay in their own units; only tick labels are scaled."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from bayes_ichthyo.common.display import kind_of
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.plots._words import literal, power_of_ten

# Okabe and Ito's colours. Marker shapes differ too, for print in grey.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
PALE_BLUE, GREY, INK = "#BFDCEC", "#8A8A8A", "#222222"
CLASSICAL: dict[str, Any] = {"fmt": "D", "color": VERMILION, "markersize": 4.5, "elinewidth": 1.1}
CLASSICAL_LABEL = "Classical estimate ± SE"

_COMMON_YEAR, _LONGEST_DATED_DAYS = 2002, 3000
_MULTIPLES = {3: "thousand", 6: "million"}
# In font sizes: the mean width of a letter, and a legend's key with the gaps beside it.
_LETTER, _KEY = 0.56, 3.4
_SMALL = 0.833
# An axis under this many font sizes long, as in a journal's column, takes fewer ticks.
SHORT = 22


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        # Only here, so that a report needs neither pyplot nor a backend.
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one set of matplotlib axes, and not {kind_of(ax)}")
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


def room(ax: Axes, along: str = "x") -> float:
    """The length of the axes, in font sizes. It is taken before the figure's layout, which would
    shrink them to nothing for the sake of a legend or a label that is wider."""
    box = ax.get_position(original=True).transformed(ax.figure.transFigure)  # type: ignore[union-attr]
    pixels = box.width if along == "x" else box.height
    return pixels * 72 / ax.figure.dpi / rcParams["font.size"]


def wrapped(text: str, length: float) -> str:
    """To that `length`, in font sizes. Spaces that do not break stay so."""
    letters = max(int(length / _LETTER), 12)
    fill = textwrap.TextWrapper(letters, break_long_words=False, break_on_hyphens=False).fill
    return "\n".join(map(fill, text.split("\n")))


def legend(ax: Axes, columns: int = 2, side: Literal["left", "right"] = "left") -> None:
    """Above the axes, where it can hide no data, in as many of the `columns` as fit. On the right,
    it may reach over the labels of rows."""
    handles, labels = ax.get_legend_handles_labels()
    # A short axis loses more of its length to the labels beside it.
    width = min(room(ax), 1.29 * room(ax) - (6.5 if len(ax.get_yticks()) else 2)) / _SMALL

    def needed(n: int) -> float:
        parts = np.array_split([len(label) for label in labels], n)
        return sum(_KEY + _LETTER * part.max() for part in parts if part.size)

    ax.legend(
        handles,
        [wrapped(label, width - _KEY) for label in labels],
        loc="lower left" if side == "left" else "lower right",
        bbox_to_anchor=(side == "right", 1),
        ncols=next((n for n in range(columns, 1, -1) if needed(n) <= 1.02 * width), 1),
        handlelength=1.5,
        handletextpad=0.6,
        labelspacing=0.3,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.4,
    )


def name_axis(axis: Axis, text: str, share: float = 1.0) -> None:
    """On as many lines as it takes, if the axis keeps that `share` of its length."""
    length = 1.1 * share * _length(axis)
    # A unit stays whole, on a line of its own.
    is_long = _LETTER * len(text) > length and "\n" not in text and text.endswith(")")
    axis.set_label_text(wrapped("\n(".join(text.rsplit(" (", 1)) if is_long else text, length))


def _length(axis: Axis) -> float:
    return room(axis.axes, axis.axis_name)  # type: ignore[attr-defined, arg-type]


def label_axis(axis: Axis, name: str, unit: str = "", share: float = 1.0) -> None:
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
        axis.set_major_locator(_log_locator(np.log10(high) - np.log10(low), share * _length(axis)))
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value / 10.0**exponent)))
    remarks = ", ".join(filter(None, [unit, "log scale" * axis.get_scale().endswith("log")]))
    joint = "\n" if axis.axis_name == "y" else " "  # type: ignore[attr-defined]
    name_axis(axis, f"{name}{joint}({remarks})" if remarks else name, share)


def label_days(axis: Axis, name: str, year: str = "", most: int = 8) -> None:
    """Dates, on an axis whose data are days of `year`; without one, of a year with no leap day."""
    number = int(year[:4]) if year[:4].isdecimal() and int(year[:4]) > 1900 else _COMMON_YEAR
    day_zero = pd.Timestamp(number - 1, 12, 31)
    low, high = sorted(axis.get_view_interval())
    dates = day_zero + pd.to_timedelta(np.arange(np.ceil(low), high), "D")
    choices = [dates, dates[::2], dates[dates.day.isin([1, 5, 10, 15, 20, 25])]]
    choices += [dates[dates.day.isin([1, 15])]]
    choices += [dates[(dates.day == 1) & ((dates.month - 1) % n == 0)] for n in (1, 2, 3, 6, 12)]
    most = min(most, max(int(_length(axis) / 4), 2))
    shown = next((choice for choice in choices if len(choice) <= most), choices[-1])
    joint = "\n" if axis.axis_name == "x" else " "  # type: ignore[attr-defined]
    if len(shown):
        days = (shown - day_zero).days
        labels = [
            f"{d.day} {d.month_name()[:3]}{joint}({n})" for d, n in zip(shown, days, strict=True)
        ]
        axis.set_ticks(days, labels)
    name_axis(axis, f"{name} (day of year)")


def label_categories(axis: Axis, positions: Any, labels: Sequence[Any], most: int) -> None:
    """Every label or, when there are more than `most`, evenly spaced ones."""
    step = -(-len(labels) // min(most, max(int(_length(axis) / 1.9), 2)))
    shown = [literal(label, 16) for label in labels[::step]]
    crowded = len(shown) * max(map(len, shown)) > 1.3 * _length(axis)
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(positions[::step], shown, **(slant if crowded else {}))


def _row_labels(ax: Axes, labels: Iterable[str]) -> list[str]:
    return [wrapped(literal(label, 70), 0.65 * room(ax) / _SMALL) for label in labels]


def n_rows_that_fit(ax: Axes, labels: Iterable[str]) -> int:
    """Of the first labels, with room left for a legend and the other axis's name."""
    lines = np.maximum.accumulate([label.count("\n") + 1.3 for label in _row_labels(ax, labels)])
    return max(int(np.sum(_SMALL * lines * (1 + np.arange(len(lines))) <= room(ax, "y") - 3)), 2)


def label_rows(ax: Axes, labels: Iterable[str]) -> tuple[np.ndarray, float]:
    """A row for each, from the top down; and the share of the axes' width that is left."""
    shown = _row_labels(ax, labels)
    ax.set_yticks(y := np.arange(len(shown)), shown, size="small", linespacing=0.95)
    ax.set_ylim(len(y) - 0.4, -0.6)
    longest = max(len(line) for label in shown for line in label.split("\n"))
    return y, min(1.15 - _LETTER * _SMALL * longest / room(ax), 1)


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


def _log_locator(decades: float, length: float) -> ticker.Locator:
    is_short = length < SHORT
    if decades < 0.9:
        return ticker.MaxNLocator(3 if is_short else 5, steps=[1, 2, 5, 10])
    if decades < 2.5 - 0.5 * is_short:
        return ticker.LogLocator(
            subs=(1, 2, 5) if decades < 2 - 0.5 * is_short else (1, 3), numticks=20
        )
    return ticker.LogLocator(numticks=4 if is_short else 6)


def _tick(value: float) -> str:
    if value > 0 and not 1e-3 <= value < 1e6:
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{float(mantissa):g}×{power_of_ten(int(exponent))}".removeprefix("1×")
    return f"{round(value, 9) + 0.0:,.6g}".replace("-", "−")
