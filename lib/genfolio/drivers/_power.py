"""From water and wind to electric power."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.drivers import _records

MONTH_HOURS = (744, 672, 744, 720, 744, 720, 744, 744, 720, 744, 720, 744)
"""The hours in each calendar month of a year of 8,760."""

_MW_PER_FLOW_AND_HEAD = 1000 * 9.8 / 1e6  # kg/m³ × m/s², as in Sousa e Silva (2008), Figure 7
_PEAK_TO_NAMEPLATE = (0.5, 1.25)  # makers' curves peak within a few per cent of the nameplate
_FASTEST_CUT_OUT = 60.0  # m/s


def run_of_river_power(
    flow: ArrayLike, *, head: float, efficiency: float, capacity: float, head_loss: float = 0.0
) -> Floats:
    """MW from a flow in m³/s and a head in metres: ρ g q h (1 − head_loss) η, up to capacity in MW.

    Sousa e Silva (2008), eq. 30. The plant stores nothing, so it spills what it cannot use. Gaps stay NaN.

    >>> run_of_river_power([100, 1000], head=50, efficiency=0.9, capacity=200).round().tolist()
    [44.0, 200.0]
    """
    net_head = _checks.number("head", head, above=0) * (1 - _checks.fraction("head_loss", head_loss))
    per_flow = _MW_PER_FLOW_AND_HEAD * net_head * _checks.fraction("efficiency", efficiency)
    return np.minimum(per_flow * _readings("flow", flow), _checks.number("capacity", capacity, above=0))


@dataclass(frozen=True, eq=False, init=False)
class PowerCurve:
    """A turbine's power at rising speeds in m/s, joined by straight lines.

    The power is 0 below the first speed and above the last, which is the cut-out. It may be in any unit;
    nameplate is in the same one, guards against a mix of kW and MW, and is the peak power if left out.

    >>> PowerCurve([3, 12, 25], [0, 2, 2])([7.5, 25, 26]).tolist()
    [1.0, 2.0, 0.0]
    """

    speeds: Floats
    power: Floats
    nameplate: float

    def __init__(self, speeds: ArrayLike, power: ArrayLike, *, nameplate: float | None = None) -> None:
        if isinstance(speeds, pd.Series) and isinstance(power, pd.Series):
            power = _checks.in_order("power", power, speeds.index)
        x, y = _checks.finite("speeds", speeds).copy(), _checks.finite("power", power).copy()
        _check_points(x, y)
        rated = _checks.number("nameplate", y.max() if nameplate is None else nameplate, above=0)
        if not _PEAK_TO_NAMEPLATE[0] <= y.max() / rated <= _PEAK_TO_NAMEPLATE[1]:
            raise InputError(
                f"The power curve peaks at {y.max():,.6g}, which is {y.max() / rated:,.4g} times the "
                f"nameplate of {rated:,.6g}. Give both in the same units and for one turbine: 1 MW is 1,000 "
                "kW."
            )
        x.flags.writeable = y.flags.writeable = False
        for name, value in (("speeds", x), ("power", y), ("nameplate", rated)):
            object.__setattr__(self, name, value)

    def __call__(self, wind_speeds: ArrayLike) -> Floats:
        """The power at each speed. A missing speed gives NaN, never 0, and a warning counts them."""
        return np.asarray(self._at(_readings("wind speed", wind_speeds)))

    def _at(self, wind_speeds: Floats) -> Floats:
        return np.interp(wind_speeds, self.speeds, self.power, left=0.0, right=0.0)


def _check_points(speeds: Floats, power: Floats) -> None:
    if speeds.ndim != 1 or speeds.shape != power.shape or len(speeds) < 2:
        raise InputError(
            f"The power curve has {speeds.size} speed(s) and {power.size} power value(s); give two lists of "
            "one length, with at least two points."
        )
    if (np.diff(speeds) <= 0).any():
        place = int(np.argmax(np.diff(speeds) <= 0))
        raise InputError(
            f"The power curve has the speed {speeds[place + 1]:g} after {speeds[place]:g}; list each speed "
            "once, in rising order. The power drops to 0 by itself after the last one."
        )
    _checks.number("The power curve's first speed", speeds[0], low=0)
    _checks.number("The power curve's last speed, in m/s,", speeds[-1], high=_FASTEST_CUT_OUT)
    _checks.number("The power curve's lowest power", power.min(), low=0)
    _checks.number("The power curve's highest power", power.max(), above=0)


def _readings(what: str, values: ArrayLike) -> Floats:
    array = _records.measured(f"The {what}", values)
    if array.min(initial=0.0) >= 0:  # false with a gap too
        return array
    if (array < 0).any():
        raise InputError(
            f"A {what} is {np.nanmin(array):g}; it cannot be negative. If that marks a gap, replace it by "
            "NaN."
        )
    gaps = int(np.isnan(array).sum())
    warnings.warn(f"{gaps:,} of {array.size:,} {what}s are missing, and so is their power.", stacklevel=3)
    return array
