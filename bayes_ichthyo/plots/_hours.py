"""Stages against the hour of the tow, where a daily cycle of spawning shows as rising bands."""

import numpy as np
from matplotlib.axes import Axes

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import INK, PALE_BLUE, VERMILION
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

_BIN_HOURS = 2
_DRAWS = 100
_LARGEST_POINTS = 24


@_axes.marked_if_quick
def stage_by_hour(fit: HasPosterior, ax: Axes | None = None) -> Axes:
    """Each stage's share of the eggs caught in every two hours, beside the share that was fitted.

    A circle's area is the share. Without an hour of spawning the fitted rings hardly change
    through the day, so the plot also shows whether one is needed.

    Parameters
    ----------
    fit
        A fit, from `Analysis.fit` or `load`.
    ax
        The matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    posterior = Posterior.of(fit)
    caught, fitted = _shares_by_hour(posterior)
    ax, stages = _axes.prepared(ax), posterior.dataset.stage.values
    hour, stage = np.meshgrid((np.arange(caught.shape[1]) + 0.5) * _BIN_HOURS, range(len(stages)))
    row_points = 0.7 * 72 * ax.bbox.height / ax.figure.dpi / len(stages)
    column_points = 72 * ax.bbox.width / ax.figure.dpi / caught.shape[1]
    full = min(1.4 * row_points, column_points, _LARGEST_POINTS) ** 2 / np.nanmax([caught, fitted])
    ax.scatter(hour, stage, full * caught, PALE_BLUE, linewidths=0)
    ax.scatter(hour, stage, full * fitted, facecolors="none", edgecolors=INK, linewidths=0.7)
    ax.scatter([], [], 80, PALE_BLUE, linewidths=0, label="Share of the eggs caught")
    ax.scatter([], [], 80, facecolors="none", edgecolors=INK, linewidths=0.7, label="Fitted")
    if posterior.has("peak_hour"):
        peak = np.median(posterior.draws("peak_hour")) % 24
        minutes = round(60 * peak) % (24 * 60)
        label = f"Peak of spawning, {minutes // 60:02d}:{minutes % 60:02d}"
        ax.axvline(peak, color=VERMILION, linestyle="--", linewidth=1, label=label, zorder=0)
    ax.set(xlim=(0, 24), ylim=(-0.7, len(stages) - 0.3), ylabel="Stage")
    ticks = range(0, 25, 4 if _axes.room(ax) > 28 else 6)
    ax.set_xticks(ticks, [f"{hour:02d}:00" for hour in ticks])
    _axes.name_axis(ax.xaxis, f"Hour of the tow ({posterior.model.survey.attrs['clock']})")
    _axes.label_categories(ax.yaxis, np.arange(len(stages)), list(stages), 15)
    _axes.legend(ax, 3)
    return ax


def _shares_by_hour(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """Caught and fitted, (stage, bin); NaN where a bin has no eggs."""
    model = posterior.model
    if not isinstance(model, SpawningModel) or "hour" not in model.survey:
        raise InputError("stage_by_hour needs tows of staged eggs, with their times of day")
    density, hour = model.design.mean_density, model.design.survey.hour.values
    if len(density) == 1 or not (density[:, np.isfinite(hour)] > 0).any():
        raise InputError("stage_by_hour needs two or more stages, and a timed tow that caught eggs")
    expected = np.exp(
        posterior.derive(lambda _, totals: totals.spawning.log_expected(), _DRAWS)
    ).mean(axis=-1)
    expected, density = expected * np.isfinite(density), np.nan_to_num(density)
    # Each tow's fitted shares count as much as its catch does.
    fitted = expected / np.maximum(expected.sum(axis=0), 1e-300) * density.sum(axis=0)
    in_bin = hour[:, None] // _BIN_HOURS == np.arange(24 // _BIN_HOURS)
    total = density.sum(axis=0) @ in_bin
    total = np.where(total > 0, total, np.nan)
    return density @ in_bin / total, fitted @ in_bin / total
