"""The cheapest way to meet demand in every hour of one weather year, with given capacities."""

from dataclasses import dataclass, replace
from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from genfolio import _highs
from genfolio._checks import Floats
from genfolio._errors import SolverError

# Among equally cheap dispatches, prefer the one that saves water and cycles no storage for nothing.
_TIE_BREAK = 2e-6
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], dtype=object)
_LOWER, _BASIC, _UPPER = range(3)

Basis = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Unit:
    """What one MW of a technology can do.

    weather: it yields up to profile in each hour, and what is not used is curtailed.
    dispatchable: it yields up to availability in any hour.
    reservoir: the same, but over a month no more than profile adds up to. It cannot hold back min_output.
    storage: it charges or discharges up to availability, and holds storage_hours MWh. efficiency is that of
        the round trip, split evenly.
    """

    operation: str
    profile: Floats | None = None
    availability: float = 1.0
    min_output: float = 0.0
    storage_hours: float = 0.0
    efficiency: float = 1.0


@dataclass(frozen=True, eq=False)
class WeatherYear:
    """One node in one year: demand in MW and the month, by hour, and the units.

    quotas has a row for each yearly limit, such as one on CO₂, and a column per unit: the limit is
    quotas @ output <= allowed × demand, summed over the year. No number in it is negative.
    """

    demand: Floats
    month: NDArray[np.int64]
    units: tuple[Unit, ...]
    quotas: Floats
    allowed: Floats

    def during(self, hours: NDArray[np.int64]) -> Self:
        """These hours alone, taken as a shorter year."""
        units = (u if u.profile is None else replace(u, profile=u.profile[hours]) for u in self.units)
        return replace(self, demand=self.demand[hours], month=self.month[hours], units=tuple(units))


@dataclass(frozen=True, eq=False)
class YearDispatch:
    """output has a row per unit (for storage, its discharge) and a last one for unserved demand.

    output, charge, unused: MW by unit and hour. A reservoir's unused water is spread evenly over its month.
    stored: MWh by unit, at the end of each hour.
    price: the cost of one more MWh of demand in each hour.
    slope: the change in the mean cost per hour with one more MW of each unit.
    basis: makes the next dispatch of this year faster.
    """

    output: Floats
    charge: Floats
    unused: Floats
    stored: Floats
    price: Floats
    slope: Floats
    basis: Basis


@dataclass(frozen=True, eq=False)
class _Block:
    """A variable for each hour, from 0 up to the sum over its owners of capacity × ceiling."""

    role: str
    ceilings: dict[int, Any]
    monthly: Floats | None = None  # MWh per MW of its one owner


def dispatch(
    year: WeatherYear, capacity: Floats, costs: Floats, basis: Basis | None = None, *, overrun: bool = False
) -> YearDispatch:
    """Minimise the running cost. costs is per MWh of each unit and, last, of unserved demand.

    The year is known in advance, and storage ends it as it began. With overrun, a quota is exceeded where
    keeping it would leave demand unserved.
    """
    hours, size = len(year.demand), float(year.demand.mean())
    money = float(np.abs(costs[:-1]).max(initial=0) or costs[-1] / 100)
    blocks, held = _blocks(year, costs), capacity / size
    matrix, months = _matrix(year, blocks)
    upper = np.array([_ceiling(block, held, hours) for block in blocks])
    cost = np.repeat([_cost(block, costs / money) for block in blocks], hours)
    quotas = len(year.allowed)
    penalty = costs[-1] / money / (2 * np.maximum(year.quotas.max(axis=1, initial=0), 1e-9))

    high = np.zeros(matrix.shape[0])
    high[:hours], high[len(high) - quotas :] = year.demand / size, year.allowed * hours
    low = np.where(np.arange(len(high)) < len(high) - quotas, high, -np.inf)
    for owner, (rows, energy) in months.items():
        low[rows], high[rows] = -np.inf, energy * held[owner]
    room = np.append(upper, np.full(quotas, np.inf if overrun else 0.0))
    values, duals, basis = _solve(matrix, np.append(cost, penalty), room, low, high, basis)

    flows = values[: upper.size].reshape(upper.shape).clip(0, upper)
    rents = (cost - (duals @ matrix)[: upper.size]).clip(max=0).reshape(upper.shape)
    slope, count = np.zeros(len(held)), len(held)
    output, (charge, unused, stored) = np.zeros((count + 1, hours)), np.zeros((3, count, hours))
    for block, flow, rent, most in zip(blocks, flows, rents, upper, strict=True):
        used = np.divide(flow, most, out=np.zeros(hours), where=most > 0)  # owners share it pro rata
        for owner, ceiling in block.ceilings.items():
            slope[owner] += (rent * ceiling).sum()
            offered = capacity[owner] * ceiling
            {"charge": charge, "stored": stored}.get(block.role, output)[owner] += offered * used
            unused[owner] += offered * (1 - used) * (block.role == "flowing")
        if block.monthly is not None:
            (owner,) = block.ceilings
            slope[owner] += duals[months[owner][0]].clip(max=0) @ block.monthly
            spilt = (block.monthly * held[owner] - np.bincount(year.month, flow)).clip(min=0) * size
            unused[owner] += (spilt / np.bincount(year.month).clip(min=1))[year.month]
    output[-1] = flows[-1] * size
    return YearDispatch(output, charge, unused, stored, duals[:hours] * money, slope * money / hours, basis)


def _blocks(year: WeatherYear, costs: Floats) -> list[_Block]:
    """Free energy that cannot wait is pooled, which shortens the programme and curtails all of it alike."""
    blocks: list[_Block] = []
    pools: dict[Any, dict[int, Any]] = {}
    for owner, unit in enumerate(year.units):
        flowing = unit.profile
        if unit.operation == "storage":
            blocks += [_Block(role, {owner: unit.availability}) for role in ("discharge", "charge")]
            blocks.append(_Block("stored", {owner: unit.storage_hours}))
        elif unit.profile is None:
            blocks.append(_Block("dispatched", {owner: unit.availability}))
        elif unit.operation == "reservoir":
            inflow, length = np.bincount(year.month, unit.profile), np.bincount(year.month)
            least = np.minimum(inflow / length.clip(min=1), unit.min_output)
            ceiling = unit.availability - least[year.month]
            blocks.append(_Block("released", {owner: ceiling}, inflow - least * length))
            flowing = least[year.month] if unit.min_output else None
        if flowing is not None:
            pools.setdefault(owner if costs[owner] else tuple(year.quotas[:, owner]), {})[owner] = flowing
    return [*blocks, *(_Block("flowing", pool) for pool in pools.values()), _Block("unserved", {})]


def _ceiling(block: _Block, capacity: Floats, hours: int) -> Floats:
    start = np.full(hours, np.inf if block.role == "unserved" else 0.0)
    return sum((capacity[owner] * ceiling for owner, ceiling in block.ceilings.items()), start)


def _cost(block: _Block, costs: Floats) -> float:
    if block.role in ("charge", "stored"):
        return 0.0
    return costs[next(iter(block.ceilings), -1)] + _TIE_BREAK * (block.role in ("released", "discharge"))


def _matrix(year: WeatherYear, blocks: list[_Block]) -> tuple[Any, dict[int, tuple[NDArray, Floats]]]:
    """Rows: each hour's balance, then those of each store and reservoir, then the quotas.

    Also each reservoir's rows, with its energy per MW. The last columns are the overruns of the quotas.
    """
    from scipy import sparse

    hours, hour = len(year.demand), np.arange(len(year.demand))
    height, stores, months, entries = hours, {}, {}, []
    for block in blocks:
        owner = next(iter(block.ceilings), -1)
        if block.role == "discharge":
            stores[owner], height = height + hour, height + hours
        elif block.monthly is not None:
            months[owner] = (height + np.arange(len(block.monthly)), block.monthly)
            height += len(block.monthly)
    for place, block in enumerate(blocks):
        owner = next(iter(block.ceilings), -1)
        one_way, terms = np.sqrt(year.units[owner].efficiency), [(hour, 1.0)]
        if block.role == "discharge":
            terms.append((stores[owner], 1 / one_way))
        elif block.role == "charge":
            terms = [(hour, -1.0), (stores[owner], -one_way)]
        elif block.role == "stored":
            terms = [(stores[owner], 1.0), (np.roll(stores[owner], -1), -1.0)]
        elif block.role != "unserved":
            terms += [(np.full(hours, height + k), q) for k, q in enumerate(year.quotas[:, owner]) if q]
        if block.monthly is not None:
            terms.append((months[owner][0][year.month], 1.0))
        entries += [(np.full(hours, value), rows, place * hours + hour) for rows, value in terms]
    quota, width = np.arange(len(year.allowed)), len(blocks) * hours
    entries.append((-np.ones(len(quota)), height + quota, width + quota))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csc_array((values, (rows, columns)), (height + len(quota), width + len(quota))), months


def _solve(
    matrix: Any, cost: Floats, upper: Floats, low: Floats, high: Floats, start: Basis | None
) -> tuple[Floats, Floats, Basis]:
    """The values, the rows' duals and the basis. No solver is kept, so any process can take any year."""
    height, width = matrix.shape
    highs = _highs.solver(
        simplex_dual_edge_weight_strategy=1,  # exact weights take longer than a re-solve
        simplex_scale_strategy=0,
        simplex_iteration_limit=4000,
    )
    zeros = np.zeros(width)
    highs.passModel(
        *(width, height, matrix.nnz, 1, 1, 0.0, cost, zeros, upper, low, high),
        *(matrix.indptr, matrix.indices, matrix.data, zeros.astype(np.int32)),
    )
    if start is not None and len(start) == width + height:
        # HiGHS breaks ties by perturbing the costs, which at full strength undoes part of a good start.
        highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.1)
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = (_STATUSES[part].tolist() for part in np.split(start, [width]))
        basis.alien = False
        highs.setBasis(basis)
    for _ in range(1000):  # in stretches, between which Python can answer Ctrl-C
        if (status := _highs.attempt(highs, brief=True)) != highspy.HighsModelStatus.kIterationLimit:
            break
    if status != highspy.HighsModelStatus.kOptimal:
        if start is not None:
            return _solve(matrix, cost, upper, low, high, None)
        raise SolverError(
            f"The hourly dispatch stopped with the status {highs.modelStatusToString(status)!r}. Look for "
            "capacities or costs of very different sizes."
        )
    solution, basic = highs.getSolution(), highs.getBasicVariables()[1]  # type: ignore[attr-defined]
    values = np.array(solution.col_value)
    statuses = np.append(np.where(values > 0, _UPPER, _LOWER), np.full(height, _UPPER)).astype(np.int8)
    statuses[np.where(basic >= 0, basic, width - 1 - basic)] = _BASIC
    return values, np.array(solution.row_dual), statuses
