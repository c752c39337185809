"""What each panel shows and does. Expected codes are worked out from the paper's steps (section 3.3.2)."""

import json
import re

import pytest
from playwright.sync_api import expect

LIT = re.compile(r"\blit\b")
BOXES = """(chart, names) => names.map((name) => {
    const { x, y, width, height } = chart.querySelector(`.${name}`).getBBox();
    return { x, y, width, height };
})"""


def test_a_heading_becomes_bits_and_a_slow_label_says_why_it_is_empty(console, unit):
    heading = console.field("60", "magnetic_heading")
    expect(heading).to_contain_text("no word with label 320 or 014 has come on primary")

    console.enter(console.cell("Value", "320"), "119.9")
    # 119.9 deg is 682 steps of 90/512. The status bit and the sign come first.
    expect(console.bits("60", "magnetic_heading")).to_have_text(list(f"10{682:010b}"))
    expect(heading.locator("td")).to_have_text(["1", "+", "682", "119.883 deg", "label 320 on primary"])
    expect(console.cell("Interval", "320")).to_have_value("0.2")

    console.enter(console.cell("Interval", "320"), "1.4")
    console.button("Advance").click()
    expect(heading).to_contain_text("label 320 arrives every 1.4 s; 1.3 s is the limit")
    expect(console.bits("60", "magnetic_heading")).to_have_text(["0"] * 12)
    assert [(stream.label, stream.interval) for stream in unit.streams()] == [("320", 1.4)]


def test_a_word_a_status_and_a_stop_are_set_in_place(console, unit):
    console.enter(console.cell("Word", "320"), "e80000d0")
    expect(console.cell("Value", "320")).to_have_value("90.000")
    console.enter(console.cell("Value", "320"), "270")
    expect(console.field("60", "magnetic_heading").locator(".sign")).to_have_text("−")
    expect(console.cell("Value", "320")).to_have_value("270.000")

    console.cell("SSM", "320").select_option("failure_warning")
    expect(console.field("60", "magnetic_heading")).to_contain_text("has the status failure warning")
    assert [(stream.value, stream.status) for stream in unit.streams()] == [(-90, "failure_warning")]

    console.button("Stop label 320 on primary").click()
    console.button("+10 s").click()
    expect(console.label("320").locator(".age")).to_have_text("10.0")
    assert unit.streams() == []


def test_typed_digits_reach_the_service_as_they_are(console):
    # As a float this is the tie 60.25, which would go up.
    console.enter(console.cell("Value", "013"), "+060.24999999999999999999")
    expect(console.cell("Value", "013")).to_have_value("60.2")


def test_streamed_words_show_their_rate_and_age(console, unit):
    for wait in (0.5, 0.3):
        unit.words([{"label": "206", "value": 250}])
        unit.advance(wait)
    expect(console.label("206").locator(".age")).to_have_text("0.3")
    expect(console.cell("Interval", "206")).to_have_value("0.5")
    expect(console.cell("Value", "206")).to_have_value("250.00")


def test_pointing_at_a_field_lights_the_label_that_feeds_it(console, unit):
    lit = console.page.locator("tr.lit[data-port] > th b")
    console.field("50", "true_track").hover()
    expect(lit).to_have_text(["313", "013", "103"])
    unit.generate("013", 60)
    expect(console.page.locator("#welcome")).to_be_hidden()
    console.field("50", "true_track").hover()
    expect(lit).to_have_text(["013"])

    console.field("40", "fms_altitude").focus()
    expect(console.label("102", "primary-fms")).to_have_class(LIT)
    expect(console.label("102")).not_to_have_class(LIT)
    console.label("325").hover()
    expect(console.field("50", "roll")).to_have_class(LIT)


def test_the_link_panel_says_who_a_message_is_for(console, unit):
    unit.queue_comm_b("0123456789ABCD")
    unit.queue_comm_b("FEDCBA98765432", iis=9)
    unit.interrogate(rr=16, iis=5, mbs=1)
    shown = console.page.locator("#broadcast")
    expect(shown).to_contain_text("2 air-initiated messages waiting · reserved by II 5, 18.0 s left")
    unit.cancel_comm_b("0123456789ABCD")
    expect(shown).to_contain_text("1 air-initiated message waiting · directed to II 9")


def test_an_interrogation_is_taken_apart(console, unit):
    expect(console.page.locator("#next-sample")).to_contain_text("once it has a bit set")
    unit.generate("320", 90)
    unit.advance(5)
    expect(console.page.locator("#broadcast")).to_have_text(re.compile(r"DR 4, 10\w{12}, 13.0 s left"))
    expect(console.page.locator("#next-sample")).to_contain_text("in 55.0 s")

    console.button("Interrogate").click()
    uplink, reply = (console.page.locator(".frame").nth(place) for place in (0, 1))
    expect(uplink.get_by_role("row", name="RR 9-13")).to_contain_text("10110")
    expect(reply.get_by_role("row", name="DF 1-5")).to_contain_text("20: Comm-B, altitude reply")
    expect(reply.get_by_role("row", name="magnetic heading")).to_contain_text("90 deg")

    console.control("Ask for").select_option("pending")
    console.button("Interrogate").click()
    expect(reply.get_by_role("row", name="gicb toggle").locator("td").last).to_have_text("1")
    console.control("Uplink format").select_option("11")
    console.button("Interrogate").click()
    expect(reply.get_by_role("row", name="AA")).to_contain_text("ABC123")
    console.control("Uplink format").select_option("frame")
    console.enter(console.control("Uplink frame"), "20B70000000000")
    expect(console.page.locator("#exchange")).to_contain_text("No reply: ")


def test_the_plot_shows_rounding_limiting_and_drop_outs(console, unit):
    reading = console.page.locator("#plot-reading")
    console.field("50", "ground_speed").click()
    unit.generate("312", 250.75)
    unit.interrogate(bds="50")
    expect(reading).to_have_text("0.0 s · input 250.75 kt · register 250 kt")
    unit.advance(2)
    unit.generate("312", 3000)
    expect(reading).to_have_text("2.0 s · input 3000 kt · register 2046 kt (limited)")
    unit.stop()
    for time in (4, 6):
        unit.advance(2)
        expect(reading).to_have_text(f"{time}.0 s · input none · register empty (stale)")

    drawn = console.page.locator("#chart").evaluate(BOXES, ["held", "input", "reply", "dropout"])
    held, given, reply, dropout = drawn
    assert held["height"] / given["height"] == pytest.approx((2046 - 250) / (3000 - 250.75), abs=0.01)
    assert reply["y"] + reply["height"] / 2 == pytest.approx(held["y"] + held["height"], abs=0.2)
    assert dropout["x"] == pytest.approx(held["x"] + held["width"], abs=0.2)
    assert dropout["width"] / held["width"] == pytest.approx(2 / 4, abs=0.02)

    # The chart has no size while another view is shown, and the browser would log a band of negative height.
    console.page.locator("#to-airspace").click()
    expect(console.page.locator("#unit")).to_be_hidden()
    console.polled()


def test_the_plot_gives_the_input_in_the_unit_of_the_field(console, unit):
    unit.generate("235", 29.92)
    expect(console.page.locator("#plot-reading")).to_contain_text("input 1013.208 mb · register 1013.2 mb")


def test_the_journal_filters_pauses_and_downloads(console, unit):
    kinds = console.page.locator("#entries td:nth-child(3)")
    unit.controls(squawk="7700")
    unit.interrogate(uf=5)
    expect(kinds).to_have_text(["interrogate", "controls"])
    console.control("Filter the journal").fill("SQUAWK 77")
    expect(kinds).to_have_text(["controls"])
    console.control("Filter the journal").fill("")

    console.button("Pause").click()
    with unit.stream() as stream:
        for _ in range(5):
            stream.send([0xE80000D0] * 256)
        stream.sync()
    expect(console.page.locator("#journal-count")).to_contain_text("paused, 6 new")  # and a broadcast
    expect(kinds).to_have_count(2)
    console.button("Resume").click()
    console.control("Kind of entry").select_option("words")
    expect(kinds).to_have_count(5)

    lines = [json.loads(line) for line in console.download().read_text().splitlines()]
    journal = unit.journal().model_dump(mode="json")["entries"]
    assert lines[2:-1] == [entry for entry in journal if entry["kind"] == "words"]


def test_a_refused_value_is_explained_beside_its_input(console, http, unit):
    console.expected.append("status of 422")
    for control, text, path, body in (
        (console.cell("Value", "320"), "12,5", "generator/primary/320", {"value": "12,5"}),
        (console.control("Squawk"), "7890", "controls", {"squawk": "7890"}),
        (console.control("Seconds to advance"), "-1", "clock/advance", {"seconds": -1}),
    ):
        method = {"controls": "PATCH", "clock/advance": "POST"}.get(path, "PUT")
        detail = http.request(method, f"/v1/transponders/{unit.id}/{path}", json=body).json()["detail"]
        console.enter(control, text)
        expect(control).to_have_accessible_description(re.compile(re.escape(detail)))
        expect(control).to_have_value(text)
        below = console.page.get_by_text(detail).bounding_box()["y"] - control.bounding_box()["y"]
        assert 0 < below < 40
    assert unit.journal().entries == []

    console.control("Seconds to advance").press("Escape")
    console.control("Squawk").press("Escape")
    expect(console.control("Squawk")).to_have_value("2000")
    console.enter(console.cell("Value", "320"), "12.5")
    expect(console.page.locator(".problem")).to_have_count(0)


def test_the_empty_page_offers_the_flight(console, unit):
    console.button("Fly the built-in flight").click()
    expect(console.page.locator("#data-registers tr[data-state=ok]")).to_have_count(16)
    expect(console.page.locator("#welcome")).to_be_hidden()
    expect(console.field("40", "target_source")).to_contain_text("MCP/FCU")
    altitude = console.cell("Value", "203").input_value()
    console.button("+60 s").click()
    expect(console.page.locator("#flight-progress")).to_contain_text("Flight 1:00 of 10:00")
    expect(console.cell("Value", "203")).not_to_have_value(altitude)
    console.button("Stop flight").click()
    expect(console.button("Start flight")).to_be_visible()
    assert unit.streams() == []


def test_it_works_by_keyboard_alone(console, unit):
    keyboard = console.page.keyboard
    console.page.get_by_role("link", name="Inputs").press("Enter")
    for key in ("Tab", "Tab", "Tab", *"8000", "ArrowDown", "ArrowDown", *"990", "Enter"):
        keyboard.press(key)
    expect(console.field("40", "baro_setting")).to_contain_text("990 mb")
    expect(console.field("40", "mcp_altitude")).to_contain_text("8000 ft")
    expect(console.cell("Value", "234")).to_be_focused()
