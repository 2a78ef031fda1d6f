"""The best stakes in the projects within the case's limits, and what such a mix earns."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, portfolio
from genfolio._errors import InfeasibleError, SolverError
from genfolio.cases._projects.simulation import ProjectReturns
from genfolio.cases._projects.tables import ProjectLimit, in_money, members

Solve = Callable[[portfolio.Limits], tuple[float, pd.Series]]  # gives the score, which is best high

_MOST_TRIALS = 200  # a count and not a time, so that every machine gives the same answer


def groups(projects: pd.DataFrame) -> dict[str, list[str]]:
    """The labels of `exclusive_group`, in any letter case, that several projects share."""
    labels = projects["exclusive_group"].dropna().astype(str)
    found = (same for _, same in labels.groupby(labels.str.casefold(), sort=False))
    return {same.iloc[0]: list(same.index) for same in found if len(same) > 1}


def one_of_each(solve: Solve, limits: portfolio.Limits, rivals: Mapping[str, list[str]]) -> pd.Series:
    """The weights of highest score that hold at most one project of each group of rivals.

    An answer that holds two bounds the score of both ways out: keep only the larger, or rule it out.
    """
    best_score, best = -math.inf, None
    waiting: list[tuple[float, list[str]]] = [(math.inf, [])]
    caps, trials = limits.upper, 0
    while waiting and trials < _MOST_TRIALS + len(rivals):  # the first answer can take a trial for each group
        _, barred = waiting.pop()  # depth first: an early answer prunes the rest
        trials += 1
        upper = {**({} if caps is None else dict(pd.Series(caps))), **dict.fromkeys(barred, 0.0)}
        try:
            score, weights = solve(replace(limits, upper=upper) if barred else limits)
        except InfeasibleError:
            if not barred:
                raise
            continue
        shared = [names for names in rivals.values() if (weights[names] > 1e-9 * weights.max()).sum() > 1]
        if shared:
            kept = str(weights[shared[0]].idxmax())
            others = [name for name in shared[0] if name != kept]
            waiting += [(score, [*barred, kept]), (score, [*barred, *others])]
        elif score > best_score:
            best_score, best = score, weights.copy()
            for names in rivals.values():  # clear of the solver's rounding
                best[names] = weights[names].where(weights[names] == weights[names].max(), 0.0)
        waiting = [node for node in waiting if best is None or node[0] > best_score + 1e-9 * abs(best_score)]
    if best is None:
        raise InfeasibleError(
            "No choice was found that meets the limits without two projects that exclude each other, among "
            f"{_checks.listed(rivals)}. Relax the table 'limits', or change exclusive_group."
        )
    if waiting:
        warnings.warn(
            "Not every combination of the exclusive alternatives was tried, so a better one may exist. The "
            "answer backs at most one of each. Remove the weakest alternatives to make the search complete.",
            stacklevel=2,
        )
    return best


# The best stakes in the projects on one set of scenarios, within the case's limits.

ROUNDING = 1e-5  # of an IRR: a riskless project at its own bid earns the target only this closely

_NPV_ROUNDING = 10 * ROUNDING  # of the equity: the same, for money that is invested for ten years
_NODES = 0  # of the search above a floor: a count and not a time, so every machine gives the same answer


@dataclass(frozen=True, eq=False)
class Chooser:
    """The optimisers' weights are shares of equity or, given a budget or the criterion npv, stakes.

    Returns are counted in excess of `discount_rate`, so that money left unspent counts for nothing.
    Each method returns stakes. Shares become the largest stakes that own no project more than once.
    """

    settings: Any
    projects: pd.DataFrame
    rows: Mapping[str, ProjectLimit]
    returns: ProjectReturns
    equity: pd.Series  # expected, for a whole project; under a budget, with the later cash calls

    @classmethod
    def of(cls, case: Any, returns: ProjectReturns) -> "Chooser":
        paid = returns.equity if case.settings.equity_budget is None else returns.equity + returns.cash_calls
        return cls(case.settings, case["projects"], case._rows("limits"), returns, paid.mean())

    def changed(self, **settings: Any) -> "Chooser":
        return replace(self, settings=self.settings.model_copy(update=settings))

    def best(self) -> pd.Series:
        """By the case's criterion. Nothing is backed if no mix earns the target or reaches the floor."""
        if not self.can_clear:
            return self._stakes(0 * self.equity)
        if self.settings.criterion == "floor":
            return self._above_floor()
        if self.in_money:
            return self.trade_off(self.settings.risk_aversion)
        return self._trade_off(self.settings.risk_aversion, self._clearing)

    def trade_off(self, aversion: float) -> pd.Series:
        """The highest mean less aversion × CVaR, whether or not it earns the target."""
        if aversion not in self._traded_off:
            self._traded_off[aversion] = self._trade_off(aversion, self.limits)
        return self._traded_off[aversion]

    @cached_property
    def _traded_off(self) -> dict[float, pd.Series]:
        return {}

    def safest(self) -> pd.Series:
        least = partial(portfolio.min_risk, self._excess, self._cvar, losses=self._losses)
        return self._stakes_of(least, lambda found: -found.risk, self.limits)

    def equal(self) -> pd.Series:
        """Equal shares, whatever the limits, and as large as the projects and the budget allow."""
        each = min(self.equity.min(), (self.settings.equity_budget or float("inf")) / len(self.equity))
        return each / self.equity

    def require_possible_shares(self) -> None:
        """Backing nothing meets any limits on shares, and so would hide their conflict."""
        if self.in_money:
            self.changed(equity_budget=None, criterion="cvar").trade_off(0)

    @property
    def floor(self) -> float:
        stated = self.settings.floor_return
        return self.settings.discount_rate if stated is None else stated

    @property
    def budgeted(self) -> bool:
        return self.settings.equity_budget is not None

    @property
    def by_npv(self) -> bool:
        return self.settings.criterion == "npv"

    @property
    def in_money(self) -> bool:
        return in_money(self.settings)

    @cached_property
    def rivals(self) -> dict[str, list[str]]:
        return groups(self.projects)

    @cached_property
    def can_clear(self) -> bool:
        """Whether the limits allow a mean IRR of discount_rate. Where it may, spending nothing does."""
        return self.in_money or bool(self.trade_off(0) * self.equity @ self._excess.mean() >= 0)

    @cached_property
    def limits(self) -> portfolio.Limits:
        linear = {
            f"share of {group}": portfolio.Linear(
                self._size[members(self.projects, group)],
                per=self._size if self.in_money else None,
                low=row.min_share,
                high=row.max_share,
            )
            for group, row in self.rows.items()
            if (row.min_share, row.max_share) != (None, None)
        }
        if not self.in_money:
            return portfolio.Limits(linear=linear)
        most = self._stake_bound("max_stake", 1.0)
        for label, names in self.rivals.items():  # implied by backing only one, and it shortens that search
            if len(allowed := most[names][most[names] > 0]):
                linear[f"exclusive_group {label}"] = portfolio.Linear(1 / allowed, high=1)
        if self.budgeted:
            linear["equity_budget"] = portfolio.Linear(self.equity, high=self.settings.equity_budget)
        if self.settings.min_npv is not None:
            linear["min_npv"] = portfolio.Linear(self.returns.npv.mean(), low=self.settings.min_npv)
        return portfolio.Limits(
            lower=self._stake_bound("min_stake", 0.0),
            upper=most,
            total=None,
            linear=linear,
            whole=1 if self.settings.whole_projects else None,
        )

    @cached_property
    def _clearing(self) -> portfolio.Limits:
        """Shares must total 1, and aversion to risk must not steer them to a mix that misses the target."""
        if self.in_money:
            return self.limits
        target = {"discount_rate": portfolio.Linear(self._excess.mean(), low=0)}
        return replace(self.limits, linear={**self.limits.linear, **target})

    def _trade_off(self, aversion: float, limits: portfolio.Limits) -> pd.Series:
        best = partial(portfolio.mean_risk, self._excess, self._cvar, aversion=aversion, losses=self._losses)
        # At an aversion of 0, risk still breaks ties.
        return self._stakes_of(best, lambda found: found.mean - max(aversion, 1e-7) * found.risk, limits)

    def _above_floor(self) -> pd.Series:
        def best(limits: portfolio.Limits) -> portfolio.Portfolio:
            try:
                return portfolio.max_return_above_floor(
                    self._excess,
                    floor=0.0,
                    level=self.settings.selection_confidence,
                    losses=(self.floor - ROUNDING - self.returns.irr) * self._size,
                    limits=limits,
                    node_limit=_NODES,
                    time_limit=600.0,
                )
            except SolverError as error:  # nothing was found above the floor, though nothing is proved
                raise InfeasibleError(str(error)) from None

        try:
            return self._stakes_of(best, lambda found: found.mean, self._clearing)
        except InfeasibleError:
            if self.budgeted and not self.limits.allows(0 * self.equity):
                raise InfeasibleError(
                    f"No stakes were found that earn {self.floor:g} with a selection_confidence of "
                    f"{self.settings.selection_confidence:g}, and min_stake or min_npv rules out backing "
                    "nothing. Lower floor_return or selection_confidence, or relax those limits."
                ) from None
            return 0 * self.equity

    def _stakes_of(
        self,
        optimise: Callable[..., portfolio.Portfolio],
        score: Callable[[portfolio.Portfolio], float],
        limits: portfolio.Limits,
    ) -> pd.Series:
        def solve(within: portfolio.Limits) -> tuple[float, pd.Series]:
            found = optimise(limits=within)
            return score(found), found.weights

        return self._stakes(one_of_each(solve, limits, self.rivals))

    def _stakes(self, weights: pd.Series) -> pd.Series:
        held = weights.where(weights * self._size > 1e-9 * (weights @ self._size), 0.0)
        if self.in_money or not held.any():
            return held.rename(None)
        return (held / self.equity) / (held / self.equity).max()

    def _stake_bound(self, column: str, default: float) -> pd.Series:
        """A project's own row overrides its group's."""
        bound = pd.Series(default, self.equity.index)
        for group in sorted(self.rows, key=lambda group: -len(members(self.projects, group))):
            if (value := getattr(self.rows[group], column)) is not None:
                bound[members(self.projects, group)] = value
        return bound

    @cached_property
    def _size(self) -> pd.Series:
        """The equity that one unit of weight commits, relative to the largest project's."""
        return self.equity / (self.equity.max() if self.in_money else self.equity)

    @cached_property
    def _excess(self) -> pd.DataFrame:
        if self.by_npv:
            return self.returns.npv / self.equity.max() + _NPV_ROUNDING * self._size
        return (self.returns.irr - self.settings.discount_rate + ROUNDING) * self._size

    @cached_property
    def _losses(self) -> pd.DataFrame:
        return (-self._excess).clip(lower=0 if self.settings.criterion == "project_losses" else None)

    @property
    def _cvar(self) -> portfolio.CVaR:
        return portfolio.CVaR(self.settings.selection_confidence)


# What mixes of projects earn on a set of scenarios, and the Monte Carlo errors of those figures.


def shares(chooser: Chooser, stakes: pd.DataFrame) -> pd.DataFrame:
    """Of the expected equity, a row per mix. A mix that backs nothing has shares of 0."""
    committed = stakes * chooser.equity
    return committed.div(committed.sum(axis=1), axis=0).fillna(0.0)


def rates(chooser: Chooser, stakes: pd.DataFrame, returns: ProjectReturns) -> pd.DataFrame:
    """Each mix's IRR on each path: the mean of its projects' IRRs, weighted by their shares."""
    return returns.irr @ shares(chooser, stakes).T


def scores(chooser: Chooser, stakes: pd.DataFrame, returns: ProjectReturns) -> pd.DataFrame:
    irr, level = rates(chooser, stakes, returns), chooser.settings.selection_confidence
    target, spent = chooser.settings.discount_rate, _spent(chooser, stakes)
    table = pd.DataFrame(
        {
            "mean_irr": irr.mean(),
            "low_irr": -portfolio.value_at_risk(irr, level),
            "tail_irr": -portfolio.conditional_value_at_risk(irr, level),
            "chance": (irr >= chooser.settings.discount_rate - 2 * ROUNDING).mean(),
            "floor_chance": (irr >= chooser.floor - 2 * ROUNDING).mean(),
            "npv": stakes @ returns.npv.mean(),
            "tail_npv": -portfolio.conditional_value_at_risk(returns.npv @ stakes.T, level),
            "equity": stakes @ returns.equity.mean(),
        }
    )
    return table.assign(
        budget_irr=target + spent * (table["mean_irr"] - target),
        budget_tail_irr=target + spent * (table["tail_irr"] - target),
    )


def _spent(chooser: Chooser, stakes: pd.DataFrame) -> pd.Series | float:
    """The part of the budget that each mix commits."""
    return stakes @ chooser.equity / chooser.settings.equity_budget if chooser.budgeted else 1.0


def errors(chooser: Chooser, stakes: pd.DataFrame, returns: ProjectReturns) -> pd.DataFrame:
    """Standard errors of `scores` for independent paths, which overstates them under a Latin hypercube."""
    irr, level = rates(chooser, stakes, returns), chooser.settings.selection_confidence
    table, paths = scores(chooser, stakes, returns), len(irr)
    reach = math.sqrt(level * (1 - level) / paths)  # the standard deviation of the quantile's rank
    below, above = (irr.quantile(np.clip(1 - level + step, 0, 1)) for step in (-reach, reach))
    chances = table[["chance", "floor_chance"]]
    spent, npv = _spent(chooser, stakes), returns.npv @ stakes.T
    found = pd.DataFrame(
        {
            "mean_irr": mean_error(irr),
            "low_irr": (above - below) / 2,
            "tail_irr": _tail_error(irr, level),
            **np.sqrt(chances * (1 - chances) / paths),
            "npv": mean_error(npv),
            "tail_npv": _tail_error(npv, level),
            "equity": mean_error(returns.equity @ stakes.T),
        }
    )
    if returns._pool_irr is not None and returns._pool_npv is not None:  # all paths share the same weather
        for columns, pool in (
            (["mean_irr", "low_irr", "tail_irr"], returns._pool_irr @ shares(chooser, stakes).T),
            (["npv", "tail_npv"], returns._pool_npv @ stakes.T),
        ):
            found[columns] = np.sqrt((found[columns] ** 2).add((pool**2).sum(), axis=0))
    return found.assign(budget_irr=spent * found["mean_irr"], budget_tail_irr=spent * found["tail_irr"])


def _tail_error(table: pd.DataFrame, level: float) -> pd.Series:
    return mean_error((-portfolio.value_at_risk(table, level) - table).clip(lower=0)) / (1 - level)


def mean_error(table: pd.DataFrame) -> pd.Series:
    return table.std(ddof=0) / math.sqrt(len(table))
