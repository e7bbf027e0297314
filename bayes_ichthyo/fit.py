"""A posterior, with the analysis that it came from."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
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
    """The posterior of an analysis. It is made by `Analysis.fit` or `load`.

    Estimates are medians, and intervals are equal-tailed. The main result is spawning biomass or,
    without adults, egg production; with several years it is that of the latest.

    Attributes
    ----------
    analysis
        The analysis that was fitted, with the sampler's settings that gave these draws.
    """

    def __init__(self, analysis: "Analysis", posterior: Posterior) -> None:
        self.analysis, self._posterior = analysis, posterior

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._posterior.seed

    @cached_property
    def tree(self) -> xr.DataTree:
        """For ArviZ, and for PyMC's functions with `analysis.build_model()`."""
        return data_tree(self._posterior)

    @property
    def diagnostics(self) -> Diagnostics:
        """R-hat, effective sample size and divergences, over all variables."""
        return self._posterior.diagnostics

    @cached_property
    def warnings(self) -> list[FitWarning]:
        """What the checks found, each with a `code`, a `message` and a `remedy`."""
        return fit_warnings(self._posterior)

    def draws(self, name: str) -> np.ndarray:
        """Get all draws of a variable.

        Parameters
        ----------
        name
            A row of `summary()` or of `analysis.priors()`, or any other variable of the posterior.

        Returns
        -------
        numpy.ndarray
            In natural units, with the draws of all chains along the last axis.
        """
        return self._posterior.draws(name)

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """Tabulate the results.

        Parameters
        ----------
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.DataFrame
            A row for each result, with its median, mean, interval and unit. `log_se` is the
            posterior SD of its natural log, which assessment models take.
        """
        return self._posterior.labelled(self._posterior.summary(interval))

    def probability_below(self, reference: float, quantity: str = "spawning_biomass") -> float:
        """The posterior probability that a result is below a reference point.

        Parameters
        ----------
        reference
            In the result's unit, which is tonnes for biomass.
        quantity
            A row of `summary()`.

        Returns
        -------
        float
            From 0 to 1.
        """
        return self._posterior.probability_below(reference, quantity)

    def production(
        self,
        by: Literal["stratum", "cruise", "day", "cell"],
        *,
        year: str | int | None = None,
        interval: float | None = None,
    ) -> pd.DataFrame:
        """Break egg production down.

        Parameters
        ----------
        by
            "stratum", "cruise", "day" or "cell". Cells need the spatial model.
        year
            By default the latest; by cruise, every year.
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its median and interval. All but the strata are from 1,000 draws.
        """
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
        """Tabulate a result by year.

        Parameters
        ----------
        quantity
            A result that the fit has by year, such as "egg_production"; by default the main one.
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.DataFrame
            A row for each year, with the classical estimate, the probability of a decline, and the
            error split into what all years share and the year's own.
        """
        return self._posterior.labelled(breakdown.series(self._posterior, quantity, interval))

    def correlation(self, quantity: str | None = None) -> pd.DataFrame:
        """The correlation between the errors of each pair of years, on the log scale.

        Parameters
        ----------
        quantity
            A result that the fit has by year, such as "egg_production"; by default the main one.

        Returns
        -------
        pandas.DataFrame
            A row and a column for each year.
        """
        return changes.correlation(self._posterior, quantity)

    def change(
        self,
        before: Period,
        after: Period,
        quantity: str | None = None,
        *,
        interval: float | None = None,
    ) -> pd.Series:
        """Compare two years, or two periods.

        Parameters
        ----------
        before, after
            Each is a year, or a list or `range` of years, which stands for their mean.
        quantity
            A result that the fit has by year, such as "egg_production"; by default the main one.
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.Series
            The `ratio` of after to before, its interval, and the `probability_of_decline`.
        """
        found = changes.change(self._posterior, before, after, quantity, interval)
        return self._posterior.labelled(found.to_frame().T).iloc[0]

    def retrospective(
        self, years: int | None = None, *, executor: Executor | None = None, progress: bool = True
    ) -> Retrospective:
        """Refit a series without its last year, its last two, and so on.

        Parameters
        ----------
        years
            The most years to leave out; by default five, as long as two are left.
        executor
            Where the fits run; by default on this machine's cores.
        progress
            Whether to show a progress bar.

        Returns
        -------
        Retrospective
            Each refit's series, and Mohn's rho.
        """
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
        """Predict the density in the water at any positions and dates.

        Parameters
        ----------
        table
            Its columns are `latitude` and `longitude`, and `date`, or `day` and `year`. `stage`
            picks one stage, `stratum` overrides the nearest, and `cruise` gives the density during
            that cruise. A covariate that it lacks is that of the nearest cell.
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.DataFrame
            The table, with the expected density, its interval and `extrapolated` added to each row.
        """
        return self._posterior.labelled(predict(self._posterior, table, interval))

    def effects(self, *, interval: float | None = None) -> pd.DataFrame:
        """Tabulate the effects of `[model] covariates` and `catchability`.

        Parameters
        ----------
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.DataFrame
            For each label, or over the range of each column, the factor on the density or the
            catch.
        """
        return self._posterior.labelled(effects(self._posterior, interval))

    def fitted(self, *, interval: float | None = None) -> pd.DataFrame:
        """Compare the observed mean catch with that expected at the same tows.

        Parameters
        ----------
        interval
            The probability of the interval; by default that of `[report]`, which is 0.9.

        Returns
        -------
        pandas.DataFrame
            A row for each year (as cruise "all") and each cruise, with the `ratio` of fitted to
            observed.
        """
        return self._posterior.labelled(fitted_catch(self._posterior, interval))

    def posterior_predictive(self, draws: int = 500, seed: int | None = None) -> Predictive:
        """Simulate the survey again from the posterior, at the same stations and dates.

        Parameters
        ----------
        draws
            The number of surveys.
        seed
            By default the fit's.

        Returns
        -------
        Predictive
            The simulated catches, with `check()` and `residuals()` to compare them with the real
            ones.
        """
        return posterior_predictive(self._posterior, draws, seed)

    def sensitivity(
        self,
        alternatives: Mapping[str, Mapping[str, Any]] | None = None,
        grid: Mapping[str, Sequence[Any]] | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Sensitivity:
        """Find how much the main result depends on the priors.

        It gives each source's share of the variance, and the effect of each prior's centre and
        width by reweighting the draws (Kallioinen et al. 2024). It also refits with any changes
        given here or, failing that, in `[sensitivity]`.

        Parameters
        ----------
        alternatives
            By name, keys of `[priors]`, `[adults]` or `[model]` to change. `{}` asks for no refits.
        grid
            By key, a list of values. Every combination is fitted.
        executor
            Where the fits run; by default on this machine's cores.
        progress
            Whether to show a progress bar.

        Returns
        -------
        Sensitivity
            Its tables are `budget`, `power_scaling` and `refits`.

        Examples
        --------
        >>> import bayes_ichthyo as bi
        >>> fit = bi.Analysis.from_example("silver-hake-1979").fit(seed=1, progress=False)
        >>> refits = fit.sensitivity(grid={"fecundity_factor": [1, 2]}).refits
        >>> round(float(refits["median"].iloc[2] / refits["median"].iloc[1]), 3)
        0.5
        """
        refits = prior_refits(self._posterior, alternatives, grid, executor, progress)
        return sensitivity(self._posterior, refits)

    def methods(self, format: Literal["markdown", "latex", "bibtex"] = "markdown") -> str:
        """Write the methods of this fit, for a paper or a working document.

        They give the equations in use, each prior as a named distribution, the assumptions, the
        sampler with its diagnostics, and the references.

        Parameters
        ----------
        format
            "markdown", with equations between dollar signs; "latex", as a section that needs no
            package; or "bibtex", for the references alone.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> import bayes_ichthyo as bi
        >>> fit = bi.Analysis.from_example("silver-hake-1979").fit(seed=1, progress=False)
        >>> fit.methods().splitlines()[0]
        '# Methods'
        >>> "@misc{bates1987," in fit.methods("bibtex")
        True
        """
        from bayes_ichthyo.report.methods import methods

        return methods(self._posterior, self.warnings, format)

    def to_dict(self) -> dict[str, Any]:
        """Gather the estimates, diagnostics and warnings.

        Returns
        -------
        dict
            The content of summary.json.
        """
        return summary_content(self._posterior, self.warnings)

    def to_csv(self, folder: str | Path) -> list[Path]:
        """Write the tables, and the draws of every result, as CSV files.

        Parameters
        ----------
        folder
            Our CSV files from an earlier fit there are replaced.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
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

        Each file lists the codes of the fit's warnings. Each program needs some settings too, or it
        misreads the index: see "Make a series" in the manual.

        Parameters
        ----------
        format
            "sam", "ss3" for Stock Synthesis, "wham" or "csv".
        path
            The file to write. SAM's errors go in a second file beside it.
        quantity
            "spawning_biomass" or "egg_production"; by default the main result.
        error
            "total", or "own" to leave out what all years share.
        omit
            Years to write as missing.
        fleet
            The survey's number in Stock Synthesis.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
        choices = quantity, error, omit, fleet
        return export_series(self._posterior, format, Path(path), *choices, self.warnings)

    def save(self, path: str | Path) -> Path:
        """Save the draws, the data and the settings in one netCDF file, which `load` opens.

        Parameters
        ----------
        path
            The file to write.

        Returns
        -------
        pathlib.Path
            That path.
        """
        return write_fit(self._posterior, path)

    def report(
        self,
        path: str | Path,
        *,
        reference_biomass_t: float | None = None,
        sensitivity: Sensitivity | None = None,
        retrospective: Retrospective | None = None,
    ) -> Path:
        """Write the report: one HTML file, which needs no network and has no scripts.

        Parameters
        ----------
        path
            The file to write.
        reference_biomass_t
            A reference point; by default that of `[report]`. The report gives the probability that
            biomass is below it.
        sensitivity, retrospective
            What the methods of those names returned, to include their refits.

        Returns
        -------
        pathlib.Path
            That path.

        Examples
        --------
        >>> import bayes_ichthyo as bi
        >>> fit = bi.Analysis.from_example("silver-hake-1979").fit(seed=1, progress=False)
        >>> fit.report("hake.html", reference_biomass_t=250_000).name
        'hake.html'
        """
        from bayes_ichthyo.report.document import write_report

        return write_report(
            self._posterior, self.warnings, path, reference_biomass_t, sensitivity, retrospective
        )

    def __setup__(self) -> Setup:
        return self._posterior.setup

    def __posterior__(self) -> Posterior:
        return self._posterior

    def __repr__(self) -> str:
        return screen.fit_text(self._posterior, self.warnings)

    def _repr_html_(self) -> str:
        return screen.fit_html(self._posterior, self.warnings)
