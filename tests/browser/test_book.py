"""The book in Chromium, with no network, at the width of a phone."""

import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

ROOT = Path(__file__).parents[2]
PHONE = {"width": 390, "height": 800}


@pytest.fixture(scope="module")
def book(chromium, tmp_path_factory):
    pytest.importorskip("sphinxcontrib.katex")
    site = tmp_path_factory.mktemp("book") / "site"
    subprocess.run(
        [sys.executable, "-m", "sphinx", "-q", "-c", "tools/book", ".", site], cwd=ROOT, check=True
    )
    return site


@pytest.fixture
def phone(chromium):
    context = chromium.new_context(viewport=PHONE, offline=True)
    yield context.new_page()
    context.close()


def test_every_page_has_its_formulas_and_fits_a_phone_with_no_network(book, phone):
    asked, typeset = [], 0
    phone.on("request", lambda request: asked.append(request.url))
    for page in [*book.glob("notebooks/*.html"), *book.glob("docs/**/*.html")]:
        phone.goto(page.as_uri())
        formulas = phone.locator("article .math").count()
        assert phone.locator("article .math:has(math)").count() == formulas, page.name
        assert not phone.locator("article .katex-error").count(), page.name
        assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], page.name
        typeset += formulas
    assert typeset > 300
    assert not [url for url in asked if url.startswith("http")]


def test_the_menu_opens_and_figures_and_tables_can_be_read(book, phone):
    phone.goto((book / "notebooks" / "05_efficient_frontier.html").as_uri())
    figure = phone.locator("a.full-size img").first
    assert figure.get_attribute("alt") == "The five plants, as the thesis prints them"
    assert figure.bounding_box()["width"] >= 640
    expect(phone.locator(".cell_output pre").first).to_have_css("white-space", "pre")
    expect(phone.locator(".genfolio-solution pre").filter(visible=True)).to_have_count(0)

    chapter = phone.get_by_role("link", name="02 Hydrology").first
    phone.locator("button.primary-toggle").click()
    expect(chapter).to_be_in_viewport()
    chapter.click()
    expect(phone.locator("article h1")).to_contain_text("02 Hydrology")
