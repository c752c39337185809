"""Transponders and airspaces are made, made again, loaded and deleted from the page."""

import re

from playwright.sync_api import expect

from tests.support import ROOT


def test_a_transponder_is_made_again_with_what_it_lacked_and_keeps_the_rest(visit, service_url, make):
    unit = make(address="4840D6", latency=0.2, identity={"registration": "PH-BXA"})
    unit.controls(squawk="1234")
    unit.set_faults(["truncate"])
    unit.start_flight()
    unit.generate("320", 90, interval=0.5)
    console = visit(service_url, unit.id).ready()
    page = console.page
    console.expected.append("status of 422")
    expect(page.locator("#unit-facts")).to_contain_text("latency 0.2 · registration PH-BXA")
    console.button("Add ADS-B, ACAS, Dataflash…").click()
    console.control("ADS-B").check()
    page.locator("[name='adsb.version']").select_option("1")
    page.locator("[name=acas]").select_option("ra")
    page.get_by_text("Registers to choose from").click()
    console.control("Install register 44").check()
    page.get_by_text("More settings").click()
    console.enter(sil := page.locator("[name='adsb.sil']"), "9")
    expect(sil).to_have_accessible_description(re.compile("^adsb.sil: "))
    console.enter(sil, "2")

    expect(page.locator("#adsb")).to_be_visible()
    expect(console.cell("Interval", "320")).to_have_value("0.5")
    expect(console.field("44", "wind_speed")).to_be_visible()
    expect(console.button("Add Dataflash…")).to_be_visible()
    expect(console.button("Stop flight")).to_be_visible()
    status = unit.get()
    made = status.settings
    assert (made.adsb.version, made.adsb.sil, made.acas, made.profile) == (1, 2, "ra", "airliner")
    assert (made.address, made.clock, made.latency, made.identity.registration) == (
        "4840D6",
        "manual",
        0.2,
        "PH-BXA",
    )
    assert (made.registers, made.faults, status.controls.squawk) == (
        ["40", "44", "50", "60"],
        ["truncate"],
        "1234",
    )


def test_a_transponder_with_no_mode_s_shows_no_registers_and_the_focus_outlasts_it(console, client):
    page = console.page
    console.button("New transponder").click()
    page.locator("[name=mode_s]").select_option("false")
    console.enter(console.control("Id"), "zz-old")
    expect(console.shows("zz-old").page.locator("#unit-facts")).to_contain_text("Mode A/C only")
    expect(page.locator("#registers .register:visible")).to_have_count(1)
    expect(console.control("Uplink format")).to_have_value("A")
    console.button("Delete").click()
    console.button("Delete it").click()
    expect(page.locator("#fleet-list [aria-current=true]")).to_be_focused()
    expect(console.control("Uplink format")).to_have_value("4")
    assert client.transponders("zz-old") == []


def test_the_open_transponder_is_in_sight_among_many(visit, service_url, client):
    with client.create_airspace("aa", clock="manual", traffic=[{"count": 30}]):
        for id in ("aa:xpd020", "aa:xpd030"):
            console = visit(service_url, id).ready()
            expect(console.page.locator("#fleet-list [aria-current=true] b")).to_have_text(id)
            expect(console.page.locator("#fleet-list [aria-current=true]")).to_be_in_viewport(ratio=0.95)
            console.leave()


def test_a_scenario_is_loaded_stepped_from_0_and_loaded_again(visit, service_url, client, tmp_path):
    console = visit(service_url, airspace="loaded-sky")
    page, clock = console.page, console.page.locator("#airspace-time")
    console.expected.append("status of 422")

    def load(path):
        with page.expect_file_chooser() as chooser:
            console.button("Load a scenario…").click()
        chooser.value.set_files(path)

    (bad := tmp_path / "bad.toml").write_text("version = 1\n[[radars]]\nlatitude = 99\nlongitude = 4")
    load(bad)
    expect(page.locator(".problem")).to_contain_text("bad.toml: radars[0].latitude: ")
    load(scenario := ROOT / "examples" / "scenarios" / "advisory.toml")
    expect(clock).to_have_text("0.0 s")
    expect(page.locator(".problem")).to_have_count(0)
    expect(page.locator("#event-list li").first).to_have_text("0:30 dlh2: advisory: Climb; threat 4840D6")
    with console.delayed():
        console.button("+10 s").click()
        console.button("To next event").click()
    expect(clock).to_have_text("30.0 s")

    load(scenario)
    console.button("Replace it").click()
    expect(clock).to_have_text("0.0 s")
    console.button("Delete").click()
    console.button("Delete it").click()
    expect(console.button("Start the built-in sky")).to_be_focused()
    assert client.transponders("loaded-sky") == []
