"""Pereira (2014), chapter 4: four renewable plants, and their mix at each aversion to risk."""

from collections.abc import Iterator

import pandas as pd

from genfolio import cases, drivers, portfolio
from genfolio.cases._locate import bundled_cases
from scorecard.rows import Finding, Row, Section

_TARGET, _CVAR = 0.12, portfolio.CVaR(0.99)
_ROUNDING = 0.00005
_THESIS_PATHS = 2000
_IRR_ALLOWANCE = 0.01
_INFLATION = "nominal returns with inflation of 4.5% a year, which the thesis does not state"


def sections() -> Iterator[Section]:
    case = cases.read_case(bundled_cases()["brazil_renewables"])
    returns, table_15 = case.simulate(), case.published("table_15")
    yield Section(
        "§4.2.1: each plant's mean IRR",
        "The thesis prints neither its inflation nor its spot prices. We assume an inflation, and no spot "
        "exposure. The tolerance of one point is an allowance for those assumptions, and is much wider than "
        f"the Monte Carlo error. {_other_inflations(case)}",
        [*_mean_irrs(case, returns.irr), _without_inflation(case), _table_6(case)],
    )
    yield Section(
        "§4.2.1 and Table 16: each plant's NPV and losses",
        "On the same assumptions.",
        [*_plants(case, returns), *_readings(case, returns.irr)],
    )
    yield Section(
        "Tables 15 and 17, by the thesis's own figures",
        "Each mix's mean IRR and NPV come from its shares and §4.2.1, and its objective is that mean less δ "
        "times its CVaR. The mix for δ = 0 is wind alone, which leaves nothing to compute.",
        list(_arithmetic(table_15.drop(0.0), case.published("section_4_2_1"))),
    )
    yield Section(
        "Table 15: each mix's equity",
        "The printed shares, as fractions of plants, times the 30% of each plant's mean investment that is "
        "not borrowed. The payments are added as they are made, and not deflated.",
        list(_equity(table_15, case.replace(inflation=0).simulate().equity.mean() / 1e6)),
    )
    yield Section(
        "Tables 15 and 17, solved exactly",
        "The linear programme on our scenarios, with the assumed inflation and no spot exposure.",
        [*_contest(table_15, returns.irr, case.simulate(sample=1).irr), *_tornadoes(table_15, returns)],
    )
    yield Section(
        "Chapter 2: a portfolio's IRR",
        "The printed mix for δ = 0.2, with its shares read as fractions of plants, as in Table 15's NPVs.",
        [_pooling(case, returns.irr, table_15.loc[0.2, returns.irr.columns])],
    )


def _pooling(case: cases.ProjectsCase, irr: pd.DataFrame, shares: pd.Series) -> Finding:
    weighted, pooled = irr @ shares, case.pooled_irr(shares)
    gap = (weighted - pooled).abs()
    return Finding(
        "The weighted mean of the plants' IRRs is the portfolio's IRR.",
        bool(gap.max() < _ROUNDING),
        f"It averages {weighted.mean():.1%}, and the IRR of the pooled cash flows {pooled.mean():.1%}. In a "
        f"single scenario they differ by {100 * gap.mean():.1f} points on average.",
    )


def _losses(irr: pd.DataFrame) -> pd.DataFrame:
    return (_TARGET - irr).clip(lower=0)


def _indicative(item: str, published: float, ours: float, form: str) -> Row:
    return Row(item, published, ours, 0, form, indicative=True)


def _mean_irrs(case: cases.ProjectsCase, irr: pd.DataFrame) -> Iterator[Row]:
    for name, printed in case.published("section_4_2_1")["mean_irr"].items():
        yield Row(str(name), printed, irr[name].mean(), _IRR_ALLOWANCE, ".2%", given=_INFLATION)


def _at_inflation(case: cases.ProjectsCase, inflation: float) -> tuple[pd.Series, int]:
    """The mean IRRs, and how many of them are within the allowance of the print."""
    means = case.replace(inflation=inflation, paths=_THESIS_PATHS).simulate().irr.mean()
    return means, int(((means - case.published("section_4_2_1")["mean_irr"]).abs() <= _IRR_ALLOWANCE).sum())


def _other_inflations(case: cases.ProjectsCase) -> str:
    counts = (f"{_at_inflation(case, rate)[1]} at {rate:.1%}" for rate in (0.04, 0.05, 0.055))
    return f"At other rates of inflation, the number of the four plants within it is {', '.join(counts)}."


def _without_inflation(case: cases.ProjectsCase) -> Finding:
    means, close = _at_inflation(case, 0)
    return Finding(
        "The printed returns follow from the printed inputs, which include no inflation.",
        close == len(means),
        f"Without inflation the mean IRRs are {means.min():.1%} to {means.max():.1%}.",
    )


def _plants(case: cases.ProjectsCase, returns: cases.ProjectReturns) -> Iterator[Row]:
    cvar, losses = case.published("table_16")["cvar"], _losses(returns.irr)
    for name, printed in case.published("section_4_2_1").iterrows():
        loss, npv = losses[name], returns.npv[name].mean() / 1e6
        yield _indicative(f"{name}, mean NPV, R$ M", printed["mean_npv_millions"], npv, ".1f")
        if pd.notna(printed["mean_loss"]):
            item = f"{name}, mean loss when there is one"
            yield _indicative(item, printed["mean_loss"], loss[loss > 0].mean(), ".2%")
        yield _indicative(f"{name}, CVaR", cvar[name], _CVAR(-loss), ".2%")


def _readings(case: cases.ProjectsCase, irr: pd.DataFrame) -> Iterator[Finding]:
    printed = case.published("section_4_2_1")
    name = "Hydro"
    loss = _losses(irr)[name]
    yield Finding(
        "The printed mean losses are means over all scenarios.",
        abs(loss.mean() - printed["mean_loss"][name])
        < abs(loss[loss > 0].mean() - printed["mean_loss"][name]),
        f"{name}'s is printed as {printed['mean_loss'][name]:.2%}. Ours is {loss.mean():.1%} over all "
        f"scenarios, and {loss[loss > 0].mean():.1%} over those with a loss.",
        indicative=True,
    )
    table_15, losses = case.published("table_15"), _losses(irr)
    alone = table_15.iloc[0][irr.columns].idxmax()
    worst = losses[alone].groupby(losses.index // _THESIS_PATHS).max().mean()
    yield Finding(
        "Table 15's CVaR is the mean of the worst 1% of losses.",
        bool((table_15["cvar"] > table_15["var"]).any()),
        f"It equals the printed VaR in all {(table_15['cvar'] == table_15['var']).sum()} rows, as a worst "
        f"loss would. For {alone} it is {table_15['cvar'].iloc[0]:.2%}; our CVaR is "
        f"{_CVAR(-losses[alone]):.1%} and our worst loss in {_THESIS_PATHS:,} draws {worst:.1%}.",
    )


def _table_6(case: cases.ProjectsCase) -> Finding:
    printed = case.published("table_6")
    return Finding(
        "Table 6 gives each price's maximum and minimum.",
        bool((printed["maximum"] >= printed["minimum"]).all()),
        f"The maximum is below the minimum in {(printed['maximum'] < printed['minimum']).sum()} of "
        f"{len(printed)} rows. We take the ranges of Tables 11 to 14.",
    )


def _arithmetic(table: pd.DataFrame, plants: pd.DataFrame) -> Iterator[Row | Finding]:
    shares, aversions = table[plants.index], table.index.to_series()
    means, values = shares @ plants["mean_irr"], shares @ plants["mean_npv_millions"]
    objectives = means - aversions * table["cvar"]
    causes = {
        (1.0, "mean_irr"): "A misprint: the row's own objective uses our figure.",
        (0.4, "objective"): "The printed figure is this mix's score at δ = 0.2.",
        (1.0, "npv_millions"): "Probably sampling: Table 15 has 2,000 draws and §4.2.1 has 200,000. A hydro "
        "NPV of 35.1, for the printed 35.3, fits every row.",
    }
    columns = {
        "mean_irr": ("mean IRR", means, 3 * _ROUNDING, ".2%"),
        "objective": ("objective", objectives, 3 * _ROUNDING, ".2%"),
        "npv_millions": ("NPV, R$ M", values, 0.05 + 0.005, ".2f"),
    }
    for at, printed in table.iterrows():
        for column, (label, ours, tolerance, form) in columns.items():
            cause = causes.get((at, column), "")
            yield Row(f"δ = {at}, {label}", printed[column], ours[at], tolerance, form, cause)
    rival = table.loc[0.2, "mean_irr"] - aversions * table.loc[0.2, "cvar"]
    beaten = table.index[rival > objectives + 3 * _ROUNDING]
    yield Finding(
        "Each printed mix is the best at its own δ.",
        beaten.empty,
        f"{len(beaten)} of the 6 are not, since the mix for δ = 0.2 scores "
        + "; ".join(f"{rival[at]:.2%} against {objectives[at]:.2%} at δ = {at}" for at in beaten)
        + ". The printed figures do not show whether the others are.",
    )


def _equity(table: pd.DataFrame, plants: pd.Series) -> Iterator[Row]:
    ours = table[plants.index] @ plants
    ratios = table["equity_millions"] / ours
    cause = (
        f"Cause not found. The print is {ratios.min():.4f} to {ratios.max():.4f} times ours in all six rows."
    )
    rounding = 0.005 + _ROUNDING * plants.sum()
    for at, printed in table["equity_millions"].items():
        yield Row(f"δ = {at}, R$ M", printed, ours[at], rounding, ".2f", cause)


def _objective(irr: pd.DataFrame, shares: pd.Series, aversion: float) -> float:
    return float((irr @ shares).mean() - aversion * _CVAR(-_losses(irr) @ shares))


def _contest(table: pd.DataFrame, irr: pd.DataFrame, fresh: pd.DataFrame) -> Iterator[Row | Finding]:
    printed = table[irr.columns].div(table[irr.columns].sum(axis=1), axis=0)
    best = {at: portfolio.mean_risk(irr, _CVAR, aversion=at, losses=_losses(irr)) for at in table.index}
    for at, mix in best.items():
        yield _indicative(f"δ = {at}, mean IRR", table["mean_irr"][at], mix.mean, ".2%")
        yield _indicative(f"δ = {at}, CVaR", table["cvar"][at], mix.risk, ".2%")
        for name, share in mix.weights.items():
            if max(share, table[name][at]) >= 0.005:
                yield _indicative(f"δ = {at}, share of {name}", table[name][at], share, ".0%")
    # On the scenarios that chose it, the exact mix could not lose.
    leads = [_objective(fresh, best[at].weights, at) - _objective(fresh, printed.loc[at], at) for at in best]
    yield Finding(
        "The printed mixes are optimal.",
        max(leads) < _ROUNDING,
        "On fresh scenarios, from δ = 0 to 1, the exact mix leads by "
        f"{', '.join(f'{100 * lead:z.2f}' for lead in leads)} points of the objective.",
        indicative=True,
    )
    most = max(mix.weights["Small hydro"] for mix in best.values())
    yield Finding("Small hydro enters no mix.", most < 1e-6, f"Its largest share is {most:.1%}.", True)
    bold, careful = best[0.0], best[0.2]
    yield Finding(
        "A mix cuts the CVaR at little cost in return.",
        bold.risk - careful.risk > 2 * (bold.mean - careful.mean),
        f"From δ = 0 to 0.2 the CVaR falls from {bold.risk:.1%} to {careful.risk:.1%}, and the mean from "
        f"{bold.mean:.1%} to {careful.mean:.1%}.",
        indicative=True,
    )


def _tornadoes(table: pd.DataFrame, returns: cases.ProjectReturns) -> Iterator[Finding]:
    irr, shares = returns.irr, table.loc[0.2, returns.irr.columns]
    tops = [
        drivers.sensitivity(returns.inputs, result @ shares).index[:2].to_list()
        for result in (irr, _losses(irr))
    ]
    yield Finding(
        "Wind's output and investment move the printed δ = 0.2 mix most, in return and in loss.",
        all(set(top) == {("Wind", "capacity_factor"), ("Wind", "investment_per_kw")} for top in tops),
        "By regression the strongest are {} for the return, and {} for the loss.".format(
            *(" and ".join(f"{name}'s {column}" for name, column in top) for top in tops)
        ),
        indicative=True,
    )
    lower = {name: drivers.sensitivity(returns.inputs[name], irr[name])["lower"].abs() for name in irr}
    leaders = {name: shifts.idxmax() for name, shifts in lower.items()}
    yield Finding(
        "Investment is what stands out in each plant's worst quarter of returns.",
        set(leaders.values()) == {"investment_per_kw"},
        f"What moves most is {', '.join(f'{column} for {name}' for name, column in leaders.items())}.",
        indicative=True,
    )
