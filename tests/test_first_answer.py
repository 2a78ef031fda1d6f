"""Every figure and claim of the README's first answer, recomputed."""

import base64
import json
import re
from pathlib import Path

import numpy as np
import pytest

from genfolio import market, read_case

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
SALE = "Baseload sale"


@pytest.fixture(scope="module")
def case():
    return read_case("portugal_fleet_2026").replace(resamples=2)


@pytest.fixture(scope="module")
def answer(case):
    return case.recommend()


def changes(case):
    """The other figures that the text tries: those that leave the answer, and those that add wind."""

    def priced(factor):
        start, long_run = factor * case["prices"].loc["Electricity", ["start", "long_run"]]
        return case.with_value("prices", "Electricity", start=start, long_run=long_run)

    cheaper = 0.8 * case["plants"]["investment_per_kw"]["Wind"]
    stands = {
        "stands at a discount rate of 7%": [case.replace(discount_rate=0.07)],
        "power prices 20% higher or lower": [priced(1.2), priced(0.8)],
    }
    reverses = {
        "turbines 20% cheaper": case.with_value("plants", "Wind", investment_per_kw=cheaper),
        "buyers for 200 MW": case.with_value("contracts", SALE, max_mw=200),
        "half the risk aversion": case.replace(risk_aversion=case.settings.risk_aversion / 2),
        "only the worst futures as risk": case.replace(risk_measure="cvar"),
    }
    return stands, reverses


def tens(value):
    return f"{round(value, -1):,.0f}"


def test_every_figure_is_the_models(case, answer):
    text = (ROOT / "README.md").read_text(encoding="utf-8").split("## A first answer")[1].split("\n## ")[0]
    text = re.sub(r"\]\(.*?\)|Notebook 00", "", " ".join(text.split()))
    settings, sale, hourly = case.settings, case["contracts"].loc[SALE], read_case(case.settings.hourly_case)
    fleets, growth = answer.fleets / 1e6, hourly.outlook([2030]).loc[2030] - 1
    price = case.prices["Electricity"].moments(np.arange(settings.years) + 0.5)
    phrases = [
        f"In {settings.start_year} it may add up to {settings.total_mw - 1e6 * fleets['mw']['today']:.0f} MW",
        f"sell up to {sale['max_mw']:.0f} MW forward at {sale['price_per_mwh']:.0f} EUR/MWh",
        f"sell all {answer.contracts['chosen_mw'][SALE]:.0f} MW forward",
        f"Over {settings.years} years the sale costs about {tens(-fleets['worth'].diff()['chosen'])} million",
        "from {} to {} million".format(*map(tens, fleets["worth_risk"][["today", "chosen"]])),
        f"Wind earns about {tens(answer.worth['worth']['Wind'])} EUR per kW",
        f"real discount rate of {settings.discount_rate:.0%}",
        f"risk aversion of {settings.risk_aversion:g}",
        f"averages {price['mean'].mean():.0f} EUR/MWh",
        f"deviation of about {tens(100 * (price['std'] / price['mean']).iloc[4:].mean())}% in later years",
        f"By 2030 the market has {growth['solar']:.0%} more solar, {growth['wind']:.0%} more wind",
        f"{growth['load']:.0%} more load and {hourly['storage']['power_mw'][2030]:,.0f} MW of others'",
        *(phrase for group in changes(case) for phrase in group),
    ]
    for phrase in phrases:
        assert phrase in text
        text = text.replace(phrase, "")
    assert not re.findall(r"\d+", text), "a figure of the text is not checked here"


def test_the_decision_and_its_reasons(case, answer):
    worth, error = answer.worth["worth"], answer.worth["error"]
    assert not answer.decision["change_mw"].any()
    assert answer.binding == (f"the max_mw of {SALE}",)
    assert worth["Solar"] < -3 * error["Solar"]
    assert abs(worth["Battery"]) < 2 * error["Battery"]
    assert case.replace(risk_aversion=0).recommend().decision["change_mw"]["Wind"] > 0
    hours = read_case(case.settings.hourly_case).simulate(4, 2030)
    assert market.capture_rate(hours["price"], hours["solar"]).max() < 0.6


def test_what_leaves_the_answer_and_what_reverses_it(case):
    stands, reverses = changes(case)
    for variant in (one for group in stands.values() for one in group):
        found = variant.recommend()
        assert not found.decision["change_mw"].any()
        assert found.binding == (f"the max_mw of {SALE}",)
    for phrase, variant in reverses.items():
        assert variant.recommend().decision.query("change_mw > 0").index.tolist() == ["Wind"], phrase


def test_the_picture_is_the_first_of_notebook_00():
    """To renew it, copy that figure from the saved notebook."""
    cells = json.loads((ROOT / "notebooks" / "00_start_here.ipynb").read_text(encoding="utf-8"))["cells"]
    shown = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    first = next(data["image/png"] for data in shown if "image/png" in data)
    assert (ROOT / "docs" / "first-answer.png").read_bytes() == base64.b64decode(first)
