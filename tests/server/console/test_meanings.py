"""The page says what a code means, and why a field is not what its label says."""

import re

from playwright.sync_api import expect


def rows_of(card):
    expect(card.locator(".content").first).to_be_visible()
    return dict(row.split("\t") for row in card.locator(".content").all_inner_texts())


def test_a_position_is_in_degrees_even_after_the_aircraft_has_jumped(visit, service_url, make):
    unit = make(adsb=True)
    console = visit(service_url, unit.id).ready()
    page, register = console.page, console.page.locator("#adsb-register")
    unit.values(latitude=52.25, longitude=3.9)
    unit.interrogate(bds="05")
    unit.advance(2)
    expect(register).to_contain_text("latitude 52.2500 deglongitude 3.9000 deg")
    unit.values(latitude=-33.95, longitude=-70.5)
    expect(register).to_contain_text("latitude -33.9500 deglongitude -70.5000 deg")

    console.control("Kind of squitter").select_option("airborne position")
    for row in (page.locator("#squitter-list tr").first, page.locator("#entries tr", has_text="for 05")):
        row.click()
        told = rows_of(page.locator("#entry[open]"))
        assert (told["latitude"], told["longitude"]) == ("52.2500 deg", "3.9000 deg")
        console.button("Close").click()

    unit.load("05", "58C382D690C8AC")
    expect(register).to_contain_text("position not decoded")


def test_an_advisory_has_one_set_of_words_and_its_squitters_outlast_a_step(visit, service_url, make):
    unit = make(adsb=True, acas="ra")
    unit.values(altitude=20_000, latitude=52, longitude=4)
    console = visit(service_url, unit.id).ready()
    page = console.page
    unit.advise("up", threat="4840D6")
    unit.advance(2)
    console.button("Register 30").click()
    expect(page.locator("#other-register")).to_contain_text(
        re.compile("active advisories Climb.*threat 4840D6")
    )
    expect(page.locator("#advisory :checked")).to_have_text("climb")
    unit.interrogate(bds="30")
    reply = rows_of(page.locator("#exchange"))
    assert (reply.pop("bds"), reply["active advisories"], reply["threat"]) == ("30 hex", "Climb", "4840D6")

    page.locator("#advisory").select_option("")
    console.button("+60 s").click()
    expect(page.locator("#time")).to_have_text("62.000 s")
    console.control("Kind of entry").select_option("load")
    expect(page.locator("#entries tr")).to_contain_text(["advisory ended", "advisory: Climb; threat 4840D6"])
    console.control("Kind of squitter").select_option("resolution advisory")
    page.locator("#squitter-list tr").last.click()
    assert rows_of(page.locator("#entry[open]")).items() > reply.items()
    console.button("Close").click()

    unit.advance(1000)
    expect(page.locator("#squitter-list .missing")).to_have_text("Squitters up to 762.000 s are missing here")


def test_a_field_says_that_a_fault_has_struck_it_or_that_it_comes_and_goes(console, unit):
    baro = console.field("40", "baro_setting")
    unit.generate("234", 1013.2)
    console.control("frozen_baro").check()
    expect(console.page.locator("#broken")).to_contain_text("frozen_baro")
    expect(baro).to_contain_text("1013.2 mblabel 234 on primary")
    console.enter(console.cell("Value", "234"), "998")
    expect(baro).to_contain_text("1013.2 mbstruck by frozen_baro; with no fault it is 998 mb")
    console.control("version_zero").check()
    console.button("Register 10").click()
    expect(console.page.locator("#other-register")).to_contain_text("version 0 struck by version_zero")

    console.button("All off").click()
    console.enter(console.cell("Interval", "234"), "5")
    expect(baro).to_contain_text("998 mblabel 234 arrives every 5 s; 1 s is the limit, so it comes and goes")
    console.enter(console.cell("Interval", "234"), "1")
    expect(baro).to_contain_text("998 mblabel 234 on primary")


def test_a_failed_check_gives_a_code_in_decimal_as_the_registers_do(console):
    console.control("field_bleed").check()
    for number in (9, 10):
        console.page.locator(f"#procedure-list [value='{number}']").uncheck()
    console.button("Run procedures").click()
    first = console.page.locator("#failures li", has_text="mcp_altitude").first
    feet, code, digits = re.search(
        r"mcp_altitude (\d+) ft \(code (\d+), hex (\w+)\)", first.inner_text()
    ).groups()
    assert int(feet) == 16 * int(code) == 16 * int(digits, 16)
    expect(console.page.locator("#verdict")).to_contain_text("FAILED")


def test_a_squawk_and_a_flight_id_are_typed_as_they_read(visit, service_url, make):
    unit = make(profile="airliner")
    console = visit(service_url, unit.id).ready()
    page, squawk = console.page, console.cell("Value", "031", "control")
    page.get_by_role("button", name="control 0 of 2").click()
    console.enter(squawk, "7700")
    expect(console.control("Squawk")).to_have_value("7700")
    expect(squawk).to_have_value("7700")

    unit.generate("031", 0o7700 << 7 | 1, bus="control")  # Bit 11 switches the altitude off.
    expect(page.locator("#mode")).to_have_value("on")
    console.enter(squawk, "7800")
    expect(squawk).to_have_accessible_description(re.compile("'7800' is not 4 octal digits"))
    console.enter(squawk, "0421")
    expect(console.control("Squawk")).to_have_value("0421")
    assert [stream.value for stream in unit.streams()] == [0o421 << 7 | 1]

    page.get_by_role("button", name="flight-id 0 of 4").click()
    for label, text in {"233": "kl", "234": "M4", "235": "2", "236": "_"}.items():
        console.enter(console.cell("Value", label, "flight-id"), text)
    expect(console.control("Flight ID")).to_have_value("KLM42")
    expect(console.cell("Value", "235", "flight-id")).to_have_value("2_")


def test_the_journal_s_filter_finds_numbers_and_not_their_digits_inside_hex(console, unit):
    unit.generate("320", 90)
    frame = unit.interrogate(bds="60").frame
    unit.interrogate(bds="20")
    unit.controls(squawk="1320")
    numbers = console.page.locator("#entries td:first-child")
    expect(numbers).to_have_count(5)
    assert frame.startswith("20B7")
    for term, found in {"20": ["4"], "320": ["1"], "b7": [], "5": ["5"], frame[:8].lower(): ["3"]}.items():
        console.control("Filter the journal").fill(term)
        expect(numbers).to_have_text(found)
