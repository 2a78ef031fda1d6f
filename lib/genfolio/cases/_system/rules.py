"""Faults of a system case that span rows or tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from genfolio import _checks
from genfolio._tables import Problem
from genfolio.cases._system.tables import MONTHS

Tables = Mapping[str, pd.DataFrame]


def across_tables(tables: Tables, settings: Any) -> Iterator[Problem]:
    yield from _demand(tables, settings.main_subsystem)
    yield from _inflows(tables)
    yield from _circles(tables["hydro"]["downstream"])
    for name in ("hydro", "thermal") if len(tables["subsystems"]) > 1 else ():
        for plant in tables[name].index[tables[name]["subsystem"].isna()]:
            yield Problem(name, plant, "subsystem", "it is empty, and the case has several subsystems.")
    for origin, destination in tables["links"].index:
        if origin == destination:
            yield Problem("links", (origin, destination), None, "a link must join two different subsystems.")
    if abs((depth := tables["deficit"]["depth"].sum()) - 1) > 1e-9:
        message = f"the depths total {depth:g}; they must total 1, so that any shortage has a price."
        yield Problem("deficit", None, "depth", message)


def _demand(tables: Tables, main: str | None) -> Iterator[Problem]:
    monthly, levels = tables["demand"]["demand_mw"], tables["subsystems"]["demand_mw"]
    listed = monthly.index.get_level_values("subsystem")
    yield from _missing_months("demand", monthly.index)
    for name, level in levels.items():
        if pd.notna(level) and name in listed:
            yield Problem("subsystems", name, "demand_mw", "the demand table gives it too. Keep one of them.")
        if pd.isna(level) and name not in listed:
            message = "give it here (0 for a transit node) or by month in the demand table."
            yield Problem("subsystems", name, "demand_mw", message)
    served = [*levels.index[levels.astype(float) > 0], *listed[monthly.astype(float) > 0].unique()]
    if not served:
        yield Problem("subsystems", None, "demand_mw", "no subsystem has any demand.")
    elif main is not None and main not in served:
        message = f"{main!r} is not a subsystem with demand. {_checks.nearest(main, served)}"
        yield Problem("case", "main_subsystem", None, message)


def _inflows(tables: Tables) -> Iterator[Problem]:
    hydro, listed = tables["hydro"], tables["inflows"].index.get_level_values("plant")
    yield from _missing_months("inflows", tables["inflows"].index)
    for plant, history in hydro["history"].items():
        if pd.notna(history) and plant in listed:
            yield Problem("hydro", plant, "history", "the inflows table gives its inflow too. Keep one.")
        if pd.isna(history) and plant not in listed and plant not in set(hydro["downstream"]):
            message = (
                "no water reaches it. Name a history, add it to the inflows table, or put a plant above it."
            )
            yield Problem("hydro", plant, None, message)


def _missing_months(table: str, keys: pd.Index) -> Iterator[Problem]:
    for name in keys.get_level_values(0).unique():
        if missing := [str(month) for month in MONTHS if (name, month) not in keys]:
            yield Problem(table, name, "month", f"it lacks month {', '.join(missing)}; give all twelve.")


def _circles(downstream: pd.Series) -> Iterator[Problem]:
    below = downstream.dropna().to_dict()
    for plant in below:
        reached = below[plant]
        for _ in below:
            if reached == plant:
                message = "its water flows back to it. Leave this empty for the last plant on a river."
                yield Problem("hydro", plant, "downstream", message)
                break
            reached = below.get(reached)
