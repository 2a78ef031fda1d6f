"""A system and its inflows as a linear programme for each stage, and the Benders cuts that join the stages.

A system and its inflows as the arrays of a linear programme per stage, in units near 1.

Soares (2008), eqs. 2.1-2.5. Rows: a water balance per hydro plant, then a demand balance per subsystem.
Columns, in order: water at hand, inflow, final storage, future cost, turbined, spilled, thermal, deficit and
exchange. The first two are fixed at each solve, so that their reduced costs are the slopes of a cut.

Benders cuts, assembled from the planes that solved programmes leave.

A *state* is the last inflows and then the storage. A *point* is a stage's own inflows and then its first
storage. Solving the stage at a point gives a *plane* under its cost at every point, whichever opening led
there. So a cut at a state needs no new solve: it is the mean, over the openings, of the highest plane at
each. Planes and cuts are rows of slopes and then an intercept.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.market._sddp.system import HydroThermalSystem, Inflows, in_order

# Once scaled, the dearest cost is 100, which leaves room below for charges that only break ties. It is more,
# up to a limit, where the cheapest plant would otherwise come near the solver's tolerances.
_DEAREST, _MOST_DEAREST, _CHEAPEST = 100.0, 1e8, 0.1
_WIDEST = 1e11  # the dearest cost over a typical one: beyond it, 16 digits cannot rank the plants


@dataclass(frozen=True)
class Units:
    """What 1 in the programme stands for."""

    power: float
    water: float
    price: float
    money: float


class Programme:
    """The stages' shared matrix, and their costs, bounds and demand with a row per stage."""

    def __init__(
        self,
        system: HydroThermalSystem,
        inflows: Inflows,
        discount: float,
        periodic: bool,
        cvar_weight: float,
        cvar_tail: float,
    ) -> None:
        self.cvar_weight, self.cvar_tail = cvar_weight, cvar_tail
        self.risk_averse = cvar_weight > 0 and cvar_tail < 1
        self.stages, self.plants = len(system.demand), len(system.hydro)
        if len(inflows.openings) != self.stages:
            raise InputError(
                f"The inflows cover {len(inflows.openings)} stage(s) and demand covers {self.stages}; "
                "give a table of openings for each row of demand."
            )
        self.discount, self.periodic, self.labels = discount, periodic, system.demand.index
        self.units = units = _units(system)
        self.columns = _layout(system)
        self.state = slice(self.columns["inflow"].start, self.columns["storage"].stop)
        self.matrix = _matrix(system, self.columns, units)
        self.demand = system.demand.to_numpy() / units.power
        self.lower, self.upper = _bounds(system, self.columns, units)
        self.costs = _costs(system, self.columns, units)
        self.costs[-1, self.columns["storage"]] -= (
            discount * system.hydro["end_value"].to_numpy() * units.water / (units.power * units.price)
        )
        self.least_future = self._least_future()
        names = system.hydro.index
        self.openings = [table / units.water for table in in_order(inflows.openings, names)]
        self.memory = in_order(inflows.memory, names)
        last = _checks.by_label("last", inflows.last, names)
        self.start = np.concatenate([last, system.hydro["initial_storage"]]) / units.water

    def inflow(self, stage: int, openings: NDArray[np.int64], states: Floats) -> Floats:
        """The inflows that follow each state, which is the last inflows and then the storage."""
        return self.openings[stage][openings] + self.memory[stage][openings] * states[:, : self.plants]

    def risk_weights(self, count: int) -> Floats:
        """The weights of equally likely costs, dearest first, that give (1 − λ) × mean + λ × CVaR."""
        tail = self.cvar_tail * count
        return (1 - self.cvar_weight) / count + self.cvar_weight * np.clip(
            tail - np.arange(count), 0, 1
        ) / tail

    def _least_future(self) -> Floats:
        """A floor under the future cost after each stage: every variable at its cheaper bound.

        Zero would be wrong where a cost is negative, and the run would still look converged.
        """
        cheapest = (self.costs * np.where(self.costs < 0, self.upper, self.lower)).sum(axis=1)
        weights = self.discount ** np.arange(self.stages)
        if self.periodic:
            cycles = [weights @ np.roll(cheapest, -stage - 1) for stage in range(self.stages)]
            return np.array(cycles) / (1 - self.discount**self.stages)
        return np.array([weights[: self.stages - t - 1] @ cheapest[t + 1 :] for t in range(self.stages)])


def _units(system: HydroThermalSystem) -> Units:
    power = float(system.demand.sum(axis=1).max())
    fuels = np.abs(system.thermal_costs.to_numpy())
    costs = np.append(fuels[fuels > 0], system.deficit["cost"].min())
    dearest, typical = max(costs.max(), system.deficit["cost"].max()), np.sort(costs)[(len(costs) - 1) // 2]
    if dearest > _WIDEST * typical:
        raise InputError(
            f"The highest cost is {dearest:g} per MWh and a typical one is {typical:g}. The solver cannot "
            f"rank the plants when the ratio is above {_WIDEST:g}. Lower the highest cost: a thousand times "
            "that of any fuel already makes a deficit the last resort."
        )
    price = float(np.clip(costs.min() / _CHEAPEST, dearest / _MOST_DEAREST, dearest / _DEAREST))
    return Units(power, power / system.hydro["productivity"].mean(), price, power * price * system.hours)


def _layout(system: HydroThermalSystem) -> dict[str, slice]:
    plants = len(system.hydro)
    widths = dict.fromkeys(["water", "inflow", "storage"], plants) | {
        "future": 1,
        "turbined": plants,
        "spill": plants,
        "thermal": len(system.thermal),
        "deficit": len(system.deficit) * system.demand.shape[1],
        "exchange": len(system.links),
    }
    edges = pairwise(accumulate(widths.values(), initial=0))
    return {name: slice(*ends) for name, ends in zip(widths, edges, strict=True)}


def _matrix(system: HydroThermalSystem, columns: dict[str, slice], units: Units) -> Floats:
    hydro, subsystems = system.hydro, system.demand.columns
    matrix = np.zeros((len(hydro) + len(subsystems), columns["exchange"].stop))
    water, energy = matrix[: len(hydro)], matrix[len(hydro) :]
    own = np.eye(len(hydro))
    water[:, columns["storage"]] = own
    water[:, columns["water"]] = water[:, columns["inflow"]] = -own
    water[:, columns["turbined"]] = water[:, columns["spill"]] = own - _at(hydro.index, hydro["downstream"])
    productivity = hydro["productivity"].to_numpy() * units.water / units.power
    energy[:, columns["turbined"]] = _at(subsystems, hydro["subsystem"]) * productivity
    energy[:, columns["thermal"]] = _at(subsystems, system.thermal["subsystem"])
    energy[:, columns["deficit"]] = np.tile(np.eye(len(subsystems)), len(system.deficit))
    links = system.links
    energy[:, columns["exchange"]] = _at(subsystems, links["to"]) - _at(subsystems, links["from"])
    return matrix


def _at(places: pd.Index, items: pd.Series) -> Floats:
    """1 where the column's item is at the row's place."""
    return (np.arange(len(places))[:, None] == places.get_indexer(items)).astype(float)


def _bounds(system: HydroThermalSystem, columns: dict[str, slice], units: Units) -> tuple[Floats, Floats]:
    lower, upper = np.zeros((2, len(system.demand), columns["exchange"].stop))
    hydro = system.hydro
    lower[:, columns["thermal"]] = system.thermal["minimum"] / units.power
    upper[:, columns["thermal"]] = system.thermal["capacity"] / units.power
    upper[:, columns["storage"]] = hydro["storage"] / units.water
    upper[:, columns["turbined"]] = hydro["capacity"] / hydro["productivity"] / units.water
    upper[:, columns["spill"]] = upper[:, columns["future"]] = np.inf
    upper[:, columns["deficit"]] = np.kron(system.deficit["depth"], system.demand) / units.power
    upper[:, columns["exchange"]] = system.links["capacity"] / units.power
    return lower, upper


def _costs(system: HydroThermalSystem, columns: dict[str, slice], units: Units) -> Floats:
    """The immediate costs. The future cost's own coefficient is left to the solver's model."""
    costs = np.zeros((len(system.demand), columns["exchange"].stop))
    costs[:, columns["spill"]] = system.spill_cost * units.water / units.power
    costs[:, columns["thermal"]] = system.thermal_costs
    costs[:, columns["deficit"]] = np.repeat(system.deficit["cost"].to_numpy(), system.demand.shape[1])
    costs[:, columns["exchange"]] = system.links["cost"]
    return costs / units.price


_CELLS_AT_ONCE = 100_000  # heights that fit in the processor's cache


def points_after(programme: Programme, stage: int, states: Floats, openings: NDArray[np.intp]) -> Floats:
    """Where the stage begins, for each state and its opening."""
    return np.hstack([programme.inflow(stage, openings, states), states[:, programme.plants :]])


def assembled(programme: Programme, stage: int, planes: Floats, states: Floats) -> tuple[Floats, csr_array]:
    """The highest cut at each state on the cost from this stage on, and each cut's weights on the planes.

    Soares (2008), eq. 2.6, with the planes shared between states. A risk-averse operator gives the more
    expensive openings more weight.
    """
    plants, count = programme.plants, len(programme.openings[stage])
    chosen, heights = highest(programme, stage, planes, states)
    ranks = np.argsort(np.argsort(-heights, axis=1, kind="stable"), axis=1)
    shares, cuts = programme.risk_weights(count)[ranks], np.zeros((len(states), planes.shape[1]))
    for opening in range(count):
        part = planes[chosen[:, opening]]
        part[:, -1] += part[:, :plants] @ programme.openings[stage][opening]
        part[:, :plants] *= programme.memory[stage][opening]
        cuts += part * shares[:, [opening]]
    layout = shares.ravel(), chosen.ravel(), np.arange(len(cuts) + 1) * count
    return cuts, csr_array(layout, (len(cuts), len(planes)))


def distinct(rows: Floats) -> NDArray[np.intp]:
    """The position of the first of each different row, in order."""
    return np.sort(np.unique(rows.round(10), axis=0, return_index=True)[1])


def highest(
    programme: Programme, stage: int, planes: Floats, states: Floats
) -> tuple[NDArray[np.intp], Floats]:
    """Which plane is highest and its height, with a row per state and a column per opening."""
    shape = len(states), len(programme.openings[stage])
    chosen, heights = np.empty(shape, dtype=np.intp), np.empty(shape)
    for opening in range(shape[1]):
        points = points_after(programme, stage, states, np.full(len(states), opening))
        chosen[:, opening] = best = top(planes, points)
        heights[:, opening] = (points * planes[best, :-1]).sum(axis=1) + planes[best, -1]
    return chosen, heights


def top(planes: Floats, points: Floats) -> NDArray[np.intp]:
    """The position of the highest plane at each point."""
    columns, rows = np.ascontiguousarray(planes.T), np.column_stack([points, np.ones(len(points))])
    step = max(1, _CELLS_AT_ONCE // len(planes))
    return np.concatenate([(rows[i : i + step] @ columns).argmax(axis=1) for i in range(0, len(rows), step)])
