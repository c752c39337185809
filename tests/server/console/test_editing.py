"""An edit acts on what it was begun on, changes only what it says, and its refusal stays with its box."""

import re

import pytest
from playwright.sync_api import expect


def sent(unit):
    return {stream.label: stream.word for stream in unit.streams()}


@pytest.mark.long
def test_a_dialog_and_an_edit_end_when_the_page_moves_on(console, client, unit, make):
    page, other = console.page, make()
    console.open(other.id).button("Delete").click()
    expect(page.locator("#confirm")).to_contain_text(f"Delete {other.id}?")
    page.go_back()
    expect(console.shows(unit.id).page.locator("#confirm")).to_be_hidden()

    for box in (console.control("Squawk"), console.cell("Value", "320"), console.control("lost")):
        page.go_forward()
        console.shows(other.id)
        box.fill("1")
        page.go_back()
        expect(console.shows(unit.id).control("Squawk")).to_have_value("2000")
    console.polled()
    assert unit.journal().entries == other.journal().entries == []

    console.control("Squawk").fill("7500")
    client.create(unit.id, clock="manual", controls={"squawk": "1234"})
    expect(console.control("Squawk")).to_have_value("1234")


def test_a_word_that_the_transponder_ignores_stays_with_its_warning(console, unit):
    unit.generate("320", 90)
    console.enter(console.cell("Word", "320"), "6AA860D0")
    console.enter(console.cell("Interval", "320"), "0.5")
    expect(console.control("Command")).to_have_value(re.compile("6AA860D0.*0.5"))
    console.page.reload()
    expect(console.cell("Word", "320")).to_have_value("6AA860D0")
    expect(console.page.locator("#labels .caution")).to_contain_text("even parity")
    assert [(stream.word, stream.interval) for stream in unit.streams()] == [("6AA860D0", 0.5)]


def test_the_ssm_changes_alone(console, unit):
    unit.generate("320", word="EAA863D0")
    unit.generate("025", -500)
    before = sent(unit)
    for label in ("320", "025"):
        word = console.cell("Word", label)
        expect(word).to_have_value(before[label])
        console.cell("SSM", label).select_option("functional_test")
        expect(word).not_to_have_value(before[label])
        changed = int(word.input_value(), 16)
        assert (changed >> 29 & 3, changed.bit_count() % 2) == (2, 1)
        assert (changed ^ int(before[label], 16)) & 0x1FFFFFFF == 0
        console.cell("SSM", label).select_option("normal")
        expect(word).to_have_value(before[label])
    assert sent(unit) == before


def test_keys_send_nothing_by_accident(console, unit):
    unit.generate("320", 90)
    console.cell("SSM", "320").press("ArrowDown")
    expect(console.cell("SSM", "014")).to_be_focused()
    stop = console.button("Stop label 320 on primary")
    stop.press("Enter")
    expect(stop).to_be_disabled()
    console.page.keyboard.press("Enter")
    console.polled()
    assert [entry.kind for entry in unit.journal().entries] == ["generate", "broadcast", "stop"]


def test_the_scanner_comes_back_with_its_own_settings(console, unit):
    radar = unit.start_radar(period=2.5, registers=["50"])
    expect(console.control("Scanner")).to_be_checked()
    console.control("Scanner").uncheck()
    expect(console.page.locator("#entries tr").first).to_contain_text("off")
    console.page.reload()
    console.ready().control("Scanner").check()
    expect(console.control("Command")).to_have_value(re.compile("PUT"))
    assert unit.get().settings.radar == radar


def test_a_refusal_stays_with_its_box_until_it_is_mended(console, unit):
    console.expected.append("status of 422")
    unit.generate("320", 90)
    expect(console.cell("Interval", "320")).to_have_value("0.2")
    boxes = {
        "1289": console.control("Squawk"),
        "a;b": console.control("Flight ID"),
        "north": console.cell("Value", "320"),
        "-1": console.cell("Interval", "320"),
        "2": console.control("lost"),
    }
    for text, box in boxes.items():
        console.enter(box, text)
        expect(box).to_have_attribute("aria-invalid", "true")

    # A good edit beside each is taken, and neither clears the refusal nor is blamed for it.
    console.button("Ident").click()
    console.cell("SSM", "320").select_option("functional_test")
    console.enter(console.control("flipped"), "0.5")
    expect(console.page.locator("#broken")).to_have_text("Faults on: link flipped")
    expect(console.page.locator(".problem")).to_have_count(len(boxes))
    assert [stream.status for stream in unit.streams()] == ["functional_test"]
    for text, box in boxes.items():
        expect(box).to_have_value(text)
        box.press("Escape")
    expect(console.page.locator(".problem")).to_have_count(0)
    unit.controls(squawk="4321")
    expect(console.control("Squawk")).to_have_value("4321")


def test_a_value_that_the_label_cannot_carry_is_said_to_be_limited(console):
    typed = {"230": ("850", "799 kt"), "206": ("-20", "0 kt")}
    notices = console.page.locator("#inputs .caution")
    console.enter(console.cell("Value", "320"), "450")  # an angle wraps
    for label, (text, _) in typed.items():
        console.enter(console.cell("Value", label), text)
    expect(notices).to_have_text(
        [re.compile(f"{text}, .* limited to {limit}$") for text, limit in typed.values()]
    )
    console.enter(console.cell("Value", "230"), "700")
    expect(notices).to_have_count(1)


def test_a_long_time_is_not_cut_short(console, unit):
    unit.generate("320", 90)
    unit.stop()
    unit.advance(31_626_000)
    unit.generate("206", 250, interval=3600)
    expect(console.label("320").locator(".age")).to_have_text("3.2e7")
    expect(console.cell("Interval", "206")).to_have_value("3600")


def test_any_label_is_a_few_keys_away(console):
    console.page.get_by_role("link", name="Inputs").press("Enter")
    for key in ("Tab", *"320", "Enter", *"45", "Enter"):
        console.page.keyboard.press(key)
    expect(console.field("60", "magnetic_heading")).to_contain_text("45 deg")


def test_a_fault_that_cannot_show_says_what_it_needs(console):
    console.control("frozen_5f").check()
    expect(console.page.locator("#broken")).to_have_text("Faults on: frozen_5f (cannot show)")
    expect(console.page.locator("#fault-list")).to_contain_text("it needs 40 and 5F in registers")


def test_a_fault_in_one_field_outlasts_a_change_of_the_switches(console, unit):
    unit.set_faults(["truncate:roll"])
    expect(console.page.locator("#broken")).to_have_text("Faults on: truncate:roll")
    console.control("static_17").check()
    expect(console.page.locator("#broken")).to_have_text("Faults on: static_17, truncate:roll")
