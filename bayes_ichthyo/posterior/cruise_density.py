"""The density in the water that each cruise met, over the whole area."""

import numpy as np
import pandas as pd

from bayes_ichthyo.model.spawning_model import SpawningModel
from bayes_ichthyo.model.totals.expected import Expected, Places
from bayes_ichthyo.posterior.value import Posterior

# A median for a colour needs few draws, and a fine grid gets fewer still.
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_VALUES = 20, 200, 20_000_000


def density_by_cruise(posterior: Posterior, year: str) -> pd.DataFrame:
    """A row for each cruise and cell: the median per m² over all stages, on the cruise's mean day,
    and whether it sampled the cell."""
    model = posterior.model
    assert (
        isinstance(model, SpawningModel) and model.extent.coverage and model.data.basis is not None
    )
    design = model.design
    visits = design.visits.assign(number=design.visit_cruise[0])[design.visits.year == year]
    cruises = visits.groupby("cruise").agg(day=("day", "mean"), number=("number", "first"))
    cells = pd.DataFrame(
        {"cell": range(len(design.cell_stratum)), "stratum_index": design.cell_stratum}
    )
    table = (
        cruises.sort_values("day")
        .reset_index()
        .merge(cells, how="cross")
        .merge(visits[["cruise", "stratum_index"]].reset_index(names="visit"), how="left")
    )
    row = model.data.covariates.grid_row(design.years.index(year), table.cell.to_numpy())
    places = Places(
        design.years.index(year) * len(design.strata) + table.stratum_index.to_numpy(),
        table.day.to_numpy(),
        table.visit.fillna(-1).to_numpy(int),
        design.cells_km[table.cell],
        model.data.basis.at_cells.values[table.cell],
        {term: at[row] for term, at in model.data.covariates.at_cells.items()},
    )
    n_draws = int(np.clip(_MOST_VALUES // len(table), _FEWEST_DRAWS, _MOST_DRAWS))
    draws = posterior.derive(
        lambda _, totals: Expected(totals, places).density().sum(axis=0), n_draws
    )
    reached = model.extent.coverage.sampled[table.number, table.cell] & table.visit.notna()
    return table[["cruise", "cell"]].assign(median=np.median(draws, axis=-1), reached=reached)
