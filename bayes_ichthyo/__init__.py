"""Egg production and spawning biomass from ichthyoplankton surveys, with honest intervals."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from bayes_ichthyo.errors import InputError

if TYPE_CHECKING:
    from bayes_ichthyo import classical, plots, simulate
    from bayes_ichthyo.analysis import Analysis, load
    from bayes_ichthyo.batch import fit_batch
    from bayes_ichthyo.draft import draft_model
    from bayes_ichthyo.examples import list_examples
    from bayes_ichthyo.executor import Executor
    from bayes_ichthyo.fit import Fit
    from bayes_ichthyo.report.markup import format_table

__version__ = version("bayes-ichthyo")
__all__ = [
    "Analysis",
    "Executor",
    "Fit",
    "InputError",
    "classical",
    "draft_model",
    "fit_batch",
    "format_table",
    "list_examples",
    "load",
    "plots",
    "simulate",
]

# Imported on first use, so that `--help` and the classical estimators start at once.
_HOMES = {
    "Analysis": "analysis",
    "Executor": "executor",
    "Fit": "fit",
    "draft_model": "draft",
    "fit_batch": "batch",
    "format_table": "report.markup",
    "list_examples": "examples",
    "load": "analysis",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
