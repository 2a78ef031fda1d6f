"""The answer to a mix case, by levelised cost or hour by hour, with all that a report needs."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from genfolio import _running
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio._tables import Case
from genfolio.cases._mix import choice, simulation
from genfolio.cases._mix.capacities import (
    HourlyMixCheck,
    HourlyMixModel,
    check_mixes,
    given_capacities,
    hourly_model,
    priced,
)
from genfolio.cases._mix.choice import Crises, MixModel, MixRegret, hedged
from genfolio.cases._mix.model import (
    given_mixes,
    levelised_model,
    may_be_storage,
    refitted_model,
    share_per_mw,
    storing,
    surely_not_supply,
)
from genfolio.cases._mix.risks import Swings, draw, swings
from genfolio.cases._mix.simulation import MixCosts
from genfolio.cases._mix.tables import NO_CRISIS, RECOMMENDED, TODAY


@dataclass(frozen=True, eq=False)
class MixRecommendation:
    """The mix of lowest expected cost plus risk_aversion standard deviations, within the case's limits.

    Money is the case's currency per MWh. The mixes are "Recommended", "Today" (if any capacity is installed)
    and the case's plans.

    decision: a row per technology: its "cost" and "risk" (standard deviation); its recommended
        "energy share", with that share's Monte Carlo "error", and "capacity share"; if the case has them,
        "energy share today", and for its demand "capacity (MW)" and "change (MW)".
    mixes: the energy shares, a row per mix.
    summary: a row per mix: "cost", "risk", "score", "emissions" (t/MWh), "within limits", and "high cost",
        the percentile of `distributions` at the case's confidence.
    errors: the Monte Carlo standard errors of "cost", "risk" and "high cost" in summary.
    frontier: the columns of `MixModel.describe` for each efficient mix, from safest to cheapest.
    frontier_mixes: their energy shares.
    distributions: the simulated cost of each mix (a column), from ranges and risks together.
    regret: the comparison across crises, or None if the case has no views.
    costs, model: what the choice rests on.
    cautions: what to know before relying on it, a sentence or two each.
    """

    decision: pd.DataFrame
    mixes: pd.DataFrame
    summary: pd.DataFrame
    errors: pd.DataFrame
    frontier: pd.DataFrame
    frontier_mixes: pd.DataFrame
    distributions: pd.DataFrame
    regret: MixRegret | None
    costs: MixCosts
    model: MixModel
    cautions: tuple[str, ...]


def recommend(case: Case, costs: MixCosts, crises: Crises, progress: _running.Progress) -> MixRecommendation:
    progress("Choosing the mix", 0.0)
    risks = swings(case)
    model = levelised_model(case, costs, risks)
    mixes = pd.concat([model.best().to_frame(RECOMMENDED).T, given_mixes(case)])
    if mixes.loc[RECOMMENDED, doubtful := surely_not_supply(case)].sum() > 0.5:
        raise InputError(may_be_storage(mixes.loc[RECOMMENDED, doubtful]))
    distributions = _distributions(case, costs, risks, mixes)
    summaries, choices = [], []
    for number, batch in enumerate(batches := simulation.batches(costs), start=1):
        refitted = refitted_model(model, case, batch, risks)
        summaries.append(_summary(case, refitted, mixes, distributions.loc[batch.lcoe.index]))
        choices.append(refitted.best().to_frame(RECOMMENDED))
        progress("Choosing the mix", number / len(batches))
    summary, efficient = _summary(case, model, mixes, distributions), model.frontier()
    decision = _decision(case, model, mixes, simulation.standard_error(choices)[RECOMMENDED])
    return MixRecommendation(
        decision=decision,
        mixes=mixes,
        summary=summary,
        errors=simulation.standard_error([batch[["cost", "risk", "high cost"]] for batch in summaries]),
        frontier=model.describe(efficient),
        frontier_mixes=efficient,
        distributions=distributions,
        regret=choice.compare(model, crises, mixes, progress) if crises else None,
        costs=costs,
        model=model,
        cautions=(),
    )


def _distributions(case: Case, costs: MixCosts, risks: list[Swings], mixes: pd.DataFrame) -> pd.DataFrame:
    rng, means = np.random.default_rng([case.settings.seed, 1]), costs.breakdown()
    values = costs.lcoe.to_numpy() @ mixes.to_numpy().T
    size = simulation.chunk_size(len(values))
    for start in range(0, len(values), size):
        rows = values[start : start + size]
        rows += draw(risks, means, len(rows), rng) @ mixes.to_numpy().T
    return pd.DataFrame(values, columns=mixes.index)


def _summary(case: Case, model: MixModel, mixes: pd.DataFrame, distributions: pd.DataFrame) -> pd.DataFrame:
    return model.describe(mixes).assign(**{"high cost": distributions.quantile(case.settings.confidence)})


def _decision(case: Case, model: MixModel, mixes: pd.DataFrame, errors: pd.Series) -> pd.DataFrame:
    table = model.cost.to_frame("cost").assign(risk=np.sqrt(np.diag(model.covariance)))
    if TODAY in mixes.index:
        table["energy share today"] = mixes.loc[TODAY]
    table["energy share"], table["error"] = mixes.loc[RECOMMENDED], errors
    table["capacity share"] = model.capacity_shares(mixes).loc[RECOMMENDED]
    if case.settings.demand_twh is not None:
        installed, stores = case["technologies"]["capacity_mw"], storing(case)
        table["capacity (MW)"] = table["energy share"] / share_per_mw(case, model.capacity_factor)
        table.loc[stores, "capacity (MW)"] = installed[stores]
        table["change (MW)"] = (table["capacity (MW)"] - installed).round(6) + 0.0
    return table


# The answer to a mix case that names an hourly case, with all that a report needs.

_HEDGE_GAP = 5e-4  # half of the least saving for which a hedge is offered


@dataclass(frozen=True, eq=False)
class HourlyMixRecommendation:
    """The capacities of lowest expected cost plus risk_aversion standard deviations, hour by hour.

    decision: a row per technology: its "operation", "today (MW)", "capacity (MW)" and "change (MW)", and in
        the unseen years its "energy share" of demand and its "capacity factor".
    capacities: MW, a row per mix: "Recommended", the Black-Litterman mix for each crisis, "By levelised
        cost" (if the limits allow one), "Today" (if any capacity is installed) and the case's plans.
    check: each of those in weather years that the choice has not seen.
    cost_when_chosen: the recommended mix's expected cost per MWh in the years that it was chosen on.
    gap: in those years, no capacities have a score lower by more than this fraction.
    regret: the mixes in each crisis, with the dispatch unchanged, or None if the case has no views. Its
        mixes are in MW, and regret is against the best of them that is within the limits.
    model: what the choice rests on.
    cautions: what to know before relying on it, a sentence or two each.
    """

    decision: pd.DataFrame
    capacities: pd.DataFrame
    check: HourlyMixCheck
    cost_when_chosen: float
    gap: float
    regret: MixRegret | None
    model: HourlyMixModel
    cautions: tuple[str, ...]


def recommend_by_hour(
    case: Case, crises: Crises, executor: Executor | None, progress: Progress | None
) -> HourlyMixRecommendation:
    report = progress or (lambda _stage, _done: None)
    report("Simulating weather years", 0.0)
    model = hourly_model(case)
    hedges = {name: model.with_views(views) for name, views in crises.items()}  # a bad view stops it early
    others, chosen = given_capacities(case, model), model._chosen(executor, report)
    found = {RECOMMENDED: chosen.capacity}
    for name, hedge in hedges.items():

        def told(_stage: str, done: float, crisis: str = name) -> None:
            report(f"Choosing capacities for {crisis}", done)

        found[hedged(name)] = hedge._chosen(executor, told, near=chosen, gap=_HEDGE_GAP).capacity
    capacities = pd.concat([pd.DataFrame(found, model._names).T, others])
    check = check_mixes(model, capacities, executor, report)
    return HourlyMixRecommendation(
        decision=_hourly_decision(case, capacities.loc[RECOMMENDED], check.energy.loc[RECOMMENDED]),
        capacities=capacities,
        check=check,
        cost_when_chosen=float((chosen.amounts @ model._costs.mean).mean()),
        gap=float(chosen.gap),
        regret=_regret(model, crises, capacities, check) if crises else None,
        model=model,
        cautions=(),
    )


def _hourly_decision(case: Case, capacity: pd.Series, energy: pd.Series) -> pd.DataFrame:
    today, mean_demand = case["technologies"]["capacity_mw"], case.settings.demand_twh * 1e6 / 8760
    return pd.DataFrame(
        {
            "operation": {name: row.role for name, row in case._rows("technologies").items()},
            "today (MW)": today,
            "capacity (MW)": capacity,
            "change (MW)": (capacity - today).round(6) + 0.0,
            "energy share": energy,
            "capacity factor": energy * mean_demand / capacity.where(capacity > 0),
        },
        today.index,
    )


def _regret(
    model: HourlyMixModel, crises: Crises, capacities: pd.DataFrame, check: HourlyMixCheck
) -> MixRegret:
    states = {NO_CRISIS: model} | {
        name: model.with_views(dict.fromkeys(views, 1.0)) for name, views in crises.items()
    }
    outcomes = {
        name: priced(replace(state._costs, budget=0), check._amounts) for name, state in states.items()
    }
    cost, score = (
        pd.DataFrame({name: each[key] for name, each in outcomes.items()}) for key in ("cost", "score")
    )
    rivals = check.summary["within limits"] | (capacities.index == RECOMMENDED)
    return MixRegret(capacities, cost, score - score[rivals].min())
