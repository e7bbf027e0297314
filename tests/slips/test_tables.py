"""Slips in units, labels and seasons, and ordinary files that must be read. All are made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.tables.dates import parse_dates, parse_times
from bayes_ichthyo.tables.measures import MEASURES, conversion

DAILY = {"quantity": "daily_production", "density_unit": "per_m2", "area_km2": 1}


def cautions(analysis):
    return " ".join(Setup.of(analysis).cautions)


def tonnes_by_year(analysis):
    by_year = Setup.of(analysis).classical_fit.by_year
    return {year: found["spawning_biomass"].estimate for year, found in by_year.items()}


@pytest.mark.parametrize(
    ("name", "model", "words"),
    [
        ("larvae-repeat-tows-doubled", "no-repeat.toml", "set repeat_tows = true"),
        ("fecundity-per-kg", "model.toml", "relative_fecundity (median 500,000"),
        ("volume-units-change", "model.toml", "volume_m3 is typically 196,000 in year 2021"),
        ("strata-swapped", "model.toml", "is not where that tow lies"),
        ("stage-not-counted-in-one-year", "model.toml", "no tow of 2019 has stage 2, 3"),
        ("all-tows-on-land", "model.toml", "at sea with the longitudes' sign changed"),
    ],
)
def test_a_slip_is_named(case, name, model, words):
    analysis = case(name, model)
    assert words in cautions(analysis) and words in analysis.describe()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("volume-units-change", lambda t: t.assign(volume_m3=200)),
        ("strata-swapped", lambda t: t.assign(stratum=3 - t.stratum)),
        ("all-tows-on-land", lambda t: t.assign(longitude=-t.longitude)),
        # Lake Victoria.
        (
            "all-tows-on-land",
            lambda t: t.assign(latitude=t.latitude - 46, longitude=t.longitude + 30),
        ),
    ],
)
def test_and_not_once_it_is_mended(case, name, change):
    assert cautions(case(name, change=change)) == ""


def test_a_dropped_filter_is_named(case):
    analysis = case("replace-wipes-filter").replace(survey={"filter": {"cruise": {"exclude": 4}}})
    assert analysis.survey.sizes["sample"] == 120 and "setting for Component" in cautions(analysis)
    assert cautions(case("replace-wipes-filter").replace(survey={"filter": {}})) == ""


def test_repeated_tows_of_larvae_have_their_own_effort(case):
    for change in (
        None,
        lambda t: t.loc[t.index.repeat(t["count"] * (t.index < 36))].assign(count=1),
    ):
        analysis = case("larvae-repeat-tows-doubled", change=change)
        assert analysis.classical().estimate.egg_production == approx(41.4e12, rel=0.01)


def test_a_stage_can_be_marked_as_not_counted(case):
    analysis = case("stage-not-counted-in-one-year")
    stages = analysis.settings["survey"]["stages"] | {"not_counted": {2019: [2, 3]}}
    marked = analysis.replace(survey={"stages": stages})
    assert marked.survey.density_per_m2.isnull().sum() == 2 * 20 and cautions(marked) == ""
    with pytest.raises(bi.InputError, match="no year or cruise is '1999'"):
        analysis.replace(survey={"stages": stages | {"not_counted": {1999: [2]}}})


def test_stages_merge_wherever_a_scheme_is_whole(case):
    assert list(tonnes_by_year(case("stage-schemes-merge")).values()) == approx([2e4] * 3, rel=0.1)
    one_part_gone = case("stage-schemes-merge", change=lambda t: t.iloc[1:])
    assert one_part_gone.survey.density_per_m2.isnull().sum() == 1


def test_a_unit_in_a_heading_is_converted(case):
    assert tonnes_by_year(case("adults-heading-says-kg"))["2021"] == approx(2e4, rel=0.1)
    assert case("depth-heading-says-feet").survey.density_per_m2.mean() == approx(41.6, rel=0.02)


@pytest.mark.parametrize(
    ("name", "heading", "ten_is"),
    [
        ("volume_m3", "Volume [L]", 0.01),
        ("length_mm", "length_cm", 100),
        ("weight_g", "WeightKg", 10_000),
        ("weight_g", "Weight \uff08kg\uff09", 10_000),
        ("temperature_c", "Temp (°F)", -110 / 9),
        ("relative_fecundity", "eggs/kg", 0.01),
        ("distance_m", "Distance (nm)", 18_520),
        ("age_end_days", "age (h)", 10 / 24),
        ("temperature_c", "TempSur(5m)", None),
        ("volume_m3", "Vol_L", None),
        ("depth_m", "depth_m", None),
    ],
)
def test_conversions(name, heading, ten_is):
    found = conversion(name, heading)
    assert found is None if ten_is is None else 10 * found[1] + found[2] == approx(ten_is)


def test_priors_and_columns_have_the_same_units():
    shared = MEASURES.keys() & QUANTITIES.keys()
    assert len(shared) > 10 and all(MEASURES[key].unit == QUANTITIES[key].unit for key in shared)


def test_codes_are_labels_unless_the_model_file_says_otherwise(case):
    ships = case("vessel-numbers")
    assert "vessel: read as labels, 14 of them" in ships.describe()
    as_numbers = ships.replace(survey={"column_kinds": {"vessel": "number"}})
    assert "vessel: read as numbers" in as_numbers.describe()
    assert Setup.of(case("ship-code-74E9")).model.data.covariates.of_catch[0].reference == "74E9"


def test_a_missed_cruise_at_the_peak_does_not_part_a_season(case):
    name = "season-cut-at-missed-cruise"
    assert tonnes_by_year(case(name)) == tonnes_by_year(case(name, "july.toml"))

    def two_years(tows):
        later = pd.to_datetime(tows.date) + pd.Timedelta(days=365)
        return pd.concat([tows, tows.assign(date=later.astype(str))])

    found = tonnes_by_year(case(name, change=two_years))
    assert found == approx({"2021/22": 2e4, "2022/23": 2e4}, rel=0.05)


@pytest.mark.parametrize("days", [91, 200, 300])
def test_real_anchovy_is_the_same_in_any_part_of_the_year(shared_data, days):
    tows = pd.read_csv(shared_data / "calcofi-anchovy/tows.csv")
    tows = tows[tows.time.str.startswith("1969")]

    def total(shift):
        date = pd.to_datetime(tows.time) + pd.Timedelta(days=shift)
        table = pd.DataFrame({"date": date, "cruise": tows.cruise, "density": tows.eggs_10m2})
        return bi.Analysis.from_dataframe(table, **DAILY).classical().estimate.egg_production

    assert total(days) == approx(total(0))


@pytest.mark.parametrize(("peak_month", "is_doubtful"), [(1, True), (6, False)])
def test_a_year_that_begins_and_ends_at_the_peak_is_named(peak_month, is_doubtful):
    dates = pd.date_range("2021-01-01", periods=12, freq="MS") + pd.Timedelta(days=14)
    density = np.exp(2 * np.cos((dates.month - peak_month) * np.pi / 6))
    tows = pd.DataFrame({"date": dates, "density": density}).iloc[np.repeat(range(12), 4)]
    found = cautions(bi.Analysis.from_dataframe(tows, **DAILY))
    assert ("season_start_month" in found) == is_doubtful


def test_adults_take_their_season_from_their_dates(case):
    found = tonnes_by_year(case("newyear-adults-shifted"))
    assert list(found.values()) == approx([25e3, 27e3, 20e3], rel=0.12)
    assert tonnes_by_year(case("adults-dates-without-year"))["2021"] == approx(2e4, rel=0.1)


def test_december_and_january_are_exported_as_four_seasons_running(case, quick, tmp_path):
    fit = case("export-december-january").fit(**quick)
    table = pd.read_csv(fit.export("csv", tmp_path / "index.csv")[0])
    assert len(table) == 4 and table["median"].notna().all()
    assert (np.abs(table.fraction_of_year - 0.5) > 0.4).all()


@pytest.mark.parametrize(
    "text",
    [
        "13-JUN-20 03.30.00.000000000 PM",
        "2020-06-13-15.30.00.000000",
        "Jun 13 2020  3:30:00:000PM",
        "Sat Jun 13 15:30:00 UTC 2020",
        "Sat Jun 13 2020 17:30:00 GMT+0200 (CEST)",
        "2020-06-13 17:30:00 +0200 CEST",
        "20200613T153000Z",
        "13/06/2020 15h30",
    ],
)
def test_timestamps_of_databases_and_languages(text):
    (found,) = parse_dates(pd.Series([text]), None, ()).values.dt.tz_localize(None)
    assert found == pd.Timestamp("2020-06-13 15:30")


def test_times_without_a_colon(case):
    assert parse_times(pd.Series([5, 1352]), ()).values.tolist() == approx([5 / 60, 13 + 52 / 60])
    assert parse_times(pd.Series([5, 13]), ()).unreadable.all()
    assert parse_times(pd.Series([5, 1375]), ()).unreadable[1]
    assert "hour" in case("time-as-hhmm").survey
    assert set(case("oracle-timestamps").survey.day.values // 1) == {165, 166, 167}


def test_a_polygon_from_0_to_360_may_cross_greenwich(case):
    assert case("polygon-360-over-greenwich").survey.area_km2.sum() == approx(10_016, rel=0.001)


def test_each_year_has_its_own_covariates(case, quick, tmp_path):
    analysis = case("covariate-by-year")
    fit = bi.load(analysis.fit(**quick).save(tmp_path / "fit.nc"))
    assert fit.series()["median"].tolist() == approx([8.25e11] * 2, rel=0.15)
    assert not [each for each in fit.warnings if each.code.startswith("covariate")]
    assert fit.report(tmp_path / "report.html").exists()
    with pytest.raises(bi.InputError, match="lacks sst in 2022"):
        case(
            "covariate-by-year", change=lambda t: t.assign(date=t.date.str.replace("2021", "2022"))
        )


def test_r_files(cases):
    def read(name):
        return bi.Analysis.from_dataframe(str(cases / "r-objects" / name), **DAILY).survey

    survey = read("tows.rda")
    assert survey.day.values == approx([165 + 5 / 1440, 166 + 832 / 1440, 167.75])
    for each in (survey, read("tows.txt")):
        assert each.density_per_m2.values.ravel().tolist() == [10, 20, 30]


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_nesting_is_refused(case, tmp_path, depth):
    (model := tmp_path / "model.toml").write_text(f"title = {'[' * depth}{']' * depth}")
    (polygon := tmp_path / "p.geojson").write_text("[" * depth + "]" * depth)
    with pytest.raises(bi.InputError, match="nested more than 32 deep"):
        bi.Analysis.from_toml(model)
    with pytest.raises(bi.InputError, match="nested more than 32 deep"):
        case("polygon-360-over-greenwich").replace(survey={"polygon": str(polygon)})
