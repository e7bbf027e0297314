import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_ichthyo as bi
from bayes_ichthyo.simulate import Scenario, Study
from bayes_ichthyo.simulate.studies import score_classical

pytestmark = pytest.mark.long


def study_of(quantity="egg_production", **columns):
    runs = pd.DataFrame(columns).assign(scenario="a", estimator="b", quantity=quantity)
    return Study(runs.assign(estimate=runs.truth * 1.1), pd.DataFrame())


@pytest.mark.parametrize(("level", "penalty"), [({}, 20), ({"interval": 0.5}, 4)])
def test_interval_scores_of_a_hit_and_two_misses(level, penalty):
    runs = {"truth": 10.0, "lower": [-2, 11, 5], "upper": [14, 13, 8]} | level
    score = (16 + (2 + penalty * 1) + (3 + penalty * 2)) / 3
    assert study_of(**runs).summary().interval_score.item() == pytest.approx(score / 10)
    days = study_of("peak_day", **runs).summary("peak_day")
    assert days.interval_score.item() == pytest.approx(score)
    assert "interval_score" in repr(study_of(**runs))


@given(st.floats(-5, 5), st.floats(0, 5), st.floats(0.1, 5), st.floats(0.1, 0.99))
def test_the_interval_score_is_the_sum_of_two_quantile_losses(lower, length, truth, level):
    upper, tail = lower + length, (1 - level) / 2
    loss = sum((truth - q) * (p - (truth < q)) for q, p in ((lower, tail), (upper, 1 - tail)))
    scores = study_of(truth=[truth], lower=lower, upper=upper, interval=level).summary()
    assert scores.interval_score.item() == pytest.approx(loss / tail / truth, abs=1e-9)


@pytest.mark.parametrize(
    "names",
    [
        {"": "Δ-means", "_arithmetic": "arithmetic means"},
        {"": "area-weighted means", "_delta": "Δ-means", "_arithmetic": "arithmetic means"},
    ],
)
def test_classical_rows_are_named_for_their_estimator(names):
    table = pd.DataFrame(
        {"estimate": range(len(names)), "lower": 0, "upper": 9, "interval": 0.9},
        index=[f"egg_production{suffix}" for suffix in names],
    )
    rows = score_classical(table, {"egg_production": 1.0, "peak_day": 90.0})
    assert {row["estimate"]: row["estimator"] for row in rows} == {
        number: f"classical, {name}" for number, name in enumerate(names.values())
    }


def test_a_study_without_the_grid_keeps_the_level_of_its_intervals():
    scenario = Scenario(known_area=False, analysis={"report": {"interval": 0.8}})
    found = bi.simulate.study(scenario, 2, models={}, executor=bi.Executor(1), progress=False)
    assert found.failures.empty and (found.runs.interval == 0.8).all()
