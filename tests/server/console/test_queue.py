"""Nothing that a user does is lost or overtaken, however slow the service is and whatever the page draws."""

import re

import pytest
from playwright.sync_api import expect


def test_actions_keep_their_order_and_their_transponder_and_are_shown_until_sent(console, unit, make):
    page, other = console.page, make()
    console.expected.append("status of 422")
    unit.set_faults(["truncate"])
    expect(console.control("truncate")).to_be_checked()
    with console.delayed():
        console.cell("Value", "320").fill("90")
        console.cell("Interval", "320").fill("0.5")
        console.button("Stop label 320 on primary").click()
        console.enter(console.cell("Value", "206"), "250")
        console.cell("SSM", "206").select_option("functional_test")
        console.button("+1 s").click()
        console.button("All off").click()
        console.control("static_17").check()
        console.enter(console.control("Squawk"), "9999")
        console.enter(console.cell("Interval", "206"), "0.3")
        expect(page.locator("#unsent")).to_contain_text(
            re.compile("320 value 90 · not yet sent: .*advance 1 s")
        )
        expect(console.cell("Interval", "320")).to_have_class(re.compile("waiting"))
        console.open(other.id)
    expect(page.locator("#unsent")).to_be_hidden()
    done = [each for each in unit.journal().entries if each.kind in ("generate", "stop")]
    assert [(each.kind, each.label, each.time) for each in done] == [
        *[("generate", "320", 0)] * 2,
        ("stop", "320", 0),
        *[("generate", "206", 0)] * 2,
        ("generate", "206", 1),
    ]
    assert (done[1].value, done[1].interval) == (90, 0.5)
    assert [(each.value, each.status, each.interval) for each in unit.streams()] == [
        (250, "functional_test", 0.3)
    ]
    assert (unit.get().settings.faults, other.journal().entries) == (["static_17"], [])
    expect(page.locator("#mishap")).to_contain_text(f"{unit.id}: squawk 9999 failed")


def test_an_interval_and_an_ssm_wait_for_the_value(console, unit):
    page = console.page
    console.expected.append("status of 422")
    console.enter(console.cell("Interval", "320"), "0.5")
    console.cell("SSM", "320").select_option("functional_test")
    expect(page.locator("#labels .caution")).to_contain_text("Not sent yet")
    console.enter(console.cell("Value", "320"), "90")
    expect(page.locator("#labels :is(.caution, .problem, .edited)")).to_have_count(0)

    # If the one that waited is refused, the value waits for it in turn.
    console.enter(console.cell("Interval", "206"), "-1")
    console.enter(console.cell("Value", "206"), "250")
    expect(console.cell("Interval", "206")).to_have_attribute("aria-invalid", "true")
    console.enter(console.cell("Interval", "206"), "1")
    expect(page.locator("#labels :is(.caution, .problem, .edited)")).to_have_count(0)
    assert [(each.value, each.status, each.interval) for each in unit.streams()] == [
        (90, "functional_test", 0.5),
        (250, "normal", 1),
    ]


def test_an_edit_keeps_the_sdi_and_the_flaws_of_the_bus(console, unit):
    unit.generate("320", word="EAA863D0", jitter=0.1, seed=7)
    value = console.cell("Value", "320")
    expect(console.cell("Word", "320")).to_have_value("EAA863D0")
    value.press("Enter")
    expect(console.control("Command")).to_have_value(re.compile("EAA863D0"))
    console.enter(value, "90")
    expect(console.cell("Word", "320")).to_have_value("E80003D0")
    assert [(each.jitter, each.seed) for each in unit.streams()] == [(0.1, 7)]


def test_a_message_that_the_service_is_away_goes_when_it_is_back(console, unit):
    with console.cut_off():
        console.enter(console.control("Squawk"), "1234")
        console.button("Ident").click()
        expect(console.page.locator(".problem")).to_have_text(["The service does not answer."] * 2)
    expect(console.page.locator(".problem")).to_have_count(0)
    expect(console.control("Squawk")).to_have_accessible_description(re.compile("may not have reached it"))
    console.control("Squawk").press("Enter")
    expect(console.page.locator("#controls .caution:visible")).to_have_count(0)
    assert unit.get().controls.squawk == "1234"


def test_a_double_click_is_one_click_except_on_a_step(console, unit):
    # The second click comes when the first has been answered.
    for name, answered in (("Start flight", "Stop flight"), ("+1 s", "+1 s")):
        console.button(name).click()
        expect(console.button(answered)).to_be_visible()
        console.settled()
        console.page.mouse.down(click_count=2)
        console.page.mouse.up(click_count=2)
    expect(console.page.locator("#time")).to_have_text("2.000 s")
    expect(console.button("Stop flight")).to_be_visible()


def test_rows_stand_still_under_the_pointer(visit, service_url, make):
    unit = make(adsb=True)
    console = visit(service_url, unit.id).ready()
    page, mouse = console.page, console.page.mouse
    unit.generate("320", 90)
    unit.advance(5)
    row = page.locator("#squitter-list tr").nth(1)
    row.hover()
    frame = row.locator("td").last.inner_text()
    unit.values(latitude=52, longitude=4)
    unit.advance(5)
    expect(page.locator("#squitter-count")).to_contain_text("held under the pointer")
    mouse.down(), mouse.up()
    expect(page.locator("#entry")).to_contain_text(
        re.compile(rf"squitter at [34]\.\d+ s.*{frame}", re.DOTALL)
    )
    page.keyboard.press("Escape")
    expect(page.locator("#squitter-list td").first).to_have_text(re.compile(r"^(9|10)\."))

    # A remark comes above the button before the press, and goes during it.
    stop = console.button("Stop label 320 on primary")
    stop.hover()
    place = stop.bounding_box()
    unit.generate("102", word="E0000142")
    expect(page.locator("#labels .caution")).to_contain_text("even parity")
    assert stop.bounding_box() == pytest.approx(place, abs=1)
    mouse.down()
    unit.stop("102", bus="primary")
    console.polled()
    mouse.up()
    expect(stop).to_be_disabled()
    assert "320" not in [stream.label for stream in unit.streams()]
