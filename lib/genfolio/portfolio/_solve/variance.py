"""Variance as the risk of a model: quadratic programmes, and the critical line for a whole frontier."""

import warnings
from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg

from genfolio._checks import Floats
from genfolio._errors import SolverError
from genfolio._running import Progress
from genfolio.portfolio._solve import quadratic
from genfolio.portfolio._solve.limits import Bands
from genfolio.portfolio._solve.model import SAME_GAIN, Model, Portfolio, found
from genfolio.portfolio._solve.quadratic import Sides
from genfolio.portfolio._solve.region import Region, out_of_reach
from genfolio.portfolio._solve.whole import best_in_whole_units

# The corner portfolios of a mean-variance frontier, traced by cvxcla and checked before they are used.

_TOLERANCE = 1e-9


def corners(hessian: Floats, gain: Floats, region: Region) -> Floats | None:
    """The corners from the least variance to the most gain, between which the frontier is straight.

    None if the critical line algorithm (Markowitz, 1956) refuses the problem or its answer fails the check.
    """
    import cvxcla  # slow to import

    equal = region.low == region.high
    capped, floored = np.isfinite(region.high) & ~equal, np.isfinite(region.low) & ~equal
    a, b = region.rows[equal], region.high[equal]
    g = np.vstack([region.rows[capped], -region.rows[floored]])
    h = np.append(region.high[capped], -region.low[floored])
    upper = _implied_upper(region)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            traced = cvxcla.CLA(gain, hessian, region.lower, upper, a, b, g, h, tol=_TOLERANCE)
    except (cvxcla.CLAError, ValueError, np.linalg.LinAlgError):
        return None
    turns = traced.turning_points
    x, slopes = np.array([turn.weights for turn in turns]), np.array([turn.lamb for turn in turns])
    eta = np.array([turn.eta for turn in turns]).reshape(len(x), len(h))
    if slopes[0] != np.inf or slopes[-1] != 0 or not region.contains(x, _TOLERANCE).all():
        return None
    # The Lagrangian's gradient. At the first corner the slope is infinite and only the gain counts.
    pull = np.vstack([-gain, x[1:] @ hessian - slopes[1:, None] * gain])
    gradient = pull + np.array([turn.nu for turn in turns]) @ traced.a + eta @ g
    slack = np.hstack([x - region.lower, upper - x, h - x @ g.T])
    scale = np.abs(pull).max(axis=1, keepdims=True)
    return x[::-1] if _optimal(slack, np.hstack([gradient, -gradient, eta]), eta, scale) else None


def _implied_upper(region: Region) -> Floats:
    """Upper bounds, with a finite one that cannot bind where the total allows: cvxcla starts faster so."""
    if len(region.rows) and (region.rows[0] == 1).all() and np.isfinite(region.lower).all():
        beyond_reach = region.high[0] - region.lower.sum() + region.lower + 1
        return np.minimum(region.upper, beyond_reach)
    return region.upper


def _optimal(slack: Floats, multipliers: Floats, eta: Floats, scale: Floats) -> bool:
    """The Karush-Kuhn-Tucker conditions at each corner and along each edge, which prove the path optimal.

    They hold along an edge if no limit that has a multiplier at one end has slack at either end.
    """
    noise = 1e-8 * scale + 1e-14
    pressed, loose = multipliers > noise, slack > _TOLERANCE
    on_edges = (pressed[:-1] | pressed[1:]) & (loose[:-1] | loose[1:])
    return bool(np.isfinite(multipliers).all() and (eta >= -noise).all() and not on_edges.any())


_MOST_TRACED = 600  # assets; there is about a corner for each, so with more it is faster to go point by point


class VarianceModel(Model):
    def __init__(self, region: Region, means: Floats, covariance: Floats, bands: Bands | None = None) -> None:
        super().__init__(*((region, means) if bands is None else bands._lifted(region, means)))
        self._means, self._covariance, self._bands = means, covariance, bands
        variances = np.diag(covariance)
        risky = variances > 1e-24 * variances.max()  # the sample variance of a constant is rounding, not 0
        typical = np.exp(np.log(variances[risky]).mean()) if risky.any() else 1.0
        self._hessian = np.zeros((len(self.gain), len(self.gain)))
        self._hessian[: len(means), : len(means)] = covariance * np.outer(risky, risky) / typical
        self.penalty_unit = 2 * typical * region.size**2
        self._binding: Sides | None = None  # at the last solve, from which the next one starts

    def penalty(self, x: Floats) -> float:
        return float(x @ self._hessian @ x / 2)

    def scores(self, weights: Floats) -> tuple[Floats, Floats]:
        losses = 0.0 if self._bands is None else self._bands._losses(self.region.index, weights)
        variances = (weights @ self._covariance * weights).sum(axis=1)
        return weights @ self._means - losses, np.sqrt(variances.clip(min=0))

    def solve(self, region: Region, reward: float) -> Floats | None:
        shrink = max(reward, 1.0)
        answer = quadratic.minimise(
            self._hessian / shrink, -reward / shrink * self.gain, region, self._binding
        )
        if answer is None:
            return None
        x, self._binding = answer
        if len(self._root) == len(x):
            return x
        # A singular covariance gives many portfolios the same risk: those with the same root @ x.
        directions = self._root / np.abs(self._root).max(axis=1, keepdims=True, initial=0)
        try:
            richer = region.with_rows(directions, directions @ x, directions @ x).best(self.gain)
        except SolverError:  # nearly dependent directions can leave x as the only point, too thin to find
            return x
        return richer if richer is not None and self.gain @ (richer - x) > SAME_GAIN else x

    def most_mean(self, max_risk: float) -> Portfolio:
        safest = self.optimum()
        least = self.portfolio(safest)
        allowed, lowest = max_risk**2 / self.penalty_unit, least.risk**2 / self.penalty_unit
        # A perfect hedge leaves the rounding of the terms that cancel in it.
        rounding = 2e-9 * lowest + 1e-15 * (1 + np.abs(safest) @ np.abs(self._hessian) @ np.abs(safest))
        if allowed < lowest - rounding:
            raise out_of_reach("max_risk", max_risk, "least risk", least.risk)
        if self.top < np.inf:
            if allowed > lowest + rounding and (x := self._on_frontier(allowed, safest)) is not None:
                return self.portfolio(x)
            boldest = self.optimum(floor=self.top)
            if self.penalty(boldest) <= allowed * (1 + 1e-9):
                return self.portfolio(boldest)
        if allowed <= lowest + rounding:
            return least
        if not self.region.steps.any():
            return self.portfolio(found(self._at_penalty(self.region, allowed)))

        def rank(x: Floats) -> tuple[float, float]:
            return -float(self.gain @ x), self.penalty(x)

        best = best_in_whole_units(self.region, lambda node: self._at_penalty(node, allowed), rank, safest)
        return self.portfolio(best)

    def _on_frontier(self, allowed: float, safest: Floats) -> Floats | None:
        """The last point of the frontier whose penalty is at most allowed, if there is a quick way to it."""
        from scipy.optimize import brentq

        if self.region.steps.any():
            return None
        if len(self.region.index) > _MOST_TRACED:
            at, ends = cache(lambda floor: self.optimum(floor=floor)), (float(self.gain @ safest), self.top)
        elif (path := corners(self._hessian, self.gain, self.region)) is not None:
            at, ends = cache(partial(_along, path)), (0.0, len(path) - 1.0)
        else:
            return None
        if self.penalty(at(ends[1])) <= allowed * (1 + 1e-9):
            return at(ends[1])
        if self.penalty(at(ends[0])) >= allowed:
            return safest
        return at(brentq(lambda place: np.sqrt(max(self.penalty(at(place)), 0) / allowed) - 1, *ends))

    def _at_penalty(self, region: Region, allowed: float) -> Floats | None:
        """The divisible x with the most gain whose penalty is at most allowed."""
        rough = quadratic.maximise_within(self.gain, self._root, np.sqrt(2 * allowed), region)
        if rough is None:
            return None
        highest = self.gain @ found(region.best(self.gain)) if self.top < np.inf else np.inf
        floor = highest if self.gain @ rough > highest - SAME_GAIN else self.gain @ rough
        exact = self.solve(region.with_rows(self.gain, floor), 0.0)
        return exact if exact is not None and self.penalty(exact) <= allowed * (1 + 1e-8) else rough

    def efficient_points(self, points: int, progress: Progress | None) -> Sequence[Floats] | Floats:
        one_by_one = self.region.steps.any() or len(self.region.index) > max(_MOST_TRACED, 5 * points)
        path = None if one_by_one else corners(self._hessian, self.gain, self.region)
        if path is None:
            return super().efficient_points(points, progress)
        gains = np.maximum.accumulate(path @ self.gain)
        if gains[-1] - gains[0] <= SAME_GAIN:
            return path[:1]
        return _along(path, np.interp(np.linspace(gains[0], gains[-1], points), gains, np.arange(len(path))))

    @cached_property
    def _root(self) -> Floats:
        """A matrix of full row rank with root′ root = hessian."""
        spread = np.sqrt(np.diag(self._hessian))
        divisor = np.where(spread > 0, spread, 1.0)
        factor, order, rank, _ = linalg.lapack.dpstrf(self._hessian / np.outer(divisor, divisor), tol=1e-12)
        return np.triu(factor[:rank])[:, np.argsort(order)] * spread


def _along(path: Floats, place: Any) -> Floats:
    """The point, or points, this many corners along a path that is straight between them."""
    before = np.asarray(place).astype(int)
    after = np.minimum(before + 1, len(path) - 1)
    return path[before] + (place - before)[..., None] * (path[after] - path[before])
