"""The longest that an interrogation waits while another client does its worst."""

import json
import multiprocessing
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from benchmarks import rig
from benchmarks.harness import SCALE, Row
from xpdr.wire.arinc429 import pack

LIMIT = 50
"""Milliseconds."""
OTHER = "/v1/transponders/other"


def flood(server: rig.Running, size: int, times: int) -> None:
    with rig.Socket(server, "other") as stream:
        message = rig.framed(pack(rig.words(size)))
        for _ in range(SCALE):
            stream.send(message * times)
        stream.ask(op="sync")


def post_words(server: rig.Running) -> None:
    words = [{"label": "320", "value": 119.9}] * 30_000
    for _ in range(SCALE):
        rig.Http(server).call("POST", f"{OTHER}/words", {"words": words})


def advance(server: rig.Running) -> None:
    http = rig.Http(server)
    rig.make_live(server, http, "scanned", clock="manual", radar={})
    http.call("POST", "/v1/transponders/scanned/clock/advance", {"seconds": 86_400 * SCALE})


def listen(server: rig.Running) -> None:
    http = rig.Http(server)
    http.call("PUT", "/v1/airspaces/sky", {"clock": "manual", "traffic": [{"count": 5}]})
    http.call("POST", "/v1/airspaces/sky/listen", {"seconds": 3000})


def never_read(server: rig.Running) -> None:
    with rig.Socket(server, "other") as stream, suppress(TimeoutError):
        stream.socket.settimeout(2)
        stream.send(rig.framed({"op": "state"}) * 1_000_000)


def list_all(server: rig.Running) -> None:
    http, after = rig.Http(server), ""
    while after is not None:
        after = json.loads(http.call("GET", f"/v1/transponders?limit=1000&search=unit&after={after}"))["next"]


def longest_wait(server: rig.Running, nuisance: Callable[[rig.Running], None]) -> float:
    other = multiprocessing.get_context("fork").Process(target=nuisance, args=(server,))
    waits = []
    with rig.Socket(server, "default") as stream:
        stream.ask(**rig.INTERROGATION)
        other.start()
        while other.is_alive():
            waits += rig.durations(lambda: stream.ask(**rig.INTERROGATION), 1)
            time.sleep(0.001)
    assert other.exitcode == 0
    return max(waits) / 1000


def run() -> Iterator[Row]:
    nuisances: dict[str, Callable[[rig.Running], None]] = {
        "a flood of one-word messages": lambda server: flood(server, 1, 100_000),
        "a flood of 1 MiB messages": lambda server: flood(server, 262_144, 50),
        "1 MiB of words as JSON values": post_words,
        "a day's advance with the scanner on": advance,
        "an answer that lists a sky's frames of 50 minutes": listen,
        "a client that never reads": never_read,
        "a listing of every transponder": list_all,
    }
    count = 19_000 * SCALE
    with rig.service("--max-transponders", str(count + 10)) as service:
        http = rig.Http(service)
        for id in ("other", *(f"unit-{number}" for number in range(count))):
            http.call("PUT", f"/v1/transponders/{id}")
        for name, nuisance in nuisances.items():
            yield Row(f"Longest wait behind {name}", longest_wait(service, nuisance), LIMIT, "ms", 1)
