"""Soares (2008), chapter 7, §8.2.2, §8.2.3 and Appendix B: dominance, and portfolios above a floor."""

from collections.abc import Iterator

import pandas as pd

from genfolio import cases, portfolio
from genfolio.cases._locate import bundled_cases
from scorecard.rows import Finding, Row, Section

_FLOOR, _LEVEL = 0.08, 0.95
_ROUNDING = 0.0005
_VARIANCE, _MINIMAX, _SHORTFALL = "Mean-variance", "Minimax", "Shortfall"
_IMPLIED = "prices worked back so that each project's mean IRR is the printed one"


def sections() -> Iterator[Section]:
    case = cases.read_case(bundled_cases()["brazil_auction"])
    means = case.published("table_8_9")["mean"]
    implied = {
        name: case.replace(discount_rate=mean).neutral_price(name).value for name, mean in means.items()
    }
    irr = case.simulate(prices=implied).irr
    yield Section(
        "Table 7.1: where variance misleads",
        "The two assets and three scenarios as printed. The shortfall model's floor is 20%.",
        list(_example(case.published("table_7_1"))),
    )
    yield Section(
        "Table 8.9: each project's return",
        "The thesis's spot scenarios are not public. Means are at the prices of §5.1. Risks and dominance "
        "are at implied prices, which are worked back so that our mean is the printed one: "
        f"{min(implied.values()):.0f} to {max(implied.values()):.0f} R$/MWh.",
        [*_projects(case, irr), *_dominance(case.published("table_8_9"), irr)],
    )
    yield Section(
        "Table 8.11's means, by the thesis's own figures",
        "The shares of Table 8.10 times the means of Table 8.9, which are rounded to 0.1 point.",
        list(_means(case)),
    )
    yield Section(
        "Tables 8.10 and 8.11: portfolios above a floor of 8% at 95%",
        "The risks are those of the printed shares on our scenarios at the implied prices. Our shares come "
        "from Appendix B's search on the same scenarios. The thesis calls the shortfall model CVaR.",
        [*_portfolios(case, irr), *_models(irr)],
    )


def _implied(item: str, published: float, ours: float, form: str) -> Row:
    return Row(item, published, ours, 0, form, indicative=True, given=_IMPLIED)


def _measures(
    floor: float,
) -> dict[str, portfolio.StandardDeviation | portfolio.WorstLoss | portfolio.Shortfall]:
    return {
        _VARIANCE: portfolio.StandardDeviation(),
        _MINIMAX: portfolio.WorstLoss(),
        _SHORTFALL: portfolio.Shortfall(floor),
    }


def _example(table: pd.DataFrame) -> Iterator[Row | Finding]:
    returns, chances = table[["A", "B"]], table["probability"]
    in_a = {
        model: portfolio.min_risk(returns, measure, probabilities=chances).weights["A"]
        for model, measure in _measures(0.2).items()
    }
    yield Row("minimax, share of A", 1, in_a[_MINIMAX], 1e-6, ".0%")
    beats = [portfolio.dominance(returns, order, probabilities=chances).loc["A", "B"] for order in (1, 2)]
    yield Finding("A dominates B.", all(beats), f"It does so at {sum(beats)} of the 2 orders.")
    yield Finding(
        "Variance penalises upside where minimax and shortfall do not.",
        in_a[_VARIANCE] < 1e-6 and min(in_a[_MINIMAX], in_a[_SHORTFALL]) > 1 - 1e-6,
        f"A earns more in every scenario, yet the least variance holds {in_a[_VARIANCE]:.0%} of it. Minimax "
        f"holds {in_a[_MINIMAX]:.0%} and shortfall {in_a[_SHORTFALL]:.0%}.",
    )
    centred = returns - chances @ returns
    covariance = centred.T @ centred.mul(chances, axis=0)
    printed = (covariance.loc["A", "A"] + covariance.loc["B", "B"] + covariance.loc["A", "B"]) / 4
    true = portfolio.StandardDeviation()(returns.mean(axis=1), probabilities=chances) ** 2
    yield Finding(
        "Eq. 7.2a is a portfolio's variance.",
        abs(printed - true) < 1e-9,
        f"It lacks the factor 2 on covariances: half in each asset gives {printed:.5f}, not {true:.5f}.",
    )


def _projects(case: cases.ProjectsCase, irr: pd.DataFrame) -> Iterator[Row | Finding]:
    printed, stated = case.published("table_8_9"), case.simulate()
    for name, value in printed["mean"].items():
        yield Row(f"{name}, mean IRR", value, stated.irr[name].mean(), 0, ".1%", indicative=True)
    risks = {
        "std": ("standard deviation", irr.std()),
        "low": ("IRR reached at 95%", -portfolio.value_at_risk(irr, _LEVEL)),
    }
    for column, (label, values) in risks.items():
        for name, value in printed[column].items():
            yield _implied(f"{name}, {label}", value, values[name], ".1%")
    pricing, prices = case.published("table_8_8"), stated.prices["price_per_mwh"]
    earned = case.settings.discount_rate + pricing["irr_margin_all"]
    gaps = (earned - printed["mean"])[pricing["all"] <= prices + 0.1]
    name = gaps.idxmax()
    yield Finding(
        "Tables 8.8 and 8.9 describe the same projects, the second at the prices of §5.1.",
        bool(gaps.max() < 0.01),
        f"By Table 8.8, {name} earns a mean of {earned[name]:.1%} at {pricing['all'][name]:.1f} R$/MWh. By "
        f"Table 8.9 it earns {printed['mean'][name]:.1%} at {prices[name]:.0f}. Ours is "
        f"{stated.irr[name].mean():.1%}.",
    )


def _dominance(printed: pd.DataFrame, irr: pd.DataFrame) -> Iterator[Row]:
    for order, column in enumerate(["first_order", "second_order"], start=1):
        ours, theirs = ~portfolio.dominance(irr, order).any(), printed[column]
        item = f"undominated at order {order}"
        yield _implied(f"projects {item}", theirs.sum(), ours.sum(), ".0f")
        yield _implied("of those, printed as such", theirs.sum(), (ours & theirs).sum(), ".0f")


def _spread(returns: pd.Series) -> dict[str, float]:
    gap = returns - returns.mean()
    sides = {"upside": gap[gap > 0], "downside": gap[gap < 0]}
    return {"std": returns.std(), **{side: (gaps**2).mean() ** 0.5 for side, gaps in sides.items()}}


def _printed_shares(case: cases.ProjectsCase) -> pd.DataFrame:
    shares = case.published("table_8_10")
    return shares / shares.sum()


def _means(case: cases.ProjectsCase) -> Iterator[Row]:
    printed, means = case.published("table_8_11")["mean"], case.published("table_8_9")["mean"]
    for model, shares in _printed_shares(case).items():
        yield Row(str(model), printed[model], means[shares.index] @ shares, 2 * _ROUNDING, ".2%")


def _portfolios(case: cases.ProjectsCase, irr: pd.DataFrame) -> Iterator[Row]:
    printed = case.published("table_8_11")
    for model, measure in _measures(_FLOOR).items():
        theirs = _printed_shares(case)[model]
        for column, value in _spread(irr[theirs.index] @ theirs).items():
            yield _implied(f"{model}, {column}", printed[column][model], value, ".1%")
        ours = portfolio.search_var_floor(irr, measure, floor=_FLOOR, level=_LEVEL).weights
        for name, share in theirs[theirs > 0].items():
            yield _implied(f"{model}, share of {name}", share, ours[name], ".0%")


def _models(irr: pd.DataFrame) -> Iterator[Finding]:
    variance = portfolio.min_risk(irr, portfolio.StandardDeviation())
    name = variance.weights.idxmax()
    better = irr.assign(**{name: irr[name] + 0.1 * (irr[name] > irr[name].quantile(0.9))})
    after = portfolio.min_risk(better, portfolio.StandardDeviation()).weights[name]
    yield Finding(
        "Variance penalises upside among the 13 projects too.",
        after < variance.weights[name],
        f"Adding 10 points to the best tenth of {name}'s returns cuts its share of the least-variance "
        f"portfolio from {variance.weights[name]:.0%} to {after:.0%}.",
        indicative=True,
    )
    boldest = irr[irr.mean().idxmax()]
    missed = (boldest < _FLOOR).mean()
    yield Finding(
        "The first loop of Appendix B.3 finds a portfolio that meets the floor.",
        bool(missed <= 1 - _LEVEL),
        "As printed it runs while the floor is met, so it stops at once on the portfolio of highest mean, "
        f"which misses the floor in {missed:.0%} of scenarios. We turn the test round.",
    )
    shortfall = portfolio.Shortfall(_FLOOR)(boldest) / (1 - _LEVEL)
    cvar = portfolio.conditional_value_at_risk(boldest - _FLOOR, _LEVEL)
    yield Finding(
        "The risk in eq. 7.5 is the CVaR.",
        abs(shortfall - cvar) < _ROUNDING / 10,
        f"It is a shortfall below a fixed floor, equal to the CVaR only where the floor is the VaR. For "
        f"{boldest.name}, counted from the floor, it is {shortfall:.1%} and the CVaR {cvar:.1%}.",
    )
