"""A population, a plan and the settings to analyse it with; and the surveys that they give."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.output import to_json, write_atomically, write_csv
from bayes_ichthyo.settings import Settings
from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.simulate.plan import Plan
from bayes_ichthyo.simulate.population import Population, Sea
from bayes_ichthyo.spec import read_model_file


@dataclass(frozen=True, repr=False)
class SimulatedSurvey:
    tows: pd.DataFrame
    grid: pd.DataFrame
    truth: dict[str, float]
    # Keywords for `Analysis.from_dataframe`.
    settings: dict[str, Any]

    def analysis(self) -> Analysis:
        return Analysis.from_dataframe(self.tows, grid=self.grid, **self.settings)

    def write(self, folder: str | Path) -> Path:
        """Write tows.csv, grid.csv, truth.json and a model.toml that fits them; return its path."""
        import tomli_w

        folder = Path(folder)
        write_csv(folder / "tows.csv", self.tows)
        write_csv(folder / "grid.csv", self.grid)
        write_atomically(folder / "truth.json", to_json({"simulated": True} | self.truth))
        settings = self.analysis().settings
        settings["survey"] |= {"file": "tows.csv", "grid": "grid.csv"}
        return write_atomically(folder / "model.toml", tomli_w.dumps(settings))

    def __repr__(self) -> str:
        return (
            f"A simulated survey of {self.tows.tow.nunique()} tows. Truth: {json.dumps(self.truth)}"
        )


class Scenario(Settings):
    population: Population = Population()
    plan: Plan = Plan()
    # Tables of a model file, such as priors, for the analysis of each survey.
    analysis: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def from_toml(cls, path: str | Path) -> "Scenario":
        path = Path(path)
        scenario = cls.parse(read_model_file(path)[0], str(path))
        if (catches := scenario.population.catches) is None:
            return scenario
        catches = catches.model_copy(update={"file": str(path.parent.absolute() / catches.file)})
        return scenario.replace(population={"catches": catches})

    def replace(self, **changes: dict[str, Any]) -> "Scenario":
        """A copy with some keys of `population`, `plan` or `analysis` changed."""
        tables = dict(self) | {
            name: dict(getattr(self, name, {})) | keys for name, keys in changes.items()
        }
        return self.parse(tables, "the scenario")

    def survey(self, seed: int | None = None) -> SimulatedSurvey:
        """With one seed, scenarios that differ only in their plan survey the same sea."""
        population = self.population
        if population.catches is None:
            ground = Ground.rectangle(population.width_km, population.height_km)
        else:
            ground = Ground.triangulated(population.catches, Path())
        sea_rng, plan_rng = np.random.default_rng(seed).spawn(2)
        sea = Sea.draw(population, ground, sea_rng)
        tows, grid = self.plan.tow(sea, plan_rng), ground.cells(self.plan.strata(ground))
        settings: dict[str, Any] = {"title": "Simulated survey"}
        if (larvae := population.larvae) is not None:
            lengths = {
                "start_mm": larvae.start_mm,
                "end_mm": float(larvae.edges_mm[-1]),
                "width_mm": larvae.width_mm,
            }
            settings |= {"quantity": "larvae_at_length", "lengths": lengths}
        grid = grid if "stratum" in tows else grid.drop(columns="stratum")
        return SimulatedSurvey(tows, grid, sea.truth(), settings | self.analysis)


_SMOOTH = Scenario()
# The cases of the calibration study.
SCENARIOS = {
    "smooth-patch": _SMOOTH,
    "very-patchy": _SMOOTH.replace(
        population={"patches": [{"sd_km": 11}], "tow_noise_sd": 0.9, "stage_noise_sd": 0.4}
    ),
    "skewed-season": _SMOOTH.replace(population={"season_skew": 4}),
    # The survey starts late, so that the incomplete cruise falls where there are eggs to miss.
    "third-missed": _SMOOTH.replace(
        plan={"missed_share": [1 / 3, 0, 0, 0, 0], "cruise_days": [70, 85, 100, 115, 130]}
    ),
    "peak-between-cruises": _SMOOTH.replace(plan={"cruise_days": [45, 68, 112, 135]}),
}
