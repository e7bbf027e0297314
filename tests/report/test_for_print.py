"""Figures can go into a paper: they are readable at a column's width, in the field's words."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.stats import norm

import bayes_ichthyo as bi

COLUMN_INCHES = 85 / 25.4, 70 / 25.4
PLOTS = [
    ("hake", "biomass", {"reference_biomass_t": 250_000}),
    ("hake", "season", {}),
    ("hake", "reconciliation", {}),
    ("hake", "prior", {"name": "season_sd_days"}),
    ("hake", "prior_posterior", {"name": "peak_day"}),
    ("hake", "prior_season", {}),
    ("hake", "prior_biomass", {}),
    ("hake", "sensitivity", {}),
    ("hake", "sensitivity", {"method": "centres"}),
    ("hake", "variance_budget", {}),
    ("hake", "trace", {"name": "stratum_peak_sd_days"}),
    ("hake", "predictive_check", {}),
    ("hake", "residuals", {"against": "day"}),
    ("spatial", "survival", {}),
    ("spatial", "catch_map", {}),
    ("spatial", "density_map", {}),
    ("spatial", "production_map", {}),
    ("spatial", "uncertainty_map", {}),
    ("daily_series", "series", {}),
    ("daily_series", "declines", {}),
    ("daily_series", "year_correlation", {}),
]


def shown_labels(axis):
    low, high = sorted(axis.get_view_interval())
    return [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]


@pytest.mark.parametrize(("fit", "plot", "options"), PLOTS)
def test_a_plot_fits_a_column(request, fit, plot, options):
    figure = Figure(COLUMN_INCHES, layout="constrained")
    ax = getattr(bi.plots, plot)(request.getfixturevalue(fit), ax=figure.add_subplot(), **options)
    figure.draw_without_rendering()
    assert ax.get_position().width > 0.35 and ax.get_position().height > 0.3
    ink = figure.get_tightbbox()
    assert (ink.min > -0.02).all() and (ink.max < np.add(COLUMN_INCHES, 0.02)).all()
    for axis in ax.xaxis, ax.yaxis:
        labels = shown_labels(axis)
        assert "_" not in "".join(text.get_text() for text in [axis.label, *labels])
        boxes = [text.get_window_extent() for text in labels if not text.get_rotation()]
        assert not any(one.overlaps(other) for one, other in pairwise(boxes))


def test_percentages_on_an_axis_are_exact(hake, ax):
    bi.plots.sensitivity(hake, ax, method="centres")
    for limit in 0.05, 0.1, 0.012:
        ax.set_xlim(-limit, limit)
        for tick in ax.get_xticks():
            label = ax.xaxis.get_major_formatter()(tick).replace("−", "-")
            assert float(label.removesuffix("%")) / 100 == pytest.approx(tick, abs=1e-12)


@pytest.mark.parametrize("plot", bi.plots.__all__)
@pytest.mark.parametrize("wrong", ["fit.nc", None, bi.Fit])
def test_the_wrong_kind_of_object_is_an_input_error(plot, wrong):
    with pytest.raises(bi.InputError, match="needs"):
        getattr(bi.plots, plot)(wrong, *["peak_day"] * (plot in ("prior", "prior_posterior")))


def test_an_analysis_is_no_fit_and_a_figure_no_axes(hake):
    with pytest.raises(bi.InputError, match="and not an Analysis"):
        bi.plots.season(hake.analysis)
    with pytest.raises(bi.InputError, match="and not a Figure"):
        bi.plots.season(hake, Figure())


def test_the_uncertainty_map_shows_the_sd_of_log_production(spatial, ax):
    pixels = bi.plots.uncertainty_map(spatial, ax).images[0].get_array().compressed()
    assert np.unique(pixels) == pytest.approx(np.unique(spatial.production("cell").log_se))


def test_a_prior_is_shaded_over_its_range_before_any_fit(small, ax):
    analysis = small.replace(priors={"mortality_per_day": {"lower": 0.1, "upper": 0.4}})
    band = bi.plots.prior(analysis, "mortality_per_day", ax).collections[0].get_paths()[0]
    assert [band.vertices[:, 0].min(), band.vertices[:, 0].max()] == pytest.approx([0.1, 0.4])
    pyplot.switch_backend("agg")
    figure = bi.plots.priors(analysis)
    assert len(figure.axes) == (analysis.priors().eval("upper > lower")).sum()
    pyplot.close(figure)


def test_fixed_timing_implies_one_season(small, ax):
    bi.plots.prior_season(small.replace(priors={"peak_day": 95, "season_sd_days": 12}), ax)
    days, percent = ax.lines[0].get_data()
    assert percent == pytest.approx(100 * norm.pdf(days, 95, 12))


def test_the_implied_biomass_has_the_spread_of_the_one_free_prior(small, ax):
    fixed = {"production_per_m2": 100, "cruise_sd": 0, "peak_day": 90, "season_sd_days": 15}
    adults = {"relative_fecundity": {"lower": 250, "upper": 1000}, "female_fraction": 0.5}
    analysis = small.replace(priors=fixed, adults=adults, model={"rare_patch_sd": 0})
    band = bi.plots.prior_biomass(analysis, ax).collections[0].get_paths()[0].vertices[:, 0]
    # 100 eggs under each of 30,000 km², in tonnes at 1,000 and 250 eggs per gram of female.
    assert [band.min(), band.max()] == pytest.approx([6000, 24_000], rel=0.08)
