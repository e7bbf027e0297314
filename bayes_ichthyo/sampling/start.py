"""The draws of an earlier fit, as a place for the chains of a similar model to start."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from bayes_ichthyo.model.core.context import Array, Block, Undo
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.numpy_context import NumpyContext
from bayes_ichthyo.model.core.priors import Prior

# A draw that is further out than this under the new priors is no place to start.
_MOST_PRIOR_SDS = 6
# A model with this many parameters has slow directions that earlier draws can show.
LARGE_MODEL = 100


@dataclass(frozen=True, eq=False)
class Start:
    # By variable, in natural units, with draws last and each chain's together.
    draws: dict[str, np.ndarray]
    # Of the variables that have a dimension.
    labels: dict[str, list[str]]
    # The field's basis functions at the cells, and where those are. None without a field.
    basis: xr.DataArray | None

    @classmethod
    def of(cls, model: Model, draws: Mapping[str, np.ndarray]) -> "Start":
        outline = model.outline
        names = [name.removesuffix("_raw") for name in outline.raw_shapes]
        labels = {name: outline.coords[dim] for name in names if (dim := outline.dims[name])}
        return cls({name: draws[name] for name in names}, labels, _basis(model))

    @cached_property
    def identity(self) -> str:
        return hashlib.sha256(b"".join(x.tobytes() for x in self.draws.values())).hexdigest()

    def raw(self, model: Model, block: Block) -> dict[str, np.ndarray]:
        """The draws in the coordinates of that block's sampler, matched by the names of variables
        and by their labels. NaN where the earlier fit has nothing to offer."""
        n_draws = next(iter(self.draws.values())).shape[-1]
        block.run(ctx := _StartContext(model.priors, self._on_basis_of(model), n_draws))
        ctx.release()
        return ctx.raw

    def along(self, name: str, labels: list[str] | None) -> np.ndarray:
        """A variable's draws at those labels; NaN at any that it lacks."""
        if name not in self.draws or (labels is None) == (name in self.labels):
            return np.full((1,) if labels is None else (len(labels), 1), np.nan)
        if labels is None:
            return self.draws[name]
        row = {label: i for i, label in enumerate(self.labels[name])}
        rows = np.array([row.get(label, -1) for label in labels])
        return np.where(rows[:, None] < 0, np.nan, self.draws[name][rows])

    def _on_basis_of(self, model: Model) -> "Start":
        """Other tows may give another area, and so other basis functions for the same field."""
        old, new = self.basis, _basis(model)
        if old is None or new is None or old.equals(new):
            return self
        nearest = KDTree(_cells(old)).query(_cells(new))[1]
        change = np.linalg.lstsq(new.values, old.values[nearest])[0]
        draws, labels = dict(self.draws), dict(self.labels)
        for name in (name for name in labels if name.endswith("field_coefficient")):
            by_member = draws[name].reshape(-1, old.sizes["basis"], draws[name].shape[-1])
            draws[name] = np.concatenate(change @ by_member)
            # A label is its member's, if any, and then the number of its function.
            stems = [label.removesuffix("0") for label in labels[name][:: old.sizes["basis"]]]
            labels[name] = [f"{stem}{i}" for stem in stems for i in range(new.sizes["basis"])]
        return Start(draws, labels, new)


def _basis(model: Model) -> xr.DataArray | None:
    if (at_cells := model.outline.inputs.get("basis_at_cells")) is None:
        return None
    survey = model.survey
    # Kilometres are measured from each survey's own centre.
    axes = ("longitude", "latitude") if "cell_latitude" in survey else ("x_km", "y_km")
    x, y = (("cell", survey[f"cell_{axis}"].values) for axis in axes)
    return xr.DataArray(at_cells, {"x": x, "y": y}, ("cell", "basis"))


def _cells(basis: xr.DataArray) -> np.ndarray:
    return np.column_stack([basis.x, basis.y])


class _StartContext(NumpyContext):
    """What the earlier fit lacks, such as a new year's season, is left at the sampler's origin
    while the coordinates of the later variables are worked out."""

    def __init__(self, priors: Mapping[str, Prior], start: Start, n_draws: int) -> None:
        super().__init__(priors, n_draws=n_draws, for_sampler=True)
        self.raw: dict[str, np.ndarray] = {}
        self._start = start
        self._wanted: dict[str, np.ndarray] = {}

    def _latent(
        self, name: str, dim: str | None, draw: Callable[[], Array], undo: Undo = None
    ) -> Array:
        found = self._start.along(name, None if dim is None else self.coords[dim])
        with np.errstate(all="ignore"):
            self._wanted[name] = found if undo is None else undo(found)
        return self._keep(name, dim, draw())

    def _normal(self, name: str, dim: str | None, mean: Array, sd: Array) -> Array:
        wanted = np.broadcast_to(self._wanted[name], (*self._shape(dim), self.n_draws))
        with np.errstate(all="ignore"):
            raw, pull, inflation = self._to_raw(name, wanted, mean, sd)
            distance = np.median(np.abs(raw - pull) / inflation, axis=-1, keepdims=True)
        raw = self.raw[f"{name}_raw"] = np.where(distance < _MOST_PRIOR_SDS, raw, np.nan)
        self._given = {f"{name}_raw": np.nan_to_num(raw, posinf=0, neginf=0)}
        return super()._normal(name, dim, mean, sd)
