"""An index of juveniles: the mean catch per tow over all their habitat (Ahrenholz et al. 1989).

The habitat is cut into *places*: each sampled stream, and the rest of each region. A year's index
is shared among them by lognormal factors, scaled so that their mean by size is exactly one.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import helmert

from bayes_ichthyo.errors import InputError
from bayes_ichthyo.model.core.context import Array, Context, Observation, once_per_run
from bayes_ichthyo.model.core.design import TowSets
from bayes_ichthyo.model.core.likelihoods import Normal
from bayes_ichthyo.model.core.options import ModelOptions
from bayes_ichthyo.model.observation import CATCH
from bayes_ichthyo.model.observation.delta import observe_delta_tows
from bayes_ichthyo.model.observation.summaries import observe_summaries, pool_tows

UNIT = "fish per tow"
# Without stated sizes a stream holds this many tows, and a region at least this many streams.
_COUNTLESS = 1e6


class JuvenileBlock:
    def __init__(
        self,
        survey: xr.Dataset,
        options: ModelOptions,
        habitat: xr.Dataset | None,
        recruitment: xr.Dataset | None,
    ) -> None:
        _check_options(options)
        if options.observation == "auto":
            options = options.model_copy(update={"observation": "delta_lognormal"})
        self.survey, self.options = survey, options
        self.habitat, self.recruitment = habitat, recruitment
        tows = survey[["year", "region", "stream"]].to_dataframe().reset_index(drop=True)
        tows["catch"] = survey.density_per_m2.values[:, 0]
        self.years = sorted(set(tows.year), key=lambda year: (len(year), year))
        self.streams = _sized_streams(tows, habitat)
        self.regions = self.streams.region.unique().tolist()
        self.tows = tows.merge(self.streams.reset_index(names="place"), how="left")
        self.tows["year_index"] = pd.Index(self.years).get_indexer(tows.year)
        self.tows["place_year"] = self.tows.place * len(self.years) + self.tows.year_index
        self.places = _places(self.streams)

    def run(self, ctx: Context) -> tuple[Array, Array]:
        """The log index by year, and log catch per tow by (place, year), flattened."""
        ctx.dimension("stage", self.survey.stage.values)
        ctx.dimension("sample", self.survey.label.values)
        log_share, log_index = draw_log_shares(ctx, self), self._log_index(ctx)
        year = np.arange(len(self.places) * len(self.years)) % len(self.years)
        log_catch = log_share + log_index[ctx.index("place_year_year", year)]
        self._observe_tows(ctx, log_catch)
        return log_index, log_catch

    def _observe_tows(self, ctx: Context, log_catch: Array) -> None:
        catch, at = self.tows.catch.to_numpy()[None, :], self.tows.place_year.to_numpy()
        family = self.options.observation
        reference = self.options.reference_density_per_m2 or typical_positive(self.tows.catch)

        def expected() -> Array:
            return log_catch[ctx.index("column_place_year", at)][None, :]

        if family == "delta_lognormal" and ctx.for_sampler:
            tow_sets = TowSets.where_equal([at])
            at = at[tow_sets.first_sample]
            observe_summaries(ctx, CATCH, pool_tows(catch, tow_sets), expected, reference, None)
        else:
            observe_delta_tows(ctx, CATCH, catch, family, expected, reference)

    def _log_index(self, ctx: Context) -> Array:
        dim, typical = ctx.dimension("year", self.years), ctx.xp.log(ctx.prior("catch_per_tow"))
        if len(self.years) == 1:
            return typical + ctx.data("year_zeros", [0.0])
        sd = ctx.prior("year_density_sd")
        log_index = ctx.effect("log_index", dim, sd, typical)
        if self.recruitment is not None:
            if ctx.used_priors["year_density_sd"].stated.fixed == 0:
                raise InputError("year_density_sd cannot be fixed at zero with a recruitment table")
            self._observe_recruitment(ctx, self.recruitment, (log_index - typical) / sd)
        return log_index

    def log_factor(self, ctx: Context, place: np.ndarray, year: np.ndarray) -> Array:
        """A region's factor times a stream's, each with a lasting part and a part for the year."""
        xp, places, n_years = ctx.xp, self.places, len(self.years)
        is_series = n_years > 1
        lasting = ctx.prior("stream_sd") ** 2
        passing = ctx.prior("stream_year_sd") ** 2 if is_series else 0.0
        # The rest of a region is a mean over many streams: a lognormal of matching variance.
        total = lasting + passing + 1e-12
        kept = xp.log1p((xp.exp(total) - 1) / ctx.data("place_streams", places.n_streams)) / total
        at_place = ctx.index("place_year_place", place)
        dim = ctx.dimension("place", places.label)
        log_factor = ctx.effect("place_log_factor", dim, xp.sqrt(kept * (lasting + 1e-12)))
        log_factor = (log_factor - kept * total / 2)[at_place]
        if is_series:
            log_factor = log_factor + ctx.effect(
                "place_year_log_factor",
                ctx.dimension("place_year", self._by_year(places.label.tolist())),
                xp.sqrt(kept * (passing + 1e-12))[at_place],
            )
        if len(self.regions) == 1:
            return log_factor
        region = pd.Index(self.regions).get_indexer(places.region)[place]
        parts = [("region", self.regions, region)]
        parts += [("region_year", self._by_year(self.regions), region * n_years + year)] * is_series
        for name, labels, member in parts:
            dim, sd = ctx.dimension(name, labels), ctx.prior(f"{name}_sd")
            effect = ctx.effect(f"{name}_log_factor", dim, sd)
            log_factor = log_factor + effect[ctx.index(f"place_year_{name}", member)]
        return log_factor

    def _by_year(self, labels: list[str]) -> list[str]:
        return [f"{label}, {year}" for label in labels for year in self.years]

    def _observe_recruitment(self, ctx: Context, table: xr.Dataset, standard_index: Array) -> None:
        """Log index and log recruits are bivariate normal over years. Only contrasts between
        years are observed, so the recruits' unit and mean never enter."""
        correlation = 2 * ctx.xp.sigmoid(2 * ctx.prior("recruitment_fisher_z")) - 1
        ctx.report("recruitment_correlation", correlation, "correlation")
        sd = ctx.prior("recruitment_sd")
        rows = table.to_dataframe().sort_values("year")
        contrasts = helmert(len(rows))
        of_year = rows.year.to_numpy(str)[:, None] == np.array(self.years)
        mean = (
            sd * correlation * (ctx.matrix("year_contrasts", contrasts @ of_year) @ standard_index)
        )
        parameters = mean, sd * ctx.xp.sqrt(1 - correlation**2)
        dim = ctx.dimension("recruitment_contrast", rows.year[1:])
        values = contrasts @ np.log(rows.recruits.to_numpy())
        ctx.observe(Observation("recruitment", values, (dim,), Normal(), lambda: parameters))


@once_per_run
def draw_log_shares(ctx: Context, block: JuvenileBlock) -> Array:
    """Each place's density over its year's index, by (place, year), flattened."""
    xp, n_years = ctx.xp, len(block.years)
    place, year = np.divmod(np.arange(len(block.places) * n_years), n_years)
    log_factor = block.log_factor(ctx, place, year)
    shares = (block.places.area / block.places.area.sum()).to_numpy()
    at = ctx.index("place_by_year", np.arange(len(place)).reshape(-1, n_years))
    weighted = ctx.data("place_share", shares)[:, None] * xp.exp(log_factor)[at]
    return log_factor - xp.log(weighted.sum(axis=0))[ctx.index("place_year_year", year)]


def _check_options(options: ModelOptions) -> None:
    allowed = {"observation", "reference_density_per_m2"}
    stated = options.model_dump(exclude_defaults=True, exclude=allowed)
    unused = [f"model.{key}" for key, value in stated.items() if value is not False]
    unused += ["observation = 'negative_binomial'"] * (options.observation == "negative_binomial")
    if unused:
        raise InputError(f'{key} is not used with quantity = "juveniles"' for key in unused)


def _sized_streams(tows: pd.DataFrame, habitat: xr.Dataset | None) -> pd.DataFrame:
    streams = tows[["region", "stream"]].drop_duplicates().sort_values(["region", "stream"])
    if habitat is None:
        streams = streams.assign(region_size=1.0)
    else:
        streams = streams.merge(habitat.to_dataframe(), how="left")
    if "stream_size" not in streams:
        streams["region_size"] *= _COUNTLESS**2 / streams.region_size.min()
        streams["stream_size"] = _COUNTLESS
    return streams.reset_index(drop=True)


def _places(streams: pd.DataFrame) -> pd.DataFrame:
    """The sampled streams, then the rest of each region. `n_streams` is how many streams of equal
    size would vary as much as a place does, if its streams have the sizes of the sampled ones."""
    sampled = pd.DataFrame(
        {
            "label": streams.region + ", " + streams.stream,
            "region": streams.region,
            "area": streams.stream_size,
            "n_streams": 1.0,
        }
    )
    rests = []
    for region, own in streams.groupby("region"):
        sizes = own.stream_size
        if (area := own.region_size.iloc[0] - sizes.sum()) > 1e-9 * sizes.sum():
            n_streams = max(area * sizes.sum() / (sizes**2).sum(), 1.0)
            rests.append((f"{region}, unsampled streams", region, area, n_streams))
    return pd.DataFrame(
        [*sampled.itertuples(index=False, name=None), *rests], columns=sampled.columns
    )


def typical_positive(catch: pd.Series) -> float:
    return float(np.exp(np.log(catch[catch > 0]).mean())) if (catch > 0).any() else 1.0
