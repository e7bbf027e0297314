import numpy as np
import pandas as pd
import pytest

import bayes_ichthyo as bi


@pytest.fixture(scope="session")
def case(root):
    def analysis(name, survey=None):
        folder = root / "tests/cases" / name
        return bi.Analysis.from_toml(folder / "model.toml", survey=survey and folder / survey)

    return analysis


@pytest.fixture(scope="session")
def lattice():
    """Half-degree rectangles of 1,000 km², 9 from south to north and 8 from west to east."""
    index = pd.MultiIndex.from_product([range(9), range(8)], names=["row", "column"])
    cells = index.to_frame(index=False)
    return cells.assign(
        latitude=45.25 + cells.row / 2, longitude=-29.75 + cells.column / 2, area_km2=1000.0
    )


@pytest.fixture(scope="session")
def even_sea(lattice):
    """Made up: a tow in each cell given by cruise day, with 10 eggs spawned per m² a day."""

    def tows(cells_by_day, density=10.0):
        table = pd.concat(
            lattice.query(cells).assign(cruise=number, day=day)
            for number, (day, cells) in enumerate(cells_by_day.items(), 1)
        )
        noise = np.random.default_rng(1).gamma(100, 0.01, len(table))
        return table[["latitude", "longitude", "cruise", "day"]].assign(density=density * noise)

    return tows
