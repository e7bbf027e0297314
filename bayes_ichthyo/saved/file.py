"""One netCDF file with the draws, the data and the settings, and no pickle.

Format 3. Root attributes: `bayes_ichthyo_format`, `model_file` (its text) and, as JSON, `settings`
(what was set), `options` and `priors` (what everything came to) and, for an extended model,
`extension` (the names that were added). Format 1 has neither `options` nor `extension`. Format 2
has the same layout as 3, and other rules for adding up the total, which `choices` pins.
Groups: `posterior`, `sample_stats`, `log_likelihood`, `log_prior` and `observed_data`, which ArviZ
reads, an extension's `constant_data`, and `inputs/<table>`. Latent quantities are kept in natural
units and never in the sampler's coordinates, so the latter are free to change.
"""

import io
import json
import threading
from pathlib import Path

import xarray as xr

from bayes_ichthyo.common.output import write_atomically
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.posterior.tree import fitted_groups, log_likelihood
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.sampling.draws import Extension
from bayes_ichthyo.saved.choices import as_it_was, resolved_options, resolved_priors

FORMAT_VERSION = 3
_FORMAT_KEY = "bayes_ichthyo_format"
# Beyond this many values the log-likelihood is left out; `Fit.tree` computes it again.
_MOST_LOG_LIKELIHOODS = 20_000_000


def write_fit(posterior: Posterior, path: str | Path) -> Path:
    setup, groups = posterior.setup, fitted_groups(posterior)
    n_values = setup.tables["survey"].sizes["sample"] * posterior.sample_stats.diverging.size
    if n_values <= _MOST_LOG_LIKELIHOODS:
        groups["log_likelihood"] = log_likelihood(posterior).astype("float32")
    groups |= {f"inputs/{name}": table.drop_encoding() for name, table in setup.tables.items()}
    attributes = {
        _FORMAT_KEY: FORMAT_VERSION,
        "settings": json.dumps(_without_folders(setup.settings)),
        "model_file": setup.model_file_text,
        "options": json.dumps(resolved_options(setup)),
        "priors": json.dumps(resolved_priors(setup)),
    }
    if posterior.extension is not None:
        groups["constant_data"] = posterior.extension.data
        attributes["extension"] = json.dumps(posterior.extension.names)
    return write_atomically(path, _netcdf({"/": xr.Dataset(attrs=attributes)} | groups))


def _netcdf(groups: dict[str, xr.Dataset]) -> bytes:
    """Not by `to_netcdf`, which asks any open Dask client for a lock that it cannot then take."""
    import h5netcdf

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w", decode_vlen_strings=True) as file:
        for name, dataset in groups.items():
            # With checksums, a flipped bit is an error on loading and not a wrong number.
            encoding = {
                key: {"fletcher32": True}
                for key, values in dataset.data_vars.items()
                if values.dtype.kind in "fi" and values.ndim and values.size
            }
            store = xr.backends.H5NetCDFStore(file, name, "w", lock=threading.Lock())
            dataset.dump_to_store(store, encoding=encoding)
    return buffer.getvalue()


def read_fit(path: Path) -> Posterior:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with xr.open_datatree(
            path, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as tree:
            _check_format(path, tree.attrs.get(_FORMAT_KEY))
            tables = {
                name: node.to_dataset().load() for name, node in tree["inputs"].children.items()
            }
            dataset, sample_stats = (
                tree[name].to_dataset().load().drop_encoding()
                for name in ("posterior", "sample_stats")
            )
            settings, priors = (json.loads(tree.attrs[key]) for key in ("settings", "priors"))
            options, added = (
                json.loads(tree.attrs.get(key, "null")) for key in ("options", "extension")
            )
            extension = None
            if added is not None:
                extension = Extension(
                    added, tree["constant_data"].to_dataset().load().drop_encoding()
                )
            text = str(tree.attrs["model_file"])
    except InputError:
        raise
    except Exception:
        # HDF5 reports damage through many types of exception.
        raise InputError(
            f"{path}: is damaged, or is not a saved fit; restore a copy, or fit again"
        ) from None
    setup = as_it_was(str(path), settings, tables, text, options, priors)
    if absent := sorted(set(setup.model.outline.values) - set(dataset.data_vars)):
        raise InputError(f"{path}: is damaged: its posterior lacks {', '.join(absent)}; fit again")
    return Posterior(setup, dataset, sample_stats, extension)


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
