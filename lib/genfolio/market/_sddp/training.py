"""Stochastic dual dynamic programming: Soares (2008), §2.1.3, after Pereira and Pinto (1991).

Carries the gain of one backward pass over all the later cycles of an endless horizon.

A pass starts from the old cuts after the first stage and comes round to new ones, so by itself it adds one
cycle to the horizon that the bound can see. Let room[j] be how far old cut j could rise and still lie under
the true future cost, at every state that can occur.

1. The duals of the pass stay feasible when cuts rise, so the new cuts could rise by P @ room. P chains the
   weights of planes on cuts and of cuts on planes, and its rows total at most a cycle's discount factor.
2. Some average M[j] of the new cuts lies at least gain[j] above old cut j. A small programme finds the best.

So room ≥ max(0, gain + M @ P @ room). Iterating from zero gives amounts that are all safe, with no further
dispatch. It extends the usual error bound of value iteration, with an amount for each cut.
"""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy.sparse import csr_array, vstack

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio.market._sddp.policy import CostBounds, Policy, Workers, follow, in_pieces
from genfolio.market._sddp.programme import Programme, assembled, distinct, points_after, top
from genfolio.market._sddp.stage import CutModel, Stage
from genfolio.market._sddp.system import HydroThermalSystem, Inflows

_MOST_CYCLES = 300  # in one pass; the next pass goes on from there
_SETTLED = 1e-4  # a rise this small beside the first ends the iteration
_FAR = 1e3  # times peak demand: where the search stops when an inflow has no ceiling


def room(
    programme: Programme, old: Floats, new: Floats, chain: Sequence[csr_array], workers: Workers
) -> Floats:
    """How far each old cut can safely rise. chain holds the factors of P, the first to apply first."""
    rises, used = np.zeros(len(old)), np.unique(chain[0].indices)
    if not len(used):
        return rises
    used = used[np.argsort(old[used, :-1].sum(axis=1), kind="stable")]  # neighbours need fewer pivots
    ceiling = _ceiling(programme)
    pieces = in_pieces(old[used], programme.plants)
    averages = csr_array(vstack(workers.map(partial(_averages, new, ceiling), pieces)))
    gain, first = _least(averages @ new - old[used], ceiling), None
    for _ in range(_MOST_CYCLES):
        passed = rises
        for weights in chain:
            passed = weights @ passed
        step = np.maximum(gain + averages @ passed - rises[used], 0)
        rises[used] += step
        first = step.max() if first is None else first
        if step.max() <= _SETTLED * first:
            break
    return rises


def _ceiling(programme: Programme) -> Floats:
    """The most inflow, and then storage, that can follow the first stage of any cycle."""
    fresh, kept = np.zeros(programme.plants), np.ones(programme.plants)
    for stage in [*range(1, programme.stages), 0]:
        memory = programme.memory[stage].max(axis=0)
        fresh, kept = programme.openings[stage].max(axis=0) + memory * fresh, memory * kept
    lasting = np.divide(fresh, 1 - kept, out=np.full(len(kept), np.inf), where=kept < 1)
    first = programme.inflow(0, np.arange(len(programme.openings[0])), programme.start[None]).max(axis=0)
    return np.concatenate([np.maximum(lasting, first), programme.upper[0, programme.columns["storage"]]])


def _averages(new: Floats, ceiling: Floats, old: Floats) -> csr_array:
    """For each old cut, the weights of the new cuts at the state where they come closest to it."""
    size, reach = len(ceiling), np.minimum(ceiling, _FAR)
    costs, lower = np.r_[np.zeros(size), 1.0], np.r_[np.zeros(size), _least(new, reach).max() - 1]
    model = CutModel(costs, lower, np.r_[reach, np.inf], new, 0)
    for cut in old:
        model.release_slack_cuts()
        model.highs.changeColsCost(size, np.arange(size, dtype=np.int32), -cut[:-1])
        model.note_weights(model.solve()[1])
    weights = model.weights()
    return csr_array(weights / weights.sum(axis=1)[:, None])


def _least(rows: Floats, ceiling: Floats) -> Floats:
    """The least value of each linear function, for states from zero to the ceiling."""
    slopes = rows[:, :-1]
    falling = slopes < np.where(np.isinf(ceiling), -1e-9, 0)  # rounding must not count as an endless fall
    return rows[:, -1] + (slopes * np.where(falling, ceiling, 0)).sum(axis=1)


# The forward and backward passes of SDDP.

_SOLVES_PER_PATH = 4  # in each stage of a backward pass
_STATES_REMEMBERED, _POINTS_REMEMBERED = (
    5_000,
    200_000,
)  # per stage; a state has a cut, and a point per opening
_REACHED_PER_SOLVE = 3
_POINTS_AT_ONCE = 20_000


class Training:
    """The cuts after each stage, the planes under each stage's cost, and the passes that add to them."""

    def __init__(self, programme: Programme, rng: np.random.Generator, workers: Workers) -> None:
        self.programme, self.rng, self.workers = programme, rng, workers
        size = len(programme.start)
        self.cuts = [np.empty((0, size + 1))] * programme.stages
        self.planes = list(self.cuts)
        self._visited = [np.empty((0, size))] * programme.stages
        self._reached = list(self._visited)  # by the solves of backward passes
        self._ends = programme.start[None]

    def forward(self, paths: int) -> Floats:
        """The state after each stage, as (stage, path, state)."""
        programme = self.programme
        steps = follow(programme, self.cuts, self._starts(paths), programme.stages, self.rng, self.workers)
        states = np.array([values[:, programme.state] for _, _, values, _ in steps])
        self._ends = states[-1]
        return states

    def backward(self, states: Floats) -> None:
        programme, old = self.programme, self.cuts[0]
        stages = range(programme.stages if programme.periodic else programme.stages - 1)[::-1]
        weights = [self._renew(stage, states[stage]) for stage in stages]
        if programme.periodic:
            chain = [part for pair in weights for part in pair]
            rise = room(programme, old, self.cuts[0], chain, self.workers)
            for stage, (on_cuts, on_planes) in zip(stages, weights, strict=True):
                self.planes[(stage + 1) % programme.stages][:, -1] += (rise := on_cuts @ rise)
                self.cuts[stage][:, -1] += (rise := on_planes @ rise)

    def lower_bound(self) -> float:
        programme, start = self.programme, self.programme.start[None]
        count = len(programme.openings[0])
        planes, *_ = self._solved(
            0, points_after(programme, 0, start.repeat(count, axis=0), np.arange(count))
        )
        if not programme.periodic:
            self.planes[0] = planes
        (cut,), _ = assembled(programme, 0, planes, start)
        return float(cut[:-1] @ programme.start + cut[-1]) * programme.units.money

    def _renew(self, stage: int, states: Floats) -> tuple[csr_array, csr_array]:
        """Renew a stage's cuts. Gives the weights of the next planes on their cuts, and of ours on them."""
        programme, after = self.programme, (stage + 1) % self.programme.stages
        count = len(programme.openings[after])
        most = min(
            max(_STATES_REMEMBERED, 2 * _SOLVES_PER_PATH * len(states)), math.ceil(_POINTS_REMEMBERED / count)
        )
        self._visited[stage] = _latest(states, self._visited[stage], max(most, len(states)))
        fresh, on_cuts, reached = self._solved(after, self._trial_points(stage, states))
        self._reached[after] = _latest(
            reached, self._reached[after], min(most, _REACHED_PER_SOLVE * len(reached))
        )
        planes = np.vstack([fresh, self.planes[after]])
        on_cuts.resize(len(planes), on_cuts.shape[1])  # an older plane rests on none of today's cuts
        wanted = np.vstack([self._visited[stage], self._reached[stage]])
        pieces = np.array_split(wanted, math.ceil(len(wanted) * count / _POINTS_AT_ONCE))
        cuts, weights = zip(
            *self.workers.map(partial(assembled, programme, after, planes), pieces), strict=True
        )
        kept = distinct(np.vstack(cuts))
        self.cuts[stage], on_planes = np.vstack(cuts)[kept], csr_array(vstack(weights))[kept]
        used = np.unique(on_planes.indices)
        self.planes[after] = planes[used]
        return on_cuts[used], on_planes[:, used]

    def _trial_points(self, stage: int, states: Floats) -> Floats:
        """Every opening at every new state if that is affordable, or else a sample at recent states.

        The sample leans to states where water is dear: they are rare, and the cuts err most there.
        """
        programme, after = self.programme, (stage + 1) % self.programme.stages
        count, trial, cuts = len(programme.openings[after]), states[distinct(states)], self.cuts[stage]
        solves = max(_SOLVES_PER_PATH * len(states), count)
        if len(trial) * count > solves:
            trial = self._visited[stage][: 2 * solves]
        chances = np.ones(len(trial))
        if len(cuts):
            worth = np.abs(cuts[top(cuts, trial), programme.plants : -1]).sum(axis=1)
            chances = worth + (worth.mean() or 1.0) / 2
        chances = chances.repeat(count) / (chances.sum() * count)
        pairs = self.rng.choice(len(chances), min(solves, len(chances)), replace=False, p=chances)
        return points_after(programme, after, trial[pairs // count], pairs % count)

    def _solved(self, stage: int, points: Floats) -> tuple[Floats, csr_array, Floats]:
        """A plane from each point, its weights on the stage's cuts, and the state that it leads to."""
        points = points[np.argsort(points.sum(axis=1), kind="stable")]  # neighbours need fewer pivots
        work = partial(_planes_at, self.programme, stage, self.cuts[stage])
        parts = self.workers.map(work, in_pieces(points, self.programme.plants))
        planes, weights, reached = zip(*parts, strict=True)
        return np.vstack(planes), csr_array(vstack(weights)), np.vstack(reached)

    def _starts(self, paths: int) -> Floats:
        """Paths go on from where they ended, with the chance that discounting leaves to the next cycle."""
        programme = self.programme
        going_on = self.rng.random(paths) < programme.periodic * programme.discount**programme.stages
        return np.where(going_on[:, None], self._ends[np.arange(paths) % len(self._ends)], programme.start)


def _latest(new: Floats, old: Floats, most: int) -> Floats:
    states = np.vstack([new, old])
    return states[distinct(states)[:most]]


def _planes_at(
    programme: Programme, stage: int, cuts: Floats, points: Floats
) -> tuple[Floats, csr_array, Floats]:
    return Stage(programme, stage, cuts).planes(points)


# Stochastic dual dynamic programming: Soares (2008), §2.1.3, after Pereira and Pinto (1991).

# The bound depends mostly on the size of the last few passes, since earlier cuts are soon overtaken.
_PATHS_ADDED, _SMALL_PASSES, _GROWTH = 8, 30, 1.4
_CHECK_PATHS = 400
_CHECK_TAIL = 0.05  # the discounted share of an endless horizon that a check may leave unsimulated


def sddp(
    system: HydroThermalSystem,
    inflows: Inflows,
    *,
    discount: float = 1.0,
    periodic: bool = False,
    cvar_weight: float = 0.0,
    cvar_tail: float = 0.5,
    iterations: int = 30,
    gap: float | None = None,
    time_limit: float | None = None,
    max_paths: int = 500,
    rng: _checks.Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Policy:
    """The policy that minimises the expected present cost of fuel and deficit.

    An iteration simulates some paths forward, then walks back and renews the cuts at the states reached. The
    paths grow by eight in each of the first 30 iterations and then by 40%, up to max_paths.
    Each stage's inflow is seen before its decision.

    discount: the factor on the next stage's cost, such as 0.99.
    periodic: the last stage leads to the first, for ever. There is then no end to empty the reservoirs for.
    cvar_weight, cvar_tail: λ and α of a risk-averse operator, who values the cost from each stage on at
        (1 − λ) × its mean + λ × its mean over the dearest share α of the openings (nested CVaR). The lower
        bound is then on that risk-adjusted cost, and the gap is unknown.
    gap: stop once the top of the simulated cost's 95% interval is within this share of the lower bound.
        It is checked on 400 fresh paths, after iterations 1, 2, 4, 8 and so on.
    time_limit: stop after the iteration that passes this many seconds. Only this depends on the machine.

    The method is that of Pereira and Pinto (1991). Here water covers 10 of 20 MWh, and fuel the rest at 3:

    >>> import pandas as pd
    >>> system = HydroThermalSystem(
    ...     demand=pd.DataFrame({"all": [10, 10]}),
    ...     hydro=pd.DataFrame({"capacity": 10, "storage": 10, "initial_storage": 10}, ["dam"]),
    ...     thermal=pd.DataFrame({"capacity": 10, "cost": 3}, ["gas"]),
    ...     deficit=100,
    ...     hours=1,
    ... )
    >>> round(sddp(system, Inflows([pd.DataFrame({"dam": [0]})] * 2), iterations=3, rng=1).lower_bound, 6)
    30.0
    """
    risk = (
        _checks.fraction("cvar_weight", cvar_weight),
        _checks.number("cvar_tail", cvar_tail, above=0, high=1),
    )
    programme = Programme(system, inflows, _discount(discount, periodic, system), periodic, *risk)
    if gap is not None and programme.risk_averse:
        raise InputError(
            f"gap is {gap}, but with a cvar_weight of {cvar_weight} there is no gap to measure, because a "
            "simulated mean does not bound a risk-adjusted cost. Leave gap out, and set iterations."
        )
    iterations, max_paths = _checks.count("iterations", iterations), _checks.count("max_paths", max_paths)
    gap = None if gap is None else _checks.fraction("gap", gap)
    limit = math.inf if time_limit is None else _checks.number("time_limit", time_limit, above=0)
    deadline, generator = time.monotonic() + limit, _checks.generator(rng)
    workers = Workers(executor, progress, "Training")
    training = Training(programme, generator, workers)
    paths = _paths(iterations, max_paths)
    work_done, bounds = paths.cumsum() / paths.sum(), list[float]()
    policy = partial(Policy, system, programme, training.cuts, training.planes, bounds)
    for iteration in range(1, iterations + 1):
        training.backward(training.forward(paths[iteration - 1]))
        bounds.append(max([training.lower_bound(), *bounds[-1:]]))  # a dropped cut's bound stays true
        workers.report(f"Training: lower bound {bounds[-1]:,.0f}", work_done[iteration - 1])
        checked = gap is not None and iteration.bit_count() == 1
        if checked and _most_gap(policy("gap"), programme, generator, executor, workers) <= (gap or 0) + 1e-9:
            return policy("gap")
        if iteration < iterations and time.monotonic() > deadline:
            return policy("time limit")
    return policy("iterations")


def _paths(iterations: int, most: int) -> np.ndarray:
    number = np.arange(1, iterations + 1)
    growth = _GROWTH ** np.clip(number - _SMALL_PASSES, 0, 100)
    return np.minimum(_PATHS_ADDED * np.minimum(number, _SMALL_PASSES) * growth, most).round().astype(int)


def _discount(discount: float, periodic: bool, system: HydroThermalSystem) -> float:
    factor = _checks.number("discount", discount, above=0, high=1)
    if periodic and factor == 1:
        raise InputError("discount is 1, so an endless horizon has no finite cost. Give a factor below 1.")
    if periodic and system.hydro["end_value"].any():
        raise InputError("hydro has an `end_value`, but a periodic horizon has no end. Leave it out.")
    return factor


def _most_gap(
    policy: Policy,
    programme: Programme,
    rng: np.random.Generator,
    executor: Executor | None,
    workers: Workers,
) -> float:
    """The gap at the top of the simulated cost's interval."""
    cycles = math.log(_CHECK_TAIL, programme.discount**programme.stages) if programme.periodic else 1
    operation = policy.simulate(
        _CHECK_PATHS, burn_in=math.ceil(cycles) - 1, rng=rng, executor=executor, progress=workers.alive
    )
    bounds = CostBounds._of(
        policy.lower_bound, operation.present_cost, operation.present_cost - operation.luck
    )
    return bounds.gap + (bounds.interval[1] - bounds.simulated) / (abs(bounds.simulated) or 1.0)
