"""What the page has gathered is true, and outlasts an outage, a reload and the transponder itself."""

import re

import pytest
from playwright.sync_api import expect

from tests.support import xpdr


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
    expect(reading).to_have_text(re.compile(r"2\d\.\d s · as last seen at 0\.0 s · input 55040 ft"))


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
    expect(verdict).to_contain_text("Passed: all", timeout=100_000)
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
    expect(verdict).to_contain_text("Failed: ", timeout=100_000)
    expect(page.locator("#failures li").first).to_contain_text("E2")
    assert [entry.kind for entry in unit.journal().entries] == ["link", "faults"]
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("body")).to_contain_text("no_alert")
    assert opened.value.url != first
    opened.value.close()
