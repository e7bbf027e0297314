"""What a component may ask for: data, priors, random effects and observations.

Arrays put stages first and samples second. The NumPy context adds a last axis of draws, so
indexing, `sum(axis=0)` and `matrix @ vector` read the same in every context.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, Concatenate, Protocol

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.priors import Link, LinkedNormal, Prior, PriorSet, to_scale
from bayes_ichthyo.model.core.quantities import QUANTITIES, variable_name

# A NumPy array, a PyTensor variable or a traced node, and the functions that go with it.
type Array = Any
type Ops = Any
type Undo = Callable[[np.ndarray], np.ndarray] | None

# PyMC would impute a NaN, so a missing observation is marked by a value that no catch can have.
MISSING = -1.0
# ArviZ keeps "sample" for chains and draws stacked, so what it reads calls our samples tows.
ARVIZ_DIMS = {"sample": "tow"}
# The names of `pm.Data` are public, and keep the words that they were released with.
_RELEASED_WORDS = {
    "period_area_share": "spell_ones",
    "period_cell": "patch",
    "period": "spell",
    "domain": "sheet",
    "tow_set": "occasion",
}


class Likelihood(Protocol):
    """An observation family. The last axis of its values runs over independent samples."""

    def statistics(self, xp: Ops, values: Array) -> tuple[Array, ...]:
        """What the likelihood needs of the values: computed once, outside the sampler."""

    def log_likelihood(self, xp: Ops, statistics: Sequence[Array], *parameters: Array) -> Array:
        """One term per sample."""

    def simulate(self, rng: np.random.Generator, *parameters: Array) -> np.ndarray:
        """New values."""


@dataclass(frozen=True)
class Observation:
    name: str
    values: np.ndarray
    dims: tuple[str, ...]
    likelihood: Likelihood
    # Called only when needed: most replays of a posterior stop short of single tows.
    parameters: Callable[[], tuple[Array, ...]]


@dataclass(frozen=True)
class UsedPrior:
    key: str
    stated: Prior
    normal: LinkedNormal
    is_default: bool


@dataclass(frozen=True)
class Coordinate:
    """How the sampler sees a normal variable: between the centred and the non-centred form, by a
    rough estimate (`anchor`) and its precision (`information`). The prior stays exactly as it was.
    """

    information: Array
    anchor: Array = 0.0
    # An orthogonal map to the axes along which those two are given, and its inverse.
    rotate: Callable[[Array], Array] = lambda values: values
    rotate_back: Callable[[Array], Array] = lambda values: values

    def prior(self, xp: Ops, mean: Array, sd: Array) -> tuple[Array, Array, Array]:
        """The variable's mean on those axes, then the mean and SD of the sampler's coordinate."""
        mean = mean if isinstance(mean, float) else self.rotate(mean)
        inflation = xp.sqrt(1 + sd**2 * self.information)
        return mean, sd * self.information / inflation * (mean - self.anchor), inflation


# Takes a variable's name. None leaves it non-centred.
type Coordinates = Callable[["Context", str], Coordinate | None]


@dataclass(frozen=True)
class Block:
    """A part of the model that shares no parameter with the rest, and is sampled on its own."""

    equations: Callable[["Context"], Any]
    coordinates: Coordinates

    def run(self, ctx: "Context") -> Any:
        ctx.coordinates = self.coordinates
        return self.equations(ctx)


def once_per_run[**Given, Part](
    draw: Callable[Concatenate["Context", Given], Part],
) -> Callable[Concatenate["Context", Given], Part]:
    """Whoever asks for this part again, in the same run of the model, gets the same one."""

    @wraps(draw)
    def remembered(ctx: "Context", /, *args: Given.args, **keywords: Given.kwargs) -> Part:
        if draw not in ctx.parts:
            ctx.parts[draw] = draw(ctx, *args, **keywords)
        return ctx.parts[draw]

    return remembered


class Context(ABC):
    xp: Ops

    def __init__(self, priors: Mapping[str, Prior], for_sampler: bool = False) -> None:
        self.priors = priors
        self._saved_defaults = priors.saved_defaults if isinstance(priors, PriorSet) else {}
        # The sampler needs only the total likelihood, so tows may be pooled for it.
        self.for_sampler = for_sampler
        self.used_priors: dict[str, UsedPrior] = {}
        self.coords: dict[str, list[str]] = {}
        self.coordinates: Coordinates = lambda ctx, name: None
        # What this run has drawn so far: each variable by its name, and the `once_per_run` parts.
        self.drawn: dict[str, Array] = {}
        self.parts: dict[Callable[..., Any], Any] = {}
        # By variable, the samples that measure it. Only its coordinate reads them.
        self.samples_of: dict[str, Any] = {}

    def data(self, name: str, values: Any) -> Array:
        """Numbers that `pm.set_data` can change, and that are never compiled in."""
        return self._broadcastable(self.matrix(name, values))

    def matrix(self, name: str, values: Any) -> Array:
        """Data for the left of `@`."""
        return self._input(_as_released(name), np.asarray(values, dtype=np.float64))

    def index(self, name: str, values: Any) -> Array:
        return self._input(_as_released(name), np.asarray(values, dtype=np.int32))

    def dimension(self, name: str, labels: Sequence[Any]) -> str:
        self.coords.setdefault(name, [str(label) for label in labels])
        return name

    def prior(
        self,
        key: str,
        default: Prior | None = None,
        *,
        stated: Prior | None = None,
        name: str | None = None,
    ) -> Array:
        """A quantity of `QUANTITIES` in natural units, which is normal on the scale of its link.
        The user's prior comes first, then `default`, then the table's."""
        quantity = QUANTITIES[key]
        name = name or variable_name(key)
        stated = stated or self.priors.get(key)
        prior = stated or self._saved_defaults.get(name) or default or quantity.default
        if prior is None:
            raise InputError(f"{key} ({quantity.meaning}) is needed and has no default; give it")
        normal = self._prior_normal(prior, quantity.link)
        self.used_priors[name] = UsedPrior(key, prior, normal, is_default=stated is None)
        location = self.data(f"{name}_location", normal.location)
        scale = self.data(f"{name}_scale", normal.scale)

        def draw() -> Array:
            value = self._normal(name, None, location, scale)
            if quantity.link == "identity":
                return value
            return self.xp.exp(value) if quantity.link == "log" else self.xp.sigmoid(value)

        self.drawn[name] = self._latent(name, None, draw, partial(to_scale, quantity.link))
        return self.drawn[name]

    def effect(
        self, name: str, dim: str, sd: Array, mean: Array = 0.0, scale: Array = None
    ) -> Array:
        """Independent Normal(mean, sd) values along `dim`, each times its `scale` if it has one."""

        def draw() -> Array:
            values = self._normal(name, dim, mean, sd)
            return values if scale is None else values * scale

        undo = None if scale is None else lambda values: values / scale
        self.drawn[name] = self._latent(name, dim, draw, undo)
        return self.drawn[name]

    def contrast(self, name: str, dim: str, sd: Array) -> Array:
        """An `effect` less its own mean, which cannot trade off against what it is added to."""
        values = self.effect(name, dim, sd)
        return values - values.mean(axis=0)

    def _normal(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array:
        if (coordinate := self._coordinate(name)) is None:
            return mean + sd * self._raw(f"{name}_raw", dim, 0.0, 1.0)
        mean, pull, inflation = coordinate.prior(self.xp, mean, sd)
        raw = self._raw(f"{name}_raw", dim, pull, inflation)
        return coordinate.rotate_back(mean + sd * (raw - pull) / inflation)

    def _coordinate(self, name: str) -> Coordinate | None:
        # The log of a quantity that is fixed at zero is no distance from any anchor.
        is_zero = name in self.used_priors and np.isinf(self.used_priors[name].normal.location)
        return None if is_zero else self.coordinates(self, name)

    def _prior_normal(self, prior: Prior, link: Link) -> LinkedNormal:
        return prior.on_scale(link)

    def _broadcastable(self, data: Array) -> Array:
        return data

    @abstractmethod
    def report(self, name: str, value: Array, unit: str, dim: str | None = None) -> Array:
        """Keep a derived quantity in the posterior, and return it."""

    @abstractmethod
    def observe(self, observation: Observation) -> None: ...

    @abstractmethod
    def _input(self, name: str, values: np.ndarray) -> Array: ...

    @abstractmethod
    def _raw(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array: ...

    @abstractmethod
    def _latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        """Keep what `draw` gives in the posterior. A replay reads it from there instead.

        `draw` calls `_normal` once. `undo` takes its result back to those values, if they differ.
        """


def _as_released(name: str) -> str:
    for word, released in _RELEASED_WORDS.items():
        name = name.replace(word, released)
    return name
