"""Each physical quantity, as a column of any table or as a prior: its unit and plausible range."""

import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """The range is wide enough for any fish or net, so a value outside it is probably a slip."""

    unit: str
    lowest: float
    highest: float

    def doubt(self, value: float) -> str:
        """Completes a sentence about a value outside the range."""
        side, limit = ("below", self.lowest) if value < self.lowest else ("above", self.highest)
        return f"is {side} the plausible {f'{limit:,.10g} {self.unit}'.strip()}"


_FISH_G, _GONAD_G = Measure("g", 0.1, 2e6), Measure("g", 1e-4, 2e5)
_EGGS, _EGGS_PER_G = Measure("eggs", 10, 1e9), Measure("eggs per g", 1, 50_000)
_FACTOR, _AGE_DAYS = Measure("", 0.1, 10), Measure("days", 1e-3, 400)
MEASURES = {
    "depth_m": Measure("m", 0.02, 11_000),
    "distance_m": Measure("m", 0.1, 100_000),
    "volume_m3": Measure("m³", 0.01, 100_000),
    "effort_m2": Measure("m²", 1e-4, 100_000),
    "net_area_m2": Measure("m²", 0.001, 300),
    "area_m2": Measure("m²", 1e-3, 5e14),
    "area_km2": Measure("km²", 1e-9, 5e8),
    "temperature_c": Measure("°C", -3, 40),
    "age_start_days": _AGE_DAYS,
    "age_end_days": _AGE_DAYS,
    "length_mm": Measure("mm", 0.3, 6000),
    "length_cm": Measure("cm", 0.5, 600),
    "retention_50_mm": Measure("mm", 0.3, 100),
    "weight_g": _FISH_G,
    "female_weight_g": _FISH_G,
    "mean_weight_g": _FISH_G,
    "gonad_weight_g": _GONAD_G,
    "ovary_weight_g": _GONAD_G,
    "subsample_weight_g": Measure("g", 1e-5, 1000),
    "trawl_catch_kg": Measure("kg", 1e-3, 1e6),
    "fecundity": _EGGS,
    "batch_eggs": _EGGS,
    "batch_fecundity": _EGGS,
    "relative_fecundity": _EGGS_PER_G,
    "potential_fecundity": _EGGS_PER_G,
    "atretic_per_g": Measure("eggs per g", 1e-3, 50_000),
    "atresia_intensity": Measure("eggs per g", 1e-3, 50_000),
    "spawning_fraction": Measure("per day", 0.003, 1),
    "female_spawning_days": Measure("days", 1, 366),
    "atresia_days": Measure("days", 0.5, 100),
    "fecundity_factor": _FACTOR,
    "biomass_factor": _FACTOR,
    "mortality_per_day": Measure("per day", 1e-3, 8),
    "growth_mm_per_day": Measure("mm per day", 0.005, 5),
    "season_sd_days": Measure("days", 0.5, 366),
    "field_range_km": Measure("km", 0.01, 20_000),
}
# For each kind of unit, its spellings and their sizes.
_KINDS = (
    {"mm": 1e-3, "cm": 0.01, "m|met(er|re|ro)s?": 1, "km": 1000, "ft|feet|foot": 0.3048}
    | {"fm|fathoms?": 1.8288, "inch(es)?": 0.0254, "yd|yards?": 0.9144, "nmi?": 1852},
    {"cm2": 1e-4, "m2": 1, "ft2": 0.3048**2, "ha|hectares?": 1e4, "km2": 1e6, "nmi?2": 1852**2},
    {"ml|cm3": 1e-6, "l|dm3|lit(er|re|ro)s?": 1e-3, "ft3": 0.3048**3, "m3": 1},
    {
        "mg": 1e-3,
        "gr?|grams?": 1,
        "oz": 28.3495,
        "lbs?": 453.592,
        "kg|kilos?": 1000,
        "tonnes?": 1e6,
    },
    {"(eggs)?perg": 1, "(eggs)?perkg": 1e-3},
    {"h|hrs?|hours?": 1 / 24, "days?": 1},
)
_FAHRENHEIT = re.compile(r"(°|deg\w*?_?)f|fahrenheit")
# In brackets, or as the heading's last word.
_LAST_UNIT = re.compile(
    r"[(\[]([^()\[\]]+)[)\]]\W*$|(?:^|[\s_.,])((?:per[ _])?[^\s_.,()\[\]]+)\W*$"
)


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower().replace("/", "per")
    return re.sub(r"[\s_^.]", "", text)


def _size(unit: str, kind: dict[str, float]) -> float | None:
    return next((size for each, size in kind.items() if re.fullmatch(each, unit)), None)


def conversion(name: str, heading: str) -> tuple[str, float, float] | None:
    """The unit that a heading states for one of our columns, if it is another than ours; and the
    scale and shift that convert it."""
    # A capital may begin the last word, as in WeightKg.
    heading = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", heading))
    if name not in MEASURES or (found := _LAST_UNIT.search(heading)) is None:
        return None
    # A grid's areas are checked against its spacing, and the remedy is to name one as the other.
    if heading in ("area_km2", "area_m2"):
        return None
    written = found[1] or found[2]
    stated, ours = _plain(written), _plain(MEASURES[name].unit)
    if ours == "°c" and (_FAHRENHEIT.fullmatch(stated) or (found[1] and stated == "f")):
        return "°F", 5 / 9, -32 * 5 / 9
    # One letter without brackets, as in Vol_L, may as well mean the left net.
    if not found[1] and stated in ("l", "h"):
        return None
    for kind in _KINDS:
        theirs, size = _size(stated, kind), _size(ours, kind)
        if theirs and size and theirs != size:
            return written, theirs / size, 0
    return None
