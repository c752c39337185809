"""What the service gathers for a page, with no browser."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import ROOT
from xpdr.schemas.settings import Settings
from xpdr.server.console import watches
from xpdr.server.service import Service


def view(http, unit, had=None):
    return http.get(f"/v1/transponders/{unit.id}/console", params=had).json()


@pytest.mark.parametrize(
    "keys",
    [
        {"bds": "60"},
        {"bds": "60", "ovc": 1},
        {"uf": 5},
        {"uf": 0},
        {"uf": 11, "ic": 3, "cl": 2},
        {"mode": "A", "p4": "long"},
    ],
)
def test_a_reply_is_damaged_just_when_a_bit_was_flipped(http, unit, keys):
    had = view(http, unit)["seen"]
    sound = unit.interrogate(**keys).reply
    unit.set_link(flipped=0.8)
    replies = [sound, *(unit.interrogate(**keys).reply for _ in range(40))]
    entries = [entry for entry in view(http, unit, had)["entries"] if "interrogate" in entry["line"]]
    assert [entry.get("damaged", False) for entry in entries] == [reply != sound for reply in replies]


def test_entries_come_once_in_pages_and_those_that_are_lost_are_counted(http, make):
    unit = make(journal=10, radar={"period": 1})
    had = view(http, unit)["seen"]
    unit.advance(1000)
    latest = unit.journal().entries[-1].seq
    pages = [view(http, unit, had)]
    while pages[-1]["more"]:
        pages.append(view(http, unit, pages[-1]["seen"]))
    numbers = [json.loads(entry["line"])["seq"] for page in pages for entry in page["entries"]]
    assert numbers == list(range(latest - watches.ENTRIES + 1, latest + 1))
    assert [page["lost"] for page in pages] == [latest - watches.ENTRIES] + [0] * (len(pages) - 1)


def test_the_squitters_of_a_long_step_are_a_twin_s_up_to_a_marked_gap(http, make):
    unit, twin = make(adsb=True), make(adsb=True)
    had = view(http, unit)["seen"]
    for each in (unit, twin):
        each.values(latitude=52, longitude=4)
    unit.advance(1), unit.advance(1000)
    sent = [(each.time, each.frame) for each in twin.listen(1001).frames]
    listed = [(each["time"], each.get("frame")) for each in view(http, unit, had)["squitters"]]
    early, late = [each for each in sent if each[0] <= 1], [each for each in sent if each[0] > 701]
    assert listed == [*early, (701, None), *late]

    for _ in range(3):
        unit.advance(300)
    gap, first, *others = view(http, unit, had)["squitters"]
    assert (gap, 1 + len(others)) == ({"time": first["time"]}, watches.SQUITTERS)


def test_what_an_ended_transponder_has_left_outlasts_the_lease(monkeypatch):
    async def watch_and_come_back():
        watched = watches.Watches(service := Service())
        running, ended = (service.put(id, Settings(clock="manual")) for id in ("running", "ended"))
        for id in ("running", "ended"):
            watched.renew(id)
        service.delete("ended")
        while service.awaited:
            await asyncio.sleep(0)
        assert running.aircraft.journal.listeners == []
        assert watched.renew("ended").output.unit is ended
        again = service.put("ended", Settings(clock="manual"))
        assert watched.renew("ended").output.unit is again

    monkeypatch.setattr(watches, "_LEASE", 0)
    with ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, watch_and_come_back()).result()


@pytest.mark.parametrize(
    ("text", "detail"),
    [
        ("version = 1\n[[aircraft]]\nid = 'a'\nflight = 'day.csv'", "it needs the file 'day.csv'"),
        ("version = 1\n[[traffic]]\nfile = 'day.csv'", "it needs the file 'day.csv'"),
        ("version = 1\n" + "".join(f"[[aircraft]]\nid = 'a{n}'\n" for n in range(251)), "aircraft: the page"),
        ("version = 1\nsead = 1", "sead"),
        ("{}", "not valid TOML"),
        ("", "version: "),
    ],
    ids=range(6),
)
def test_a_scenario_that_the_page_cannot_load_says_why(http, text, detail):
    problem = http.post("/v1/console/scenario", content=text).json()
    assert (problem["status"], detail in problem["detail"]) == (422, True)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples" / "scenarios").glob("*.toml")), ids=lambda path: path.stem
)
def test_a_scenario_that_the_page_loads_is_the_one_that_the_client_makes(http, client, path):
    """As Notepad may save it."""
    saved = path.read_text().replace("\n", "\r\n").encode("utf-16")
    http.put("/v1/airspaces/loaded", content=http.post("/v1/console/scenario", content=saved).content)
    heard = client.airspace("loaded").listen(2)
    with client.create_airspace("loaded", path, clock="manual") as sky:
        assert heard.frames and heard == sky.listen(2)


def test_watches_are_bounded_and_leave_no_listener_behind():
    async def watch_many():
        watched = watches.Watches(service := Service())
        aircraft = service.put("first", Settings(clock="manual", adsb=True)).aircraft
        watched.renew("first")
        assert aircraft.listeners and aircraft.journal.listeners
        for number in range(watches.WATCHED):
            watched.renew(f"other-{number}")
        assert (aircraft.listeners, aircraft.journal.listeners, len(service.awaited)) == (
            [],
            [],
            watches.WATCHED,
        )

    # In a thread, since the browser's driver may hold this one's event loop.
    with ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, watch_many()).result()


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("transponders/-a/console", 422),
        ("transponders/default/console?seq=-1", 422),
        ("transponders/default/console?instance=a&seq=99", 200),
        ("transponders/nowhere:a/console", 200),
        ("airspaces/-a/console", 422),
        ("airspaces/nowhere/console", 200),
        ("console/exchange?reply=12", 422),
        ("console/exchange?frame=FFFFFFFFFFFFFF&reply=FFFFFFFFFFFFFF", 200),
        ("console/exchange?frame=20B700001E0DF0&reply=1234", 200),
        ("console/exchange?frame=20B700001E0DF0&reply=1234&holds=40", 200),
        ("console/exchange?frame=20B700001E0DF0&latitude=nan", 422),
        ("console/squitter?frame=20B700001E0DF0", 422),
        ("console/squitter?frame=8D40621D58C382D690C8AC2863A7&latitude=90&longitude=-360", 200),
        ("console/contract?bds=40&field=nothing", 422),
        ("console/contract?bds=40&number=16", 422),
    ],
)
def test_odd_requests_get_a_clear_answer(http, path, status):
    assert http.get(f"/v1/{path}").status_code == status
