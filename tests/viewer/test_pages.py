"""The report pages in a real browser, on a desktop and on a phone."""

import pytest
from playwright.sync_api import expect

from tests.browser import browser_page
from tests.homes import Site
from tests.pipeline.test_groups import write_clinic

pytestmark = pytest.mark.slow

SMALLEST_TEXT = """Math.min(...[...document.querySelectorAll('svg text')].map(text =>
    parseFloat(getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a))"""
SCROLLING = """(selector) => [...document.querySelectorAll(selector)]
    .filter(table => table.scrollWidth > table.parentElement.clientWidth + 1)
    .map(table => table.rows[0].textContent)"""


@pytest.fixture(scope="module")
def pages(finished, tmp_path_factory):
    write_clinic((clinic := Site(tmp_path_factory.mktemp("pages"))).study)
    clinic.update()
    return [
        *(clinic.home.reports / name for name in ("index.html", "clinic/index.html")),
        *(finished.home.reports / name for name in ("march/index.html", "march/load/index.html")),
        next(finished.home.reports.glob("march/_subjects/s01*")),
    ]


@pytest.mark.parametrize(("width", "tables"), [(1280, "table"), (390, "table.stacked")])
def test_nothing_is_cut_off_or_too_small_to_read(pages, width, tables):
    with browser_page() as page:
        page.set_viewport_size({"width": width, "height": 800})
        for path in pages:
            page.goto(path.as_uri())
            page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            assert page.evaluate(SMALLEST_TEXT) >= 10, path
            assert page.evaluate(SCROLLING, tables) == [], path


def test_a_report_opens_with_four_answers_and_folds_the_rest(pages):
    with browser_page() as page:
        page.goto(pages[3].as_uri())
        expect(page.locator("dt")).to_have_text(
            [
                "What is predicted",
                "How well, for a new person",
                "Can you trust it?",
                "What to do next",
            ]
        )
        expect(page.locator("dd").nth(2)).to_contain_text("Not for real people")
        expect(page.get_by_text("Proof needs")).to_be_hidden()
        page.get_by_text("Evidence", exact=True).click()
        expect(page.get_by_text("Proof needs")).to_be_visible()


def test_the_overview_opens_with_the_groups_and_plots_each_person(pages):
    with browser_page() as page:
        page.goto(pages[1].as_uri())
        expect(page.locator(".answer")).to_contain_text("for control (3 subjects)")
        dot_plot, bland_altman = page.get_by_role("group", name="speed, m/s", exact=True).all()
        assert (dot_plot.locator("circle").count(), bland_altman.locator("circle").count()) == (
            6,
            7,
        )
        assert page.locator("b", has_text="é").count() == 0
