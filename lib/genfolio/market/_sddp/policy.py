"""A trained policy, its simulation, and the short pieces in which an executor does that work."""

import math
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._running import Progress, mapped
from genfolio.market._sddp.programme import Programme, highest
from genfolio.market._sddp.stage import Stage
from genfolio.market._sddp.system import HydroThermalSystem

Result = TypeVar("Result")

_MOST_SOLVES, _FEWEST_SOLVES, _PLANT_SOLVES = 256, 16, 2048  # in one piece, which should take under a second
_SECONDS_BETWEEN_REPORTS = 1.0


class Workers:
    """Pieces are fixed by the problem, each on a model of its own, so no result depends on the executor."""

    def __init__(self, executor: Executor | None, progress: Progress | None, doing: str) -> None:
        self._executor, self._progress = executor, progress
        self._status, self._reported = (doing, 0.0), time.monotonic()

    def report(self, doing: str, done: float) -> None:
        self._status, self._reported = (doing, done), time.monotonic()
        if self._progress is not None:
            self._progress(doing, done)

    def map(self, work: Callable[[Floats], Result], pieces: Sequence[Floats]) -> list[Result]:
        results = []
        executor = self._executor if len(pieces) > 1 else None
        with closing(mapped(executor, work, pieces, waiting=self.alive, queued=len(pieces))) as finished:
            for result in finished:
                results.append(result)
                self.alive()
        return results

    def alive(self, *_: object) -> None:
        """Repeat the last report, if it is no longer recent."""
        if time.monotonic() > self._reported + _SECONDS_BETWEEN_REPORTS:
            self.report(*self._status)


def in_pieces(rows: Floats, plants: int) -> list[Floats]:
    """Rows to solve for, in an even number of pieces unless one is enough."""
    count = math.ceil(len(rows) / np.clip(_PLANT_SOLVES // plants, _FEWEST_SOLVES, _MOST_SOLVES))
    return np.array_split(rows, count + (count > 1) * count % 2)


_LUCK_PLANES = 1_000  # per stage: any number gives an unbiased estimate, and more give a closer one
_BY_PLANT = ("inflow", "storage", "turbined", "spill", "hydro", "water_value")
_BY_SUBSYSTEM = ("price", "thermal", "deficit", "imports")

ByName = dict[Hashable, Floats]


@dataclass(frozen=True)
class CostBounds:
    """The least expected present cost lies between `lower` and what the policy costs.

    lower: the cuts' estimate, which cannot exceed the optimum. It is NaN for a risk-averse policy, and so is
        the gap: its cuts bound a risk-adjusted cost, which a mean over paths does not estimate.
    simulated, error: the mean present cost of following the policy, and its standard error.
    """

    lower: float
    simulated: float
    error: float

    @classmethod
    def _of(cls, lower: float, *estimates: Floats) -> Self:
        """From the least noisy of several samples that have the policy's cost as their expectation."""
        costs = min(estimates, key=np.std)
        error = float(costs.std(ddof=1) / np.sqrt(len(costs))) if len(costs) > 1 else np.nan
        return cls(lower, float(costs.mean()), error)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the simulated cost."""
        return self.simulated - 1.96 * self.error, self.simulated + 1.96 * self.error

    @property
    def gap(self) -> float:
        """(simulated − lower) / |simulated|. Sampling error can make it negative."""
        return (self.simulated - self.lower) / (abs(self.simulated) or abs(self.lower) or 1.0)


@dataclass(frozen=True, repr=False)
class Operation:
    """Simulated operation. Each field maps a name to an array with a row per path and a column per stage.

    By hydro plant, in the units of its flow: inflow (lateral), storage (at the stage's end), turbined, spill.
    By hydro plant: hydro (MW) and water_value (the water balance's dual, per unit of flow and hour).
    By subsystem: price (the demand balance's dual, per MWh); thermal, deficit and net imports (MW).
    present_cost: each path's discounted cost, from the first stage on, burn-in included.
    bounds: the mean of those costs beside the lower bound.
    luck: the part of each present cost that the cuts put down to wet or dry draws. Its expectation is zero,
        so present_cost − luck estimates the same mean, usually with far less error (a control variate).
    """

    inflow: ByName
    storage: ByName
    turbined: ByName
    spill: ByName
    hydro: ByName
    water_value: ByName
    price: ByName
    thermal: ByName
    deficit: ByName
    imports: ByName
    present_cost: Floats
    bounds: CostBounds
    luck: Floats

    def __repr__(self) -> str:
        paths, stages = next(iter(self.price.values())).shape
        return f"Operation on {paths:,} path(s) of {stages:,} stage(s)"


class Policy:
    """The future cost after each stage, as cuts. `sddp` makes one.

    lower_bounds: the lower bound after each iteration. lower_bound is the last. For a risk-averse policy they
        bound the risk-adjusted cost.
    stopped_by: "iterations", "gap" or "time limit".
    """

    def __init__(
        self,
        system: HydroThermalSystem,
        programme: Programme,
        cuts: Sequence[Floats],
        planes: Sequence[Floats],
        lower_bounds: Sequence[float],
        stopped_by: str,
    ) -> None:
        self._system, self._programme, self._cuts = system, programme, list(cuts)
        self._planes = [each[:: -(-len(each) // _LUCK_PLANES)] for each in planes]
        iterations = pd.RangeIndex(1, len(lower_bounds) + 1, name="iteration")
        self.lower_bounds = pd.Series(lower_bounds, iterations, name="lower bound")
        self.lower_bound = float(lower_bounds[-1])
        self.stopped_by = stopped_by

    def __repr__(self) -> str:
        return f"A policy after {len(self.lower_bounds)} iteration(s), stopped by {self.stopped_by}"

    def cuts(self, stage: Hashable) -> pd.DataFrame:
        """The cuts on the cost that follows a stage (a row label of demand).

        Future cost ≥ `intercept` + `storage` · final storage + `inflow` · the stage's inflow, where the last
        two have a column per plant. The cost is valued at the next stage. Soares (2008), eq. 2.6.
        """
        programme, plants = self._programme, self._system.hydro.index
        _checks.labels("stage", [stage], programme.labels, partial=True)
        cuts = self._cuts[programme.labels.get_loc(stage)] * programme.units.money
        cuts[:, :-1] /= programme.units.water
        columns = [*((part, plant) for part in ("inflow", "storage") for plant in plants), ("intercept", "")]
        return pd.DataFrame(cuts, columns=pd.MultiIndex.from_tuples(columns))

    def simulate(
        self,
        paths: int,
        *,
        cycles: int = 1,
        burn_in: int = 0,
        rng: _checks.Seed,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Operation:
        """Follow the policy on inflows drawn from its openings.

        A periodic policy runs for burn_in cycles, which are not returned, and then for `cycles` more. Its
        present cost repeats the last cycle for ever, so simulate enough cycles for that tail to be small.
        """
        programme, system = self._programme, self._system
        paths, cycles = _checks.count("paths", paths), _checks.count("cycles", cycles)
        burn_in = _checks.count("burn_in", burn_in, low=0)
        if not programme.periodic and cycles + burn_in > 1:
            raise InputError("cycles and burn_in need a policy that was trained with periodic=True.")
        names = dict.fromkeys(_BY_PLANT, system.hydro.index)
        names |= dict.fromkeys(_BY_SUBSYSTEM, system.demand.columns)
        stages = cycles * programme.stages
        _checks.size(paths=paths, stages=stages, series=sum(map(len, names.values())))
        series = {field: np.empty((len(labels), paths, stages)) for field, labels in names.items()}
        workers, states = Workers(executor, progress, "Simulating"), np.tile(programme.start, (paths, 1))
        steps, cycle = (burn_in + cycles) * programme.stages, programme.discount**programme.stages
        costs, luck = np.zeros((2, paths))
        followed = follow(programme, self._cuts, states, steps, _checks.generator(rng), workers)
        for step, (stage, openings, values, duals) in enumerate(followed):
            worth = programme.discount**step * programme.units.money
            repeated = programme.periodic and step >= steps - programme.stages
            costs += values @ programme.costs[stage] * (worth / (1 - cycle) if repeated else worth)
            _, outlooks = highest(programme, stage, self._planes[stage], states)
            luck += (outlooks[np.arange(paths), openings] - outlooks.mean(axis=1)) * worth
            states = values[:, programme.state]
            if (kept := step - burn_in * programme.stages) >= 0:
                for field, part in _in_own_units(programme, values, duals).items():
                    series[field][:, :, kept] = part.T
            workers.report("Simulating", (step + 1) / steps)
        by_name = {field: dict(zip(names[field], series[field], strict=True)) for field in names}
        bounds = CostBounds._of(np.nan if programme.risk_averse else self.lower_bound, costs)
        return Operation(**by_name, present_cost=costs, bounds=bounds, luck=luck)


def follow(
    programme: Programme,
    cuts: Sequence[Floats],
    states: Floats,
    steps: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Iterator[tuple[int, np.ndarray, Floats, Floats]]:
    """From these states, yield each stage with its openings, optimal columns and balances' duals, by path."""
    for step in range(steps):
        stage = step % programme.stages
        openings = rng.integers(len(programme.openings[stage]), size=len(states))
        water = np.hstack([states[:, programme.plants :], programme.inflow(stage, openings, states)])
        order = np.argsort(water.sum(axis=1), kind="stable")  # neighbours need fewer pivots
        work = partial(_dispatch, programme, stage, cuts[stage])
        parts = workers.map(work, in_pieces(water[order], programme.plants))
        values, duals = (np.vstack(part)[order.argsort()] for part in zip(*parts, strict=True))
        states = values[:, programme.state]
        yield stage, openings, values, duals


def _dispatch(programme: Programme, stage: int, cuts: Floats, water: Floats) -> tuple[Floats, Floats]:
    return Stage(programme, stage, cuts).dispatch(water)


def _in_own_units(programme: Programme, values: Floats, duals: Floats) -> dict[str, Floats]:
    columns, units, plants = programme.columns, programme.units, programme.plants
    energy = programme.matrix[plants:] * units.power

    def supplied(part: str) -> Floats:
        return values[:, columns[part]] @ energy[:, columns[part]].T

    water = {part: values[:, columns[part]] * units.water for part in _BY_PLANT[:4]}
    return water | {
        "hydro": values[:, columns["turbined"]] * energy[:, columns["turbined"]].sum(axis=0),
        "water_value": -duals[:, :plants] * units.price * units.power / units.water,
        "price": duals[:, plants:] * units.price,
        "thermal": supplied("thermal"),
        "deficit": supplied("deficit"),
        "imports": supplied("exchange"),
    }
