"""A hydrothermal system: demand, plants, links, the cost of going without, and inflows."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

_REQUIRED = object()


class HydroThermalSystem:
    """What is to be dispatched, stage by stage. Soares (2008), eqs. 2.1-2.5, with subsystems and deficit.

    Power is in average MW over a stage and costs are per MWh. Inflow is in any unit of flow, and storage
    in that unit kept up for one stage. With `productivity` 1, those are MW and MW-stages of stored energy.

    demand: MW, with a row per stage and a column per subsystem. A column of zeros is a transit node.
    hydro: a row per plant, with `capacity` (MW), `storage` and `initial_storage`, and optionally
        `productivity` (MW per unit of flow; 1), `downstream` (the plant that receives its water),
        `end_value` (worth of water left after the last stage, per unit of flow and hour; 0) and `subsystem`.
    thermal: a row per plant, with `capacity` (MW) and `cost`, and optionally `minimum` (MW) and `subsystem`.
    deficit: the cost of unserved energy, or a row per tier with `cost` and `depth` (shares that total 1).
    links: a row per direction, with `from`, `to` and `capacity` (MW), and optionally `cost`.
    thermal_costs: costs that change, with demand's rows and a column for each plant concerned.
    hours: the length of a stage. spill_cost: a charge per unit of flow and hour, to spill only when full.
    """

    def __init__(
        self,
        demand: pd.DataFrame,
        hydro: pd.DataFrame,
        thermal: pd.DataFrame,
        deficit: float | pd.DataFrame,
        *,
        links: pd.DataFrame | None = None,
        thermal_costs: pd.DataFrame | None = None,
        hours: float = 1.0,
        spill_cost: float = 0.0,
    ) -> None:
        self.demand = _demand(demand)
        self.hydro = _hydro(hydro, self.demand.columns)
        self.thermal = _thermal(thermal, self.demand.columns)
        self.deficit = _deficit(deficit)
        self.links = _links(pd.DataFrame() if links is None else links, self.demand.columns)
        self.thermal_costs = _thermal_costs(thermal_costs, self.thermal["cost"], self.demand.index)
        self.hours = _checks.number("hours", hours, above=0)
        self.spill_cost = _checks.number("spill_cost", spill_cost, low=0)

    def __repr__(self) -> str:
        stages, subsystems = self.demand.shape
        return (
            f"A hydrothermal system: {stages} stage(s), {subsystems} subsystem(s), "
            f"{len(self.hydro)} hydro and {len(self.thermal)} thermal plant(s)"
        )

    def stored_energy_per_unit(self) -> pd.Series:
        """MW that a unit of flow yields on its way from each plant to the sea."""
        productivity = self.hydro["productivity"]
        return pd.Series({name: productivity[river(self.hydro, name)].sum() for name in self.hydro.index})


def river(hydro: pd.DataFrame, name: Hashable) -> list[Hashable]:
    """The plant and those below it, in the order that its water meets them."""
    course = [name]
    while pd.notna(below := hydro["downstream"].loc[course[-1]]):
        if below in course:
            raise InputError(
                f"Water runs in a circle: {_checks.listed([*course, below])}. Leave `downstream` empty "
                "for the last plant on a river."
            )
        course.append(below)
    return course


def _demand(demand: Any) -> pd.DataFrame:
    if not isinstance(demand, pd.DataFrame) or demand.empty:
        raise InputError("demand must be a DataFrame with a row per stage and a column per subsystem.")
    _checks.labels("demand", demand.columns, demand.columns.unique())
    table = pd.DataFrame(_checks.finite("demand", demand), demand.index, demand.columns, copy=True)
    _numbers("demand", table, *table.columns, low=0)
    if not table.to_numpy().any():
        raise InputError("demand is zero throughout, so there is nothing to dispatch.")
    return table


def _hydro(hydro: Any, subsystems: pd.Index) -> pd.DataFrame:
    required = dict.fromkeys(["capacity", "storage", "initial_storage"], _REQUIRED)
    optional = {"productivity": 1.0, "end_value": 0.0, "downstream": None, "subsystem": _sole(subsystems)}
    table = _table("hydro", hydro, required | optional)
    if table.empty:
        raise InputError("hydro has no plants. Without water to save, `merit_order` settles each stage.")
    _numbers("hydro", table, *required, "end_value", low=0)
    _numbers("hydro", table, "productivity", above=0)
    _at_most("hydro", table, "initial_storage", "storage")
    _known("hydro", table, "subsystem", subsystems)
    _known("hydro", table, "downstream", table.index)
    for name in table.index:
        river(table, name)
    return table


def _thermal(thermal: Any, subsystems: pd.Index) -> pd.DataFrame:
    columns = {"capacity": _REQUIRED, "cost": _REQUIRED, "minimum": 0.0, "subsystem": _sole(subsystems)}
    table = _table("thermal", thermal, columns)
    _numbers("thermal", table, "capacity", "minimum", low=0)
    _numbers("thermal", table, "cost")
    _at_most("thermal", table, "minimum", "capacity")
    _known("thermal", table, "subsystem", subsystems)
    return table


def _deficit(deficit: Any) -> pd.DataFrame:
    tiers = deficit if isinstance(deficit, pd.DataFrame) else pd.DataFrame({"cost": [deficit], "depth": 1})
    table = _table("deficit", tiers, {"cost": _REQUIRED, "depth": _REQUIRED})
    _numbers("deficit", table, "cost", above=0)
    _numbers("deficit", table, "depth", above=0, high=1)
    if abs(table["depth"].sum() - 1) > 1e-9:
        raise InputError(
            f"The depths of deficit total {table['depth'].sum():g}; they must total 1, so that any shortage "
            "has a price. Each depth is the tier's own share of demand, not a running total."
        )
    return table


def _links(links: Any, subsystems: pd.Index) -> pd.DataFrame:
    table = _table("links", links, {"from": _REQUIRED, "to": _REQUIRED, "capacity": _REQUIRED, "cost": 0.0})
    _numbers("links", table, "capacity", "cost", low=0)
    _known("links", table, "from", subsystems)
    _known("links", table, "to", subsystems)
    if len(loops := table["to"][table["from"] == table["to"]]):
        raise InputError(f"links joins {loops.iloc[0]!r} to itself; `from` and `to` must differ.")
    return table


def _thermal_costs(changes: pd.DataFrame | None, costs: pd.Series, stages: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame(np.tile(costs.to_numpy(), (len(stages), 1)), stages, costs.index)
    if changes is not None:
        _checks.labels("thermal_costs (rows)", changes.index, stages)
        _checks.labels("thermal_costs (columns)", changes.columns, costs.index, partial=True)
        table[changes.columns] = _checks.finite("thermal_costs", changes.loc[stages])
    return table


def _sole(subsystems: pd.Index) -> Any:
    return subsystems[0] if len(subsystems) == 1 else _REQUIRED


def _table(name: str, given: Any, defaults: Mapping[str, Any]) -> pd.DataFrame:
    """A copy with exactly these columns, and the default in each empty cell that has one."""
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"{name} is a {type(given).__name__}; give a DataFrame with a row for each item.")
    _checks.labels(name, given.index, given.index.unique())
    _checks.labels(name, given.columns, pd.Index(list(defaults)), partial=True)
    table = given.reindex(columns=list(defaults)).astype(object)
    for column, default in defaults.items():
        empty = table[column].isna()
        if default is _REQUIRED and empty.any():
            raise InputError(f"{name} gives no `{column}` for {_checks.listed(table.index[empty])}; add it.")
        table.loc[empty, column] = None if default is _REQUIRED else default
    return table


def _numbers(name: str, table: pd.DataFrame, *columns: Hashable, **limits: float) -> None:
    for column in columns:
        cells = table[column].items()
        values = [_checks.number(f"{name}: {column} of {row!r}", value, **limits) for row, value in cells]
        table[column] = np.array(values, dtype=float)


def _at_most(name: str, table: pd.DataFrame, part: str, whole: str) -> None:
    for row, cells in table[table[part] > table[whole]].iterrows():
        raise InputError(
            f"{name}: {part} of {row!r} is {cells[part]:g}; it must be at most its {whole}, {cells[whole]:g}."
        )


def _known(name: str, table: pd.DataFrame, column: str, valid: pd.Index) -> None:
    _checks.labels(f"{name}: {column}", table[column].dropna().unique(), valid, partial=True)


# Inflows in the form that SDDP needs: a few equally likely openings, each linear in the last inflow.


class Inflows:
    """Lateral inflow at each hydro plant: in stage t and opening k, openings[t][k] + memory[t][k] × the last.

    Linear memory keeps the future cost convex in the last inflow, which is what makes a cut valid. A
    log-normal autoregression is not linear, and cannot be used in its place.

    openings: a table per stage, with a row per equally likely outcome and a column per hydro plant.
    memory: tables of the same shapes; without them, stages are independent.
    last: by plant, the inflow in the stage before the first. Needed with memory.
    """

    def __init__(
        self,
        openings: Sequence[pd.DataFrame],
        *,
        memory: Sequence[pd.DataFrame] | None = None,
        last: pd.Series | Mapping[Any, float] | None = None,
    ) -> None:
        self.openings = _tables("openings", openings)
        if (memory is None) != (last is None):
            raise InputError("memory and last go together: give both, or neither for independent stages.")
        self.memory = [table * 0 for table in self.openings] if memory is None else _tables("memory", memory)
        found, expected = ([len(table) for table in tables] for tables in (self.memory, self.openings))
        if found != expected:
            raise InputError(
                f"memory has {found} rows by stage and openings has {expected}; make them equal."
            )
        plants = self.openings[0].columns
        self.last = pd.Series(0.0, plants) if last is None else _checks.by_label("last", last, plants)
        _checks.number("The least of last", self.last.min(), low=0)

    def __repr__(self) -> str:
        most = max(map(len, self.openings))
        return f"Inflows at {len(self.last)} plant(s): {len(self.openings)} stage(s), up to {most} opening(s)"


def in_order(tables: Sequence[pd.DataFrame], plants: pd.Index) -> list[Floats]:
    """Each stage's table as an array, with its columns in the order of plants."""
    for stage, table in enumerate(tables):
        _checks.labels(f"The inflow table of stage {stage}", table.columns, plants)
    return [table[plants].to_numpy() for table in tables]


def _tables(name: str, tables: Any) -> list[pd.DataFrame]:
    listed = tables if isinstance(tables, Sequence) else []
    if not listed or not all(isinstance(table, pd.DataFrame) and table.size for table in listed):
        raise InputError(f"{name} must be a list with a DataFrame for each stage, none of them empty.")
    for stage, table in enumerate(listed):
        if (least := _checks.finite(f"{name} of stage {stage}", table).min()) < 0:
            raise InputError(
                f"{name} of stage {stage} holds {least:g}; nothing may be negative, since an empty "
                "reservoir could not supply a negative inflow. Take withdrawals off the positive inflows."
            )
    return [table.astype(float) for table in listed]
