"""A population, a plan and the settings to analyse it with; and the surveys that they give."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.common.output import to_json, write_atomically, write_csv
from bayes_ichthyo.common.settings import Settings
from bayes_ichthyo.simulate.ground import Ground
from bayes_ichthyo.simulate.plan import Plan
from bayes_ichthyo.simulate.population import Population
from bayes_ichthyo.simulate.sea import Sea
from bayes_ichthyo.spec import read_model_file


@dataclass(frozen=True, repr=False)
class SimulatedSurvey:
    """One simulated survey. It is made by `Scenario.survey`.

    Attributes
    ----------
    tows
        The catches.
    grid
        The cells of the area.
    truth
        Of the latest year, under the names of a fit's results.
    settings
        Keywords for `Analysis.from_dataframe`.
    known_area
        Whether the analysis is given `grid`, or must find an area from the stations.
    truth_by_year
        The truth of every year.
    """

    tows: pd.DataFrame
    grid: pd.DataFrame
    truth: dict[str, float]
    settings: dict[str, Any]
    known_area: bool = True
    truth_by_year: dict[int, dict[str, float]] = field(default_factory=dict)

    def analysis(self) -> Analysis:
        """Set up the analysis of this survey.

        Returns
        -------
        Analysis
            It is ready to fit.
        """
        area = {"grid": self.grid} if self.known_area else {}
        return Analysis.from_dataframe(self.tows, **area, **self.settings)

    def write(self, folder: str | Path) -> Path:
        """Write tows.csv, truth.json, grid.csv if the area is known, and a model.toml that fits
        them.

        Parameters
        ----------
        folder
            It is made if it does not exist.

        Returns
        -------
        pathlib.Path
            The path of the model file.
        """
        import tomli_w

        folder = Path(folder)
        write_csv(folder / "tows.csv", self.tows)
        write_atomically(folder / "truth.json", to_json({"simulated": True} | self.truth))
        settings = self.analysis().settings
        settings["survey"]["file"] = "tows.csv"
        if self.known_area:
            write_csv(folder / "grid.csv", self.grid)
            settings["survey"]["grid"] = "grid.csv"
        return write_atomically(folder / "model.toml", tomli_w.dumps(settings))

    def __repr__(self) -> str:
        return (
            f"A simulated survey of {self.tows.tow.nunique()} tows. Truth: {json.dumps(self.truth)}"
        )


class Scenario(Settings):
    """An invented population, and a plan for surveying it.

    The manual's page "Simulating surveys" lists the keys.

    Parameters
    ----------
    population
        Its spawning ground, season, mortality and patchiness.
    plan
        The cruises, stations and nets.
    analysis
        Tables of a model file, for fitting each survey.
    known_area
        Whether the analysis is given the true area.

    Examples
    --------
    >>> import bayes_ichthyo as bi
    >>> survey = bi.simulate.Scenario(plan={"tows": 20}).survey(seed=1)
    >>> survey.analysis().survey.sizes["sample"]  # five cruises
    100
    """

    population: Population = Population()
    plan: Plan = Plan()
    # Tables of a model file, such as priors, for the analysis of each survey.
    analysis: dict[str, Any] = Field(default_factory=dict)
    # When false, analyses get no grid and use the default area. The truth is still the whole sea's.
    known_area: bool = True

    @classmethod
    def from_toml(cls, path: str | Path) -> "Scenario":
        """Read a scenario file.

        Parameters
        ----------
        path
            A TOML file with the tables `[population]`, `[plan]` and `[analysis]`, all optional.

        Returns
        -------
        Scenario
            The scenario.
        """
        path = Path(path)
        scenario = cls.parse(read_model_file(path)[0], str(path))
        if (catches := scenario.population.catches) is None:
            return scenario
        catches = catches.model_copy(update={"file": str(path.parent.absolute() / catches.file)})
        return scenario.replace(population={"catches": catches})

    def replace(self, *, known_area: bool | None = None, **changes: dict[str, Any]) -> "Scenario":
        """Make a copy with some settings changed.

        Parameters
        ----------
        known_area
            By default it stays as it is.
        **changes
            Keys of `population`, `plan` or `analysis`, as dictionaries.

        Returns
        -------
        Scenario
            The copy.
        """
        tables = dict(self) | {
            name: dict(getattr(self, name, {})) | keys for name, keys in changes.items()
        }
        if known_area is not None:
            tables["known_area"] = known_area
        return self.parse(tables, "the scenario")

    def survey(self, seed: int | None = None) -> SimulatedSurvey:
        """Simulate one survey.

        Parameters
        ----------
        seed
            With one seed, scenarios that differ only in their plan survey the same sea.

        Returns
        -------
        SimulatedSurvey
            Its tows, and the truth behind them.
        """
        population = self.population
        if population.catches is None:
            ground = Ground.rectangle(population.width_km, population.height_km)
        else:
            ground = Ground.triangulated(population.catches, Path())
        sea_rng, plan_rng = np.random.default_rng(seed).spawn(2)
        seas = Sea.draw_years(population, ground, self.plan.years, sea_rng)
        tows, grid = self.plan.tow_years(seas, plan_rng), ground.cells(self.plan.strata(ground))
        settings: dict[str, Any] = {"title": "Simulated survey"}
        if (larvae := population.larvae) is not None:
            lengths = {
                "start_mm": larvae.start_mm,
                "end_mm": float(larvae.edges_mm[-1]),
                "width_mm": larvae.width_mm,
            }
            settings |= {"quantity": "larvae_at_length", "lengths": lengths}
        grid = grid if "stratum" in tows else grid.drop(columns="stratum")
        truths = {year: sea.truth() for year, sea in enumerate(seas, self.plan.year)}
        return SimulatedSurvey(
            tows, grid, truths[max(truths)], settings | self.analysis, self.known_area, truths
        )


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
    # Spawning follows the warming water north, by over a patch SD from one cruise to the next.
    "moving-ground": _SMOOTH.replace(
        population={"migration_km_per_day": (0, 1.2), "wander_sd_km": 25}
    ),
    "moving-years": _SMOOTH.replace(
        population={
            "year_shift_sd_km": 35,
            "year_production_sd": 0.6,
            "wander_sd_km": 12,
            "stage_end_days": [2, 4],
        },
        plan={"years": 3, "cruise_days": [57, 79, 101, 123], "tows": 40},
    ),
    # A bank that covers a quarter of the area, with an edge far finer than the stations.
    "plateau": _SMOOTH.replace(
        population={"patches": [{"sd_km": 25, "cliff_km": 4}], "diffusion_km2_per_day": 2}
    ),
    # A broad patch and a rich stock, so that small catches are seen as such, and not as zeros.
    "gamma-noise": _SMOOTH.replace(
        population={"tow_gamma_shape": 0.5, "patches": [{"sd_km": 70}], "production_per_m2": 7000}
    ),
    # The cruises span the background, or no estimator could know of it.
    "background": _SMOOTH.replace(
        population={"peak_day": 150, "season_sd_days": 12, "background_share": 0.4},
        plan={"cruise_days": [40, 85, 128, 150, 172, 215, 260], "tows": 60},
    ),
    # A vertical net of 0.05 m² in the south, and an oblique one that samples 3 m² in the north.
    "mixed-nets": _SMOOTH.replace(plan={"small_net_share": 0.5, "small_net_ratio": 60}),
    "crowded-stations": _SMOOTH.replace(plan={"crowded_share": 0.5}),
}
