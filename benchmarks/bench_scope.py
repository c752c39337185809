"""The console's scope with 1,000 aircraft, in Chromium with no GPU: CPU time of the page's thread."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import SCALE, Row, interleaved
from tests.server.console.browser import Console, chromium
from xpdr_client import Client, LocalService

AIRCRAFT = 1000 * SCALE
FRAMES = 10
FRAME_MS = 1000 / 60

# The same modules as the page's own, on a picture with whole trails. Reading a pixel makes Chromium paint.
_PREPARE = """async (name) => {
    const [{ Picture }, { Viewport }, drawing] = await Promise.all(
        ["picture", "viewport", "scope-drawing"].map((module) => import(`./console/${module}.js`)));
    const text = await (await fetch(`v1/airspaces/${name}/console`)).text();
    const canvas = Object.assign(document.createElement("canvas"), { width: 1000, height: 700 });
    document.body.append(canvas);
    const pen = canvas.getContext("2d");
    const colours = new Proxy({}, { get: () => "teal" });
    const [picture, view] = [new Picture(), new Viewport(canvas, { moved() {} })];
    const take = (later = 0) => {
        const answer = JSON.parse(text);
        answer.airspace.time += later;
        picture.take(answer);
    };
    for (let later = -120; later < 0; later += 10) take(later);
    picture.placed.forEach(({ trail }) => trail.forEach((point, at) => (point.x -= 12 - at)));
    const painting = (zoom, draw) => () => {
        view.fit(picture.placed);
        view.zoom(zoom);
        pen.clearRect(0, 0, 1000, 700);
        draw();
        pen.getImageData(0, 0, 1, 1);
    };
    const map = () => drawing.drawMap(pen, view, picture, null, colours);
    window.work = {
        take,
        whole: painting(1, map),
        near: painting(4, map),
        beam: painting(1, () => drawing.drawBeams(pen, view, picture, 1, colours)),
    };
}"""
_WORK = {
    "beam": ("a frame in which only the beam turns", 0.5),
    "whole": ("a frame of a pan, with all in sight", 2),
    "near": ("a frame of a pan, zoomed in to labels", 2),
    "take": ("taking in one answer of the service", None),
}


def run() -> Iterator[Row]:
    with LocalService() as service, Client(service.url, token="") as client, chromium() as browser:
        sky = client.create_airspace(clock="manual", built_in=True, traffic=[{"count": AIRCRAFT}])
        sky.advance(9)
        page = Console(browser.new_page(), service.url, "none").page
        page.evaluate(_PREPARE, sky.name)
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def used() -> float:
            metrics = session.send("Performance.getMetrics")["metrics"]
            return float(next(each["value"] for each in metrics if each["name"] == "ThreadTime"))

        def milliseconds(work: str) -> float:
            before = used()
            page.evaluate(f"for (let frame = 0; frame < {FRAMES}; frame += 1) work.{work}()")
            return (used() - before) * 1000 / FRAMES

        costs = interleaved(5, *(partial(milliseconds, work) for work in _WORK))
    for (work, most), cost in zip(_WORK.values(), costs, strict=True):
        yield Row(f"Scope, {AIRCRAFT:,} aircraft: {work}, against 1/60 s", cost, FRAME_MS, "ms", at_most=most)
