"""The notebook's model, which uses none of our code, has the package's posterior."""

import arviz_stats
import nbformat
import numpy as np
import pytest

NAMES = [
    *("spawning_biomass", "egg_production", "peak_day", "season_sd_days", "mortality_per_day"),
    *("stage_mortality_sd", "occurrence", "occurrence_slope", "tow_sd"),
]


@pytest.mark.long
def test_the_two_posteriors_agree_within_monte_carlo_error(root, monkeypatch):
    monkeypatch.chdir(root / "notebooks")
    cells = nbformat.read("10-the-model-in-plain-pymc.ipynb", as_version=4).cells
    survey, model, package = [cell.source for cell in cells if cell.cell_type == "code"][:3]
    assert "bayes_ichthyo" not in survey + model
    exec("\n".join([survey, model, package]), found := {})
    sides = [
        np.log(posterior.to_dataset()[NAMES])
        for posterior in (found["plain"], found["fit"].tree.posterior)
    ]
    for moment, method in (("mean", "mean"), ("std", "sd")):
        difference = getattr(sides[0], moment)() - getattr(sides[1], moment)()
        error = np.hypot(*(arviz_stats.mcse(side, method=method) for side in sides))
        assert [name for name in NAMES if abs(difference[name]) > 4 * error[name]] == []
