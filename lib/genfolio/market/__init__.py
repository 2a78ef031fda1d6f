"""Dispatch, storage, spot prices, contracts and auctions."""

from genfolio.market._auction import Rounds, descending_rounds, pay_as_bid
from genfolio.market._battery import Battery, BatteryDispatch
from genfolio.market._capture import capture_rate
from genfolio.market._contracts import (
    KIndex,
    Settlement,
    availability_contract,
    delay_penalty,
    firm_energy,
    fuel_shortage_penalty,
    k_index,
    maximum_availability,
    pool_credit,
    quantity_contract,
    thermal_output,
    verified_firm_energy,
)
from genfolio.market._merit import Dispatch, merit_order
from genfolio.market._sddp.policy import CostBounds, Operation, Policy
from genfolio.market._sddp.system import HydroThermalSystem, Inflows
from genfolio.market._sddp.training import sddp

__all__ = [
    "Battery",
    "BatteryDispatch",
    "CostBounds",
    "Dispatch",
    "HydroThermalSystem",
    "Inflows",
    "KIndex",
    "Operation",
    "Policy",
    "Rounds",
    "Settlement",
    "availability_contract",
    "capture_rate",
    "delay_penalty",
    "descending_rounds",
    "firm_energy",
    "fuel_shortage_penalty",
    "k_index",
    "maximum_availability",
    "merit_order",
    "pay_as_bid",
    "pool_credit",
    "quantity_contract",
    "sddp",
    "thermal_output",
    "verified_firm_energy",
]
