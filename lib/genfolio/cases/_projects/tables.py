"""The settings and tables of a projects case."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import (
    Asset,
    Fraction,
    NonNegative,
    Positive,
    Problem,
    Rate,
    Row,
    Settings,
    SpotFile,
    Table,
)
from genfolio.cases import _uncertain
from genfolio.cases._hourly.tables import HourlyLink
from genfolio.cases._plants.columns import HourlyPlant
from genfolio.cases._projects.terms import APPLIED_TABLES, DELIVERY


class SelectionSettings(Row):
    criterion: Literal["cvar", "npv", "project_losses", "floor"] = Field(
        "cvar",
        description="How projects are chosen. cvar: the highest mean IRR less risk_aversion times the CVaR "
        "of the mix's loss against discount_rate. npv: the highest expected NPV less risk_aversion times its "
        "CVaR; use it when projects differ in size or life. project_losses: as cvar, but no project's gain "
        "offsets another's loss. floor: the highest mean IRR that reaches floor_return with "
        "selection_confidence.",
    )
    risk_aversion: NonNegative = Field(
        0.5,
        le=1000,
        description="How much of the mean IRR, or NPV, you would give up to remove one unit of its CVaR. The "
        "criterion floor ignores it.",
    )
    selection_confidence: Fraction = Field(
        0.95, gt=0, lt=1, description="The level of the CVaR, or the probability of reaching floor_return."
    )
    floor_return: Rate | None = Field(
        None, description="floor: the IRR to reach, as a fraction. Empty: discount_rate."
    )
    equity_budget: Positive | None = Field(
        None,
        description="The most that the owners expect to put in, for construction and later cash calls, in "
        "whole currency units; some may stay unspent. Empty: only the shares are chosen or, by npv, money is "
        "no limit.",
    )
    min_npv: float | None = Field(
        None, description="With equity_budget or npv: the least expected NPV, in whole currency units."
    )
    whole_projects: bool = Field(
        False, description="With equity_budget or npv: yes if a project is backed whole or not at all."
    )


class ProjectLimit(Row):
    group: str = Field(description="A group of the projects table, or one project.")
    min_share: Fraction | None = Field(
        None, description="Its least share of the equity committed, a fraction."
    )
    max_share: Fraction | None = Field(
        None, description="Its greatest share of the equity committed, a fraction."
    )
    min_stake: NonNegative | None = Field(
        None,
        description="With equity_budget or npv: the least fraction to own of each of its projects. Empty: 0.",
    )
    max_stake: NonNegative | None = Field(
        None,
        description="With equity_budget or npv: the most to own of each of its projects; 3 allows three "
        "copies, which share one fate. Empty: 1.",
    )


LIMITS = Table(
    "limits",
    ProjectLimit,
    "Limits on the choice of projects.",
    key=("group",),
    required=False,
    refers={"group": ("projects", "projects.group")},
)

_NEEDS_BUDGET = "it concerns amounts of money, so give equity_budget too, set criterion to npv, or empty it."


def members(projects: pd.DataFrame, group: str) -> list[str]:
    """The project of this name or, failing that, the projects of this group."""
    for labels in (projects.index, projects["group"]):
        found = [
            name
            for name, label in zip(projects.index, labels, strict=True)
            if isinstance(label, str) and label.casefold() == group.casefold()
        ]
        if found:
            return found
    return []


def in_money(settings: Any) -> bool:
    """Whether stakes in the projects are chosen, and not only shares of a sum of any size."""
    return settings.equity_budget is not None or settings.criterion == "npv"


def limit_problems(settings: Any, limits: Mapping[str, ProjectLimit]) -> Iterator[Problem]:
    if not in_money(settings):
        if settings.min_npv is not None:
            yield Problem("case", "min_npv", None, _NEEDS_BUDGET)
        if settings.whole_projects:
            yield Problem("case", "whole_projects", None, _NEEDS_BUDGET)
    for group, row in limits.items():
        yield from _row_problems(settings, group, row)


def _row_problems(settings: Any, group: str, row: ProjectLimit) -> Iterator[Problem]:
    for measure in ("share", "stake"):
        low, high = getattr(row, f"min_{measure}"), getattr(row, f"max_{measure}")
        if low is not None and low > (1 if high is None else high):
            most = f"max_{measure}, {1 if high is None else high:g}"
            yield Problem("limits", group, f"min_{measure}", f"it is {low:g}, above {most}; change one.")
    for column in ("min_stake", "max_stake"):
        if (stake := getattr(row, column)) is None:
            continue
        if not in_money(settings):
            yield Problem("limits", group, column, _NEEDS_BUDGET)
        elif settings.whole_projects and stake % 1:
            yield Problem("limits", group, column, f"it is {stake:g}; whole_projects needs a whole number.")


# The columns of `projects` that `ranges` and `outcomes` may vary, and the risk that each belongs to.
UNCERTAIN = {
    "investment_per_kw": "investment",
    "second_investment_per_kw": "investment",
    "battery_investment_per_kwh": "investment",
    "capacity_factor": "performance",
    "curtailment": "performance",
    "fixed_om_per_kw_year": "costs",
    "variable_om_per_mwh": "costs",
    "fuel_per_mwh": "costs",
    "price_per_mwh": "price",
}


def _firm_share(value: float) -> float:
    if 1 < value < 2:
        raise InputError(
            f"it is {value:g}; it must be at most 1. For firm energy above the mean output, leave it empty "
            "and give firm_energy_mw."
        )
    return _checks.fraction("the value", value)


_FirmShare = Annotated[float, AfterValidator(_firm_share)]


class ProjectsSettings(SelectionSettings, HourlyLink, SpotFile, Settings):
    discount_rate: Rate = Field(
        description="The owners' target return per year, as a fraction. It discounts NPVs."
    )
    returns: Literal["real", "nominal"] = Field(
        "real", description="Whether discount_rate and every IRR are real (after inflation) or nominal."
    )
    confidence: Fraction = Field(
        0.9, gt=0, description="The probability with which a bid must earn discount_rate, as a fraction."
    )
    paths: int = Field(2000, ge=1, le=5_000_000, description="The number of simulated scenarios.")
    sampling: _uncertain.Sampling = "latin-hypercube"
    start_year: int = Field(
        1,
        ge=0,
        description="The study starts in January of this year. Every amount is at that month's prices.",
    )
    inflation: Rate = Field(
        0, description="Per year, as a fraction. Costs, charges and spot prices follow it."
    )
    inflation_spread: Fraction = Field(
        0,
        le=0.1,
        description="The standard deviation of the long-run rate of inflation, which is the same for every "
        "project in a scenario. Loans are sized at the expected rate.",
    )
    contract_indexation: Rate | None = Field(
        None,
        description="The yearly rise of contract prices, as a fraction. Empty: inflation. 0: a fixed price.",
    )
    investment_indexation: Rate | None = Field(
        None, description="The yearly rise of construction costs, as a fraction. Empty: inflation. 0: fixed."
    )
    spot_case: str | None = Field(
        None,
        description="A system case whose stored scenarios give spot prices and hydro output: a bundled name, "
        "or a path relative to this case. Give this or spot_file, or neither for no spot exposure.",
    )
    spot_column: str | None = Field(
        None,
        description="The column or curve of spot_file to use; or all, to take each as an equally likely "
        "scenario. Empty: the central curve if there is one, or else all if the headings name scenarios.",
    )
    spot_weights: str | None = Field(
        None,
        description="The probability of each curve of spot_file, to the nearest 1%, written as: low = 25%; "
        "central = 50%; high = 25%. Empty: central is the base, and the others are what-ifs.",
    )
    spot_money: Literal["real", "nominal"] | None = Field(
        None, description="Whether spot_file is real or nominal. Empty: as its titles say, or else real."
    )
    spot_base_year: int | None = Field(
        None,
        ge=1900,
        description="The year of a real spot_file's money. Empty: as it says, or else start_year.",
    )
    spot_beyond: Literal["hold", "repeat"] | None = Field(
        None,
        description="After spot_file ends. hold: its last year goes on. repeat: its series start again. "
        "Empty: hold, unless the file is a stock of series with no trend.",
    )
    spot_scale: Positive = Field(
        1, description="Multiplies the spot scenarios, to bring them to this case's currency and year."
    )
    spot_floor: float | None = Field(None, description="The least spot price per MWh, after spot_scale.")
    spot_cap: Positive | None = Field(None, description="The greatest spot price per MWh, after spot_scale.")
    delivery_spread: Fraction = Field(
        0,
        description="With hourly_case: the standard deviation, from year to year, of the ratio of a delivery "
        "market's mean price to that of the plant's own.",
    )


class _Terms(Asset):
    group: str | None = Field(None, description="A technology or other group, for limits and for applies_to.")
    capacity_mw: Positive = Field(description="Installed capacity, MW.")
    capacity_factor: Fraction = Field(
        description="Mean output over capacity (P50), before outages, losses and curtailment, as a fraction. "
        "For a plant that is dispatched, the most that it could produce. For a battery alone, 0.",
    )
    investment_per_kw: Positive = Field(
        description="Investment per kW, without interest during construction."
    )
    life_years: int = Field(ge=1, le=100, description="Years of operation.")
    price_per_mwh: NonNegative | None = Field(
        None,
        description="The contract's price per MWh; under availability, the auction price (ICB). Empty: the "
        "bid that earns discount_rate with the case's confidence.",
    )
    fixed_om_per_kw_year: NonNegative = Field(
        0, description="Fixed operation and maintenance, per kW a year."
    )
    variable_om_per_mwh: NonNegative = Field(0, description="Variable operation and maintenance, per MWh.")
    fuel_per_mwh: NonNegative = Field(0, description="Fuel, per MWh of electricity.")
    insurance_share: Fraction = Field(
        0, description="Yearly insurance, as a fraction of the investment. It does not follow inflation."
    )
    forced_outage: Fraction = Field(0, lt=1, description="The fraction of output lost to failures (TEIF).")
    planned_outage: Fraction = Field(0, lt=1, description="The fraction of output lost to maintenance (IP).")
    grid_losses: Fraction = Field(
        0, lt=1, description="The fraction of output lost in the grid. Every MWh is counted after it."
    )
    capacity_factor_p90: Fraction | None = Field(
        None,
        gt=0,
        description="The long-run capacity factor that is exceeded with a probability of 90%; the doubt is "
        "normal. Empty: capacity_factor is certain, unless it has a range.",
    )
    yearly_spread: Fraction = Field(
        0,
        le=0.5,
        description="Good and bad years: the standard deviation of a year's output over its long-run mean.",
    )
    degradation: Fraction = Field(
        0, le=0.2, description="The fraction of output lost each year, from the second year of operation."
    )
    curtailment: Fraction = Field(
        0,
        lt=1,
        description="The fraction of output that the grid refuses. A contract for a fixed amount still "
        "owes it.",
    )
    curtailment_hours: Literal["all", "low_residual_load"] = Field(
        "all",
        description="all: the same share of every hour is refused. low_residual_load: with hourly_case, it "
        "is refused when the load less the weather-driven output is lowest, and a battery on the site can "
        "store it.",
    )
    curtailment_compensation: Fraction = Field(
        0, description="The fraction of curtailed energy that is paid for as if it were produced."
    )
    residual_value_per_kw: float = Field(
        0, description="What the owners receive after tax when operation ends, per kW. Negative if they pay."
    )
    exclusive_group: str | None = Field(
        None,
        description="Projects with the same label here are alternatives, such as designs for one site: at "
        "most one of them is backed. Empty: it excludes none.",
    )
    wait_months: int = Field(
        0, ge=0, le=240, description="Months from the study's start to the first spending."
    )
    construction_months: int = Field(12, ge=1, le=240, description="Months of spending; operation follows.")
    contract: Literal["output", "quantity", "availability"] = Field(
        "output",
        description="output: the output is sold at the price. quantity: a fixed amount is, and the "
        "difference is traded at spot. availability: the buyer pays for firm energy and reimburses flexible "
        "running.",
    )
    contract_years: Positive | None = Field(
        None, description="The contract's term; the plant then sells at spot. Empty: its whole life."
    )
    firm_share: _FirmShare = Field(
        1,
        gt=0,
        description="Contracts for a fixed amount: firm energy (garantia física) over mean available output.",
    )
    firm_energy_mw: Positive | None = Field(
        None, description="That firm energy in average MW, after grid losses. Empty: firm_share gives it."
    )
    contracted_share: Fraction = Field(
        1,
        description="The fraction of the output, or under quantity of the firm energy, that is sold at the "
        "price. The rest is sold at spot; 0 is a merchant plant.",
    )
    hydro_pool: bool = Field(
        False,
        description="yes if a plant that trades at spot is credited its share of the system's hydro output "
        "(MRE).",
    )
    inflexibility: Fraction | None = Field(
        None,
        description="The fraction of available output produced whatever the spot price; the rest runs when "
        "that covers fuel and variable O&M. Empty: 0 under availability, or if it burns fuel (except "
        "under quantity on monthly prices); otherwise 1.",
    )
    submarket: str | None = Field(
        None,
        description="The subsystem of spot_case that it trades in. Empty: the main one.",
    )
    delivery_market: str | None = Field(None, description=DELIVERY)
    capture_price: str | None = Field(
        None,
        description="The capture price of spot_file that its output earns, or baseload. Empty: the one that "
        "shares a word with its hourly_source, group or name.",
    )
    cop_per_mwh: NonNegative | None = Field(
        None,
        description="availability: the expected reimbursement (COP) that the auction counts in the price, "
        "per MWh of firm energy. Empty: computed from the spot scenarios.",
    )
    cec_per_mwh: float | None = Field(
        None, description="availability: likewise the buyer's expected spot purchases less sales (CEC)."
    )


class Project(HourlyPlant, _Terms):
    """In this order, the hourly columns come last."""


TABLES = (
    Table("projects", Project, "The candidate projects, a row each."),
    *APPLIED_TABLES,
    *_uncertain.tables("projects"),
    LIMITS,
)
