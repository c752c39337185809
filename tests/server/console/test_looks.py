"""Each view at each width, in light and dark, and as axe judges it."""

import re
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.long

AXE = Path(sys.prefix, "node_modules/axe-core/axe.min.js")
CLIPPED = (
    "(nodes) => nodes.filter((n) => n.scrollWidth > n.clientWidth).map((n) => n.outerHTML.slice(0, 200))"
)
VIOLATIONS = """async (options) => (await axe.run(options)).violations.flatMap(({ id, nodes }) =>
    nodes.slice(0, 3).map(({ target, failureSummary }) => `${id} ${target} ${failureSummary}`))"""


@pytest.fixture(scope="module")
def busy(client):
    """An aircraft with all its equipment, and all that there is to show."""
    aircraft = {"id": "a", "route": [[52, 4, 9000, 300], [53, 5, 19000, 300]]}
    aircraft["settings"] = {"acas": "ra", "faults": ["truncate"], "controls": {"mode": "on"}}
    aircraft["settings"]["dataflash"] = True
    events = [{"at": at, "aircraft": "a", "op": "controls", "squawk": "7700"} for at in (5, 50)]
    settings = {"clock": "manual", "radars": [{"latitude": 52, "longitude": 5}], "events": events}
    with client.create_airspace(aircraft=[aircraft], **settings) as sky:
        sky.advance(10)
        sky.transponder("a").contract("40", iis=2)
        sky.transponder("a").interrogate(uf=20, bds="60", iis=2, ma="06011840051000")
        yield sky


def each_view(visit, url, sky):
    console = visit(url, f"{sky.name}:a").ready()
    expect(console.page.locator(".frame")).to_have_count(3)
    yield held_still(console)
    console.leave()
    console = visit(url, airspace=sky.name)
    console.page.locator("#aircraft-list a").focus()
    expect(console.page.locator("#aircraft-card")).to_be_visible()
    yield held_still(console)


def held_still(console):
    """Its reads stop. One would time out while axe has the page's thread, and dim the page."""
    console.page.evaluate(
        """new Promise((done) => (window.fetch = (url) =>
            new Promise(() => url.includes("/console") && done())))"""
    )
    return console


def test_nothing_scrolls_sideways_or_is_cut_off(visit, service_url, busy):
    for console in each_view(visit, service_url, busy):
        for width in (1024, 640, 390):
            console.page.set_viewport_size({"width": width, "height": 768})
            assert console.page.evaluate("document.documentElement.scrollWidth") == width
            parts = console.page.locator(
                ".panel, #labels .word:visible, .fields tbody :is(td, th), .frame td, .age, .unit"
            )
            assert parts.evaluate_all(CLIPPED) == []


def test_a_link_at_the_top_reaches_each_panel(visit, service_url, busy):
    page = visit(service_url, f"{busy.name}:a").ready().page
    panels = page.locator("#unit > .panel").evaluate_all("(panels) => panels.map(({ id }) => `#${id}`)")
    assert (
        page.locator("nav [href^='#']:visible").evaluate_all("(links) => links.map(({ hash }) => hash)")
        == panels
    )
    page.get_by_role("link", name="Controls").press("Enter")
    expect(page.locator("#controls")).to_be_focused()


def test_the_theme_follows_the_system_until_one_is_chosen(console):
    def brightness():
        colour = console.page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(re.findall(r"\d+", colour)[1])

    assert brightness() > 200
    console.page.emulate_media(color_scheme="dark")
    assert brightness() < 50
    console.control("Theme").select_option("light")
    assert brightness() > 200


def violations(page, **options):
    return "\n".join(page.evaluate(VIOLATIONS, {"preload": False, "resultTypes": ["violations"], **options}))


@pytest.mark.skipif(not AXE.exists(), reason="it needs axe-core: npm install --prefix .venv axe-core")
def test_axe_finds_nothing(visit, service_url, busy):
    for console in each_view(visit, service_url, busy):
        page = console.page
        page.evaluate(AXE.read_text())
        assert not violations(page)
        page.emulate_media(color_scheme="dark")
        assert not violations(page, runOnly=["color-contrast"])
        page.emulate_media(color_scheme="light")
    console.button("New transponder").click()
    assert not violations(page)
