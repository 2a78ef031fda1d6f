"""An auction for new energy: descending rounds, then one sealed round paid as bid. Soares (2008), §4.2."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError

_MAX_ROUNDS = 100_000
_DECIMALS = 9  # so that 0.3 − 0.1 meets a reserve price of 0.2

BySeller: TypeAlias = pd.Series | Mapping[Any, float]


@dataclass(frozen=True)
class Rounds:
    """How the descending rounds went.

    supply: the lots on offer at the price of each round, the round that fell short included.
    closing_price: the price of the last round with enough supply, and the ceiling of the sealed round.
    lots: the lots of the sellers who were still in at that price, by seller.
    """

    supply: pd.Series
    closing_price: float
    lots: pd.Series


def descending_rounds(
    lots: BySeller,
    reserve_prices: BySeller,
    *,
    demand: int,
    start_price: float,
    decrement: float,
    margin: float = 0.0,
) -> Rounds:
    """Lower the price by decrement until fewer lots than demand × (1 + margin) are on offer.

    A seller offers all its lots down to its reserve price, and cannot return. The round that falls short is
    undone, so that the sealed round has more sellers than it needs. If the first round falls short, those in
    it go on at the start price.

    >>> lots, least = pd.Series({"a": 5, "b": 5}), pd.Series({"a": 80, "b": 95})
    >>> descending_rounds(lots, least, demand=5, start_price=110, decrement=10, margin=0.2).closing_price
    100.0
    """
    offered = _whole_lots(lots)
    reserves = _checks.by_label("reserve_prices", reserve_prices, offered.index).to_numpy().round(_DECIMALS)
    wanted = _checks.count("demand", demand) * (1 + _checks.fraction("margin", margin))
    prices = _clock(start_price, decrement)
    order = reserves.argsort()
    supply = np.r_[0, offered.to_numpy()[order].cumsum()][reserves[order].searchsorted(prices, side="right")]
    enough = int((supply >= round(wanted, _DECIMALS)).sum())
    closing = float(prices[max(enough - 1, 0)])
    held = pd.Series(supply, pd.Index(prices, name="price"), name="lots").iloc[: enough + 1]
    return Rounds(held, closing, offered[reserves <= closing])


def pay_as_bid(lots: BySeller, bids: BySeller, *, demand: int, ceiling: float) -> pd.Series:
    """The lots that each seller sells, each at its own bid: the cheapest first, until demand is met.

    The last winner may sell only part of its lots. Equal bids go to the smaller offer, then by name.

    >>> lots, bids = pd.Series({"a": 5, "b": 5}), pd.Series({"a": 80, "b": 95})
    >>> pay_as_bid(lots, bids, demand=7, ceiling=100).astype(float).to_dict()
    {'a': 5.0, 'b': 2.0}
    """
    offered = _whole_lots(lots)
    prices = _checks.by_label("bids", bids, offered.index).round(_DECIMALS)
    if (prices > round(_checks.number("ceiling", ceiling), _DECIMALS)).any():
        raise InputError(
            f"{prices.idxmax()!r} bids {prices.max():g}, above the ceiling of {ceiling:g}. "
            "Lower the bid, or leave the seller out."
        )
    queue = offered.iloc[np.lexsort(([str(name) for name in offered.index], offered, prices))]
    unmet = _checks.count("demand", demand) - (queue.cumsum() - queue)
    return np.minimum(unmet.clip(lower=0), queue).reindex(offered.index)


def _whole_lots(lots: BySeller) -> pd.Series:
    sellers = pd.Series(lots).index.unique() if isinstance(lots, pd.Series | Mapping) else pd.Index([])
    offered = _checks.by_label("lots", lots, sellers)
    counts = [_checks.count(f"lots of {seller!r}", value, low=0) for seller, value in offered.items()]
    return pd.Series(counts, sellers, dtype=int, name="lots")


def _clock(start_price: float, decrement: float) -> _checks.Floats:
    start = _checks.number("start_price", start_price, above=0)
    step = _checks.number("decrement", decrement, above=0)
    if start / step > _MAX_ROUNDS:
        raise InputError(
            f"A decrement of {step:g} from {start:g} allows over {_MAX_ROUNDS:,} rounds. Use a larger one."
        )
    return (start - step * np.arange(math.floor(round(start / step, _DECIMALS)) + 1)).round(_DECIMALS)
