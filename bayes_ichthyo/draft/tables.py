"""What each of the user's files is, and which of their columns may be which of ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bayes_ichthyo.draft.layouts import AGENCIES, OTHER, USUAL_NAMES, Layout
from bayes_ichthyo.draft.source import Source
from bayes_ichthyo.errors import InputError

_POLYGON_SUFFIXES = (".geojson", ".json")


def candidates(source: Source, ours: str, layout: Layout = OTHER) -> list[str]:
    """An agency's own name for a column rules out the usual ones."""
    patterns = layout.columns.get(ours) or USUAL_NAMES.get(ours, "")
    return next((found for each in patterns.split(";") if (found := source.matching(each))), [])


def date_column(source: Source, layout: Layout = OTHER) -> str | None:
    named = candidates(source, "date", layout)
    # 19771201 may as well be a label, so a column with no such name must look like dates.
    unnamed = (n for n in source.names if source.has_dates(n) and not source.is_numeric(n))
    return named[0] if named else next(unnamed, None)


@dataclass
class Tables:
    layout: Layout
    catches: Source
    hauls: Source | None = None
    grid: Source | None = None
    strata: Source | None = None
    polygon: Path | None = None

    @property
    def sources(self) -> list[Source]:
        return [self.catches] if self.hauls is None else [self.hauls, self.catches]

    def holder(self, name: str) -> Source:
        return next(source for source in self.sources if name in source.names)

    def find(self, ours: str) -> list[str]:
        found = (name for each in self.sources for name in candidates(each, ours, self.layout))
        return list(dict.fromkeys(found))

    def matching(self, pattern: str) -> list[str]:
        return list(dict.fromkeys(name for each in self.sources for name in each.matching(pattern)))


def _role(source: Source, layout: Layout) -> str:
    def has(*ours: str) -> bool:
        return any(candidates(source, name, layout) for name in ours)

    if has("count", "density", "stage", "length_mm", "mean"):
        return "catches"
    if date_column(source, layout) or has("day", "volume_m3"):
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
            raise InputError(f"{names}: each looks like the table of {role}; give only one of them")
    if len(polygons) + ("grid" in by_role) > 1:
        raise InputError("give one grid or one file of polygons for the area, and not several")
    roles = {role: alike[0] for role, alike in by_role.items()}
    return Tables(layout, polygon=polygons[0] if polygons else None, **roles)
