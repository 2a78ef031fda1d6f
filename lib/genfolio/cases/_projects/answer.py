"""The answer to a projects case, with all that a report needs."""

import math
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from genfolio._errors import Caution, InfeasibleError, InputError
from genfolio._running import Progress, step
from genfolio.cases._projects import advice, choice
from genfolio.cases._projects.advice import BOLDEST, EQUAL, RECOMMENDED, SAFEST
from genfolio.cases._projects.choice import ROUNDING, Chooser
from genfolio.cases._projects.pricing import Price
from genfolio.cases._projects.scenarios import Run
from genfolio.cases._projects.simulation import ProjectReturns
from genfolio.portfolio._solve.whole import FEW_ASSETS, require_size

_AVERSIONS = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 1.0, 2.0, 5.0)


@dataclass(frozen=True, eq=False)
class ProjectsRecommendation:
    """What to bid, and which projects to back, by the case's `criterion` and within its limits.

    A stake is the fraction owned of a project. A share is a share of the expected equity, which under a
    budget includes the later cash calls. A mix's IRR is the mean of its projects' IRRs, weighted by their
    shares. The mixes are "Recommended", "Risk neutral" (risk_aversion 0), "Safest" (least CVaR) and, unless
    some projects exclude each other, "Equal shares" (which ignores the limits). Any of them that backs
    nothing is left out.

    verdict: the answer in a few sentences.
    decision: a row per project: its share and stake, and the stake's expected equity and cash_calls;
        fresh_share, the choice made again on fresh scenarios; price_per_mwh, at which it is taken to sell,
        and is_bid, true if the case states none; needed_price, the least that earns `discount_rate` with
        `confidence` (NaN if none does), and its price_error; for the whole project, mean_irr, low_irr,
        mean_npv and their errors; chance, of earning `discount_rate` on fresh scenarios; clears, whether its
        mean IRR does; and breach_chance, that its debt cover is under the covenant in some year.
    mixes: the shares, a row per mix.
    summary: a row per mix, on the scenarios that chose it: mean_irr; low_irr, reached with
        `selection_confidence`; tail_irr, the mean of the scenarios below that; chance, of earning
        `discount_rate`; floor_chance, of `floor_return`; the expected npv and equity of its stakes; and
        tail_npv, the mean of their worst NPVs. These IRRs are on the equity committed. budget_irr and
        budget_tail_irr, which a choice by IRR weighs, are on the whole of `equity_budget`, with the rest
        earning `discount_rate`; with no budget they are the same as mean_irr and tail_irr.
    fresh, errors: the same on fresh scenarios, and their Monte Carlo standard errors.
    distributions: each mix's IRR (a column) on the fresh scenarios.
    pooled_irr: on those, the IRR of the recommended stakes' cash flows added together; empty if none.
    frontier, frontier_mixes: the columns of summary, and the shares, by risk aversion.
    returns: what each project earns on the scenarios that made the choice.
    cautions: what to know before relying on it, a sentence or two each.
    alternatives: other choices and what they would earn, in words.
    """

    verdict: str
    decision: pd.DataFrame
    mixes: pd.DataFrame
    summary: pd.DataFrame
    fresh: pd.DataFrame
    errors: pd.DataFrame
    distributions: pd.DataFrame
    pooled_irr: pd.Series
    frontier: pd.DataFrame
    frontier_mixes: pd.DataFrame
    returns: ProjectReturns
    cautions: tuple[str, ...]
    alternatives: tuple[str, ...] = ()
    _paragraphs: tuple[str, ...] = field(default=(), repr=False)


def recommend(case: Any, executor: Executor | None, progress: Progress | None) -> ProjectsRecommendation:
    run = {"executor": executor, "progress": progress}
    if case.settings.whole_projects:
        require_size(case.settings.paths, len(case["projects"]))
    returns = case.simulate(**run)
    case._refuse_unsupported(returns)
    chooser, curves = Chooser.of(case, returns), case._curves()
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", UserWarning)
        sweep = _sweep(chooser, progress)  # first, so that limits in conflict are named before more work
        unseen = case.simulate(sample=1, **run)
        bids = _bids(case, returns, Run(0, executor, progress))
        with step(progress, "Comparing choices", 0.0):
            chosen, others = chooser.best(), {BOLDEST: sweep[0.0], SAFEST: chooser.safest()}
        with step(progress, "Comparing choices", 0.5):
            by_npv = list(advice.richer_by_npv(chooser, chosen))
            decision = _decision(chooser, chosen, unseen, bids)
        others |= {} if chooser.rivals else {EQUAL: chooser.equal()}
        stakes, swept = _backed({RECOMMENDED: chosen, **others}), _backed(sweep).rename_axis("risk_aversion")
        summary, fresh = (choice.scores(chooser, stakes, sample) for sample in (returns, unseen))
        errors, frontier = choice.errors(chooser, stakes, unseen), choice.scores(chooser, swept, returns)
    pooled = case.pooled_irr(chosen, sample=1, **run) if chosen.any() else pd.Series([], dtype=float)
    cautions = (
        *advice.flat_frontier(chooser, summary, frontier, swept),
        *by_npv,
        *advice.cautions(chooser, decision, fresh, errors, pooled, sampled=not curves),
        *dict.fromkeys(Caution.of(note.message) for note in notes if issubclass(note.category, UserWarning)),
        *advice.of_returns(chooser, chosen),
    )
    distributions = choice.rates(chooser, stakes, unseen)
    paragraphs = advice.verdict(chooser, decision, summary, fresh, distributions, curves)
    return ProjectsRecommendation(
        verdict=" ".join(paragraphs),
        _paragraphs=paragraphs,
        decision=decision,
        mixes=choice.shares(chooser, stakes),
        summary=summary,
        fresh=fresh,
        errors=errors,
        distributions=distributions,
        pooled_irr=pooled,
        frontier=frontier,
        frontier_mixes=choice.shares(chooser, swept),
        returns=returns,
        cautions=cautions,
        alternatives=tuple(advice.alternatives(chooser, stakes, fresh)),
    )


def _sweep(chooser: Chooser, progress: Progress | None) -> dict[float, pd.Series]:
    with step(progress, "Choosing projects", 0.0):
        chooser.require_possible_shares()
    found, settings = {}, chooser.settings
    is_slow = settings.whole_projects and len(chooser.equity) > FEW_ASSETS  # each point takes seconds
    aversions = sorted({0.0, settings.risk_aversion, 2.0}) if is_slow else _AVERSIONS
    for number, aversion in enumerate(aversions, 1):
        with step(progress, "Choosing projects", number / len(aversions)):
            found[aversion] = chooser.trade_off(aversion)
    return found


def _backed(mixes: dict[Any, pd.Series]) -> pd.DataFrame:
    table = pd.DataFrame(mixes).T
    return table[table.any(axis=1)]


def _decision(chooser: Chooser, stakes: pd.Series, unseen: ProjectReturns, bids: list[Price]) -> pd.DataFrame:
    returns, names = chooser.returns, stakes.index
    shares = choice.shares(chooser, pd.DataFrame([stakes, _chosen_again(chooser, unseen)], [0, 1]))
    alone = pd.DataFrame(np.eye(len(names)), names, names)
    own, errors = choice.scores(chooser, alone, returns), choice.errors(chooser, alone, returns)
    return pd.DataFrame(
        {
            "share": shares.iloc[0],
            "fresh_share": shares.iloc[1],
            "stake": stakes,
            "equity": stakes * returns.equity.mean(),
            "cash_calls": stakes * returns.cash_calls.mean(),
            "price_per_mwh": returns.prices["price_per_mwh"],
            "is_bid": returns.prices["is_bid"],
            "needed_price": [bid.value for bid in bids],
            "price_error": [bid.error for bid in bids],
            "mean_irr": own["mean_irr"],
            "mean_irr_error": errors["mean_irr"],
            "low_irr": own["low_irr"],
            "low_irr_error": errors["low_irr"],
            "mean_npv": own["npv"],
            "mean_npv_error": errors["npv"],
            "chance": choice.scores(chooser, alone, unseen)["chance"],
            "clears": own["mean_irr"] >= chooser.settings.discount_rate - ROUNDING,
            "breach_chance": returns.breach.mean().where(returns.min_dscr.count() > 0),
        },
        names,
    )


def _chosen_again(chooser: Chooser, unseen: ProjectReturns) -> pd.Series:
    try:
        return replace(chooser, returns=unseen).best()
    except InfeasibleError:  # a limit that was only just met, such as min_npv
        return 0 * chooser.equity


def _bids(case: Any, returns: ProjectReturns, run: Run) -> list[Price]:
    def bid(number: int, name: str) -> Price:
        if (price := returns.prices.loc[name])["is_bid"]:
            return Price(price["price_per_mwh"], price["error"])
        part = run.part("Finding the least bids", number, len(returns.prices))
        try:
            return case.bid(name, executor=run.executor, progress=part.progress)
        except (InfeasibleError, InputError):  # no price is enough, or nothing is sold under contract
            return Price(math.nan, math.nan)

    return [bid(number, name) for number, name in enumerate(returns.prices.index)]
