"""Warnings on what a survey of juveniles could not see."""

from collections.abc import Iterator

import numpy as np

from bayes_ichthyo.checks.warning import FitWarning
from bayes_ichthyo.common.display import listed
from bayes_ichthyo.model.juveniles.block import JuvenileBlock
from bayes_ichthyo.posterior import breakdown
from bayes_ichthyo.posterior.value import Posterior

_LARGEST_LASTING_RATIO = 1.3
# With fewer pairs, even a sample correlation of 0.55 has a 90% interval that holds zero.
_FEW_YEARS = 10


def _lasting_disagreement(posterior: Posterior) -> Iterator[FitWarning]:
    """A wrong family for the tows moves every year the same way."""
    if not posterior.is_series or not len(
        years := breakdown.series(posterior).query("classical > 0")
    ):
        return
    ratio = float(np.exp(np.log(years["median"] / years.classical).mean()))
    if max(ratio, 1 / ratio) > _LARGEST_LASTING_RATIO:
        yield FitWarning(
            "index_level_differs",
            f"Over the years the index is {ratio:.2f} times the classical one. Its level rests on "
            "the assumed scatter of tows and streams; comparisons between years do so less.",
            "Check the posterior predictive mean catch, and compare observation = 'delta_gamma'.",
        )


def juvenile_warnings(posterior: Posterior, block: JuvenileBlock) -> Iterator[FitWarning]:
    yield from _lasting_disagreement(posterior)
    tows = block.tows.dropna(subset="catch")
    if not tows.catch.any():
        yield FitWarning(
            "nothing_caught",
            "No tow caught anything, so the data give only an upper limit.",
            "Check the columns of the catch. Report no more than that the stock was not found.",
        )
    sampled = set(zip(tows.region, tows.year, strict=True))
    gaps = [f"{r} in {y}" for y in block.years for r in block.regions if (r, y) not in sampled]
    if gaps:
        yield FitWarning(
            "uneven_coverage",
            f"There were no tows in {listed(gaps)}. Those are predicted from the other regions "
            "and years.",
            "Treat those years' indices as partly predicted.",
        )
    lone = block.streams.groupby("region").filter(lambda own: len(own) == 1)
    if (regions := lone.region[lone.stream_size < lone.region_size]).size:
        yield FitWarning(
            "one_stream",
            f"In region {listed(regions)} one stream stands for all the others, so the spread "
            "between them comes from other regions or from the prior on stream_sd.",
            "Give each tow's stream, sample more streams, or pool regions.",
        )
    if block.recruitment is not None and (n_years := block.recruitment.sizes["row"]) < _FEW_YEARS:
        yield FitWarning(
            "few_years",
            f"The correlation with recruitment rests on {n_years} years: too few to show that the "
            "index fails, or that it works unless the link is very close.",
            "Report the correlation's interval, not its median.",
        )
