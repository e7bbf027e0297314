"""The base of every table in a model file: strict keys, and errors in plain words."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bayes_ichthyo.errors import InputError


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or the whole list when none is near."""
    choices = sorted(known)
    nearest = get_close_matches(word, choices, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"known: {', '.join(choices)}"


class Settings(BaseModel):
    """An immutable table of settings in which an unknown key is an error."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    @model_validator(mode="wrap")
    @classmethod
    def _offer_nearest_keys(cls, values: Any, handler: Any) -> Any:
        try:
            return handler(values)
        except ValidationError as error:
            details: list[Any] = error.errors()
            for detail in details:
                if detail["type"] == "extra_forbidden":
                    hint = suggest(str(detail["loc"][-1]), cls.model_fields)
                    cause = ValueError(f"unknown key; {hint}")
                    detail.update(type="value_error", ctx={"error": cause})
            raise ValidationError.from_exception_data(error.title, details) from None

    @classmethod
    def parse(cls, values: Any, source: str) -> Self:
        """Validate `values`, raising one InputError that names `source` and every bad key."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(_describe(detail, source) for detail in error.errors()) from None


def _describe(detail: Any, source: str) -> str:
    key = ".".join(str(part) for part in detail["loc"])
    cause = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "missing":
        cause = "this key is required"
    elif detail["type"] != "value_error" and isinstance(detail["input"], str | int | float):
        cause += f" (got {detail['input']!r})"
    return f"{source}: {key}: {cause}" if key else f"{source}: {cause}"
