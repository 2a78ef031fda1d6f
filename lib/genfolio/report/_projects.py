"""The report on projects: what to bid, which to back, and each one's accounts."""

from collections.abc import Iterator

import pandas as pd

from genfolio import show
from genfolio.cases import ProjectsCase, ProjectsRecommendation
from genfolio.cases._advice import money, money_unit, percent
from genfolio.cases._projects import switching
from genfolio.report import _figures
from genfolio.report._content import CHANCE, FIRST_SCREEN_ROWS, Answer, Picture, Table

_HIGHEST_COVER = 4.0  # a last, small instalment can have any cover at all


def _accounts(
    case: ProjectsCase, best: ProjectsRecommendation, name: str, statement: pd.DataFrame
) -> Iterator[Picture | Table]:
    yield from _tornado(case, name)
    yield _break_even(case, name)
    if best.returns.min_dscr[name].count():
        yield _cover(case, name, best.returns.covenant[name])
    yield _summary(name, statement, case.settings.currency)
    if (hourly := case._project(name).hourly) and hourly.capture_rates:
        prices = hourly.capture_prices()
        note = f"In real {case.settings.currency}/MWh. The project earns the curve's, and not the model's."
        yield Table(f"Capture prices of {name}", prices, note, dict.fromkeys(prices, ",.1f"))


def _break_even(case: ProjectsCase, name: str) -> Table:
    found = switching.table(case, name)
    found["change"] = found["break_even"] / found["value"] - 1
    columns = {"value": ("in the case", ",.4g"), "break_even": ("just earns the target", ",.4g")}
    note = (
        f"Each input alone, at the value where the expected NPV at {percent(case.settings.discount_rate)} is "
        "zero. A dash means that no value from 0 to ten times today's does that."
    )
    return Table.of(f"Break-even of {name}", found, columns | {"change": ("change", "+.1%")}, note)


def _tornado(case: ProjectsCase, name: str) -> Iterator[Picture]:
    table = case.tornado(name)
    base, swings = table.attrs["base"], table[(table["high"] - table["low"]).abs() > 5e-5]
    if swings.empty:
        return
    size, label = (9, 1.6 + 0.36 * max(len(swings), 3)), f"mean {case.settings.returns} IRR of equity"
    figure, axes = show.figure(f"What moves the return of {name}", x=label, size=size)
    show.tornado(axes, swings.add_prefix("input "), base)
    show.percent(axes, "x")
    show.legend(axes)
    yield Picture(
        figure,
        "One input changes at a time. With none changed, the project is built on time and on budget and "
        f"performs as planned, and returns {base:.1%}.",
    )


def _cover(case: ProjectsCase, name: str, covenant: float) -> Picture:
    cover = case.dscr(name)
    breached = cover < covenant - 1e-9
    figure, (fan, bars) = show.panels(
        f"Debt service cover of {name}", ["DSCR", f"scenarios below {covenant:.2f}"], x="year", size=(9, 3.6)
    )
    colour = show.palette(case["projects"].index, case.colours)[name]
    show.fan(fan, cover.columns, cover.clip(-1, _HIGHEST_COVER).fillna(_HIGHEST_COVER), colour=colour)
    fan.axhline(covenant, color=show.PUBLISHED, linestyle="--", label="minimum required")
    bars.bar(cover.columns, breached.mean(), color=show.PUBLISHED)
    bars.set_ylim(0, max(0.05, 1.05 * breached.mean().max()))
    show.percent(bars)
    for axes in (fan, bars):
        axes.locator_params("x", integer=True, nbins=6)
        axes.xaxis.set_major_formatter("{x:.0f}")
    show.legend(fan)
    ever = breached.any(axis=1)
    said = "No year of any scenario is below the minimum."
    if ever.any():
        said = f"In {ever.mean():.1%} of scenarios the cover is below the minimum, "
        said += f"for {breached[ever].sum(axis=1).mean():.1f} years on average."
    if ((cover > _HIGHEST_COVER) | (cover < -1)).any(axis=None):
        said += f" The figure is cut off at −1 and {_HIGHEST_COVER:g}."
    return Picture(figure, said)


def _summary(name: str, statement: pd.DataFrame, currency: str) -> Table:
    """Differences between the statement's subtotals, so that no line is lost. A row for each year."""
    lines = statement.T

    def total(*names: str) -> pd.Series:
        return lines.reindex(columns=list(names)).sum(axis=1)

    service, capital = total("Interest paid", "Principal repaid"), total("Investment", "Loan drawn")
    table = pd.DataFrame(
        {
            "revenue": lines["Gross revenue"],
            "costs and charges": lines["EBITDA"] - lines["Gross revenue"],
            "EBITDA": lines["EBITDA"],
            "tax on profit": lines["Operating cash flow"] - lines["EBITDA"],
            "debt service": service,
            "investment": total("Investment"),
            "loan drawn": total("Loan drawn"),
            "other": lines["Equity cash flow"] - lines["Operating cash flow"] - service - capital,
            "cash to owners": lines["Equity cash flow"],
        }
    )
    scale, unit = money_unit(table.abs().max(), currency)
    table = table.loc[:, table.abs().max() > 1e-9 * scale] / scale
    forms = dict.fromkeys(table, ",.1f") | {"DSCR": ".2f"}
    if "Debt cover" in lines:
        table["DSCR"] = lines["Debt cover"]
    note = f"The whole project, in real {unit}, averaged over the scenarios. The workbook has every line."
    return Table(f"Statement of {name}", table.rename_axis("year"), note, forms)


_MOST_ACCOUNTS, _MOST_BREAKDOWNS = 3, 15

_METHOD = (
    "Each project's monthly cash flow to its owners is simulated after operating costs, charges, debt and "
    "tax, following Soares (2008) and Pereira (2014). A scenario with no IRR counts as one of −100%.",
    "A bid is the least price at which the IRR reaches discount_rate with the stated confidence. A mix's IRR "
    "is the mean of its projects' IRRs, weighted by their shares of the equity.",
    "The mix is chosen on one set of scenarios and judged on a fresh set, since it looks too good on those "
    "that chose it.",
)


def answer(case: ProjectsCase, best: ProjectsRecommendation) -> Answer:
    decision = best.decision.rename_axis("project")
    ranked = decision.sort_values(["share", "mean_npv"], ascending=False, kind="stable")
    leading = ranked.index[: max(1, min(_MOST_ACCOUNTS, (decision["stake"] > 0).sum()))]
    accounts = {name: case.statement(name) for name in leading}
    return Answer(
        advice=best._paragraphs,
        decision=[*_decision(case, best, decision, ranked), *_debt(best)],
        cautions=best.cautions,
        alternatives=best.alternatives,
        terms=_terms(case, best, ranked),
        figures=[
            _ranges(case, best, ranked.index[:FIRST_SCREEN_ROWS]),
            *(item for name in leading for item in _accounts(case, best, name, accounts[name])),
            *_prices(case, ranked.index[:_MOST_BREAKDOWNS]),
            *_frontier(case, best),
        ],
        uncertainty=[*_mixes(case, best), _each_project(case, best, decision)],
        method=_METHOD,
        details=list(_details(case, best, accounts)),
        in_force=case._in_force(),
        prices=case._prices_assumed(),
        models=list(ranked.index[: max(1, (decision["stake"] > 0).sum())]),
    )


def _has_odds(case: ProjectsCase, best: ProjectsRecommendation) -> bool:
    """Whether the scenarios support a probability: they differ, and are not a few price curves."""
    return bool((best.decision["mean_irr_error"] > 1e-12).any()) and not case._curves()


def _decision(
    case: ProjectsCase, best: ProjectsRecommendation, decision: pd.DataFrame, ranked: pd.DataFrame
) -> Iterator[Table]:
    settings, target = case.settings, percent(case.settings.discount_rate)
    paid = decision["equity"] + decision["cash_calls"]
    scale, unit = money_unit([*paid, *decision["mean_npv"]], settings.currency)
    table = decision.assign(paid=paid / scale, mean_npv=decision["mean_npv"] / scale)
    table["own_npv"] = table["mean_npv"] * table["stake"]
    table = table.assign(what=[case._describe(name) for name in table.index]).dropna(axis=1, how="all")
    columns = {
        "what": ("what it is", ""),
        "share": ("share of equity", ".0%"),
        **(
            {"stake": ("part to own", ".0%"), "paid": (f"owners put in, {unit}", ",.1f")}
            if _sized(case)
            else {}
        ),
        "mean_irr": ("mean return", ".1%"),
        **({"chance": (f"chance of {target} or more", CHANCE)} if _has_odds(case, best) else {}),
        "mean_npv": (f"NPV of all of it, {unit}", ",.1f"),
        **(
            {"own_npv": ("NPV of the part owned", ",.1f")}
            if _sized(case) and (decision["stake"] % 1).any()
            else {}
        ),
        "needed_price": (f"least bid, {settings.currency}/MWh", ",.2f"),
    }
    note = f"The least bid is the lowest price that earns {target}"
    note += f" in {percent(settings.confidence)} of scenarios." if _has_odds(case, best) else "."
    note *= "needed_price" in table
    if len(table) <= FIRST_SCREEN_ROWS:
        yield Table.of("What to bid and back", table, columns, note)
        return
    shown = ranked.index[: min(FIRST_SCREEN_ROWS, max(3, (ranked["stake"] > 0).sum()))]
    some = f"The leading {len(shown)} of {len(table):,} projects. {note}"
    yield Table.of("What to bid and back", table.loc[shown], columns, some)
    yield Table.of("All the projects", table, columns, note)


def _sized(case: ProjectsCase) -> bool:
    return case.settings.equity_budget is not None or case.settings.criterion == "npv"


def _debt(best: ProjectsRecommendation) -> Iterator[Table]:
    returns = best.returns
    table = pd.DataFrame(
        {
            "share borrowed": returns.debt_share.mean(),
            "lowest yearly cover, median": returns.min_dscr.median(),
            "minimum required": returns.covenant,
            "scenarios with a breach": best.decision["breach_chance"],
            "scenarios with a cash call": (returns.cash_calls > 0).mean(),
        }
    )[returns.min_dscr.count() > 0]
    if len(table):
        note = "A breach is a year with cover below the minimum. In a cash call the owners put in more money."
        forms = dict(zip(table, [".0%", ".2f", ".2f", CHANCE, CHANCE], strict=True))
        yield Table("Debt service cover", table.rename_axis("project"), note, forms)


def _terms(case: ProjectsCase, best: ProjectsRecommendation, ranked: pd.DataFrame) -> dict[str, str]:
    settings, name = case.settings, ranked.index[0]
    rate, equity = ranked["mean_irr"][name], best.returns.equity[name].mean()
    basis = "over and above inflation" if settings.returns == "real" else "with inflation included"
    terms = {
        "Return": f"the yearly rate that the owners' money earns after debt and any tax (IRR), {basis}.",
        "NPV": f"what the owners gain beyond the target of {percent(settings.discount_rate)} a year, as one "
        f"sum today. {name} takes {money(equity, settings.currency)} of their money to build, returns "
        f"{rate:.1%} and has an NPV of {money(ranked['mean_npv'][name], settings.currency)}.",
    }
    if _has_odds(case, best):
        tail = best.returns.npv[name].quantile(1 - settings.selection_confidence)
        terms["Risk"] = (
            f"how low the result can fall. In the worst {percent(1 - settings.selection_confidence)} of "
            f"{settings.paths:,} scenarios the NPV of {name} is {money(tail, settings.currency)} or less."
        )
    if best.returns.min_dscr.count().any():
        terms["Debt service cover (DSCR)"] = "a year's operating cash over the interest and principal due."
    if settings.contract_indexation is None and not settings.inflation and ranked["needed_price"].count():
        terms["Prices"] = (
            "all amounts are at constant prices, so contract prices are taken to be indexed to inflation "
            "unless the table says otherwise."
        )
    return terms


def _ranges(case: ProjectsCase, best: ProjectsRecommendation, names: pd.Index) -> Picture:
    settings, irr = case.settings, best.returns.irr[names]
    title = (
        "What each project earns" if len(names) == len(best.decision) else "What the leading projects earn"
    )
    label = f"{settings.returns} IRR of equity"
    if _has_odds(case, best):
        figure, axes = _figures.ranges(title, irr, label, case.colours)
        shown = "The median, the middle half, and nine scenarios in ten."
    else:
        figure, axes = _figures.bars(title, irr.mean(), label, case.colours)
        shown = "The mean return."
    axes.axvline(settings.discount_rate, color=show.PUBLISHED, linestyle="--")
    show.percent(axes, "x")
    return Picture(figure, f"{shown} The dashed line is the target.")


def _prices(case: ProjectsCase, names: pd.Index) -> Iterator[Picture]:
    parts = pd.DataFrame({name: case.breakdown(name) for name in names}).dropna(axis=1, how="all")
    if parts.empty:  # nothing is sold under contract
        return
    kinds = parts.groupby(lambda part: part.partition(":")[0], sort=False).sum().T  # "Charge: X" as one
    kinds = kinds[kinds.abs().sum().sort_values(ascending=False).index]
    figure = _figures.stacked_bars("What each price pays for", kinds, f"{case.settings.currency}/MWh")
    yield Picture(
        figure, "Investment includes the return to lenders and owners. Parts left of zero are income."
    )


def _frontier(case: ProjectsCase, best: ProjectsRecommendation) -> Iterator[Picture]:
    if len(best.frontier_mixes.round(4).drop_duplicates()) < 2:
        return
    settings = case.settings
    worst = f"in the worst {percent(1 - settings.selection_confidence)} of scenarios"
    if by_npv := settings.criterion == "npv":
        both, (scale, unit) = ["tail_npv", "npv"], money_unit(best.frontier["npv"], settings.currency)
        labels = f"mean NPV {worst}, {unit}", f"mean NPV, {unit}"
    else:
        both, scale = ["budget_tail_irr", "budget_irr"], 1
        labels = f"mean IRR {worst}", "mean IRR" + " on the whole budget" * _sized(case)
    line, points = best.frontier[both] / scale, best.summary[both] / scale
    figure, axes = _figures.frontier("Return and safety", line, points, *labels)
    show.percent(axes, "" if by_npv else "xy")
    yield Picture(figure, "Up is more profitable, and to the right is safer.")

    shares = best.frontier_mixes.rename(index="risk aversion {:g}".format)
    title = "The best mix at each risk aversion"
    figure = _figures.stacked_bars(title, _figures.fewer(shares), "share of equity", case.colours)
    show.percent(figure.axes[0], "x")
    yield Picture(figure, "A risk aversion of 0 looks at the mean alone.")


def _mixes(case: ProjectsCase, best: ProjectsRecommendation) -> Iterator[Table | Picture]:
    if best.fresh.empty or not _has_odds(case, best):
        return
    settings = case.settings
    samples = dict(best.distributions.items())
    figure, axes = _figures.distributions("IRR of each mix", samples, f"{settings.returns} IRR of equity")
    axes.axvline(settings.discount_rate, color="black", linestyle="--", linewidth=1)
    show.percent(axes, "x")
    yield Picture(figure, "On fresh scenarios. The dashed line is the target.")
    scale, unit = money_unit(best.fresh["npv"], settings.currency)
    in_money = {"npv": (f"mean NPV, {unit}", ",.1f"), "tail_npv": ("mean of the worst NPVs", ",.1f")}
    columns = {
        "mean_irr": ("mean IRR", ".2%"),
        "mean_irr_error": ("± mean", ".2%"),
        "low_irr": (f"IRR at {percent(settings.selection_confidence)} confidence", ".2%"),
        "low_irr_error": ("± that", ".2%"),
        "low_irr_chosen": ("the same, on the scenarios that chose", ".2%"),
        "tail_irr": ("mean IRR below it", ".2%"),
        "chance": (f"chance of earning {percent(settings.discount_rate)}", CHANCE),
        **(in_money if _sized(case) else {}),
    }
    table = best.fresh.join(best.errors.add_suffix("_error")).join(best.summary.add_suffix("_chosen"))
    table = table.assign(**table[list(in_money)] / scale).rename_axis("mix")
    note = "Equal shares ignore the limits." * ("Equal shares" in table.index)
    yield Table.of("The mixes on fresh scenarios", table, columns, note)


def _each_project(case: ProjectsCase, best: ProjectsRecommendation, decision: pd.DataFrame) -> Table:
    settings = case.settings
    scale, unit = money_unit(decision["mean_npv"], settings.currency)
    table = decision.assign(**decision[["mean_npv", "mean_npv_error"]] / scale)
    columns = {
        "mean_irr": ("mean IRR", ".2%"),
        "mean_irr_error": ("± mean", ".2%"),
        "low_irr": (f"IRR at {percent(settings.selection_confidence)} confidence", ".2%"),
        "mean_npv": (f"mean NPV, {unit}", ",.1f"),
        "mean_npv_error": ("± NPV", ",.1f"),
        "needed_price": (f"least bid, {settings.currency}/MWh", ",.2f"),
        "price_error": ("± bid", ",.2f"),
        "share": ("share of equity", ".1%"),
        "fresh_share": ("if chosen on fresh scenarios", ".1%"),
    }
    table = table if _has_odds(case, best) else table.drop(columns="low_irr")
    return Table.of("Each project on its own", table, columns, "The NPV is of the whole project's equity.")


def _details(
    case: ProjectsCase, best: ProjectsRecommendation, accounts: dict[str, pd.DataFrame]
) -> Iterator[Table]:
    frontier = pd.concat([best.frontier[["mean_irr", "low_irr", "tail_irr"]], best.frontier_mixes], axis=1)
    yield Table("Frontier", frontier, "IRRs, then shares of equity.", dict.fromkeys(frontier, ".2%"))
    note = f"Of the whole project, in real {case.settings.currency}, averaged over the scenarios."
    for name, statement in accounts.items():
        yield Table(f"Accounts of {name}", statement, note, dict.fromkeys(statement, ",.2f"))
