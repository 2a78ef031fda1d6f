"""A project's contracts in one form, from its own row or from the table contracts, and their faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from genfolio._tables import Row
from genfolio.cases._plants.shapes import SHAPES, selling
from genfolio.cases._projects.tables import Project, ProjectsSettings
from genfolio.cases._projects.terms import ContractRow

AS_PRODUCED = selling("output")
FIXED_AMOUNT = selling("fixed")

_SHAPE_OF = {"output": "pay_as_produced", "quantity": "annual_baseload", "availability": "availability"}


@dataclass(frozen=True)
class Contract:
    """months counts from the start of operation. A price of None is the project's own, or its bid."""

    name: str
    shape: str
    share: float
    price: float | None
    months: range
    indexation: float | None
    paid_at_negative_prices: bool = True
    delivery_market: str | None = None

    @property
    def sells(self) -> str:
        return SHAPES[self.shape].sells

    @property
    def takes_all_hours(self) -> bool:
        """Whether its share of the plant is paid for whatever it produces, and so never stops."""
        return self.shape in AS_PRODUCED and self.paid_at_negative_prices


def of(
    project: Project, rows: Sequence[ContractRow], settings: ProjectsSettings, *, has_prices: bool
) -> tuple[tuple[Contract, ...], float | None]:
    """The contracts, and the project's price: None if it is a bid, and 0 if no energy is contracted.

    If every row has a price of its own, that of the first contract for energy becomes the project's.
    """
    price, life = project.price_per_mwh, 12 * project.life_years
    contracts = [_from_row(row, life, settings) for row in rows]
    if not rows and project.capacity_factor > 0:
        # With no spot prices, a surplus or shortfall is settled at the contract's own price.
        settles = has_prices or project.contract != "quantity"
        shape, share = (
            (_SHAPE_OF[project.contract], project.contracted_share) if settles else (AS_PRODUCED[0], 1)
        )
        term = range(life if project.contract_years is None else round(12 * project.contract_years))
        own = Contract(project.contract, shape, share, None, term, settings.contract_indexation)
        contracts = [replace(own, delivery_market=project.delivery_market)]
    for_energy = [n for n, each in enumerate(contracts) if each.share > 0 and each.sells != "capacity"]
    if not for_energy:
        price = price or 0.0
    elif all(contracts[n].price is not None for n in for_energy):
        price = contracts[for_energy[0]].price
        contracts[for_energy[0]] = replace(contracts[for_energy[0]], price=None)
    return tuple(contracts), price


def leave_exposure(contracts: Sequence[Contract], life_years: int) -> bool:
    """Whether anything is bought or sold at the spot price, or depends on it, in some month of operation."""
    if any(each.share > 0 and not each.takes_all_hours and each.sells != "capacity" for each in contracts):
        return True
    if any(each.delivery_market for each in contracts):
        return True
    return min(shares_sold(contracts, life_years, AS_PRODUCED)) < 1 - 1e-9


def shares_sold(contracts: Sequence[Contract], life_years: int, shapes: Sequence[str]) -> list[float]:
    """The total share of these shapes at the start of operation, and in each month in which it changes."""
    ends = {0, *(end for each in contracts for end in (each.months.start, each.months.stop))}
    return [
        sum(each.share for each in contracts if each.shape in shapes and month in each.months)
        for month in ends
        if month < 12 * life_years
    ]


def _from_row(row: ContractRow, life: int, settings: ProjectsSettings) -> Contract:
    first = 12 * (row.first_year - 1)
    return Contract(
        row.name,
        row.shape,
        row.share,
        row.price,
        range(first, life if row.years is None else first + round(12 * row.years)),
        settings.contract_indexation if row.indexation is None else row.indexation,
        row.paid_at_negative_prices,
        row.delivery_market,
    )


# Faults of a project's contracts, and columns that its contracts leave unused.

Faults = Iterator[tuple[str, str]]  # a column of `projects`, and what is wrong

_CONTRACTS_THAT_USE = {
    "contracted_share": ("output", "quantity"),
    "cop_per_mwh": ("availability",),
    "cec_per_mwh": ("availability",),
}


def faults(project: Project, rows: Sequence[Any], settings: Any, *, has_prices: bool) -> Faults:
    """rows holds those of the table `contracts` that apply to the project."""
    contracts = of(project, rows, settings, has_prices=True)[0]
    exposed = leave_exposure(contracts, project.life_years)
    column = "contract" if rows else "contract_years" if project.contract_years else "contracted_share"
    yield from (
        (name, why) for name, why in _unused(project, rows, contracts, exposed) if stated(project, name)
    )
    yield from ((column, fault) for fault in _faults_of_terms(contracts, project.life_years))
    whole_life = not rows and project.contract_years in (None, project.life_years)
    settled_at_its_price = whole_life and project.contract != "output" and project.contracted_share > 0
    if exposed and not has_prices and not settled_at_its_price:
        yield column, "some energy is traded at spot, so the case needs spot_file, spot_case or hourly_case."


def _unused(project: Project, rows: Sequence[Any], contracts: Sequence[Contract], exposed: bool) -> Faults:
    """The columns that play no part in this project, and why."""
    for column, kinds in _CONTRACTS_THAT_USE.items():
        if project.contract not in kinds:
            needed = " or ".join(kinds)
            yield column, f"the contract is {project.contract}, and this applies to {needed} only; empty it."
    for column in ("contract", "contracted_share", "contract_years", "delivery_market") if rows else ():
        yield column, "the table 'contracts' gives this project's contracts; empty it, or remove those rows."
    if rows and project.price_per_mwh and all(row.price is not None for row in rows):
        yield "price_per_mwh", "each of its contracts has a price of its own, so this is not used; empty it."
    for column in () if exposed else ("hydro_pool", "inflexibility", "submarket"):
        yield column, "all output is sold at the contract's price, so this plays no part; empty it."
    fixed = any(each.sells in ("fixed", "availability") for each in contracts)
    for column in () if fixed or project.hydro_pool else ("firm_share", "firm_energy_mw"):
        yield column, "it applies to quantity, availability and other contracts for a fixed amount; empty it."


def _faults_of_terms(contracts: Sequence[Contract], life: int) -> Iterator[str]:
    for each in contracts:
        if not each.months or each.months.stop > 12 * life:
            yield (
                f"the contract {each.name!r} does not fall within the {life} years of operation. Change its "
                "term."
            )
        if each.sells == "capacity" and each.price is None:
            yield f"the capacity payment {each.name!r} has no price; give it per kW a year."
        if each.delivery_market and each.sells not in ("output", "fixed"):
            yield f"the seller of {each.name!r} buys no energy at spot; empty its delivery_market."
        if not each.paid_at_negative_prices and each.shape not in AS_PRODUCED:
            yield f"{each.name!r} pays for a fixed amount at any price; empty its paid_at_negative_prices."
    for shapes in ((*AS_PRODUCED, *FIXED_AMOUNT), selling("capacity")):
        if (sold := max(shares_sold(contracts, life, shapes))) > 1 + 1e-9:
            yield f"its contracts sell {sold:.0%} of it at one time; their shares may total at most 1."


def stated(row: Row, column: str) -> bool:
    return bool(getattr(row, column) != type(row).model_fields[column].default)
