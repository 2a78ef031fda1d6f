"""The owners' flow, the summary and the checks, and the file that holds the whole model."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from genfolio import finance
from genfolio._errors import InputError
from genfolio.cases import ProjectsCase
from genfolio.cases._advice import joined, money
from genfolio.cases._projects.central import STEPS, Central
from genfolio.cases._projects.model import Model
from genfolio.files import _formulas
from genfolio.files._formulas import Block
from genfolio.report import _content
from genfolio.report._model import debt, plant, tax
from genfolio.report._model.words import by_year, sum_of

_SHEETS = (
    *("Summary", "Checks", "Inputs", "Yearly inputs", "Monthly inputs", "Months", "Years", "Operations"),
    *("Tax", "Debt", "Cover", "Owners", "Lenders", "Lenders by year", "Sizing", "Sizing months"),
)
_AGREEMENT = {"irr": 1e-5, "min_dscr": 1e-4}
_GUIDE = (
    "Summary holds the results, named irr, npv and min_dscr, and the accounts by year. Amounts are in money "
    "of the day. Checks holds tests that the model balances. There is no macro and no circular reference.",
    "Every input is blue on yellow, on the three sheets of inputs, and is named after its column of the "
    "case. Where loans, contracts or charges share a name, the later ones end in _2, _3 and so on. Every "
    "other cell is a formula, the same along its row.",
    "Inputs in italics come from the market model, averaged over its weather: the yearly spot price, each "
    "month's output and capture rate, and a battery's margin. The rows that end in 'term' and 'by "
    "weather' make them follow a new capacity factor, within 20% of the case's, and the lenders' forecasts.",
    "Underlined inputs fix the timeline or the market model's results. To change one, change the case and "
    "write the model again; a check fails if it is changed here.",
    "A loan that is sized on its cover follows the lenders' forecasts, on the sheets Lenders. Its size "
    "depends on the tax, and the tax on its interest, so the sheets Sizing repeat that step until it has "
    "settled. On Cover and Sizing, a column is a year of operation, by its year number.",
)


def write(case: ProjectsCase, name: str, path: Path) -> str:
    """Returns the central case's results, in words."""
    central = case._central(name)
    book = formulas(central)
    for result, tolerance in _AGREEMENT.items():
        ours, theirs = book[result].value, central.results[result]
        if not np.isclose(ours, theirs, rtol=0, atol=tolerance, equal_nan=True):
            raise InputError(
                f"{name!r} cannot be written as formulas: they give {result} = {ours:.5f}, where the library "
                f"gives {theirs:.5f}. Use its statement in the report."
            )
    times = [book[line] for line in ("calendar_year", "month", "year_label", "year_number")]
    results = _beside_the_paths(case, central)
    _formulas.write(path, book, list(_about(case, name, results)), _SHEETS, times)
    return results


def formulas(central: Central) -> Block:
    model = central.model
    book = Block(len(model.month), {"IRR": lambda flows, _: finance.irr(flows, warn=False)})
    plant.inputs(book, central)
    plant.timeline(book, model)
    plant.investment(book, model)
    contracts, loans = plant.contract_terms(book, model), debt.terms(book, model)
    rules, charges = tax.inputs(book, model), plant.charge_terms(book, model)
    tax.assets(book, model)
    plant.market_inputs(book, central)
    case = book.inner("Central case", "Operations", "Tax")
    case("output_factor", "1", "%")
    case("merchant_share", "1", "%")
    plant.operations(case, central, 1.0, contracts, charges)
    forecasts = {
        name: book.inner(f"{name.upper()} forecast", "Lenders", "Lenders by year") for name in central.factors
    }
    if forecasts:
        debt.forecast_inputs(book, central)
    for name, forecast in forecasts.items():
        debt.output_factor(forecast, model, name)
        plant.operations(forecast, central, central.factors[name], contracts, charges)
    schedules = debt.sized(book, model, rules, loans, forecasts)
    tax.deductions(case.under("Tax on profit", "Owners"), rules, schedules)
    tax.on_profit(case.under("Tax on profit"), rules)
    debt.cover(case.under("All loans", "Debt"), model, schedules)
    _owners(case.under("The owners' cash flow", "Owners"), model)
    _summary(case, central)
    _checks(case.under("Each is 1 if it holds", "Checks"), schedules)
    return case


def _owners(case: Block, model: Model) -> None:
    case("yearly_taxes", "tax_on_profit + equity_interest_tax_rate * equity_interest")
    case("taxes_paid", "INDEX(whole(yearly_taxes), year) * share_of_tax")
    spare = "cash_before_tax - taxes_paid - debt_service + debt_drawn - investment + residual_value"
    case("cash_before_reserve", spare)
    case(
        "reserve_target",
        sum_of([f"reserve_target_{n}" for n in range(len(model.loans))] or ["0 * operating"]),
    )
    refilled = "MIN(MAX(prev(reserve_held) + cash_before_reserve, 0), reserve_target)"
    case("reserve_held", f"IF(age == 0, reserve_target, operating * {refilled})")
    case("paid_into_reserve", "reserve_held - prev(reserve_held)")
    case("paid_out", "(cash_before_reserve - paid_into_reserve) * operating")
    case(
        "net_profit",
        "yearly_ebitda - yearly_interest - yearly_depreciation - tax_on_profit - equity_interest",
    )
    case("profit_to_date", "prev(profit_to_date) + net_profit")
    dividend = f"MIN({by_year('paid_out')} - equity_interest, profit_to_date - prev(dividends_to_date))"
    case("dividends_to_date", f"prev(dividends_to_date) + MAX({dividend}, 0)")
    case("yearly_dividend_tax", "dividend_tax_rate * (dividends_to_date - prev(dividends_to_date))")
    case("dividend_tax", "INDEX(whole(yearly_dividend_tax), year) * share_of_tax")
    case("owners_flow", "cash_before_reserve - paid_into_reserve - dividend_tax")
    case(
        "flow_for_returns", "owners_flow / price_index" if model.settings.returns == "real" else "owners_flow"
    )
    case("discounted_flow", "flow_for_returns / (1 + discount_rate) ** ((month - 1) / 12)")


def _summary(case: Block, central: Central) -> None:
    model, found = central.model, central.results["irr"]
    guess = round(found if np.isfinite(found) else model.settings.discount_rate, 3)
    case.under("The case").given(
        "irr_guess", guess, "%", note="Where the spreadsheet starts its search for irr."
    )
    results = case.under(
        f"Results ({model.settings.returns} returns, {model.settings.currency})", "Summary", "Summary"
    )
    monthly = "IRR(whole(flow_for_returns), (1 + irr_guess) ** (1 / 12) - 1)"
    results("irr", f"IFERROR((1 + {monthly}) ** 12 - 1, NONE)", "%", named=True)
    results("npv", "SUM(whole(discounted_flow))", named=True)
    covers = ", ".join(f"lowest_dscr_{number}" for number in range(len(model.loans)))
    results(
        "min_dscr", f"IF(COUNT({covers}) > 0, MIN({covers}), NONE)" if covers else "NONE", "ratio", named=True
    )
    results("share_of_debt", "SUM(whole(debt_drawn)) / total_investment", "%")
    years = results.inner("By calendar year")
    years("energy", by_year("delivered_energy"), "MWh")
    if model.exposed:
        years("mean_spot_price", f"{by_year('spot_price')} / 12", "per MWh")
    if "output_at_spot" in case:
        paid_for = f"{by_year('output_paid_for')} * mean_spot_price"
        years("capture_rate", f"IFERROR({by_year('output_at_spot')} / ({paid_for}), NONE)", "%")
    sales = [
        *(f"contract_{n + 1}_revenue" for n in range(len(model.contracts))),
        "spot_sales",
        "storage_margin",
    ]
    income = (
        "gross_revenue",
        "revenue_tax",
        "operating_costs",
        "ebitda",
        "taxes_paid",
        "investment",
        "new_cells",
    )
    funding = (
        "debt_drawn",
        "debt_service",
        "saved_for_cells",
        "paid_into_reserve",
        "residual_value",
        "dividend_tax",
    )
    for line in (line for line in (*sales, *income, *funding, "owners_flow") if line in case):
        years(line, by_year(line))
    years("debt_at_year_end", "INDEX(whole(debt_balance), 12 * year_number)")
    case.names["yearly_owners_flow"] = years["owners_flow"]
    cover, year = (
        results.under("By the year in which a year of operation starts"),
        "year_number - first_operating_year + 1",
    )
    for number in range(len(model.loans)):
        ratio = f"INDEX(whole(lender_dscr_{number}), MAX({year}, 1))"
        cover(f"dscr_of_loan_{number + 1}", f"IF({year} >= 1, {ratio}, NONE)", "ratio")


def _checks(case: Block, schedules: list[Block]) -> None:
    def net(plus: str, minus: str = "") -> str:
        """The totals of some rows, less those of others."""
        added, taken = ([f"SUM(whole({line}))" for line in lines.split()] for lines in (plus, minus))
        return " - ".join([sum_of(added), *taken])

    differences = {
        "the_investment_is_spent": f"({net('spending_profile')} - 1) * total_investment",
        "the_debt_is_repaid": net("debt_service", "debt_drawn interest_incurred"),
        "the_assets_are_written_off": f"{net('yearly_depreciation', 'new_cells')} - cost_of_asset",
        "the_reserves_end_empty": f"ABS({net('paid_into_reserve')}) + ABS({net('saved_for_cells')})",
        "the_years_add_up_to_the_months": net("yearly_owners_flow", "owners_flow"),
        "the_owners_get_the_net_profit": net(
            "owners_flow dividend_tax yearly_taxes", "net_profit tax_on_profit equity_interest residual_value"
        ),
    }
    tests = {name: f"ABS({gap}) < total_investment / 10 ** 6" for name, gap in differences.items()}
    for number, loan in enumerate(schedules, 1):
        case.names.update(
            {f"last_{number}": loan["share_borrowed"], f"earlier_{number}": loan["earlier_share"]}
        )
        tests[f"loan_{number}_has_settled"] = f"ABS(last_{number} - earlier_{number}) < 1 / 10 ** 4"
    fixed = [line for line in case.sheets["Inputs"].lines if line.source == "fixed"]
    case.names.update({f"fixed_{n}": line for n, line in enumerate(fixed)})
    unchanged = sum_of(f"ABS(fixed_{n} - {line.value:.12f})" for n, line in enumerate(fixed))
    tests["underlined_inputs_are_unchanged"] = f"{unchanged} < 1 / 10 ** 9"
    if "output_change" in case:
        tests["the_capacity_factor_is_within_the_modelled_range"] = (
            f"ABS(output_change) < {max(STEPS)} + 1 / 10 ** 6"
        )
    for name, test in tests.items():
        case(name, f"IF({test}, 1, 0)", "1 or 0")
    case.under("Checks", "Summary")("all_checks_hold", " * ".join(tests), "1 or 0", named=True)


def _about(case: ProjectsCase, name: str, results: str) -> Iterator[str]:
    settings = case.settings
    yield name
    yield f"{settings.title}: {case._describe(name)}."
    if settings.illustration:
        yield f"This case is an illustration. {settings.illustration}"
    yield results
    yield from _GUIDE
    stamp = {"Seed": settings.seed, "Hash of the inputs": _content.inputs_hash(case), **_content.versions()}
    yield " ".join(f"{item}: {value}." for item, value in stamp.items())


def _beside_the_paths(case: ProjectsCase, central: Central) -> str:
    """The central case's results beside the means of the paths, and why they differ."""
    model, found = central.model, central.results
    name, currency = model.project.name, case.settings.currency
    paths = case.simulate(projects=[name])
    causes = {
        "overruns": model.rows["overruns"],
        "delays": model.rows["delays"],
        "cuts in revenue": model.rows["revenue_cuts"],
        "ranges that need not be centred on the table's values": name in dict(case._ranged),
    }
    drawn = joined([cause for cause, has in causes.items() if has] or [""])
    rate = "no IRR" if np.isnan(found["irr"]) else f"an IRR of {found['irr']:.2%}"
    said = (
        f"In its central case, {name} is built on time and on budget, and has mean weather and expected "
        f"prices. It has {rate} and an NPV of {money(found['npv'], currency)}. The means of the "
        f"{case.settings.paths:,} paths are {paths.irr[name].mean():.2%} and "
        f"{money(paths.npv[name].mean(), currency)}."
    )
    if not (model.risks or model.exposed or model.spread_of_pool):
        return f"{said} No risk is stated, so they agree."
    return (
        f"{said} {f'The paths include {drawn}, which the central case leaves out. ' if drawn else ''}A bad "
        "year and a good year do not cancel: a loss earns no tax back at once, a reserve is drawn and "
        "refilled, and the IRR is not linear in the cash. The central case also nets each month's mean spot "
        "sales and purchases, which can change a sized loan a little. The means have a Monte Carlo error "
        "besides."
    )
