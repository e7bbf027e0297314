"""How much was spawned: production per m² by year and stratum, and each cruise's departure.

Production trades off against timing, mortality and the departures along a curved ridge. The
sampler is given coordinates that follow what the tows saw instead, which straightens it. See
`Context.effect`: none of the weights, anchors or informations here changes the posterior.
"""

import numpy as np
from scipy.linalg import helmert

from bayes_ichthyo.model.core.context import Array, Context
from bayes_ichthyo.model.core.design import Design
from bayes_ichthyo.model.core.priors import Prior

# A visit's log mean has a variance of roughly this over its number of positive tows.
_LOG_VARIANCE_PER_POSITIVE_TOW = 2.0
# Roughly the precision that one stratum gives to what it shares with the others.
_INFORMATION_PER_STRATUM = 8.0
# Fixed: the few cruises in the tails cannot show it, and left free it makes a funnel.
_TAIL_SD = Prior(fixed=0.3)
# Years that stand alone may differ 150-fold, so no year is drawn towards the others.
_SEPARATE_YEAR_SD = 5.0
_LEAST_INFORMATION = 1e-3
# The root has no slope at zero.
_LEAST_VARIANCE = 1e-30


class Levels:
    """There is a level for each group or, where a fixed field divides the area, for each year.

    `log_visit_share` is about the density that each visit would see if production were one.
    """

    def __init__(
        self, ctx: Context, design: Design, by_stratum: bool, log_visit_share: Array
    ) -> None:
        self.ctx, self.design, visits = ctx, design, design.visits
        self.by_stratum = by_stratum and len(design.strata) > 1
        self.of_group = np.arange(len(design.group_year)) if self.by_stratum else design.group_year
        self.of_visit = self.of_group[visits.group]
        self.information = visits.n_positive.to_numpy() / _LOG_VARIANCE_PER_POSITIVE_TOW
        self.level_information = np.bincount(
            self.of_visit, self.information, self.of_group.max() + 1
        )
        self.share = self.information / np.maximum(self.level_information[self.of_visit], 1e-9)
        seen = ctx.data("visit_log_density", np.log(visits.density.where(visits.density > 0, 1.0)))
        self.implied = seen - log_visit_share

    def _by_level(self, by_visit: Array) -> Array:
        ctx, n_levels = self.ctx, len(self.level_information)
        weighted = ctx.data("visit_level_share", self.share) * by_visit
        return ctx.xp.sum_by(weighted[None, :], ctx.index("visit_level", self.of_visit), n_levels)[
            0
        ]

    def cruise_deviations(self, sd: Array, log_fall: Array | None) -> Array:
        """The log of a factor for each visit: real seasons do not follow a curve.

        This is Pennington and Berrien's variance due to time. Half of it is common to the strata
        of a cruise, or cutting a survey into many strata would average it away.

        Given how far the log curve has fallen at each visit, departures widen in the tails. Else
        a few stray eggs, which add nothing to the total, would set the width of the season.
        """
        ctx, visits = self.ctx, self.design.visits
        cruise, cruises = self.design.visit_cruise
        # A visit that sets its level alone says nothing of its own departure.
        information = self.information * (1 - self.share)
        residual = (
            self.implied - self._by_level(self.implied)[ctx.index("visit_level", self.of_visit)]
        )
        own_sd, common = sd, 0.0
        if len(cruises) < len(visits):
            own_sd = sd * float(np.sqrt(0.5))
            pooled = ctx.data(
                "cruise_information",
                np.bincount(cruise, np.minimum(information, _INFORMATION_PER_STRATUM)),
            )
            common = ctx.effect(
                "cruise_deviation", ctx.dimension("cruise", cruises), own_sd, 0.0, pooled
            )
            common = common[ctx.index("visit_cruise", cruise)]
        if log_fall is not None:
            # Whoever fixes cruise_sd at zero means a season that follows its curve exactly.
            follows_curve = ctx.used_priors["cruise_sd"].stated.fixed == 0
            tail_sd = ctx.prior("tail_sd", Prior(fixed=0.0) if follows_curve else _TAIL_SD)
            own_sd = ctx.xp.sqrt(own_sd**2 + (tail_sd * log_fall) ** 2 + _LEAST_VARIANCE)
        own = ctx.effect(
            "visit_deviation",
            "visit",
            own_sd,
            0.0,
            ctx.data("visit_information", information),
            residual - common,
        )
        return own + common - sd**2 / 2

    def log_production_per_m2(self, log_deviation: Array, pools_years: bool) -> Array:
        """A value for each group."""
        ctx, design = self.ctx, self.design
        anchor = self._by_level(self.implied - log_deviation)
        information = ctx.data("level_information", self.level_information)
        if len(self.level_information) == 1:
            typical = ctx.prior("production_per_m2", information=information[0], anchor=anchor[0])
            return ctx.xp.log(typical) + ctx.data("group_zeros", np.zeros(len(self.of_group)))
        mean = ctx.xp.log(ctx.prior("production_per_m2"))
        if self.by_stratum and len(design.years) > 1:
            mean = self._margins(mean, anchor, pools_years)
            sd, dim = ctx.prior("stratum_year_sd"), ctx.dimension("group", design.group_labels)
        else:
            dim = "stratum" if self.by_stratum else "year"
            sd = self._sd(dim, pools_years)
        level = ctx.effect("log_production_per_m2", dim, sd, mean, information, anchor)
        return level[ctx.index("group_level", self.of_group)]

    def _sd(self, dim: str, pools_years: bool) -> Array:
        if dim == "year" and not pools_years:
            return self.ctx.data("separate_year_sd", _SEPARATE_YEAR_SD)
        return self.ctx.prior(f"{dim}_density_sd")

    def _margins(self, typical: Array, anchor: Array, pools_years: bool) -> Array:
        """By group, the sum of its year's and its stratum's effects."""
        ctx, design = self.ctx, self.design
        weight = np.minimum(self.level_information, _INFORMATION_PER_STRATUM)

        def margin(dim: str, mean: Array, left: Array) -> Array:
            member = getattr(design, f"group_{dim}")
            weights = (np.arange(member.max() + 1)[:, None] == member) * weight
            information = weights.sum(axis=1)
            average = ctx.matrix(f"{dim}_weights", weights / np.maximum(information, 1e-9)[:, None])
            effect = ctx.effect(
                f"{dim}_log_density",
                dim,
                self._sd(dim, pools_years),
                mean,
                ctx.data(f"{dim}_density_information", information),
                average @ left,
            )
            return effect[ctx.index(f"group_{dim}", member)]

        if pools_years:
            by_stratum = margin("stratum", typical, anchor)
            return by_stratum + margin("year", 0.0, anchor - by_stratum)
        by_stratum = self._stratum_contrasts(anchor, weight)
        return by_stratum + margin("year", typical, anchor - by_stratum)

    def _stratum_contrasts(self, anchor: Array, weight: np.ndarray) -> Array:
        """By group. They sum to zero, since separate years leave nothing to fix their mean."""
        ctx, design = self.ctx, self.design
        contrasts = helmert(len(design.strata)).T[design.group_stratum]
        by_year = (design.group_year[:, None] == design.group_year) * weight
        centring = np.eye(len(weight)) - by_year / np.maximum(by_year.sum(axis=1), 1e-9)[:, None]
        scores = (centring @ contrasts).T * weight
        precision = scores @ contrasts + _LEAST_INFORMATION * np.eye(len(scores))
        effect = ctx.effect(
            "stratum_contrast",
            ctx.dimension("contrast", design.strata[1:]),
            ctx.prior("stratum_density_sd"),
            0.0,
            ctx.data("stratum_contrast_information", 1 / np.diag(np.linalg.inv(precision))),
            ctx.matrix("stratum_contrast_weights", np.linalg.solve(precision, scores)) @ anchor,
        )
        return ctx.matrix("stratum_contrasts", contrasts) @ effect


def class_deviations(ctx: Context, design: Design, visit: np.ndarray) -> Array:
    """(length class, `visit`): the log of a mean-one factor for each class of each visit.

    A cruise's larvae hatched over weeks, so each class has its own departure from the season.
    Without these, every bump in the lengths would be read as exact news of timing and growth.
    """
    sd, n_visits = ctx.prior("length_class_sd"), len(design.visits)
    labels = [f"{label}, {stage}" for stage in design.stages for label in design.visits.label]
    n_positive = np.concatenate([np.bincount(design.sample_visit, n) for n in design.n_positive])
    information = ctx.data("class_information", n_positive / _LOG_VARIANCE_PER_POSITIVE_TOW)
    deviation = ctx.effect(
        "class_deviation", ctx.dimension("visit_class", labels), sd, 0.0, information
    )
    position = n_visits * np.arange(len(design.stages))[:, None] + visit
    return deviation[ctx.index("occasion_class", position)] - sd**2 / 2
