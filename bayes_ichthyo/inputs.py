"""Everything that a model is built from, once read: the survey and the tables that go with it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults import adult_method
from bayes_ichthyo.model.adults.tables import read_adult_table
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.priors import Prior, PriorSet
from bayes_ichthyo.model.defaults import resolve_options
from bayes_ichthyo.model.eggs.basis import spatial_basis
from bayes_ichthyo.model.eggs.data import EggData, tow_conditions
from bayes_ichthyo.model.juvenile_model import JuvenileModel
from bayes_ichthyo.model.juveniles.block import JuvenileBlock
from bayes_ichthyo.model.juveniles.tables import read_habitat, read_recruitment
from bayes_ichthyo.model.observation.choice import Choice, choose_family
from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.variants.gonads import has_gonads
from bayes_ichthyo.model.variants.timing import read_timing
from bayes_ichthyo.spec import AnalysisSpec
from bayes_ichthyo.survey import read_survey
from bayes_ichthyo.survey.covariates import has_covariates

# By name: "survey", then any of "timing", the adults' or juveniles' tables, and the "basis".
type Tables = dict[str, xr.Dataset]


def read_tables(spec: AnalysisSpec, base_dir: Path, known: Tables) -> Tables:
    """Read the tables that `spec` names, apart from those that are `known` already."""
    survey = known.get("survey")
    if survey is None:
        survey = read_survey(spec.survey, base_dir, spec.model.columns)
    tables, problems = known | {"survey": survey}, []
    _check_tables_suit(spec, survey)
    years = sorted(set(survey.year.values.tolist()))
    for name, table in _companion_specs(spec).items():
        try:
            if name in tables:
                continue
            if name == "timing":
                tables[name] = read_timing(table, base_dir, survey)
            elif name == "habitat":
                tables[name] = read_habitat(table, base_dir, survey)
            elif name == "recruitment":
                tables[name] = read_recruitment(table, base_dir, years)
            else:
                tables[name] = read_adult_table(name, table, base_dir, survey)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return tables


def _check_tables_suit(spec: AnalysisSpec, survey: xr.Dataset) -> None:
    if survey.attrs["quantity"] != "juveniles":
        if spec.juveniles is not None:
            raise InputError('[juveniles] needs quantity = "juveniles" in [survey]')
    elif unused := [name for name in ("adults", "timing") if getattr(spec, name) is not None]:
        raise InputError(f'[{name}] is not used with quantity = "juveniles"' for name in unused)


def still_valid(tables: Tables, old: AnalysisSpec, new: AnalysisSpec) -> Tables:
    """The tables that a change of settings leaves as they were."""
    if new.survey is not old.survey or not has_covariates(tables["survey"], new.model.columns):
        return {}
    before, after = _companion_specs(old), _companion_specs(new)
    kept = {"survey", *(name for name in after if after[name] is before.get(name))}
    if new.model.basis_functions == old.model.basis_functions:
        kept.add("basis")
    return {name: table for name, table in tables.items() if name in kept}


def _companion_specs(spec: AnalysisSpec) -> dict[str, Any]:
    specs: dict[str, Any] = {} if spec.adults is None else spec.adults.tables()
    specs = specs | dict(spec.juveniles or {}) | {"timing": spec.timing}
    return {name: table for name, table in specs.items() if table is not None}


def build_model(spec: AnalysisSpec, tables: Tables, saved_defaults: Mapping[str, Prior]) -> Model:
    """Adds the spatial basis to `tables`: its signs are arbitrary, so it is saved with a fit."""
    priors = PriorSet(spec.priors, saved_defaults)
    if tables["survey"].attrs["quantity"] == "juveniles":
        juveniles = JuvenileBlock(
            tables["survey"], spec.model, tables.get("habitat"), tables.get("recruitment")
        )
        return JuvenileModel(juveniles, priors)
    design = Design(tables["survey"], spec.model.usual_cruise, spec.model.one_egg)
    adults = None if spec.adults is None else adult_method(spec.adults, design, tables, priors)
    choice = choose_family(spec.model, design, priors)
    is_chosen = spec.model.observation == "auto"
    if "spawning_hour" in priors and is_chosen and choice.family != "negative_binomial":
        choice = Choice("negative_binomial", "no other family lets each night's eggs be patchy")
    options = resolve_options(
        spec.model.model_copy(update={"observation": choice.family}),
        design,
        priors,
        adults is not None and adults.is_daily,
        has_gonads(tables.get("timing")),
    )
    if options.spatial and "basis" not in tables:
        tables["basis"] = spatial_basis(design.survey, options.basis_functions)
    basis = tables["basis"] if options.spatial else None
    data = EggData(
        design, options, basis, tables.get("timing"), choice.reason, tow_conditions(priors)
    )
    return SpawningModel(data, adults, priors)


def provenance(tables: Tables) -> dict[str, Any]:
    """The files, one checksum over them, the rows that were dropped and what was assumed."""
    read = [
        tables[name].attrs
        for name in sorted(tables, key=lambda n: (n != "survey", n))
        if name != "basis"
    ]
    return {
        "files": [attrs["source"] for attrs in read],
        "checksum": hashlib.sha256(
            "".join(attrs["checksum"] for attrs in read).encode()
        ).hexdigest(),
        "dropped_rows": [rows for attrs in read for rows in json.loads(attrs["dropped_rows"])],
        "notes": [note for attrs in read for note in json.loads(attrs["notes"])],
    }
