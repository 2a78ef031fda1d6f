"""The capacities of least expected cost plus risk, with demand met or priced in every hour.

Cutting planes under a convex cost of a few variables, and the level method's choice of the next trial.

Lemaréchal, Nemirovskii and Nesterov (1995). Going to the least point of the planes zigzags; going only as far
as a target level does not, and short steps keep each warm-started dispatch fast.

The capacities of least expected cost plus risk, with demand met or priced in every hour.

Benders decomposition: each trial of capacities is dispatched in every weather year, and the dispatch's dual
values give a plane that lies under the score everywhere. The planes bound the optimum from below.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import repeat

import numpy as np

from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, SolverError
from genfolio._running import Progress, mapped
from genfolio.market._capacity.dispatch import Basis, WeatherYear, dispatch

# Mean plus standard deviation would pay to make a very good year worse. A least weight prevents that.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class CapacityCosts:
    """Costs per MWh of three amounts for each unit, then of unserved demand.

    The amounts are all capacity, new capacity and mean output, each in MW over the mean demand. So the first
    two costs are yearly costs per MW over 8,760 hours.

    mean, covariance: of those costs. They are independent of the weather.
    bands: how far the cost of each unit's new capacity may rise; budget of them are taken to do so.
    """

    mean: Floats
    covariance: Floats
    aversion: float
    bands: Floats
    budget: float = 0.0

    def variances(self, amounts: Floats) -> tuple[float, float]:
        """The variance due to uncertain costs, and that between weather years; amounts has a row per year."""
        from_costs = ((amounts @ self.covariance) * amounts).sum(axis=1).mean()
        return max(float(from_costs), 0.0), float((amounts @ self.mean).var())

    def rises(self, amounts: Floats) -> Floats:
        """The rise in each cost when the bands worst for these amounts count (Bertsimas and Sim, 2004)."""
        new = slice(len(self.bands), 2 * len(self.bands))
        rank = np.argsort(np.argsort(-self.bands * amounts[0, new]))
        rises = np.zeros(len(self.mean))
        rises[new] = self.bands * (self.budget - rank).clip(0, 1)
        return rises

    def marginal(self, amounts: Floats) -> Floats:
        """Risk-adjusted costs, a row per year: the gradient of mean + aversion × standard deviation + rises.

        Priced at them, these amounts cost their score, and no other amounts cost more than their own score.
        """
        from scipy.optimize import brentq

        yearly = amounts @ self.mean
        # Where every cost is certain, this trace of variance keeps the weights continuous in least.
        size = float(yearly.max()) or 1.0
        from_costs = self.variances(amounts)[0] + (1e-7 * size) ** 2

        def weighed(least: float) -> tuple[Floats, float]:
            counted = np.maximum(yearly, least)
            lever = self.aversion / np.sqrt(from_costs + counted.var())
            return 1 + lever * (counted - counted.mean()), lever

        least = yearly.min()
        if weighed(least)[0].min() < _LEAST_WEIGHT:
            least = brentq(lambda at: weighed(at)[0].min() - _LEAST_WEIGHT, least, size, xtol=1e-15 * size)
        weights, lever = weighed(least)
        return np.outer(weights, self.mean) + lever * amounts @ self.covariance + self.rises(amounts)


class Planes:
    """What is known of a cost over lower <= point <= upper with rows @ point <= 0.

    Distances are measured after multiplying by scale.
    """

    def __init__(self, lower: Floats, upper: Floats, rows: Floats, scale: Floats) -> None:
        self.lower, self.upper, self.rows, self.scale = lower, upper, rows, scale
        self.slopes, self.heights = np.zeros((0, len(lower))), np.zeros(0)

    def add(self, point: Floats, value: float, slope: Floats) -> None:
        self.slopes = np.vstack([self.slopes, slope])
        self.heights = np.append(self.heights, value - slope @ point)

    def lowest(self) -> tuple[float, Floats]:
        """The least value of the planes, which no cost is below, and where it is. Costs are not negative."""
        from scipy.optimize import linprog

        value = np.append(-np.ones(len(self.heights)), np.zeros(len(self.rows)))
        rows = np.column_stack([np.vstack([self.slopes, self.rows]), value])
        # Where demand goes unserved, a plane may be millions of times steeper than the others.
        size = np.abs(rows).max(axis=1).clip(min=1)
        found = linprog(
            np.append(np.zeros(len(self.lower)), 1),
            rows / size[:, None],
            np.append(-self.heights, np.zeros(len(self.rows))) / size,
            bounds=[*zip(self.lower, self.upper, strict=True), (0, None)],
        )
        if found.status == 2:
            raise InfeasibleError(
                "No capacities meet both the limits on shares of capacity and the least and most MW of each "
                "technology. Relax one of them."
            )
        if found.status:
            raise SolverError(f"The search for capacities failed: {found.message}")
        return found.fun, found.x[:-1].clip(self.lower, self.upper)

    def nearest(self, centre: Floats, level: float) -> Floats:
        """The allowed point nearest to centre where no plane is above level; failing that, the lowest."""
        from scipy.optimize import nnls

        free = self.lower < self.upper
        centre, sides = centre.clip(self.lower, self.upper), np.eye(len(centre))
        normals = np.vstack([self.slopes, self.rows, sides, -sides])
        ends = np.concatenate([level - self.heights, np.zeros(len(self.rows)), self.upper, -self.lower])
        excess, normals = normals @ centre - ends, (normals / self.scale)[:, free]
        lengths = np.linalg.norm(normals, axis=1)
        if (excess <= 0).all():
            return centre
        if (excess[lengths == 0] > 1e-12).any() or not free.any():
            return self.lowest()[1]
        moving = lengths > 0
        normals, excess = normals[moving] / lengths[moving, None], excess[moving] / lengths[moving]
        # Least distance by non-negative least squares: Lawson and Hanson (1974), chapter 23.
        reach, last = max(excess.max(), 1e-12), np.append(np.zeros(free.sum()), 1)
        system = np.vstack([-normals.T, excess / reach])
        residual = system @ nnls(system, last, maxiter=50 * len(excess))[0] - last
        if residual[-1] > -1e-10:
            return self.lowest()[1]
        centre[free] -= reach * residual[:-1] / residual[-1] / self.scale[free]
        return centre.clip(self.lower, self.upper)


GAP = 2e-4
_MOST_CAPACITY = 100  # times the peak demand, for a unit with no ceiling
_SKETCH_HOURS, _SKETCH_GAP = 1500, 2e-3


@dataclass(frozen=True, eq=False)
class CapacityLimits:
    """MW by unit: what exists, whose investment is sunk, and the least and most in all; rows @ MW <= 0."""

    existing: Floats
    lower: Floats
    upper: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class Capacities:
    """MW by unit, and the amounts that `CapacityCosts` prices, a row per year.

    score: per MWh of demand. No capacities score less than (1 − gap) times it.
    bases: those of each year's last dispatch, from which a search at other costs can start.
    """

    capacity: Floats
    amounts: Floats
    score: float
    gap: float
    bases: list[Basis | None]


def choose_capacities(
    years: Sequence[WeatherYear],
    costs: CapacityCosts,
    limits: CapacityLimits,
    *,
    near: Capacities | None = None,
    gap: float = GAP,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Capacities:
    """Minimise the score of costs over these equally likely years, to within the relative gap.

    near is the answer for these years at similar costs. Without it, a sample of the days is solved first.
    """
    report = progress or (lambda _stage, _done: None)
    search = _Search(years, costs, limits, executor, lambda done: report("Choosing capacities", done))
    if near is not None:
        search.bases = list(near.bases)
    elif (hours := len(years[0].demand)) > _SKETCH_HOURS:
        pairs = np.arange(hours) // 48
        days = [year.during(np.flatnonzero((pairs + 3 * n) % 8 == 0)) for n, year in enumerate(years)]
        sketch = _Search(days, costs, limits, executor, lambda done: report("Sketching capacities", done))
        near = sketch.run(limits.existing, 0.5, _SKETCH_GAP)
    return search.run(limits.existing, 0.5, gap) if near is None else search.run(near.capacity, 2e-3, gap)


@dataclass(frozen=True, eq=False)
class _Trial:
    point: Floats
    amounts: Floats
    marginal: Floats
    score: float


class _Search:
    """A point is the capacity kept of each unit and then the capacity built, over the mean demand."""

    def __init__(
        self,
        years: Sequence[WeatherYear],
        costs: CapacityCosts,
        limits: CapacityLimits,
        executor: Executor | None,
        report: Callable[[float], None],
    ) -> None:
        self.years, self.costs, self.limits, self.report, self.done = years, costs, limits, report, 0.0
        self.map = partial(mapped, executor)
        self.bases: list[Basis | None] = [None] * len(years)
        self.demand = float(np.mean([year.demand.mean() for year in years]))
        self.count = count = len(limits.existing)
        ceiling = _MOST_CAPACITY * max(year.demand.max() for year in years)
        upper = np.minimum(limits.upper, np.maximum(ceiling, np.maximum(limits.lower, limits.existing)))
        # Money is measured in the dearest unit's cost, so that no tolerance depends on the currency.
        self.money = float(costs.mean[:-1].max() or costs.mean[-1])
        price = np.append(costs.mean[:count], costs.mean[:count] + costs.mean[count : 2 * count]) / self.money
        scale = np.sqrt(price + 0.05 * (price.max() or 1))
        self.planes = Planes(self._split(limits.lower), self._split(upper), np.tile(limits.rows, 2), scale)

    def run(self, start: Floats, depth: float, gap: float) -> Capacities:
        """depth is the share of the score that the first step aims to save."""
        expected = np.tile(self.costs.mean, (len(self.years), 1))
        patience = 10 + 2 * int((self.planes.lower < self.planes.upper).sum())
        best, _ = self._try(self.planes.nearest(self._split(start), np.inf), expected)
        depth, rooms = depth * best.score, list[float]()
        while True:
            bound, corner = self.planes.lowest()
            rooms.append(room := best.score - bound)
            stalled = len(rooms) > patience and room > 0.99 * rooms[-patience]
            if room <= gap * best.score or stalled:
                break
            self.done = max(self.done, 0.95 * np.log(room / best.score) / np.log(gap))
            depth = min(depth, 0.6 * room)
            trial = self._ruled_on(self.planes.nearest(best.point, best.score - depth), best, depth)
            if trial.score < best.score - depth / 2:
                depth *= 2
            best = self._blend(best, trial)
        best = self._tidied(best, corner, max(best.score, bound / (1 - gap)))
        self.report(1.0)
        return self._checked(best, bound)

    def _ruled_on(self, point: Floats, best: _Trial, depth: float) -> _Trial:
        """Risk is priced before the dispatch is known. If the plane then lies too low, price it afresh."""
        trial, height = self._try(point, best.marginal)
        for _ in range(3):
            if height >= min(trial.score, best.score) - depth / 2:
                break
            again, height = self._try(point, trial.marginal)
            trial = self._blend(trial, again)
        return trial

    def _try(self, point: Floats, prices: Floats) -> tuple[_Trial, float]:
        """Dispatch every year at these risk-adjusted costs. Keep the resulting plane, and give its height."""
        kept, built = np.split(point, 2)
        capacity, running = (kept + built) * self.demand, prices[:, 2 * self.count :]
        if self.bases[0] is None:  # one year's basis is a good start for the others
            self.bases = [_run(self.years[0], capacity, running[0], None)[2]] * len(self.years)
        amounts, slopes = [], []
        runs = self.map(_run, self.years, repeat(capacity), running, list(self.bases))
        for number, (output, slope, basis) in enumerate(runs):
            self.bases[number] = basis
            amounts.append(np.concatenate([kept + built, built, output / self.demand]))
            slopes.append(slope)
            self.report(self.done)
        upkeep, investment = np.split(prices[:, : 2 * self.count].mean(axis=0), 2)
        slope, height = upkeep + np.mean(slopes, axis=0), (prices * amounts).sum(axis=1).mean() / self.money
        self.planes.add(point, height, np.append(slope, slope + investment) / self.money)
        return self._scored(point, np.array(amounts)), height

    def _scored(self, point: Floats, amounts: Floats) -> _Trial:
        marginal = self.costs.marginal(amounts)
        return _Trial(point, amounts, marginal, (marginal * amounts).sum(axis=1).mean() / self.money)

    def _blend(self, one: _Trial, other: _Trial) -> _Trial:
        """The best average of two trials. It beats both where two fuels that share a load lower the risk."""
        from scipy.optimize import brentq

        step = other.amounts - one.amounts
        if not (one.marginal * step).sum() < 0 < (other.marginal * step).sum():
            return min(one, other, key=lambda trial: trial.score)
        share = brentq(
            lambda share: (self.costs.marginal(one.amounts + share * step) * step).sum(), 0, 1, xtol=1e-3
        )
        between = self._scored(one.point + share * (other.point - one.point), one.amounts + share * step)
        return min(one, other, between, key=lambda trial: trial.score)

    def _tidied(self, best: _Trial, corner: Floats, most: float) -> _Trial:
        """Near a flat optimum the search leaves slivers, such as 3 MW of a unit that does not pay."""
        planes = self.planes
        at_limit = (corner <= planes.lower) | (corner >= planes.upper)
        near = at_limit & (np.abs(corner - best.point) < 0.01)
        if np.array_equal(corner[near], best.point[near]):
            return best
        planes.lower, planes.upper = (np.where(near, corner, end) for end in (planes.lower, planes.upper))
        trial, _ = self._try(planes.nearest(best.point, best.score), best.marginal)
        return trial if trial.score <= most else best

    def _checked(self, best: _Trial, bound: float) -> Capacities:
        limits = self.limits
        capacity = (best.amounts[0, : self.count] * self.demand).clip(limits.lower, limits.upper)
        if (limits.rows @ capacity > 1e-6 * capacity.sum()).any():
            raise SolverError("The capacities found break a limit on shares of capacity. Relax the limits.")
        gap = max(1 - bound / best.score, 0.0) if best.score else 0.0
        return Capacities(capacity, best.amounts, best.score * self.money, gap, self.bases)

    def _split(self, capacity: Floats) -> Floats:
        kept = np.minimum(capacity, self.limits.existing)
        return np.append(kept, capacity - kept) / self.demand


def _run(
    year: WeatherYear, capacity: Floats, costs: Floats, basis: Basis | None
) -> tuple[Floats, Floats, Basis]:
    done = dispatch(year, capacity, costs, basis)
    return done.output.mean(axis=1), done.slope, done.basis
