"""The juvenile index. The sampler moves the level that the tows saw, which they fix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context, Coordinate, once_per_run
from bayes_ichthyo.model.juveniles.block import JuvenileBlock, draw_log_shares, typical_positive

# A tow's log catch has a variance of about 2.
_INFORMATION_PER_TOW = 0.5
# The rough precision of a level that is seen only through a few noisy levels below it.
_MARGIN_INFORMATION = 5.0


@dataclass(frozen=True)
class JuvenileCoordinates:
    block: JuvenileBlock

    def __call__(self, ctx: Context, name: str) -> Coordinate | None:
        information = self.information
        match name:
            case "catch_per_tow":
                return Coordinate(_MARGIN_INFORMATION, _log_index_seen(ctx, self).mean(axis=0))
            case "log_index":
                by_year = ctx.data("year_information", information.sum(axis=0))
                return Coordinate(by_year, _log_index_seen(ctx, self))
            case "place_log_factor":
                lasting = information / (1 + information / 2 * (len(self.block.years) > 1))
                return Coordinate(ctx.data("place_information", lasting.sum(axis=1)))
            case "place_year_log_factor":
                return Coordinate(ctx.data("place_year_information", information.ravel()))
            case "region_log_factor" | "region_year_log_factor":
                return Coordinate(_MARGIN_INFORMATION)
        return None

    @cached_property
    def information(self) -> np.ndarray:
        """(place, year): roughly how precisely its tows fix its log density."""
        tows, shape = self.block.tows, (len(self.block.places), len(self.block.years))
        caught = np.bincount(tows.place_year[tows.catch > 0], minlength=shape[0] * shape[1])
        return _INFORMATION_PER_TOW * caught.reshape(shape)


@once_per_run
def _log_index_seen(ctx: Context, coordinates: JuvenileCoordinates) -> Array:
    block, information = coordinates.block, coordinates.information
    weight = ctx.data("place_weight", information / np.maximum(information.sum(axis=0), 1e-9))
    at = ctx.index("place_by_year", np.arange(information.size).reshape(information.shape))
    log_share = (weight * draw_log_shares(ctx, block)[at]).sum(axis=0)
    means = block.tows.groupby("year_index").catch.apply(typical_positive)
    return ctx.data("year_log_catch", np.log(means)) - log_share
