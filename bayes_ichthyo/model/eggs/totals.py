"""From production under the curve to the eggs that were spawned, over the season and the area."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.eggs.course import Course
from bayes_ichthyo.model.eggs.reach import CruiseCoverage
from bayes_ichthyo.model.eggs.season import Curve
from bayes_ichthyo.model.eggs.space import Sheets, cells_km
from bayes_ichthyo.model.eggs.spawning import Spawning

_LEAST_SHARE = 1e-300


@dataclass(frozen=True)
class Totals:
    """A *patch* is a cell in a spell or, without a field, a spell's whole stratum."""

    ctx: Context
    state: Spawning
    course: Course

    @property
    def reach(self) -> CruiseCoverage | None:
        """None where missed ground needs no ceiling: there is none, or no moving field fills it."""
        field, reach = self.state.field, self.state.reach
        return (
            None
            if field is None or field.is_fixed or reach is None or reach.covered.all()
            else reach
        )

    @cached_property
    def under_curve(self) -> Array:
        """By group."""
        ctx, design, field = self.ctx, self.state.design, self.state.field
        area_m2 = ctx.data("stratum_area_m2", design.area_m2)
        if field is not None and field.is_fixed:
            area_m2 = area_m2.sum(axis=0) * field.stratum_shares()
        stratum = ctx.index("group_stratum", design.group_stratum)
        return ctx.xp.exp(self.state.log_production_per_m2) * area_m2[stratum]

    @cached_property
    def by_group(self) -> Array:
        return self.under_curve * self._sum_spells(self.spell_share)

    @cached_property
    def spell_share(self) -> Array:
        """What each spell spawned, relative to its group's production under the curve."""
        if self.delay_days is None:
            on_curve, factor = self.course.by_spell
            return on_curve * factor * self.kept
        return self._sum_patches(self.patch_share)

    @cached_property
    def patch_share(self) -> Array:
        """As `spell_share`, for each cell of each spell. It needs a field."""
        ctx, spells, spell = self.ctx, self.course.calendar.spells, self.sheets.sheet
        on_curve, factor = (
            values[ctx.index("patch_sheet", spell)] for values in self.course.by_spell
        )
        if self.delay_days is not None:
            on_curve = self.patch_curve.share_between(
                *(
                    ctx.data(f"patch_{edge}", spells[edge].to_numpy()[spell])
                    for edge in ("first_day", "last_day")
                )
            )
        return self.cell_share * on_curve * factor

    @cached_property
    def sheets(self) -> Sheets:
        assert self.state.field is not None
        spells = self.course.calendar.spells
        pattern = self.state.field.visit_pattern[spells.visit]
        return Sheets.of(self.state.design, pattern, spells.stratum.to_numpy())

    @cached_property
    def cell_share(self) -> Array:
        """Each patch's share of its spell's pattern, less what is over the ceiling."""
        if self.reach is None:
            return self._pattern_share
        cut = (1 - self.kept_off_ground)[self.ctx.index("patch_sheet", self.sheets.sheet)]
        return self._pattern_share * (1 - self.ctx.data("patch_is_missed", self._is_missed) * cut)

    @cached_property
    def kept(self) -> Array:
        """By spell, the share of its pattern that is under the ceiling."""
        if self.reach is None:
            return self.ctx.data("spell_ones", np.ones(len(self.course.calendar.spells)))
        return 1 - self._missed_share * (1 - self.kept_off_ground)

    @cached_property
    def kept_off_ground(self) -> Array:
        """By spell, the share that counts of what the field predicts on ground that was missed.

        There the field is held by nothing, and its exponential can invent any number of eggs. So
        that ground as a whole holds no more than the largest of three totals: with each cell like
        the cruise's nearest tow, as the last cruise there found it, and as the next one did.
        """
        assert self.reach is not None
        ctx, xp, sheets, design = self.ctx, self.ctx.xp, self.sheets, self.state.design
        spells, km2 = self.course.calendar.spells, design.survey.cell_area_km2.values[sheets.cell]
        cruise = design.visit_cruise[0][spells.visit.to_numpy()[sheets.sheet]]
        is_visit = sheets.sheet < len(design.visits)
        patch = np.zeros(self.reach.covered.shape, int)
        patch[cruise[is_visit], sheets.cell[is_visit]] = np.flatnonzero(is_visit)
        missed = np.flatnonzero(self._is_missed)
        cruise, cell = cruise[missed], sheets.cell[missed]
        own = patch[cruise, self.reach.nearest_towed_cell[cruise, cell]]
        stand_ins = {"predicted": missed, "own": own}
        for side, witness in self.reach.witnesses.items():
            other = witness[cruise, cell]
            stand_ins[side] = np.where(other < 0, own, patch[other, cell])
        eggs = self._spawned_at_visit * self._pattern_share
        predicted, *ceilings = (
            self._sum_missed(
                ctx.data(f"missed_{name}_size", km2[missed] / km2[stand_in])
                * eggs[ctx.index(f"missed_{name}", stand_in)]
            )
            for name, stand_in in stand_ins.items()
        )
        allowed = reduce(xp.maximum, ceilings)
        return (xp.minimum(allowed, predicted) + _LEAST_SHARE) / (predicted + _LEAST_SHARE)

    @property
    def _spawned_at_visit(self) -> Array:
        """By patch, what its whole sheet would spawn on the day of its visit."""
        ctx, spells = self.ctx, self.course.calendar.spells
        sheet, group = (
            ctx.index("patch_sheet", self.sheets.sheet),
            ctx.index("spell_group", spells.group),
        )
        day = ctx.data("spell_visit_day", self.course.calendar.visit_day[spells.visit])
        deviation = self.state.visit_log_deviation[ctx.index("spell_visit", spells.visit)]
        if self.delay_days is None:
            log_rate = self.state.season.at(group).log_rate(day)
            return (self.under_curve[group] * ctx.xp.exp(log_rate + deviation))[sheet]
        log_rate = self.patch_curve.log_rate(day[sheet]) + deviation[sheet]
        return self.under_curve[group][sheet] * ctx.xp.exp(log_rate)

    @cached_property
    def _missed_share(self) -> Array:
        missed = self.ctx.index("missed_predicted", np.flatnonzero(self._is_missed))
        return self._sum_missed(self._pattern_share[missed])

    def _sum_missed(self, by_missed_patch: Array) -> Array:
        spell = self.ctx.index("missed_sheet", self.sheets.sheet[self._is_missed])
        return self.ctx.xp.sum_by(by_missed_patch[None, :], spell, self.sheets.size)[0]

    @cached_property
    def _is_missed(self) -> np.ndarray:
        """By patch. A stratum with no visit in a year is left to the other years."""
        assert self.reach is not None
        design, sheets = self.state.design, self.sheets
        cruise = design.visit_cruise[0][self.course.calendar.spells.visit][sheets.sheet]
        return ~self.reach.covered[cruise, sheets.cell] & (sheets.sheet < len(design.visits))

    @cached_property
    def _pattern_share(self) -> Array:
        assert self.state.field is not None
        return self.state.field.shares("patch", self.sheets)

    @cached_property
    def patch_curve(self) -> Curve:
        group = self.course.calendar.spells.group.to_numpy()[self.sheets.sheet]
        return self.state.season.at(self.ctx.index("patch_group", group), self.delay_days)

    def mean_delay_days(self) -> Array | None:
        """By group, how much a drifting peak delays its spawning."""
        if self.delay_days is None:
            return None
        delayed = self._sum_spells(self._sum_patches(self.patch_share * self.delay_days))
        return delayed / (self._sum_spells(self.spell_share) + _LEAST_SHARE)

    @cached_property
    def delay_days(self) -> Array | None:
        if (field := self.state.field) is None or field.drift_days_per_100km is None:
            return None
        return field.delay_days("patch", cells_km(self.state.design)[self.sheets.cell])

    def _sum_patches(self, by_patch: Array) -> Array:
        spell = self.ctx.index("patch_sheet", self.sheets.sheet)
        return self.ctx.xp.sum_by(by_patch[None, :], spell, self.sheets.size)[0]

    def _sum_spells(self, by_spell: Array) -> Array:
        group = self.ctx.index("spell_group", np.asarray(self.course.calendar.spells.group))
        return self.ctx.xp.sum_by(by_spell[None, :], group, len(self.state.design.group_year))[0]
