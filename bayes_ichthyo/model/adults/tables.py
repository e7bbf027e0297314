"""Read the tables of `[adults]`. What a table may hold does not depend on the method."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.adults.spec import FishSpec, TrawlSpec
from bayes_ichthyo.survey import Column, Table, TableSpec
from bayes_ichthyo.survey.companions import read_companion
from bayes_ichthyo.tables.labels import label_key

_LABEL = Column("label", required=False)
_POSITIVE = Column(positive=True)
_MAYBE_POSITIVE = Column(required=False, positive=True)
_FRACTION = Column(minimum=0, maximum=1)
_MAYBE_FRACTION = Column(required=False, minimum=0, maximum=1)
_ANALYSED = dict.fromkeys(("laboratory", "cruise", "trawl"), _LABEL)
_SUBSAMPLE = ("ovary_weight_g", "subsample_eggs", "subsample_weight_g")
# Follicles of this age or more are as good as none.
_NO_FOLLICLES_DAYS = 3.0
_MM_PER_CM = 10

COEFFICIENTS = {
    "female_weight_g": _MAYBE_POSITIVE,
    "female_fraction": Column(required=False, positive=True, maximum=1),
    "oocytes": _MAYBE_POSITIVE,
    "oocytes_change_per_day": Column(required=False),
    "active_fraction": _MAYBE_FRACTION,
    "active_change_per_day": Column(required=False, minimum=-1, maximum=1),
}
_SCHEMAS = {
    "reference_catch": {
        "stratum": _LABEL,
        "length_cm": _POSITIVE,
        "catch": Column(minimum=0),
        "female_fraction": _FRACTION,
        "mature_fraction": _FRACTION,
        "male_mature_fraction": _MAYBE_FRACTION,
        "fecundity": Column(required=False, minimum=0),
        "weight_g": _MAYBE_POSITIVE,
    },
    "fecundity_samples": {
        "cruise": _LABEL,
        "trawl": _LABEL,
        "fecundity": _POSITIVE,
        **dict.fromkeys(("weight_g", "length_cm", "length_mm"), _MAYBE_POSITIVE),
    },
    "trawls": {
        "cruise": _LABEL,
        "trawl": Column("label"),
        "sex": Column("label"),
        "weight_g": _POSITIVE,
        "trawl_catch_kg": _MAYBE_POSITIVE,
        "days_since_spawning": Column("integer", required=False, allow_blank=True),
    },
    "batches": {
        "cruise": _LABEL,
        "trawl": _LABEL,
        "weight_g": _POSITIVE,
        **dict.fromkeys(("batch_eggs", *_SUBSAMPLE), _MAYBE_POSITIVE),
    },
    "ovaries": {
        "stratum": _LABEL,
        "cruise": _LABEL,
        "trawl": Column("label"),
        "day": Column(minimum=-366, maximum=1096),
        "sex": Column("label"),
        "weight_g": _POSITIVE,
        "is_active": Column("flag", allow_blank=True),
        "oocytes": Column(allow_blank=True, positive=True),
    },
    "oocyte_counts": _ANALYSED | {"relative_fecundity": _POSITIVE},
    "histology": _ANALYSED | {"is_atretic": Column("flag")},
    "atresia_counts": {"laboratory": _LABEL, "atretic_per_g": _POSITIVE},
    "depth_strata": {
        "stratum": Column("label"),
        "relative_biomass": _POSITIVE,
        **COEFFICIENTS,
        **{f"{name}_se": _MAYBE_POSITIVE for name in COEFFICIENTS},
    },
}


def read_adult_table(key: str, spec: TableSpec, base_dir: Path, survey: xr.Dataset) -> xr.Dataset:
    schema = {"year": _LABEL} | _SCHEMAS[key]
    if key == "reference_catch":
        strata = survey.area_stratum.values.tolist()
        unique = ("year", "stratum", "length_cm")
        return read_companion(spec, base_dir, schema, {"stratum": strata}, unique)
    if key == "depth_strata":
        return read_companion(spec, base_dir, schema, unique=("year", "stratum"))
    check: Callable[[Table], None]
    if isinstance(spec, FishSpec):
        check = partial(_check_fish, spec)
    else:
        check = _check_batches if key == "batches" else _check_lengths
    return read_companion(spec, base_dir, schema, check=check, survey=survey)


def _check_fish(spec: FishSpec, table: Table) -> None:
    frame = table.frame
    sex = frame["sex"].astype(object).map(label_key)
    female, male = (sex.isin([label_key(c) for c in codes]) for codes in (spec.female, spec.male))
    if (female & male).any():
        raise InputError(f"{table.name}: female and male must not share a code")
    codes = f"female = {spec.female}, male = {spec.male}"
    table.reject(~female & ~male, "sex", f"is not a code for either sex ({codes})")
    frame["is_female"] = female.astype(float)
    if isinstance(spec, TrawlSpec) and "days_since_spawning" in table:
        days = frame["days_since_spawning"]
        days = frame["days_since_spawning"] = days.mask(
            days == spec.no_follicles, _NO_FOLLICLES_DAYS
        )
        cause = "is negative (if it means that there were none, give it as no_follicles)"
        table.reject(days < 0, "days_since_spawning", cause)
    if "oocytes" in table:
        counted = frame["oocytes"].notna()
        cause = "is given for a fish that is not marked as an active female"
        table.reject(counted & ~(female & (frame["is_active"] == 1)), "oocytes", cause)
    trawl = [name for name in ("year", "stratum", "cruise", "trawl") if name in table]
    for name in ("day", "trawl_catch_kg"):
        if name in table:
            cause = "differs within its trawl (if trawl labels repeat, add a cruise column)"
            table.reject(frame[name] != frame.groupby(trawl)[name].transform("first"), name, cause)


def _check_batches(table: Table) -> None:
    frame = table.frame
    if "ovary_weight_g" in table:
        too_heavy = frame["ovary_weight_g"] >= frame["weight_g"]
        table.reject(too_heavy, "weight_g", "is no more than the weight of her ovaries")
    if "batch_eggs" in table:
        return
    if not all(name in table for name in _SUBSAMPLE):
        raise InputError(table.absent("batch_eggs", f"or give all of {', '.join(_SUBSAMPLE)}"))
    ovary_g, eggs, subsample_g = (frame[name] for name in _SUBSAMPLE)
    table.reject(subsample_g > ovary_g, "subsample_weight_g", "is more than the ovaries weigh")
    frame["batch_eggs"] = eggs * ovary_g / subsample_g


def _check_lengths(table: Table) -> None:
    if "length_mm" not in table:
        return
    length_cm = table.frame["length_mm"] / _MM_PER_CM
    if "length_cm" in table:
        differs = np.abs(length_cm - table.frame["length_cm"]) > 1
        table.reject(differs, "length_mm", "disagrees with length_cm")
    table.frame["length_cm"] = length_cm
