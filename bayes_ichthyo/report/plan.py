"""A short report of a plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_ichthyo.common.output import write_atomically
from bayes_ichthyo.plots._plans import station_map
from bayes_ichthyo.plots._words import number
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.report import figures
from bayes_ichthyo.report.document import template
from bayes_ichthyo.report.tables import PrintedColumn


def write_plan_report(
    posterior: Posterior,
    designs: pd.DataFrame,
    best_tows: pd.DataFrame,
    plot: Callable[[Axes], Any],
    about: dict[str, Any],
    path: str | Path,
) -> Path:
    cruises = best_tows.groupby("cruise", sort=False).day.agg(["min", "max", "size"])
    makers: figures.Makers = {"precision": lambda: figures.single(plot, 3.8)}
    if "latitude" in best_tows:
        shown = list(cruises.index[: figures.MOST_PANELS])
        makers["stations"] = lambda: figures.maps(shown, partial(station_map, best_tows))
    left_out: dict[str, str] = {}
    page = template("plan.html").render(
        title=posterior.setup.spec.title,
        main_result=posterior.main_result,
        is_quick=posterior.is_quick,
        interval=posterior.interval(),
        row=designs.loc[about["best"]],
        figures=figures.drawn(makers, left_out),
        tables={"designs": _designs(designs), "cruises": _cruises(cruises, best_tows)},
        left_out=left_out,
        **about,
    )
    return write_atomically(path, page)


def _designs(table: pd.DataFrame) -> list[PrintedColumn]:
    def with_errors(name: str) -> list[str]:
        pairs = table[[name, f"{name}_mcse"]].to_numpy()
        return [f"{error:.3f} ± {mcse:.3f}" if np.isfinite(mcse) else "–" for error, mcse in pairs]

    def in_percent(name: str) -> list[str]:
        return [f"{share:.0%}" if np.isfinite(share) else "–" for share in table[name]]

    sizes = {"Cruises": "cruises", "Tows": "tows", "Adults": "adults", "Ship days": "ship_days"}
    cells = {
        heading: list(map(number, table[name].astype(float)))
        for heading, name in (sizes | {"Cost": "cost"}).items()
        if table[name].notna().any()
    }
    cells |= {"Log SE": with_errors("log_se"), "RMSE": with_errors("rmse")}
    cells |= {
        "Bias": with_errors("bias"),
        "Covers": in_percent("coverage"),
        "Detects": in_percent("detects"),
    }
    names = PrintedColumn("Design", list(table.index), is_numeric=False)
    return [names, *(PrintedColumn(heading, own, True) for heading, own in cells.items())]


def _cruises(cruises: pd.DataFrame, tows: pd.DataFrame) -> list[PrintedColumn]:
    counts = cruises.set_axis(["First day", "Last day", "Tows"], axis="columns")
    if "stratum" in tows:
        counts = counts.join(pd.crosstab(tows.cruise, tows.stratum).add_prefix("In "))
    numbers = (
        PrintedColumn(name, [f"{x:,.0f}" for x in own], True) for name, own in counts.items()
    )
    return [PrintedColumn("Cruise", list(counts.index), is_numeric=False), *numbers]
