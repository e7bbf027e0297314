"""Names, numbers and units as they read in a figure or a report."""

import re
from typing import Any

from bayes_ichthyo.common import display
from bayes_ichthyo.model.core.quantities import QUANTITIES

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNITS = {"c": "°C", "m": "m", "km": "km", "m3": "m³", "mm": "mm", "knots": "knots"}
_NAMES = {
    "production_per_m2": "Production per m²",
    "egg_production_sampled": "Egg production within the dates and area sampled",
    "peak_day": "Peak of the season",
    "season_sd_days": "Width (SD) of the season",
    "mortality_per_day": "Mortality",
    "peak_hour": "Peak of the day’s spawning",
    "peak_sd_hours": "Width (SD) of the day’s spawning",
    "female_weight_g": "Female weight",
    "visit_deviation": "Cruise effect",
    "cruise_deviation": "Cruise effect",
    "cruise_plateau": "Saturation level",
    "log_production_per_m2": "Log production per m²",
    "share_outside_dates": "Share spawned outside the dates sampled",
    "share_extrapolated": "Share spawned outside the area sampled",
    "egg_production_alternate_cruises": "Egg production, by alternate cruises",
    "egg_production_area_weighted": "Egg production, by area-weighted means",
    "egg_production_arithmetic": "Egg production, by plain means",
    "egg_production_polygons": "Egg production, by station polygons",
    "egg_production_trend_surface": "Egg production, by trend surfaces",
    "egg_production_least_squares": "Egg production, by least squares",
    "egg_production_cohort_curve": "Egg production, by the cohorts’ decay curve",
    "egg_production_stage_based": "Egg production, stage-based",
    "mortality_per_day_cohort_curve": "Mortality, by the cohorts’ decay curve",
    "mortality_per_day_least_squares": "Mortality, by least squares",
    "mortality_per_day_arithmetic": "Mortality, by plain means",
}


def quantity_name(name: str) -> str:
    if name.endswith("_delta"):
        return f"{quantity_name(name.removesuffix('_delta'))}, by Δ-means"
    if name.endswith("_rectangles"):
        return f"{quantity_name(name.removesuffix('_rectangles'))}, by ICES rectangles"
    if part := re.fullmatch("(spawning_biomass|egg_production)_in_(.+)", name):
        return f"{quantity_name(part[1])} in {part[2].replace('_', ' ')}"
    return _NAMES.get(name, name.replace("_", " ").capitalize())


def variable_label(name: str) -> str:
    """Of a prior or another variable of the posterior. A stratum, year or column is kept."""
    stem = name.removeprefix("typical_")
    if keys := [key for key in QUANTITIES if f"{stem}_".startswith(f"{key}_")]:
        key = max(keys, key=len)
        which = re.sub(r"^_\d+_|^_", "", stem.removeprefix(key)).replace("_", " ")
        which = {"year sd": "SD between years"}.get(which, which)
        meaning = QUANTITIES[key].meaning
        return meaning[0].upper() + meaning[1:] + f", {which}" * bool(which)
    if stem.endswith("_sd"):
        return f"SD of the effect of {stem.removesuffix('_sd').replace('_', ' ')}"
    return quantity_name(name)


def column_name(column: str) -> str:
    """A user's heading, with any unit that it ends in."""
    stem, _, end = column.rpartition("_")
    text = f"{stem} ({_UNITS[end]})" if stem and end in _UNITS else column
    return literal(text[0].upper() + text[1:].replace("_", " "), 40)


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def number(value: Any, like: float | None = None) -> str:
    """As in a terminal, but with 249 × 10¹² for 249e12. `like` lends its power of ten, so that an
    interval or an SE reads easily beside its estimate."""
    if not isinstance(value, float):
        return str(value)
    if like and like > 1 and 1e-3 < value / like < 1e3:
        _, _, exponent = display.number(like).partition("e")
        if exponent:
            scaled = number(value / 10 ** int(exponent))
            return f"{scaled}\u00a0×\u00a0{power_of_ten(int(exponent))}"
    text = display.number(value).replace("e+", "e")
    text = re.sub(r"e(-?\d+)$", lambda e: f"\u00a0×\u00a0{power_of_ten(int(e[1]))}", text)
    return text.replace("-", "−")


def span(lower: float, upper: float, median: float) -> str:
    return f"{number(lower, median)} to {number(upper, median)}"


def with_se(estimate: float, se: float) -> str:
    return f"{number(float(estimate))} ± {number(float(se), float(estimate))}"


def interval_name(level: float) -> str:
    return f"{100 * level:g}% interval"


def chance(probability: float) -> str:
    """A finite sample of draws never shows that something is certain."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def literal(text: object, longest: int = 48) -> str:
    """Users' text for matplotlib, which would set what lies between two $ as mathematics."""
    shown = "".join(char if char.isprintable() else " " for char in str(text))
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    return shown.replace("$", r"\$")
