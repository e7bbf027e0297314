"""What a component may ask for: data, priors, random effects and observations.

Arrays put stages first and samples second. The NumPy context adds a last axis of draws, so
indexing, `sum(axis=0)` and `matrix @ vector` read the same in every context.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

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


class Block(Protocol):
    """A part of the model that shares no parameter with the rest, and is sampled on its own."""

    def run(self, ctx: "Context") -> Any: ...


class Context(ABC):
    xp: Ops

    def __init__(self, priors: Mapping[str, Prior], for_sampler: bool = False) -> None:
        self.priors = priors
        self._saved_defaults = priors.saved_defaults if isinstance(priors, PriorSet) else {}
        # The sampler needs only the total likelihood, so tows may be pooled for it.
        self.for_sampler = for_sampler
        self.used_priors: dict[str, UsedPrior] = {}
        self.coords: dict[str, list[str]] = {}

    def data(self, name: str, values: Any) -> Array:
        """Numbers that `pm.set_data` can change, and that are never compiled in."""
        return self._broadcastable(self._input(name, np.asarray(values, dtype=np.float64)))

    def matrix(self, name: str, values: Any) -> Array:
        """Data for the left of `@`."""
        return self._input(name, np.asarray(values, dtype=np.float64))

    def index(self, name: str, values: Any) -> Array:
        return self._input(name, np.asarray(values, dtype=np.int32))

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
        information: Array | None = None,
        anchor: Array = 0.0,
    ) -> Array:
        """A named quantity in natural units. `information` and `anchor` are as in `effect`."""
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
            value = self.normal(name, None, location, scale, information, anchor)
            if quantity.link == "identity":
                return value
            return self.xp.exp(value) if quantity.link == "log" else self.xp.sigmoid(value)

        return self.latent(name, None, draw, partial(to_scale, quantity.link))

    def effect(
        self,
        name: str,
        dim: str,
        sd: Array,
        mean: Array = 0.0,
        information: Array | None = None,
        anchor: Array = 0.0,
    ) -> Array:
        """Normal(mean, sd) values along `dim`.

        `anchor` is a rough estimate from the data and `information` its precision. They choose
        coordinates in which the posterior is nearly a standard normal, between the centred and
        non-centred forms. They leave the prior and the posterior exactly as they were.
        """
        return self.latent(name, dim, lambda: self.normal(name, dim, mean, sd, information, anchor))

    def contrast(self, name: str, dim: str, sd: Array, information: Array | None = None) -> Array:
        """An `effect` less its own mean, which cannot trade off against what it is added to."""
        values = self.effect(name, dim, sd, information=information)
        return values - values.mean(axis=0)

    def normal(
        self, name: str, dim: str | None, mean: Array, sd: Array, information: Array, anchor: Array
    ) -> Array:
        """The values of an `effect`, unnamed: for a `latent` that is a function of them."""
        if information is None:
            return mean + sd * self._raw(f"{name}_raw", dim, 0.0, 1.0)
        pull, inflation = self._raw_prior(mean, sd, information, anchor)
        return mean + sd * (self._raw(f"{name}_raw", dim, pull, inflation) - pull) / inflation

    def _raw_prior(
        self, mean: Array, sd: Array, information: Array, anchor: Array
    ) -> tuple[Array, Array]:
        """The mean and SD of the sampler's coordinate."""
        inflation = self.xp.sqrt(1 + sd**2 * information)
        return sd * information / inflation * (mean - anchor), inflation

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
    def latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        """Keep what `draw` gives in the posterior. A replay reads it from there instead.

        `draw` calls `normal` once. `undo` takes its result back to those values, if they differ.
        """
