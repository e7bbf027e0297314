"""Adults from priors on a season's fecundity, the sex ratio and weight (Bates 1987, eq. 6.7)."""

from bayes_ichthyo.model.adults.method import GRAMS_PER_TONNE, AdultMethod
from bayes_ichthyo.model.context import Array, Context


class AnnualFecundity(AdultMethod):
    selected_by = frozenset({"relative_fecundity", "fecundity"})
    description = "priors on a season's fecundity"

    def per_egg(self, ctx: Context) -> dict[str, Array]:
        female_fraction = self.prior(ctx, "female_fraction")
        given = self.spec.given()
        weight_g = self.prior(ctx, "mean_weight_g") if "mean_weight_g" in given else None
        if "fecundity" in given:
            females = 1 / self.prior(ctx, "fecundity")
            per_egg = {"mature_females": females, "spawners": females / female_fraction}
            if weight_g is not None:
                per_egg["spawning_biomass"] = per_egg["spawners"] * weight_g / GRAMS_PER_TONNE
            return per_egg
        grams = 1 / (self.prior(ctx, "relative_fecundity") * female_fraction)
        per_egg = {"spawning_biomass": grams / GRAMS_PER_TONNE}
        if weight_g is not None:
            per_egg |= {
                "spawners": grams / weight_g,
                "mature_females": grams * female_fraction / weight_g,
            }
        return per_egg
