"""The base of every table in a model file: strict keys, and errors in plain words."""

from collections.abc import Callable, Iterable, Iterator, ValuesView
from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bayes_ichthyo.common.setting_errors import Key, key_text, plain_problems
from bayes_ichthyo.errors import InputError

# What a draft has in place of a value that only the user can know.
UNFILLED = "FILL IN"
# Our own settings nest under 10 deep, and so does GeoJSON.
_DEEPEST = 32


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or the whole list when none is near."""
    choices = sorted(known)
    nearest = get_close_matches(word, choices, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"known: {', '.join(choices)}"


def nested_at_most(parse: Callable[[str], Any], text: str, source: str) -> Any:
    """What `parse` makes of TOML or JSON, unless it is nested too deeply to be handled."""
    try:
        level = [document := parse(text)]
        for _ in range(_DEEPEST + 1):
            tables = (each.values() if isinstance(each, dict) else each for each in level)
            level = [
                item for each in tables if isinstance(each, list | ValuesView) for item in each
            ]
        if not level:
            return document
    except RecursionError:
        pass
    raise InputError(f"{source}: its tables or lists are nested more than {_DEEPEST} deep")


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
        if unfilled := list(_unfilled_keys(values, ())):
            raise InputError(
                f'{source}: {key_text(key)}: is still "{UNFILLED}"; the comment above it says what '
                "to put there"
                for key in unfilled
            )
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problems = plain_problems(error.errors(), values)
            raise InputError(f"{source}: {problem}" for problem in problems) from None


def _unfilled_keys(value: Any, key: Key) -> Iterator[Key]:
    if isinstance(value, str) and value == UNFILLED:
        yield key
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _unfilled_keys(item, (*key, str(name)))
    elif isinstance(value, list):
        for position, item in enumerate(value):
            yield from _unfilled_keys(item, (*key, position))
