"""Choose a fleet from the plants' returns, and find the other fleets that its owner may prefer.

The choice among many plants, as one sparse second-order cone programme.

A limit on one plant's MW is a ratio of sums over all the weights. `portfolio` holds each as a dense row,
which is exact but takes minutes for hundreds of plants. Here one more variable t stands for the shared
denominator, so that such a row has two entries. The answer is good to about six digits.

Choose a fleet from the plants' returns: weights are shares of capital, while limits are in MW.

A contract is an asset that takes no capital and is no part of the total MW. Its cash flow per MW is divided
by the plants' mean capital cost, which only keeps its numbers of the same size as theirs.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import clarabel
import numpy as np
import pandas as pd
from scipy import linalg, sparse

from genfolio import portfolio
from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, SolverError
from genfolio._highs import interruption
from genfolio._running import Progress, step
from genfolio.cases._fleet.tables import FleetSettings
from genfolio.portfolio._solve.region import out_of_reach
from genfolio.portfolio._solve.solving import require_feasible

_TIE = 1e-5  # the weight on the mean that makes it the highest among equal risks
_TOLERANCE = 1e-6


class Cone:
    """Its variables are the weights w, then t and the risk s: equal @ x = (1, 0), and at_most @ x ≤ 0."""

    def __init__(self, equal: Floats, at_most: Any, mean: Floats, covariance: Floats) -> None:
        self._mean = np.append(mean, [0, 0])
        self._risk = np.append(np.zeros(len(mean) + 1), 1)
        self._equal, self._at_most = sparse.csr_array(equal), at_most
        spread = np.sqrt(np.diag(covariance))
        divisor = np.where(spread > 0, spread, 1.0)
        factor, order, rank, _ = linalg.lapack.dpstrf(covariance / np.outer(divisor, divisor), tol=1e-8)
        root = np.triu(factor[:rank])[:, np.argsort(order)] * spread
        self._ball = sparse.csr_array(-np.vstack([self._risk, np.pad(root, ((0, 0), (0, 2)))]))

    def least_risk(self, min_return: float | None = None) -> Floats | None:
        floor = None if min_return is None else (-self._mean, -min_return)
        return self._solve(self._risk - _TIE * self._mean, floor)

    def most_return(self, max_risk: float | None = None) -> Floats | None:
        if max_risk is None:
            return self._solve(_TIE * self._risk - self._mean, None)
        return self._solve(-self._mean, (self._risk, max_risk))

    def _solve(self, cost: Floats, target: tuple[Floats, float] | None) -> Floats | None:
        """The weights, or None if the target is out of reach."""
        row, end = target or (0 * cost, 1.0)
        linear = sparse.vstack([self._equal, self._at_most, sparse.csr_array(row[None])])
        matrix = sparse.vstack([linear, self._ball]).tocsc()
        count, ends = linear.shape[0], np.zeros(matrix.shape[0])
        ends[0], ends[count - 1] = 1, end
        cones = [
            clarabel.ZeroConeT(2),
            clarabel.NonnegativeConeT(count - 2),
            clarabel.SecondOrderConeT(self._ball.shape[0]),
        ]
        found = self._run(sparse.csc_array((len(cost), len(cost))), cost, matrix, ends, cones)
        if "PrimalInfeasible" in str(found.status):
            return None
        slack = ends - matrix @ found.x
        broken = max(*abs(slack[:2]), -slack[2:count].min(), linalg.norm(slack[count + 1 :]) - slack[count])
        if "Solved" in str(found.status) and broken < _TOLERANCE:
            return np.array(found.x[:-2])
        if target is not None:  # at the very end of the frontier, which the caller then takes
            return None
        raise SolverError(
            f"Clarabel stopped with the status {found.status}. Look for plants of very different sizes, or "
            "for limits that leave almost no room."
        )

    def _run(self, *problem: Any) -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = _TOLERANCE
        solver = clarabel.DefaultSolver(*problem, settings)
        with interruption() as pressed:
            solver.set_termination_callback(lambda _: pressed())
            return solver.solve()


Limit = tuple[str, pd.Series, float | None, float | None]

_MOST_EXACT = 12  # assets; a larger fleet is solved as a cone programme


@dataclass(frozen=True, eq=False)
class Chooser:
    """The decision that a case poses, for any estimate of its assets' mean returns and covariance."""

    settings: FleetSettings
    plants: pd.DataFrame
    groups: pd.DataFrame
    contracts: pd.DataFrame
    capital_cost: pd.Series
    investment_per_mw: pd.Series

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=self.settings.model_copy(update=changes))

    def _of_assets(self, of_plants: pd.Series, of_contracts: Any = 0.0) -> pd.Series:
        """Values for the plants and then the contracts."""
        values = np.append(of_plants, np.broadcast_to(of_contracts, len(self.contracts)))
        names = [*self.plants.index, *self.contracts.index]
        return pd.Series(values, pd.Index(names, name=self.plants.index.name), dtype=float)

    @cached_property
    def today(self) -> pd.Series:
        return self._of_assets(self.plants["capacity_mw"], self.contracts["volume_mw"])

    @cached_property
    def is_plant(self) -> pd.Series:
        return self._of_assets(pd.Series(1.0, self.plants.index))

    @cached_property
    def scale(self) -> pd.Series:
        """What a year's cash flow per MW is divided by."""
        return self._of_assets(self.capital_cost, self.capital_cost.mean())

    @cached_property
    def owned_mw(self) -> float:
        return float(self.today @ self.is_plant)

    @cached_property
    def total_mw(self) -> float:
        return self.settings.total_mw or self.owned_mw or 1.0  # in money, it is only a scale

    @cached_property
    def price_per_mw(self) -> pd.Series:
        return self._of_assets(self.investment_per_mw)

    @cached_property
    def bounds(self) -> pd.DataFrame:
        """Each asset's least and most MW, NaN where there is no limit."""
        signed = self.contracts["volume_mw"].astype(float)
        low = self._of_assets(self.plants["min_mw"], signed)
        high = self._of_assets(self.plants["max_mw"], self.contracts["max_mw"].astype(float).fillna(signed))
        return pd.DataFrame({"low": low, "high": high})

    @cached_property
    def _mw_per_weight(self) -> pd.Series:
        return self.capital_cost.mean() / self.scale

    @cached_property
    def limits(self) -> portfolio.Limits:
        """Each limit is linear in MW, so at a fixed total it is a ratio of two sums of weights."""
        mw_per_weight = self._mw_per_weight
        counted = mw_per_weight * self.is_plant
        rows = {
            name: portfolio.Linear(per_share * mw_per_weight, per=counted, low=low, high=high)
            for name, per_share, low, high in self.limits_on_shares()
        }
        if self.contracts.empty:
            return portfolio.Limits(linear=rows)
        capital = portfolio.Linear(self.is_plant, low=1, high=1)
        return portfolio.Limits(total=None, linear={"share of capital": capital, **rows})

    def limits_on_shares(self, *, each_asset: bool = True) -> Iterator[Limit]:
        """A name, and amounts that give the limited quantity when summed over the assets' shares of MW."""
        for group, low, high in _bounded(self.groups[["min_share", "max_share"]]):
            yield f"share of MW in {group}", self._of_assets(self.plants["group"] == group), low, high
        names = self.today.index
        for name, low, high in _bounded(self.bounds) if each_asset else ():
            yield f"MW of {name}", pd.Series(self.total_mw * (names == name), names), low, high
        if self.settings.budget is not None:
            spent = self.price_per_mw * self.total_mw - self.price_per_mw @ self.today * self.is_plant
            yield "budget", spent, None, self.settings.budget

    def weights(self, mw: pd.Series) -> pd.Series:
        """Sousa e Silva (2008), eq. 56."""
        return mw * self.scale / ((mw * self.is_plant) @ self.scale or np.inf)

    def mw(self, weights: Any) -> Any:
        """The solution of eqs. 57 to 59, for a Series of weights or for each row of a table."""
        unscaled = weights / self.scale
        return self.total_mw * unscaled.div(unscaled @ self.is_plant, axis=0)

    def point(self, mw: pd.Series, mean: pd.Series, covariance: pd.DataFrame) -> dict[str, float]:
        """All three are in the order of the assets."""
        amounts = mw.to_numpy() * self.scale.to_numpy()
        capital = float(amounts @ self.is_plant.to_numpy())
        weights = amounts / capital
        expected, variance = (
            float(weights @ mean.to_numpy()),
            float(weights @ covariance.to_numpy() @ weights),
        )
        return {
            "mw": float(mw @ self.is_plant),
            "mean": expected,
            "risk": max(variance, 0.0) ** 0.5,
            "capital_cost": capital,
            "cash_flow": capital * (1 + expected),
        }

    def frontier(
        self,
        mean: pd.Series,
        covariance: pd.DataFrame,
        *,
        ends: bool = False,
        progress: Progress | None = None,
    ) -> portfolio.Frontier:
        """ends: only its first and last points."""
        points = 2 if ends else 60 if len(mean) <= 150 else 20
        if len(mean) <= _MOST_EXACT:
            return portfolio.frontier(mean, covariance, points=points, limits=self.limits)
        cone = self._cone(mean, covariance)
        first, last = cone.least_risk(), cone.most_return()
        if first is None or last is None:
            raise SolverError(
                "The solver found no fleet, as the limits leave almost no room. Relax one a little."
            )
        low, high = first @ mean, last @ mean
        floors = np.linspace(low, high, points)[1:-1]
        found: list[Any] = [first]
        for floor in floors if high - low > 1e-6 else ():
            with step(progress, "Tracing the frontier", len(found) / points):
                found.append(cone.least_risk(floor))
        found += [last] * bool(high - low > 1e-6)
        weights = pd.DataFrame([self.weights(self._tidied(each)) for each in found if each is not None])
        weights = weights.rename_axis("point")
        risk = (weights @ covariance * weights).sum(axis=1).clip(lower=0) ** 0.5
        return portfolio.Frontier(weights, (weights @ mean).rename("mean"), risk.rename("risk"))

    def best(
        self, mean: pd.Series, covariance: pd.DataFrame, *, strict: bool = True
    ) -> tuple[pd.Series, bool]:
        """The chosen MW, and whether they meet the target. A target that was set is never relaxed when
        strict; today's risk or return may be, since today's fleet need not keep to the limits."""
        by_return = self.settings.objective == "most_return"
        target = given = self.settings.max_risk if by_return else self.settings.min_return
        if given is None and self.owned_mw:
            target = self.point(self.today, mean, covariance)["risk" if by_return else "mean"]
        if (found := self._solve(mean, covariance, target)) is not None:
            return found, True
        ends = self.frontier(mean, covariance, ends=True)
        nearest = ends.risk.iloc[0] if by_return else ends.mean.iloc[-1]
        short = float(nearest - target if by_return else target - nearest)
        met = short < 1e-5 and len(mean) > _MOST_EXACT
        if strict and given is not None and not met:
            name, what = ("max_risk", "least risk") if by_return else ("min_return", "highest mean")
            raise out_of_reach(name, given, what, nearest)
        return self.mw(ends.weights.iloc[0 if by_return else -1]), met

    def _solve(self, mean: pd.Series, covariance: pd.DataFrame, target: float | None) -> pd.Series | None:
        """None if the target is out of reach."""
        max_risk = target if self.settings.objective == "most_return" else None
        if len(mean) > _MOST_EXACT:
            cone = self._cone(mean, covariance)
            weights = cone.least_risk(target) if max_risk is None else cone.most_return(max_risk)
            return None if weights is None else self._tidied(weights)
        try:
            if max_risk is None:
                found = portfolio.min_variance(mean, covariance, min_return=target, limits=self.limits)
            else:
                found = portfolio.max_return(mean, covariance, max_risk=max_risk, limits=self.limits)
        except InfeasibleError:
            return None
        return self.mw(found.weights)

    def _cone(self, mean: pd.Series, covariance: pd.DataFrame) -> Cone:
        return Cone(*self._cone_limits, mean.to_numpy(), covariance.to_numpy())

    @cached_property
    def _cone_limits(self) -> tuple[np.ndarray, Any]:
        """An asset's share of the MW is its weight × its MW per weight / t."""
        size, count = self._mw_per_weight.to_numpy(), len(self.today)
        shared = list(self.limits_on_shares(each_asset=False))
        amounts = np.reshape([per_share for _, per_share, _, _ in shared], (-1, count))
        own = (self.bounds.fillna({"low": 0}) / self.total_mw).to_numpy()
        ends = np.vstack([own, np.array([each[2:] for each in shared], float).reshape(-1, 2)])
        unit = np.append(np.ones(count), np.abs(amounts).max(axis=1).clip(min=1))
        sums = sparse.vstack([sparse.diags_array(size), amounts * size / unit[count:, None]], format="csr")
        rows = []
        for sign, end in ((-1, ends[:, 0] / unit), (1, ends[:, 1] / unit)):
            kept = np.flatnonzero(np.abs(end) < 1e3)  # it is not blank, nor so far that it cannot bind
            rows.append(sign * sparse.hstack([sums[kept], np.outer(end[kept], [-1, 0])]))
        return np.array([[*self.is_plant, 0, 0], [*(size * self.is_plant), -1, 0]]), sparse.vstack(rows)

    def _tidied(self, weights: np.ndarray) -> pd.Series:
        """The MW, without the dust that an interior-point method leaves beside a limit."""
        mw = self.mw(pd.Series(weights, self.today.index))
        for bound in (self.bounds["low"].fillna(0), self.bounds["high"]):
            mw = mw.mask((mw - bound).abs() < 1e-6 * self.total_mw, bound)
        return mw

    def require_feasible(self) -> None:
        """Refuse limits that no fleet meets. The optimiser explains all but the commonest conflicts."""
        floors = self.plants["min_mw"].astype(float).sum()
        caps = self.plants["max_mw"].astype(float).fillna(np.inf).sum()
        if not floors * (1 - 1e-9) <= self.total_mw <= caps * (1 + 1e-9):
            column, total = ("min_mw", floors) if floors > self.total_mw else ("max_mw", caps)
            raise InfeasibleError(
                f"The fleet must total {self.total_mw:,.6g} MW, but the plants' {column} total {total:,.6g}. "
                f"Change {column} or the setting total_mw."
            )
        shared = {
            name: portfolio.Linear(per_share[self.plants.index], per=self.plants.index, low=low, high=high)
            for name, per_share, low, high in self.limits_on_shares(each_asset=False)
        }
        if not shared:
            return
        names, (low, high) = (
            self.plants.index,
            (self.bounds[end][self.plants.index].dropna() for end in self.bounds),
        )
        limits = portfolio.Limits(lower=low, upper=high, total=self.total_mw, linear=shared)
        try:
            require_feasible(limits, names)
        except InfeasibleError as conflict:
            words = str(conflict).replace("the bounds", "the plants' min_mw and max_mw")
            raise InfeasibleError(words) from None


def _bounded(bounds: pd.DataFrame) -> Iterator[tuple[str, float | None, float | None]]:
    for name, (low, high) in bounds.astype(float).dropna(how="all").iterrows():
        yield str(name), None if np.isnan(low) else low, None if np.isnan(high) else high


# Other fleets that the owner may prefer, where the chosen one rests on something doubtful.

SAFER, NO_NEW_STATION, LESS_BUILDING = "less risk", "no more river stations", "half as much building"
MORE_MONEY = "more capital at work"
RETURN_GIVEN_UP, MUCH_RISK = 0.01, 0.05
_NOTABLE_GAIN = 0.005  # of the yearly capital cost
_LARGE_PURCHASE = 0.25  # of the fleet's MW


def find(
    chooser: Chooser,
    chosen: pd.Series,
    mean: pd.Series,
    covariance: pd.DataFrame,
    frontier: portfolio.Frontier,
) -> dict[str, pd.Series]:
    """The MW of each alternative that there is reason to show and that the limits allow."""
    variants, point = {}, chooser.point(chosen, mean, covariance)
    safer = np.ceil(100 * np.interp(point["mean"] - RETURN_GIVEN_UP, frontier.mean, frontier.risk)) / 100
    if point["risk"] - safer >= MUCH_RISK:
        variants[SAFER] = chooser.with_settings(objective="most_return", max_risk=safer, min_return=None)
    if len(beyond_station(chooser, chosen)):
        variants[NO_NEW_STATION] = _capped(chooser, _stations(chooser))
    if len(bought := unlimited(chooser, chosen)):
        rivers = _stations(chooser).clip(lower=chosen[_stations(chooser).index])  # or they fill the gap
        variants[LESS_BUILDING] = _capped(chooser, pd.concat([(chosen - bought / 2).dropna(), rivers]))
    found = {}
    for name, variant in variants.items():
        with suppress(InfeasibleError):
            found[name] = variant.best(mean, covariance, strict=False)[0]
    richest = _most_money(chooser, chosen, mean)
    if len(beyond_station(chooser, richest)) or len(unlimited(chooser, richest)):
        return found
    other = chooser.point(richest, mean, covariance)
    gain = other["mean"] * other["capital_cost"] - point["mean"] * point["capital_cost"]
    if gain > _NOTABLE_GAIN * point["capital_cost"] and other["risk"] < point["risk"] + RETURN_GIVEN_UP:
        found[MORE_MONEY] = richest
    return found


def _most_money(chooser: Chooser, chosen: pd.Series, mean: pd.Series) -> pd.Series:
    """The plants that leave the most cash after their capital cost, whatever their risk."""
    from scipy.optimize import linprog

    rows, ends = [0 * chosen], [0.0]
    for _, per_share, low, high in chooser.limits_on_shares(each_asset=False):
        for sign, end in ((-1, low), (1, high)):
            if end is not None:
                rows.append(sign * per_share / chooser.total_mw)
                ends.append(sign * end)
    bounds = chooser.bounds.fillna({"low": 0, "high": np.inf}).where(chooser.is_plant > 0, chosen, axis=0)
    found = linprog(
        -mean * chooser.scale, rows, ends, [chooser.is_plant], [chooser.total_mw], bounds.to_numpy()
    )
    return pd.Series(found.x, chosen.index) if found.success else chosen


def beyond_station(chooser: Chooser, chosen: pd.Series) -> pd.Series:
    """The MW by which river plants with no max_mw exceed their stations."""
    excess = (chosen - _stations(chooser)).dropna()
    return excess[excess > 1e-6 * chooser.total_mw]


def unlimited(chooser: Chooser, chosen: pd.Series) -> pd.Series:
    """The MW bought of other plants with no max_mw, if together they are a large part of the fleet."""
    plants = chooser.plants
    bought = (chosen - chooser.today)[plants.index[plants["max_mw"].isna() & (plants["type"] != "river")]]
    bought = bought[bought > 1e-6 * chooser.total_mw]
    return bought if len(plants) > 1 and bought.sum() > _LARGE_PURCHASE * chooser.total_mw else bought[:0]


def _stations(chooser: Chooser) -> pd.Series:
    rivers = chooser.plants[(chooser.plants["type"] == "river") & chooser.plants["max_mw"].isna()]
    return rivers[["design_mw", "capacity_mw", "min_mw"]].astype(float).max(axis=1)


def _capped(chooser: Chooser, most_mw: pd.Series) -> Chooser:
    plants = chooser.plants
    floors = plants["min_mw"].astype(float).fillna(0)[most_mw.index]
    return replace(
        chooser, plants=plants.assign(max_mw=plants["max_mw"].astype(float).fillna(most_mw.clip(floors)))
    )
