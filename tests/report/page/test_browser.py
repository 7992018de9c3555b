"""The report in a real browser."""

import shutil

import pytest

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=_QUIET)


@pytest.fixture
def page(browser, demo_folder):
    """Fails the test if the report logs anything, throws, or asks for anything but itself."""
    page, address, events = (
        browser.new_page(viewport={"width": 1366, "height": 768}),
        (demo_folder / "report.html").as_uri(),
        [],
    )
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert [event for event in events if not event.startswith("data:")] == [address]


def shown_ids(page):
    return page.locator(".findings tbody tr:visible .id").all_inner_texts()


def test_it_sorts_by_value_both_ways(page, demo_result):
    by_size = list(demo_result.table.query("called").sort_values("log2_fold_change")["asv_id"])
    assert shown_ids(page) != by_size
    page.get_by_role("button", name="Size").click()
    assert shown_ids(page) == by_size
    page.get_by_role("button", name="Size").press("Enter")
    assert shown_ids(page) == by_size[::-1]


def test_it_searches_the_findings(page, demo_result):
    calls = demo_result.table.query("called")
    genus = calls["genus"].mode()[0]
    page.get_by_label("Search the findings").fill(genus.upper())
    assert sorted(shown_ids(page)) == sorted(calls["asv_id"][calls["genus"] == genus])
    assert f"of {len(calls)} rows match" in page.get_by_role("status").first.inner_text()
    page.get_by_label("Search the findings").fill("")
    assert len(shown_ids(page)) == len(calls)


def test_a_bacterium_that_is_no_finding_can_be_looked_up(page, demo_result):
    quiet = demo_result.table.query("not called").iloc[-1]
    page.get_by_text("Look up any tested bacterium").click()
    page.get_by_label("Search all tested bacteria").fill(f"{quiet['family']} {quiet['asv_id']}")
    assert page.locator("#lookup tbody tr:visible td:last-child").all_inner_texts() == ["not a finding"]


def test_the_summary_fits_the_first_screen_and_the_page_fits_a_phone(page):
    assert page.evaluate("document.querySelector('#summary').getBoundingClientRect().bottom") < 768
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_the_figures_are_whole(page):
    faults = page.evaluate("""() => {
        const links = [...document.querySelectorAll("use")].map((use) => use.href.baseVal);
        const broken = links.filter((link) => !document.querySelector(link));
        const cut = [...document.querySelectorAll("svg text")].filter((text) => {
            const [inner, outer] = [text, text.ownerSVGElement].map((each) => each.getBoundingClientRect());
            return inner.left < outer.left || inner.right > outer.right || inner.bottom > outer.bottom;
        });
        return [...broken, ...cut.map((text) => text.textContent)];
    }""")
    assert faults == []
    assert page.locator("figure svg").count() == 8
