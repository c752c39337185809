"""The memory of full journals: of one, and of all together against their budget."""

from collections.abc import Iterator

from benchmarks import rig
from benchmarks.harness import SCALE, Row
from xpdr.schemas import limits
from xpdr.wire.arinc429 import pack

SCANNED = 200 * SCALE
LONG_JOURNALS = 4 * SCALE


def run() -> Iterator[Row]:
    with rig.service("--max-journal-mib", str(limits.JOURNAL_MIB * SCALE)) as server:
        http = rig.Http(server)
        before = server.resident()
        for number in range(SCANNED):
            rig.make_live(server, http, f"unit-{number}", clock="manual", radar={})
            http.call("POST", f"/v1/transponders/unit-{number}/clock/advance", {"seconds": 1200})
        each = (server.resident() - before) / SCANNED
        yield Row(
            "A transponder whose scanner has filled its journal, against the limit", each, 250, "KiB", 1
        )

    with rig.service() as server:
        http, messages = rig.Http(server), rig.framed(pack(rig.words(limits.JOURNAL_WORDS))) * 1000
        before = server.resident()
        for number in range(LONG_JOURNALS):
            http.call("PUT", f"/v1/transponders/unit-{number}", {"journal": limits.JOURNAL_ENTRIES})
            with rig.Socket(server, f"unit-{number}") as stream:
                for _ in range(limits.JOURNAL_ENTRIES // 1000):
                    stream.send(messages)
                stream.ask(op="sync")
        used = (server.resident() - before) / 1024
        work = f"{LONG_JOURNALS} of the longest journals: memory, against their budget"
        yield Row(work, used, limits.JOURNAL_MIB, "MiB", 1.1)
