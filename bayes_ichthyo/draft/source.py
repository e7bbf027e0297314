"""One of the user's tables, with all its columns."""

import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bayes_ichthyo.draft.document import listed, toml
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables import rows
from bayes_ichthyo.tables.cell_values import detect_decimal
from bayes_ichthyo.tables.column import Kind
from bayes_ichthyo.tables.dates import holds_timestamps
from bayes_ichthyo.tables.files import RawTable, read_raw
from bayes_ichthyo.tables.labels import header_key, natural_order
from bayes_ichthyo.tables.table_spec import FileSpec

_EVERY_COLUMN = re.compile(".+")
# Any of these in a row shows it to be the header, and not a title above it.
_HEADER_WORDS = {
    *("tow", "haul", "haulid", "cruise", "station", "date", "time", "year", "stage", "stratum"),
    *("latitude", "longitude", "lat", "lon", "count", "density", "areakm2", "taxon", "species"),
    *("fecha", "latitud", "longitud", "lance", "campagne", "campanha"),
}


def relative_path(path: Path, folder: Path) -> str:
    """From the model file's folder, if the two are near enough to be moved together."""
    try:
        relative = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:
        return path.resolve().as_posix()
    return (relative if relative.parts.count("..") <= 1 else path.resolve()).as_posix()


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("œ", "oe"))
    return "".join(
        each for each in letters if not unicodedata.combining(each) and each not in "°'’"
    )


@dataclass(eq=False)
class Source:
    path: Path
    raw: RawTable
    # By setting: why the file can be read in two ways, and the way that is tried.
    doubts: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, file: Path) -> "Source":
        """`book.xlsx#Hauls` names a sheet."""
        name, mark, sheet = str(file).rpartition("#")
        path, title = (Path(name), sheet) if mark and not file.exists() else (file, None)
        try:
            raw = read_raw(FileSpec(file=path, sheet=title), Path(), _HEADER_WORDS, _EVERY_COLUMN)
        except InputError as error:
            hint = f"name one, as in {path.name}#SHEET"
            raise InputError(each.replace("set sheet", hint) for each in error.problems) from None
        raw.decimal = detect_decimal(raw.cells.values())
        return cls(path, raw)

    @property
    def names(self) -> list[str]:
        return [name for name in dict.fromkeys(self.raw.header) if header_key(name)]

    def columns_like(self, pattern: str) -> list[str]:
        """The columns whose names match, with or without a unit in brackets."""
        forms = {name: (name, re.sub(r"\s*[(\[].*[)\]]$", "", name)) for name in self.names}
        return [
            name
            for name in self.names
            if any(
                re.fullmatch(pattern, _without_accents(header_key(form))) for form in forms[name]
            )
        ]

    def matching(self, pattern: str) -> list[str]:
        """Those of `columns_like` that are not empty."""
        return [name for name in self.columns_like(pattern) if self.values(name, "label").count()]

    def heading(self, name: str) -> str:
        return f"{name} {self.raw.units.get(self.raw.header.index(name), '')}".strip()

    def values(self, name: str, kind: Kind = "number") -> pd.Series:
        try:
            return rows.parse(self.raw, self.raw.header.index(name), kind).values
        except InputError as error:
            setting, way = ("date_order", "day_first") if kind == "date" else ("decimal", ".")
            if setting in self.doubts:
                raise
            self.doubts[setting] = (str(error), way)
            self.raw.spec = self.raw.spec.model_copy(update={setting: way})
            self.raw.decimal = self.raw.spec.decimal or self.raw.decimal
            return self.values(name, kind)

    def has_dates(self, name: str) -> bool:
        return holds_timestamps(self.raw.cells[self.raw.header.index(name)], ())

    def is_numeric(self, name: str) -> bool:
        return 2 * self.values(name).count() > self.values(name, "label").count()

    def with_range(self, name: str) -> str:
        values = self.values(name)
        blanks = f", {values.isna().sum():,} blank" * bool(values.isna().any())
        return f"{toml(name)} ({values.min():.4g} to {values.max():.4g}{blanks})"

    def with_samples(self, name: str) -> str:
        if self.is_numeric(name):
            return self.with_range(name)
        first = self.values(name, "label").dropna().unique()[:3]
        return f"{toml(name)} ({', '.join(first)})"

    def tally(self, name: str) -> str:
        """Each value of a column, with its number of rows."""
        counts = self.values(name, "label").value_counts()
        order = natural_order(counts.index) if len(counts) <= 30 else counts.index
        return listed(f"{toml(label)} ({counts[label]:,})" for label in order)
