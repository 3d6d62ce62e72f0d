"""The HTML report in a real Chromium."""

import made_up
import numpy as np
import pytest
from commands import program
from playwright.sync_api import sync_playwright

from psoframe.analysis.comparison import Comparison
from psoframe.report.write import write_report

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
CLIPPED_LABELS = """[...document.querySelectorAll('.picture text')].filter(text => {
    const a = text.getBoundingClientRect(), b = text.closest('svg').getBoundingClientRect();
    return a.left < b.left - 1 || a.right > b.right + 1
        || a.top < b.top - 1 || a.bottom > b.bottom + 1;
}).map(text => text.textContent)"""


@pytest.fixture
def page():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser.new_context(offline=True, viewport={"width": 1280, "height": 800}).new_page()
        browser.close()


def test_it_is_one_file_with_sortable_tables_and_labels_as_text(page, awkward, labels):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error.message))
    page.goto(address := (awkward / "report.html").as_uri())
    assert page.title() == page.inner_text("h1") == "<i>T</i> & $"
    ranking = page.locator("header table")
    assert sorted(ranking.locator("td.name").all_inner_texts()) == sorted(labels)
    for part in (".verdict", "header .picture", ".warnings"):
        assert page.locator(part).bounding_box()["y"] < 800
    for descending in (False, True):
        ranking.get_by_role("button", name="Mean AOCC").click()
        column = [float(text) for text in ranking.locator("td:last-child").all_inner_texts()]
        assert (
            column == sorted(column, reverse=descending) != sorted(column, reverse=not descending)
        )
    looks = page.evaluate(
        "[...document.querySelectorAll('td.name')]"
        ".map(td => [td.textContent, td.firstChild.innerHTML])"
    )
    assert len({tuple(look) for look in looks}) == len({look[1] for look in looks}) == len(labels)
    assert page.evaluate(CLIPPED_LABELS) == []
    assert (requests, errors) == ([address], [])


def test_twenty_optimizers_fit_a_phone_and_folded_sections_open_for_print(page, tmp_path):
    labels = [f"pso(sampler=gaussian(mean=0.5, sd=0.{n}), wall=reflect)" for n in range(10, 30)]
    errors = np.random.default_rng(0).lognormal(size=(2, 20, 5))
    page.goto(write_report(Comparison(made_up.stored(errors, labels)), tmp_path).as_uri())
    assert page.evaluate(CLIPPED_LABELS) == []
    assert len({bar.bounding_box()["x"] for bar in page.locator("header .span").all()}) == 1
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    scales = "[...document.querySelectorAll('.picture svg')].map(svg => svg.getScreenCTM().a)"
    assert min(page.evaluate(scales)) >= 0.99  # No figure is drawn smaller than it was made.
    assert page.locator("details:not([open])").count()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert not page.locator("details:not([open])").count()
