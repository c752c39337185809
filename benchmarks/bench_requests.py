"""An interrogation with all labels live, against an echo."""

import asyncio
import json
from collections.abc import Iterator
from statistics import median
from time import perf_counter

from websockets.asyncio.client import ClientConnection, connect

from benchmarks import rig
from benchmarks.harness import SCALE, Row, interleaved, percentile


async def round_trips(*urls: str) -> list[list[float]]:
    async def burst(connection: ClientConnection, samples: list[float]) -> None:
        for bds in ("40", "50", "60") * 33:
            start = perf_counter()
            await connection.send(json.dumps(rig.INTERROGATION | {"bds": bds}))
            json.loads(await connection.recv())
            samples.append((perf_counter() - start) * 1e6)

    connections = [await connect(url, compression=None, proxy=None) for url in urls]
    samples: list[list[float]] = [[] for _ in urls]
    for _ in range(150 * SCALE):
        for connection, its_samples in zip(connections, samples, strict=True):
            await burst(connection, its_samples)
    for connection in connections:
        await connection.close()
    return samples


def run() -> Iterator[Row]:
    with rig.service() as service, rig.baseline() as baseline:
        ours, theirs = rig.Http(service), rig.Http(baseline)
        rig.make_live(service, ours, "live")
        urls = f"ws://127.0.0.1:{service.port}/v1/transponders/live/ws", f"ws://127.0.0.1:{baseline.port}/ws"
        asked, echoed = asyncio.run(round_trips(*urls))
        yield Row("Websocket interrogation, median", median(asked), median(echoed), "µs", 1.5)
        slowest = percentile(asked, 0.99), percentile(echoed, 0.99)
        yield Row("Websocket interrogation, 99th percentile", *slowest, "µs", 1.5)

        def posts(http: rig.Http, path: str) -> float:
            return median(rig.durations(lambda: http.call("POST", path, {"bds": "60"}), 100))

        path = "/v1/transponders/live/interrogations"
        figures = interleaved(30 * SCALE, lambda: posts(ours, path), lambda: posts(theirs, "/echo"))
        yield Row("HTTP interrogation", *figures, "µs", 1.3)
