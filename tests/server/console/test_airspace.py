"""The scope. Places are checked against pyproj, and marks by the pixels that they colour."""

import re

import pytest
from playwright.sync_api import expect
from pyproj import Geod

RADAR = {"name": "north", "latitude": 52, "longitude": 179.5}
AIRCRAFT = [
    {"id": "west", "route": [[52, 179, 9000, 300], [55, 179, 9000, 300]], "settings": {"mode_s": False}},
    {"id": "east", "route": [[52, -180, 9000, 300], [55, -180, 9000, 300]]},
]
EVENTS = [
    {"at": 30, "aircraft": "west", "op": "controls", "squawk": "7700"},
    {"at": 3000, "op": "interference", "latitude": 52, "longitude": 179, "radius": 5},
]
# All pixels that have the colour of an element's border.
PIXELS_LIKE = """(canvas, selector) => {
    const wanted = getComputedStyle(document.querySelector(selector)).borderTopColor.match(/\\d+/g);
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let at = 0; at < data.length; at += 4)
        if (data[at + 3] > 60 && wanted.every((part, place) => Math.abs(data[at + place] - part) < 6))
            found.push({ x: (at / 4) % width, y: Math.floor(at / 4 / width) });
    return found;
}"""
# The texts that the map has when it is next painted.
WRITTEN = """async () => {
    const [pen, texts] = [document.querySelector("#map").getContext("2d"), []];
    pen.fillText = (text) => texts.push(text);
    document.querySelector("#zoom-fit").click();
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    return texts;
}"""


@pytest.fixture
def sky(client):
    with client.create_airspace(clock="manual", radars=[RADAR], aircraft=AIRCRAFT, events=EVENTS) as sky:
        sky.advance(10)
        yield sky


def plots(page):
    """Where the two plots are drawn, the western first."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    pixels = sorted(
        (each["x"], each["y"]) for each in page.locator("#map").evaluate(PIXELS_LIKE, ".swatch.plot")
    )
    assert pixels
    middle = (pixels[0][0] + pixels[-1][0]) / 2
    halves = [each for each in pixels if each[0] < middle], [each for each in pixels if each[0] > middle]
    return [[(min(axis) + max(axis)) / 2 for axis in zip(*half, strict=True)] for half in halves]


def test_the_scope_pans_zooms_and_opens_an_aircraft(visit, service_url, sky):
    console = visit(service_url, airspace=sky.name)
    page, scope = console.page, console.page.locator("#scope")
    expect(page.locator("#airspace-facts")).to_have_text("2 aircraft · 1 radar · manual clock")
    expect(page.locator("#aircraft-list a")).to_have_text(
        ["east 2000", "west A/C · 2000"]
    )  # neither is "not seen"
    console.button("Zoom out").click()
    west, east = plots(page)
    scope.press("-")
    nearer = plots(page)
    assert (east[0] - west[0]) / (nearer[1][0] - nearer[0][0]) == pytest.approx(1.5, abs=0.02)

    box = scope.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 130, box["y"] + 60)
    page.mouse.up()
    x, y = plots(page)[1]
    assert (x, y) == pytest.approx((nearer[1][0] + 30, nearer[1][1] - 40), abs=1.5)

    scope.hover(position={"x": x, "y": y})
    expect(page.locator("#aircraft-name")).to_have_text("east")
    expect(page.locator("#aircraft-facts")).to_contain_text(re.compile(r"ADS-B\d m from the true position"))
    assert {method for method, _ in console.requests} == {"GET"}
    scope.click(position={"x": x, "y": y})
    console.shows(f"{sky.name}:east").page.get_by_role("link", name=f"Airspace {sky.name}").click()
    expect(scope).to_be_visible()
    assert plots(page)[1] == [x, y]


def test_the_clock_steps_and_runs_through_the_events(visit, service_url, sky):
    console = visit(service_url, airspace=sky.name)
    page = console.page
    expect(page.locator("#event-list .coming")).to_have_count(2)
    expect(page.locator("#event-list .coming").last).to_contain_text("50:00 interference latitude 52")
    console.button("To next event").click()
    expect(page.locator("#airspace-time")).to_have_text("30.0 s")
    expect(page.locator("#event-list .past")).to_have_text("0:30 west: controls squawk 7700")
    expect(page.locator("#aircraft-list a").first).to_have_text("west 7700 emergency")

    east = sky.transponder("east")
    east.values(latitude=52.1, longitude=179.9)  # its GNSS is wrong from now on
    console.button("+60 s").click()
    expect(page.locator("#airspace-time")).to_have_text("90.0 s")
    true = sky.aircraft()[0]
    apart = Geod(ellps="WGS84").inv(179.9, 52.1, true.longitude, true.latitude)[2]
    page.locator("#aircraft-list a").last.focus()
    expect(page.locator("#aircraft-name")).to_have_text("east")
    off = re.search(r"ADS-B([\d,]+) m", page.locator("#aircraft-facts").text_content())[1]
    assert int(off.replace(",", "")) == pytest.approx(apart, rel=0.01)

    console.button("Run").click()
    expect(page.locator("#airspace-time")).to_have_text(re.compile(r"^(9[2-9]|\d{3})\."))
    console.open(east.id).polled()
    stopped_at = east.get().time
    console.polled()
    assert east.get().time == stopped_at


def test_one_button_starts_the_built_in_sky_and_its_last_picture_stays(visit, service_url, client):
    console = visit(service_url, airspace="demo-sky")
    page = console.page
    console.button("Start the built-in sky").click()
    expect(page.locator("#aircraft-list a")).to_have_count(12)
    console.button("Delete").click()
    console.button("Delete it").click()
    expect(page.locator("#no-airspace")).to_contain_text("Airspace demo-sky has ended")
    expect(page.locator("#aircraft-list a")).to_have_count(12)
    assert client.transponders("demo-sky") == []


def test_each_aircraft_shows_what_it_has_what_is_wrong_and_its_own_plot(visit, service_url, client):
    def at(id, latitude, longitude, feet=9000, **settings):
        return {"id": id, "route": [[latitude, longitude, feet, 0]], "settings": settings}

    aircraft = [
        at("dead", 52.2, 4),
        at("quiet", 52.3, 4, controls={"squawk": "7700"}),
        at("twin1", 52.5, 4, address="3C6444"),
        at("twin2", 51, 4, address="3C6444"),
        at("low", 52, 4.01, feet=-300, adsb={"version": 0}),
        at("old", 52, 3, mode_s=False),
    ]
    events = [
        {"at": 5, "aircraft": "dead", "op": "stop", "bus": "primary"},
        {"at": 5, "aircraft": "quiet", "op": "controls", "mode": "standby"},
    ]
    sites = {
        "radars": [{"name": "mid", "latitude": 52, "longitude": 4}],
        "receivers": [{"name": "roof", "latitude": 52.5, "longitude": 4.1, "range": 40}],
        "weather": {"wind": [[0, 240, 10], [18_000, 280, 50]]},
    }
    with client.create_airspace(clock="manual", aircraft=aircraft, events=events, **sites) as sky:
        sky.advance(12)
        console = visit(service_url, airspace=sky.name)
        page, card = console.page, console.page.locator("#aircraft-facts")
        expect(page.locator("#aircraft-list a")).to_have_text(
            [
                "dead dead bus primary",
                "quiet standby",
                "twin1 shared address",
                "twin2 shared address",
                "low v0 · 2000",
                "old A/C · 2000",
            ]
        )
        expect(page.locator("#weather")).to_contain_text("18,000 ft: from 280° at 50 kt")
        for id, told in {
            "twin1": r"shared with twin2.*from 260° at 30 kt.*In reach ofroofmid30\.\d\d NM · 0\.00°[^°]*$",
            "twin2": r"In reach ofno receivermid60\.\d\d NM · 180\.00°[^°]*$",
            "dead": "Dead busprimary.*not sent",
            "old": "Mode A/C only.*mid37",
        }.items():
            page.locator(f"[data-aircraft='{sky.name}:{id}']").focus()
            expect(card).to_contain_text(re.compile(told))

        written = page.evaluate(WRITTEN)
        assert {"−003 0", "low v0", "old A/C", "standby", "dead bus primary", "roof 40 NM"} <= set(written)
        assert not any("emergency" in text for text in written)

        # Its route cannot be lost by a click, and its last reply is not hidden by all-calls for others.
        for id in ("twin1", "old"):
            console.open(f"{sky.name}:{id}")
            expect(page.locator("#exchange h3").last).to_have_text("Reply")
            expect(page.locator("#flight-progress")).to_contain_text("on its own route")
            expect(page.locator("#fly, #welcome, #remake").locator("visible=true")).to_have_count(0)


def test_a_long_advance_shows_its_progress_in_both_views(visit, service_url, client):
    with client.create_airspace(clock="manual", built_in=True) as sky:
        console = visit(service_url, airspace=sky.name)
        page = console.page
        console.expected.append("status of 404")
        console.enter(console.control("Seconds to advance the airspace"), "14000")
        progress = re.compile(r"Advancing the clock: [\d,]+ of 14,000 s")
        expect(page.locator("#advancing")).to_contain_text(progress)
        page.locator("#aircraft-list a").first.click()
        console.polled(), console.polled()
        expect(page.locator("#advancing")).to_be_visible()
        expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator("#advancing")).to_be_hidden()
    expect(page.locator("#unsent")).to_be_hidden()
