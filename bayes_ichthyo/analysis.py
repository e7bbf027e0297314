"""A survey, a model and its priors: everything short of the fit."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.common.output import printable
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.examples import example_path
from bayes_ichthyo.executor import Executor
from bayes_ichthyo.fit import Fit
from bayes_ichthyo.posterior.fitting import fit_posterior
from bayes_ichthyo.posterior.predictive import Predictive, predictive
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.report import screen
from bayes_ichthyo.saved.file import read_fit
from bayes_ichthyo.spec import AnalysisSpec, read_model_file
from bayes_ichthyo.studies.comparison import compare_models
from bayes_ichthyo.survey import describe_survey

if TYPE_CHECKING:
    import pymc as pm


class Analysis:
    """A survey with its model and priors, ready to fit.

    Make one with `from_toml`, `from_dataframe` or `from_example`. It never changes: `replace` gives
    another.

    Examples
    --------
    >>> import bayes_ichthyo as bi
    >>> analysis = bi.Analysis.from_example("silver-hake-1979")
    >>> print(round(analysis.classical().estimate["spawning_biomass"], -3))
    364000.0
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @classmethod
    def from_toml(
        cls, path: str | Path, *, survey: str | Path | pd.DataFrame | None = None
    ) -> "Analysis":
        """Read a model file, and the data that it names.

        Parameters
        ----------
        path
            The model file. The paths in it are relative to its folder.
        survey
            A file or DataFrame to use in place of the survey file that it names.

        Returns
        -------
        Analysis
            The analysis. Bad input raises `InputError`, which lists every problem found.
        """
        path = Path(path)
        settings, text = read_model_file(path)
        if survey is not None and isinstance(settings.get("survey"), dict):
            settings["survey"]["file"] = (
                survey if isinstance(survey, pd.DataFrame) else Path(survey).absolute()
            )
        return cls(Setup.read(AnalysisSpec.parse(settings, str(path)), path.parent, None, text))

    @classmethod
    def from_example(cls, name: str) -> "Analysis":
        """Open one of the examples that come with the package.

        Parameters
        ----------
        name
            One of `list_examples()`. Those that begin with "simulated" are not real surveys.

        Returns
        -------
        Analysis
            The analysis.
        """
        return cls.from_toml(example_path(name))

    @classmethod
    def from_dataframe(cls, survey: pd.DataFrame, **settings: Any) -> "Analysis":
        """Set up an analysis from a table in memory.

        Parameters
        ----------
        survey
            The tows, or their summaries.
        **settings
            The keys of `[survey]`, and the other tables of a model file as dictionaries. Any file
            may be a DataFrame.

        Returns
        -------
        Analysis
            The analysis.

        Examples
        --------
        >>> import pandas as pd
        >>> import bayes_ichthyo as bi
        >>> tows = pd.DataFrame({"day": [60, 60, 90, 90, 120, 120], "density": [0, 2, 9, 5, 1, 0]})
        >>> analysis = bi.Analysis.from_dataframe(
        ...     tows, density_unit="per_m2", quantity="daily_production", area_km2=900
        ... )
        >>> analysis.survey.sizes["sample"]
        6
        """
        tables = {key: settings.pop(key) for key in set(settings) & set(AnalysisSpec.model_fields)}
        tables["survey"] = settings | {"file": survey}
        return cls(Setup.read(AnalysisSpec.parse(tables, "from_dataframe")))

    def replace(self, **changes: Any) -> "Analysis":
        """Make a copy with some settings changed.

        Parameters
        ----------
        **changes
            Each is a table of the model file. Its keys are merged with the present ones, and None
            removes one. `priors` also takes the priors of `[adults]`.

        Returns
        -------
        Analysis
            The copy.

        Examples
        --------
        >>> import bayes_ichthyo as bi
        >>> prior = {"lower": 15, "upper": 45, "probability": 0.95}
        >>> pollock = bi.Analysis.from_example("pollock-1981")
        >>> analysis = pollock.replace(priors={"season_sd_days": prior})
        >>> analysis.priors().prior["typical_season_sd_days"]
        '95% between 15 and 45'
        """
        return Analysis(self._setup.changed(**changes))

    @property
    def title(self) -> str:
        """That of the model file."""
        return self._setup.spec.title

    @property
    def survey(self) -> xr.Dataset:
        """The standardised survey, as the model sees it."""
        return self._setup.tables["survey"].copy(deep=True)

    @property
    def settings(self) -> dict[str, Any]:
        """What was set, in the form of a model file."""
        return self._setup.settings

    def describe(self) -> str:
        """Say what was understood of the survey's files. Read this before fitting.

        Returns
        -------
        str
            Tows, positives and dates by cruise, the units and area, the rows left out, and any
            value of a table or prior that is hard to believe.
        """
        survey = self._setup.tables["survey"]
        return printable(
            describe_survey(survey.assign_attrs(cautions=json.dumps(self._setup.cautions)))
        )

    def priors(self) -> pd.DataFrame:
        """List every prior of this model.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its `meaning`, how it was given, whether it is a default, and its
            median and 90% range in natural units.
        """
        return self._setup.priors()

    def classical(self) -> pd.DataFrame:
        """Compute the classical estimates. Nothing is sampled.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its SE, method and a symmetric interval that stops at zero.
            `attrs["left_out"]` maps each estimator that the data did not allow to the reason, and
            `attrs["year"]` is the year that the estimates are for.
        """
        return self._setup.classical()

    def rectangles(self) -> pd.DataFrame:
        """The table of periods behind `egg_production_rectangles`. It needs `[survey.periods]`.

        Returns
        -------
        pandas.DataFrame
            A row for each period and each gap: its days, tows, `sampled` and `filled` rectangles,
            `daily_production`, `production` and `variance`. The last two add up to the total's.
        """
        found = self._setup.other_estimates
        if found.rectangles is None:
            needs = "it needs [survey.periods], and a grid of rectangles"
            raise InputError(
                f"no rectangle estimate: {found.left_out.get('egg_production_rectangles', needs)}"
            )
        return found.rectangles.periods.copy()

    def build_model(self) -> "pm.Model":
        """Build the model in PyMC, to inspect or extend it.

        Returns
        -------
        pymc.Model
            An ordinary model, with the same density as the one that `fit` samples.
        """
        return self._setup.model.pymc()

    def prior_predictive(self, draws: int = 500, seed: int | None = None) -> Predictive:
        """Simulate surveys and results from the priors alone, to judge them before any fit.

        Parameters
        ----------
        draws
            The number of surveys.
        seed
            The same seed gives the same numbers.

        Returns
        -------
        Predictive
            The simulated catches at the survey's own stations, and the results behind them.
        """
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}")
        return predictive(self._setup.model, {}, draws, np.random.default_rng(seed), "prior")

    def fit(
        self,
        seed: int | None = None,
        *,
        progress: bool = True,
        model: "pm.Model | None" = None,
        start: Fit | None = None,
        **sampler: Any,
    ) -> Fit:
        """Sample the posterior.

        Chains go on until the diagnostics pass, and start again with smaller steps after
        divergences. Stating `target_accept` or `thin`, or fewer draws than the default, turns that
        off.

        Parameters
        ----------
        seed
            The same seed gives the same numbers. Without one, a seed is drawn and kept with the
            fit.
        progress
            Whether to show a progress bar.
        model
            This analysis's `build_model()` with variables added. PyMC samples it.
        start
            A similar fit, such as that of the series without its newest year. The chains start from
            its draws, which saves time and leaves the posterior the same. A large model may then
            pass its diagnostics, and stop, with fewer draws. PyMC's sampler does not use it.
        **sampler
            Keys of `[sampler]`, such as `draws` and `engine`. `quick=True` gives an approximation
            from short chains, for exploring.

        Returns
        -------
        Fit
            The fit. Print it to see the estimates and warnings.

        Examples
        --------
        >>> import bayes_ichthyo as bi
        >>> fit = bi.Analysis.from_example("silver-hake-1979").fit(seed=1, progress=False)
        >>> fit.diagnostics.ok
        True
        >>> biomass = fit.summary().loc["spawning_biomass"]
        >>> bool(biomass.lower < 364_400 < biomass.upper)  # Berrien's estimate, in tonnes
        True
        """
        setup = self._setup.changed(sampler=sampler | {"seed": self._setup.seed(seed)})
        earlier = None if start is None else Posterior.of(start).as_start()
        posterior = fit_posterior(setup, progress, model, earlier)
        return Fit(Analysis(posterior.setup), posterior)

    def compare(
        self,
        models: Mapping[str, Mapping[str, Any]],
        seed: int | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Fit this model and some alternatives, and compare them by leave-one-out cross-validation.

        Parameters
        ----------
        models
            By name, the keys of `[model]` that each alternative changes.
        seed
            The same seed gives the same numbers.
        executor
            Where the fits run; by default on this machine's cores.
        progress
            Whether to show a progress bar.

        Returns
        -------
        pandas.DataFrame
            A row for each model, with its main result and `elpd_difference` from the best (Vehtari
            et al. 2017).
        """
        return compare_models(self._setup, models, self._setup.seed(seed), executor, progress)

    def __setup__(self) -> Setup:
        return self._setup

    def __repr__(self) -> str:
        return screen.analysis_text(self._setup)

    def _repr_html_(self) -> str:
        return screen.analysis_html(self._setup)


def load(path: str | Path) -> Fit:
    """Open a saved fit. It summarises, plots, reports and refits without the original files.

    Parameters
    ----------
    path
        A file written by `Fit.save` or by the command line, in this or any earlier release.

    Returns
    -------
    Fit
        The fit.
    """
    posterior = read_fit(Path(path))
    return Fit(Analysis(posterior.setup), posterior)
