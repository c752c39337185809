"""Makes the console's pictures in docs. Run: python -m scripts.screenshot [FOLDER]"""

import re
import struct
import sys
import zlib
from base64 import b64decode, b64encode
from collections import Counter
from functools import partial
from math import dist
from pathlib import Path

from playwright.sync_api import expect

from tests.server.console.browser import Console, chromium
from tests.support import ROOT
from xpdr_client import Client, LocalService

WIDTH, HEIGHT = 1280, 946
ALIKE = 10
PIXELS = """async (png) => {
    const image = await createImageBitmap(new Blob([Uint8Array.fromBase64(png)]));
    const canvas = new OffscreenCanvas(image.width, image.height).getContext("2d");
    canvas.drawImage(image, 0, 0);
    return new Uint8Array(canvas.getImageData(0, 0, image.width, image.height).data.buffer).toBase64();
}"""


def with_palette(rgba):
    """A PNG of the commonest distinct colours, which is a fraction of the size of the browser's own."""
    pixels = list(struct.iter_unpack("3Bx", rgba))
    colours = Counter(pixels)
    palette = []
    for colour, _ in colours.most_common():
        if len(palette) < 256 and all(dist(colour, kept) > ALIKE for kept in palette):
            palette.append(colour)
    nearest = {colour: palette.index(min(palette, key=partial(dist, colour))) for colour in colours}
    indices = bytes(nearest[pixel] for pixel in pixels)
    rows = b"".join(b"\0" + indices[start : start + WIDTH] for start in range(0, len(indices), WIDTH))
    chunks = (
        b"IHDR" + struct.pack(">2I5B", WIDTH, HEIGHT, 8, 3, 0, 0, 0),
        b"PLTE" + b"".join(map(bytes, palette)),
        b"IDAT" + zlib.compress(rows, 9),
        b"IEND",
    )
    framed = ((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def transponder(client, context):
    unit = client.create("demo", clock="manual")
    unit.controls(flight_id="XPD001", squawk="7000")
    console = Console(context.new_page(), client.url, unit.id).ready()
    console.button("Fly the built-in flight").click()
    expect(console.button("Stop flight")).to_be_visible()

    # Into the first turn, and then one label too slow, so that an empty field shows its reason.
    unit.advance(60)
    expect(console.field("50", "roll").locator(".code")).not_to_have_text("0")
    console.enter(console.cell("Interval", "320"), "1.4")
    expect(console.control("Command")).to_have_value(re.compile("1.4"))
    unit.advance(1.5)
    heading = console.field("60", "magnetic_heading")
    expect(heading).to_have_attribute("data-state", "empty")

    console.page.locator("#unit-id").click()
    heading.hover()
    return console.page


def airspace(client, context):
    events = [
        {"at": 20, "aircraft": "xpd007", "op": "faults", "faults": ["frozen_position"]},
        {"at": 20, "aircraft": "xpd007", "op": "stop", "bus": "primary-gnss"},
        {"at": 75, "aircraft": "xpd003", "op": "controls", "squawk": "7700"},
        {"at": 300, "aircraft": "xpd004", "op": "controls", "mode": "standby"},
    ]
    receivers = [{"name": "dike", "latitude": 52.9, "longitude": 5.4, "range": 60}]
    weather = {"wind": [[0, 240, 12], [10_000, 260, 35], [35_000, 280, 90]]}
    traffic = [
        {"count": 21},
        {"count": 2, "settings": {"adsb": {"version": 1}}},
        {"count": 1, "settings": {"mode_s": False}},
    ]
    sky = {"traffic": traffic, "receivers": receivers, "weather": weather, "events": events}
    client.create_airspace("sky", clock="manual", built_in=True, **sky)
    console = Console(context.new_page(), client.url, airspace="sky")
    page = console.page
    page.emulate_media(color_scheme="dark")
    console.control("Seconds to advance the airspace").fill("24.5")
    for step in range(1, 6):
        console.button("Advance").click()
        expect(page.locator("#airspace-time")).to_have_text(f"{24.5 * step:.1f} s")
    page.get_by_role("link", name="XPD007 dead bus").hover()
    return page


def main(folder):
    with LocalService() as service, Client(service.url, token="") as client, chromium() as browser:
        context = browser.new_context(viewport={"width": WIDTH, "height": HEIGHT}, color_scheme="light")
        for name, prepare in {"console.png": transponder, "console-airspace.png": airspace}.items():
            page = prepare(client, context)
            rgba = page.evaluate(PIXELS, b64encode(page.screenshot()).decode())
            (folder / name).write_bytes(with_palette(b64decode(rgba)))
            page.close()


if __name__ == "__main__":
    expect.set_options(timeout=30_000)
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs")
