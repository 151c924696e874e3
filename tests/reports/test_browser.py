"""A report in a real Chromium. Where JELS_NEEDS_BROWSER is set, having none is a failure."""

import os
import shutil
from importlib.util import find_spec

import pytest

from tests.helpers import MODELS
from tests.reports.pages import EOQ, ODD_CODE, ODD_NAME

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

# Each returns what is wrong.
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll("section, table, pre")]
    .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.id || e.tagName)"""
SIZELESS = """() => [...document.querySelectorAll("math, img")].filter(e => {
    const box = e.getBoundingClientRect();
    return e.tagName == "IMG" ? !e.naturalWidth || box.width < 250 || box.height < 100
                              : box.width < 3 || box.height < 5;
}).map(e => e.alt || e.textContent)"""
UNSTACKED = """() => [...document.querySelectorAll("mfrac")].filter(e => {
    const [top, bottom] = [...e.children].map(part => part.getBoundingClientRect());
    return top.bottom > bottom.top;
}).map(e => e.textContent)"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if not (path and find_spec("playwright")):
        end = pytest.fail if os.environ.get("JELS_NEEDS_BROWSER") else pytest.skip
        end('this needs Chromium on PATH, and: pip install ".[browser]"')
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.mark.parametrize(
    "arguments",
    [[MODELS / "pump-seals.toml"], [EOQ, "--extend", ODD_NAME]],
    ids=["a part", "awkward names"],
)
def test_a_report_shows_and_prints(browser, command, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ODD_NAME).write_text(ODD_CODE, encoding="utf-8")
    path = tmp_path / "r.html"
    assert command("report", *arguments, "-o", path)[0] == 0
    page, requests, complaints = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    # Whatever the page's own policy blocks is reported on the console.
    for event in ("console", "pageerror"):
        page.on(event, lambda complaint: complaints.append(str(complaint)))
    page.goto(path.as_uri())
    assert page.locator("img").count() == 3
    assert page.locator("mfrac").count() > 10
    for media, width in (("screen", 1280), ("screen", 360), ("print", 670)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert [page.evaluate(check) for check in (TOO_WIDE, SIZELESS, UNSTACKED)] == [[], [], []]
    assert 4 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 9
    assert (requests, complaints) == ([path.as_uri()], [])
    page.close()
