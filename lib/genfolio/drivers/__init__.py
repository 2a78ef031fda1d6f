"""What is uncertain: prices, river flows, wind and the distributions of inputs; water and wind to power."""

from genfolio.drivers._correlation import fit_correlation
from genfolio.drivers._distributions import (
    Discrete,
    Distribution,
    Fixed,
    Pert,
    Triangular,
    Uniform,
    sample,
    sensitivity,
)
from genfolio.drivers._hourly.market import HourlyMarket
from genfolio.drivers._inflows import PeriodicInflow, simulate_inflows
from genfolio.drivers._power import MONTH_HOURS, PowerCurve, run_of_river_power
from genfolio.drivers._prices import MeanRevertingPrice, simulate_prices
from genfolio.drivers._records import monthly_means
from genfolio.drivers._wind import WeibullWind, simulate_wind_energy, simulate_winds

__all__ = [
    "MONTH_HOURS",
    "Discrete",
    "Distribution",
    "Fixed",
    "HourlyMarket",
    "MeanRevertingPrice",
    "PeriodicInflow",
    "Pert",
    "PowerCurve",
    "Triangular",
    "Uniform",
    "WeibullWind",
    "fit_correlation",
    "monthly_means",
    "run_of_river_power",
    "sample",
    "sensitivity",
    "simulate_inflows",
    "simulate_prices",
    "simulate_wind_energy",
    "simulate_winds",
]
