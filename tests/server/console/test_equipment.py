"""The panel's mode, Mode A/C, ACAS and ADS-B."""

import re

from playwright.sync_api import expect


def ask(console, format, choice=None):
    console.control("Uplink format").select_option(format)
    if choice:
        console.control("Ask for").select_option(choice)
    console.button("Interrogate").click()
    return console.page.locator("#exchange")


def test_what_is_off_takes_no_room(console):
    for part in (
        "#adsb",
        "#squitters",
        "#acas-mode",
        "#advisory",
        "#dataflash",
        "#silence",
        "#values",
        "nav [href='#adsb']",
    ):
        expect(console.page.locator(part)).to_be_hidden()


def test_mode_a_and_c_acas_an_advisory_and_standby(visit, service_url, make):
    unit = make(acas="ra", controls={"squawk": "7421"})
    unit.values(altitude=35_000)
    console = visit(service_url, unit.id).ready()
    expect(ask(console, "A")).to_contain_text("squawk 7421")
    expect(ask(console, "C")).to_contain_text("35,000 ft")
    expect(ask(console, "C", "long-p4")).to_contain_text("11: all-call reply")
    expect(ask(console, "0")).to_contain_text("sensitivity level 7")

    console.page.locator("#advisory").select_option("down")
    expect(ask(console, "4", "30").get_by_role("row", name="DR 9-13")).to_contain_text("advisory")
    # Bit 9: one sense; bit 10: corrective; bit 11: downward.
    expect(ask(console, "16").get_by_role("row", name="MV 33-88")).to_contain_text("30E")
    console.page.locator("#acas-mode").select_option("standby")
    expect(console.page.locator("#advisory")).to_have_value("")
    expect(ask(console, "0")).to_contain_text("sensitivity level 1")

    console.page.locator("#mode").select_option("standby")
    expect(console.page.locator("#silence")).to_have_text("Standby: it sends nothing")
    expect(ask(console, "5")).to_contain_text("No reply: the transponder is in standby")


def test_values_by_name_fill_the_adsb_registers_and_squitters_are_heard(visit, service_url, make):
    unit, twin = make(adsb=True), make(adsb=True)
    console = visit(service_url, unit.id).ready()
    page = console.page
    page.locator("#by-name summary").click()
    values = {"latitude": 52.25, "longitude": 4.5, "altitude": 3000}
    for name, value in values.items():
        console.enter(console.control(name), str(value))
    expect(console.field("05", "altitude")).to_contain_text("3000 ft")
    expect(console.field("05", "type")).to_contain_text("no word with label 130 has come on primary-gnss")
    expect(console.cell("Value", "110", "primary-gnss")).to_have_value(re.compile(r"52\.2(499|500)"))
    console.field("05", "cpr_latitude").hover()
    expect(console.label("110", "primary-gnss")).to_have_class(re.compile(r"\blit\b"))

    # They are those of a twin that nobody watches, and hearing them has moved no clock.
    twin.values(**values)
    unit.advance(3)
    frames = [each.frame for each in twin.listen(3).frames]
    expect(page.locator("#squitter-list td:last-child")).to_have_text(frames[::-1])
    assert unit.get().time == 3
    console.control("Kind of squitter").select_option("airborne position")
    page.locator("#squitter-list tr").first.click()
    expect(page.locator("#entry").get_by_role("row", name="altitude")).to_contain_text("3000 ft")
    console.button("Close").click()
