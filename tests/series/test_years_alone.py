from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi

COLLAPSE = Path(__file__).parents[1] / "cases/collapse/model.toml"
SAMPLER = {"seed": 1, "chains": 2, "draws": 1000, "target_accept": 0.9, "progress": False}


def test_a_collapse_is_not_drawn_towards_the_good_years_unless_asked():
    analysis = bi.Analysis.from_toml(COLLAPSE)
    alone, pooled = (
        analysis.replace(model={"years": years}).fit(**SAMPLER).series().iloc[-1]
        for years in ("auto", "pooled")
    )
    assert alone["median"] == pytest.approx(2.5e12, rel=0.1) and alone.lower < 2.5e12 < alone.upper
    assert pooled["median"] > 1.2 * 2.5e12


@pytest.mark.parametrize("strata", [["all"], ["north", "south", "west"]])
def test_a_year_is_what_it_was_whatever_the_others_hold(strata):
    def last_year(others):
        rows = pd.DataFrame({"year": range(2001, 2007), "mean": [others] * 5 + [10.0], "day": 50})
        rows = rows.assign(se=0.3 * rows["mean"]).merge(pd.DataFrame({"stratum": strata}), "cross")
        analysis = bi.Analysis.from_dataframe(
            rows,
            layout="summaries",
            density_unit="per_m2",
            area_km2=dict.fromkeys(strata, 1000 / len(strata)),
            model={"season": "constant"},
        )
        return np.median(analysis.fit(**SAMPLER).draws("egg_production"))

    assert [last_year(1.0), last_year(100.0)] == pytest.approx([1e10, 1e10], rel=0.1)


def test_a_stated_spread_between_years_keeps_them_pooled():
    analysis = bi.Analysis.from_toml(COLLAPSE)
    assert "year_density_sd" not in analysis.priors().index
    assert (
        analysis.replace(priors={"year_density_sd": 0.3}).priors().source.year_density_sd
        == "stated"
    )
