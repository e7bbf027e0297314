"""What the user's columns explain: the density in the water, or only the catch."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.variants.terms import Line, Smooth, Term, labelled
from bayes_ichthyo.survey.covariates import covariate, holds_labels

# Fixed, since one slope cannot show it.
_COVARIATE_SD = Prior(fixed=1.0)
_MOST_LABELS = 100


@dataclass(frozen=True)
class Covariates:
    design: Design
    of_density: list[Term]
    of_catch: list[Term]

    @classmethod
    def of(cls, design: Design, options: ModelOptions) -> "Covariates":
        if options.covariates and options.field == "fixed" and "grid_year" in design.survey.dims:
            raise InputError('a grid with covariates by year needs [model] field = "moving"')
        of_density = [_density_term(design, *pair) for pair in options.covariates.items()]
        of_catch = [_catch_term(design, *pair) for pair in options.catchability.items()]
        return cls(design, of_density, of_catch)

    @property
    def variables(self) -> dict[str, Term]:
        """By the name of their coefficients in the posterior."""
        sides = {"covariate": self.of_density, "catchability": self.of_catch}
        return {
            f"{side}_{number + 1}_coefficient": term
            for side, terms in sides.items()
            for number, term in enumerate(terms)
        }

    @cached_property
    def at_tows(self) -> dict[Term, np.ndarray]:
        return {term: term.matrix(term.at_tows) for term in self.variables.values()}

    @cached_property
    def at_cells(self) -> dict[Term, np.ndarray]:
        return {term: term.matrix(self.on_grid(term)) for term in self.of_density}

    def on_grid(self, term: Term) -> np.ndarray:
        """By cell; or, on a grid that has years, by year and then cell."""
        return _on_grid(self.design, term.column)

    def grid_row(self, year: np.ndarray | int, cell: np.ndarray) -> np.ndarray:
        """The row of `on_grid` and `at_cells` for a cell in a year."""
        survey = self.design.survey
        return cell + ("grid_year" in survey.dims) * year * survey.sizes["cell"]

    def draw(self, ctx: Context, terms: list[Term]) -> "CovariateEffects | None":
        if not terms:
            return None
        coefficients = {}
        for name, term in self.variables.items():
            if term in terms:
                stem = name.removesuffix("_coefficient")
                labels = [f"{term.column}, {label}" for label in term.labels]
                dim = ctx.dimension(f"{stem}_term", labels)
                coefficients[term] = ctx.effect(name, dim, self._sd(ctx, stem, term))
        return CovariateEffects(ctx, self, coefficients)

    def log_catch_factor(self, ctx: Context, samples: np.ndarray) -> Array | None:
        if (effects := self.draw(ctx, self.of_catch)) is None:
            return None
        return effects.log_factor("gear", {t: self.at_tows[t][samples] for t in self.of_catch})

    def _sd(self, ctx: Context, stem: str, term: Term) -> Array:
        if term in self.of_catch:
            return ctx.prior("catchability_sd", name=f"{stem}_sd")
        if isinstance(term, Smooth):
            return ctx.prior("covariate_curve_sd", name=f"{stem}_sd")
        return ctx.prior("covariate_sd", _COVARIATE_SD, name=f"{stem}_sd")


@dataclass(frozen=True)
class CovariateEffects:
    ctx: Context
    covariates: Covariates
    coefficients: dict[Term, Array]

    @cached_property
    def at_cells(self) -> Array:
        return self.log_factor("cell", self.covariates.at_cells)

    def log_factor(self, name: str, matrices: Mapping[Term, np.ndarray]) -> Array:
        """For each row of the terms' matrices."""
        return sum(
            self.ctx.matrix(f"{name}_terms_{number + 1}", matrices[term]) @ values
            for number, (term, values) in enumerate(self.coefficients.items())
        )


def _values(design: Design, column: str, dim: str = "sample") -> np.ndarray:
    values = covariate(design.survey, column, dim)
    if values is None:
        raise InputError(
            f"[model] covariates: {column} needs the grid's cells, and every tow's position"
        )
    if dim == "sample" and len(set(values)) == 1:
        raise InputError(
            f"{design.survey.attrs['source']}: every tow has {values[0]} for {column}, so it can "
            "explain nothing; take it out of [model]"
        )
    if values.dtype.kind != "f" and len(set(values)) > _MOST_LABELS:
        raise InputError(
            f"{design.survey.attrs['source']}: {column} is not all numbers, and has "
            f"{len(set(values)):,} different labels; at most {_MOST_LABELS} can be told apart"
        )
    return values


def _on_grid(design: Design, column: str) -> np.ndarray:
    if "grid_year" not in design.survey.dims:
        return _values(design, column, "cell")
    by_year = covariate(design.survey.sel(grid_year=design.years), column, "grid_year", "cell")
    assert by_year is not None
    return by_year.ravel()


def _density_term(design: Design, column: str, form: str) -> Term:
    values = _values(design, column)
    if values.dtype.kind != "f":
        return labelled(column, values, _on_grid(design, column), reference=None)
    return Smooth(column, values) if form == "smooth" else Line(column, values, values.mean())


def _catch_term(design: Design, column: str, stated: str | float) -> Term:
    values, reference = _values(design, column), None if stated is True else stated
    if holds_labels(design.survey, column, on_grid=False):
        return labelled(column, values, reference=reference)
    if isinstance(reference, str):
        raise InputError(f"[model] catchability: {column} holds numbers, and not '{reference}'")
    return Line(column, values, values.mean() if reference is None else reference)
