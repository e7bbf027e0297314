"""Do single tows scatter as the model says they should?"""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from scipy.special import betaincinv, ndtri

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.plots import _axes
from bayes_ichthyo.plots._axes import BLUE, GREY, INK, PALE_BLUE, VERMILION
from bayes_ichthyo.posterior.predictive import Predictive, posterior_predictive
from bayes_ichthyo.posterior.value import HasPosterior, Posterior

type Against = Literal["quantiles", "fitted", "day"]

AGAINST: tuple[Against, ...] = ("quantiles", "fitted", "day")
# More points than this are drawn as an image, which keeps a report small.
_MOST_VECTOR_POINTS = 500
_TOWS_PER_MEAN, _MOST_MEANS = 15, 10


@_axes.marked_if_quick
def residuals(
    fit: HasPosterior | Predictive, ax: Axes | None = None, *, against: Against = "quantiles"
) -> Axes:
    """Randomised quantile residuals, which are standard normal if the model is right.

    Parameters
    ----------
    fit
        A fit, or what `posterior_predictive` returned.
    ax
        The matplotlib axes to draw on; by default new ones.
    against
        Normal "quantiles" show a wrong spread or tail. The "fitted" catch and the "day" show where
        the model runs high (below zero) or low.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if against not in AGAINST:
        raise InputError(f"against must be one of {', '.join(AGAINST)}, not '{against}'")
    predictive = fit if isinstance(fit, Predictive) else posterior_predictive(Posterior.of(fit))
    table = predictive.residuals()
    if against == "day" and table.day.isna().all():
        raise InputError("residuals against the day need dates, and this survey has none")
    ax = _axes.prepared(ax)
    if against == "quantiles":
        y = np.sort(table.residual)
        x = _normal_quantiles(ax, len(y))
    else:
        table = table.dropna(subset=against).sort_values(against)
        x, y = table[against].to_numpy(), table.residual.to_numpy()
        if against == "fitted" and x.max() > 0:
            # Where every simulation was empty, the tow stands at the axis's left end.
            x = np.maximum(x, max(x[x > 0].min(), 1e-6 * x.max()))
            ax.set_xscale("log")
        ax.axhline(0, color=GREY, linewidth=0.8)
    _points(ax, x, y, predictive.simulated.sizes["draw"])
    if against != "quantiles":
        _local_means(ax, x, y)
    if against == "fitted":
        _axes.label_axis(ax.xaxis, "Fitted catch", predictive.unit)
    elif against == "day":
        years = table.year.unique()
        _axes.label_days(ax.xaxis, "Date", str(years[0]) * (len(years) == 1), 4)
    else:
        ax.set_xlabel("Normal quantile")
    ax.set_ylabel("Quantile residual")
    if ax.get_legend_handles_labels()[0]:
        _axes.legend(ax, 3)
    return ax


def _normal_quantiles(ax: Axes, n: int) -> np.ndarray:
    """Draws the line and band that a right model gives: the k-th of n uniforms is a beta."""
    x = ndtri((np.arange(n) + 0.5) / n)
    shown = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], 100)))
    lower, upper = (ndtri(betaincinv(shown + 1, n - shown, p)) for p in (0.025, 0.975))
    ax.fill_between(x[shown], lower, upper, color=PALE_BLUE, linewidth=0, label="95% band")
    ax.plot(x[[0, -1]], x[[0, -1]], color=GREY, linewidth=0.8)
    return x


def _points(ax: Axes, x: np.ndarray, y: np.ndarray, n_simulations: int) -> None:
    is_extreme = np.abs(y) > ndtri(n_simulations / (n_simulations + 1))
    size = float(np.clip(40 / np.sqrt(len(x)), 1.2, 4))
    look: dict[str, Any] = {"markeredgewidth": 0, "rasterized": len(x) > _MOST_VECTOR_POINTS}
    ax.plot(x[~is_extreme], y[~is_extreme], "o", color=BLUE, markersize=size, alpha=0.7, **look)
    if is_extreme.any():
        look |= {"label": "Most extreme rank", "markersize": size + 2}
        ax.plot(x[is_extreme], y[is_extreme], "X", color=VERMILION, **look)


def _local_means(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """Of groups of about equal size along sorted `x`; tows with one `x` stay together."""
    n_groups = min(len(x) // _TOWS_PER_MEAN, _MOST_MEANS)
    group = np.searchsorted(x, x) * n_groups // len(x)
    if len(groups := np.unique(group)) > 1:
        means = [(np.median(x[group == g]), y[group == g].mean()) for g in groups]
        ax.plot(*np.transpose(means), color=INK, linewidth=1.3, label="Local mean")
