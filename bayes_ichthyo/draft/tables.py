"""What each of the user's files is, and which of their columns may be which of ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from bayes_ichthyo.draft.layouts import (
    AGENCIES,
    COMPONENT,
    FITTING_VALUES,
    LIKELY_NAMES,
    OTHER,
    USUAL_NAMES,
    Layout,
)
from bayes_ichthyo.draft.source import Source
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables.column import Kind
from bayes_ichthyo.tables.positions import HEMISPHERES

_POLYGON_SUFFIXES = (".geojson", ".json")
_CATCHES = ("count", "density")


def candidates(source: Source, ours: str, layout: Layout = OTHER) -> list[str]:
    """The columns with an exact name, or else a likely one. An agency's own name for a column
    rules out the usual ones."""
    if found := named_exactly(source, ours, layout):
        return found
    if ours not in LIKELY_NAMES or (ours in layout.columns and ours != "depth_m"):
        return []
    if ours in _CATCHES and any(named_exactly(source, each, layout) for each in _CATCHES):
        return []
    return [name for name in source.matching(LIKELY_NAMES[ours]) if _fits(source, name, ours, 0.5)]


def named_exactly(source: Source, ours: str, layout: Layout = OTHER) -> list[str]:
    patterns = layout.columns.get(ours) or USUAL_NAMES.get(ours, "")
    found = next((found for each in patterns.split(";") if (found := source.matching(each))), [])
    if ours in _CATCHES and (marks := source.columns_like(layout.catches_after)):
        return [name for name in found if source.names.index(name) > source.names.index(marks[0])]
    return found


def is_sure(source: Source, name: str, ours: str, layout: Layout = OTHER) -> bool:
    """Whether a column may be taken without asking."""
    return name in named_exactly(source, ours, layout) and _fits(source, name, ours, 0.9)


def _fits(source: Source, name: str, ours: str, least_share: float) -> bool:
    if ours not in FITTING_VALUES:
        return True
    values = source.values(name, cast(Kind, ours) if ours in HEMISPHERES else "number")
    n_filled = source.values(name, "label").count()
    return bool(values.between(*FITTING_VALUES[ours]).sum() >= least_share * n_filled)


def date_columns(source: Source, layout: Layout = OTHER) -> list[str]:
    """Those with an exact name, or else any that hold dates."""
    is_clock = source.matching("time(utc)?")
    named = [
        n for n in named_exactly(source, "date", layout) if n not in is_clock or source.has_dates(n)
    ]
    # 19771201 may as well be a label, so a column with no such name must look like dates.
    return named or [n for n in source.names if source.has_dates(n) and not source.is_numeric(n)]


@dataclass
class Tables:
    layout: Layout
    catches: Source
    hauls: Source | None = None
    grid: Source | None = None
    strata: Source | None = None
    periods: Source | None = None
    polygon: Path | None = None

    @property
    def sources(self) -> list[Source]:
        return [self.catches] if self.hauls is None else [self.hauls, self.catches]

    def holder(self, name: str) -> Source:
        return next(source for source in self.sources if name in source.names)

    def find(self, ours: str) -> list[str]:
        exact = [name for each in self.sources for name in named_exactly(each, ours, self.layout)]
        likely = (name for each in self.sources for name in candidates(each, ours, self.layout))
        return list(dict.fromkeys(exact or likely))

    def is_sure(self, name: str, ours: str) -> bool:
        return is_sure(self.holder(name), name, ours, self.layout)

    def matching(self, pattern: str) -> list[str]:
        return list(dict.fromkeys(name for each in self.sources for name in each.matching(pattern)))


def _has_only_periods(source: Source) -> bool:
    """A cruise and its two dates, perhaps by year and component, and nothing about a tow."""
    cruise, dates = named_exactly(source, "cruise"), date_columns(source)
    groups = [*named_exactly(source, "year"), *named_exactly(source, "stratum")]
    known = {*cruise, *dates, *groups, *source.matching(COMPONENT)}
    return bool(cruise) and len(dates) == 2 and known == {*source.matching(".+")}


def _role(source: Source, layout: Layout) -> str:
    def has(*ours: str) -> bool:
        return any(named_exactly(source, name, layout) for name in ours)

    if has("count", "density", "stage", "length_mm", "mean") or candidates(
        source, "density", layout
    ):
        return "catches"
    if _has_only_periods(source):
        return "periods"
    if date_columns(source, layout) or has("day", "volume_m3"):
        return "hauls"
    if has("latitude"):
        return "grid"
    return "strata" if has("stratum") and source.matching(".*area.*") else "catches"


def sort_files(files: Sequence[Path]) -> Tables:
    """The order of the files does not matter."""
    polygons = [file for file in files if file.suffix.lower() in _POLYGON_SUFFIXES]
    sources = [Source.read(file) for file in files if file not in polygons]
    if absent := [file for file in polygons if not file.is_file()]:
        raise InputError(f"{file}: there is no such file" for file in absent)
    if not sources:
        raise InputError("give the file of the survey's catches, and any of hauls or of a grid")
    layout = next(
        (
            layout
            for layout in AGENCIES
            if all(any(source.columns_like(sign) for source in sources) for sign in layout.signs)
        ),
        OTHER,
    )
    if layout is OTHER and (
        alone := [each for each in sources if each.columns_like("elsampleflag")]
    ):
        raise InputError(f"{alone[0].raw.name}: has ICES's catches (EM); give the hauls (EH) too")
    by_role: dict[str, list[Source]] = {}
    for source in sources:
        by_role.setdefault(_role(source, layout), []).append(source)
    if "catches" not in by_role:
        if layout is not OTHER:
            raise InputError(
                f"{sources[0].raw.name}: has the hauls of {layout.name}; give the catches too"
            )
        by_role["catches"] = by_role.pop("hauls" if "hauls" in by_role else next(iter(by_role)))
    for role, alike in by_role.items():
        if len(alike) > 1:
            names = " and ".join(source.raw.name for source in alike)
            raise InputError(
                f"{names}: each looks like the table of {role}, or like no table that a draft "
                "takes; give only one of them. A draft takes catches, hauls, a grid, strata, "
                "periods and polygons. Add others to it afterwards, as [adults] or [timing]"
            )
    if len(polygons) + ("grid" in by_role) > 1:
        raise InputError("give one grid or one file of polygons for the area, and not several")
    roles = {role: alike[0] for role, alike in by_role.items()}
    return Tables(layout, polygon=polygons[0] if polygons else None, **roles)
