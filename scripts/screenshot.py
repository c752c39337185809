"""Makes docs/console.png. Run it from the project's folder: python -m scripts.screenshot [FILE]"""

import re
import sys

from playwright.sync_api import expect

from tests.console.browser import Console, chromium
from tests.support import ROOT
from xpdr_client import Client, LocalService


def main(path):
    with LocalService() as service, Client(service.url, token="") as client, chromium() as browser:
        unit = client.create("demo", clock="manual")
        unit.controls(flight_id="XPD001", squawk="7000")
        context = browser.new_context(viewport={"width": 1280, "height": 922}, color_scheme="light")
        console = Console(context, service.url, unit.id).ready()
        console.button("Fly the built-in flight").click()
        expect(console.button("Stop flight")).to_be_visible()

        # Into the first turn, and then one label too slow, so that an empty field shows its reason.
        unit.advance(60)
        expect(console.field("50", "roll").locator(".code")).not_to_have_text("0")
        console.enter(console.cell("Interval", "320"), "1.4")
        expect(console.control("Command")).to_have_value(re.compile("1.4"))
        unit.advance(1.5)
        heading = console.field("60", "magnetic_heading")
        expect(heading).to_contain_text("1.3 s is the limit")

        console.page.locator("#unit-id").click()
        heading.hover()
        console.page.screenshot(path=path)


if __name__ == "__main__":
    expect.set_options(timeout=30_000)
    main(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "console.png")
