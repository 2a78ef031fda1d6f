"""What a portfolio must hold to: limits on its weights, and bands around its means."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio import _inputs
from genfolio.portfolio._solve.region import TOTAL, Region, Rule, Stated

ByLabel: TypeAlias = Mapping[Any, float] | pd.Series


@dataclass(frozen=True, eq=False)
class Linear:
    """A limit on a sum over the assets: low ≤ Σ amountᵢ · weightᵢ ≤ high.

    amounts gives, by label, what one unit of weight costs, emits or earns; labels left out count for 0.
    A list of labels counts 1 for each, which limits the share of that group.

    With per, the limit is on the ratio Σ amountᵢ · weightᵢ / Σ perᵢ · weightᵢ, whose denominator must be
    positive. So when weights are capital and mw is MW per unit of capital, `Linear(mw[green], per=mw,
    low=0.3)` asks for 30% of the MW to be green.

    >>> limits = Limits(linear={"fossil": Linear(["coal", "gas"], high=0.4)})
    >>> bool(limits.allows(pd.Series({"coal": 0.3, "gas": 0.2, "wind": 0.5})))
    False
    """

    amounts: ByLabel | Iterable[Hashable]
    _: KW_ONLY
    low: float | None = None
    high: float | None = None
    per: ByLabel | Iterable[Hashable] | None = None

    def __post_init__(self) -> None:
        if self.low is None and self.high is None:
            raise InputError("A Linear limit has neither low nor high; give one or both.")
        _ends("A Linear limit", self.low, self.high)
        object.__setattr__(self, "amounts", _amounts("amounts", self.amounts))
        if self.per is not None:
            object.__setattr__(self, "per", per := _amounts("per", self.per))
            if (per < 0).any() or not per.any():
                raise InputError("per is a denominator: none of it may be negative, and not all of it 0.")

    def _rule(self, name: str, index: pd.Index) -> Rule:
        def spread(values: Any) -> Floats:
            if values.index.equals(index):  # matching labels would take longer than solving
                return values.to_numpy()
            return _checks.by_label(f"The limit {name!r}", values, index, fill=0.0).to_numpy()

        per = None if self.per is None else spread(self.per)
        return Rule(f"the limit {name!r}", spread(self.amounts), *_ends(name, self.low, self.high), per)


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits:
    """The weights that an optimiser may choose. By default they are not negative and they total 1.

    Weights may be in any unit, such as shares, MW, money or numbers of projects.

    lower, upper: one bound for every asset, or bounds by label (those left out keep 0 and no cap), or None
        for no bound.
    total: what the weights add up to: a number, a pair (low, high) where None is an open end, or None.
    linear: further limits, each under the name by which messages refer to it.
    whole: the size of a unit that cannot be split (1 for whole numbers), or sizes by label, where labels
        left out can be split.

    >>> limits = Limits(upper=0.7, linear={"green": Linear(["wind"], low=0.4)})
    >>> limits.allows({"wind": 0.5, "gas": 0.5}), limits.allows({"wind": 0.3, "gas": 0.7})
    (True, False)
    """

    lower: float | ByLabel | None = 0.0
    upper: float | ByLabel | None = None
    total: float | tuple[float | None, float | None] | None = 1.0
    linear: Mapping[str, Linear] = field(default_factory=dict)
    whole: float | ByLabel | None = None

    def __post_init__(self) -> None:
        self._total()
        if not isinstance(self.linear, Mapping) or not all(
            isinstance(v, Linear) for v in self.linear.values()
        ):
            raise InputError('linear must map names to limits, as in {"budget": Linear(cost, high=500)}.')

    def allows(self, weights: ByLabel | pd.DataFrame) -> Any:
        """Whether weights meet the limits, up to rounding. A table gets a boolean Series, a value per row."""
        if not isinstance(weights, pd.DataFrame):
            return bool(self.allows(_inputs.series("weights", weights).to_frame().T).iloc[0])
        values = _inputs.table("weights", weights)
        return pd.Series(self._stated(weights.columns).met_by(values), weights.index)

    def _stated(self, index: pd.Index) -> Stated:
        lower = _per_asset("lower", self.lower, index, absent=-math.inf, left_out=0.0)
        upper = _per_asset("upper", self.upper, index, absent=math.inf, left_out=math.inf)
        steps = _per_asset("whole", self.whole, index, absent=0.0, left_out=0.0)
        if (steps < 0).any():
            raise InputError(f"whole holds {steps.min():g}; the size of a unit cannot be negative.")
        total = [] if self.total is None else [Rule(TOTAL, np.ones(len(index)), *self._total())]
        rules = total + [limit._rule(str(name), index) for name, limit in self.linear.items()]
        return Stated(index, lower, upper, steps, rules)

    def _total(self) -> tuple[float, float]:
        pair = self.total if isinstance(self.total, tuple | list) else (self.total, self.total)
        if len(pair) != 2:
            raise InputError(f"total is {self.total!r}; give a number, a pair (low, high) or None.")
        return _ends("total", *pair)


def _ends(name: str, low: float | None, high: float | None) -> tuple[float, float]:
    least = -math.inf if low is None or low == -math.inf else _checks.number(f"{name}'s low end", low)
    most = math.inf if high is None or high == math.inf else _checks.number(f"{name}'s high end", high)
    if least > most:
        raise InputError(f"{name} runs from {least:g} to {most:g}; its low end cannot exceed its high end.")
    return least, most


def _amounts(name: str, given: Any) -> pd.Series:
    if not isinstance(given, pd.Series | Mapping):
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"{name} is {given!r}; give amounts by label, or a list of labels.")
        given = pd.Series(1.0, list(given))
    values = pd.Series(given)
    return pd.Series(_checks.finite(name, values), values.index, copy=True)


def _per_asset(name: str, given: Any, index: pd.Index, *, absent: float, left_out: float) -> Floats:
    if isinstance(given, pd.Series | Mapping):
        values = pd.Series(given)
        _checks.labels(name, values.index, index, partial=True)
        is_open = values == absent
        closed = _checks.by_label(name, values[~is_open], index, fill=left_out)
        return np.where(index.isin(values.index[is_open]), absent, closed)
    if given is not None and not np.isscalar(given):
        raise InputError(
            f"{name} is a {type(given).__name__}; give one number, or a Series or dict by label."
        )
    return np.full(len(index), absent if given is None or given == absent else _checks.number(name, given))


@dataclass(frozen=True, eq=False)
class Bands:
    """How far each mean may be wrong. An optimiser that is given bands plans for the worst case in them.

    widths: by label, in the unit of the means; labels left out are certain.
    budget: how many means go wrong at once, from 0 up, fractions included (Bertsimas and Sim, 2004).
        None means all of them (Soyster, 1973).

    >>> Bands({"a": 2, "b": 4}, budget=1).worst_mean({"a": 10, "b": 10}, {"a": 0.5, "b": 0.5})
    8.0
    """

    widths: ByLabel
    budget: float | None = None

    def __post_init__(self) -> None:
        widths = _inputs.series("widths", self.widths)
        _checks.number(f"The width of {str(widths.idxmin())!r}", widths.min(), low=0)
        if self.budget is not None:
            _checks.number("budget", self.budget, low=0)

    def worst_mean(self, mean: ByLabel, weights: ByLabel | pd.DataFrame) -> Any:
        """The worst-case mean of a portfolio, or a Series of them for a table with a row per portfolio."""
        means = _inputs.series("mean", mean)
        if not isinstance(weights, pd.DataFrame):
            held = _checks.by_label("weights", weights, means.index)
            return float(self.worst_mean(means, held.to_frame().T).iloc[0])
        values = _checks.finite("weights", _checks.in_order("weights", weights.T, means.index).T)
        return pd.Series(values @ means.to_numpy() - self._losses(means.index, values), weights.index)

    def _widths(self, index: pd.Index) -> Floats:
        return _checks.by_label("widths", self.widths, index, fill=0.0).to_numpy()

    def _losses(self, index: pd.Index, weights: Floats) -> Floats:
        """For each row of weights, the sum of its `budget` largest exposures."""
        exposures = -np.sort(-np.abs(weights) * self._widths(index))
        budget = len(index) if self.budget is None else self.budget
        return exposures @ np.clip(budget - np.arange(len(index)), 0, 1)

    def _lifted(self, region: Region, means: Floats) -> tuple[Region, Floats]:
        """A region and means, perhaps with more variables, in which the worst-case mean is linear.

        By duality the loss is the least budget × z + Σ pᵢ with z + pᵢ ≥ widthᵢ |xᵢ| and z, p ≥ 0.
        """
        widths = self._widths(region.index)
        count = int(np.count_nonzero(widths))
        budget = count if self.budget is None else min(self.budget, count)
        if budget == 0:
            return region, means
        if budget == count and (region.lower >= 0).all():
            return region, means - widths
        exposure = np.diag(widths / widths.max())[widths > 0]
        cover = np.hstack([np.ones((count, 1)), np.eye(count)])
        may_be_short = region.lower[widths > 0] < 0
        rows = np.vstack([np.hstack([-exposure, cover]), np.hstack([exposure, cover])[may_be_short]])
        costs = widths.max() * np.append(budget, np.ones(count))
        return region.with_variables(count + 1).with_rows(rows, 0.0), np.append(means, -costs)


def checked(bands: Any) -> Bands | None:
    if bands is not None and not isinstance(bands, Bands):
        raise InputError(f"bands is a {type(bands).__name__}; give a portfolio.Bands.")
    return bands
