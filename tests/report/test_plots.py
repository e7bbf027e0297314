import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bayes_ichthyo as bi
from bayes_ichthyo.plots._chart import CellImage
from bayes_ichthyo.plots._words import chance, number


def drawn(ax, label):
    """The one artist whose legend entry begins with `label`."""
    handles, labels = ax.get_legend_handles_labels()
    (found,) = (h for h, text in zip(handles, labels, strict=True) if text.startswith(label))
    return found


def legend_text(ax):
    return "\n".join(ax.get_legend_handles_labels()[1])


def test_biomass_shows_the_quantiles_and_the_chance_of_being_below_a_reference(hake, ax):
    draws = hake.tree["posterior"]["spawning_biomass"].values.ravel()
    assert bi.plots.biomass(hake, ax, reference_biomass_t=np.quantile(draws, 0.25)) is ax
    band = drawn(ax, "90% interval").get_paths()[0].vertices[:, 0]
    assert [band.min(), band.max()] == pytest.approx(np.quantile(draws, [0.05, 0.95]))
    assert drawn(ax, "Median").get_xdata()[0] == pytest.approx(np.median(draws))
    assert " t: 25%" in legend_text(ax)
    assert ax.get_xlabel().endswith("t, log scale)")


def test_a_distant_reference_point_stays_in_view(hake, ax):
    bi.plots.biomass(hake, ax, reference_biomass_t=10)
    assert ax.get_xlim()[0] < 10
    assert "Probability below 10 t: under 1%" in legend_text(ax)


def test_tick_labels_agree_with_the_multiple_in_the_axis_label(hake, ax):
    bi.plots.biomass(hake, ax)
    assert "thousand t" in ax.get_xlabel()
    assert ax.xaxis.get_major_formatter()(200_000) == "200"


def test_a_cruise_that_missed_a_stratum_is_not_drawn_as_a_total(hake, ax):
    # In Berrien's tables, the last of seven cruises reached three of the four strata.
    bi.plots.season(hake, ax)
    assert len(drawn(ax, "Cruise estimate").lines[0].get_xdata()) == 6
    partial = drawn(ax, "Cruise that missed").lines[0]
    assert len(partial.get_xdata()) == 1
    assert partial.get_markerfacecolor() == "white"


def test_a_stratum_shows_its_printed_cruise_means_and_its_own_curve(hake, ax):
    bi.plots.season(hake, ax, stratum="Gulf of Maine")
    days, eggs = drawn(ax, "Cruise estimate").lines[0].get_data()
    # 21 May: 1.0633 eggs per 10 m² a day, over 98,026 km².
    assert dict(zip(days, eggs, strict=True))[141] == pytest.approx(0.10633 * 98_026e6, rel=1e-3)
    total = np.median(
        hake.tree["posterior"]["egg_production_by_stratum"].sel(stratum="Gulf of Maine")
    )
    assert drawn(ax, "Median").get_ydata().sum() == pytest.approx(total, rel=0.2)


def test_survival_falls_with_age_beside_the_classical_points(spatial, ax):
    bi.plots.survival(spatial, ax)
    ages_days, survival = drawn(ax, "Median").get_data()
    assert ages_days == pytest.approx([1, 3])
    assert 1 > survival[0] > survival[1] > 0
    assert len(drawn(ax, "Classical").lines[0].get_xdata()) == 2


def test_the_catch_map_draws_zeros_apart_and_spans_the_date_line(spatial, tows, ax):
    bi.plots.catch_map(spatial, ax, cruise=90)
    catch = tows[tows.day == 90].eval("early + late")
    crosses, dots = ax.collections
    assert len(crosses.get_offsets()) == (catch == 0).sum() > 0
    assert np.sort(dots.get_array().data) == pytest.approx(np.sort(catch[catch > 0]))
    assert np.ptp(ax.get_xlim()) < 3
    labels = [ax.xaxis.get_major_formatter()(east) for east in (179.5, 180, 180.5, -180.5)]
    assert labels == ["179.5°E", "180°", "179.5°W", "179.5°E"]


def test_the_production_map_spans_the_date_line_and_holds_the_total(spatial, ax):
    bi.plots.production_map(spatial, ax)
    assert np.ptp(ax.get_xlim()) < 3
    mean_per_m2 = ax.images[0].get_array().mean()
    assert mean_per_m2 * 1000e6 == pytest.approx(
        np.median(spatial.draws("egg_production")), rel=0.25
    )


@pytest.mark.parametrize(
    ("statistic", "of_catches"),
    [
        ("share of zeros", lambda catches: (catches == 0).mean()),
        ("mean catch", np.mean),
        ("largest catch", np.max),
    ],
)
def test_predictive_checks_show_what_was_observed(spatial, tows, ax, statistic, of_catches):
    bi.plots.predictive_check(spatial.analysis.prior_predictive(50, 1), ax, statistic=statistic)
    lines = [line for line in ax.lines if line.get_label().startswith("Observed")]
    observed = dict(np.vstack([line.get_xydata() for line in lines]))
    subsets = [tows, *(rows for _, rows in tows.groupby("day"))]
    expected = [of_catches(rows[["early", "late"]].to_numpy()) for rows in subsets]
    assert [observed[x] for x in range(5)] == pytest.approx(expected)
    assert "Prior simulations: median and 90% interval" in legend_text(ax)


def test_residuals_stand_at_normal_quantiles_or_at_the_tows_days(spatial, tows, ax):
    def x_of_points():
        return np.sort(np.hstack([n.get_xdata() for n in ax.lines if n.get_marker() in "oX"]))

    assert bi.plots.residuals(spatial, ax) is ax
    assert x_of_points() == pytest.approx(norm.ppf((np.arange(len(tows)) + 0.5) / len(tows)))
    ax.clear()
    bi.plots.residuals(spatial, ax, against="day")
    assert x_of_points() == pytest.approx(np.sort(tows.day))
    assert list(drawn(ax, "Local mean").get_xdata()) == [70, 90, 110, 130]


def test_a_prior_peaks_at_its_stated_median(hake, ax):
    bi.plots.prior_posterior(hake, "fecundity_factor", ax)
    values, density = drawn(ax, "Prior").get_data()
    assert values[density.argmax()] == pytest.approx(1, abs=0.01)


def test_a_prior_is_found_by_its_key_in_the_model_file(hake, ax):
    assert bi.plots.prior_posterior(hake, "peak_day", ax).get_xlabel().endswith("(day of year)")


def test_the_variance_budget_adds_up(hake, ax):
    bi.plots.variance_budget(hake, ax)
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(1)
    assert "Fecundity" in [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_power_scaling_bars_are_those_of_arviz(hake, ax):
    import arviz_stats

    bi.plots.sensitivity(hake, ax)
    tree = hake.tree.copy()
    tree["posterior"] = np.log(tree["posterior"].to_dataset()[["spawning_biomass"]])
    top = hake.sensitivity(alternatives={}).power_scaling.sensitivity.idxmax()
    expected = arviz_stats.psense(tree, group="prior", group_var_names=[top]).spawning_biomass
    assert max(bar.get_width() for bar in ax.patches) == pytest.approx(float(expected), rel=1e-3)


def test_a_series_keeps_the_gaps_between_years_and_shows_the_decline(daily_series, ax):
    bi.plots.series(daily_series, ax)
    assert list(drawn(ax, "Median and 90% interval").get_xdata()) == [2001, 2002, 2005]
    assert "decline from 2001 to 2005: over 99%" in legend_text(ax)
    assert "eggs per day" in ax.get_ylabel()


def test_a_trace_has_a_line_for_each_chain(hake, ax):
    bi.plots.trace(hake, ax, name="peak_day")
    chains = hake.tree["posterior"]["peak_day"].values
    assert np.array([line.get_ydata() for line in ax.lines[:2]]) == pytest.approx(chains)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_dollar_signs_are_not_mathematics(spatial, odd_text, ax):
    bi.plots.season(spatial, ax, stratum=odd_text["strata"][0])
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    assert r"$\nonsense{$ &lt;b&gt;" in svg.getvalue()


def test_without_axes_a_plot_makes_its_own_and_leaves_the_settings_alone(hake):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    before = dict(matplotlib.rcParams)
    ax = bi.plots.biomass(hake)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("fit", "plot", "options", "message"),
    [
        ("hake", "survival", {}, "no ages"),
        ("hake", "catch_map", {}, "needs positions"),
        ("hake", "production_map", {}, "spatial model"),
        ("hake", "series", {}, "more than one year"),
        ("hake", "season", {"stratum": "George Bank"}, "did you mean 'Georges Bank'"),
        ("hake", "season", {"year": 1980}, "no year 1980"),
        ("hake", "predictive_check", {"statistic": "largest catch"}, "it has: share of zeros"),
        ("hake", "prior_posterior", {"name": "fecundity_facter"}, "did you mean"),
        ("hake", "sensitivity", {"method": "refits"}, "no refits"),
        ("hake", "residuals", {"against": "depth"}, "one of quantiles, fitted, day"),
        ("juveniles", "residuals", {"against": "day"}, "need dates"),
        ("hake", "trace", {"name": "biomass"}, "did you mean"),
        ("hake", "biomass", {"reference_biomass_t": float("nan")}, "positive number"),
        ("spatial", "biomass", {"reference_biomass_t": 100}, r"needs \[adults\]"),
        ("spatial", "catch_map", {"cruise": "winter"}, "no cruise 'winter'"),
        ("daily_series", "season", {}, "no season"),
    ],
)
def test_a_plot_that_does_not_apply_says_why(request, ax, fit, plot, options, message):
    with pytest.raises(bi.InputError, match=message):
        getattr(bi.plots, plot)(request.getfixturevalue(fit), ax=ax, **options)
    assert not ax.has_data()


@pytest.mark.parametrize(
    ("value", "like", "text"),
    [
        (2.087e14, None, "209 × 10¹²"),
        (6.89e11, 1.12e12, "0.689 × 10¹²"),
        (9.43e-5, None, "9.43 × 10⁻⁵"),
        (194_300.0, 4e5, "194,000"),
        (-0.25, None, "−0.25"),
        (float("nan"), 1e12, "–"),
    ],
)
def test_numbers_have_three_figures(value, like, text):
    assert number(value, like).replace("\u00a0", " ") == text


def test_draws_never_show_certainty():
    assert [chance(p) for p in (0, 0.42, 1)] == ["under 1%", "42%", "over 99%"]


def test_the_density_map_is_what_predict_gives_for_that_cruise(spatial, ax):
    survey = spatial.analysis.survey
    cells = pd.DataFrame({"latitude": survey.cell_latitude, "longitude": survey.cell_longitude})
    expected = spatial.predict(cells.assign(day=90, cruise="90"))["median"]
    pixels = bi.plots.density_map(spatial, ax, cruise=90).images[0].get_array()
    assert pixels.max() == pytest.approx(expected.max(), rel=0.01)
    assert np.median(pixels.compressed()) == pytest.approx(expected.median(), rel=0.3)
    with pytest.raises(bi.InputError, match="no cruise '91'"):
        bi.plots.density_map(spatial, ax, cruise=91)


@pytest.fixture(scope="module")
def off_brittany():
    """Simulated. The second cruise stays south of 47.5° N."""
    grid = np.mgrid[46.6:48.7:0.3, -7.2:-5.1:0.3].reshape(2, -1)
    stations = pd.DataFrame({"latitude": grid[0], "longitude": grid[1], "density": 5.0})
    tows = pd.concat([stations.assign(day=60), stations.query("latitude < 47.5").assign(day=120)])
    east = pd.DataFrame({"latitude": [48.5], "longitude": -4.0, "area_km2": 700})
    return bi.Analysis.from_dataframe(
        tows.assign(cruise=tows.day, year=2020),
        grid=pd.concat([stations[["latitude", "longitude"]].assign(area_km2=700), east]),
        density_unit="per_m2",
        quantity="daily_production",
        model={"basis_functions": 4},
    ).fit(1, draws=20, tune=40, chains=1, progress=False)


def test_maps_show_the_coast_and_hatch_the_ground_that_no_tow_reached(off_brittany, ax):
    bi.plots.density_map(off_brittany, ax, cruise=120)
    land = next(patch for patch in ax.patches if patch.get_zorder() < 0).get_path()
    assert land.contains_point((-4.1, 48.45)) and not land.contains_point((-6, 48))
    (hatched,) = ax.collections[0].get_paths()
    assert hatched.contains_point((-6.5, 48.4)) and not hatched.contains_point((-6.5, 47))
    ax.clear()
    (hatched,) = bi.plots.production_map(off_brittany, ax).collections[0].get_paths()
    assert hatched.contains_point((-4, 48.5)) and not hatched.contains_point((-6.5, 48.4))


def test_day_axes_show_the_dates_of_that_year(off_brittany, ax):
    bi.plots.season(off_brittany, ax)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert len(labels) > 1
    for day, label in zip(ax.get_xticks(), labels, strict=True):
        date = pd.Timestamp("2019-12-31") + pd.Timedelta(days=day)
        assert label == f"{date.day} {date:%b}\n({day})"


def test_a_map_has_no_seams_between_cells_but_keeps_a_missing_row():
    east, north = np.meshgrid([0, 1, 2, 3, 4.3, 5.3, 6.3], [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
    cells = CellImage(east.ravel(), north.ravel())
    is_blank = cells.nearest == east.size
    assert not is_blank[np.abs(cells.north - 3).argmin()][1:-1].any()
    assert is_blank[np.abs(cells.north).argmin()].all()
