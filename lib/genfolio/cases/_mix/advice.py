"""Advice and cautions on a mix, whether it is chosen by levelised cost or hour by hour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import Caution, InputError
from genfolio._tables import Case
from genfolio.cases._advice import joined, money, percent
from genfolio.cases._mix import model, risks
from genfolio.cases._mix.answer import HourlyMixRecommendation, MixRecommendation
from genfolio.cases._mix.choice import hedged
from genfolio.cases._mix.model import may_be_storage, members, storing
from genfolio.cases._mix.risks import Swings, least_eigenvalue, price_changes, swings
from genfolio.cases._mix.tables import BY_LCOE, RECOMMENDED, TODAY
from genfolio.files._columns.units import in_unit

_LIKELY_KW = 10  # times the mean demand


@dataclass(frozen=True)
class Words:
    """The fields of a report's answer that are text, and a few words on what each technology is."""

    advice: Sequence[str]
    alternatives: Sequence[str]
    terms: Mapping[str, str]
    notes: Sequence[str]
    method: Sequence[str]
    descriptions: Mapping[str, str]


def per_mwh(case: Case, amount: float) -> str:
    return f"{money(amount, case.settings.currency)} per MWh"


def a_year(case: Case, amount: float) -> str:
    """A cost per MWh as the cost of a year's demand, in brackets, if the case has a demand."""
    demand = case.settings.demand_twh
    return f" ({money(amount * demand * 1e6, case.settings.currency)} a year)" if demand else ""


def descriptions(case: Case) -> dict[str, str]:
    by_role = {
        "weather": "follows the weather or season",
        "dispatchable": "runs on demand",
        "reservoir": "runs on demand, energy limited",
        "storage": "stores energy",
    }
    found = {}
    for name, row in case._rows("technologies").items():
        plain = "no fuel, charged for backup" if row.intermittency_per_mwh else "no fuel"
        found[name] = by_role.get(row.role, plain) + ", emits CO₂" * bool(row.emissions_t_per_mwh)
    return found


def technical(case: Case, risks: list[Swings]) -> Iterator[str]:
    """Cautions that are of no use to a reader who did not enter the data."""
    for risk in risks:
        if (gap := (risk.correlation - risk.stated).abs().max(axis=None)) > 0:
            yield (
                f"The {risk.part} correlations cannot all hold (eigenvalue "
                f"{least_eigenvalue(risk.stated):.3f}). The nearest valid ones are used; none moves "
                f"by more than {gap:.2f}."
            )


def on_slips(case: Case) -> Iterator[str]:
    """Storage that costs nothing, and sizes that look like kW."""
    demand = (case.settings.demand_twh or np.inf) * 1e6 / 8760
    for name, row in case._rows("technologies").items():
        if row.role == "storage" and not row.investment_per_kw:
            yield Caution(
                f"No cost is given for {name}, so it stores energy for free.",
                "Give its investment_per_kw, which includes its storage_hours of cells.",
                subject=name,
                urgent=True,
            )
        for column in ("capacity_mw", "min_mw"):
            if (mw := getattr(row, column) or 0) > _LIKELY_KW * demand:
                yield Caution(
                    f"{name} has a {column} of {mw:,.0f} MW, beside a mean demand of {demand:,.0f} MW, which "
                    "looks like kW.",
                    f"If it is, write {mw / 1000:g}.",
                    subject=name,
                    urgent=True,
                )


def on_histories(case: Case) -> Iterator[str]:
    for name, changes in price_changes(case).items():
        error = changes.std() / np.sqrt(2 * (changes.count() - 1))
        record, remark = case._history(case._rows("risks")[name]), ""
        try:
            in_unit(record, "/GJ")
            if unit := record.attrs.get("unit"):
                remark = f" Only relative changes count, so the record's unit, {unit}, needs no conversion."
        except InputError:
            yield Caution(
                f"The record behind the fuel risk of {name} is in {record.attrs['unit']}, which is not a "
                "price.",
                "Check history_column.",
            )
        yield (
            f"The fuel risk of {name}, {changes.std():.0%} ± {100 * error:.0f}, is fitted from "
            f"{changes.count()} changes between full calendar years.{remark}"
        )


# Advice and cautions on a mix that is chosen by levelised cost.


_METHOD = (
    "Each technology's levelised cost is simulated from the ranges of its inputs, after Pires (2015). Its "
    "risk is the standard deviation of that cost, with each stated risk weighted by the part of the cost "
    "that bears it.",
    "The recommended mix has the lowest score within the limits: expected cost plus risk_aversion standard "
    "deviations, plus the rises that uncertainty_budget allows for.",
)


def words(case: Case, best: MixRecommendation) -> Words:
    chosen = best.summary.loc[RECOMMENDED]
    terms = {
        "Cost": "What a MWh costs over a plant's life: building, fuel, upkeep, carbon and backup. Plants "
        "that exist are costed as if they were new.",
        "Risk": "The standard deviation of that cost. In about two cases out of three, the recommended mix "
        f"costs within {per_mwh(case, chosen['risk'])}{a_year(case, chosen['risk'])} of what is expected.",
    }
    notes = list(technical(case, swings(case)))
    advice, alternatives = list(_advice(case, best)), list(_alternatives(case, best))
    return Words(advice, alternatives, terms, notes, _METHOD, descriptions(case))


def cautions(case: Case, best: MixRecommendation) -> Iterator[str]:
    risks, model, decision, summary = swings(case), best.model, best.decision, best.summary
    yield from on_slips(case)
    if len(doubtful := _doubtful(case, decision)):
        yield may_be_storage(doubtful)
    if stores := storing(case):
        yield Caution(
            f"Storage ({joined(stores)}) supplies no energy, so it has no share, and its cost and its worth "
            "are left out.",
            "Name an hourly_case to size it.",
        )
    yield from technical(case, risks)
    yield from on_histories(case)
    decision = decision.drop(stores)
    if len(certain := decision.index[decision["risk"] == 0]):
        yield f"The cost of {_checks.listed(certain)} has no range and no risk, so it counts as certain."
    if len(decision) > 1 and not np.triu(model.covariance, 1).any():
        yield "No correlations are given, so costs are independent, which overstates what diversifying gains."
    if (unbounded := _unbounded(case, decision)).any():
        yield Caution(
            f"No ceiling limits {_checks.listed(decision.index[unbounded])}. Check that so much can be "
            "built.",
            "If it cannot, give max_mw or a limit on its share.",
        )
    no_floor = case["technologies"]["min_mw"].drop(stores).isna()
    if len(closed := decision.index[no_floor & (decision.get("change (MW)", 0) < -0.5)]):
        yield Caution(
            f"The mix closes capacity of {_checks.listed(closed)}, which is costed as new although its "
            "investment is sunk.",
            "Give min_mw to keep it.",
        )
    if len(outside := summary.index[~summary["within limits"]]):
        yield f"The shares of {_checks.listed(outside)} lie outside the limits, and are for comparison only."
    yield Caution(
        "Levelised costs leave out when energy is produced. Only the intermittency costs and the limits "
        "stand for the need to meet demand in every hour.",
        "Name an hourly_case to check the mix hour by hour.",
    )


def _advice(case: Case, best: MixRecommendation) -> Iterator[str]:
    yield f"Take the energy in these shares: {_shares(best.decision['energy share'], most=10)}."

    def described(mix: str) -> str:
        cost, risk = best.summary.loc[mix, ["cost", "risk"]]
        return f"{per_mwh(case, cost)}, with a standard deviation of {per_mwh(case, risk)}"

    today = f" Today's shares cost {described(TODAY)}." if TODAY in best.summary.index else ""
    yield f"That mix is expected to cost {described(RECOMMENDED)}.{today}"
    high = per_mwh(case, best.summary["high cost"][RECOMMENDED])
    yield f"There is a {percent(1 - case.settings.confidence)} chance that it costs more than {high}."


def _alternatives(case: Case, best: MixRecommendation) -> Iterator[str]:
    ends = {"safest": 0, "cheapest": -1}
    differ = (best.frontier_mixes - best.mixes.loc[RECOMMENDED]).abs().max(axis=1) > 0.005
    if not differ.any():
        yield "Within the limits, one mix is both the cheapest and the safest. Only other limits change it."
    for name, place in ends.items():
        if differ.iloc[place]:
            cost, risk = best.frontier.iloc[place][["cost", "risk"]]
            yield (
                f"The {name} mix within the limits costs {per_mwh(case, cost)}, with a standard deviation of "
                f"{per_mwh(case, risk)}. It takes {_shares(best.frontier_mixes.iloc[place], most=5)}."
            )


def _shares(shares: pd.Series, most: int) -> str:
    held = shares[shares >= 0.0005].sort_values(ascending=False)
    return joined([f"{share:.1%} from {name}" for name, share in held.items()], most, "technologies")


def _doubtful(case: Case, decision: pd.DataFrame) -> pd.Series:
    shares = decision.loc[model.like_storage(case).index, "energy share"]
    return shares[shares >= 0.0005]


def _unbounded(case: Case, decision: pd.DataFrame) -> pd.Series:
    """Technologies that supply over a quarter of the energy, more than today, with no ceiling."""
    capped = case["limits"][["max_energy_share", "max_capacity_share"]].dropna(how="all").index
    held = [name for group in capped for name in members(case, group)]
    large = decision["energy share"] > np.maximum(0.25, decision.get("energy share today", 0))
    ceiling = case["technologies"]["max_mw"].astype(float)[decision.index]
    # A ceiling that would let one technology supply the demand ten times over is no ceiling.
    whole = decision.get("capacity (MW)", np.inf) / decision["energy share"].where(large)
    return large & ~(ceiling < 10 * whole) & ~decision.index.isin(held)


# Advice and cautions on capacities that are chosen hour by hour.


_MUCH_UNSERVED = 1e-4  # of demand: about an hour's worth in a year

_HOURLY_METHOD = (
    "In each weather year, the plants are dispatched hour by hour at least cost, on one node and with the "
    "whole year known in advance. Demand that is not met costs unserved_cost_per_mwh. No intermittency cost "
    "is charged, since the dispatch pays for backup itself.",
    "The capacities have the lowest score within the limits: expected cost plus risk_aversion standard "
    "deviations, which join uncertain costs, after Pires (2015), with dry and calm years. They are found by "
    "cutting planes (Benders decomposition).",
    "Every figure is from a second set of weather years, which the choice has not seen.",
)


def hourly_words(case: Case, best: HourlyMixRecommendation) -> Words:
    chosen = best.check.summary.loc[RECOMMENDED]
    terms = {
        "Cost": "What is still to be paid, per MWh of demand: new plants, upkeep, fuel, carbon and demand "
        f"that is not met, at {per_mwh(case, case.settings.unserved_cost_per_mwh)}.",
        "Full cost": "The same, with the plants that exist also paid for as if they were new.",
        "Risk": f"The standard deviation of a year's cost: {per_mwh(case, chosen['risk'])}"
        f"{a_year(case, chosen['risk'])} for the recommended mix. Uncertain costs alone give "
        f"{per_mwh(case, chosen['cost risk'])}, and the weather alone "
        f"{per_mwh(case, chosen['weather risk'])}.",
    }
    search = (
        f"In the {len(best.model._weather.seen)} years that it was chosen on, the mix costs "
        f"{per_mwh(case, best.cost_when_chosen)}, and no capacities score over {max(best.gap, 1e-4):.2%} "
        "lower. The optimum is flat, so capacities a few percent apart can score almost the same."
    )
    notes = [search, *technical(case, risks.swings(case)), *best.model._weather.cautions]
    advice, alternatives = list(_hourly_advice(case, best)), list(_hourly_alternatives(case, best))
    return Words(advice, alternatives, terms, notes, _HOURLY_METHOD, descriptions(case))


def hourly_cautions(case: Case, best: HourlyMixRecommendation) -> Iterator[str]:
    chosen, years = best.check.summary.loc[RECOMMENDED], best.check.years.loc[RECOMMENDED]
    yield from on_slips(case)
    if chosen["unserved"] > _MUCH_UNSERVED:
        yield Caution(
            f"The recommended mix leaves {_share(chosen['unserved'])} of demand unserved, and "
            f"{_share(years['unserved'].max())} in its worst year. Either the limits allow no more supply, "
            "or serving it would cost more than it is said to be worth, or the years that it was chosen on "
            "were milder.",
            "Check max_mw, the other limits, unserved_cost_per_mwh and weather_years.",
        )
    if not chosen["within limits"]:
        yield (
            "In some weather years, the recommended mix must exceed a limit on CO₂ or on a share of energy "
            "in order to serve demand. The figures shown let it do so."
        )
    yield from _on_weather(case, best)
    yield from _on_building(case, best.decision)
    if best.gap > 1e-3:
        yield f"The search stopped early, so other capacities may score up to {best.gap:.1%} lower."
    if len(outside := best.check.summary.drop(RECOMMENDED).query("not `within limits`")):
        yield f"These mixes break a limit, and are for comparison only: {joined(list(outside.index))}."
    yield from technical(case, risks.swings(case))
    yield from on_histories(case)
    yield from best.model._weather.cautions
    yield (
        "The system is one node that knows each year's weather in advance, with no grid, reserves, start-ups "
        "or sudden outages. A real system needs more firm capacity, and curtails more."
    )


def _hourly_advice(case: Case, best: HourlyMixRecommendation) -> Iterator[str]:
    chosen, weather = best.check.summary.loc[RECOMMENDED], best.model._weather
    changes = _changes(best.decision["change (MW)"])
    yield f"{changes[0].upper()}{changes[1:]}."
    full = f" With the plants that exist paid for too, its full cost is {per_mwh(case, chosen['full cost'])}."
    yield (
        f"That mix is expected to cost {per_mwh(case, chosen['cost'])}{a_year(case, chosen['cost'])}, with a "
        f"{percent(1 - case.settings.confidence)} chance of more than {per_mwh(case, chosen['high cost'])}."
        + full
        * bool(best.decision["today (MW)"].any())
    )
    count, unseen = len(weather.unseen), " that it was not chosen on" * (weather.recorded != 1)
    yield (
        f"In {count} weather year{'s' * (count > 1)}{unseen}, it {_service(chosen)}, curtails "
        f"{chosen['curtailed']:.1%} of the weather-driven energy, and emits "
        f"{1000 * chosen['emissions']:,.0f} kg of CO₂ per MWh."
    )


def _hourly_alternatives(case: Case, best: HourlyMixRecommendation) -> Iterator[str]:
    summary = best.check.summary
    openings = {
        TODAY: "Building nothing",
        BY_LCOE: "The mix chosen on levelised costs, which ignore the hours,",
    }
    openings |= {plan: f"The plan {plan}" for plan in case["plans"].index.unique("plan")}
    for name, opening in openings.items():
        if name in summary.index:
            yield f"{opening} {_service(summary.loc[name])} and costs {per_mwh(case, summary['cost'][name])}."
    for crisis in case["views"].index.unique("crisis"):
        assert best.regret is not None
        saving = best.regret.regret.loc[RECOMMENDED, crisis] - best.regret.regret.loc[hedged(crisis), crisis]
        if saving > 1e-3 * summary["score"][RECOMMENDED]:
            change = _changes(best.capacities.loc[hedged(crisis)] - best.decision["today (MW)"])
            gain = f"If it comes, cost plus risk is then {per_mwh(case, saving)} lower."
            yield f"To prepare for {crisis}, {change}. {gain}"


def _on_weather(case: Case, best: HourlyMixRecommendation) -> Iterator[str]:
    weather, days = best.model._weather, case.settings.days_per_month
    if weather.recorded == 1:
        yield "The hourly case replays one year, so the mix is judged on the weather that it was chosen on."
    elif len(weather.seen) < 5:
        more = "Give the hourly case a longer record, or let it simulate years" if weather.recorded else ""
        yield (
            f"The mix is chosen on the weather of {len(weather.seen)} year{'s' * (len(weather.seen) > 1)} "
            f"only, which may miss the dry or calm years that matter most. {more or 'Raise weather_years'}."
        )
    if days:
        yield Caution(
            f"Only {days} day{'s' * (days > 1)} of each month {('are' if days > 1 else 'is')} dispatched, "
            "so rare peaks and long calms are missed, and storage across seasons is misjudged.",
            "Leave days_per_month blank before relying on it.",
        )
    table = case["technologies"]
    constant = table[["inflow_spread", "hourly_source"]].isna().all(axis=1)
    if len(steady := table.index[constant & (table["operation"] == "reservoir")]):
        yield Caution(
            f"Every year brings {joined(list(steady))} the same energy.",
            "For dry years, set inflow_spread.",
        )


def _on_building(case: Case, decision: pd.DataFrame) -> Iterator[str]:
    ceiling, built = case["technologies"]["max_mw"].astype(float), decision["change (MW)"] > 0.5
    if len(full := decision.index[built & (decision["capacity (MW)"] >= ceiling * (1 - 1e-4))]):
        yield f"The mix builds all that is allowed of {joined(list(full))}, so those limits shape it."
    large = built & (decision["energy share"] > 0.25) & ~(ceiling < 100 * decision["capacity (MW)"])
    if large.any():
        yield Caution(
            f"No ceiling limits the MW of {joined(list(decision.index[large]))}. Check that so much can be "
            "built.",
            "If it cannot, give max_mw.",
        )


def _changes(change: pd.Series) -> str:
    """Such as "build 5,200 MW of A and 300 MW of B, and close 40 MW of C"."""
    parts = []
    for verb, amounts in {"build": change, "close": -change}.items():
        shown = amounts[amounts > max(1e-3 * change.abs().max(), 1e-3)].sort_values(ascending=False)
        if len(shown):
            sizes = [f"{float(f'{mw:.3g}'):,.12g} MW of {name}" for name, mw in shown.items()]
            parts.append(f"{verb} {joined(sizes, most=8)}")
    return ", and ".join(parts) or "keep the plants that exist, and build nothing"


def _service(outcome: pd.Series) -> str:
    if outcome["unserved hours"] == 0:
        return "meets demand in every hour"
    hours = float(f"{outcome['unserved hours']:.2g}")
    return f"leaves {_share(outcome['unserved'])} of demand unserved (in about {hours:,g} hours a year)"


def _share(fraction: float) -> str:
    return "under 0.0001%" if fraction < 1e-6 else percent(float(f"{fraction:.2g}"))
