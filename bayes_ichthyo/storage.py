"""Saved fits: one netCDF file with the draws, the data and the settings, and no pickle.

Format 2. Root attributes: `bayes_ichthyo_format`, `settings` (JSON), `model_file` (its text), and
`priors` and `options` (JSON: every prior that was used and what each option of `[model]` came to,
so that a change of defaults can be migrated). Format 1 has other defaults, and no `options`.
Groups: those of `Fit.tree`, which ArviZ reads, and `inputs/<table>`. Latent quantities are kept in
natural units and never in the sampler's coordinates, so the latter are free to change.
"""

import json
from pathlib import Path

import xarray as xr

from bayes_ichthyo.analysis import Analysis
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.fit import Fit
from bayes_ichthyo.inference.groups import data_tree
from bayes_ichthyo.output import write_atomically
from bayes_ichthyo.spec import AnalysisSpec

FORMAT_VERSION = 2
_FORMAT_KEY = "bayes_ichthyo_format"
# Beyond this many values the log-likelihood is left out; `Fit.tree` computes it again.
_MOST_LOG_LIKELIHOODS = 20_000_000
# What a model of eggs or larvae meant in format 1, wherever its settings were silent.
_FORMAT_1_OPTIONS = {
    "observation": "delta_lognormal",
    "field": "fixed",
    "departures": "noise",
    "own_timing": "everywhere",
    "classical_means": "delta",
}


def save(fit: Fit, path: str | Path) -> Path:
    analysis = fit.analysis
    n_values = analysis._tables["survey"].sizes["sample"] * fit._sample_stats.lp.size
    tree = data_tree(fit, with_log_likelihood=n_values <= _MOST_LOG_LIKELIHOODS)
    for name, table in analysis._tables.items():
        tree[f"inputs/{name}"] = table.drop_encoding()
    tree.attrs = {
        _FORMAT_KEY: FORMAT_VERSION,
        "settings": json.dumps(_without_folders(analysis.settings)),
        "model_file": analysis._text,
        "options": analysis._model.options.model_dump_json(),
        "priors": json.dumps(
            {
                name: used.stated.model_dump(exclude_none=True)
                for name, used in analysis._used_priors.items()
            }
        ),
    }
    # With checksums, a flipped bit is an error on loading and not a wrong number.
    encoding = {
        node.path: {
            name: {"fletcher32": True}
            | ({"dtype": "float32"} if node.name == "log_likelihood" else {})
            for name, values in node.data_vars.items()
            if values.dtype.kind in "fi" and values.ndim
        }
        for node in tree.leaves
    }
    return write_atomically(path, tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def load(path: str | Path) -> Fit:
    """Open a saved fit. It summarises, plots, reports and refits without the original files."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with xr.open_datatree(
            path, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as tree:
            _check_format(path, version := tree.attrs.get(_FORMAT_KEY))
            tables = {
                name: node.to_dataset().load() for name, node in tree["inputs"].children.items()
            }
            posterior, sample_stats = (
                tree[name].to_dataset().load() for name in ("posterior", "sample_stats")
            )
            settings, text = json.loads(tree.attrs["settings"]), str(tree.attrs["model_file"])
    except InputError:
        raise
    except Exception as error:
        # HDF5 reports damage through many types of exception.
        raise InputError(
            f"{path}: is damaged, or is not a saved fit ({error}); restore a copy, or fit again"
        ) from None
    if version == 1 and tables["survey"].attrs["quantity"] != "juveniles":
        settings["model"] = _FORMAT_1_OPTIONS | settings.get("model", {})
    analysis = Analysis(AnalysisSpec.parse(settings, str(path)), None, tables, text)
    if absent := sorted(set(analysis._model.outline.values) - set(posterior.data_vars)):
        raise InputError(f"{path}: is damaged: its posterior lacks {', '.join(absent)}; fit again")
    return Fit(analysis, posterior.drop_encoding(), sample_stats.drop_encoding())


def _check_format(path: Path, version: int | None) -> None:
    if version is None:
        raise InputError(f"{path}: is a netCDF file, but not a fit saved by bayes_ichthyo")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: was saved in format {version}, and this release of bayes_ichthyo reads up "
            f"to format {FORMAT_VERSION}; upgrade the package to open it"
        )


def _without_folders(settings: dict) -> dict:
    """Saved fits are passed around, and should not tell where their author keeps files."""
    return {
        key: _without_folders(value)
        if isinstance(value, dict)
        else Path(value).name
        if key in ("file", "polygon") and isinstance(value, str) and Path(value).is_absolute()
        else value
        for key, value in settings.items()
    }
