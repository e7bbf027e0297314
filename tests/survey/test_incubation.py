"""Development from an experiment and from presets, and the table of staging errors."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayes_ichthyo.simulate.hourly import STAGE_END_HOURS, NightSpawner, incubate
from bayes_ichthyo.survey import survey_cautions

EXPERIMENT = incubate(np.random.default_rng(1), NightSpawner())
ERRORS = pd.DataFrame(
    {"true_stage": ["I", "I", "II"], "recorded_stage": [1, 2, 2], "share": [0.8, 0.2, 1]}
)
TWO_STAGES = {"ages_days": {1: [0, 1], 2: [1, 2]}}


def tows(n_stages, temperatures_c=(16, 19)):
    stations = pd.DataFrame({"tow": ["a", "b"], "day": 100, "temperature_c": temperatures_c})
    stages = pd.DataFrame({"stage": range(1, n_stages + 1), "density": 1})
    return stations.merge(stages, how="cross")


def changed(table, row, **cells):
    table = table.astype(object)
    table.loc[row, list(cells)] = list(cells.values())
    return table


@pytest.mark.parametrize("form", ["log_linear", "power"])
def test_an_experiment_gives_the_simulated_ages(read, form):
    survey = read(tows(11), development={"incubation": EXPERIMENT, "form": form})
    true_hours = np.outer(np.exp([0, -0.3]), STAGE_END_HOURS)
    np.testing.assert_allclose(24 * survey.age_end_days, true_hours, rtol=0.05, atol=0.2)
    assert float(survey.incubation_spread) == approx(0.07, abs=0.01)
    assert survey_cautions(survey) == []


def test_merged_stages_keep_their_own_limits_of_the_experiment(read):
    stages = {"leave_out": [1], "merge": {"2": [2, 3, 4]}}
    survey = read(tows(5), development={"incubation": EXPERIMENT}, stages=stages)
    assert (survey.incubation_start_share > 0).sum("incubation_stage").values.tolist() == [1, 4]
    assert (survey.incubation_end_share > 0).sum("incubation_stage").values.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed(EXPERIMENT, 3, count=-2), "lab.csv, row 5, column 'count': '-2' is negative"),
        (changed(EXPERIMENT, 3, count=0.4), "row 5, column 'count': '0.4' is not a whole number"),
        (changed(EXPERIMENT, 3, count=None), "row 5, column 'count': is missing"),
        (
            changed(EXPERIMENT, 0, count=0),
            "row 2, column 'count': '0' belongs to a sample with no eggs",
        ),
        (
            changed(EXPERIMENT, 3, stage="dead"),
            "row 5, column 'stage': 'dead' is neither a numeral nor",
        ),
        (changed(EXPERIMENT, 1, age_hours=1), "row 3, column 'stage': '1' repeats a stage"),
        (
            changed(EXPERIMENT.assign(total_count=20), 0, count=25),
            "row 2, column 'total_count': '20' is not",
        ),
        (
            EXPERIMENT.query("stage != 'hatched'"),
            "needs rows for the eggs' stages and for 'hatched'",
        ),
        (EXPERIMENT.query("temperature_c == 15"), "needs two or more temperatures"),
        (EXPERIMENT.drop(columns="age_hours"), "age_hours or age_days"),
        (EXPERIMENT.assign(age_hours=200 - EXPERIMENT.age_hours), "development runs backwards"),
        (EXPERIMENT.replace({"stage": {"4": "6", "6": "4"}}), "stage 5 is younger than stage 4"),
    ],
)
def test_impossible_experiments_are_refused(refusal, write, table, message):
    lab = write(table.to_csv(index=False), "lab.csv")
    assert message in refusal(tows(11), development={"incubation": lab})


def test_a_slip_in_the_experiment_is_named_and_does_not_move_the_ages(read):
    clean, slipped = (
        read(tows(11), development={"incubation": table})
        for table in (EXPERIMENT, changed(EXPERIMENT, 0, stage="10"))
    )
    assert "row 1, column 'count': '20' is of a stage that the other" in survey_cautions(slipped)[0]
    np.testing.assert_allclose(slipped.age_end_days, clean.age_end_days, rtol=0.01)


def test_a_dropped_count_takes_its_sample_with_it(read):
    is_sample = (EXPERIMENT.temperature_c == 12) & (EXPERIMENT.age_hours == 47)
    assert is_sample.sum() > 1
    blank = {"file": changed(EXPERIMENT, is_sample.idxmax(), count=None), "drop_invalid": "count"}
    found, expected = (
        read(tows(11), development={"incubation": t}) for t in (blank, EXPERIMENT[~is_sample])
    )
    np.testing.assert_allclose(found.age_end_days, expected.age_end_days)


def test_the_relation_is_not_carried_beyond_the_experiment_unasked(read, refusal):
    warm, development = tows(11, (16, 22)), {"incubation": EXPERIMENT}
    assert "range of 12 to 20 °C" in refusal(warm, development=development)
    survey = read(warm, development=development | {"temperature_range_c": [10, 23]})
    assert 24 * survey.age_end_days[1, -1] == approx(72 * np.exp(-0.6), rel=0.02)


def test_snapper_and_horse_mackerel(read):
    def hours(fine_stage):
        return 36.158 * np.exp(-0.12 * 19) * fine_stage**0.827

    snapper = read(tows(9), development="snapper").isel(sample=1)
    middles = hours(np.array([1.5, 3.5, 5.5, 7.5, 9, 10.5, 12.5, 14.5, 16]))
    found = 12 * (snapper.age_start_days + snapper.age_end_days).values
    # Age is not quite a straight line in the stage, and the first stage starts at spawning.
    assert found[1:] == approx(middles[1:], rel=0.01)
    assert 24 * snapper.age_end_days[-1] == approx(hours(16) + (hours(16) - hours(15)) / 2)
    ends = read(tows(1), development="horse_mackerel").age_end_days
    assert 24 * ends[0, 0] == approx(np.exp(7.713 - 1.608 * np.log(16)))


def test_staging_errors_are_shares_or_counts(read):
    counts = ERRORS.drop(columns="share").assign(count=[40, 10, 7])
    surveys = [read(tows(2), stages=TWO_STAGES, staging_errors=t) for t in (ERRORS, counts)]
    for survey in surveys:
        np.testing.assert_allclose(survey.recorded_share, [[0.8, 0.2], [0, 1]])
    assert surveys[0].attrs["checksum"] != surveys[1].attrs["checksum"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            changed(ERRORS, 1, share=0.1),
            "row 2, column 'share': '0.8' is one of true stage 1's shares, which add up to 0.9",
        ),
        (changed(ERRORS, 0, share=80), "row 2, column 'share': '80' is above 1"),
        (changed(ERRORS, 1, share=None), "row 3, column 'share': is missing"),
        (
            changed(ERRORS, 1, recorded_stage=3),
            "row 3, column 'recorded_stage': '3' is not a stage of",
        ),
        (
            changed(ERRORS, 1, recorded_stage=1),
            "row 3, column 'recorded_stage': '1' repeats an earlier row",
        ),
        (ERRORS[:2], "no egg has true_stage 2"),
        (ERRORS.drop(columns="share"), "share or count"),
    ],
)
def test_staging_tables_that_do_not_add_up_are_refused(refusal, write, table, message):
    staging = write(table.to_csv(index=False), "staging.csv")
    assert message in refusal(tows(2), stages=TWO_STAGES, staging_errors=staging)
