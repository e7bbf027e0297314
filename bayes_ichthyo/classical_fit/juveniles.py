"""Beside a juvenile index: the stratified two-stage means."""

from dataclasses import replace

import numpy as np

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate
from bayes_ichthyo.classical_fit.value import ClassicalFit
from bayes_ichthyo.model.juveniles.block import UNIT, JuvenileBlock
from bayes_ichthyo.model.juveniles.tables import LEAST_RECRUITMENT_YEARS


def fit_juveniles(block: JuvenileBlock) -> ClassicalFit:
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
    return ClassicalFit(by_year[block.years[-1]] | _correlations(block, by_year), by_year)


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
