"""The operating cash flow of a plant that is owned outright."""

import numpy as np
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

_GJ_PER_MWH = 3.6


def running_cost(
    fuel_price: ArrayLike, *, efficiency: float, carbon_price: ArrayLike = 0.0, emissions: float = 0.0
) -> Floats:
    """Fuel and CO₂ per MWh of electricity: 3.6 (fuel_price + carbon_price × emissions) / efficiency.

    fuel_price is per GJ, carbon_price per tonne, and emissions in tonnes per GJ of fuel.
    Sousa e Silva (2008), eqs. 41 and 42.

    >>> float(running_cost(5, efficiency=0.5, carbon_price=100, emissions=0.05))
    72.0
    """
    carbon = _checks.finite("carbon_price", carbon_price) * _checks.number("emissions", emissions, low=0)
    gj_burnt = _GJ_PER_MWH / _checks.number("efficiency", efficiency, above=0, high=1)
    fuel = _checks.finite("fuel_price", fuel_price)
    try:
        return np.asarray(gj_burnt * (fuel + carbon))
    except ValueError:
        raise InputError(
            f"The shapes do not match: fuel_price {fuel.shape}, carbon_price {carbon.shape}. Give numbers or "
            "arrays of one shape."
        ) from None


def operating_cash_flow(margin: ArrayLike, *, depreciation: float, tax_rate: float) -> Floats:
    """A year's cash after tax: (margin − depreciation)(1 − tax_rate) + depreciation.

    margin is the year's revenue less fuel, CO₂ and O&M. A loss earns a tax credit, as it does for a company
    with other profits to set it against. Sousa e Silva (2008), eqs. 45 and 46.

    >>> float(operating_cash_flow(100, depreciation=40, tax_rate=0.25))
    85.0
    """
    written_off = _checks.number("depreciation", depreciation, low=0)
    kept = 1 - _checks.fraction("tax_rate", tax_rate)
    return np.asarray((_checks.finite("margin", margin) - written_off) * kept + written_off)
