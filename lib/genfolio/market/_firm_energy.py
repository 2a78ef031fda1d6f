"""What a plant produces, and how much of it the plant may sell. Power is in average MW."""

import numpy as np
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.market import _arrays


def maximum_availability(
    capacity_mw: ArrayLike,
    *,
    forced_outage: ArrayLike = 0.0,
    planned_outage: ArrayLike = 0.0,
    capacity_factor: ArrayLike = 1.0,
) -> Floats:
    """The average MW that a plant can sustain: Soares (2008), eq. 8.1.

    capacity × capacity factor × (1 − forced outage rate) × (1 − planned outage rate)

    >>> round(float(maximum_availability(100, forced_outage=0.1, planned_outage=0.05)), 1)
    85.5
    """
    capacity, forced, planned, factor = _arrays.together(
        capacity_mw=capacity_mw,
        forced_outage=forced_outage,
        planned_outage=planned_outage,
        capacity_factor=capacity_factor,
    )
    _arrays.not_negative(capacity_mw=capacity)
    _arrays.fractions(forced_outage=forced, planned_outage=planned, capacity_factor=factor)
    return capacity * factor * (1 - forced) * (1 - planned)


def thermal_output(
    spot: ArrayLike, available_mw: ArrayLike, *, declared_cost: ArrayLike, inflexibility: ArrayLike = 0.0
) -> Floats:
    """Average MW of a plant that is dispatched when the spot price reaches its declared cost (per MWh).

    Below that price it produces its inflexibility, a share of available_mw. available_mw may differ by
    period, as with a harvest. The plant is taken to be too small to move the price.

    >>> thermal_output([50, 150], 100, declared_cost=120, inflexibility=0.2).tolist()
    [20.0, 100.0]
    """
    price, available, cost, must_run = _arrays.together(
        spot=spot, available_mw=available_mw, declared_cost=declared_cost, inflexibility=inflexibility
    )
    _arrays.not_negative(available_mw=available, declared_cost=cost)
    _arrays.fractions(inflexibility=must_run)
    return np.where(price >= cost, available, available * must_run)


def firm_energy(output_mw: ArrayLike, spot: ArrayLike) -> float:
    """Mean output weighted by the spot price, Σ G π / Σ π, in average MW.

    Output counts for most when the system is short, so firm energy falls with the declared cost and rises
    with inflexibility, as in Soares (2008), Figure 3.1. With a constant price it is the plain mean, eq. 8.2.

    >>> firm_energy([0, 100], [50, 150])  # it runs only when the price is high
    75.0
    """
    output, price = _arrays.together(output_mw=output_mw, spot=spot)
    _arrays.not_negative(output_mw=output, spot=price)
    output, price = np.broadcast_arrays(output, price)
    if not price.any():
        raise InputError("spot has no price above zero, so it cannot weight the output. Give some that are.")
    return float((output * price).sum() / price.sum())


def pool_credit(firm_energy_mw: ArrayLike, pool_output_mw: ArrayLike, pool_firm_energy_mw: float) -> Floats:
    """The average MW credited to a member of a hydro pool (Brazil's MRE): Soares (2008), §3.2.1.

    The pool's whole output is shared in proportion to firm energy, whatever the member itself produced.

    The credit is firm energy × the pool's output / the pool's firm energy.

    >>> float(pool_credit(100, 45_000, 50_000))
    90.0
    """
    total = _checks.number("pool_firm_energy_mw", pool_firm_energy_mw, above=0)
    firm, output = _arrays.together(firm_energy_mw=firm_energy_mw, pool_output_mw=pool_output_mw)
    _arrays.not_negative(firm_energy_mw=firm, pool_output_mw=output)
    return output * (firm / total)
