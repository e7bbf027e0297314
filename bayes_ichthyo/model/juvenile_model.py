"""The juvenile index as a whole model: its results, and what it assumes."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bayes_ichthyo.common.display import counted
from bayes_ichthyo.model.coordinates.juveniles import JuvenileCoordinates
from bayes_ichthyo.model.core.context import Block, Context
from bayes_ichthyo.model.core.model import Model
from bayes_ichthyo.model.core.priors import Prior
from bayes_ichthyo.model.juveniles.block import UNIT, JuvenileBlock


class JuvenileModel(Model):
    def __init__(self, block: JuvenileBlock, priors: Mapping[str, Prior]) -> None:
        super().__init__(block.survey, block.options, priors)
        self.block = block

    @cached_property
    def blocks(self) -> list[Block]:
        return [Block(self.block.run, JuvenileCoordinates(self.block))]

    def run(self, ctx: Context) -> None:
        block, n_years = self.block, len(self.block.years)
        log_index, log_catch = self.blocks[0].run(ctx)
        ctx.report("juvenile_index", ctx.xp.exp(log_index)[-1], UNIT)
        if n_years > 1:
            ctx.report("juvenile_index_by_year", ctx.xp.exp(log_index), UNIT, "year")
        if len(block.regions) > 1:
            places = block.places
            areas = np.array([places.area * (places.region == name) for name in block.regions])
            shares = ctx.matrix("region_place_shares", areas / areas.sum(axis=1, keepdims=True))
            latest = ctx.index("place_latest_year", (np.arange(len(places)) + 1) * n_years - 1)
            by_region = shares @ ctx.xp.exp(log_catch[latest])
            ctx.report("juvenile_index_by_region", by_region, UNIT, "region")

    def describe(self) -> str:
        block = self.block
        sizes = [
            counted(len(block.tows), "tow"),
            counted(len(block.streams), "stream"),
            counted(len(block.regions), "region"),
            counted(len(block.years), "year"),
        ]
        family = block.options.observation.replace("delta_", "Δ-").replace("_", "-")
        text = (
            f"The data are {', '.join(sizes)}. The index is the mean catch per tow over the whole "
            "habitat. Years, regions and streams differ by lognormal factors, partly pooled, and "
            f"catches are {family}, with the stream's density as their mean."
        )
        if block.recruitment is None:
            return text
        years = counted(block.recruitment.sizes["row"], "year")
        return (
            f"{text} The logs of the index and of recruitment are bivariate normal, over {years}."
        )

    def notes(self) -> list[str]:
        block = self.block
        notes = [
            "The sampled streams are taken as a random sample of their region, and catchability "
            "as the same in all places and years. The index is relative, not a number of fish."
        ]
        if block.habitat is None and len(block.regions) > 1:
            notes.append("There is no habitat table, so every region has the same weight.")
        if block.habitat is None or "stream_size" not in block.habitat:
            notes.append("Streams are taken as equal in size, and as a tiny part of their region.")
        if block.recruitment is not None:
            notes.append(
                "Recruitment is taken as known: its errors pull the correlation towards zero. It "
                "is fitted with the tows and so informs the index a little; for an index from the "
                "tows alone, fit without it."
            )
        return notes
