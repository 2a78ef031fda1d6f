"""The timeline, the investment, and the operations from MWh to EBITDA."""

from typing import Any

import numpy as np

from genfolio.cases._projects.central import Central
from genfolio.cases._projects.contracts import Contract
from genfolio.cases._projects.model import Model
from genfolio.files._formulas import Block
from genfolio.report._model import tax
from genfolio.report._model.words import by_operating_year, by_year, stated, sum_of

_BASES = {
    "per_mwh": "delivered_energy * price_index",
    "per_kw_month": "1000 * capacity_mw * operating * price_index",
    "per_kw_year": "1000 * capacity_mw / 12 * operating * price_index",
    "gross_revenue": "gross_revenue",
    "net_revenue": "(gross_revenue - revenue_tax)",
}


def inputs(book: Block, central: Central) -> None:
    model = central.model
    project, settings, case = model.project, model.settings, book.under("The case")
    stated(case, settings, "discount_rate", "inflation")
    stated(case, settings, "start_year", source="fixed")
    stated(case, settings, "investment_indexation", blank="inflation")
    plant, has_battery = book.under("The plant"), project.battery_hours is not None
    stated(plant, project, "life_years", "wait_months", "construction_months", source="fixed")
    shares_a_site = bool(has_battery or project.second_mw or project.connection_mw)
    stated(plant, project, "capacity_mw", source="fixed" if shares_a_site else "input")
    stated(
        plant, project, "capacity_factor", "investment_per_kw", "fixed_om_per_kw_year", "variable_om_per_mwh"
    )
    stated(
        plant, project, "fuel_per_mwh", "insurance_share", "forced_outage", "planned_outage", "grid_losses"
    )
    stated(plant, project, "degradation", "curtailment_compensation", "residual_value_per_kw")
    stated(plant, project, "curtailment", source="input" if project.curtailment_hours == "all" else "fixed")
    if project.second_mw:
        stated(plant, project, "second_mw", "second_capacity_factor", source="fixed")
        stated(plant, project, "second_investment_per_kw", "second_fixed_om_per_kw_year")
    if has_battery:
        stated(plant, project, "battery_mw", "battery_hours", blank="capacity_mw", source="fixed")
        stated(plant, project, "battery_life_years", blank="life_years", source="fixed")
        costs = ("investment_per_kwh", "investment_per_kw", "fixed_om_per_kw_year", "replacement_per_kwh")
        stated(plant, project, *(f"battery_{cost}" for cost in costs))
    plant.given("spending_profile", model.spending / model.drift(settings.investment_indexation), "%")
    if any(contract.price is None for contract in model.contracts):
        stated(plant, project, "price_per_mwh")
    if any(contract.sells == "fixed" for contract in model.contracts):
        stated(plant, project, "firm_energy_mw" if project.firm_energy_mw else "firm_share")
    if model.exposed:
        bounded = settings.spot_floor is not None or settings.spot_cap is not None
        market = book.under("The market")
        stated(
            market,
            settings,
            "spot_scale",
            source="fixed" if bounded or project.battery_cycle_cost else "input",
        )
        market.given("real_spot_price", central.prices / settings.spot_scale, "per MWh", "modelled")


def market_inputs(book: Block, central: Central) -> None:
    """Each ratio of the market model, and how it moves with the capacity factor and with the weather."""
    market = book.under("The market")
    if central.beside:
        note = "The capacity factor at which the market model was run."
        market.given("modelled_capacity_factor", central.model.project.capacity_factor, "%", "fixed", note)
        market.under("The market", "Months")(
            "output_change", "capacity_factor / modelled_capacity_factor - 1", "%"
        )
    for name, values in central.ratios(1.0).items():
        market.given(f"modelled_{name}", values, _unit(name), "modelled")
        if _matters(slope := central.by_weather[name], values):
            market.given(f"{name}_by_weather", slope, _unit(name), "modelled")
        moving = name in central.by_capacity_factor and _matters(central.by_capacity_factor[name], values)
        if moving:
            fitted(market.under("The market", "Months"), name, central.by_capacity_factor[name], _unit(name))


def fitted(block: Block, name: str, coefficients: Any, unit: str) -> None:
    """The line `fitted_NAME`: the input `modelled_NAME`, plus a polynomial in output_change."""
    terms = [f"modelled_{name}"]
    for power, values in enumerate(coefficients, 1):
        block.given(f"{name}_term_{power}", values, unit, "modelled")
        terms.append(f"{name}_term_{power} * output_change ** {power}")
    block(f"fitted_{name}", sum_of(terms), unit)


def timeline(book: Block, model: Model) -> None:
    time = book.under("Time", "Months", "Years")
    time.counter("month", book.months)
    time("year", "INT((month - 1) / 12) + 1", "count")
    time("calendar_year", "start_year + year - 1", "count")
    time("age", "month - wait_months - construction_months", "count")
    time("operating", "(age >= 1) * (age <= 12 * life_years)", "1 or 0")
    time("operating_year", "operating * (INT((age - 1) / 12) + 1)", "count")
    time("price_index", "(1 + inflation) ** ((month - 1) / 12)", "ratio")
    time.counter("year_number", book.months // 12)
    time("year_label", "start_year + year_number - 1", "count")
    time("share_operated", f"{by_year('operating')} / 12", "%")
    # A year's tax is paid in equal real amounts. A year of operation may straddle two calendar years.
    time("tax_weight", "operating * price_index", "ratio")
    time("tax_weights", by_year("tax_weight"), "ratio")
    time("share_of_tax", "IF(operating == 1, tax_weight / INDEX(whole(tax_weights), year), 0)", "%")
    time("first_operating_year", "INT((wait_months + construction_months) / 12) + 1", "count")
    time("share_before_new_year", "share_of_tax * (year == first_operating_year + operating_year - 1)", "%")
    time("share_of_first_tax", by_operating_year("share_before_new_year"), "%")
    time("share_of_second_tax", f"{by_operating_year('share_of_tax')} - share_of_first_tax", "%")
    if model.exposed:
        time("spot_price", "INDEX(whole(real_spot_price), year) * spot_scale * price_index", "per MWh")


def investment(book: Block, model: Model) -> None:
    """Also what is the same in every forecast: the mean output and the fixed costs."""
    project, assets = model.project, book.under("Investment and fixed costs", "Months", "Years")
    cost, upkeep = ["capacity_mw * investment_per_kw"], ["capacity_mw * fixed_om_per_kw_year"]
    mean_mw = ["capacity_mw * capacity_factor"]
    if project.second_mw:
        cost.append("second_mw * second_investment_per_kw")
        upkeep.append("second_mw * second_fixed_om_per_kw_year")
        mean_mw.append("second_mw * second_capacity_factor")
    if project.battery_hours is not None:
        cost.append("battery_mw * (battery_hours * battery_investment_per_kwh + battery_investment_per_kw)")
        upkeep.append("battery_mw * battery_fixed_om_per_kw_year")
    assets("planned_investment", f"1000 * ({sum_of(cost)})")
    assets(
        "investment",
        "planned_investment * spending_profile * (1 + investment_indexation) ** ((month - 1) / 12)",
    )
    assets("total_investment", "SUM(whole(investment))")
    assets("fixed_om", f"1000 * ({sum_of(upkeep)}) / 12 * operating * price_index")
    assets("insurance", "insurance_share / 12 * total_investment * operating")
    assets(
        "residual_value",
        "1000 * capacity_mw * residual_value_per_kw * (age == 12 * life_years) * price_index",
    )
    assets("availability", "(1 - forced_outage) * (1 - planned_outage) * (1 - grid_losses)", "%")
    assets("mean_output", f"({sum_of(mean_mw)}) * availability * 8760 / 12 * operating", "MWh")


def contract_terms(book: Block, model: Model) -> list[Block]:
    """For each contract, a block with its share in force and its price, month by month."""
    blocks, rows = [], model.rows["contracts"]
    for number, contract in enumerate(model.contracts):
        terms = book.inner(f"Contract {number + 1}: {contract.name} ({contract.shape})", "Months")
        if rows:
            stated(terms, rows[number], "share", "first_year")
            terms.given("years", len(contract.months) / 12, note="Its term.")
            start, share, years = "12 * (first_year - 1)", "share", "years"
        else:
            terms.given("contracted_share", contract.share, "%", "input" if model.exposed else "fixed")
            terms.given(
                "contract_years", len(contract.months) / 12, "", "input" if model.exposed else "fixed"
            )
            start, share, years = "0", "contracted_share", "contract_years"
        if contract.price is not None:
            terms.given("price", contract.price, note="Per MWh; for capacity, per kW a year.")
        rise = "indexation" if rows and rows[number].indexation is not None else "contract_indexation"
        if rise == "indexation":
            stated(terms, rows[number], rise)
        elif rise not in book:
            stated(book.under("The case"), model.settings, rise, blank="inflation")
        terms(
            "share_sold",
            f"{share} * operating * (age > {start}) * (age <= {start} + ROUND(12 * {years}, 0))",
            "%",
        )
        price = "price_per_mwh" if contract.price is None else "price"
        terms("contract_price", f"{price} * (1 + {rise}) ** ((month - 1) / 12)", "per MWh")
        blocks.append(terms)
    return blocks


def charge_terms(book: Block, model: Model) -> list[Block]:
    blocks = []
    for row in model.rows["charges"]:
        terms = book.inner(f"Charge: {row.name} ({row.basis})", "Months")
        bounds = {"first_year": ">=", "last_year": "<="}
        dated = [end for end in bounds if getattr(row, end) is not None]
        stated(terms, row, "rate", "credit_share", *dated)
        terms(
            "rate_in_force",
            "rate * operating" + "".join(f" * (calendar_year {bounds[e]} {e})" for e in dated),
            "",
        )
        blocks.append(terms)
    return blocks


def operations(
    case: Block, central: Central, factor: float, contracts: list[Block], charges: list[Block]
) -> None:
    """case names its output_factor, of which factor is today's value, and the merchant_share that counts."""
    model = central.model
    _ratios(case, central, factor)
    kinds = [kind for kind in ("output", "unstopped") if f"{kind}_profile" in case]
    case("potential", "mean_output * output_factor * (1 - degradation) ** MAX(operating_year - 1, 0)", "MWh")
    for kind in kinds:
        case(kind, f"potential * {kind}_profile", "MWh")
        by_hour = f"{kind}_curtailed_profile" in case
        case(f"{kind}_curtailed", f"{kind} * curtailment" + f" * {kind}_curtailed_profile" * by_hour, "MWh")
        case(f"{kind}_paid_for", f"{kind} - {kind}_curtailed * (1 - curtailment_compensation)", "MWh")
        worth = f"{kind}_paid_for * {kind}_capture_rate"
        if by_hour:
            unpaid = f"{kind}_curtailed * (1 - curtailment_compensation)"
            worth = f"({kind} * {kind}_capture_rate - {unpaid} * {kind}_curtailed_capture_rate)"
        if model.exposed:
            case(f"{kind}_at_spot", f"{worth} * spot_price")
    for number, (contract, terms) in enumerate(zip(model.contracts, contracts, strict=True), 1):
        case.names[f"share_{number}"], case.names[f"price_{number}"] = (
            terms["share_sold"],
            terms["contract_price"],
        )
        _sale(case, model, number, contract)
    numbered = list(enumerate(model.contracts, 1))
    # The share that is paid for in every hour runs even while the rest stops.
    committed = sum_of(f"share_{n}" for n, contract in numbered if contract.takes_all_hours)
    stops = "unstopped" in kinds and model.project.stops_at_negative_prices

    def produced(part: str) -> str:
        every_hour, unstopped = (part.format(kind) for kind in ("output", "unstopped"))
        if not stops:
            return every_hour if kinds else "0 * operating"
        return (
            unstopped
            if committed == "0"
            else f"({committed}) * ({every_hour}) + (1 - ({committed})) * ({unstopped})"
        )

    case("delivered_energy", produced("{0} - {0}_curtailed"), "MWh")
    revenue, purchases = [f"contract_{n}_revenue" for n, _ in numbered], "0"
    if model.exposed:
        handed_over = sum_of(
            f"contract_{n}_at_spot" for n, contract in numbered if contract.sells != "capacity"
        )
        case("net_at_spot", f"{produced('{0}_at_spot')} - ({handed_over})")
        case("spot_sales", "MAX(net_at_spot, 0) * merchant_share")
        case("spot_purchases", "MAX(-net_at_spot, 0)")
        revenue, purchases = [*revenue, "spot_sales"], "spot_purchases"
    if "battery_margin_per_mw" in case:
        scale = "spot_scale * price_index * merchant_share"
        case("storage_margin", f"battery_margin_per_mw * battery_mw * availability * {scale}")
        revenue.append("storage_margin")
    case("gross_revenue", sum_of(revenue or ["0 * operating"]))
    _costs(case, model, purchases, charges)


def _sale(case: Block, model: Model, number: int, contract: Contract) -> None:
    own, share = f"contract_{number}", f"share_{number}"
    if contract.sells == "capacity":
        paid_mw = "capacity_mw" if model.project.battery_hours is None else "battery_mw"
        case(f"{own}_revenue", f"{share} * 1000 * {paid_mw} / 12 * price_{number}")
        return
    if contract.sells == "fixed":
        firm = "firm_energy_mw * 8760 / 12" if model.project.firm_energy_mw else "mean_output * firm_share"
        energy, worth = f"{share} * {firm} * {own}_profile", f"{own}_energy * {own}_capture_rate * spot_price"
    else:
        kind = "output" if contract.takes_all_hours else "unstopped"
        energy, worth = f"{share} * {kind}_paid_for", f"{share} * {kind}_at_spot"
    case(f"{own}_energy", energy, "MWh")
    case(f"{own}_revenue", f"{own}_energy * price_{number}")
    if contract.delivery_market:
        case(f"{own}_delivery", f"{own}_energy * {own}_delivery_cost * spot_price")
        worth += f" + {own}_delivery"
    if model.exposed:
        case(f"{own}_at_spot", worth)


def _costs(case: Block, model: Model, purchases: str, charges: list[Block]) -> None:
    case("fuel", "fuel_per_mwh * delivered_energy * price_index")
    case("variable_om", "variable_om_per_mwh * delivered_energy * price_index")
    credits = [
        f"{tax.monthly(case, 'fuel_credit_share')} * (fuel + {purchases})",
        f"{tax.monthly(case, 'om_credit_share')} * (variable_om + fixed_om)",
    ]
    bases = {number: row.basis for number, row in enumerate(model.rows["charges"], 1)}
    for number, terms in enumerate(charges, 1):
        case.names[f"rate_{number}"], case.names[f"credit_{number}"] = (
            terms["rate_in_force"],
            terms["credit_share"],
        )
        if bases[number] != "net_revenue":
            case(f"charge_{number}", f"rate_{number} * {_BASES[bases[number]]}")
            credits.append(f"credit_{number} * charge_{number}")
    case("tax_credits", sum_of(credits))
    rate = tax.monthly(case, "revenue_tax_rate")
    case("revenue_tax_accrued", f"prev(revenue_tax_accrued) + {rate} * (gross_revenue - tax_credits)")
    case("revenue_tax_to_date", "MAX(prev(revenue_tax_to_date), revenue_tax_accrued, 0)")
    case("revenue_tax", "revenue_tax_to_date - prev(revenue_tax_to_date)")
    for number in (number for number, basis in bases.items() if basis == "net_revenue"):
        case(f"charge_{number}", f"rate_{number} * {_BASES['net_revenue']}")
    running = ["fuel", "variable_om", "fixed_om", "insurance", purchases, *(f"charge_{n}" for n in bases)]
    case("operating_costs", sum_of(running))
    case("ebitda", "gross_revenue - revenue_tax - operating_costs")
    case("cash_before_tax", "ebitda - new_cells - saved_for_cells")
    case("yearly_revenue", by_year("gross_revenue"))
    case("yearly_ebitda", by_year("ebitda"))
    case("cash_by_operating_year", by_operating_year("cash_before_tax"))


def _ratios(case: Block, central: Central, factor: float) -> None:
    """Each ratio follows the output along its slope, from its value in this forecast."""
    for name, values in central.ratios(factor).items():
        parts = [f"fitted_{name}" if f"fitted_{name}" in case else f"modelled_{name}"]
        rest = values - case[f"modelled_{name}"].value
        if f"{name}_by_weather" in case:
            parts.append(f"{name}_by_weather * (output_factor - 1)")
            rest = rest - case[f"{name}_by_weather"].value * (factor - 1)
        if _matters(rest, values):
            case.given(f"{name}_off_its_slope", rest, _unit(name), "modelled")
            parts.append(f"{name}_off_its_slope")
        case(name, sum_of(parts), _unit(name))


def _unit(ratio: str) -> str:
    return "money" if ratio == "battery_margin_per_mw" else "%"


def _matters(change: Any, values: Any) -> bool:
    return bool(np.abs(change).max() > 1e-7 * np.abs(values).max())
