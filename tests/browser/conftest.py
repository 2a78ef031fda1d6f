import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import jupyter_lab

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)

expect.set_options(timeout=jupyter_lab.PATIENCE_MS)


@pytest.fixture(scope="package")
def chromium():
    if not CHROMIUM:
        pytest.skip("no Chromium on PATH, and CHROMIUM does not name one")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def lab(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with jupyter_lab.server(folder) as (address, token):
        yield jupyter_lab.Lab(chromium, folder, address, token)
