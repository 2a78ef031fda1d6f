"""Quadratic programmes: by pivoting where that ends, and otherwise by Clarabel's interior-point method."""

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from genfolio._checks import Floats
from genfolio._errors import SolverError
from genfolio._highs import interruption
from genfolio._running import pulse
from genfolio.portfolio._inputs import magnitude
from genfolio.portfolio._solve.region import Region, UnboundedError

# A quadratic programme solved as equations on the limits that bind, and the search for those limits.

Sides = NDArray[np.int_]  # for each variable and then each row: -1 at its low end, +1 at its high end, or 0

_MOST_GUESSES = 40
_LARGEST_SINGULAR = 1_200  # equations; a pseudo-inverse of more would not answer Ctrl-C for seconds


class Faces:
    """The least x′ hessian x / 2 + linear · x over a region."""

    def __init__(self, hessian: Floats, linear: Floats, region: Region) -> None:
        self.hessian, self.linear, self.rows = hessian, linear, region.rows
        self.low, self.high = np.append(region.lower, region.low), np.append(region.upper, region.high)
        self.equal = self.high - self.low <= 1e-14

    def pivoted(self, guess: Sides | None) -> tuple[Floats, Sides] | None:
        """The optimum by the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002), or None.

        Each round holds the limits that were broken and lets go those that pull the wrong way. It need not
        end, but when it does the Karush-Kuhn-Tucker conditions hold, which proves the answer optimal.
        """
        sides = np.zeros(len(self.low), int) if guess is None else guess.copy()
        sides[~np.isfinite(np.where(sides > 0, self.high, self.low))] = 0
        sides[self.equal] = 1
        near, tried, newest = np.zeros(len(self.linear)), set[bytes](), np.zeros(0, int)
        while sides.tobytes() not in tried and len(tried) < _MOST_GUESSES:
            tried.add(sides.tobytes())
            if (face := self._on_face(near, sides, singular=False)) is None:
                # Too many limits are held at once, so the milder half of the newest wait for a later round.
                sides[newest[len(newest) // 2 :]], newest = 0, newest[: len(newest) // 2]
                continue
            x, pressure = face
            excess, side = self._excess(x)
            broken, pulling = np.count_nonzero(excess > 1e-12), pressure < -1e-10 * magnitude(pressure)
            if not broken and not pulling.any():
                return x, sides
            sides[pulling] = 0
            newest = np.argsort(-excess)[: min(broken, max(1, (len(x) - np.count_nonzero(sides)) // 2))]
            sides[newest] = side[newest]
        return None

    def polished(self, rough: Floats, sides: Sides) -> tuple[Floats, Sides]:
        """An interior-point answer made exact, by correcting its guess of the limits one at a time.

        An answer replaces the rough one only if it meets every limit and is no worse.
        """
        best, tried = (rough, sides.copy()), set[bytes]()
        to_beat = self._objective(rough) + 1e-7 * abs(self._objective(rough)) + 1e-10
        while sides.tobytes() not in tried and len(tried) < _MOST_GUESSES:
            tried.add(sides.tobytes())
            if (face := self._on_face(rough, sides, singular=True)) is None:
                break
            x, pressure = face
            excess, side = self._excess(x)
            if excess.max() > 1e-12:
                sides[excess.argmax()] = side[excess.argmax()]
                continue
            if self._objective(x) <= to_beat:
                best, to_beat = (x, sides.copy()), self._objective(x)
            if pressure.min() < -1e-10 * magnitude(pressure):
                sides[pressure.argmin()] = 0
        return best

    def _objective(self, x: Floats) -> float:
        return float(x @ self.hessian @ x / 2 + self.linear @ x)

    def _excess(self, x: Floats) -> tuple[Floats, Sides]:
        """How far x is beyond each limit, and on which side."""
        sums = np.append(x, self.rows @ x)
        return np.maximum(self.low - sums, sums - self.high), np.where(sums > self.high, 1, -1)

    def _on_face(self, near: Floats, sides: Sides, *, singular: bool) -> tuple[Floats, Floats] | None:
        """The optimum with these limits as equations, and their multipliers: negative ones should be let go.

        If the equations have many solutions, it is the nearest one where singular allows that, or else None.
        """
        count, hessian = len(near), self.hessian
        ends = np.where(sides > 0, self.high, self.low)
        free, held = sides[:count] == 0, count + np.flatnonzero(sides[count:])
        x, rows = np.where(free, near, ends[:count]), self.rows[held - count]
        # Scaling to a unit diagonal keeps the digits when variances differ by many orders of magnitude.
        curvature, moving = np.diag(hessian)[free], rows[:, free]
        across = 1 / np.sqrt(np.where(curvature > 0, curvature, magnitude(curvature)))
        along = np.linalg.norm(moving * across, axis=1)
        scale, size = np.append(across, 1 / np.where(along > 0, along, 1)), len(across)
        system = np.zeros((len(scale), len(scale)))
        system[:size, :size], system[size:, :size], system[:size, size:] = (
            hessian[free][:, free],
            moving,
            moving.T,
        )
        system *= np.outer(scale, scale)
        if (factors := _factored(system)) is None:
            if not singular or len(system) > _LARGEST_SINGULAR:
                return None
            inverse = np.linalg.pinv(system, 1e-13, hermitian=True)
        pressure = np.zeros(len(sides))
        for _ in range(2):  # the second pass removes the rounding of the first
            slope = hessian @ x + self.linear + pressure[held] @ rows
            wanted = scale * np.append(-slope[free], ends[held] - rows @ x)
            step = scale * (
                inverse @ wanted if factors is None else linalg.lapack.dgetrs(*factors, wanted)[0]
            )
            x[free] += step[:size]
            pressure[held] += step[size:]
        pressure[:count] = -(hessian @ x + self.linear + pressure[held] @ rows)
        return x, np.where(self.equal, 0.0, pressure * sides)


def _factored(system: Floats) -> tuple[Floats, NDArray[np.integer]] | None:
    """The LU factors, or None if the system is singular or nearly so."""
    if not len(system):
        return None
    factors, pivots, failed = linalg.lapack.dgetrf(system)
    if failed or linalg.lapack.dgecon(factors, np.abs(system).sum(axis=0).max())[0] < 1e-11:
        return None
    return factors, pivots


def minimise(
    hessian: Floats, linear: Floats, region: Region, guess: Sides | None = None
) -> tuple[Floats, Sides] | None:
    """The x of the region with the least x′ hessian x / 2 + linear · x, and the limits that bind there.

    None if the region is empty. guess is the limits that bound in a similar problem.
    """
    pulse()
    faces = Faces(hessian, linear, region)
    if (exact := faces.pivoted(guess)) is not None:
        return exact
    try:
        rough = _interior_point(faces)
    except SolverError:  # an interior-point method cannot tell a very thin region from an empty one
        if region.any_point() is None:
            return None
        rough = _interior_point(faces, widening=1e-8)
    return None if rough is None else faces.polished(*rough)


def maximise_within(gain: Floats, root: Floats, radius: float, region: Region) -> Floats | None:
    """The x of the region with the most gain · x and |root @ x| ≤ radius, or None if there is none."""
    rough = _interior_point(Faces(np.zeros((len(gain), len(gain))), -gain, region), ball=(root, radius))
    return None if rough is None else rough[0]


def _interior_point(
    faces: Faces, *, widening: float = 0.0, ball: tuple[Floats, float] | None = None
) -> tuple[Floats, Sides] | None:
    """An answer to about nine digits, and the limits that seem to bind. ball is as in `maximise_within`."""
    low, high, equal = faces.low - widening, faces.high + widening, faces.equal & (not widening)
    groups = [np.flatnonzero(equal), *(np.flatnonzero(np.isfinite(end) & ~equal) for end in (high, low))]
    places, signs = np.concatenate(groups), np.repeat([1, 1, -1], [len(group) for group in groups])
    matrix = np.vstack([np.eye(len(faces.linear)), faces.rows])[places] * signs[:, None]
    ends = np.where(signs > 0, high[places], -low[places])
    cones = [clarabel.ZeroConeT(len(groups[0])), clarabel.NonnegativeConeT(len(places) - len(groups[0]))]
    if ball is not None:
        root, radius = ball
        matrix = np.vstack([matrix, np.zeros(len(faces.linear)), root])
        ends = np.concatenate([ends, [radius], np.zeros(len(root))])
        cones.append(clarabel.SecondOrderConeT(len(root) + 1))
    solution = _clarabel(
        (_compressed(np.triu(faces.hessian)), faces.linear, _compressed(matrix), ends, cones)
    )
    if solution is None:
        return None
    sides, binding = np.zeros(len(equal), int), (np.array(solution.z) > np.array(solution.s))[: len(places)]
    sides[places[binding]], sides[faces.equal] = signs[binding], 1
    return np.array(solution.x), sides


def _clarabel(problem: tuple) -> "clarabel.DefaultSolution | None":
    for tolerance, step in ((1e-11, 0.99), (1e-9, 0.9), (1e-7, 0.7)):  # a region with no interior needs care
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_step_fraction = False, step
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = (
            10 * tolerance
        )
        solver = clarabel.DefaultSolver(*problem, settings)
        with interruption() as pressed:
            solver.set_termination_callback(lambda _: pressed())
            solution = solver.solve()
        status = str(solution.status).removeprefix("Almost")
        if status == "Solved":
            return solution
        if status == "PrimalInfeasible":
            return None
        if status == "DualInfeasible":
            raise UnboundedError
    raise SolverError(
        f"Clarabel stopped with the status {solution.status}. Look for inputs or limits of very different "
        "sizes, or for limits that leave almost no room."
    )


def _compressed(matrix: Floats) -> sparse.csc_array:
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1))
    return sparse.csc_array((matrix[rows, columns], rows, starts), shape=matrix.shape)
