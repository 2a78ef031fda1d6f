"""Sousa e Silva (2008), chapter 3 and appendix A2: prices, the river and the wind."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import hyp2f1

from genfolio import drivers
from genfolio._checks import Floats
from genfolio.cases import FleetCase, read_case
from genfolio.cases._locate import bundled_cases
from scorecard.rows import Finding, Row, Section, worst

_OCTOBER = 10
_SUSPECTS = (0.15, 1516.0)  # m³/s, in Table 7
_PATHS = 10_000
_FIGURE_8 = {"first": drivers.WeibullWind(8, 2.1, 0.7), "second": drivers.WeibullWind(9, 2.2, 0.7)}
_FIGURE_8_CORRELATION = 0.6


def sections() -> Iterator[Section]:
    case = read_case(bundled_cases()["portugal_fleet"])
    yield Section(
        "Equations 8 to 12: prices",
        f"{_PATHS:,} paths of each price of Table 10, by yearly steps for 20 years.",
        [_price_moments(case)],
    )
    yield Section(
        "Table 8: the flow model of Miranda do Douro",
        "Eqs. 24 to 26 on Table 7, whose 16 columns are taken as consecutive years (their labels repeat and "
        "skip). The tolerance is half a unit in the fifth decimal.",
        list(_table_8(case)),
    )
    yield Section(
        "Figure 8: the wind at two sites",
        f"The figure prints only its inputs, which {20 * _PATHS:,} simulated pairs of hours should give "
        "back. Eqs. 34 to 38 take the shape k inside Γ and ₂F₁, and −1/k in eq. 38.",
        [_figure_8(case.settings.seed)],
    )
    yield Section(
        "Simulation 5: the wind recipe as printed",
        "Each step is evaluated in closed form, for the site of Table 13 unless stated.",
        list(_wind_recipe(next(iter(case.wind_sites.values())))),
    )


def _price_moments(case: FleetCase) -> Finding:
    paths = drivers.simulate_prices(case.prices, 20, _PATHS, steps_per_year=1, rng=case.settings.seed)
    misses = []
    for name, price in case.prices.items():
        exact, logs = price.moments(np.arange(1, 21)), np.log(paths[name])
        misses += [
            (logs.mean(axis=0) - exact["log_mean"]) / (exact["log_std"] / math.sqrt(_PATHS)),
            (logs.std(axis=0) - exact["log_std"]) / (exact["log_std"] / math.sqrt(2 * _PATHS)),
            (paths[name].mean(axis=0) - exact["mean"]) / (exact["std"] / math.sqrt(_PATHS)),
        ]
    furthest = float(np.abs(misses).max())
    return Finding(
        "The step of eq. 12 gives the moments of eqs. 8 to 10",
        furthest < 4,
        f"The furthest of {np.size(misses)} simulated moments is {furthest:.1f} standard errors from its "
        "formula.",
    )


def _table_8(case: FleetCase) -> Iterator[Row | Finding]:
    name, river = next(iter(case.rivers.items()))
    printed, record = case.published("table_8"), case.fits[name].record
    ours = pd.DataFrame({column: getattr(river, column) for column in printed})
    yield worst("Mean of log flow", printed[["log_mean"]], ours, 5e-6, ".5f")
    yield worst("Standard deviation of log flow", printed[["log_std"]], ours, 5e-6, ".5f")
    others = printed[["lag_correlation"]].drop(_OCTOBER)
    yield worst("Lag correlation, November to September", others, ours, 5e-6, ".5f")
    october = printed.loc[_OCTOBER, "lag_correlation"]
    cause = "The thesis pairs October with the September eleven months later, not with the month before."
    yield Row("Lag correlation, October", october, river.lag_correlation[_OCTOBER], 5e-6, ".5f", cause)
    logs = np.log(record.to_numpy()).reshape(-1, 12)  # a row runs from October to September
    standard = (logs - logs.mean(axis=0)) / logs.std(axis=0, ddof=1)
    later = float(np.mean(standard[:, 0] * standard[:, -1]))
    given = "that pairing, which was worked back from the printed value"
    yield Row(
        "Lag correlation, October with the following September", october, later, 5e-6, ".5f", given=given
    )
    yield _suspects(river, record)


def _suspects(river: drivers.PeriodicInflow, record: pd.Series) -> Finding:
    suspect = record.isin(_SUSPECTS)
    months = record.index[suspect].month
    kept, cleaned = river.log_std[months], drivers.PeriodicInflow.fit(record.mask(suspect)).log_std[months]
    changes = [
        f"without {flow:,g} m³/s, {date:%B}'s σ falls from {before:.2f} to {after:.2f}"
        for (date, flow), before, after in zip(record[suspect].items(), kept, cleaned, strict=True)
    ]
    return Finding(
        "Table 7 can be fitted as it stands",
        bool((kept - cleaned < 2 * cleaned / math.sqrt(2 * (len(record) / 12 - 2))).all()),
        f"Two values of Table 7 look like typing errors: {'; '.join(changes)}.",
    )


def _figure_8(seed: int) -> Finding:
    names, paths = list(_FIGURE_8), 20 * _PATHS
    table = pd.DataFrame(np.where(np.eye(2), 1, _FIGURE_8_CORRELATION), names, names)
    speeds = drivers.simulate_winds(_FIGURE_8, 2, paths, correlation=table, rng=seed)

    def miss(stated: float, one: Floats, other: Floats) -> float:
        return (np.corrcoef(one, other)[0, 1] - stated) / (1 - stated**2)

    misses = [miss(_FIGURE_8_CORRELATION, *(speeds[name][:, 0] for name in names))]
    for name, site in _FIGURE_8.items():
        now, after = speeds[name].T
        misses += [(now.mean() - site.mean_speed) / now.std(), miss(site.autocorrelation, now, after)]
    furthest = float(np.abs(misses).max()) * math.sqrt(paths)
    return Finding(
        "With its misprints corrected, the wind recipe gives the stated means and correlations",
        furthest < 4,
        f"The furthest of {len(misses)} statistics is {furthest:.1f} standard errors from its stated value.",
    )


def _equation_38(normal: float, shape: float, sign: int = -1) -> float:
    variance = math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 - 1
    return float(hyp2f1(sign / shape, sign / shape, 1, normal**2) - 1) / variance


def _wind_recipe(site: drivers.WeibullWind) -> Iterator[Finding]:
    scale, shape, mean = site.scale, site.shape, site.mean_speed
    printed = scale * math.gamma(1 + 1 / scale)
    yield Finding(
        "Eq. 34, with the scale λ inside Γ, is the mean speed",
        math.isclose(printed, mean, rel_tol=1e-3),
        f"It gives {printed:.2f} m/s for a mean of {mean:.2f}. The shape k is meant, here and in eqs. 35 to "
        "38.",
    )
    wrong, right = _equation_38(0.99, shape, sign=1), _equation_38(0.99, shape)
    yield Finding(
        "Eq. 38, with +1/k inside ₂F₁, is a correlation",
        wrong <= 1,
        f"For normals correlated at 0.99 it gives {wrong:.2f}; with −1/k, as in eq. 36, it gives "
        f"{right:.2f}.",
    )
    squared = mean * (scale**shape / 2) ** (1 / shape)
    yield Finding(
        "Step 6 scales the normals by σ²",
        math.isclose(squared, mean, rel_tol=1e-3),
        f"That gives a mean speed of {squared:.1f} m/s for {mean:.1f}. The factor is σ.",
    )
    yield _mixing_afterwards(shape)
    lowest = min(_equation_38(normal, shape) for normal in np.linspace(-1, 1, 201))
    yield Finding(
        "Step 2 finds the normals' correlation for any matrix of the sites",
        lowest < -1e-9,
        f"Eq. 38 depends on ρ² and is never below {lowest:z.2f}, so no two sites can be negatively "
        "correlated.",
    )


def _mixing_afterwards(shape: float) -> Finding:
    first, second, between = 0.95, 0.6, 0.6  # of the normals
    mixed = between**2 * first + (1 - between**2) * second  # Cholesky's second row
    own, kept = (_equation_38(normal, shape) for normal in (second, mixed))
    return Finding(
        "Steps 3 to 5, which mix the sites after filtering, keep each site's autocorrelation",
        math.isclose(own, kept, abs_tol=1e-3),
        f"Only if all are equal. A site at {own:.2f} ends at {kept:.2f} when mixed with one at "
        f"{_equation_38(first, shape):.2f}, for a correlation of {_equation_38(between, shape):.2f}. We "
        "correlate the shocks instead.",
    )
