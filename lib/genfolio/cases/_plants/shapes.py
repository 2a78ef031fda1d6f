"""The shapes in which a plant sells under contract. Columns, rules, payments and words derive from them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from genfolio._checks import Floats
from genfolio.cases._plants.sums import MONTH, MONTH_HOURS, by_month
from genfolio.drivers._hourly.calendar import month_and_hour


@dataclass(frozen=True)
class Shape:
    """sells says what the price is paid for, and each of its values has one rule of payment.

    owed, for a fixed amount, takes the plant's expected MW in each of 8,760 hours to the MW that it owes.
    follows_season says whether that amount changes with the plant's monthly output, and follows_hours
    whether it has the output's shape within the day.
    """

    words: str
    sells: Literal["output", "fixed", "availability", "capacity"]
    owed: Callable[[Floats], Floats] | None = None
    follows_season: bool = True
    follows_hours: bool = False
    unit: str = "MWh"


def _typical_day(mw: Floats) -> Floats:
    cell = month_and_hour()
    return (np.bincount(cell, mw) / np.bincount(cell))[cell]


def _flat_in_each_month(mw: Floats) -> Floats:
    return (by_month(mw) / MONTH_HOURS)[MONTH]


def _flat(mw: Floats) -> Floats:
    return np.full(len(mw), mw.mean())


SHAPES = {
    "pay_as_produced": Shape("pay-as-produced contract", sells="output"),
    "cfd": Shape("contract for difference", sells="output"),
    "fixed_profile": Shape("fixed-profile contract", sells="fixed", owed=_typical_day, follows_hours=True),
    "monthly_baseload": Shape("monthly baseload contract", sells="fixed", owed=_flat_in_each_month),
    "annual_baseload": Shape("baseload contract", sells="fixed", owed=_flat, follows_season=False),
    "availability": Shape("availability contract", sells="availability"),
    "capacity": Shape("capacity payment", sells="capacity", unit="kW a year"),
}


def selling(*what: str) -> tuple[str, ...]:
    """The names of the shapes that sell one of these."""
    return tuple(name for name, shape in SHAPES.items() if shape.sells in what)
