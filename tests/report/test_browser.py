import shutil

import pytest

from featurelab.report.night._index import write_night_index
from featurelab.report.night._page import write_night_page
from tests.report.made_up import NASTY, night

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# A wide table may scroll within its frame. Nothing else may leave the page.
CLIPPED = """() => [...document.body.querySelectorAll('*')].filter(element => {
    const box = element.getBoundingClientRect();
    const outside = box.left < -1 || box.right > document.documentElement.clientWidth + 1;
    const broken = element.tagName == 'IMG' && !element.naturalWidth;
    return broken || (outside && !element.closest('.scroll table'));
}).map(element => element.outerHTML.slice(0, 80))"""
CLIPPED_LABELS = """() => [...document.querySelectorAll('text')].filter(text => {
    const box = text.getBoundingClientRect();
    const frame = document.documentElement.getBoundingClientRect();
    return box.left < frame.left - 2 || box.right > frame.right + 2
        || box.top < frame.top - 2 || box.bottom > frame.bottom + 2;
}).map(text => text.textContent)"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.mark.parametrize("width", [1280, 360])
def test_pages_open_offline_without_errors_or_clipping(browser, awkward_report, tmp_path, width):
    nights = [night(name, warnings=NASTY) for name in ("a #1 100% é&", NASTY[3])]
    for own in nights:
        write_night_page(tmp_path / f"{own.name}.html", own)
    write_night_index(
        tmp_path / "report.html", [{"recording": own.name} for own in nights], {"x": NASTY[0]}
    )
    page = browser.new_page(viewport={"width": width, "height": 800})
    errors, requests = [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    for path in (awkward_report / "report.html", *tmp_path.glob("_*"), tmp_path / "report.html"):
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
        assert page.evaluate(CLIPPED) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_role("link").first.click()
    assert page.inner_text("h1") == nights[0].name
    assert errors == []
    assert all(url.startswith(("file:", "data:")) for url in requests)


def test_no_label_leaves_its_figure(browser, awkward_report):
    page = browser.new_page()
    for path in (awkward_report / "figures").iterdir():
        page.goto(path.as_uri())
        assert page.evaluate(CLIPPED_LABELS) == [], path.name
