"""The report's figures, as data URIs. A plot that does not apply to the fit is left out."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ichthyo import plots
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.plots._axes import label_axis, mark_if_quick, prepared, room, wrapped
from bayes_ichthyo.plots._maps import Catches, Densities
from bayes_ichthyo.plots._prior_predictive import draw_prior_result
from bayes_ichthyo.plots._residuals import AGAINST
from bayes_ichthyo.plots._words import literal
from bayes_ichthyo.posterior import breakdown
from bayes_ichthyo.posterior.effects import terms_of
from bayes_ichthyo.posterior.predictive import Predictive
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import Sensitivity
from bayes_ichthyo.posterior.value import Posterior

type Plot = Callable[[Axes], Any]
type Makers = dict[str, Callable[[], Figure]]

_WIDTH_INCHES = 7.0
MOST_PANELS = 12
_MOST_PRIORS = 9
# Text is left as text, so that the browser finds a font for any script. The salt fixes the ids.
_STYLE = {"font.size": 9, "axes.titlesize": 9, "svg.fonttype": "none", "svg.hashsalt": "report"}
# Hinted letters are narrower than a browser's, and long labels would be laid out off the edge.
_STYLE |= {"text.hinting": "no_hinting"}
# Matplotlib's settings, font caches and the warning filters all belong to the whole process.
_one_at_a_time = threading.Lock()


def drawn(makers: Makers, left_out: dict[str, str]) -> dict[str, str]:
    figures = {}
    # The report looks the same whatever the user's own matplotlib settings.
    with _one_at_a_time, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        for name, make in makers.items():
            with extra(f"The figure of {name}", left_out), suppress(InputError):
                figures[name] = _data_uri(make())
    return figures


def of_fit(
    posterior: Posterior,
    predictive: Predictive | None,
    reference_t: float | None,
    retrospective: Retrospective | None,
) -> Makers:
    makers: Makers = {
        "densities": lambda: _densities_by_cruise(posterior),
        "production": lambda: _fitted_to_maps(
            single(partial(plots.production_map, posterior)), 3.6
        ),
        "uncertainty": lambda: _fitted_to_maps(
            single(partial(plots.uncertainty_map, posterior)), 3.6
        ),
        "catches": lambda: _catches_by_cruise(posterior),
        "strata": lambda: _seasons_by_stratum(posterior),
        "biomass": lambda: single(
            partial(plots.biomass, posterior, reference_biomass_t=reference_t)
        ),
        "reconciliation": lambda: single(partial(plots.reconciliation, posterior), 2.9),
        "series": lambda: single(partial(plots.series, posterior), 3.4),
        "season": lambda: single(partial(plots.season, posterior)),
        "survival": lambda: single(partial(plots.survival, posterior), 2.8),
        "hours": lambda: _stages_by_hour(posterior),
        "effects": lambda: _effects(posterior),
        "trace": lambda: _traces(posterior),
    }
    if predictive is not None:
        makers["predictive"] = lambda: _predictive_checks(predictive)
        makers["residuals"] = lambda: _residuals(predictive)
    # Two years make one pair, which the table shows.
    if posterior.is_series and (n_years := posterior.dataset.sizes["year"]) > 2:
        height = min(1.2 + 0.3 * n_years, 5.0)
        makers["declines"] = lambda: single(partial(plots.declines, posterior), height)
        makers["correlation"] = lambda: single(partial(plots.year_correlation, posterior), height)
    if retrospective is not None:
        makers["retrospective"] = lambda: single(partial(plots.retrospective, retrospective), 3.4)
    return makers


def of_priors(setup: Setup, simulated: Predictive) -> Makers:
    drawings: list[Plot] = [lambda ax: draw_prior_result(setup, simulated, prepared(ax))]
    if "peak_day" in simulated.results:
        drawings.insert(0, partial(plots.prior_season, setup))
    return {"prior_predictive": lambda: _panels(drawings, len(drawings), 2.8)}


def of_sensitivity(posterior: Posterior, found: Sensitivity) -> Makers:
    n_refits = 0 if found.refits is None else len(found.refits)
    plot = partial(plots.sensitivity, found)
    return {
        "priors": lambda: _priors(posterior, found),
        "budget": lambda: single(
            partial(plots.variance_budget, found), 0.7 + 0.25 * len(found.budget)
        ),
        "centres": lambda: single(partial(plot, method="centres"), 3.7),
        "power_scaling": lambda: single(plot, 3.7),
        "refits": lambda: single(partial(plot, method="refits"), 0.9 + 0.25 * n_refits),
    }


def _data_uri(figure: Figure) -> str:
    # Left to savefig, the layout would cost a whole drawing of its own.
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)
        figure.set_layout_engine(None)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")


def single(plot: Plot, height_inches: float = 3.0) -> Figure:
    return _panels([plot], 1, height_inches)


def _panels(drawings: Sequence[Plot], columns: int, row_inches: float) -> Figure:
    if not drawings:
        raise InputError("there is nothing to draw")
    rows = -(-len(drawings) // columns)
    figure = Figure((_WIDTH_INCHES, rows * row_inches), layout="constrained")
    grid = figure.add_gridspec(rows, columns, hspace=0.08, wspace=0.05)
    for index, draw in enumerate(drawings):
        draw(figure.add_subplot(grid[index]))
    return figure


def _share_legend(figure: Figure) -> Figure:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    if entries:
        look: dict[str, Any] = {"loc": "outside upper center", "fontsize": "small"}
        figure.legend(entries.values(), entries.keys(), ncols=len(entries), frameon=False, **look)
    return figure


def _seasons_by_stratum(posterior: Posterior) -> Figure:
    """The strata that spawned most, in the order of the survey."""
    eggs = breakdown.production(posterior, "stratum")["median"]
    strata = eggs.index[eggs.index.isin(eggs.nlargest(MOST_PANELS).index)] if len(eggs) > 1 else []

    def draw(stratum: str, ax: Axes) -> None:
        plots.season(posterior, ax, stratum=stratum)
        ax.set_title("Stratum " * (len(stratum) < 4) + literal(stratum, 36))

    figure = _panels([partial(draw, stratum) for stratum in strata], 2, 1.9)
    top = max(ax.get_ylim()[1] for ax in figure.axes)
    for ax in figure.axes:
        ax.set_ylim(0, top)
        label_axis(ax.yaxis, "Egg production", "eggs per day")
    for ax in figure.axes[1::2]:
        ax.set_ylabel("")
    for ax in figure.axes[:-2]:
        ax.set_xlabel("")
    return _share_legend(figure)


def _stages_by_hour(posterior: Posterior) -> Figure:
    if posterior.model.options.season != "constant" and not posterior.has("peak_hour"):
        raise InputError("over a season, the hour is shown only if the model has it")
    return single(partial(plots.stage_by_hour, posterior), 3.8)


def _effects(posterior: Posterior) -> Figure:
    drawings = [partial(plots.effect, posterior, t.column) for t in terms_of(posterior).values()]
    return _share_legend(_panels(drawings, min(len(drawings), 2), 2.7))


def _catches_by_cruise(posterior: Posterior) -> Figure:
    catches = Catches(posterior, None)
    cruises: list[Any] = catches.cruises if 1 < len(catches.cruises) <= MOST_PANELS else [None]
    size = 8 + 18 / _map_columns(cruises)
    return maps(cruises, partial(catches.draw, size=size), catches.add_colour_bar)


def _densities_by_cruise(posterior: Posterior) -> Figure:
    """The cruises that met most, in their own order."""
    densities = Densities(posterior, None)
    richest = densities.table.groupby("cruise")["median"].sum().nlargest(MOST_PANELS).index
    cruises = [cruise for cruise in densities.cruises if cruise in richest]
    figure = maps(cruises, densities.draw, densities.add_colour_bar)
    mark_if_quick(figure.axes[0], posterior)
    return figure


def _map_columns(cruises: list[Any]) -> int:
    return {1: 1, 2: 2, 4: 2}.get(len(cruises), 3)


def maps(
    cruises: list[Any],
    draw_map: Callable[[Axes, Any], Any],
    add_colour_bar: Callable[[Any], None] = lambda axes: None,
) -> Figure:
    columns = _map_columns(cruises)

    def draw(cruise: str | None, ax: Axes) -> None:
        draw_map(ax, cruise)
        if len(cruises) > 1:
            ax.set_title(f"Cruise {literal(cruise, 20)}")
            ax.tick_params(labelsize="small", labelleft=cruises.index(cruise) % columns == 0)

    figure = _panels([partial(draw, cruise) for cruise in cruises], columns, 1)
    add_colour_bar(list(figure.axes))
    return _share_legend(_fitted_to_maps(figure, 5.4 / columns - 0.1, -(-len(cruises) // columns)))


def _fitted_to_maps(figure: Figure, map_width_inches: float, rows: int = 1) -> Figure:
    """A map keeps its shape, so the figure's height follows from it."""
    ax = figure.axes[0]
    map_height_inches = map_width_inches * ax.get_data_ratio() * float(ax.get_aspect())
    figure.set_figheight(np.clip(rows * (min(map_height_inches, 3.2) + 0.55) + 0.2, 2.8, 8.5))
    return figure


def _predictive_checks(predictive: Predictive) -> Figure:
    statistics = predictive.check().index.unique("statistic")
    drawings = [partial(plots.predictive_check, predictive, statistic=name) for name in statistics]
    figure = _panels(drawings, 1, 1.8 + 1.2 / len(drawings))
    for ax in figure.axes[:-1]:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    figure.align_ylabels()
    return _share_legend(figure)


def _residuals(predictive: Predictive) -> Figure:
    has_dates = predictive.residuals().day.nunique() > 1
    views = AGAINST if has_dates else AGAINST[:2]
    drawings = [partial(plots.residuals, predictive, against=against) for against in views]
    figure = _panels(drawings, len(views), 2.7)
    for ax in figure.axes:
        ax.xaxis.label.set_fontsize("small")
        ax.tick_params(labelsize="small")
    for ax in figure.axes[1:]:
        ax.set(ylabel="", ylim=figure.axes[0].get_ylim())
    return _share_legend(figure)


def _priors(posterior: Posterior, sensitivity: Sensitivity) -> Figure:
    """Those of the quantities that drive the result, then the user's, then the most sensitive."""
    used = posterior.setup.used_priors
    names = sorted(
        sensitivity.power_scaling.index,
        key=lambda name: (not QUANTITIES[used[name].key].drives_result, used[name].is_default),
    )

    def draw(name: str, ax: Axes) -> None:
        plots.prior_posterior(posterior, name, ax)
        ax.xaxis.label.set_fontsize("small")
        ax.tick_params(labelsize="small")
        ax.set_ylabel("")

    return _share_legend(_panels([partial(draw, name) for name in names[:_MOST_PRIORS]], 3, 1.65))


def _traces(posterior: Posterior) -> Figure:
    names = dict.fromkeys(
        filter(None, [posterior.main_result, posterior.diagnostics.worst_variable])
    )
    drawings = [partial(plots.trace, posterior, name=name) for name in names]
    figure = _panels(drawings, len(names), 2.5)
    for ax in figure.axes:
        # A long name fits above the plot, and not beside it.
        name, _, unit = ax.get_ylabel().replace("\n", " ").rpartition(" (")
        name, unit = (name, unit[:-1]) if name and unit.endswith(")") else (f"{name} {unit}", "")
        ax.set(title=wrapped(name.strip(), room(ax)), ylabel=unit)
    return _share_legend(figure)
