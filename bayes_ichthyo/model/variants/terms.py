"""A column as a term of the model: a line, a smooth curve, or a value for each of its labels."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.common.display import listed, number
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.tables.labels import label_key, natural_order, tidy_label

_CURVE_FUNCTIONS = 8
# A function's SD falls with its frequency by this power, which gives the field's smoothness.
_CURVE_DECAY = 1.5
_CURVE_KNOTS = 9


@dataclass(frozen=True, eq=False)
class Term(ABC):
    column: str
    at_tows: np.ndarray

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """Of its coefficients."""

    @abstractmethod
    def matrix(self, values: np.ndarray) -> np.ndarray:
        """(value, coefficient). Beyond the tows' range the effect stays as at its edge."""

    def is_unseen(self, values: np.ndarray) -> np.ndarray:
        return (values < self.at_tows.min()) | (values > self.at_tows.max())

    def unseen_text(self, values: np.ndarray) -> str:
        """What is said of the column, where some of `values` are unseen."""
        low, high = (number(limit) for limit in (self.at_tows.min(), self.at_tows.max()))
        return f"lies outside the tows' {low} to {high}; its effect is held at the nearer edge"


@dataclass(frozen=True, eq=False)
class Line(Term):
    """Its coefficient is for one SD of the tows' values."""

    zero_at: float

    @property
    def labels(self) -> list[str]:
        return ["per SD"]

    def matrix(self, values: np.ndarray) -> np.ndarray:
        within = np.clip(values, self.at_tows.min(), self.at_tows.max())
        return (within[:, None] - self.zero_at) / self.at_tows.std()


@dataclass(frozen=True, eq=False)
class Smooth(Term):
    """Cosines of a value's rank among the tows, so that it bends most where they are many: sea-bed
    depth needs no logarithm."""

    @property
    def labels(self) -> list[str]:
        return [str(n + 1) for n in range(_CURVE_FUNCTIONS)]

    @cached_property
    def _knots(self) -> np.ndarray:
        return np.unique(np.quantile(self.at_tows, np.linspace(0, 1, _CURVE_KNOTS)))

    def matrix(self, values: np.ndarray) -> np.ndarray:
        from scipy.interpolate import PchipInterpolator

        knots = self._knots
        rank = PchipInterpolator(knots, np.linspace(0, 1, len(knots)))(values.clip(*knots[[0, -1]]))
        frequency = np.arange(1, _CURVE_FUNCTIONS + 1)
        weight = frequency**-_CURVE_DECAY
        return np.cos(np.pi * rank[:, None] * frequency) * weight * np.sqrt(2 / (weight @ weight))


@dataclass(frozen=True, eq=False)
class Labelled(Term):
    known: list[str]
    # The label whose effect is exactly none.
    reference: str | None = None

    @property
    def labels(self) -> list[str]:
        return [label for label in self.known if label != self.reference]

    def matrix(self, values: np.ndarray) -> np.ndarray:
        return 1.0 * (_keys(values)[:, None] == _keys(np.array(self.labels)))

    def is_unseen(self, values: np.ndarray) -> np.ndarray:
        return ~np.isin(_keys(values), _keys(self.at_tows))

    def unseen_text(self, values: np.ndarray) -> str:
        labels = listed(sorted(set(values[self.is_unseen(values)])))
        return f"is {labels}, which no tow met; its effect is a prior"


def labelled(column: str, at_tows: np.ndarray, *others: np.ndarray, reference: object) -> Labelled:
    """Spellings that differ only in case and spaces are one label."""
    spellings = natural_order(tidy_label(v) for values in (at_tows, *others) for v in set(values))
    by_key = {label_key(label): label for label in reversed(spellings)}
    known = natural_order(by_key.values())
    if reference is not None and label_key(reference) not in by_key:
        raise InputError(
            f"[model] catchability: no tow has {column} '{reference}'; they have "
            f"{', '.join(known[:20])}"
        )
    chosen = None if reference is None else by_key[label_key(reference)]
    return Labelled(column, at_tows, known, chosen)


def _keys(values: np.ndarray) -> np.ndarray:
    distinct, position = np.unique(values, return_inverse=True)
    return np.array([label_key(value) for value in distinct.tolist()], str)[position]
