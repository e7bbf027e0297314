"""Each warning fires on a simulated survey built to have its fault, and not on a sound one."""

import pytest

import bayes_ichthyo as bi

SAMPLER = {"seed": 1, "draws": 300, "tune": 300, "chains": 2, "progress": False}


@pytest.fixture(scope="module")
def sound(small_scenario):
    plan = {"tows": 50, "cruise_days": [45, 67, 90, 112, 135], "design": "grid"}
    return small_scenario.replace(plan=plan, population={"patches": [{"sd_km": 70}]})


def warnings_of(analysis):
    found = {warning.code: warning for warning in analysis.fit(**SAMPLER).warnings}
    assert all(warning.message and warning.remedy for warning in found.values())
    return found


@pytest.mark.long
def test_a_sound_survey_gets_no_warning(sound):
    assert sound.survey(1).analysis().fit(1, progress=False).warnings == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"plan": {"cruise_days": [40, 50, 60, 70]}},
            {"peak_not_bracketed", "production_outside_dates"},
        ),
        ({"plan": {"missed_share": [0, 0.5, 0, 0, 0]}}, {"uneven_coverage"}),
        ({"plan": {"cruise_days": [90]}}, {"single_cruise"}),
        ({"population": {"patches": [{"sd_km": 6}]}}, {"few_tows_dominate"}),
        ({"population": {"stage_end_days": [2]}}, {"prior_only"}),
        (
            {"analysis": {"priors": {"mortality_per_day": 0.2, "field_sd": 1}}},
            {"mortality_known", "prior_unused"},
        ),
        (
            {"analysis": {"priors": {"production_per_m2": {"median": 1000, "cv": 0.01}}}},
            {"prior_conflict"},
        ),
        (
            {"analysis": {"priors": {"mortality_per_day": {"median": 0.9, "cv": 0.2}}}},
            {"prior_conflict"},
        ),
    ],
)
def test_each_fault_gets_its_warning(sound, changes, expected):
    assert expected <= set(warnings_of(sound.replace(**changes).survey(1).analysis()))


def test_short_chains_fail_and_are_not_run_again(small):
    fit = small.fit(1, draws=30, tune=30, progress=False)
    assert fit.warnings[0].code == "sampling_failed"
    assert fit.diagnostics.draws == 120


def test_older_eggs_that_outnumber_younger_ones_are_flagged(sound):
    survey = sound.survey(1)
    tows = survey.tows.eval("count = count * stage ** 3")
    assert "negative_mortality" in warnings_of(
        bi.Analysis.from_dataframe(tows, grid=survey.grid, model={"spatial": False})
    )


def test_the_field_reports_how_much_it_extrapolates(sound):
    """Eggs are spread evenly, and every cruise misses half the area."""
    even = {"patches": [{"sd_km": 1000}]}
    scenario = sound.replace(
        population=even,
        plan={"missed_share": [0.5] * 5, "tows": 200},
        analysis={"model": {"basis_functions": 10}},
    )
    analysis = scenario.survey(1).analysis()
    share = analysis.fit(**SAMPLER).summary().loc["share_extrapolated"]
    assert share["median"] == pytest.approx(0.5, abs=0.05)
