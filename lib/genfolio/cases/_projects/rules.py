"""Faults of a projects case that span rows or tables."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from genfolio import _checks, finance
from genfolio._errors import InputError
from genfolio._tables import Problem
from genfolio.cases._plants.shapes import SHAPES
from genfolio.cases._projects import contracts
from genfolio.cases._projects.contracts import Faults, stated
from genfolio.cases._projects.hourly import FIRST_CALENDAR_YEAR
from genfolio.cases._projects.model import terms
from genfolio.cases._projects.spot import Source
from genfolio.cases._projects.tables import Project, ProjectsSettings
from genfolio.cases._projects.terms import ByTarget
from genfolio.files._grid.cells import fold
from genfolio.finance._taxes import check_years

_NEED_OUTPUT = (
    *("price_per_mwh", "contract", "contract_years", "variable_om_per_mwh", "fuel_per_mwh", "inflexibility"),
    *("capacity_factor_p90", "yearly_spread", "degradation", "curtailment", "curtailment_compensation"),
)


def hourly_faults(
    project: Project,
    own: Mapping[str, Sequence[Any]],
    sources: tuple[str, ...] | None,
    ranged: Collection[Any],
) -> Faults:
    generates = project.capacity_factor > 0
    if not generates and project.battery_hours is None:
        yield (
            "capacity_factor",
            "it is 0, and must be above 0 unless the row is a battery with battery_hours.",
        )
        return
    yield from project.hourly_faults(sources, generates=generates)
    dispatched = _is_dispatched(project)
    yield from _curtailment_faults(project, sources)
    if sources is None:
        return
    if not generates:
        yield from _of_a_battery_alone(project, own, ranged)
    for column in ("hydro_pool", "submarket"):
        if stated(project, column):
            yield (
                column,
                "it applies to spot_case, and this case has hourly prices; empty it.",
            )
    if project.follows_weather and own["seasons"]:
        yield "hourly_source", "its hourly profile has seasons of its own; remove its rows of 'seasons'."
    as_produced = [row.delivery_market for row in own["contracts"] if SHAPES[row.shape].sells == "output"]
    if dispatched and (any(as_produced) or (project.delivery_market and project.contract == "output")):
        yield (
            "delivery_market",
            "a dispatched plant can deliver only a fixed amount elsewhere; change its contract.",
        )
    if dispatched and generates and project.battery_hours is not None:
        yield (
            "battery_hours",
            "a battery cannot share a row with a dispatched plant; give it a row of its own.",
        )


def _is_dispatched(project: Project) -> bool:
    burns = project.fuel_per_mwh > 0 or project.contract == "availability"
    return burns if project.inflexibility is None else project.inflexibility < 1


def _curtailment_faults(project: Project, sources: tuple[str, ...] | None) -> Faults:
    if project.curtailment_hours == "all":
        return
    if not sources:
        yield "curtailment_hours", "it needs an hourly_case with a weather-driven source; empty it."
    if _is_dispatched(project):
        yield "curtailment_hours", "it applies to a plant that is not dispatched by price; empty it."
    if project.battery_hours and project.curtailment_compensation:
        yield "curtailment_compensation", "the energy that its battery stores would be paid twice; empty it."


def _of_a_battery_alone(
    project: Project, own: Mapping[str, Sequence[Any]], ranged: Collection[Any]
) -> Faults:
    for column in (*_NEED_OUTPUT, "capacity_factor"):
        if (project.name, column) in ranged or (column in _NEED_OUTPUT and stated(project, column)):
            yield (
                column,
                "this row is a battery alone, with no output of its own, so this plays no part; empty it. "
                "A battery has battery_ageing and battery_cycle_cost, and may have a capacity contract.",
            )
    for row in own["contracts"]:
        if SHAPES[row.shape].sells != "capacity":
            yield (
                "contract",
                f"a battery alone has no output to sell under {row.name!r}. Make its shape capacity, or fill "
                "its applies_to so that it leaves this project out.",
            )


Own = Mapping[str, Sequence[Any]]  # of each table, the rows that apply to one project

_BASIS_THAT_USES = {
    **dict.fromkeys(("presumed_income_share", "presumed_social_share", "presumed_uplift"), "presumed"),
    **dict.fromkeys(("loss_offset_limit", "equity_interest_rate", "equity_interest_tax_rate"), "actual"),
    "interest_limit": "actual",
}
_NEEDS = {"interest_allowance": "interest_limit", "presumed_uplift_threshold": "presumed_uplift"}
_ON_SPOT_FILE = ("spot_column", "spot_beyond", "spot_weights", "spot_money", "spot_base_year")
_TERMS = {"loans": finance.Loan, "taxes": finance.Tax, "charges": finance.Charge}
_ONE_ROW_FOR_EACH = {
    "contracts": "name",
    "loans": "name",
    "construction": "year",
    "seasons": "month",
}
_TOTAL_ONE = {
    "construction": "share",
    "overruns": "probability",
    "delays": "probability",
    "revenue_cuts": "probability",
}


def settings_problems(settings: ProjectsSettings) -> Iterator[Problem]:
    if settings.spot_case is not None and settings.spot_file is not None:
        yield Problem("case", "spot_file", None, "spot_case is also given; empty one of the two.")
    if settings.spot_weights and fold(settings.spot_column or "") == "all":
        yield Problem("case", "spot_weights", None, "spot_column makes the curves equally likely; empty one.")
    if settings.delivery_spread and not settings.hourly_case:
        yield Problem(
            "case", "delivery_spread", None, "it applies to hourly_case, which is empty; empty it too."
        )
    for setting in ("spot_case", "spot_floor", "spot_cap") if settings.hourly_case else ():
        if stated(settings, setting):
            yield Problem("case", setting, None, "hourly_case gives the prices and their limits; empty this.")
    for setting in _ON_SPOT_FILE if settings.spot_file is None else ():
        if stated(settings, setting):
            yield Problem("case", setting, None, "it applies to spot_file, which is empty; empty it too.")
    if settings.spot_cap is not None and (settings.spot_floor or 0) > settings.spot_cap:
        yield Problem("case", "spot_floor", None, f"it is above spot_cap, {settings.spot_cap:g}; swap them.")


def table_problems(tables: Mapping[str, ByTarget]) -> Iterator[Problem]:
    for table, by_target in tables.items():
        for target, rows in by_target.items():
            faults = _faults_of_rows(table, rows)
            yield from (Problem(table, target or "for all projects", *fault) for fault in faults)


def _faults_of_rows(table: str, rows: Sequence[Any]) -> Iterator[tuple[str | None, str]]:
    """Of the rows that apply to one project, to one group, or to all."""
    if table in _ONE_ROW_FOR_EACH:
        column = _ONE_ROW_FOR_EACH[table]
        keys = [getattr(row, column) for row in rows]
        for key in dict.fromkeys(key for key in keys if keys.count(key) > 1):
            mend = "give each loan a name of its own" if table == "loans" else "keep one"
            yield column, f"{'it' if key is None else repr(key)} is listed twice; {mend}, or fill applies_to."
    if table == "loans" and len(rows) > 1 and (debt := sum(row.debt_share for row in rows)) > 1 - 1e-9:
        yield "debt_share", f"these loans total {debt:g}, which leaves no equity; the total must be below 1."
    if (
        table in _TOTAL_ONE
        and abs((total := sum(getattr(row, _TOTAL_ONE[table]) for row in rows)) - 1) > 1e-6
    ):
        yield _TOTAL_ONE[table], f"these rows total {total:.7g}; they must total 1, so list every case."
    if table == "seasons" and (len({row.month for row in rows}) < 12 or not any(row.output for row in rows)):
        yield "month", "list all twelve months, with some output in at least one."
    if table in _TERMS:
        yield from _faults_of_terms(table, rows)


def _faults_of_terms(table: str, rows: Sequence[Any]) -> Iterator[tuple[str | None, str]]:
    for row in rows:
        try:
            terms(row, _TERMS[table])
        except InputError as error:
            yield None, str(error)
            return
        if table == "loans" and row.balance_may_grow and row.repayment != "sculpted":
            yield "balance_may_grow", "it applies to a sculpted loan only; empty it."
    if table == "loans":
        return
    for name in dict.fromkeys(getattr(row, "name", None) for row in rows):
        try:
            check_years([row for row in rows if getattr(row, "name", None) == name])
        except InputError as error:
            yield None, f"of {name!r}, {error}" if name else str(error)
    if table == "taxes":
        yield from _unused_taxes(rows)


def _unused_taxes(rows: Sequence[Any]) -> Faults:
    for row in rows:
        for column, basis in _BASIS_THAT_USES.items():
            if row.profit_basis != basis and stated(row, column):
                yield column, f"it applies to {basis} profit only; empty it, or change profit_basis."
        for column, needed in _NEEDS.items():
            if stated(row, column) and not stated(row, needed):
                yield column, f"it needs {needed}; give that too, or empty it."
        if row.tax_losses == "refunded" and stated(row, "loss_offset_limit"):
            yield "loss_offset_limit", "it limits losses that are carried, and these are refunded; empty it."
    if stated(rows[0], "tax_losses") and all(row.profit_basis == "presumed" for row in rows):
        yield "tax_losses", "it applies to actual profit only; empty it, or change profit_basis."
    if stated(rows[0], "interest_carry_years") and all(row.interest_limit is None for row in rows):
        yield "interest_carry_years", "it needs interest_limit; give that too, or empty it."


def year_problems(settings: ProjectsSettings, tables: Mapping[str, ByTarget]) -> Iterator[Problem]:
    """The years of taxes and charges must be counted as start_year is."""
    for table in ("taxes", "charges"):
        for target, rows in tables[table].items():
            years = {year for row in rows for year in (row.first_year, row.last_year) if year is not None}
            dated = settings.start_year >= FIRST_CALENDAR_YEAR
            if odd := [year for year in years if (year >= FIRST_CALENDAR_YEAR) != dated]:
                message = (
                    f"it names the year {min(odd)}, but start_year is {settings.start_year}. Give calendar "
                    "years in both."
                )
                yield Problem(table, target or "for all projects", None, message)


def project_problems(
    project: Project,
    own: Own,
    settings: ProjectsSettings,
    spot: Source | None,
    sources: tuple[str, ...] | None,
    ranged: Collection[Any],
) -> Iterator[Problem]:
    """sources: those of the hourly case. ranged: the (project, input) pairs that have a range or outcomes."""
    has_prices = spot is not None or sources is not None
    faults = (
        *contracts.faults(project, own["contracts"], settings, has_prices=has_prices),
        *hourly_faults(project, own, sources, ranged),
        *_plant_faults(project, spot, ranged),
        *_timing_faults(project, own),
        *_capture_faults(project, own, settings, spot),
    )
    return (Problem("projects", project.name, column, message) for column, message in faults)


def _plant_faults(project: Project, spot: Source | None, ranged: Collection[Any]) -> Faults:
    if project.firm_energy_mw is not None and stated(project, "firm_share"):
        yield "firm_energy_mw", "firm_share is also given; empty one of the two."
    if (project.firm_energy_mw or 0) > project.capacity_mw:
        yield (
            "firm_energy_mw",
            f"it is in average MW, so it cannot exceed capacity_mw, {project.capacity_mw:g}.",
        )
    if project.capacity_factor_p90 is not None:
        if not project.capacity_factor / 2 <= project.capacity_factor_p90 <= project.capacity_factor:
            p50 = f"capacity_factor, {project.capacity_factor:g}"
            yield "capacity_factor_p90", f"it is a capacity factor, so it must lie a little below {p50}."
        if (project.name, "capacity_factor") in ranged:
            yield "capacity_factor_p90", "capacity_factor also has a range or outcomes; keep one of the two."
    if project.hydro_pool and project.inflexibility not in (None, 1):
        yield "inflexibility", "a member of the hydro pool is not dispatched by price; empty it."
    if project.hydro_pool and spot is not None and spot.pool_share is not None and not spot.pool_share.any():
        yield "hydro_pool", "the hydro plants of spot_case have no firm energy to share; write no."
    if spot is not None and spot.stationary and project.submarket and not spot.spelt(project.submarket):
        hint = _checks.nearest(project.submarket, filter(None, spot.prices))
        yield "submarket", f"spot_case has no subsystem {project.submarket!r}. {hint}"
    added = (project.cop_per_mwh or 0) + (project.cec_per_mwh or 0)
    if project.price_per_mwh is not None and project.price_per_mwh < added:
        yield "price_per_mwh", f"it is the auction price (ICB), so it must cover COP and CEC, {added:g}."


def _capture_faults(project: Project, own: Own, settings: ProjectsSettings, spot: Source | None) -> Faults:
    if project.capture_price and not (spot and spot.named):
        yield "capture_price", "spot_file has no baseload and capture prices; empty it."
    elif spot and contracts.leave_exposure(
        contracts.of(project, own["contracts"], settings, has_prices=True)[0], project.life_years
    ):
        try:
            spot.capture_of(project)
        except InputError as error:
            yield "capture_price", str(error)


def delivery_problems(
    rows: Mapping[str, Mapping[Any, Any]], check: Callable[[str], object]
) -> Iterator[Problem]:
    """rows: those of `projects` and `contracts`. check raises an InputError for a market with no prices."""
    for table, named in rows.items():
        for row in (row for row in named.values() if row.delivery_market):
            try:
                check(row.delivery_market)
            except InputError as error:
                yield Problem(table, row.name, "delivery_market", str(error))


def _timing_faults(project: Project, own: Own) -> Faults:
    life, build = 12 * project.life_years, project.construction_months
    for loan in own["loans"]:
        if (months := loan.grace_months + round(12 * loan.repayment_years)) > life:
            yield (
                "life_years",
                f"its loan runs for {months} months of operation, and it has {life}. Shorten the loan.",
            )
    years = max((row.year for row in own["construction"]), default=None)
    if years is not None and years != -(-build // 12):
        yield (
            "construction_months",
            f"it is {build}, but the table 'construction' spends over {years} year(s).",
        )
    if (late := max((row.months for row in own["delays"]), default=0)) > life:
        yield "life_years", f"the table 'delays' has a delay of {late} months, longer than its life."
