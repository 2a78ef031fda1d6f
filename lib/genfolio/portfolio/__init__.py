"""Risk measures, limits, optimal portfolios, views and dominance. Returns are such that more is better.

Assets are matched by label. Plain lists and arrays serve when no input has labels: the assets are 0, 1, 2…
"""

from genfolio.portfolio._correlation import nearest_correlation
from genfolio.portfolio._dominance import dominance, pareto
from genfolio.portfolio._floor import FloorOptimum, FloorSearch, max_return_above_floor, search_var_floor
from genfolio.portfolio._measures import (
    CVaR,
    Shortfall,
    StandardDeviation,
    WorstLoss,
    conditional_value_at_risk,
    value_at_risk,
)
from genfolio.portfolio._scenarios import mean_risk, min_cvar, min_risk, risk_frontier
from genfolio.portfolio._solve.limits import Bands, Limits, Linear
from genfolio.portfolio._solve.model import Frontier, Portfolio
from genfolio.portfolio._variance import frontier, max_return, mean_variance, min_variance
from genfolio.portfolio._views import Posterior, black_litterman, implied_returns

__all__ = [
    "Bands",
    "CVaR",
    "FloorOptimum",
    "FloorSearch",
    "Frontier",
    "Limits",
    "Linear",
    "Portfolio",
    "Posterior",
    "Shortfall",
    "StandardDeviation",
    "WorstLoss",
    "black_litterman",
    "conditional_value_at_risk",
    "dominance",
    "frontier",
    "implied_returns",
    "max_return",
    "max_return_above_floor",
    "mean_risk",
    "mean_variance",
    "min_cvar",
    "min_risk",
    "min_variance",
    "nearest_correlation",
    "pareto",
    "risk_frontier",
    "search_var_floor",
    "value_at_risk",
]
