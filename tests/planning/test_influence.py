import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.studies.fewer_tows import settings_left


def test_a_daily_total_moves_as_the_mean_of_what_is_left(here):
    """Made up: cruises with means of 100 and 300 per m²."""
    cruise = np.repeat([1, 2], 30)
    density = np.where(cruise == 1, 100, 300) * np.random.default_rng(1).gamma(100, 0.01, 60)
    tows = pd.DataFrame({"cruise": cruise, "day": 100 + cruise, "density": density})
    analysis = bi.Analysis.from_dataframe(
        tows.assign(tow=np.arange(60)),
        quantity="daily_production",
        density_unit="per_m2",
        area_km2=1,
        model={"season": "constant", "unsampled": {"2": "predicted"}},
    )
    table = analysis.fit(1, progress=False, chains=2, draws=300).influence(**here)
    largest = f"without the largest catch (tow {density.argmax()})"
    assert list(table.index[:4]) == ["as fitted", "without cruise 1", "without cruise 2", largest]
    assert table.ratio.to_numpy() == approx([1, 1.5, 0.5, 1, 1], abs=0.04)
    assert table.log_se_ratio.iloc[1] > 1 and set(table.error) == {""}


def test_summaries_lose_only_cruises_and_kept_results_are_told_apart(quick, tmp_path):
    fit = bi.Analysis.from_example("pollock-1981").fit(**quick)
    first, again = (
        fit.influence(executor=bi.Executor(1, keep=tmp_path), progress=False) for _ in range(2)
    )
    assert len(first) == 5 and first.equals(again)
    # That cruise holds nine tenths of the eggs.
    assert first.ratio.idxmin() == "without cruise 2MF81"


def test_a_juvenile_index_has_no_cruises_to_lose(quick):
    with pytest.raises(bi.InputError, match="juvenile index"):
        bi.Analysis.from_example("simulated-juveniles").fit(**quick).influence()


def test_a_lost_cruise_takes_only_its_own_settings():
    """The strata have the same labels as the cruises."""
    tows = pd.DataFrame({"cruise": [1, 1, 2, 2], "stratum": [1, 2, 1, 2], "density": 1.0})
    model = {"spawning_days": {"1": [75, 105]}, "unsampled": {"1": "empty", "2": "predicted"}}
    setup = Setup.of(
        bi.Analysis.from_dataframe(
            tows.assign(day=80 + 10 * tows.cruise),
            quantity="daily_production",
            density_unit="per_m2",
            area_km2={"1": 1, "2": 1},
            model=model,
        )
    )
    survey = setup.model.survey
    left = settings_left(setup.spec.model, survey, survey.isel(sample=survey.cruise.values == "2"))
    assert left == {"unsampled": {"2": "predicted"}}
