"""Which of a simulation's uncertain inputs move its result: the measures behind tornado charts."""

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError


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
