"""A posterior, with the analysis that it came from."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.checks import FitWarning, fit_warnings
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.posterior import breakdown, changes
from bayes_ichthyo.posterior.changes import Period
from bayes_ichthyo.posterior.diagnostics import Diagnostics
from bayes_ichthyo.posterior.effects import effects
from bayes_ichthyo.posterior.fitted import fitted_catch
from bayes_ichthyo.posterior.prediction import predict
from bayes_ichthyo.posterior.predictive import Predictive, posterior_predictive
from bayes_ichthyo.posterior.reconcile import reconcile
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import Sensitivity, sensitivity
from bayes_ichthyo.posterior.tree import data_tree
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.report import screen
from bayes_ichthyo.report.export import export_series
from bayes_ichthyo.report.files import summary_content, write_csv_files
from bayes_ichthyo.saved.file import write_fit
from bayes_ichthyo.studies.influence import influence
from bayes_ichthyo.studies.last_years import leave_last_years_out
from bayes_ichthyo.studies.priors import prior_refits

if TYPE_CHECKING:
    from bayes_ichthyo.analysis import Analysis
    from bayes_ichthyo.planning.result import SurveyPlan


class Fit:
    """Made by `Analysis.fit` or `load`. Intervals are equal-tailed; the main result is a median."""

    def __init__(self, analysis: "Analysis", posterior: Posterior) -> None:
        self.analysis, self._posterior = analysis, posterior

    @property
    def seed(self) -> int:
        return self._posterior.seed

    @cached_property
    def tree(self) -> xr.DataTree:
        """For ArviZ, and for PyMC's functions with `analysis.build_model()`."""
        return data_tree(self._posterior)

    @property
    def diagnostics(self) -> Diagnostics:
        return self._posterior.diagnostics

    @cached_property
    def warnings(self) -> list[FitWarning]:
        return fit_warnings(self._posterior)

    def draws(self, name: str) -> np.ndarray:
        """All draws of a posterior variable, along the last axis."""
        return self._posterior.draws(name)

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """A row for each result. `log_se` is the SD of its log, which assessment models take."""
        return self._posterior.labelled(self._posterior.summary(interval))

    def probability_below(self, reference: float, quantity: str = "spawning_biomass") -> float:
        return self._posterior.probability_below(reference, quantity)

    def production(
        self,
        by: Literal["stratum", "cruise", "day", "cell"],
        *,
        year: str | int | None = None,
        interval: float | None = None,
    ) -> pd.DataFrame:
        """Egg production broken down, in `year` (by default the latest; by cruise, every year)."""
        return self._posterior.labelled(breakdown.production(self._posterior, by, year, interval))

    def reconcile(self, official: float | None = None, quantity: str | None = None) -> pd.DataFrame:
        """The steps from a classical estimate, or an official figure, to the posterior median.

        Parameters
        ----------
        official
            A published figure for the latest year, in eggs or in the unit of `quantity`; its size
            says which. By default it is `[report] official`. Without one, the steps start from the
            rectangle estimate if there is one, and otherwise from the classical estimate.
        quantity
            "spawning_biomass" or "egg_production". By default it is the first that the fit has.

        Returns
        -------
        pandas.DataFrame
            A row for each step, with its `ratio`, the `value` after it, the `change`, and `how`.
            The ratios multiply to the posterior median over the first row. Each step depends on
            those before it, so another order would share the same product out differently.
        """
        return self._posterior.labelled(reconcile(self._posterior, official, quantity))

    def series(self, quantity: str | None = None, *, interval: float | None = None) -> pd.DataFrame:
        """A row for each year, with the classical estimate, the probability of a decline, and the
        error split into what all years share and the year's own."""
        return self._posterior.labelled(breakdown.series(self._posterior, quantity, interval))

    def correlation(self, quantity: str | None = None) -> pd.DataFrame:
        """The correlation between the errors of each pair of years, on the log scale."""
        return changes.correlation(self._posterior, quantity)

    def change(
        self,
        before: Period,
        after: Period,
        quantity: str | None = None,
        *,
        interval: float | None = None,
    ) -> pd.Series:
        """The ratio of `after` to `before`, with its interval and the probability of a decline.

        Each is a year, or a list or `range` of years, which stands for their mean.
        """
        found = changes.change(self._posterior, before, after, quantity, interval)
        return self._posterior.labelled(found.to_frame().T).iloc[0]

    def retrospective(
        self, years: int | None = None, *, executor: Executor | None = None, progress: bool = True
    ) -> Retrospective:
        """Refit without the last year, the last two, and so on up to `years` (by default five)."""
        return leave_last_years_out(self._posterior, years, executor, progress)

    def influence(self, *, executor: Executor | None = None, progress: bool = True) -> pd.DataFrame:
        """Refit without each cruise in turn, and without the largest one and three catches.

        Parameters
        ----------
        executor
            Where the refits run; by default on this machine's cores.
        progress
            Whether to show a progress bar.

        Returns
        -------
        pandas.DataFrame
            A row for this fit and for each refit, with the headline and its interval. `ratio` and
            `log_se_ratio` say how far its median and its error moved. In a series, only the latest
            year loses cruises or tows.
        """
        return influence(self._posterior, executor, progress)

    def plan(
        self,
        designs: Mapping[str, Any] | None = None,
        seed: int | None = None,
        *,
        costs: Mapping[str, float] | None = None,
        budget: float | str | None = None,
        first_day: float | None = None,
        last_day: float | None = None,
        decline: float = 0.3,
        adult_trawls: int | None = None,
        adult_fish: int | None = None,
        surveys: int = 30,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> "SurveyPlan":
        """Simulate next year's survey under several designs, and fit each one.

        Parameters
        ----------
        designs
            By name, a table of planned tows or a change of the present survey, such as
            `{"drop": 2}`, `{"move": {3: -10}}`, `{"stations": 0.7}` or `{"adults": 2}`. The present
            survey is always included, with the name "as now".
        seed
            The same seed gives the same numbers. By default it is the fit's.
        costs
            Those of a `ship_day`, a `tow`, an `adult_trawl` and an `adult_fish`, in any one unit.
            `speed_knots`, `hours_per_tow` and `passage_days` turn stations into ship days.
        budget
            In that unit, or as a share of the present cost, such as "70%". It starts a search for
            the best cruises, dates, stations and samples of adults.
        first_day, last_day
            The days between which the search may put tows; by default up to 20 days outside the
            present dates.
        decline
            The fall from this year's total, as a share, whose chance of detection is given.
        adult_trawls, adult_fish
            The present samples of adults, if the fit has only priors that were made from them.
        surveys
            How many surveys of each design to simulate and fit.
        executor
            Where the fits run; by default on this machine's cores.
        progress
            Whether to show a progress bar.

        Returns
        -------
        SurveyPlan
            Its `summary()` has a row for each design, and `tows()` gives the best one's.
        """
        from bayes_ichthyo.planning.plan import plan_survey
        from bayes_ichthyo.planning.settings import PlanSettings

        keys = {
            "designs": {} if designs is None else designs,
            "seed": seed,
            "costs": costs,
            "budget": budget,
            "first_day": first_day,
            "last_day": last_day,
            "decline": decline,
            "adult_trawls": adult_trawls,
            "adult_fish": adult_fish,
            "surveys": surveys,
        }
        settings = PlanSettings.parse(keys, "plan()")
        return plan_survey(self._posterior, settings, Path(), executor, progress)

    def predict(self, table: pd.DataFrame, *, interval: float | None = None) -> pd.DataFrame:
        """`table` with the expected density in the water, and its interval, added to each row.

        Its columns are `latitude` and `longitude`, and `date`, or `day` and `year`. `stage` picks
        one stage, `stratum` overrides the nearest, and `cruise` gives what that cruise met.
        A covariate that it lacks is that of the nearest cell.
        """
        return self._posterior.labelled(predict(self._posterior, table, interval))

    def effects(self, *, interval: float | None = None) -> pd.DataFrame:
        """The factor by which each of `[model] covariates` changes the density, over its range,
        and each of `[model] catchability` the catch."""
        return self._posterior.labelled(effects(self._posterior, interval))

    def fitted(self, *, interval: float | None = None) -> pd.DataFrame:
        """The mean catch of each year and cruise: observed, and expected at the same tows."""
        return self._posterior.labelled(fitted_catch(self._posterior, interval))

    def posterior_predictive(self, draws: int = 500, seed: int | None = None) -> Predictive:
        """The survey repeated at the same stations and dates, from posterior draws."""
        return posterior_predictive(self._posterior, draws, seed)

    def sensitivity(
        self,
        alternatives: Mapping[str, Mapping[str, Any]] | None = None,
        grid: Mapping[str, Sequence[Any]] | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Sensitivity:
        """How much of the result is the priors? Refits are those given here or, failing that,
        those of `[sensitivity]`; `alternatives={}` asks for none. They may change keys of
        `[model]` too."""
        refits = prior_refits(self._posterior, alternatives, grid, executor, progress)
        return sensitivity(self._posterior, refits)

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summary_content(self._posterior, self.warnings)

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write the tables, and the draws of every result, as CSV files."""
        return write_csv_files(self._posterior, folder)

    def export(
        self,
        format: Literal["sam", "ss3", "wham", "csv"],
        path: str | Path,
        *,
        quantity: str | None = None,
        error: Literal["total", "own"] = "total",
        omit: Iterable[str | int] = (),
        fleet: int = 1,
    ) -> list[Path]:
        """Write spawning biomass or egg production by year, for a stock assessment program.

        `error="own"` leaves out what all years share. Years in `omit` are written as missing.
        `fleet` is the survey's number in Stock Synthesis. SAM's errors go in a second file.
        Each file lists the codes of the fit's warnings. Each program needs some settings too, or
        it misreads the index: see "Export" in docs/series.md.
        """
        choices = quantity, error, omit, fleet
        return export_series(self._posterior, format, Path(path), *choices, self.warnings)

    def save(self, path: str | Path) -> Path:
        """One netCDF file with the draws, the data and the settings. `load` opens it."""
        return write_fit(self._posterior, path)

    def report(
        self,
        path: str | Path,
        *,
        reference_biomass_t: float | None = None,
        sensitivity: Sensitivity | None = None,
        retrospective: Retrospective | None = None,
    ) -> Path:
        """Write one self-contained HTML file. It includes any refits that it is given."""
        from bayes_ichthyo.report.document import write_report

        return write_report(
            self._posterior, self.warnings, path, reference_biomass_t, sensitivity, retrospective
        )

    def __posterior__(self) -> Posterior:
        return self._posterior

    def __repr__(self) -> str:
        return screen.fit_text(self._posterior, self.warnings)

    def _repr_html_(self) -> str:
        return screen.fit_html(self._posterior, self.warnings)
