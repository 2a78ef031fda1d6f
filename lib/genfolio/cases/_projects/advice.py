"""The choice among projects in sentences: what to back, what it earns, and what it rests on."""

from collections.abc import Iterator

import pandas as pd

from genfolio import _checks
from genfolio._errors import Caution, InfeasibleError
from genfolio.cases._advice import chance, joined, money, percent
from genfolio.cases._projects.cautions import on_cover
from genfolio.cases._projects.choice import ROUNDING, Chooser

RECOMMENDED, BOLDEST, SAFEST, EQUAL = "Recommended", "Risk neutral", "Safest", "Equal shares"

_MOST_NAMED = 6
_DISTINCT = 0.1  # of the equity


def verdict(
    chooser: Chooser,
    decision: pd.DataFrame,
    summary: pd.DataFrame,
    fresh: pd.DataFrame,
    rates: pd.DataFrame,
    curves: int,
) -> tuple[str, ...]:
    """Two paragraphs: what to back, and the rest. curves counts the price curves, if they are few."""
    if RECOMMENDED in fresh.index:
        backing, *said = _backing(chooser, decision)
        # The means are those of the table; the bad cases come from scenarios that the choice has not seen.
        figures = fresh.loc[RECOMMENDED].copy()
        figures.update(summary.loc[RECOMMENDED, ["npv", "mean_irr"]])
        said += _earning(chooser, figures, rates[RECOMMENDED], curves)
    else:
        backing, said = f"Back no project: {_refusal(chooser, decision, summary)}.", []
    if len(bids := decision.loc[decision["is_bid"], "price_per_mwh"]):
        prices = _series([f"{price:,.2f} for {name}" for name, price in bids.items()])
        said.append(f"Bid at least {prices}, in {chooser.settings.currency}/MWh.")
    return (backing, " ".join(said)) if said else (backing,)


def holdings(chooser: Chooser, stakes: pd.Series) -> str:
    """Such as "all of A and 40% of B" for stakes, or "70% in A and 30% in B" for shares."""
    paid = (stakes * chooser.equity)[stakes > 0].sort_values(ascending=False, kind="stable")
    if chooser.in_money:
        return _series([_stake(str(name), stakes[name]) for name in paid.index])
    if len(paid) == 1:
        return f"{paid.index[0]}{' alone' * (len(stakes) > 1)}"
    shares = paid / paid.sum()
    return _series([f"{share:.{0 if share >= 0.01 else 1}%} in {name}" for name, share in shares.items()])


def amount(chooser: Chooser, value: float) -> str:
    return money(value, chooser.settings.currency)


def worst(chooser: Chooser) -> str:
    return f"the worst {percent(1 - chooser.settings.selection_confidence)} of scenarios"


def _stake(name: str, stake: float) -> str:
    if abs(stake - 1) < 1e-9:
        return f"all of {name}"
    return f"{100 * stake:.3g}% of {name}" if stake < 1 else f"{stake:.3g} × {name}"


def _backing(chooser: Chooser, decision: pd.DataFrame) -> Iterator[str]:
    held = holdings(chooser, decision["stake"])
    if not chooser.in_money:
        yield f"Of the equity, put {held}." if (decision["stake"] > 0).sum() > 1 else f"Back {held}."
        return
    yield f"Back {held}."
    first, later = decision["equity"].sum(), decision["cash_calls"].sum()
    budget = f" out of {amount(chooser, chooser.settings.equity_budget)}" if chooser.budgeted else ""
    parts = f": {amount(chooser, first)} to build, and {amount(chooser, later)} later in years that need cash"
    yield (
        f"The owners expect to put in {amount(chooser, first + later)}{budget}"
        f"{parts if later >= 0.01 * first else ''}."
    )


def _earning(chooser: Chooser, fresh: pd.Series, rates: pd.Series, curves: int) -> Iterator[str]:
    settings = chooser.settings
    risky, sure = rates.max() - rates.min() > ROUNDING, percent(settings.selection_confidence)
    if chooser.in_money:
        tail = f", and averages {amount(chooser, fresh['tail_npv'])} in {worst(chooser)}"
        yield f"The expected NPV is {amount(chooser, fresh['npv'])}{tail if risky and not curves else ''}."
    clears = fresh["mean_irr"] >= settings.discount_rate - 2 * ROUNDING
    if not risky or curves == 1:
        spread = ""
    elif curves:
        spread = f", and the scenarios range from {rates.min():.1%} to {rates.max():.1%}"
    else:
        spread = f", and {sure} of scenarios earn at least {fresh['low_irr']:.1%}"
    yield (
        f"The {'mean ' * bool(risky)}{settings.returns} return (IRR) is {fresh['mean_irr']:.1%} a year, "
        f"{'against' if clears else 'which misses'} the target of {percent(settings.discount_rate)}{spread}."
    )


def _refusal(chooser: Chooser, decision: pd.DataFrame, summary: pd.DataFrame) -> str:
    settings, best = chooser.settings, decision["mean_irr"].idxmax()
    target = f"the cost of capital of {percent(settings.discount_rate)}"
    if (chooser.returns.no_irr == settings.paths).all():
        return "none repays its equity in any scenario. Check the prices, the costs and their units"
    if not decision["clears"].any():
        return f"none earns {target} on average. The best, {best}, earns {decision['mean_irr'][best]:.1%}"
    if chooser.by_npv and (decision["mean_npv"] < 0).all():
        return f"none has a positive expected NPV at {target}"
    if BOLDEST not in summary.index:
        return f"no project that earns {target} fits within the budget and the limits"
    if not chooser.can_clear:
        return f"within the limits the best mix earns {summary['mean_irr'][BOLDEST]:.1%}, under {target}"
    if settings.criterion == "floor":
        return (
            f"no mix was found that earns {target} on average and {percent(chooser.floor)} in "
            f"{percent(settings.selection_confidence)} of scenarios. Of the mixes compared, the best "
            f"reaches {summary['low_irr'].max():.1%} that often"
        )
    return f"at a risk aversion of {settings.risk_aversion:g}, no margin over {target} pays for its risk"


def alternatives(chooser: Chooser, stakes: pd.DataFrame, fresh: pd.DataFrame) -> Iterator[str]:
    """The safest and the boldest mix, where they differ from the recommended one and from each other."""
    paid = stakes * chooser.equity
    paid = paid.div(paid.sum(axis=1).max() if chooser.in_money else paid.sum(axis=1), axis=0)
    told = [RECOMMENDED] if RECOMMENDED in paid.index else []
    worthwhile = fresh.index[fresh["mean_irr"] >= chooser.settings.discount_rate - 2 * ROUNDING]
    openings = {SAFEST: "The safest choice is", BOLDEST: "If risk did not matter, the choice would be"}
    for name in [name for name in openings if name in worthwhile]:
        if all((paid.loc[name] - paid.loc[other]).abs().sum() >= _DISTINCT for other in told):
            told.append(name)
            mean, tail = outcome(chooser, fresh.loc[name])
            yield (
                f"{openings[name]} {holdings(chooser, stakes.loc[name])}. Its "
                f"{'NPV' if chooser.by_npv else 'return'} is {mean} on average, and {tail} in "
                f"{worst(chooser)}."
            )


def outcome(chooser: Chooser, scores: pd.Series) -> tuple[str, str]:
    """The mean and the mean of the tail, in the criterion's own unit."""
    if chooser.by_npv:
        return amount(chooser, scores["npv"]), amount(chooser, scores["tail_npv"])
    return f"{scores['mean_irr']:.1%}", f"{scores['tail_irr']:.1%}"


def _series(parts: list[str]) -> str:
    return joined(parts, _MOST_NAMED, "projects")


# What to know before relying on the choice among projects.

_FEWEST_IN_TAIL = 20
_UNSTEADY = 0.1  # of the equity
_POOLING_GAP = 0.01
_SMALL_SACRIFICE, _LARGE_RELIEF = 0.01, 0.03  # of the mean IRR, and of its tail
_SMALL_NPV, _LARGE_NPV = 0.1, 0.3  # of the expected NPV
_LARGE_CALLS = 0.1  # of the equity


def flat_frontier(
    chooser: Chooser, summary: pd.DataFrame, frontier: pd.DataFrame, stakes: pd.DataFrame
) -> Iterator[str]:
    """A caution if the last part of the mean is bought with much risk. stakes are the frontier's."""
    if RECOMMENDED not in summary.index:
        return
    chosen = summary.loc[RECOMMENDED]
    mean, tail, sacrifice, relief = (
        ("npv", "tail_npv", _SMALL_NPV * abs(chosen["npv"]), _LARGE_NPV * abs(chosen["npv"]))
        if chooser.by_npv
        else ("mean_irr", "tail_irr", _SMALL_SACRIFICE, _LARGE_RELIEF)
    )
    near = frontier[frontier[mean] >= chosen[mean] - sacrifice]
    if chooser.budgeted and not chooser.by_npv:
        near = near[near["equity"] >= 0.9 * chosen["equity"]]
    if near[tail].max() > chosen[tail] + relief:
        aversion = near[tail].round(4).idxmax()
        safer, ours = outcome(chooser, near.loc[aversion]), outcome(chooser, chosen)
        switch = "criterion to cvar and " * (chooser.settings.criterion == "floor")
        yield Caution(
            f"A much safer mix earns nearly as much: {holdings(chooser, stakes.loc[aversion])}. Its mean "
            f"{('NPV' if chooser.by_npv else 'return')} is {safer[0]} against {ours[0]}, but {safer[1]} "
            f"against {ours[1]} in {worst(chooser)}.",
            f"To take it, set {switch}risk_aversion to {aversion:g}.",
        )


def richer_by_npv(chooser: Chooser, stakes: pd.Series) -> Iterator[str]:
    """Only where a budget or a single site gives the two criteria the same room."""
    one_site = any(len(names) == len(stakes) for names in chooser.rivals.values())
    if chooser.by_npv or not stakes.any() or not (chooser.budgeted or one_site):
        return
    other = chooser.changed(criterion="npv")
    try:
        richer = other.best()
    except InfeasibleError:
        return
    ours, theirs = (chooser.returns.npv.mean() @ held for held in (stakes, richer))
    if richer.any() and theirs > ours + max(_SMALL_NPV * abs(ours), 1e-3 * stakes @ chooser.equity):
        yield Caution(
            "A choice by rate of return favours small, short projects. A choice by NPV backs "
            f"{holdings(other, richer)}, and has an expected NPV of {amount(chooser, theirs)} against "
            f"{amount(chooser, ours)}.",
            "To take it, set criterion to npv, which uses the same risk_aversion.",
        )


def cautions(
    chooser: Chooser,
    decision: pd.DataFrame,
    fresh: pd.DataFrame,
    errors: pd.DataFrame,
    pooled: pd.Series,
    *,
    sampled: bool,
) -> Iterator[str]:
    """sampled is false if the scenarios are a few price curves, which support no probability."""
    settings, paths = chooser.settings, chooser.settings.paths
    risky = bool((decision["mean_irr_error"] > 1e-12).any())
    if RECOMMENDED in fresh.index:
        held = decision[decision["stake"] > 0]
        yield from _of_cash_calls(chooser, held)
        if sampled and risky:
            yield from _of_chances(chooser, fresh.loc[RECOMMENDED], errors.loc[RECOMMENDED])
        yield from _of_projects(chooser, held)
        yield from _of_money(chooser, decision, fresh.loc[RECOMMENDED], pooled)
    if risky and (tail := paths * (1 - settings.selection_confidence)) < _FEWEST_IN_TAIL - 1e-9:
        yield f"The choice rests on only the worst {tail:.3g} of {paths:,} scenarios. Raise paths."
    if len(moved := decision.index[(decision["share"] - decision["fresh_share"]).abs() > _UNSTEADY]):
        yield (
            f"The share of {_checks.listed(moved)} moves by over {100 * _UNSTEADY:.0f} points when the "
            "choice is made again on fresh scenarios, so treat it as rough."
        )
    if decision["is_bid"].any() and len(decision) > 1:
        yield Caution(
            "Each project with no price is assumed to win at its bid. A riskier project bids more, which "
            "raises its mean return here but lowers its chance of winning.",
            "To compare the projects at one market price, enter it in price_per_mwh.",
        )


def of_returns(chooser: Chooser, stakes: pd.Series) -> Iterator[str]:
    """The simulation's cautions, with that on debt cover narrowed to the projects that are backed."""
    returns = chooser.returns

    def cover(names: pd.Index) -> list[str]:
        tables = (
            returns.min_dscr[names],
            returns.breach[names],
            returns.covenant[names],
            returns.cash_calls[names],
        )
        return list(on_cover(*tables, chooser.settings))

    of_all = cover(stakes.index)
    yield from cover(stakes.index[stakes > 0]) if stakes.any() else of_all
    yield from (caution for caution in returns.cautions if caution not in of_all)


def _of_cash_calls(chooser: Chooser, held: pd.DataFrame) -> Iterator[str]:
    returns = chooser.returns
    calls = [
        f"{name} needs {amount(chooser, first := returns.equity[name].mean())} to build and "
        f"{amount(chooser, later := returns.cash_calls[name].mean())} later, "
        f"{amount(chooser, first + later)} in all"
        for name in held.index[held["cash_calls"] >= _LARGE_CALLS * held["equity"]]
    ]
    if calls and chooser.budgeted:
        yield (
            "The budget also has to cover the years in which the cash does not pay the costs and the debt. "
            f"As a whole project and on average, {'; '.join(calls[:3])}."
        )


def _of_chances(chooser: Chooser, fresh: pd.Series, errors: pd.Series) -> Iterator[str]:
    settings = chooser.settings
    if fresh["chance"] + 3 * errors["chance"] < settings.confidence:
        yield (
            f"This choice earns the target in only {chance(fresh['chance'])} of scenarios. A project's least "
            f"bid is the price at which it earns the target in {percent(settings.confidence)} of them."
        )
    if fresh["floor_chance"] >= settings.selection_confidence - 1e-9:
        return
    if settings.criterion == "floor":
        yield Caution(
            f"This choice reaches its floor in {fresh['floor_chance']:.1%} ± "
            f"{100 * errors['floor_chance']:.1f} of fresh scenarios, not "
            f"{percent(settings.selection_confidence)}, because it was fitted to the worst scenarios of "
            "another sample.",
            "Raise paths or selection_confidence for a margin.",
        )
    elif settings.floor_return is not None:
        yield Caution(
            f"This choice reaches the floor of {percent(chooser.floor)} in only {fresh['floor_chance']:.1%} "
            "of scenarios.",
            "To make floor_return a constraint, set criterion to floor.",
        )


def _of_projects(chooser: Chooser, held: pd.DataFrame) -> Iterator[str]:
    losing = held["mean_npv"] < -2 * held["mean_npv_error"] - 1e-3 * chooser.equity[held.index]
    if len(poor := held.index[losing if chooser.by_npv else ~held["clears"]]):
        yield (
            f"The mix holds {_checks.listed(poor)} only to meet the limits or to spread risk: the mean "
            "return there is under the cost of capital."
        )
    if not chooser.by_npv and len(flattered := held.index[held["clears"] & losing]):
        yield f"The mean IRR of {_checks.listed(flattered)} clears the target, but the mean NPV is negative."


def _of_money(chooser: Chooser, decision: pd.DataFrame, fresh: pd.Series, pooled: pd.Series) -> Iterator[str]:
    stakes, budget = decision["stake"], chooser.settings.equity_budget
    if abs(pooled.mean() - fresh["mean_irr"]) > _POOLING_GAP:
        yield (
            "The mix's return is a weighted mean of its projects' IRRs. Their cash flows added together have "
            f"a mean IRR of {pooled.mean():.1%}, not {fresh['mean_irr']:.1%}, since lives and timing differ."
        )
    if not chooser.in_money and (stakes > 0).sum() > 1:
        yield Caution(
            f"At most {amount(chooser, decision['equity'].sum())} of equity can be invested in these "
            f"proportions, since that buys all of {stakes.idxmax()}.",
            "To place a given sum, set equity_budget.",
        )
    if budget is None:
        return
    if (idle := 1 - stakes @ chooser.equity / budget) >= 0.01:
        yield (
            f"{idle:.0%} of the budget stays unspent. If that money earns the cost of capital elsewhere, the "
            f"mean return on the whole budget is {fresh['budget_irr']:.1%}."
        )
    paid = (chooser.returns.equity + chooser.returns.cash_calls) @ stakes
    if (over := (paid > budget * (1 + 1e-6)).mean()) >= 0.005:
        yield (
            f"The budget limits what the owners put in on average. They need more than it in {over:.0%} of "
            f"scenarios, and {amount(chooser, paid.max())} in the worst."
        )
