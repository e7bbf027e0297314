"""A whole model file."""

import re
import tomllib
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PositiveFloat,
    WrapValidator,
)

from bayes_ichthyo.common.settings import Settings, nested_at_most, suggest
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.spec import AdultSpec
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.prior_checks import check_prior
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.core.quantities import ADULT_QUANTITIES, QUANTITIES, SURVEY_QUANTITIES
from bayes_ichthyo.model.juveniles.tables import JuvenileSpec
from bayes_ichthyo.model.variants.timing import TimingSpec
from bayes_ichthyo.sampling.options import SamplerOptions
from bayes_ichthyo.survey import SurveySpec

_LARGEST_MODEL_FILE_BYTES = 1_000_000


def _check_priors(priors: dict[str, Prior]) -> dict[str, Prior]:
    problems = []
    for key, prior in priors.items():
        try:
            if key not in QUANTITIES:
                raise ValueError(f"unknown key; {suggest(key, QUANTITIES)}")
            check_prior(key, prior)
        except ValueError as error:
            problems.append(f"{key}: {error}")
    if problems:
        raise ValueError("; ".join(problems))
    return priors


def _no_adults(priors: dict[str, Prior]) -> dict[str, Prior]:
    if misplaced := [key for key in priors if key not in SURVEY_QUANTITIES]:
        raise ValueError(f"{', '.join(misplaced)} belongs in [adults]")
    return priors


def _check_grid(grid: dict[str, list[Prior]]) -> dict[str, list[Prior]]:
    for key, priors in grid.items():
        if not priors:
            raise ValueError(f"{key}: give at least one prior")
        for prior in priors:
            _check_priors({key: prior})
    return grid


def _hours_past_midnight(priors: Any) -> Any:
    """From 22 to 2 is from 22 to 26."""

    def counted_on(hour: Any) -> Any:
        if isinstance(hour, list):
            return [counted_on(each) for each in hour]
        match hour:
            case {"lower": int() | float() as lower, "upper": int() | float() as upper}:
                return hour | {"upper": upper + 24 * (0 <= upper < lower)}
        return hour

    if isinstance(priors, dict) and "spawning_hour" in priors:
        return priors | {"spawning_hour": counted_on(priors["spawning_hour"])}
    return priors


Priors = Annotated[
    dict[str, Prior], BeforeValidator(_hours_past_midnight), AfterValidator(_check_priors)
]


def _with_model_keys(changes: Any, validate_priors: Any) -> Any:
    """Keys of `[model]` may stand among the priors, or in a table `model`. They are checked when
    they are applied."""
    if not isinstance(changes, dict):
        return validate_priors(changes)
    changes = dict(changes)
    if isinstance(changes.get("model"), dict):
        changes |= changes.pop("model")
    of_model = {key: changes.pop(key) for key in list(changes) if key in ModelOptions.model_fields}
    return validate_priors(changes) | of_model


def _as_given(changes: Any) -> Any:
    if isinstance(changes, dict):
        return {key: _as_given(value) for key, value in changes.items()}
    if isinstance(changes, list | tuple):
        return [_as_given(value) for value in changes]
    return changes.model_dump(exclude_unset=True) if isinstance(changes, Prior) else changes


_MODEL_KEYS = WrapValidator(_with_model_keys), PlainSerializer(_as_given)


class SensitivityOptions(Settings):
    """Refits: named sets of priors and keys of `[model]`, and all combinations in `grid`."""

    alternatives: dict[str, Annotated[Priors, *_MODEL_KEYS]] = Field(default_factory=dict)
    grid: Annotated[
        dict[str, list[Prior]],
        BeforeValidator(_hours_past_midnight),
        AfterValidator(_check_grid),
        *_MODEL_KEYS,
    ] = Field(default_factory=dict)

    def cases(self) -> dict[str, dict[str, Any]]:
        if unlisted := [
            key for key, each in self.grid.items() if not (isinstance(each, list) and each)
        ]:
            raise InputError(f"sensitivity.grid.{key}: give a list of values" for key in unlisted)
        points = [
            dict(zip(self.grid, point, strict=True)) for point in product(*self.grid.values())
        ]
        named = {"; ".join(f"{key} {prior}" for key, prior in p.items()): p for p in points if p}
        return self.alternatives | named


class ReportOptions(Settings):
    interval: float = Field(default=0.9, gt=0, lt=1)
    reference_biomass_t: PositiveFloat | None = None
    # A published figure to reconcile the result with, in eggs or in tonnes.
    official: PositiveFloat | None = None


class AnalysisSpec(Settings):
    title: str = "Ichthyoplankton survey"
    # The user's own words on the data, shown in the report.
    description: str = ""
    survey: SurveySpec
    timing: TimingSpec | None = None
    adults: AdultSpec | None = None
    juveniles: JuvenileSpec | None = None
    model: ModelOptions = ModelOptions()
    priors: Annotated[Priors, AfterValidator(_no_adults)] = Field(default_factory=dict)
    sampler: SamplerOptions = SamplerOptions()
    sensitivity: SensitivityOptions = SensitivityOptions()
    report: ReportOptions = ReportOptions()

    def changed(self, changes: dict[str, Any]) -> "AnalysisSpec":
        """Tables are merged key by key, and None removes a key or a table."""
        changes = dict(changes)
        if isinstance(changes.get("priors"), dict):
            priors = changes["priors"] = dict(changes["priors"])
            if moved := {key: priors.pop(key) for key in list(priors) if key in ADULT_QUANTITIES}:
                changes["adults"] = moved | (changes.get("adults") or {})
        merged = _given(self)
        for name, change in changes.items():
            if isinstance(change, dict):
                change = _given(merged.get(name) or {}) | change
                change = {key: value for key, value in change.items() if value is not None}
            merged[name] = change
        return self.parse({k: v for k, v in merged.items() if v is not None}, "the new settings")


def _given(table: Settings | dict[str, Any]) -> dict[str, Any]:
    if isinstance(table, dict):
        return table
    return {key: getattr(table, key) for key in table.model_fields_set}


def read_model_file(path: Path, kind: str = "model file") -> tuple[dict[str, Any], str]:
    """Its settings and its text."""
    try:
        if path.stat().st_size > _LARGEST_MODEL_FILE_BYTES:
            raise InputError(f"{path}: is over 1 MB, too large for a {kind} (TOML)")
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        return nested_at_most(tomllib.loads, text, str(path)), text
    except OSError as error:
        raise InputError(f"{path}: cannot read the {kind}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not a {kind} (TOML) in UTF-8; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not a valid {kind} (TOML): {_fault(error, text)}") from None


def _fault(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The parser's words, with the line that they are about."""
    at = re.search(r"at line (\d+)", str(error))
    line = (text if at else text.rstrip()).split("\n")[int(at[1]) - 1 if at else -1].strip()[:100]
    hint = "; write a path with / in place of \\" if "\\" in line else ""
    return f"{error}: {line}{hint}"
