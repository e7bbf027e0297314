"""Beside a juvenile index: the stratified two-stage means, and what the survey could not see."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.checks.twin import Twin
from bayes_ichthyo.checks.warning import FitWarning, listed
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.model.juvenile_tables import LEAST_RECRUITMENT_YEARS
from bayes_ichthyo.model.juveniles import UNIT, JuvenileBlock

if TYPE_CHECKING:
    from bayes_ichthyo.fit import Fit

_LARGEST_LASTING_RATIO = 1.3
# With fewer pairs, even a sample correlation of 0.55 has a 90% interval that holds zero.
_FEW_YEARS = 10


def juvenile_twin(block: JuvenileBlock) -> Twin:
    by_year: dict[str, dict[str, Estimate]] = {year: {} for year in block.years}
    for year, tows in block.tows.dropna(subset="catch").groupby("year"):
        # A region without tows is missing, not empty, so that year has no classical index.
        if tows.region.nunique() == len(block.regions):
            design = tows[["region", "stream", "region_size", "stream_size"]].to_dict("series")
            found = {
                "juvenile_index": classical.juvenile_index(tows.catch, **design),
                "juvenile_index_geometric": classical.juvenile_index(
                    tows.catch, **design, mean="geometric"
                ),
            }
            by_year[year] = {name: replace(each, unit=UNIT) for name, each in found.items()}
    return Twin(by_year[block.years[-1]] | _correlations(block, by_year), by_year)


def _correlations(
    block: JuvenileBlock, by_year: dict[str, dict[str, Estimate]]
) -> dict[str, Estimate]:
    if block.recruitment is None:
        return {}
    pairs = [
        (by_year[row.year]["juvenile_index"].estimate, row.recruits)
        for row in block.recruitment.to_dataframe().itertuples()
        if by_year[row.year]
    ]
    if len(pairs) < LEAST_RECRUITMENT_YEARS or not np.ptp(pairs, axis=0).all():
        return {}
    index, recruits = np.transpose(pairs)
    found = {"recruitment_correlation_unlogged": classical.recruitment_correlation(index, recruits)}
    if not index.all():
        return found
    of_logs = classical.recruitment_correlation(np.log(index), np.log(recruits))
    return {"recruitment_correlation": replace(of_logs, method="Pearson's r of the logs")} | found


def _lasting_disagreement(fit: "Fit") -> Iterator[FitWarning]:
    """A wrong family for the tows moves every year the same way."""
    if not fit._is_series or not len(years := fit.series().query("classical > 0")):
        return
    ratio = float(np.exp(np.log(years["median"] / years.classical).mean()))
    if max(ratio, 1 / ratio) > _LARGEST_LASTING_RATIO:
        yield FitWarning(
            "index_level_differs",
            f"Over the years the index is {ratio:.2f} times the classical one. Its level rests on "
            "the assumed scatter of tows and streams; comparisons between years do so less.",
            "Check the posterior predictive mean catch, and compare observation = 'delta_gamma'.",
        )


def juvenile_warnings(fit: "Fit", block: JuvenileBlock) -> Iterator[FitWarning]:
    yield from _lasting_disagreement(fit)
    tows = block.tows.dropna(subset="catch")
    if not tows.catch.any():
        yield FitWarning(
            "nothing_caught",
            "No tow caught anything, so the estimates are only the priors, trimmed from above.",
            "Check the columns of the catch. Report no more than that the stock was not found.",
        )
    sampled = set(zip(tows.region, tows.year, strict=True))
    gaps = [f"{r} in {y}" for y in block.years for r in block.regions if (r, y) not in sampled]
    if gaps:
        yield FitWarning(
            "uneven_coverage",
            f"There were no tows in {listed(gaps)}. The other regions and years fill the gap.",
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
