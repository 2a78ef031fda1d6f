"""Firm energy, the contracts that sell it, and their penalties."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Settlement:
    """The money that a contract moves in each period. Every field has the shape of the inputs together.

    contract: what the buyer pays the seller for the contracted energy.
    spot: the seller's sales less purchases in the spot market.
    reimbursement: what the buyer pays the seller for running, at the declared cost.
    running_cost: what running really costs the seller.
    buyer_spot: the buyer's purchases less sales in the spot market.
    """

    contract: Floats
    spot: Floats
    reimbursement: Floats
    running_cost: Floats
    buyer_spot: Floats

    @property
    def seller(self) -> Floats:
        """What the generator keeps: Soares (2008), eqs. 3.1 and 3.6."""
        return self.contract + self.spot + self.reimbursement - self.running_cost

    @property
    def buyer(self) -> Floats:
        """What the contracted energy costs the distributor: Soares (2008), eqs. 3.2 and 3.7."""
        return self.contract + self.reimbursement + self.buyer_spot


@dataclass(frozen=True)
class KIndex:
    """What an availability contract is expected to cost its buyer beyond the fixed price.

    cop: reimbursed running costs. cec: spot purchases less sales. Both are per MWh of firm energy.
    """

    cop: float
    cec: float

    @property
    def k(self) -> float:
        """The K index: COP + CEC, per MWh."""
        return self.cop + self.cec

    def icb(self, fixed_price: float) -> float:
        """The cost-benefit index of an offer at this fixed price per MWh: Soares (2008), eq. 4.1."""
        return _checks.number("fixed_price", fixed_price) + self.k

    def fixed_price(self, icb: float) -> float:
        """The fixed price per MWh that an auction price leaves to the seller."""
        return _checks.number("icb", icb) - self.k


def quantity_contract(
    spot: ArrayLike,
    output_mw: ArrayLike,
    *,
    contracted_mw: ArrayLike,
    price: ArrayLike,
    hours: ArrayLike = _arrays.HOURS_IN_MONTH,
) -> Settlement:
    """Settle a forward sale: the seller delivers contracted_mw and trades the difference at spot.

    Seller: E (P − π) h + G π h. Buyer: E P h. Soares (2008), eqs. 3.1 and 3.2. Prices are per MWh and power
    is in average MW; for a member of a hydro pool, output_mw is its credit.

    >>> quantity_contract([50, 200], [10, 6], contracted_mw=10, price=100, hours=1).seller.tolist()
    [1000.0, 200.0]
    """
    spot, output, contracted, price, hours = _arrays.together(
        spot=spot, output_mw=output_mw, contracted_mw=contracted_mw, price=price, hours=hours
    )
    _arrays.not_negative(output_mw=output, contracted_mw=contracted, price=price, hours=hours)
    return _settlement(contracted * price * hours, (output - contracted) * spot * hours, 0.0, 0.0, 0.0)


def availability_contract(
    spot: ArrayLike,
    output_mw: ArrayLike,
    *,
    contracted_mw: ArrayLike,
    fixed_price: ArrayLike,
    declared_cost: ArrayLike,
    true_cost: ArrayLike | None = None,
    inflexible_mw: ArrayLike = 0.0,
    hours: ArrayLike = _arrays.HOURS_IN_MONTH,
) -> Settlement:
    """Settle the rental of a plant: the buyer pays for running and trades the difference at spot.

    Seller: R E h + (s − c) G h. Buyer: R E h + s G h + (E − G) π h. Soares (2008), eqs. 3.6 and 3.7. The true
    cost c is the declared cost s unless given. Output up to inflexible_mw is not reimbursed, since the fixed
    price R pays for it (§4.3.1). Prices and costs are per MWh and power is in average MW.

    >>> terms = {"contracted_mw": 10, "fixed_price": 30, "declared_cost": 100, "hours": 1}
    >>> availability_contract([50, 200], [0, 10], **terms).seller.tolist()  # the same whether it runs or not
    [300.0, 300.0]
    """
    spot, output, contracted, fixed, declared, true, inflexible, hours = _arrays.together(
        spot=spot,
        output_mw=output_mw,
        contracted_mw=contracted_mw,
        fixed_price=fixed_price,
        declared_cost=declared_cost,
        true_cost=declared_cost if true_cost is None else true_cost,
        inflexible_mw=inflexible_mw,
        hours=hours,
    )
    _arrays.not_negative(output_mw=output, contracted_mw=contracted, inflexible_mw=inflexible)
    _arrays.not_negative(declared_cost=declared, true_cost=true, hours=hours)
    reimbursement = np.maximum(output - inflexible, 0) * (declared * hours)
    purchases = (contracted - output) * spot * hours
    return _settlement(contracted * fixed * hours, 0.0, reimbursement, output * (true * hours), purchases)


def k_index(
    spot: ArrayLike,
    output_mw: ArrayLike,
    *,
    firm_energy_mw: float,
    declared_cost: float,
    inflexible_mw: ArrayLike = 0.0,
) -> KIndex:
    """COP and CEC over equally likely scenarios and equally long periods: Soares (2008), eqs. 4.2 and 4.3.

    COP values flexible output at the declared cost, as the thesis's text says; its eq. 4.2 prints the spot
    price there.

    Both are per MWh of firm energy. Prices and costs are per MWh, and power is in average MW.

    >>> k_index([50, 150], [0, 10], firm_energy_mw=10, declared_cost=100)
    KIndex(cop=50.0, cec=25.0)
    """
    firm = _checks.number("firm_energy_mw", firm_energy_mw, above=0)
    hourly = availability_contract(
        spot,
        output_mw,
        contracted_mw=firm,
        fixed_price=0,
        declared_cost=declared_cost,
        inflexible_mw=inflexible_mw,
        hours=1,
    )
    if not hourly.contract.size:
        raise InputError("spot and output_mw hold no values; give at least one period.")
    return KIndex(float(hourly.reimbursement.mean()) / firm, float(hourly.buyer_spot.mean()) / firm)


def _settlement(*parts: Floats | float) -> Settlement:
    shape = np.broadcast_shapes(*map(np.shape, parts))
    return Settlement(*(np.broadcast_to(part, shape) for part in parts))


# What a seller loses when its plant is late, unreliable or out of fuel.


def delay_penalty(
    spot: ArrayLike,
    *,
    contracted_mw: ArrayLike,
    price_limit: ArrayLike,
    purchase_price: ArrayLike | None = None,
    spread: float = 0.1,
    hours: ArrayLike = _arrays.HOURS_IN_MONTH,
) -> Floats:
    """The loss on replacement energy in a period of delay: Soares (2008), §6.1.1.

    The seller buys contracted_mw at purchase_price (spot unless given) and may pass on the least of that
    price, spot × (1 + spread) and price_limit. In the rule that the thesis describes, the spread is 10%, and
    the limit is the lesser of the plant's variable cost and a share of its contract price that falls as the
    delay grows. The contract revenue that the seller forgoes is not included.

    >>> delay_penalty([50, 200], contracted_mw=10, price_limit=120, hours=1).tolist()
    [0.0, 800.0]
    """
    markup = 1 + _checks.fraction("spread", spread)
    spot, contracted, limit, paid, hours = _arrays.together(
        spot=spot,
        contracted_mw=contracted_mw,
        price_limit=price_limit,
        purchase_price=spot if purchase_price is None else purchase_price,
        hours=hours,
    )
    _arrays.not_negative(spot=spot, contracted_mw=contracted, price_limit=limit, hours=hours)
    return np.maximum(paid - np.minimum(spot * markup, limit), 0) * contracted * hours


def verified_firm_energy(
    firm_energy_mw: ArrayLike, *, declared_availability: ArrayLike, measured_availability: ArrayLike
) -> Floats:
    """Firm energy after outages are measured: Soares (2008), eq. 6.1. It can fall but never rise.

    Each availability is (1 − forced outage rate) × (1 − planned outage rate).

    It is firm energy × min(1, measured / declared), in average MW.

    >>> float(verified_firm_energy(100, declared_availability=0.8, measured_availability=0.6).round(6))
    75.0
    """
    firm, declared, measured = _arrays.together(
        firm_energy_mw=firm_energy_mw,
        declared_availability=declared_availability,
        measured_availability=measured_availability,
    )
    _arrays.not_negative(firm_energy_mw=firm)
    _arrays.fractions(declared_availability=declared, measured_availability=measured)
    _checks.number("declared_availability", float(declared.min(initial=1)), above=0)
    return firm * np.minimum(measured / declared, 1)


def fuel_shortage_penalty(
    spot: ArrayLike, unproduced_mwh: ArrayLike, *, price_cap: float, steps: int = 4, memory_months: int = 12
) -> Floats:
    """The fine in each month for energy not produced for lack of fuel: Soares (2008), eq. 6.2.

    The price per MWh is π + j (cap − π) / steps, where j counts the months with a shortage, up to steps, and
    returns to zero after memory_months without one. Months run along the last axis. The defaults are those of
    the rule that the thesis describes.

    >>> fuel_shortage_penalty([100, 100], [1, 1], price_cap=500, steps=4).tolist()
    [200.0, 300.0]
    """
    spot, unproduced = _arrays.together(spot=spot, unproduced_mwh=unproduced_mwh)
    _arrays.not_negative(unproduced_mwh=unproduced)
    cap = _checks.number("price_cap", price_cap)
    if (spot > cap).any():
        raise InputError(
            f"spot reaches {spot.max():g}, above the price_cap of {cap:g}. Cap the prices first."
        )
    short = np.broadcast_arrays(unproduced > 0, spot)[0]
    count = _shortages_so_far(np.atleast_1d(short), _checks.count("memory_months", memory_months))
    severity = np.minimum(count.reshape(short.shape) / _checks.count("steps", steps), 1)
    return (spot + severity * (cap - spot)) * unproduced


def _shortages_so_far(short: np.ndarray, memory_months: int) -> Floats:
    counts = np.zeros(short.shape)
    count, quiet = np.zeros(short.shape[:-1]), np.zeros(short.shape[:-1])
    for month in range(short.shape[-1]):
        quiet = np.where(short[..., month], 0, quiet + 1)
        count = np.where(quiet >= memory_months, 0, count + short[..., month])
        counts[..., month] = count
    return counts
