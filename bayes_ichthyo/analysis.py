"""A survey, a model and its priors: everything short of the fit."""

import sys
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ichthyo import display
from bayes_ichthyo.checks import classical_twin
from bayes_ichthyo.checks.other_estimators import OtherEstimates, other_estimates
from bayes_ichthyo.checks.twin import Twin
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.examples import example_path
from bayes_ichthyo.inference.predictive import Predictive, predictive
from bayes_ichthyo.inputs import Tables, build_model, provenance, read_tables, still_valid
from bayes_ichthyo.model.quantities import QUANTITIES
from bayes_ichthyo.spec import AnalysisSpec, read_model_file
from bayes_ichthyo.survey import describe_survey

if TYPE_CHECKING:
    import pymc as pm

    from bayes_ichthyo.executor import Executor
    from bayes_ichthyo.fit import Fit

_TABLES_OUTSIDE_THE_MODEL = {"title", "description", "sampler", "sensitivity", "report"}


class Analysis:
    """Make one with `from_toml`, `from_dataframe` or `from_example`. It never changes:
    `replace` gives another."""

    def __init__(
        self,
        spec: AnalysisSpec,
        base_dir: Path | None = Path(),
        tables: Tables | None = None,
        text: str = "",
    ) -> None:
        # A loaded analysis has no folder: its data are those saved with it.
        self._spec, self._base_dir, self._text = spec, base_dir and base_dir.absolute(), text
        self._tables = read_tables(spec, base_dir or Path(), tables or {})
        self._model = build_model(spec, self._tables)
        # Settings that do not suit the survey fail here, and not minutes into a study.
        self._used_priors = self._model.outline.used_priors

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
        return cls(AnalysisSpec.parse(settings, str(path)), path.parent, text=text)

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
        return cls(
            AnalysisSpec.parse(tables | {"survey": settings | {"file": survey}}, "from_dataframe")
        )

    def replace(self, **changes: Any) -> "Analysis":
        """A copy with some settings changed, such as `priors={"mortality_per_day": 0.2}`.

        Each keyword is a table of the model file. Its keys are merged with the present ones, and
        None removes one. `priors` also takes the priors of `[adults]`.
        """
        spec = self._spec.changed(changes)
        for name in ("survey", "timing"):
            keys = changes.get(name)
            if self._base_dir is None and isinstance(keys, dict) and "file" not in keys:
                raise InputError(
                    f"a saved fit holds its {name} table as it was read; to read it another way, "
                    f'name the file too: {name}={{"file": ..., ...}}'
                )
        if changes.keys() <= _TABLES_OUTSIDE_THE_MODEL:
            # Building the model again would cost a tenth of a quick fit.
            same_model = object.__new__(Analysis)
            vars(same_model).update(vars(self), _spec=spec)
            return same_model
        return Analysis(
            spec, self._base_dir, still_valid(self._tables, self._spec, spec), self._text
        )

    @property
    def title(self) -> str:
        return self._spec.title

    @property
    def survey(self) -> xr.Dataset:
        """The standardised survey, as the model sees it."""
        return self._tables["survey"].copy(deep=True)

    @property
    def settings(self) -> dict[str, Any]:
        """What was set, in the form of a model file."""
        return self._spec.model_dump(mode="json", exclude_unset=True)

    def describe(self) -> str:
        """What was understood of the survey file."""
        return describe_survey(self._tables["survey"])

    def priors(self) -> pd.DataFrame:
        """Every prior of this model, with its median and 90% range in natural units."""
        rows = {
            name: {
                "key": used.key,
                "meaning": QUANTITIES[used.key].meaning,
                "prior": str(used.stated),
                "source": "default" if used.is_default else "stated",
                **dict(
                    zip(
                        ("median", "lower", "upper"),
                        used.normal.quantile([0.5, 0.05, 0.95]),
                        strict=True,
                    )
                ),
                "unit": QUANTITIES[used.key].unit,
            }
            for name, used in self._used_priors.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")

    def classical(self) -> pd.DataFrame:
        """The classical estimates, with symmetric intervals.

        `attrs["left_out"]` maps each estimator that the data did not allow to the reason.
        """
        level = self._spec.report.interval
        rows = {
            name: (
                found.estimate,
                found.se,
                *found.interval(level),
                level,
                found.unit,
                found.method,
                ", ".join(found.flags),
            )
            for name, found in (self._twin.estimates | self._other_estimates.found).items()
        }
        columns = ["estimate", "se", "lower", "upper", "interval", "unit", "method", "flags"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        table.attrs["left_out"] = dict(self._other_estimates.left_out)
        return table.rename_axis("quantity")

    def build_model(self) -> "pm.Model":
        """An ordinary PyMC model, with the same density as the one that `fit` samples."""
        return self._model.pymc()

    def prior_predictive(self, draws: int = 500, seed: int | None = None) -> Predictive:
        """Surveys and results simulated from the priors alone, to judge them before any fit."""
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}")
        return predictive(self._model, {}, draws, np.random.default_rng(seed), "prior")

    def fit(self, seed: int | None = None, *, progress: bool = True, **sampler: Any) -> "Fit":
        """Sample the posterior. Keywords such as `draws` override `[sampler]`. Without a seed
        one is drawn, and kept with the fit.

        If the diagnostics fail, it samples once more: for longer and, after a divergence, with
        smaller steps. Stating `target_accept` or `thin`, or fewer draws than the default, turns
        that off.
        """
        from bayes_ichthyo.fit import Fit
        from bayes_ichthyo.inference.sampling import sample_posterior

        analysis = self.replace(sampler=sampler | {"seed": self._seed(seed)})
        options = analysis._spec.sampler
        fit = Fit(analysis, *sample_posterior(analysis._model, options, progress))
        if not options.may_retry or (found := fit.diagnostics).ok:
            return fit
        if progress:
            print("The diagnostics failed; sampling again, for longer", file=sys.stderr)
        return analysis.fit(
            progress=progress, **options.more_careful(found.min_ess, found.divergences)
        )

    def compare(
        self,
        models: Mapping[str, Mapping[str, Any]],
        seed: int | None = None,
        *,
        executor: "Executor | None" = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Fit this model and each named change of `[model]`; tabulate their results and LOO."""
        from bayes_ichthyo.inference.comparison import compare_models

        return compare_models(self, models, self._seed(seed), executor, progress)

    def _seed(self, seed: int | None) -> int:
        given = self._spec.sampler.seed if seed is None else seed
        return int(np.random.default_rng().integers(2**31)) if given is None else given

    @cached_property
    def _twin(self) -> Twin:
        return classical_twin(self._model)

    @cached_property
    def _other_estimates(self) -> OtherEstimates:
        return other_estimates(self._model)

    def _identity(self) -> str:
        return repr((sorted(self.settings.items()), provenance(self._tables)["checksum"]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Analysis, (self._spec, self._base_dir, self._tables, self._text)

    def __repr__(self) -> str:
        return display.analysis_text(self)

    def _repr_html_(self) -> str:
        return display.analysis_html(self)
