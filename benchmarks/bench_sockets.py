"""Many websockets, each sending 17 words at 5 Hz to its own transponder."""

import time
from collections.abc import Iterator
from contextlib import ExitStack

from benchmarks import rig
from benchmarks.harness import SCALE, Row
from xpdr.server.listening import raise_file_limit
from xpdr.wire.arinc429 import pack

COUNT = 1000 * SCALE
ROUNDS = 75
PERIOD = 0.2
WORDS = rig.words(17)


def stream_to(server: rig.Running, streams: list[rig.Socket], looks: bool) -> tuple[float, int]:
    """CPU for each message, and how many looks at a register found its field empty."""
    message, look = rig.framed(pack(WORDS)), rig.framed({"op": "interrogate", "bds": "40"})
    used, start, asked = server.cpu(), time.monotonic(), []
    for round in range(ROUNDS):
        for place, stream in enumerate(streams):
            if place % 10 == 0:
                time.sleep(max(0, start + (round + place / COUNT) * PERIOD - time.monotonic()))
            # A look comes just before the next words, when the last are at their oldest.
            if round and (place + round) % 25 == 0:
                stream.send(look)
                asked.append(stream)
            stream.send(message)
    answers = [stream.receive() for stream in asked]
    empty = sum(answer["result"]["values"]["mcp_altitude"] is None for answer in answers) if looks else 0
    return (server.cpu() - used) / (ROUNDS * COUNT) * 1e6, empty


def run() -> Iterator[Row]:
    raise_file_limit()
    with rig.baseline() as baseline, ExitStack() as stack:
        theirs, _ = stream_to(
            baseline, [stack.enter_context(rig.Socket(baseline)) for _ in range(COUNT)], False
        )
    with rig.service("--max-connections", str(COUNT + 10)) as service, ExitStack() as stack:
        http = rig.Http(service)
        for number in range(COUNT):
            http.call("PUT", f"/v1/transponders/unit-{number}")
        streams = [stack.enter_context(rig.Socket(service, f"unit-{number}")) for number in range(COUNT)]
        ours, empty = stream_to(service, streams, True)
        accepted = sum(stream.ask(op="sync")["result"]["accepted"] for stream in streams)
    sent, looks = COUNT * ROUNDS * len(WORDS), (ROUNDS - 1) * COUNT // 25
    yield Row(
        f"{COUNT:,} websockets at 5 Hz: words accepted, against sent", accepted, sent, "words", at_least=1
    )
    yield Row(f"{COUNT:,} websockets at 5 Hz: valid, against all", looks - empty, looks, "looks", at_least=1)
    yield Row(f"{COUNT:,} websockets at 5 Hz: CPU for a message", ours, theirs, "µs")
