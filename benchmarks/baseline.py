"""The same model written the plain way, a row for each tow and stage, under PyMC's own NUTS."""

import sys

import numpy as np
import pymc as pm
import xarray as xr
from cases import SAMPLER, sole

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.model.core.design import TowSets


def plain_model(analysis: bi.Analysis) -> pm.Model:
    """It keeps our parameterisation, so the ratios count the engineering and not the geometry."""
    tows = np.arange(analysis.survey.sizes["sample"])
    vars(Setup.of(analysis).model.data)["tow_sets"] = TowSets(tows, tows)
    return analysis.build_model()


def sample(model: pm.Model, **changes: int) -> xr.DataTree:
    return pm.sample(
        **SAMPLER | changes,
        cores=2,
        nuts_sampler="pymc",
        random_seed=1,
        var_names=["egg_production"],
        compute_convergence_checks=False,
        quiet=True,
        model=model,
    )


if __name__ == "__main__":
    sample(plain_model(sole(spatial=False))).posterior.to_dataset().to_netcdf(sys.argv[1])
