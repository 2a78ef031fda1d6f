"""Curtailment that falls in the hours of lowest residual load.

In an hour whose residual load r (the load less the weather-driven output W) is below a threshold θ, the grid
refuses the surplus θ − r, and each weather-driven plant loses the same share of its output, min((θ − r) / W,
1).
θ is the level at which this plant loses its stated share of energy, over all the weather years.
"""

import numpy as np
from scipy.optimize import brentq

from genfolio._checks import Floats
from genfolio.cases._plants.sums import Hours


def refused(hours: Hours, mw: Floats, share: float) -> Floats:
    """(stages, years, 8760): the part of the plant's MW that is refused."""
    lost = np.zeros(hours.price.shape)
    for stage in range(len(lost) if share else 0):
        load, weather = hours.system(stage)
        residual, weather = load - weather, weather.clip(min=1e-9 * load.mean())

        def part(threshold: float, residual: Floats = residual, weather: Floats = weather) -> Floats:
            return mw * ((threshold - residual) / weather).clip(0, 1)

        ends = residual.min(), (residual + weather).max() + 1
        threshold = brentq(lambda at: part(at).sum() - share * mw.sum(), *ends, xtol=1e-7 * load.mean())
        lost[stage] = part(threshold)
    return lost
