"""The plain value behind an `Analysis`: settings, the tables that they name, and the model."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit import classical_fit
from bayes_ichthyo.classical_fit.other_estimators import OtherEstimates, other_estimates
from bayes_ichthyo.classical_fit.value import ClassicalFit
from bayes_ichthyo.common.display import kind_of
from bayes_ichthyo.common.extras import extra
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.inputs import Tables, build_model, provenance, read_tables, still_valid
from bayes_ichthyo.model.adults.years import NO_YEAR
from bayes_ichthyo.model.core.context import UsedPrior
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.prior_checks import prior_cautions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.sampling.machine import one_blas_thread
from bayes_ichthyo.spec import AnalysisSpec
from bayes_ichthyo.survey import survey_cautions
from bayes_ichthyo.survey.cautions.settings import note_lost_settings
from bayes_ichthyo.tables.labels import natural_order

_TABLES_OUTSIDE_THE_MODEL = {"title", "description", "sampler", "sensitivity", "report"}


class HasSetup(Protocol):
    def __setup__(self) -> "Setup": ...


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    spec: AnalysisSpec
    # None for a saved fit, whose data are those saved with it.
    base_dir: Path | None
    tables: Tables
    model_file_text: str
    # By variable, the default priors of a saved fit that are no longer the defaults.
    saved_defaults: dict[str, Prior]
    model: Model

    @classmethod
    @one_blas_thread
    def read(
        cls,
        spec: AnalysisSpec,
        base_dir: Path | None = Path(),
        known: Tables | None = None,
        model_file_text: str = "",
        saved_defaults: dict[str, Prior] | None = None,
    ) -> "Setup":
        tables = read_tables(spec, base_dir or Path(), known or {})
        base_dir, saved_defaults = base_dir and base_dir.absolute(), saved_defaults or {}
        model = build_model(spec, tables, saved_defaults)
        # Settings that do not suit the survey fail here, and not minutes into a study.
        _ = model.outline
        return cls(spec, base_dir, tables, model_file_text, saved_defaults, model)

    @staticmethod
    def of(analysis: HasSetup) -> "Setup":
        if isinstance(analysis, type) or not hasattr(analysis, "__setup__"):
            raise InputError(f"this needs an analysis or a fit, and not {kind_of(analysis)}")
        return analysis.__setup__()

    def __setup__(self) -> "Setup":
        return self

    def changed(self, **changes: Any) -> "Setup":
        """As `Analysis.replace`."""
        spec = self.spec.changed(changes)
        for name in ("survey", "timing"):
            keys = changes.get(name)
            if self.base_dir is None and isinstance(keys, dict) and "file" not in keys:
                raise InputError(
                    f"a saved fit holds its {name} table as it was read; to read it another way, "
                    f'name the file too: {name}={{"file": ..., ...}}'
                )
        if changes.keys() <= _TABLES_OUTSIDE_THE_MODEL:
            # Building the model and its classical fit again would cost a tenth of a quick fit.
            same_model = object.__new__(Setup)
            vars(same_model).update(vars(self), spec=spec)
            return same_model
        known = still_valid(self.tables, self.spec, spec)
        if self.base_dir is None and "survey" not in known and "survey" not in changes:
            raise InputError(
                "a saved fit holds only the columns that it used; to add one, name the survey's "
                'file too: survey={"file": ...}'
            )
        # Some defaults follow from the survey, and would not suit another.
        saved_defaults = self.saved_defaults if "survey" in known else {}
        setup = Setup.read(spec, self.base_dir, known, self.model_file_text, saved_defaults)
        if "survey" not in known:
            note_lost_settings(setup.tables["survey"], self.spec.survey, spec.survey)
        return setup

    def seed(self, given: int | None = None) -> int:
        """The one given, or else the one stated, or else a new one."""
        seed = self.spec.sampler.seed if given is None else given
        return int(np.random.default_rng().integers(2**31)) if seed is None else seed

    @property
    def settings(self) -> dict[str, Any]:
        return self.spec.model_dump(mode="json", exclude_unset=True)

    @property
    def identity(self) -> str:
        """Differs whenever a fit could."""
        checksum = provenance(self.tables)["checksum"]
        return repr((sorted(self.settings.items()), self.saved_defaults, checksum))

    @property
    def used_priors(self) -> dict[str, UsedPrior]:
        return self.model.outline.used_priors

    @cached_property
    def classical_fit(self) -> ClassicalFit:
        left_out: dict[str, str] = {}
        with extra("classical estimate", left_out):
            return classical_fit(self.model)
        return ClassicalFit({}, left_out=left_out)

    @cached_property
    def other_estimates(self) -> OtherEstimates:
        left_out: dict[str, str] = {}
        with extra("other classical estimates", left_out):
            return other_estimates(self.model)
        return OtherEstimates(left_out=left_out)

    @cached_property
    def cautions(self) -> list[str]:
        """Values of the tables and priors that are used as they stand, and are hard to believe."""
        of_tables = [each for table in self.tables.values() for each in survey_cautions(table)]
        return of_tables + prior_cautions(self.used_priors)

    @property
    def year(self) -> str | None:
        """That of the plain results: the survey's latest, if it has any."""
        if isinstance(self.model, SpawningModel):
            latest = self.model.design.years[-1]
        else:
            latest = natural_order(self.model.survey.year.values.tolist())[-1]
        return None if latest == NO_YEAR else latest

    def priors(self) -> pd.DataFrame:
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
            for name, used in self.used_priors.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")

    def classical(self) -> pd.DataFrame:
        level = self.spec.report.interval
        rows = {
            name: (
                found.estimate,
                found.se,
                *_limits(name, found, level),
                level,
                found.unit,
                found.method,
                ", ".join(found.flags),
            )
            for name, found in (self.classical_fit.estimates | self.other_estimates.found).items()
        }
        columns = ["estimate", "se", "lower", "upper", "interval", "unit", "method", "flags"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        table.attrs["left_out"] = self.classical_fit.left_out | self.other_estimates.left_out
        table.attrs["year"] = self.year
        return table.rename_axis("quantity")

    def __reduce__(self) -> tuple[Any, ...]:
        return Setup.read, (
            self.spec,
            self.base_dir,
            self.tables,
            self.model_file_text,
            self.saved_defaults,
        )


def _limits(name: str, found: Estimate, level: float) -> tuple[float, float]:
    """A symmetric interval can reach below zero, where no number of eggs or fish can be."""
    lower, upper = found.interval(level)
    may_be_negative = found.estimate < 0 or "correlation" in name or name.startswith("peak_day")
    return (0.0 if lower < 0 and not may_be_negative else lower), upper
