"""What the page has gathered is true, and outlasts an outage, a reload and the transponder itself."""

import re

import pytest
from playwright.sync_api import expect

from tests.support import xpdr

PATHS = "(paths) => paths.map((path) => path.getAttribute('d'))"
# More than the page has room for.
FLOOD = """async () => {
    const { tell } = await import("./console/events.js");
    const { seen } = await import("./console/seen.js");
    for (let seq = 1000; seq < 1100; seq += 1)
        tell("entry", { seq, time: 100, kind: "reset", line: " ".repeat(100_000) });
    tell("state", seen.state);
}"""


def test_even_the_quickest_test_is_shown_after_its_end(visit, service_url, client):
    console = visit(service_url, "quick")
    page = console.page
    expect(page.locator("#absent")).to_be_visible()
    # The page is kept from asking, so it cannot have seen the transponder alive.
    with console.cut_off(), client.create("quick", clock="manual", journal=0) as unit:
        unit.generate("320", 90)
        unit.interrogate(bds="60")
        unit.advance(1)
    expect(page.locator("#ended")).to_contain_text("Transponder quick was deleted.")
    expect(console.field("60", "magnetic_heading")).to_contain_text("90 deg")
    expect(page.locator("#chart .reply")).to_have_count(1)
    expect(page.locator("#exchange")).to_contain_text("Uplink from the client at 0.000 s")
    page.locator("#entries tr").last.click()
    expect(page.locator("#entry").get_by_role("row", name="label 1-8")).to_contain_text("320 in octal")


def test_an_outage_wipes_nothing(console, unit):
    page = console.page
    unit.generate("320", 90)
    unit.interrogate(bds="60")
    expect(page.locator(".frame")).to_have_count(2)
    console.button("Pause").click()
    with console.cut_off():
        unit.controls(squawk="1234")
    expect(page.locator("#journal-count")).to_have_text("3 entries · paused, 1 new")
    expect(page.locator(".frame")).to_have_count(2)
    expect(page.locator("#chart .reply")).to_have_count(1)


def test_the_journal_pages_back_and_its_download_replays(visit, service_url, make):
    unit = make(radar={}, journal=100)
    console = visit(service_url, unit.id).ready()
    console.button("Start flight").click()
    expect(console.button("Stop flight")).to_be_visible()
    unit.advance(120)
    entries = unit.journal().entries[-1].seq
    expect(console.page.locator("#journal-count")).to_contain_text(f"{entries:,} entries · page 1 of")
    console.button("Older").click()
    expect(console.page.locator("#entries td").first).to_have_text(str(entries - 100))

    done = xpdr("replay", console.download(), "--url", service_url)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.fullmatch(r"1\d\d replies compared: no difference\n", done.stdout)

    console.control("Filter the journal").fill("radar for the broadcast of 10")
    console.page.locator("#entries tr").first.press("Enter")
    expect(console.page.locator("#entry")).to_contain_text("Reply, a broadcast of 10")
    expect(console.page.locator("#entry").get_by_role("row", name="bds")).to_contain_text("10 hex")


def test_a_damaged_reply_is_marked_and_not_plotted(console, unit):
    unit.generate("320", 90)
    unit.set_link(flipped=1)
    console.button("Interrogate").click()
    expect(console.page.locator("#exchange")).to_contain_text("Damaged: its parity is wrong")
    expect(console.page.locator("#entries tr").first).to_contain_text("damaged")
    expect(console.page.locator("#chart .reply")).to_have_count(0)


def test_the_plot_has_a_field_of_flags_by_its_code_and_altitude_in_its_own_step(console, unit):
    page, reading = console.page, console.page.locator("#plot-reading")
    unit.generate("273", 5)
    unit.generate("203", 55_040)
    unit.interrogate(bds="40")
    console.field("40", "target_source").click()
    expect(reading).to_have_text("0.0 s · register code 2, MCP/FCU")
    expect(page.locator("#chart .reply")).to_have_count(1)

    console.field("reply", "altitude").click()
    expect(reading).to_have_text("0.0 s · input 55040 ft · register 55000 ft")
    expect(page.locator("#chart")).to_contain_text("in steps of 100 ft")
    expect(page.locator("#chart .reply")).to_have_count(1)

    unit.advance(60)
    expect(reading).to_contain_text("60.0 s")
    page.locator("#chart").hover()
    expect(reading).to_have_text(
        re.compile(r"2\d\.\d s · input 55040 ft")
    )  # a steady label needs no looking at
    expect(page.locator("#chart .blind")).to_have_count(0)


@pytest.mark.long
def test_a_run_outlasts_an_outage_and_a_reload_and_has_its_own_report(console, unit):
    page, verdict = console.page, console.page.locator("#verdict")
    unit.set_link(lost=1)
    for box in page.locator("#procedure-list input").all()[1:]:
        box.uncheck()
    console.button("Run procedures").click()
    expect(console.button("Stop")).to_be_visible()
    with console.cut_off():
        page.wait_for_event("requestfailed", lambda request: "/checks/" in request.url)
    page.reload()
    expect(verdict).to_have_text("PARTIAL: all 15 checks that ran passed", timeout=100_000)
    expect(page.locator("#run-detail")).to_have_text(
        "Ran 9 with no fault. Link faults are left out of a run."
    )
    first = page.locator("#report").get_attribute("href")

    console.control("Suite").select_option("els")
    for box in page.locator("#procedure-list input:not([value='\"E2\"'])").all():
        box.uncheck()
    page.locator("#fault-list summary", has_text="Elementary").click()
    console.control("no_alert").check()
    expect(page.locator("#broken")).to_contain_text("no_alert")
    console.button("Run procedures").click()
    expect(verdict).to_contain_text("FAILED: ", timeout=100_000)
    expect(page.locator("#failures li").first).to_contain_text("E2")
    assert [entry.kind for entry in unit.journal().entries] == ["link", "faults"]
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("body")).to_contain_text("no_alert")
    assert opened.value.url != first
    opened.value.close()


def test_a_step_that_the_page_did_not_see_is_a_gap_and_its_replies_can_be_read(visit, service_url, make):
    unit = make(radar={"period": 150, "registers": ["60"]})
    unit.start_flight()
    console = visit(service_url, unit.id).ready()
    page, reading = console.page, console.page.locator("#plot-reading")
    console.field("reply", "altitude").click()
    console.control("Time span").select_option("Infinity")
    unit.advance(600)  # The flight is then where it began.
    expect(reading).to_have_text("600.0 s · input 1500 ft · register 1500 ft")
    assert "H" not in "".join(page.locator("#chart :is(.held, .input)").evaluate_all(PATHS))
    page.locator("#chart").hover(position={"x": 100, "y": 100})
    expect(reading).to_have_text(re.compile(r"\d+\.\d s · not seen by this page"))

    page.locator("#chart .reply").first.hover(force=True)  # The scan has three replies in that place.
    expect(reading).to_have_text(re.compile(r"150\.000 s · reply to the radar: 6000 ft · entry \d+"))
    page.mouse.down(), page.mouse.up()
    expect(page.locator("#entry")).to_contain_text("6,000 ft")


def test_a_reply_is_marked_by_what_the_link_did_to_it(console, unit):
    page = console.page
    unit.values(altitude=9000, mach=0.5, roll=10, mcp_altitude=5000)
    unit.set_link(wrong_register=1)
    mb = unit.interrogate(bds="60").mb
    (held,) = (each.bds for each in unit.state().registers if each.mb == mb)
    expect(page.locator("#exchange")).to_contain_text(f"a link fault gave {held} in place of 60")
    expect(page.locator("#exchange").get_by_role("row", name="mach")).to_have_count(0)
    console.field("60", "mach").click()
    expect(page.locator("#chart .reply")).to_have_count(0)

    for link in ({}, {"flipped": 1}, {"lost": 1}):
        unit.set_link(**link)
        unit.interrogate(mode="C")
    console.control("Filter the journal").fill("mode c")
    rows = page.locator("#entries tr")
    expect(rows).to_contain_text(["the link lost the reply", "client, damaged: Mode C", "client: Mode C"])
    console.field("reply", "altitude").click()
    expect(page.locator("#chart .reply")).to_have_count(1)
    for flipped, row, warnings in ((0, 1, 1), (1, 2, 0)):
        unit.set_link(flipped=flipped)
        rows.nth(row).click()
        expect(page.locator("#entry .frame")).to_have_count(2)
        expect(page.locator("#entry[open] .problem")).to_have_count(warnings)
        console.button("Close").click()


def test_the_user_s_own_exchange_stays_until_they_follow_the_latest(visit, service_url, make):
    unit = make(radar={})
    console = visit(service_url, unit.id).ready()
    uplink = console.page.locator("#exchange h3").first
    console.button("Interrogate").click()
    expect(uplink).to_have_text("Uplink from the client at 0.000 s")
    unit.advance(6)
    expect(console.page.locator("#own-exchange")).to_contain_text("6 later exchanges")
    expect(uplink).to_have_text("Uplink from the client at 0.000 s")
    console.button("Follow the latest").click()
    expect(uplink).to_have_text("Uplink from the radar at 6.000 s")


def test_an_ended_test_keeps_its_plot_while_another_is_looked_at(console, unit, make):
    page, other = console.page, make()
    console.field("60", "magnetic_heading").click()
    for heading in (90, 135, 45):
        unit.advance(1)
        unit.generate("320", heading)
        unit.interrogate(bds="60")
        expect(page.locator("#plot-reading")).to_contain_text(f"input {heading}")
    unit.delete()
    expect(page.locator("#ended")).to_be_visible()
    entries = page.locator("#entries").inner_text()
    console.open(other.id).control("Search transponders").fill("")

    # By now the service may have forgotten it.
    page.route(f"**/{unit.id}/console*", lambda route: route.fulfill(json={}))
    page.get_by_role("link", name=f"{unit.id} ended").click()
    expect(console.shows(unit.id).page.locator("#ended")).to_contain_text("was deleted")
    expect(page.locator("#chart .reply")).to_have_count(3)
    assert page.locator("#chart .held").first.get_attribute("d").count("V") >= 2  # The two changes
    assert page.locator("#entries").inner_text() == entries


def test_replies_and_entries_that_are_no_longer_kept_leave_a_mark(visit, service_url, make):
    unit = make(radar={"period": 10}, journal=12)
    unit.generate("203", 9000)
    unit.advance(100)
    console = visit(service_url, unit.id).ready()
    page = console.page
    console.control("Kind of entry").select_option("interrogate")
    lost = unit.journal().dropped
    expect(page.locator("#entries tr").last).to_have_text(f"Missing here, no longer kept: {lost} entries")
    expect(page.locator("#plot-missing")).to_contain_text("Replies before 90.0 s may be missing")

    console.control("Kind of entry").select_option("")
    page.evaluate(FLOOD)
    oldest = int(page.locator("#entries tr:not(.missing) td:first-child").last.inner_text())
    assert 1000 < oldest < 1100
    expect(page.locator("#entries .missing")).to_contain_text(f"{lost + 12 + oldest - 1000} entries")
