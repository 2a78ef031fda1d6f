"""The tables whose rows apply to one project, to a group, or to all."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from pydantic import Field

from genfolio._tables import Fraction, NonNegative, Positive, Rate, Row, Table
from genfolio.cases._plants.shapes import selling

ByTarget = Mapping[str | None, Sequence[Any]]  # a table's rows, by their applies_to

DELIVERY = (
    "Where the contract's energy is delivered, and so bought at spot: another hourly case, or a subsystem of "
    "spot_case, or a column of spot_file. Empty: in the plant's own market."
)


class Applied(Row):
    applies_to: str | None = Field(
        None, description="A project, a group, or empty for all. A project takes the most specific rows."
    )


class Dated(Applied):
    first_year: int | None = Field(
        None, ge=0, description="The first calendar year in which the row applies. Empty: from the start."
    )
    last_year: int | None = Field(
        None, ge=0, description="The last calendar year in which it applies. Empty: to the end."
    )


class ContractRow(Applied):
    name: str = Field(description="A name of your choice, used once for a project.")
    shape: Literal[selling("output", "fixed", "capacity")] = Field(  # type: ignore[valid-type]
        description="What is sold. pay_as_produced, cfd (a two-way contract for difference): the output. "
        "fixed_profile: the expected output of each month and hour of the day. monthly_baseload, "
        "annual_baseload: the expected output, flat through each month or the year. capacity: no energy."
    )
    share: Fraction = Field(1, description="The fraction of the output, expected output or capacity sold.")
    price: NonNegative | None = Field(
        None,
        description="Per MWh; for capacity, per kW a year (of the battery, if there is one). Empty: the "
        "project's price_per_mwh, or its bid.",
    )
    first_year: int = Field(1, ge=1, description="The year of operation in which it starts, from 1.")
    years: Positive | None = Field(None, description="Its term. Empty: until operation ends.")
    indexation: Rate | None = Field(
        None,
        description="The yearly rise of its price from the study's start, as a fraction. 0: a fixed price. "
        "Empty: the setting contract_indexation.",
    )
    paid_at_negative_prices: bool = Field(
        True, description="pay_as_produced, cfd: no if it pays nothing while the spot price is negative."
    )
    delivery_market: str | None = Field(None, description=DELIVERY)


class LoanRow(Applied):
    debt_share: Fraction = Field(
        description="The fraction of the investment that is borrowed, below 1. With a dscr, the most that is."
    )
    interest_rate: Rate = Field(description="Interest per year, as a fraction: nominal, or real if indexed.")
    repayment_years: Positive = Field(description="Years of monthly repayments, after the grace period.")
    grace_months: int = Field(
        0,
        ge=0,
        description="Months of operation with interest only. Before operation it is added to the debt.",
    )
    repayment: Literal["sac", "level", "sculpted"] = Field(
        "sac",
        description="sac: equal parts of principal. level: equal payments. sculpted: payments that follow "
        "each year's forecast cash flow, which needs a dscr.",
    )
    name: str | None = Field(
        None, description="Needed if a project has several loans. List the most senior first."
    )
    dscr: Positive | None = Field(
        None,
        description="The least debt service cover ratio in any year at P50 output, such as 1.3. The loan is "
        "the largest that meets every test stated. Empty: no such test.",
    )
    dscr_p90: Positive | None = Field(
        None, description="The same at the ten-year P90 output. Empty: no test."
    )
    dscr_p99: Positive | None = Field(
        None, description="The same at the one-year P99 output. Empty: no test."
    )
    dscr_basis: Literal["after_tax", "before_tax"] = Field(
        "after_tax",
        description="Whether the cash that covers the debt is EBITDA less tax on profit, or EBITDA.",
    )
    merchant_share: Fraction = Field(
        1, description="The fraction of expected spot sales and storage margin that counts in those tests."
    )
    covenant_dscr: Positive = Field(
        1, description="A year in which this lender's DSCR is below this counts as a breach."
    )
    reserve_months: int = Field(
        0, ge=0, le=24, description="Months of debt service held in a reserve account, which the owners fund."
    )
    indexed: bool = Field(
        False,
        description="yes if the principal rises with inflation (such as IPCA), at a real interest_rate.",
    )
    balance_may_grow: bool = Field(
        False,
        description="sculpted: yes if the debt may grow in years whose cash does not cover the interest.",
    )


class TaxRow(Dated):
    revenue_tax_rate: Fraction = Field(0, description="Tax on gross revenue (PIS/COFINS), as a fraction.")
    fuel_credit_share: Fraction = Field(
        0, description="The fraction of fuel and spot purchases credited against it. 0 if it is cumulative."
    )
    om_credit_share: Fraction = Field(0, description="The fraction of O&M credited against it.")
    income_tax_rate: Fraction = Field(0, description="Tax on profit (IRPJ), as a fraction.")
    surtax_rate: Fraction = Field(
        0, description="Further tax on profit above surtax_threshold, as a fraction."
    )
    surtax_threshold: NonNegative = Field(0, description="Profit per year. It does not follow inflation.")
    social_tax_rate: Fraction = Field(0, description="A second tax on profit (CSLL), as a fraction.")
    profit_basis: Literal["actual", "presumed"] = Field(
        "actual", description="actual: profit from the accounts. presumed: a fixed share of gross revenue."
    )
    presumed_income_share: Fraction = Field(0, description="presumed: the fraction that bears income tax.")
    presumed_social_share: Fraction = Field(0, description="presumed: the fraction that bears social tax.")
    presumed_revenue_limit: Positive | None = Field(
        None,
        description="The yearly gross revenue above which the law forbids presumed profit; a project that "
        "passes it draws a caution. It does not follow inflation. Empty: no limit.",
    )
    presumed_uplift: Fraction = Field(
        0, description="presumed: both shares are higher by this fraction on revenue above the next column."
    )
    presumed_uplift_threshold: NonNegative = Field(
        0, description="presumed: gross revenue per year. It does not follow inflation."
    )
    depreciation_years: Positive | None = Field(
        None, description="Years of straight-line depreciation. Empty: the project's life."
    )
    construction_interest: Literal["depreciated", "expensed"] = Field(
        "depreciated",
        description="Whether interest during construction joins the asset or is a loss at once.",
    )
    tax_losses: Literal["carried", "refunded"] = Field(
        "carried",
        description="actual: a loss is carried forward, or refunded at once against the owners' other "
        "profit.",
    )
    loss_offset_limit: Fraction = Field(
        1, description="actual: the fraction of a year's profit that earlier losses may cancel."
    )
    equity_interest_rate: Fraction = Field(
        0,
        description="actual: deductible interest on equity (JSCP) per year, as a fraction of equity paid in.",
    )
    equity_interest_limit: Fraction = Field(
        1, description="actual: its cap, as a fraction of the year's profit."
    )
    equity_interest_tax_rate: Fraction = Field(0, description="actual: the owners' tax on it, as a fraction.")
    interest_limit: Fraction | None = Field(
        None,
        description="actual: the most interest that a year deducts, as a fraction of EBITDA. Empty: all.",
    )
    interest_allowance: NonNegative = Field(
        0, description="Interest per year that is deducted whatever that limit. It does not follow inflation."
    )
    interest_carry_years: int = Field(
        0, ge=0, le=100, description="For how many years interest above that limit may still be deducted."
    )
    dividend_tax_rate: Fraction = Field(
        0, description="The owners' tax on what they receive out of accumulated net profit, as a fraction."
    )


class ChargeRow(Dated):
    name: str = Field(description="Its line in the statement. A more specific row of that name replaces it.")
    basis: Literal["per_mwh", "per_kw_month", "per_kw_year", "gross_revenue", "net_revenue"] = Field(
        description="What it falls on: energy generated, capacity, or revenue before or after revenue tax."
    )
    rate: NonNegative = Field(description="Money per unit of the basis, or a fraction of revenue.")
    credit_share: Fraction = Field(0, description="The fraction of it credited against revenue tax.")


class ConstructionYear(Applied):
    year: int = Field(ge=1, description="The year of construction, from 1.")
    share: Fraction = Field(description="The fraction of the investment spent in it; they total 1.")


class Season(Applied):
    month: int = Field(ge=1, le=12, description="The calendar month; list all twelve.")
    output: NonNegative = Field(description="Its output, in any unit: only the proportions count.")


class Chance(Applied):
    probability: Fraction = Field(description="The outcome's probability. With the rest, it totals 1.")


class Overrun(Chance):
    change: float = Field(
        gt=-1, le=4, description="The change in investment, as a fraction: 0.1 is 10% more."
    )


class Delay(Chance):
    months: int = Field(
        ge=0, description="Months without output or revenue. The contract still ends on time."
    )
    cost_per_month: NonNegative = Field(0, description="Penalties and replacement energy, per month late.")
    still_owes: bool = Field(
        False,
        description="yes if a contract for a fixed amount runs meanwhile: the plant is paid, and buys that "
        "energy at spot. no: it neither owes nor earns.",
    )


class RevenueCut(Chance):
    cut: Fraction = Field(description="The fraction of contract revenue that is lost, to the contract's end.")
    after_months: int = Field(0, ge=0, description="Months of the contract that pass before the cut.")


def _optional(name: str, row: type[Row], help_text: str) -> Table:
    return Table(
        name, row, help_text, key=(), required=False, refers={"applies_to": ("projects", "projects.group")}
    )


APPLIED_TABLES = (
    _optional(
        "contracts",
        ContractRow,
        "Contracts of a project, in place of the one in its own row. What they leave is sold at spot.",
    ),
    _optional(
        "loans", LoanRow, "Debt, a row for each loan. A project with no row is paid for by its owners alone."
    ),
    _optional(
        "taxes",
        TaxRow,
        "Taxes on revenue and profit. A row holds all the taxes of its years; with none, none is paid.",
    ),
    _optional("charges", ChargeRow, "Grid tariffs, royalties and fees, such as TUST, TFSEE, CFURH and P&D."),
    _optional("construction", ConstructionYear, "When the investment is spent. With no rows, evenly."),
    _optional("seasons", Season, "How available output varies through the year. With no rows, it does not."),
    _optional("overruns", Overrun, "Outcomes for the investment. Each project draws its own."),
    _optional("delays", Delay, "Outcomes for the start of operation. Each project draws its own."),
    _optional("revenue_cuts", RevenueCut, "Outcomes for poor performance. Each project draws its own."),
)


def by_target(rows: Iterable[Any]) -> ByTarget:
    found: dict[str | None, list[Any]] = {}
    for row in rows:
        found.setdefault(row.applies_to, []).append(row)
    return found


def applicable(rows: ByTarget, project: Any) -> Sequence[Any]:
    """The rows that name the project; failing that, its group; failing that, nobody."""
    return rows.get(project.name) or rows.get(project.group) or rows.get(None, ())
