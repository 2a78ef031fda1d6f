"""The report says what `recommend` says, keeps text as text, and is written whole or not at all."""

import re
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import genfolio
from genfolio import report

NAMES = ["=1+1", "<script>alert(1)</script>", r"R$ 5 \frac or US$ 1", "_first & 水力"]
SIZES = {
    "portugal_fleet": {"paths": 60, "resamples": 3},
    "brazil_mix_2025": {"paths": 200},
    "brazil_renewables": {"paths": 200},
}


def small(name):
    return genfolio.read_case(name).replace(**SIZES[name])


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def column(rows, heading):
    top = next(number for number, row in enumerate(rows) if heading in row)
    return {row[0]: row[rows[top].index(heading)] for row in rows[top + 1 :]}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "field", "heading"),
    [
        ("portugal_fleet", "change_mw", "buy (+) or sell (−), MW"),
        ("brazil_mix_2025", "energy share", "recommended share of energy"),
        ("brazil_renewables", "share", "share of equity"),
    ],
)
def test_leads_with_the_numbers_that_notebooks_get(name, field, heading, tmp_path):
    case = small(name).replace(seed=4711)
    written = report.write(case, tmp_path / "new" / "folder")
    book, page = sheets(written.workbook), Page(written.page)

    assert next(iter(book)) == "Recommendation"
    assert column(book["Recommendation"], heading) == pytest.approx(
        case.recommend().decision[field].to_dict()
    )
    assert column(book["Seed and version"], "value")["Seed"] == "4711"
    parts = ["Recommendation", "Figures", "Uncertainty", "Assumptions", "Seed and version"]
    assert re.findall("<h2>(.*?)</h2>", written.page.read_text(encoding="utf-8")) == parts
    assert set(written.recommendation.splitlines()) | set(written.cautions) <= set(page.text)
    assert sum(link.startswith("data:image/png") for link in page.links) >= 3
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert set(written.page.parent.iterdir()) == {written.page, written.workbook, *written.models.values()}
    assert bool(written.models) == (name == "brazil_renewables")


@pytest.mark.slow
def test_names_stay_text_everywhere(tmp_path):
    case = small("portugal_fleet")
    plants = case["plants"].rename(dict(zip(case["plants"].index, NAMES, strict=False)))
    written = report.write(case.replace(plants=plants, title=NAMES[1], currency="<b>$"), tmp_path)

    page = Page(written.page)
    assert not page.tags & {"script", "b"}
    assert set(NAMES) <= set(page.text)
    assert set(NAMES) <= set(column(sheets(written.workbook)["Recommendation"], "today, MW"))
    with zipfile.ZipFile(written.workbook) as book:
        assert not [name for name in book.namelist() if "sheet" in name and b"<f>" in book.read(name)]


@pytest.mark.parametrize("name", SIZES)
def test_a_case_with_one_asset_gets_a_report(name, tmp_path):
    case = small(name)
    first, *others = (spec.name for spec in case._TABLES)
    assets = case[first].iloc[:1].drop(columns=["min_mw", "max_mw"], errors="ignore")
    needed = {"prices", "loans", "taxes"}
    changes = {table: case[table].iloc[:0, :0] for table in others if table not in needed}
    cap = {"max_emissions_t_per_mwh": None} if case.settings.kind == "mix" else {}
    written = report.write(case.replace(**{first: assets}, **changes, **cap), tmp_path)
    assert assets.index[0] in Page(written.page).text


def first_screen(written):
    return written.page.read_text(encoding="utf-8").split('<section id="figures">')[0]


@pytest.mark.slow
def test_a_project_has_its_terms_in_words_its_statement_its_cover_and_a_tornado(tmp_path):
    case = small("brazil_renewables").replace(risk_aversion=0)
    written = report.write(case, tmp_path)
    html, book = written.page.read_text(encoding="utf-8"), sheets(written.workbook)
    assert "30 MW plant; 20-year" in first_screen(written)
    assert "rising with inflation" in first_screen(written)
    assert "This case is an illustration" in first_screen(written)
    assert not re.findall(
        r"\b[a-z]+_[a-z_]+\b", first_screen(written).split("</style>")[1].replace("_ignore", "")
    )
    assert not re.findall(r">2,0[1-5]\d<", html)

    owners = column(book["Statement of Wind"], "cash to owners")
    flows = case.statement("Wind").loc["Equity cash flow"] / 1e6
    assert list(owners.values()) == pytest.approx(flows.to_list())
    breached = (case.dscr("Wind") < 1).any(axis=1).mean()
    assert column(book["Debt service cover"], "scenarios with a breach")["Wind"] == pytest.approx(breached)
    assert f"In {breached:.1%} of scenarios the cover is below" in html
    assert f"returns {case.tornado('Wind').attrs['base']:.1%}" in html


@pytest.mark.slow
def test_says_so_when_nothing_is_worth_backing(tmp_path):
    written = report.write(small("brazil_renewables").replace(discount_rate=0.4), tmp_path)
    assert written.recommendation.startswith("Back no project")
    needed = column(sheets(written.workbook)["Recommendation"], "least bid, R$/MWh")
    stated = genfolio.read_case("brazil_renewables")["projects"]["price_per_mwh"]
    assert all(needed[name] > price for name, price in stated.items())


@pytest.mark.slow
@pytest.mark.parametrize(
    "earlier", [{}, {"report.html": b"page", "report.xlsx": b"book"}], ids=["none", "earlier"]
)
@pytest.mark.parametrize("failing", ["report.xlsx", "report.html"])
def test_a_failure_at_the_last_step_leaves_the_folder_as_it_was(failing, earlier, tmp_path, monkeypatch):
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    move = Path.replace

    def interrupted(source, target):
        if target == tmp_path / failing and source.name == failing:
            raise KeyboardInterrupt
        return move(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        report.write(small("brazil_mix_2025"), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_never_replaces_the_case_or_writes_under_a_file(tmp_path):
    small("brazil_mix_2025").save(tmp_path / "report.xlsx")
    case = genfolio.read_case(tmp_path / "report.xlsx")
    with pytest.raises(genfolio.InputError, match="the case itself"):
        report.write(case, tmp_path)
    with pytest.raises(genfolio.InputError, match="not a folder"):
        report.write(case, tmp_path / "report.xlsx" / "results")
