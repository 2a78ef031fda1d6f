"""One stage's programme on a warm HiGHS model, which holds only the cuts that have lately mattered."""

import highspy
import numpy as np
from scipy.sparse import csr_array

from genfolio import _highs
from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, SolverError
from genfolio.market._sddp.programme import Programme

_OPTIONS: dict[str, bool | float | str] = {
    "simplex_scale_strategy": 0,  # the programme is scaled already
    "simplex_dual_edge_weight_strategy": 0,  # weights cost more than the few pivots that they save
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "dual_feasibility_tolerance": 1e-9,
}
_TOLERANCE = 1e-8  # how far the future cost may lie below a cut, in the programme's units
_BREACH = 1e-6  # how far an answer may miss a balance or a bound, as a share of peak demand
_STEEPEST = 1e3  # a steeper cut is divided down to this, or rounding alone would exceed the tolerances
_MOST_HELD = 60
_ADDED_AT_ONCE = 6
_ADVICE = "Look for a cost or a capacity that is many orders of magnitude from the others."


class CutModel:
    """A linear programme in which one column lies above every cut on the columns just before it.

    A cut is a row: its slopes, then its intercept. Every cut binds the answer. One that is left out of the
    model is put in when a solution violates it, so a solve costs about the same with thousands as with fifty.
    """

    def __init__(self, costs: Floats, lower: Floats, upper: Floats, cuts: Floats, first: int) -> None:
        self.highs = highs = _highs.solver(**_OPTIONS)
        highs.addVars(len(costs), lower, upper)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self.cuts, self._first, self._other_rows = np.asfortranarray(cuts), first, 0
        self._scales = 1 / np.maximum(np.abs(cuts[:, :-1]).max(axis=1, initial=0) / _STEEPEST, 1)
        self._rows = np.column_stack([-cuts[:, :-1], np.ones(len(cuts))]) * self._scales[:, None]
        self._sides = cuts[:, -1] * self._scales
        width = cuts.shape[1]
        self._columns = np.tile(np.arange(first, first + width, dtype=np.int32), _ADDED_AT_ONCE)
        self._starts = np.arange(_ADDED_AT_ONCE, dtype=np.int32) * width
        self._held = np.zeros(0, dtype=int)
        self._weights: list[tuple[np.ndarray, list[float]]] = []

    def solve(self) -> tuple[Floats, highspy.HighsSolution]:
        """The optimal columns and the solution that holds their duals."""
        while True:
            solution = self._run()
            values = np.array(solution.col_value)
            point = values[self._first : self._first + self.cuts.shape[1]].copy()
            floor, point[-1] = point[-1] + _TOLERANCE, 1.0
            heights = self.cuts @ point
            heights[self._held] = -np.inf
            violated = (heights > floor).nonzero()[0]
            if not len(violated):
                return values, solution
            self._hold(violated[heights[violated].argsort()[-_ADDED_AT_ONCE:]])

    def note_weights(self, solution: highspy.HighsSolution) -> None:
        self._weights.append((self._held, solution.row_dual[self._other_rows :]))

    def weights(self) -> csr_array:
        """The duals of the cuts, with a row for each solution noted."""
        cuts, duals = (np.concatenate(part) for part in zip(*self._weights, strict=True))
        starts = np.cumsum([0, *(len(held) for held, _ in self._weights)])
        shape = (len(self._weights), len(self.cuts))
        weights = csr_array((np.maximum(duals, 0) * self._scales[cuts], cuts, starts), shape)
        weights.eliminate_zeros()
        return weights

    def release_slack_cuts(self) -> None:
        """Of the older half only: recent cuts are the likeliest to bind again."""
        if len(self._held) > _MOST_HELD:
            slack = np.array(self.highs.getSolution().row_dual[self._other_rows :]) == 0
            slack[len(slack) // 2 :] = False
            rows = (np.flatnonzero(slack) + self._other_rows).astype(np.int32)
            self.highs.deleteRows(len(rows), rows)
            self._held = self._held[~slack]

    def _hold(self, chosen: np.ndarray) -> None:
        rows, sides, count = self._rows[chosen].ravel(), self._sides[chosen], len(chosen)
        layout = self._starts[:count], self._columns[: rows.size]
        self.highs.addRows(count, sides, sides + np.inf, rows.size, *layout, rows)
        self._held = np.concatenate([self._held, chosen])

    def _run(self) -> highspy.HighsSolution:
        for _ in range(2):
            status = _highs.attempt(self.highs, brief=True)
            if status == highspy.HighsModelStatus.kOptimal:
                return self.highs.getSolution()
            self.highs.clearSolver()  # a worn basis is the usual cause: try once from cold
        raise self._failure(status)

    def _failure(self, status: highspy.HighsModelStatus) -> Exception:
        return SolverError(
            f"HiGHS ended with the status {self.highs.modelStatusToString(status)!r}. {_ADVICE}"
        )


class Stage(CutModel):
    """Solves a stage for any state. Its cuts have slopes in inflow and then in storage."""

    def __init__(self, programme: Programme, stage: int, cuts: Floats) -> None:
        self.programme, self.stage = programme, stage
        costs, lower = programme.costs[stage].copy(), programme.lower[stage].copy()
        future = programme.columns["future"]
        costs[future], lower[future] = programme.discount, programme.least_future[stage]
        super().__init__(costs, lower, programme.upper[stage], cuts, programme.state.start)
        self._fixed = np.arange(2 * programme.plants, dtype=np.int32)
        self._balances = sides = np.concatenate([np.zeros(programme.plants), programme.demand[stage]])
        rows = csr_array(programme.matrix)
        self.highs.addRows(len(sides), sides, sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self._other_rows = len(sides)

    def dispatch(self, given: Floats) -> tuple[Floats, Floats]:
        """The optimal columns and the balances' duals, for each row of storage and inflow."""
        values = np.empty((len(given), self.programme.matrix.shape[1]))
        duals = np.empty((len(given), self._other_rows))
        for path, water in enumerate(given):
            values[path], solution = self._solve_at(water)
            duals[path] = solution.row_dual[: self._other_rows]
        self._check(values, given)
        return values, duals

    def planes(self, points: Floats) -> tuple[Floats, csr_array, Floats]:
        """For each row of inflow and storage, the plane that touches the cost from this stage on.

        With them come their weights (how much each would rise if a cut rose by 1) and the states reached.
        """
        plants = self.programme.plants
        given = np.roll(points, plants, axis=1)  # the columns have storage first
        values = np.empty((len(given), self.programme.matrix.shape[1]))
        costs, slopes = np.empty(len(given)), np.empty(given.shape)
        for row, water in enumerate(given):
            values[row], solution = self._solve_at(water)
            costs[row], slopes[row] = self.highs.getObjectiveValue(), solution.col_dual[: 2 * plants]
            self.note_weights(solution)
        self._check(values, given)
        intercepts = costs - (slopes * given).sum(axis=1)
        planes = np.column_stack([np.roll(slopes, plants, axis=1), intercepts])
        return planes, self.weights(), values[:, self.programme.state]

    def _solve_at(self, water: Floats) -> tuple[Floats, highspy.HighsSolution]:
        self.release_slack_cuts()
        self.highs.changeColsBounds(len(water), self._fixed, water, water)
        return self.solve()

    def _check(self, values: Floats, given: Floats) -> None:
        """The solver's word is not taken for it that the balances and the bounds hold."""
        programme, decided = self.programme, np.ones(values.shape[1], dtype=bool)
        decided[self._fixed] = decided[programme.columns["future"]] = False
        outside = np.maximum(programme.lower[self.stage] - values, values - programme.upper[self.stage])
        misses = (values @ programme.matrix.T - self._balances, values[:, self._fixed] - given)
        breach = np.max([outside[:, decided].max(), *(np.abs(miss).max() for miss in misses)])
        if not breach <= _BREACH * max(1.0, given.max()):
            raise SolverError(
                f"The dispatch of stage {programme.labels[self.stage]} misses a balance or a limit by "
                f"{breach * programme.units.power:.3g} MW. {_ADVICE}"
            )

    def _failure(self, status: highspy.HighsModelStatus) -> Exception:
        if status != highspy.HighsModelStatus.kInfeasible:
            return super()._failure(status)
        return InfeasibleError(
            f"In stage {self.programme.labels[self.stage]}, thermal minimums exceed what demand and the "
            "links can take. Lower the minimums, or add demand or links where those plants are."
        )
