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
    """Make one with `from_toml`, `from_dataframe` or `from_example`. It never changes:
    `replace` gives another."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @classmethod
    def from_toml(
        cls, path: str | Path, *, survey: str | Path | pd.DataFrame | None = None
    ) -> "Analysis":
        """Read a model file. `survey` stands in for the survey file that it names."""
        path = Path(path)
        settings, text = read_model_file(path)
        if survey is not None and isinstance(settings.get("survey"), dict):
            settings["survey"]["file"] = (
                survey if isinstance(survey, pd.DataFrame) else Path(survey).absolute()
            )
        return cls(Setup.read(AnalysisSpec.parse(settings, str(path)), path.parent, None, text))

    @classmethod
    def from_example(cls, name: str) -> "Analysis":
        """One of `list_examples()`."""
        return cls.from_toml(example_path(name))

    @classmethod
    def from_dataframe(cls, survey: pd.DataFrame, **settings: Any) -> "Analysis":
        """The keywords are the keys of `[survey]`, and the other tables as dictionaries:

        `from_dataframe(tows, density_unit="per_m2", area_km2=900, model={"spatial": False})`
        """
        tables = {key: settings.pop(key) for key in set(settings) & set(AnalysisSpec.model_fields)}
        tables["survey"] = settings | {"file": survey}
        return cls(Setup.read(AnalysisSpec.parse(tables, "from_dataframe")))

    def replace(self, **changes: Any) -> "Analysis":
        """A copy with some settings changed, such as `priors={"mortality_per_day": 0.2}`.

        Each keyword is a table of the model file. Its keys are merged with the present ones, and
        None removes one. `priors` also takes the priors of `[adults]`.
        """
        return Analysis(self._setup.changed(**changes))

    @property
    def title(self) -> str:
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
        """What was understood of the survey file, and the cautions on any table or prior."""
        survey = self._setup.tables["survey"]
        return printable(
            describe_survey(survey.assign_attrs(cautions=json.dumps(self._setup.cautions)))
        )

    def priors(self) -> pd.DataFrame:
        """Every prior of this model, with its median and 90% range in natural units."""
        return self._setup.priors()

    def classical(self) -> pd.DataFrame:
        """The classical estimates, with symmetric intervals that stop at zero.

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
        """An ordinary PyMC model, with the same density as the one that `fit` samples."""
        return self._setup.model.pymc()

    def prior_predictive(self, draws: int = 500, seed: int | None = None) -> Predictive:
        """Surveys and results simulated from the priors alone, to judge them before any fit."""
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
        """Sample the posterior. Keywords such as `draws` and `engine` override `[sampler]`.
        Without a seed one is drawn, and kept with the fit.

        `model` is this analysis's `build_model()` with variables added. PyMC samples it.

        Chains go on until the diagnostics pass, and start again with smaller steps after
        divergences. Stating `target_accept` or `thin`, or fewer draws than the default, turns
        that off. `quick=True` gives an approximation from short chains, for exploring.
        """
        setup = self._setup.changed(sampler=sampler | {"seed": self._setup.seed(seed)})
        if not isinstance(start, Fit | None):
            raise InputError(
                f"start must be a fit, not a {type(start).__name__}; open a saved one with load()"
            )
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
        """Fit this model and each named change of `[model]`; tabulate their results and LOO."""
        return compare_models(self._setup, models, self._setup.seed(seed), executor, progress)

    def __setup__(self) -> Setup:
        return self._setup

    def __repr__(self) -> str:
        return screen.analysis_text(self._setup)

    def _repr_html_(self) -> str:
        return screen.analysis_html(self._setup)


def load(path: str | Path) -> Fit:
    """Open a saved fit. It summarises, plots, reports and refits without the original files."""
    posterior = read_fit(Path(path))
    return Fit(Analysis(posterior.setup), posterior)
