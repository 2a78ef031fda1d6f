"""One project's terms, gathered from the case's tables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from genfolio import drivers, finance, market
from genfolio._checks import Floats
from genfolio.cases import _uncertain
from genfolio.cases._projects.contracts import Contract, leave_exposure, of
from genfolio.cases._projects.hourly import Hourly
from genfolio.cases._projects.spot import Source
from genfolio.cases._projects.tables import UNCERTAIN, Project, ProjectsSettings
from genfolio.cases._projects.terms import ByTarget, applicable

# What is drawn for a project, and the risk that each draw belongs to.
RISK_OF = {"overrun": "investment", "delay": "delay", "revenue_cut": "performance", **UNCERTAIN}
RISKS = (*dict.fromkeys(RISK_OF.values()), "inflation")


@dataclass(frozen=True, eq=False)
class Model:
    """All that simulating one project takes. It can be pickled."""

    project: Project
    settings: ProjectsSettings
    rows: Mapping[str, Sequence[Any]]  # of each applied table, those that apply to it
    contracts: tuple[Contract, ...]
    inputs: _uncertain.Inputs  # also holds the inputs of other projects that are correlated
    spot: Source | None
    hourly: Hourly | None = None
    active: frozenset[str] = frozenset(RISKS)
    valued: bool = False  # whether to value its energy at spot even if it sells none there
    spot_level: float = 1.0  # multiplies the expected spot prices
    planned: "Model | None" = None  # the project at the expected inflation, if this one is at another

    @cached_property
    def loans(self) -> list[finance.Loan]:
        return [terms(row, finance.Loan) for row in self.rows["loans"]]

    @cached_property
    def tax(self) -> list[finance.Tax]:
        return [self._dated(row, finance.Tax) for row in self.rows["taxes"]]

    @cached_property
    def charges(self) -> dict[str, list[finance.Charge]]:
        rows = self.rows["charges"]
        return {
            one.name: [self._dated(r, finance.Charge) for r in rows if r.name == one.name] for one in rows
        }

    def _dated(self, row: Any, kind: type) -> Any:
        """With its calendar years as years of the accounts."""
        years = {"first_year": row.first_year, "last_year": row.last_year}
        before = self.settings.start_year - 1
        return replace(terms(row, kind), **{end: y - before for end, y in years.items() if y is not None})

    @property
    def covenant(self) -> float:
        """That of the last loan, whose lender counts all the debt; NaN without a loan."""
        return self.rows["loans"][-1].covenant_dscr if self.loans else np.nan

    @property
    def merchant_share(self) -> float:
        """The share of spot sales and storage margin that its lenders count: the lowest of any."""
        return min((row.merchant_share for row in self.rows["loans"]), default=1.0)

    @property
    def minds_negative_prices(self) -> bool:
        """Whether it stops, or some contract pays nothing, while the price is below 0."""
        unpaid = any(each.sells == "output" and not each.paid_at_negative_prices for each in self.contracts)
        return unpaid or (self.exposed and self.project.stops_at_negative_prices)

    @property
    def risks(self) -> list[str]:
        """The risks that this project has, whether active or not."""
        present = {RISK_OF[column] for name, column in self.inputs.distributions if name == self.project.name}
        present |= {"performance"} if self.project.yearly_spread else set()
        present |= {"inflation"} if self.settings.inflation_spread else set()
        return [risk for risk in RISKS if risk in present]

    def with_risks(self, risks: Collection[str] | None) -> Self:
        return self if risks is None else replace(self, active=frozenset(risks))

    def with_price(self, price: float) -> Self:
        return replace(self, project=self.project.model_copy(update={"price_per_mwh": price}))

    def at_inflation(self, rate: float) -> Self:
        return replace(self, settings=self.settings.model_copy(update={"inflation": rate}), planned=self)

    @property
    def has_prices(self) -> bool:
        return self.spot is not None or self.hourly is not None

    @cached_property
    def exposed(self) -> bool:
        """Whether the spot price can change what it earns."""
        open_position = leave_exposure(self.contracts, self.project.life_years)
        return self.has_prices and (self.valued or open_position or self.project.battery_hours is not None)

    @property
    def priced(self) -> list[Contract]:
        """The contracts that are paid the project's price, which is the one that a bid finds."""
        return [each for each in self.contracts if each.price is None and each.share > 0]

    @property
    def investment(self) -> float:
        """At the values in the table."""
        mw = self.project.capacity_mw
        return 1000 * mw * self.project.investment_per_kw + self.project.added_investment(mw)

    @property
    def paid_kw(self) -> float:
        """What a capacity payment pays for."""
        mw = self.project.capacity_mw
        return 1000 * mw if self.project.battery_hours is None else self.project.battery_kw(mw)

    @cached_property
    def replacement(self) -> Floats:
        """Real spending on new cells in each month."""
        project, spent = self.project, np.zeros(len(self.month))
        spent[self.operation[::12]] = project.replacements(project.capacity_mw, project.life_years)
        return spent

    @property
    def spread_of_pool(self) -> float:
        """The standard deviation of a year's output over its mean, in the weather of the hourly case."""
        return 0.0 if self.hourly is None else float(self.hourly.site.by_year.std())

    @property
    def operation(self) -> range:
        start = self.project.wait_months + self.project.construction_months
        return range(start, start + 12 * self.project.life_years)

    @cached_property
    def month(self) -> np.ndarray:
        """The months of the accounts, which run to the end of the last year of operation."""
        return np.arange(-(-self.operation.stop // 12) * 12)

    @cached_property
    def operating(self) -> Floats:
        return ((self.month >= self.operation.start) & (self.month < self.operation.stop)).astype(float)

    @cached_property
    def age(self) -> np.ndarray:
        """For each month, the whole years of operation that have passed."""
        return ((self.month - self.operation.start) // 12).clip(0, self.project.life_years - 1)

    def in_force(self, contract: Contract) -> Floats:
        """1 in the months of the contract's term, else 0."""
        month = self.month - self.operation.start
        return self.operating * ((month >= contract.months.start) & (month < contract.months.stop))

    @cached_property
    def spending(self) -> Floats:
        """Real spending in each month, per unit of investment."""
        length, shares = self.project.construction_months, np.zeros(len(self.month))
        year = np.arange(length) // 12
        by_year = {row.year - 1: row.share for row in self.rows["construction"]}
        weights = (
            np.array([by_year.get(n, 0.0) for n in year.tolist()]) / np.bincount(year)[year]
            if by_year
            else 1 / length
        )
        shares[self.project.wait_months : self.operation.start] = weights
        return shares * self.drift(self.settings.investment_indexation)

    def drift(self, indexation: float | None) -> Floats:
        """The real value, month by month, of an amount that rises at this rate and not with inflation."""
        ratio = 1.0 if indexation is None else (1 + indexation) / (1 + self.settings.inflation)
        return ratio ** (self.month / 12)

    @cached_property
    def season(self) -> Floats:
        """Available output in each calendar month over its mean."""
        listed = np.array(
            [row.output for row in sorted(self.rows["seasons"], key=lambda row: row.month)] or [1.0] * 12
        )
        return listed / listed.mean()

    @cached_property
    def available_mw(self) -> float:
        """Mean available output at the table's own capacity factor, after grid losses."""
        project = self.project
        if self.hourly is not None:
            return self.hourly.site.mean_mw * self.delivered_share
        at_plant = market.maximum_availability(
            project.capacity_mw,
            forced_outage=project.forced_outage,
            planned_outage=project.planned_outage,
            capacity_factor=project.capacity_factor,
        )
        return float(at_plant) * (1 - project.grid_losses)

    @property
    def delivered_share(self) -> float:
        """What outages and grid losses leave."""
        project = self.project
        return (1 - project.forced_outage) * (1 - project.planned_outage) * (1 - project.grid_losses)

    @property
    def firm_energy_mw(self) -> float:
        return self.project.firm_energy_mw or self.available_mw * self.project.firm_share

    @property
    def contracted_mw(self) -> float:
        return self.firm_energy_mw * sum(
            each.share for each in self.contracts if 0 in each.months and each.sells != "capacity"
        )

    @property
    def variable_cost(self) -> float:
        return self.project.fuel_per_mwh + self.project.variable_om_per_mwh

    @property
    def inflexibility(self) -> float:
        project = self.project
        if project.inflexibility is not None and (self.exposed or project.contract == "availability"):
            return project.inflexibility
        free = project.contract == "output" or self.hourly is not None
        chooses = self.exposed and project.fuel_per_mwh > 0 and free
        return 0.0 if chooses or project.contract == "availability" else 1.0


def terms(row: Any, kind: type) -> Any:
    """A table's row as the finance object that has some of its fields."""
    return kind(**{field.name: getattr(row, field.name) for field in fields(kind)})


def own_rows(project: Project, tables: Mapping[str, ByTarget]) -> dict[str, Sequence[Any]]:
    """Of each applied table, the rows that apply. A charge is replaced only by one of its own name."""
    own = {name: applicable(rows, project) for name, rows in tables.items()}
    targets = (None, project.group, project.name)
    charges: dict[str, list[Any]] = {}
    for rows in (tables["charges"].get(target, ()) for target in targets):
        charges |= {one.name: [row for row in rows if row.name == one.name] for one in rows}
    return own | {"charges": [row for named in charges.values() for row in named]}


def build(
    project: Project,
    settings: ProjectsSettings,
    tables: Mapping[str, ByTarget],
    inputs: _uncertain.Inputs,
    spot: Source | None,
    hourly: Hourly | None,
) -> Model:
    """inputs holds those of this project and of the projects that are correlated."""
    own = own_rows(project, tables)
    has_prices = spot is not None or hourly is not None
    contracts, price = of(project, own["contracts"], settings, has_prices=has_prices)
    delivered_in = [each.delivery_market for each in contracts if each.delivery_market]
    exposed = leave_exposure(contracts, project.life_years)
    return Model(
        project.model_copy(update={"price_per_mwh": price}),
        settings,
        own,
        contracts,
        _with_own_risks(project, inputs, own),
        spot.only(project, delivered_in, exposed=exposed) if spot and not hourly else None,
        hourly,
    )


def _with_own_risks(
    project: Project, inputs: _uncertain.Inputs, own: Mapping[str, Sequence[Any]]
) -> _uncertain.Inputs:
    name, drawn = project.name, dict(inputs.distributions)
    if project.capacity_factor_p90 is not None:
        drawn[name, "capacity_factor"] = _uncertain.Exceedance(
            project.capacity_factor, project.capacity_factor_p90
        )
    outcomes = {
        "overrun": (own["overruns"], [row.change for row in own["overruns"]]),
        "delay": (own["delays"], range(len(own["delays"]))),  # the row's number is drawn
        "revenue_cut": (own["revenue_cuts"], range(len(own["revenue_cuts"]))),
    }
    for column, (rows, values) in outcomes.items():
        if rows:
            drawn[name, column] = drivers.Discrete(values, [row.probability for row in rows])
    return replace(inputs, distributions=drawn)
