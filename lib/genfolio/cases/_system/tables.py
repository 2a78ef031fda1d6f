"""The settings and tables of a system case, and the faults that span them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

import pandas as pd
from pydantic import Field, model_validator

from genfolio import _checks
from genfolio._tables import (
    Asset,
    Fraction,
    History,
    Matrix,
    NonNegative,
    Positive,
    Problem,
    Row,
    Settings,
    Table,
)

Month = Annotated[int, Field(ge=1, le=12)]
MONTHS = range(1, 13)

_WHERE = "The subsystem that it feeds. May be empty when there is only one."


class SystemSettings(Settings):
    refers: ClassVar = {"main_subsystem": "subsystems"}

    discount_rate: Fraction = Field(gt=0, description="The operator's real discount rate, per year.")
    demand_scale: Positive = Field(1, description="Multiplies all demand, as to meet a planning criterion.")
    cost_scale: Positive = Field(
        1, description="Multiplies thermal, deficit and link costs, as to bring them to another year's money."
    )
    price_floor: float | None = Field(None, description="The least spot price, per MWh. Not scaled.")
    price_cap: Positive | None = Field(None, description="The greatest spot price, per MWh. Not scaled.")
    main_subsystem: str | None = Field(
        None, description="The subsystem whose price is the default. If empty, the one with most demand."
    )
    cvar_weight: Fraction = Field(
        0,
        description="The operator's risk aversion: the weight (λ) on the CVaR of future cost, with the rest "
        "on its mean. At 0 the operator is risk-neutral.",
    )
    cvar_tail: Fraction = Field(
        0.5, gt=0, description="The share (α) of each month's most expensive outcomes that the CVaR averages."
    )
    paths: int = Field(1000, ge=2, description="The number of simulated scenarios.")
    years: int = Field(35, ge=1, le=200, description="The length of each scenario, in years.")
    burn_in_years: int = Field(
        5, ge=0, le=200, description="Years simulated and thrown away before each scenario starts."
    )
    openings: int = Field(10, ge=2, le=1000, description="Equally likely inflow outcomes in each month.")
    iterations: int = Field(40, ge=1, le=10_000, description="Training passes. More narrow the gap.")
    training_paths: int = Field(
        500,
        ge=1,
        le=20_000,
        description="The most paths in a training pass. The 30th has 240, and each later one 40% more.",
    )

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.price_floor is not None and self.price_cap is not None and self.price_floor > self.price_cap:
            raise ValueError(f"price_floor is {self.price_floor:g}, above price_cap, {self.price_cap:g}.")
        return self


class Subsystem(Asset):
    demand_mw: NonNegative | None = Field(
        None,
        description="Average MW in every month; 0 for a node that only passes energy on. Leave it empty to "
        "use the demand table.",
    )
    critical_scale: Positive | None = Field(
        None,
        description="Takes the place of demand_scale in a second run, at the critical load, which sets firm "
        "energy. If no subsystem has one, there is no such run.",
    )


class Demand(Row):
    subsystem: str = Field(description="A subsystem's name.")
    month: Month = Field(description="The calendar month, 1 to 12. Give all twelve.")
    demand_mw: NonNegative = Field(description="The month's demand, in average MW.")


class Hydro(History):
    name: str = Field(description="A plant, or a subsystem's plants taken as one reservoir of energy.")
    subsystem: str | None = Field(None, description=_WHERE)
    capacity_mw: NonNegative = Field(description="The most that it can generate, in average MW.")
    storage_flow_months: NonNegative = Field(
        description="Useful storage, in its unit of flow × months: hm³ ÷ 2.628 for m³/s. 0 for run of river."
    )
    mw_per_flow: Positive = Field(
        1, description="MW per unit of flow, such as m³/s. With 1, flow is in MW and storage in MW-months."
    )
    downstream: str | None = Field(None, description="The plant that its turbined and spilled water reaches.")
    history_scale: Positive | None = Field(
        None,
        description="Multiplies the record, to bring it to the plant's unit of flow. If empty, a unit that "
        "the file states is converted to m³/s, or to MW if it is one of energy or power.",
    )


class Inflow(Row):
    plant: str = Field(description="A hydro plant's name.")
    month: Month = Field(description="The calendar month, 1 to 12. Give all twelve.")
    mean_flow: NonNegative = Field(
        description="Mean lateral inflow, in the plant's unit of flow. Leave out what plants above release."
    )
    std_flow: NonNegative = Field(description="Its standard deviation from year to year, in the same unit.")
    persistence: Fraction = Field(
        0,
        description="The share of last month's departure from its mean that is expected to last: at 0.8, "
        "a month 10% dry is followed by one 8% dry.",
    )


class Thermal(Row):
    name: str = Field(description="A plant, or a block of plants of similar cost.")
    subsystem: str | None = Field(None, description=_WHERE)
    capacity_mw: NonNegative = Field(description="Available capacity, in average MW.")
    minimum_mw: NonNegative = Field(0, description="What it must generate in every month, in average MW.")
    cost_per_mwh: float = Field(description="Its variable cost, per MWh.")

    @model_validator(mode="after")
    def _minimum_fits(self) -> Self:
        if self.minimum_mw > self.capacity_mw:
            raise ValueError(f"minimum_mw is {self.minimum_mw:g}, above capacity_mw, {self.capacity_mw:g}.")
        return self


class Deficit(Row):
    depth: Fraction = Field(gt=0, description="The share of demand in this tier. The tiers total 1.")
    cost_per_mwh: Positive = Field(description="The cost of leaving it unserved, per MWh.")


class Link(Row):
    origin: str = Field(description="The subsystem that sends.")
    destination: str = Field(description="The subsystem that receives. The other direction has its own row.")
    capacity_mw: NonNegative = Field(description="The most that it can carry, in average MW.")
    cost_per_mwh: NonNegative = Field(0, description="A charge per MWh carried.")


TABLES = (
    Table("subsystems", Subsystem, "The regions, each with a price of its own."),
    Table(
        "demand",
        Demand,
        "Demand that changes with the month.",
        key=("subsystem", "month"),
        required=False,
        refers={"subsystem": "subsystems"},
    ),
    Table(
        "hydro",
        Hydro,
        "Hydro plants. Each names a history of its lateral inflow, or has rows in the inflows table.",
        refers={"subsystem": "subsystems", "downstream": "hydro"},
    ),
    Table(
        "inflows",
        Inflow,
        "Monthly inflow statistics.",
        key=("plant", "month"),
        required=False,
        refers={"plant": "hydro"},
    ),
    Matrix(
        "correlations",
        "Correlations between hydro plants' monthly inflow surprises. A pair that is left out is fitted if "
        "both have histories, and is otherwise 0.",
        refers="hydro",
    ),
    Table("thermal", Thermal, "Thermal plants.", required=False, refers={"subsystem": "subsystems"}),
    Table("deficit", Deficit, "The cost of unserved energy, in tiers.", key=()),
    Table(
        "links",
        Link,
        "Exchange limits between subsystems, a row for each direction.",
        key=("origin", "destination"),
        required=False,
        refers={"origin": "subsystems", "destination": "subsystems"},
    ),
)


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
