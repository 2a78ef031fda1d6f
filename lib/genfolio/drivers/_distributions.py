"""Uncertain inputs: their distributions, their samples, and how far each moves a result."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

_METHODS = ("latin-hypercube", "monte-carlo")
_PERT_NODES = np.linspace(0, 1, 4097)


class Distribution(ABC):
    """The distribution of one uncertain input, in the input's own unit."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The expected value."""

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value that the input stays at or below with this probability, for one or an array of them."""
        levels = _checks.finite("probability", probability)
        for end in (levels.min(initial=0), levels.max(initial=0)):
            _checks.fraction("probability", end)
        return self._quantile(levels)

    @abstractmethod
    def _quantile(self, levels: Floats) -> Floats: ...


@dataclass(frozen=True)
class Fixed(Distribution):
    """A value that is known.

    >>> Fixed(3).quantile([0.1, 0.9]).tolist()
    [3.0, 3.0]
    """

    value: float

    def __post_init__(self) -> None:
        _checks.number("value", self.value)

    @property
    def mean(self) -> float:
        return float(self.value)

    def _quantile(self, levels: Floats) -> Floats:
        return np.full_like(levels, self.value)


@dataclass(frozen=True)
class Uniform(Distribution):
    """Every value from low to high is equally likely.

    >>> Uniform(10, 20).quantile([0.25]).tolist()
    [12.5]
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        _in_order(low=self.low, high=self.high)

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def _quantile(self, levels: Floats) -> Floats:
        return self.low + (self.high - self.low) * levels


@dataclass(frozen=True)
class _ThreePoint(Distribution):
    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        _in_order(low=self.low, mode=self.mode, high=self.high)

    def _quantile(self, levels: Floats) -> Floats:
        width = self.high - self.low
        peak = (self.mode - self.low) / width if width else 0.5
        return self.low + width * self._unit_quantile(peak, levels)

    @abstractmethod
    def _unit_quantile(self, peak: float, levels: Floats) -> Floats: ...


class Triangular(_ThreePoint):
    """The density rises in a straight line from low to the most likely value, mode, and falls to high.

    Its mean is (low + mode + high) / 3.

    >>> Triangular(0, 3, 12).mean
    5.0
    """

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def _unit_quantile(self, peak: float, levels: Floats) -> Floats:
        return np.where(levels < peak, np.sqrt(levels * peak), 1 - np.sqrt((1 - levels) * (1 - peak)))


class Pert(_ThreePoint):
    """A smooth three-point estimate, with thinner tails than the triangle.

    A beta distribution on low to high with shapes 1 + 4m and 5 - 4m, where m = (mode - low) / (high - low).

    Its mean is (low + 4 × mode + high) / 6 (Malcolm and others, 1959).

    >>> Pert(0, 3, 12).mean
    4.0
    """

    @property
    def mean(self) -> float:
        return (self.low + 4 * self.mode + self.high) / 6

    def _unit_quantile(self, peak: float, levels: Floats) -> Floats:
        # Interpolation is exact to 1e-6 in probability, and far faster than inverting the beta function.
        return np.interp(levels, _pert_probabilities(peak), _PERT_NODES)


@dataclass(frozen=True)
class Discrete(Distribution):
    """A table of values and their probabilities, which total 1.

    >>> Discrete([0, 100], [0.75, 0.25]).mean
    25.0
    """

    values: Sequence[float]
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        values = _checks.finite("values", self.values)
        chances = _checks.finite("probabilities", self.probabilities)
        if values.ndim != 1 or values.shape != chances.shape:
            raise InputError(
                f"There are {values.size} values and {chances.size} probabilities; give one for each."
            )
        for chance in chances:
            _checks.fraction("A probability", chance)
        if abs(chances.sum() - 1) > 1e-6:
            raise InputError(f"The probabilities total {chances.sum():.7g}; they must total 1.")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "probabilities", tuple(chances.tolist()))

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.probabilities))

    def _quantile(self, levels: Floats) -> Floats:
        possible = sorted(pair for pair in zip(self.values, self.probabilities, strict=True) if pair[1] > 0)
        values, chances = np.array(possible).T
        return values[np.searchsorted(chances.cumsum()[:-1] + 1e-12, levels)]


def sample(
    inputs: Mapping[Any, Distribution],
    paths: int,
    *,
    rng: _checks.Seed,
    method: Literal["latin-hypercube", "monte-carlo"] = "latin-hypercube",
    correlations: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Joint draws: a row per path and a column per input.

    A Latin hypercube takes one draw from each of `paths` equally likely slices of every input, so means
    converge much faster than by plain Monte Carlo. Each input's random stream follows from rng and its name:
    adding, changing or reordering the others leaves its draws as they were.

    correlations holds rank correlations between some of the inputs, by label. They are imposed by reordering
    draws (Iman and Conover, 1982), which keeps each distribution. Near-singular tables are met to 0.02.

    >>> draws = sample({"cost": Uniform(0, 4)}, 4, rng=1)
    >>> sorted(draws["cost"].astype(int))  # one from each quarter
    [0, 1, 2, 3]
    """
    paths = _checks.count("paths", paths)
    _check_inputs(inputs)
    if method not in _METHODS:
        raise InputError(f"method is {method!r}. {_checks.nearest(method, _METHODS)}")
    _checks.size(paths=paths, inputs=len(inputs))
    entropy = _checks.generator(rng).integers(2**63, size=2).tolist()
    ranks = {} if correlations is None else _correlated_ranks(correlations, inputs, paths, entropy)
    draws = np.empty((len(inputs), paths))
    for row, (name, distribution) in zip(draws, inputs.items(), strict=True):
        if isinstance(distribution, Fixed):
            row[:] = distribution.value
            continue
        stream = _stream([*entropy, 0], name)
        levels = stream.random(paths)
        if method == "latin-hypercube":
            levels = (stream.permutation(paths) + levels) / paths
        row[:] = distribution._quantile(np.sort(levels)[ranks[name]] if name in ranks else levels)
    return pd.DataFrame(draws.T, columns=pd.Index(list(inputs)), copy=False)


def _check_inputs(inputs: Any) -> None:
    if not isinstance(inputs, Mapping):
        raise InputError(f"inputs is a {type(inputs).__name__}; give a dict of distributions by name.")
    for name, distribution in inputs.items():
        if not isinstance(distribution, Distribution):
            raise InputError(
                f"The input {name!r} is {distribution!r}; give a Fixed, Uniform, Pert or the like."
            )


def _correlated_ranks(
    correlations: pd.DataFrame, inputs: Mapping[Any, Distribution], paths: int, entropy: list[int]
) -> dict[Hashable, Any]:
    names = correlations.index if isinstance(correlations, pd.DataFrame) else pd.Index([])
    _checks.labels("correlations", names, pd.Index(list(inputs)), partial=True)
    rank_correlation = _checks.correlation("correlations", correlations, names).to_numpy()
    # Normal scores whose correlation is 2 sin(πρ/6) have the rank correlation ρ.
    spectrum, axes = np.linalg.eigh(2 * np.sin(np.pi * rank_correlation / 6))
    root = (axes * np.sqrt(np.where(spectrum > 1e-12, spectrum, 0))) @ axes.T
    scores = root @ np.array([_stream([*entropy, 1], name).standard_normal(paths) for name in names])
    return dict(zip(names, scores.argsort().argsort(), strict=True))


def _stream(entropy: list[int], name: Hashable) -> np.random.Generator:
    parts = [str(part) for part in (name if isinstance(name, tuple) else (name,))]
    digest = hashlib.sha256(ascii(parts).encode()).digest()
    return np.random.default_rng([*entropy, int.from_bytes(digest[:16])])


@lru_cache(maxsize=256)
def _pert_probabilities(peak: float) -> Floats:
    from scipy.special import betainc

    return betainc(1 + 4 * peak, 5 - 4 * peak, _PERT_NODES)


def _in_order(**points: float) -> None:
    values = [_checks.number(name, value) for name, value in points.items()]
    if values != sorted(values):
        given = ", ".join(f"{name} is {value:g}" for name, value in points.items())
        raise InputError(f"{given}; they must be in the order {' ≤ '.join(points)}.")


def sensitivity(draws: pd.DataFrame, result: pd.Series, *, tail: float = 0.25) -> pd.DataFrame:
    """How a result depends on the inputs drawn (a column each, a row per scenario), the strongest first.

    regression: standard deviations of the result per standard deviation of the input, the others held still.
    lower, upper: how far the input's median moves, in its own standard deviations, among the scenarios whose
    result lies in the lowest or highest tail (a quarter by default).

    These are the regression and scenario tornado charts of @RISK, as in Pereira (2014), §4.2. An input that
    does not vary scores zero, and inputs that move as one share their coefficient.

    >>> draws = pd.DataFrame({"a": [1, -1, 1, -1] * 10, "b": [1, 1, -1, -1] * 10})
    >>> sensitivity(draws, 3 * draws["a"] - 4 * draws["b"])["regression"].round(1).to_dict()
    {'b': -0.8, 'a': 0.6}
    """
    share = _checks.number("tail", tail, above=0, high=0.5)
    inputs, outcome = _matched(draws, result)
    inputs, outcome = _standardised(inputs), _standardised(outcome)
    middle = np.median(inputs, axis=0)
    measures = {
        "regression": np.linalg.lstsq(inputs, outcome)[0],
        "lower": np.median(inputs[_highest(-outcome, share)], axis=0) - middle,
        "upper": np.median(inputs[_highest(outcome, share)], axis=0) - middle,
    }
    return pd.DataFrame(measures, draws.columns).sort_values(
        "regression", key=abs, ascending=False, kind="stable"
    )


def _matched(draws: pd.DataFrame, result: pd.Series) -> tuple[Floats, Floats]:
    if not isinstance(draws, pd.DataFrame) or not isinstance(result, pd.Series):
        raise InputError(
            f"draws is a {type(draws).__name__} and result a {type(result).__name__}; give a DataFrame and a "
            "Series with a row per scenario."
        )
    if len(draws) <= draws.shape[1] + 1:
        raise InputError(
            f"{len(draws):,} scenario(s) cannot tell {draws.shape[1]:,} input(s) apart. "
            f"Simulate more than {draws.shape[1] + 1:,}."
        )
    if not result.index.equals(draws.index):
        _checks.labels("draws", draws.index, draws.index.unique())
        result = _checks.by_label("result", result, draws.index)
    return _checks.finite("draws", draws), _checks.finite("result", result)


def _standardised(values: Floats) -> Floats:
    varies = np.ptp(values, axis=0) > 0  # not the deviation itself, which rounding leaves just above zero
    return (values - values.mean(axis=0)) / np.where(varies, values.std(axis=0), np.inf)


def _highest(values: Floats, share: float) -> np.ndarray:
    """Those beyond the quantile, so that a mass of equal values, such as zero losses, stays out."""
    edge = np.quantile(values, 1 - share)
    return values > edge if values.max() > edge else values >= edge
