"""The report in Chromium, on a phone and on a desktop."""

import os
import shutil
from importlib.util import find_spec

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")

OUT_OF_SIGHT = """() => [...document.body.querySelectorAll("*")]
    .filter(x => x.getBoundingClientRect().right > innerWidth
        || x.matches("td, th") && x.scrollWidth > x.clientWidth + 1)
    .map(x => x.outerHTML.slice(0, 80))"""


@pytest.fixture
def browser():
    """Skip without Chromium; but fail where it is meant to be installed."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not find_spec("playwright"):
        stop = pytest.fail if os.environ.get("WASSCOV_REQUIRE_CHROMIUM") else pytest.skip
        stop("needs chromium on the PATH, and the package playwright")
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program) as own,
    ):
        yield own


@pytest.mark.end_to_end
def test_all_is_in_sight_and_nothing_is_fetched(browser, report, study):
    labels = {"left": "a_label_with_no_space_" * 3, "mid": "<script>document.title=1</script>"}
    table = study.replace({"region": labels}).assign(x=study["x"] * 1e5, site=study["id"] % 2)
    noisy = table["region"] == "right"
    table.loc[noisy, "x"] += np.random.default_rng(0).normal(scale=2e6, size=noisy.sum())
    table = table.query("id > 0 or region != 'right'")
    flags = ["--group=site", "--regress=age", "--missing=pairwise", "--seed=0"]
    found = report(table, *flags, figures=True)
    assert (
        found.errors.count("Sampling noise looks") == found.text.count("Sampling noise looks") == 1
    )
    assert "could not be drawn" not in found.text
    address = (found.out / "report.html").as_uri()
    for width in (390, 1280):
        page, fetched = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
        page.on("request", lambda request, fetched=fetched: fetched.append(request.url))
        page.goto(address)
        assert [url for url in fetched if not url.startswith("data:")] == [address]
        assert page.evaluate(OUT_OF_SIGHT) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("th", has_text="p-value").count() >= 3
        assert page.locator("script").count() == 0
        drawn = page.evaluate("[...document.images].map(x => x.naturalWidth > 0 && x.alt != '')")
        assert len(drawn) >= 10
        assert all(drawn)
        assert page.locator("#findings li").first.bounding_box()["y"] < 800
