"""What the reports of all kinds share: a plain first screen, every setting, and figures of one point."""

import pandas as pd
import pytest

import genfolio
from genfolio._errors import Caution
from genfolio.report import _content, _figures, _page
from genfolio.report._content import Answer, Content, Table

ADVISED = Caution(
    "The answer rests on max_mw of Elec. Iberia being blank. It builds 900 MW.", "Set max_mw to limit that."
)
TECHNICAL = Caution("The least eigenvalue was -0.8.", technical=True)


def test_the_first_screen_holds_no_column_name_and_no_technical_note():
    table = Table("Plants", pd.DataFrame({"MW": [1.0]}))
    answer = Answer(["Buy."], [table], [ADVISED, TECHNICAL], [], [], [])
    content = Content("A title", answer, [], {}, "Its costs are invented.", frozenset({"max_mw"}))
    first, rest = _page.page(content).split('<section id="figures">')

    assert "The answer rests on max mw of Elec. Iberia being blank. It builds 900 MW.</li>" in first
    assert "max_mw" not in first
    assert "eigenvalue" not in first
    assert "Its costs are invented." in first
    assert ADVISED in rest
    assert TECHNICAL in rest


def test_blank_settings_are_listed_and_years_have_no_comma():
    case = genfolio.read_case("brazil_renewables")
    settings, *_ = _content.tables(case, {"contract_indexation": "as inflation"})
    assert settings.frame["value"]["contract_indexation"] == "blank: as inflation"
    assert settings.frame["value"]["equity_budget"] == "blank"
    html = _page.grid(settings)
    assert "<td>2014</td>" in html
    assert "<td>10,000</td>" in html


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_a_frontier_of_one_point_has_plain_axes(noise):
    line = pd.DataFrame({"risk": [21.3, 21.3 + noise], "cost": [180.0, 180.0 - noise]})
    figure, axes = _figures.frontier("A title", line, line.iloc[:1], "risk", "cost")
    figure.canvas.draw()
    assert not _figures.varies(line)
    assert axes.xaxis.get_offset_text().get_text() == axes.yaxis.get_offset_text().get_text() == ""
    assert axes.get_xlim()[0] < 21
