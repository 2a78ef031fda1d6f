"""The linear programme of CVaR, worst loss and shortfall, solved without a row for each scenario.

Each of these risks is the largest Σ qₛ · lossₛ(x) over a set of weights q on the scenarios. The dual
programme chooses q and has only a row per asset; x is its shadow prices. Scenarios are pooled, and a pool
shares one weight, which makes it a cutting plane under the risk. After each warm solve, every pool that
lies on both sides of the tail's edge is split. When none does, x is exactly optimal (the aggregation method
of Espinoza and Moreno, 2014).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from genfolio import _highs
from genfolio._checks import Floats
from genfolio.portfolio._solve.region import Region, UnboundedError

_MASS = 1e3  # the weights total this and not 1, which keeps small ones clear of the solver's tolerance
_FAR = 1e4  # a stand-in for a missing bound, while the pools are too coarse to hold x back


class TailProgramme:
    """Minimises risk(x) − reward × gain · x, again and again, as bounds and the reward change.

    With no target, the risk is the mean loss in the worst `tail` of outcomes, or the worst loss if that is
    0. With a target, it is E[max(0, target + loss)].
    """

    def __init__(
        self, losses: Floats, chances: Floats, gain: Floats, *, tail: float = 1.0, target: float | None = None
    ) -> None:
        self.losses, self._gain, self._tail, self.target = losses, gain, tail, target
        self._chances = chances if tail else np.full(len(chances), 1 / len(chances))
        self._pools = np.zeros(len(losses), np.intp)  # the column that holds each scenario
        self._highs = _highs.programme(np.zeros(0), np.zeros(0))
        self._most_columns = 0

    @property
    def terms(self) -> tuple[Floats, tuple[float, float]]:
        """The cost of each scenario's loss beyond the tail's edge, and the range of that edge."""
        prices = self._chances / self._tail if self._tail else np.ones(len(self._chances))
        return prices, (-np.inf, np.inf) if self.target is None else (-self.target, -self.target)

    def solve(self, region: Region, reward: float) -> Floats | None:
        """The best x, or None if the region is empty. Regions may differ in their ends, not in their rows."""
        afresh = self._highs.getNumCol() >= self._most_columns
        if afresh:
            self._rebuild(region)
        for row, pull in enumerate(_MASS * reward * self._gain):
            self._highs.changeRowBounds(row, pull, pull)
        ends = np.concatenate([-region.lower, -region.low, region.upper, region.high])
        x = self._within(region, ends)
        if afresh:
            self._most_columns = 2 * self._highs.getNumCol() + 200
        return x

    def _within(self, region: Region, ends: Floats) -> Floats | None:
        status = self._refined(ends)
        if status == _highs.Status.kInfeasible:  # no weights q hold x back, or none of these pools do
            if region.any_point() is None:
                return None
            self._refined(np.minimum(ends, _FAR))
            status = self._refined(ends)
        if status == _highs.Status.kInfeasible:
            raise UnboundedError
        return self._prices()[: len(self._gain)] if status == _highs.Status.kOptimal else None

    def _refined(self, ends: Floats) -> _highs.Status:
        """Solve and split until no pool lies across the edge."""
        places, closed = _highs.positions(len(ends)), np.isfinite(ends)
        self._highs.changeColsCost(len(ends), places, np.where(closed, ends, 0.0))
        self._highs.changeColsBounds(len(ends), places, np.zeros(len(ends)), np.where(closed, np.inf, 0.0))
        while (status := _highs.run(self._highs)) == _highs.Status.kOptimal:
            prices = self._prices()
            edge = -prices[-1] if self.target is None else -self.target
            excess = self.losses @ prices[: len(self._gain)] - edge
            if not self._split(excess > _highs.TOLERANCE):
                break
        return status

    def _prices(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def _rebuild(self, region: Region) -> None:
        """Start from few pools, since those of distant solutions only slow the solver."""
        totals = np.append(np.zeros(len(self._gain)), [_MASS] * (self.target is None))
        self._highs = _highs.programme(totals, totals)
        limits = np.vstack([np.eye(len(self._gain)), region.rows])
        columns = np.pad(np.vstack([-limits, limits]), ((0, 0), (0, int(self.target is None))))
        nothing = np.zeros(len(columns))
        _highs.add_columns(self._highs, columns, nothing, nothing, nothing)
        self._add_pools(np.arange(len(self.losses)), np.zeros(len(self.losses), np.intp))

    def _split(self, inside: NDArray[np.bool_]) -> bool:
        sides = np.bincount(2 * self._pools + inside, minlength=2 * self._highs.getNumCol())
        mixed = (sides[::2] > 0) & (sides[1::2] > 0)
        parents = np.flatnonzero(mixed).astype(np.int32)
        if len(parents):
            self._highs.changeColsBounds(len(parents), parents, *np.zeros((2, len(parents))))
            rows = np.flatnonzero(mixed[self._pools])
            self._add_pools(rows, 2 * (np.cumsum(mixed) - 1)[self._pools[rows]] + inside[rows])
        return bool(len(parents))

    def _add_pools(self, rows: NDArray[np.intp], pools: NDArray[np.intp]) -> None:
        """Move these scenarios to new pools, which are numbered from 0."""
        chances = self._chances[rows]
        mass = np.bincount(pools, chances)
        shares = sparse.csc_array((chances / mass[pools], pools, np.arange(len(rows) + 1)))
        columns = shares @ (self.losses if len(rows) == len(self.losses) else self.losses.take(rows, 0))
        if self.target is None:
            columns = np.column_stack([columns, np.ones(len(mass))])
        # A cap of 2 cannot bind, and a column with two ends never costs the dual simplex its warm start.
        caps = _MASS * mass / np.maximum(self._tail, mass / 2)
        self._pools[rows] = self._highs.getNumCol() + pools
        costs = np.full(len(mass), -(self.target or 0.0))
        _highs.add_columns(self._highs, columns, costs, np.zeros(len(mass)), caps)
