"""From a change of the survey, or a table, to planned tows and their cost."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.planning.changes import planned_tows
from bayes_ichthyo.planning.costs import at_sea_cost, work_of
from bayes_ichthyo.planning.present import Present
from bayes_ichthyo.planning.settings import Change, Costs
from bayes_ichthyo.posterior.value import Posterior


def planned(present, **change):
    return planned_tows(Change.parse(change, "the test"), present, Path())


def test_cruises_are_dropped_moved_thinned_and_added_to(present):
    tows = planned(present, drop=1, move={2: -7}, stations={3: 0.5, 4: 2.5})
    assert tows.groupby("cruise").size().to_dict() == {"2": 20, "3": 10, "4": 50}
    assert tows.groupby("cruise").day.mean().to_numpy() == approx([73, 100, 120], abs=0.2)
    assert not tows.duplicated(["cruise", "latitude", "longitude"]).any()


@given(st.floats(0.05, 1), st.floats(0.05, 1))
def test_a_thinner_design_is_part_of_a_fuller_one(present, one, other):
    thinner, fuller = (set(planned(present, stations=f).like) for f in sorted([one, other]))
    assert thinner <= fuller and len(fuller) == 4 * max(round(20 * max(one, other)), 1)


def test_a_track_is_as_long_as_its_stations_make_it(present):
    """Eleven stations in a line, 10 km apart."""
    tows = pd.DataFrame({"cruise": "1", "x_km": 10.0 * np.arange(11), "y_km": 0.0})
    costs = Costs(ship_day=24, tow=5, speed_knots=1 / 1.852, hours_per_tow=2, passage_days=1)
    assert at_sea_cost(costs, *work_of(tows, present)) == approx(24 + 115 + 22 + 55)


@pytest.fixture(scope="module")
def biscay(quick):
    """Made up, in the survey's own columns: a lattice off the French coast, on two dates."""
    rows = pd.MultiIndex.from_product(
        [[4, 5], np.arange(44.2, 46, 0.3), np.arange(-3.5, -1.4, 0.4)], names=["Mes", "N", "W"]
    ).to_frame(index=False)
    eggs = np.random.default_rng(1).negative_binomial(2, 0.1, len(rows))
    tows = rows.assign(Viaje=rows.Mes, Dia=10, year=2021, Huevos=eggs, Vol=100, depth_m=50)
    names = ("cruise", "month", "day", "latitude", "longitude", "count", "volume_m3")
    own = ("Viaje", "Mes", "Dia", "N", "W", "Huevos", "Vol")
    fit = bi.Analysis.from_dataframe(
        tows,
        columns=dict(zip(names, own, strict=True)),
        quantity="daily_production",
        model={"spatial": False, "spawning_days": [60, 200]},
    ).fit(**quick)
    return Present.of(Posterior.of(fit)), tows.drop(columns="Huevos").assign(year=2024)


def test_a_table_may_have_the_surveys_own_columns_or_ours(biscay):
    present, table = biscay
    own = planned(present, tows=table.assign(Vol=300))
    # 2024 is a leap year.
    assert set(own.day) == {101, 131} and set(own.effort_m2) == {6}
    ours = planned(present, tows=own[["cruise", "day", "latitude", "longitude"]])
    renamed = {"file": table.rename(columns={"Viaje": "Leg"}), "columns": {"cruise": "Leg"}}
    assert planned(present, tows=renamed).cruise.equals(own.cruise)
    assert ours.like.equals(own.like) and set(present.survey_of(ours).effort_m2.values.flat) == {2}


@pytest.mark.parametrize(
    ("change", "column", "cause"),
    [
        ({"W": 0.5}, "N", "on land"),
        ({"W": -9.0}, "N", "outside the survey area"),
        ({"Mes": 4, "Dia": 31}, "Dia", "no day of that month"),
        ({"Mes": 11}, "Dia", "outside days 60 to 200"),
    ],
)
def test_an_impossible_tow_is_named_by_its_row(biscay, tmp_path, change, column, cause):
    present, table = biscay
    table = table.copy()
    table.loc[2, list(change)] = list(change.values())
    table.to_csv(tmp_path / "next.csv", index=False)
    with pytest.raises(bi.InputError, match=rf"next.csv, row 4, column '{column}'.*{cause}"):
        planned(present, tows=tmp_path / "next.csv")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"designs": {"a": {"drop": 9}}}, "design 'a': drop: there is no cruise '9'"),
        ({"designs": {"a": {"drop": [1, 2, 3, 4]}}}, "no cruise is left"),
        ({"designs": {"a": {"move": {4: 400}}}}, "moved 400 days, is outside days"),
        (
            {"designs": {"a": {"stations": {"x": 2}}}},
            "stations: the survey has no cruise or stratum",
        ),
        ({"designs": {"a": {"stations": 0}}}, "stations"),
        ({"designs": {"a": {"station": 2}}}, "did you mean 'stations'"),
        ({"designs": {"a": {"adults": 2}}}, "state their size as adult_trawls or adult_fish"),
        ({"designs": {"as now": {}}}, "is the present survey"),
        ({"budget": 100}, "a budget needs costs"),
        ({"budget": "most", "costs": {"tow": 1}}, "a share such as"),
        ({"budget": 14, "costs": {"tow": 1}}, "too small for any survey: 3 cruises of 5.*cost 15"),
        (
            {"budget": 99, "costs": {"tow": 1}, "first_day": 90, "last_day": 80},
            "no room for a cruise",
        ),
        ({"budget": 99, "costs": {"tow": 1}, "last_day": 900}, "last_day: 900 is outside days"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(fit, keys, message):
    with pytest.raises(bi.InputError, match=message):
        fit.plan(**keys)


@pytest.mark.parametrize(
    ("name", "message"),
    [("pollock-1981", "needs single tows"), ("simulated-juveniles", "cannot be planned")],
)
def test_a_route_that_cannot_be_planned_says_so(name, message, quick):
    with pytest.raises(bi.InputError, match=message):
        bi.Analysis.from_example(name).fit(**quick).plan()
