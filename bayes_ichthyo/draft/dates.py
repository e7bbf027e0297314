"""The draft's dates, seasons and times of day."""

import numpy as np
import pandas as pd

from bayes_ichthyo.draft.document import Draft, listed, toml
from bayes_ichthyo.draft.tables import Tables, date_columns, named_exactly
from bayes_ichthyo.draft.when_where import COLUMNS, propose
from bayes_ichthyo.survey.seasons.of_tows import season_label
from bayes_ichthyo.survey.seasons.parting import Parting

_SHORT_SURVEY_DAYS = 21
_PARTS = ("year", "month", "day")


def _draft_clock(draft: Draft, tables: Tables, date: str | None) -> None:
    for name in tables.matching("time(utc)?|hora|heure"):
        source = tables.holder(name)
        if name == date or source.has_dates(name):
            return
        if source.values(name, "time").notna().any():
            draft.state(COLUMNS, "time", name)
            return
        if name in tables.find("hour"):
            break
        draft.state(COLUMNS, "time", False, f"{source.with_range(name)} is no time such as 18:05.")
        if source.values(name).max() <= 24:
            draft.offer(COLUMNS, "hour", name, "If it is the hour of the day, with decimals:")
    for ours in ("hour", "minute"):
        propose(draft, tables, ours)
    if tables.find("hour") and not tables.find("minute"):
        for name in tables.matching("minutes|mins?")[:1]:
            comment = "If these are the minutes past the hour, and not the length of the tow:"
            draft.offer(COLUMNS, "minute", name, comment)


def _dates_from_parts(tables: Tables) -> pd.Series | None:
    if not all(len(tables.find(part)) == 1 for part in _PARTS):
        return None
    parts = {part: tables.holder(n).values(n) for part in _PARTS for n in tables.find(part)}
    dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    return dates if dates.notna().mean() > 0.9 else None


def _agree(dates: pd.Series, others: pd.Series) -> bool:
    """Within a day, which two time zones may differ by."""
    gap = (dates.dt.tz_localize(None) - others.dt.tz_localize(None)).dropna().abs()
    return bool((gap < pd.Timedelta(days=2)).mean() > 0.9)


def _choose_date(draft: Draft, tables: Tables) -> str | None:
    """The column of the tows' dates, or None where year, month and day give them."""
    source = next((each for each in tables.sources if date_columns(each, tables.layout)), None)
    if source is None:
        return None
    dates = {name: source.values(name, "date") for name in date_columns(source, tables.layout)}
    from_parts = _dates_from_parts(tables)
    if from_parts is not None and not any(_agree(from_parts, each) for each in dates.values()):
        comment = f"{listed(map(source.with_samples, dates))} disagrees with year, month and day."
        draft.state(COLUMNS, "date", False, comment)
        return None
    # Of columns that agree, the one with the most times of day says most.
    name = max(dates, key=lambda name: dates[name].dt.time.nunique())
    is_named = name in named_exactly(source, "date", tables.layout)
    if (
        is_named
        and dates[name].count()
        and all(_agree(dates[name], d) for d in dates.values() if d.count())
    ):
        draft.state(COLUMNS, "date", name)
    else:
        samples = listed(map(source.with_samples, dates))
        draft.ask(COLUMNS, "date", f"Which column is the tow's date? Perhaps {samples}.", name)
    return name


def _ask_for_years(draft: Draft, name: str, years: pd.Series) -> None:
    counts = years.dropna().astype(int).value_counts().sort_index()
    found = f"Years, with their rows: {', '.join(f'{y} ({n:,})' for y, n in counts.items())}."
    _ask_which(draft, name, "years", found, str(counts.index[-1]) if len(counts) > 1 else None)


def _ask_for_seasons(draft: Draft, tables: Tables, name: str, dates: pd.Series) -> None:
    """They are parted as the reader will part them."""
    if (dates := dates.dt.tz_localize(None).dropna()).empty:
        return
    catch, source = np.zeros(len(dates)), tables.holder(name)
    for each in [n for n in (*tables.find("count"), *tables.find("density")) if n in source.names][
        :1
    ]:
        catch = source.values(each)[dates.index].to_numpy()
    began = Parting((dates - pd.Timestamp(1970, 1, 1)).dt.days.to_numpy(float), catch).start_years()
    crosses = bool((began != dates.dt.year).any())
    spans = dates.groupby(began).agg(["size", "min", "max"])
    rows = ", ".join(f"{season_label(y, crosses)} ({n:,})" for y, n in spans["size"].items())
    first, last = f"{spans.index[-1]}-01-01", f"{spans.index[-1]}-12-31"
    if crosses:
        first, last = (f"{spans[end].iloc[-1]:%Y-%m-%d}" for end in ("min", "max"))
    kind, example = "seasons" if crosses else "years", f"{{ min = {first}, max = {last} }}"
    found = f"{kind.capitalize()}, with their rows: {rows}."
    _ask_which(draft, name, kind, found, example if len(spans) > 1 else None)


def _ask_which(draft: Draft, name: str, kind: str, found: str, example: str | None) -> None:
    if example is None:
        draft.remark("survey.filter", found)
        return
    question = (
        f"Which {kind}? Write {example} for one. Delete the line to fit all as one series, which "
        f"is slower.\n{found}"
    )
    draft.ask("survey.filter", name, question)


def _ask_by_parts(draft: Draft, tables: Tables, name: str) -> None:
    """A filter on a calendar year would halve a season that crosses New Year."""
    if (dates := _dates_from_parts(tables)) is not None:
        days = (dates.dropna() - pd.Timestamp(1970, 1, 1)).dt.days.to_numpy(float)
        if (Parting(days, np.zeros(len(days))).start_years() != dates.dropna().dt.year).any():
            draft.remark("survey.filter", f"Seasons cross New Year, so do not filter on {name}.")
            return
    _ask_for_years(draft, name, tables.holder(name).values(name))


def _offer_cruises(draft: Draft, tables: Tables, dates: pd.Series | None) -> None:
    for name in tables.find("cruise")[:1]:
        source = tables.holder(name)
        labels = source.values(name, "label")
        if not 1 < labels.nunique() <= 20:
            return
        found = source.tally(name)
        if dates is not None and len(dates) == len(labels):
            spans = dates.groupby(labels).agg(["size", "min", "max"]).dropna().sort_values("min")
            found = listed(
                f"{toml(label)} ({size:,} rows, {first:%d %b} to {last:%d %b})"
                for label, size, first, last in spans.itertuples()
            )
        comment = f"Cruises: {found}. To use only some, list them:"
        draft.offer("survey.filter", name, sorted(labels.dropna().unique()), comment)


def draft_dates(draft: Draft, tables: Tables) -> None:
    date, dates = _choose_date(draft, tables), None
    if date is not None:
        dates = tables.holder(date).values(date, "date")
        _ask_for_seasons(draft, tables, date, dates)
    elif tables.find("day"):
        for ours in ("year", "month", "day"):
            propose(draft, tables, ours)
        for name in tables.find("year")[:1]:
            _ask_by_parts(draft, tables, name)
        if tables.find("month") and not tables.find("year"):
            draft.ask("survey.fill", "year", "The year of the survey, as the file has none.", 2000)
    else:
        question = (
            'No dates were found. Give the middle of the survey, as "YYYY-MM-DD"; or delete this '
            "line and that of season, and name date or day in [survey.columns]."
        )
        draft.ask("survey.fill", "date", question, "2000-06-01")
        draft.state("model", "season", "constant", "Tows of one date give one day's spawning.")
    if dates is not None and (dates.max() - dates.min()).days <= _SHORT_SURVEY_DAYS:
        comment = "So short a survey cannot show a season. For one day's spawning:"
        draft.offer("model", "season", "constant", comment)
    _draft_clock(draft, tables, date)
    _offer_cruises(draft, tables, dates)
