"""Adults from priors on a season's fecundity, the sex ratio and weight (Bates 1987, eq. 6.7)."""

from bayes_ichthyo.model.adults.method import GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.priors import Prior


class AnnualFecundity(AdultMethod):
    selected_by = frozenset({"relative_fecundity", "fecundity"})
    description = "priors on a season's fecundity"

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        key = "fecundity" if "fecundity" in self.spec.given() else "relative_fecundity"
        return adults_per_egg(ctx, self, key, self.prior(ctx, key))


def realised_share(ctx: Context, method: AdultMethod) -> Array:
    """Of a fecundity that was measured: all of it, unless `fecundity_factor` says otherwise."""
    is_given = "fecundity_factor" in method.spec.given()
    default = Prior(fixed=1.0) if method.stated.listed("fecundity_factor") else None
    return method.prior(ctx, "fecundity_factor", default) if is_given else 1.0


def adults_per_egg(ctx: Context, method: AdultMethod, key: str, eggs: Array) -> dict[str, Array]:
    """`eggs` is per female if `key` is "fecundity", and otherwise per gram of female."""
    female_fraction = method.prior(ctx, "female_fraction")
    has_weight = "mean_weight_g" in method.spec.given()
    weight_g = method.prior(ctx, "mean_weight_g") if has_weight else None
    if key == "fecundity":
        per_egg = {"mature_females": 1 / eggs, "spawners": 1 / (eggs * female_fraction)}
        if weight_g is not None:
            per_egg["spawning_biomass"] = per_egg["spawners"] * weight_g / GRAMS_PER_TONNE
        return per_egg
    grams = 1 / (eggs * female_fraction)
    per_egg = {"spawning_biomass": grams / GRAMS_PER_TONNE}
    if weight_g is not None:
        per_egg |= {
            "spawners": grams / weight_g,
            "mature_females": grams * female_fraction / weight_g,
        }
    return per_egg
