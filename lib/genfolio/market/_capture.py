"""The price that a plant's output earns, against the mean price."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genfolio._errors import InputError
from genfolio.market import _arrays


def capture_rate(price: ArrayLike, output: ArrayLike) -> Any:
    """The output-weighted price over the mean price, along the last axis: (Σ p q / Σ q) / mean(p).

    price is per MWh and output is in any unit; both have a value for each of a run of equally long periods.
    One row gives a number, and (years, hours) gives an array with a rate for each year.

    >>> capture_rate([20, 60], [3, 1])  # it earns 30, and the mean price is 40
    0.75
    """
    _arrays.time_runs_across(price=price, output=output)
    prices, outputs = _arrays.together(price=price, output=output)
    if not (prices.ndim and outputs.ndim and prices.shape[-1] == outputs.shape[-1] > 0):
        raise InputError(
            f"price has the shape {prices.shape} and output {outputs.shape}; give each a value for every "
            "period, along its last axis."
        )
    mean_price, mean_output = prices.mean(axis=-1), outputs.mean(axis=-1)
    if (mean_output <= 0).any():
        raise InputError(
            f"output has a mean of {mean_output.min():g}, so it earns no price; give output that is above 0 "
            "on average in every row."
        )
    if (mean_price <= 1e-12 * np.abs(prices).mean(axis=-1)).any():
        raise InputError(
            f"price has a mean of {mean_price.min():.3g}, and a capture rate needs a mean price above 0. "
            "Use a longer period, or compare the output-weighted price itself."
        )
    rate = (prices * outputs).mean(axis=-1) / mean_output / mean_price
    return rate if rate.ndim else float(rate)
