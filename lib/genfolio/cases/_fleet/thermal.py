"""A thermal plant with a start cost or a least running time, on the hours of a pool."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from genfolio._checks import Floats
from genfolio._running import pulse
from genfolio.cases._plants.sums import MONTH, Draws, Energy, Hours, Sums, by_month
from genfolio.market._merit import commitment

_USUAL, _PEAKS = 30, 10  # running costs at which it is committed


@dataclass(frozen=True, eq=False)
class Committed:
    """Per MW. plans: for a few price levels, the sums of its output and of its starts, by running cost.

    Each path takes the plan that earns the most at its own prices. Every plan can be run, and pays for its
    own starts, so the margin errs on the low side.
    """

    plans: list[tuple[Sums, Sums]]
    start_cost: float

    @staticmethod
    @lru_cache(maxsize=16)
    def of(hours: Hours, start_cost: float, min_run_hours: int) -> "Committed":
        excess, (low, high) = hours.worths[0], hours.levels
        usual = np.quantile(excess[..., ::7], 1 - np.linspace(1, 0, _USUAL) ** 2)  # closer where it runs less
        peaks = np.geomspace(max(excess.mean(), 1e-9), max(excess.max(), 1e-9), _PEAKS)
        nodes = np.unique([*usual, *peaks, excess.min() - start_cost / low - 1e-9])
        levels = np.geomspace(low, high, 5)[1::2] if start_cost and high > 2 * low else [(low * high) ** 0.5]
        return Committed([_plan(hours, nodes, start_cost / one, min_run_hours) for one in levels], start_cost)

    def at(self, draws: Draws, cost: Any) -> tuple[Energy, Floats]:
        """Its output, and what it pays for starts, in each month. cost is per MWh."""
        best = np.zeros((4, 1, 1))
        for output, starts in self.plans:
            node = (cost - output.base) / draws.level
            energy, paid = output.at(draws, node), self.start_cost * starts.drawn(draws, node)[0]
            margin = energy.value - cost * energy.mwh - paid
            best = np.where(margin > best[0], [margin, energy.mwh, energy.value, paid], best)
        return Energy(best[1], best[2]), best[3]


def _plan(hours: Hours, nodes: Floats, start_cost: float, min_run_hours: int) -> tuple[Sums, Sums]:
    stages, years, _ = hours.price.shape
    table, months = np.empty((2 + len(hours.worths), stages, years, len(nodes), 12)), np.eye(12)[MONTH]
    for stage in range(stages):
        pulse()
        margin = np.subtract(hours.worths[0][stage].T[..., None], nodes, dtype=np.float32)
        running = commitment(margin, start_cost, min_run_hours)
        for year in range(years):
            on = running[:, year].T.astype(float)
            worths = [on * worth[stage, year] @ months for worth in hours.worths]
            table[:, stage, year] = [by_month(np.diff(on, prepend=0).clip(min=0)), by_month(on), *worths]
    return Sums(table[1:], nodes, hours.base), Sums(table[:1], nodes, hours.base)
