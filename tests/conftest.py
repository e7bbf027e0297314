from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

import bayes_ichthyo as bi

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::bayes_ichthyo.common.extras.ExtraFailed")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real surveys, which others collected and the project may not ship."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real surveys in ../shared/data are not on this machine")
    return folder


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def quick():
    """Sampler settings for tests that need a fit, but not a converged one."""
    return {"seed": 1, "draws": 100, "tune": 150, "chains": 2, "progress": False}


@pytest.fixture(scope="session")
def small_scenario():
    plan = {"tows": 20, "cruise_days": [60, 80, 100, 120], "cruise_length_days": 2}
    population = {"stage_end_days": [2, 5, 7], "patches": [{"sd_km": 45}]}
    return bi.simulate.Scenario(
        plan=plan, population=population, analysis={"model": {"spatial": False}}
    )


@pytest.fixture(scope="session")
def small(small_scenario):
    """A simulated survey of 80 tows and three stages, analysed without a field."""
    return small_scenario.survey(1).analysis()


def _options():
    field = {"spatial": True, "basis_functions": 10}
    larval = {
        "model": {"spatial": False, "hatch_length_mm": 4},
        "priors": {
            "growth_mm_per_day": {"median": 0.3, "cv": 0.1},
            "shrinkage": {"mean": 0.1, "sd": 0.02},
            "retention_50_mm": {"median": 4.5, "cv": 0.05},
        },
    }
    adults = {"fecundity": {"median": 2e5, "cv": 0.1}, "mean_weight_g": {"mean": 400, "sd": 20}}
    families = ("delta_gamma", "delta_generalised_gamma", "delta_lognormal")
    models = {
        "default": {},
        "skewed": {"season": "skewed"},
        "two-peaked": {"season": "two_peaked", "mortality": "constant"},
        "daily-pareto": {"season": "constant", "mortality": "pareto"},
        "field": field,
        "drift-pareto": field | {"peak_drift": True, "mortality": "pareto"},
        "dirichlet": {"stage_shares": "dirichlet"},
        "logistic-taper": {
            "season": "logistic",
            "spawning_days": [50, 130],
            "season_ends": "taper",
        },
        "bounded": {"spawning_days": [70, 130]},
        "format-1": field
        | {"field": "fixed", "departures": "noise", "observation": "delta_lognormal"},
        **{family: {"observation": family} for family in families},
        **{f"{family}-field": field | {"observation": family} for family in families[1:]},
    }
    return {
        name: {"analysis": {"model": {"spatial": False} | model}} for name, model in models.items()
    } | {
        "strata-adults": {"plan": {"design": "stratified"}, "analysis": {"adults": adults}},
        "strata-field-drag": {
            "plan": {"design": "stratified", "surface_fraction": 0.1},
            "analysis": {"model": field},
        },
        "missed-ground": {"plan": {"missed_share": [0, 0.6, 0, 0]}, "analysis": {"model": field}},
        "empty-drift": {
            "plan": {"design": "stratified", "missed_share": [0, 0.6, 0, 0]},
            "analysis": {"model": field | {"unsampled": {"2": "empty"}, "peak_drift": True}},
        },
        "years-field": {"plan": {"years": 2, "tows": 10}, "analysis": {"model": field}},
        "years-pooled": {
            "plan": {"years": 2, "tows": 16, "design": "stratified"},
            "analysis": {"model": {"spatial": False, "years": "pooled"}},
        },
        "earlier-rules": {
            "plan": {"design": "stratified"},
            "analysis": {
                "model": {"spatial": False, "gap_effects": "by_stratum", "rare_patch_sd": 0}
            },
        },
        "no-field": {"analysis": {"model": field, "priors": {"field_sd": 0, "cruise_field_sd": 0}}},
        "no-mortality": {"analysis": {"priors": {"mortality_per_day": 0}}},
        "larvae": {"population": {"larvae": {"n_classes": 4}}, "analysis": larval},
    }


def _with_covariates(survey):
    tows, grid = (
        table.assign(depth=table.latitude**2, salt=table.longitude, bed="sand").assign(
            bed=lambda t: t.bed.mask(t.salt > survey.grid.longitude.mean(), "mud")
        )
        for table in (survey.tows, survey.grid)
    )
    model = {
        "basis_functions": 10,
        "covariates": {"depth": "smooth", "salt": "line", "bed": "line"},
        "catchability": ["ship", "speed"],
    }
    tows = tows.assign(ship=tows.tow % 3, speed=tows.tow**0.5)
    return bi.Analysis.from_dataframe(tows, grid=grid, model=model)


@pytest.fixture(
    scope="session",
    params=[*_options(), "years-timing", "covariates", "silver-hake-1979", "pollock-1981"],
)
def every_option(request, small_scenario):
    """Between them, these analyses use every option of the egg and larva model."""
    if request.param in bi.list_examples():
        return bi.Analysis.from_example(request.param)
    if request.param == "covariates":
        return _with_covariates(small_scenario.survey(2))
    if request.param != "years-timing":
        return small_scenario.replace(**_options()[request.param]).survey(2).analysis()
    surveys = [
        small_scenario.replace(plan={"design": "stratified", "year": y}).survey(y)
        for y in (2001, 2002)
    ]
    return bi.Analysis.from_dataframe(
        pd.concat([survey.tows for survey in surveys]),
        grid=surveys[0].grid,
        model={"spatial": False},
        timing=pd.DataFrame({"year": [2002], "peak_day": [88], "season_sd_days": [17]}),
    )
