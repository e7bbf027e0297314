"""The settings that every table in a model file takes."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from bayes_ichthyo.common.settings import Settings

DATAFRAME_NAME = "<DataFrame>"


def _path_or_frame(value: Any) -> str | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | Path) and str(value).strip():
        return str(value)
    raise ValueError("must be the path of a file, or a DataFrame")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | datetime.date) else value


def _as_key_pairs(value: Any) -> Any:
    return value if isinstance(value, dict) else {str(name): name for name in _as_list(value)}


def _as_sources(value: Any) -> Any:
    return [] if value is False else _as_list(value)


File = Annotated[
    Any,
    PlainValidator(_path_or_frame),
    PlainSerializer(lambda f: f if isinstance(f, str) else DATAFRAME_NAME, when_used="json"),
]
Label = Annotated[str, BeforeValidator(_as_text)]
Labels = Annotated[list[Label], BeforeValidator(_as_list)]
DateOrder = Literal["day_first", "month_first", "year_first"]


class Condition(Settings):
    """Which values of a column to keep. A bare value or list stands for `keep`."""

    keep: Labels | None = None
    exclude: Labels = Field(default_factory=list)
    min: float | datetime.date | None = None
    max: float | datetime.date | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"keep": value}

    @model_validator(mode="after")
    def _bounds_are_alike(self) -> Self:
        if len({type(bound) for bound in (self.min, self.max) if bound is not None}) > 1:
            raise ValueError("min and max must both be numbers, or both dates")
        return self

    @property
    def bounds_numbers(self) -> bool:
        return isinstance(self.min, float) or isinstance(self.max, float)


class ColumnSource(Settings):
    """A column of the file, used only in rows that meet `where`. A bare name stands for `name`."""

    name: Label
    where: dict[str, Condition] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"name": value}


class FileSpec(Settings):
    """Where a table is, and how it was saved. A bare path or DataFrame stands for `file`."""

    file: File
    sheet: Label | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    missing: Labels = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path | pd.DataFrame) else value


class JoinSpec(FileSpec):
    """A second table. `on` maps the first table's key columns to this one's."""

    on: Annotated[dict[str, str], BeforeValidator(_as_key_pairs)] = Field(
        default_factory=lambda: {"tow": "tow"}, min_length=1
    )
    drop_unmatched: bool = False


class TableSpec(FileSpec):
    """A table, the names of its columns, and the rows to use."""

    columns: dict[str, Annotated[list[ColumnSource], BeforeValidator(_as_sources)]] = Field(
        default_factory=dict
    )
    filter: dict[str, Condition] = Field(default_factory=dict)
    fill: dict[str, int | float | Label] = Field(default_factory=dict)
    drop_invalid: Labels = Field(default_factory=list)
    join: JoinSpec | None = None

    def sources(self, name: str) -> list[ColumnSource]:
        """Where to look for one of our columns.

        Parameters
        ----------
        name
            Our name for it.

        Returns
        -------
        list[ColumnSource]
            The file's columns, in the order in which they are tried.
        """
        return self.columns.get(name, [ColumnSource.model_construct(name=name, where={})])
