"""Choose a fleet in money: the greatest expected worth, less a charge for its risk, within the limits.

A fleet's worth on a path is the present value of its cash flows less its yearly capital costs. The score is

    mean − risk_aversion × risk² / (2 × capital),

the certainty equivalent of an owner with that relative risk aversion (Pratt, 1964). The charge is quadratic,
so a hedge moves smoothly with its price. The programme is convex at given prices. The owner's new batteries
change those prices, so their total MW is found by a search around it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from genfolio import portfolio
from genfolio._checks import Floats, listed
from genfolio._errors import InfeasibleError, InputError, SolverError
from genfolio._running import pulse
from genfolio.cases._advice import money
from genfolio.cases._fleet.choice import Chooser
from genfolio.cases._plants.sums import between

_OVER_THE_LIMIT = 1e3  # the charge for each unit of risk above max_risk
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Limits:
    """A case's limits as rows @ MW ≤ ends, by name. batteries: the MW of battery in one MW of each asset."""

    chooser: Chooser
    batteries: pd.Series

    @cached_property
    def bounds(self) -> Floats:
        return self.chooser.bounds.fillna({"low": 0, "high": np.inf}).to_numpy()

    @cached_property
    def shared(self) -> dict[str, tuple[Floats, float]]:
        chooser, settings, plants = self.chooser, self.chooser.settings, self.chooser.is_plant.to_numpy()
        rows = {}
        for group, limit in chooser.groups[["min_share", "max_share"]].astype(float).iterrows():
            inside = chooser._of_assets(chooser.plants["group"] == group).to_numpy()
            for sign, column in ((-1, "min_share"), (1, "max_share")):
                if not np.isnan(limit[column]):
                    rows[f"the {column} of {group}"] = sign * (inside - limit[column] * plants), 0.0
        if settings.total_mw is not None:
            rows["total_mw"] = plants, settings.total_mw
        if settings.budget is not None:
            unit, price = chooser.price_per_mw.max(), chooser.price_per_mw.to_numpy()
            rows["the budget"] = price / unit, (settings.budget + price @ chooser.today) / unit
        return rows

    def require_feasible(self) -> None:
        self.greatest(np.zeros(len(self.bounds)))
        if np.isinf(self.capital):
            raise InputError(
                "No plant is owned today and nothing limits what may be bought, so risk has no capital to be "
                "weighed against. Give each plant's max_mw, or the setting total_mw or budget."
            )

    def binding(self, mw: pd.Series) -> Iterator[str]:
        """The limits that these MW reach, but not those that leave no choice, nor a floor of 0."""
        near = _TOLERANCE * max(mw.sum(), 1)
        for (name, size), (low, high) in zip(mw.items(), self.bounds, strict=True):
            if low < high and size > high - near:
                yield f"the max_mw of {name}"
            elif 0 < low < high and size < low + near and self.chooser.today[name] != low:
                yield f"the min_mw of {name}"
        yield from (name for name, (row, end) in self.shared.items() if mw.any() and row @ mw > end - near)

    def greatest(self, amounts: Floats) -> float:
        """The most of amounts @ MW that the limits allow, which may be infinite."""
        from scipy.optimize import linprog

        rows, ends = zip((0 * amounts, 0.0), *self.shared.values(), strict=True)
        found = linprog(-amounts / (np.abs(amounts).max() or 1), rows, ends, bounds=self.bounds)
        if found.status == 2 and amounts.any():
            return self.greatest(0 * amounts) + np.inf  # it was not infeasible, but unbounded
        if found.status == 2:
            raise InfeasibleError(
                f"No fleet meets the plants' min_mw and max_mw together with {listed(self.shared)}. The "
                f"min_mw total {self.bounds[:, 0] @ self.chooser.is_plant:,.6g} MW. Relax a limit."
            )
        return float(amounts @ found.x) if found.success else np.inf

    @cached_property
    def new_batteries(self) -> tuple[float, float]:
        """The least and the most MW of batteries that may be added."""
        each, today = self.batteries.to_numpy(), self.batteries @ self.chooser.today
        return max(-self.greatest(-each) - today, 0), max(self.greatest(each) - today, 0)

    @cached_property
    def capital(self) -> float:
        """What is at stake: the price of today's plants or, with none, of the most that may be bought."""
        price = self.chooser.price_per_mw
        return float(price @ self.chooser.today) or self.greatest(price.to_numpy()) or 1.0


@dataclass(frozen=True, eq=False)
class Money:
    """worths: per MW, (nodes, assets, paths). nodes: the MW of new batteries at which they were simulated."""

    limits: Limits
    worths: Floats
    nodes: Floats

    @property
    def settings(self) -> Any:
        return self.limits.chooser.settings

    def on_paths(self, paths: np.ndarray) -> "Money":
        return replace(self, worths=self.worths[..., paths])

    def new_batteries(self, mw: pd.Series) -> float:
        return max(float(self.limits.batteries @ (mw - self.limits.chooser.today)), 0.0)

    def among_nodes(self, values: Floats, batteries: float) -> Floats:
        """Values that were simulated at each node, once these MW of batteries are built."""
        return between(values, np.interp([batteries], self.nodes, range(len(self.nodes))), axis=0)[0]

    def per_mw(self, mw: pd.Series) -> Floats:
        """(assets, paths), at the prices that this fleet's batteries leave."""
        return self.among_nodes(self.worths, self.new_batteries(mw))

    def worth(self, mw: pd.Series) -> Floats:
        return mw.to_numpy() @ self.per_mw(mw)

    def risk(self, worth: Floats) -> float:
        """The standard deviation, or how far the mean of the worst paths lies below the mean of all."""
        if self.settings.risk_measure == "cvar":
            return float(portfolio.conditional_value_at_risk(worth - worth.mean(), self.settings.confidence))
        return float(worth.std(ddof=1))

    def best(self, aversion: float, max_risk: float | None, *, rough: bool = False) -> pd.Series:
        """The MW of each asset. If none meets max_risk, those that come nearest."""
        from scipy.optimize import minimize_scalar

        if len(self.nodes) == 1:
            return self._solved(aversion, max_risk, None)[1]
        low, high = np.minimum(self.limits.new_batteries, self.nodes[-1])
        tried = []

        def loss(batteries: float) -> float:
            tried.append(self._solved(aversion, max_risk, batteries))
            return -tried[-1][0]

        step = (high - low) * (0.02 if rough else 0.001)
        if loss(low) > loss(low + step) and loss(high) > loss(high - step):
            minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": step})
            # The best often lies where a plant reaches a limit, which the search only comes close to.
            mw = max(tried, key=lambda found: found[0])[1]
            for bound in self.limits.bounds.T:
                mw = mw.mask((mw - bound).abs() < 4 * step, bound)
            loss(float(np.clip(self.new_batteries(mw), low, high)))
        return max(tried, key=lambda found: found[0])[1]

    def chosen(self) -> pd.Series:
        settings = self.settings
        mw = self.best(settings.risk_aversion, settings.max_risk)
        risk = self.risk(self.worth(mw))
        if settings.max_risk is not None and risk > settings.max_risk + _TOLERANCE * self.limits.capital:
            raise InfeasibleError(
                f"max_risk is {money(settings.max_risk, settings.currency)}, but the least risk attainable "
                f"within the limits is {money(risk, settings.currency)}. It is the risk of the present value "
                "over the whole horizon, and not of one year. Raise it, or relax the limits."
            )
        return mw

    def _solved(self, aversion: float, max_risk: float | None, batteries: float | None) -> tuple[float, Any]:
        """The score and the MW of the best fleet that adds these MW of batteries, or any if None."""
        import cvxpy as cp

        pulse()
        limits, today, capital = self.limits, self.limits.chooser.today, self.limits.capital
        size = capital / limits.chooser.price_per_mw.max()  # so that the solver sees numbers near 1
        worths = self.among_nodes(self.worths, batteries or 0).T * (size / capital)
        mean, level = worths.mean(axis=0), self.settings.confidence
        x, risk = cp.Variable(len(mean), bounds=list(limits.bounds.T / size)), cp.Variable(nonneg=True)
        rules = [row @ x <= end / size for row, end in limits.shared.values()]
        if self.settings.risk_measure == "cvar":  # Rockafellar and Uryasev (2000)
            quantile = cp.Variable()
            rules += [quantile + cp.mean(cp.pos((mean - worths) @ x - quantile)) / (1 - level) <= risk]
            aversion *= ((1 - level) / NormalDist().pdf(NormalDist().inv_cdf(level))) ** 2
        else:
            rules += [cp.norm(np.linalg.qr(worths - mean, "r") / np.sqrt(len(worths) - 1) @ x) <= risk]
        if batteries is not None:
            added = limits.batteries.to_numpy() @ (x - today.to_numpy() / size)
            rules += [added == batteries / size if batteries else added <= 0]
        score = mean @ x - aversion / 2 * cp.square(risk)
        if max_risk is not None:
            score -= _OVER_THE_LIMIT * cp.pos(risk - max_risk / capital)
        problem = cp.Problem(cp.Maximize(score), rules)
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
        if problem.status.startswith("unbounded"):
            free = today.index[np.isinf(limits.bounds[:, 1]) & (mean > 0)]
            raise InputError(
                f"There is no best fleet, because more of {listed(free)} always scores more. Give its "
                "max_mw, or the setting total_mw or budget."
            )
        if x.value is None:
            raise SolverError(f"Clarabel stopped with the status {problem.status}. Relax a tight limit.")
        mw = pd.Series(size * x.value, today.index)
        for bound in (*limits.bounds.T, today):  # an interior-point method stops just short of a limit
            mw = mw.mask((mw - bound).abs() < _TOLERANCE * size, bound)
        return problem.value, mw
