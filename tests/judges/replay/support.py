"""Recording and replaying inside the test's process, which is quicker than the commands."""

import asyncio
import json

from xpdr.formats.recording import RecordingReader
from xpdr.judges.replay import Replayer
from xpdr_client import AsyncClient
from xpdr_client.recorder import Recorder


def record(unit):
    """The lines that `xpdr record --no-follow` would save, as dictionaries."""

    async def run():
        stop = asyncio.Event()
        async with AsyncClient(unit.client.url) as client:
            await Recorder(client.transponder(unit.id), texts.append, stop.set, stop).run()

    texts = []
    asyncio.run(run())
    return [json.loads(text) for text in texts]


def as_file(lines):
    return "".join(json.dumps(line) + "\n" for line in lines).encode()


def replay(lines, **options):
    """The differences, and the coverage."""
    replayer = Replayer(**options)
    return list(replayer.differences(RecordingReader([as_file(lines)]))), replayer.coverage


def replies_in(lines):
    return [line for line in lines if line["kind"] == "interrogate"]
