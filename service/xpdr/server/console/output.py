"""A watched transponder's journal entries and squitters, as the page gets them."""

import asyncio

from xpdr.schemas.events import InterrogationEvent, LoadEvent
from xpdr.server.console.meanings import advisory_summary
from xpdr.server.console.watches import KeptEntry, KeptSquitter, RecentOutput
from xpdr.sim.link import Outcome
from xpdr.sim.operations import Keys
from xpdr.wire import downlink, mode_ac, squitters
from xpdr.wire.decoder import holds_broadcast
from xpdr.wire.exact import to_seconds
from xpdr.wire.notation import frame_text, register_text
from xpdr.wire.registers import RESOLUTION_ADVISORY

_ENTRIES_IN_A_PAGE = 1000
_CHARACTERS_IN_A_PAGE = 500_000
_ENTRIES_IN_A_TURN = 32


async def journal_page(output: RecentOutput, seq: int) -> Keys:
    """The next entries after that one. Each has its `line` of a recording."""
    latest, waiting = output.unit.aircraft.journal.latest, output.entries_after(seq, _ENTRIES_IN_A_PAGE)
    lost = (waiting[0].entry.seq - 1 if waiting else latest) - seq
    page: list[Keys] = []
    characters = 0
    for kept in waiting:
        page.append(_entry(kept))
        if (characters := characters + len(page[-1]["line"])) > _CHARACTERS_IN_A_PAGE:
            break
        if len(page) % _ENTRIES_IN_A_TURN == 0:
            await asyncio.sleep(0)
    seq += lost + len(page)
    return {"lost": lost, "entries": page, "seq": seq, "more": seq < latest}


def _entry(kept: KeptEntry) -> Keys:
    event, more = kept.entry.event(), Keys()
    if isinstance(event, InterrogationEvent):
        more = _about_reply(event) | {"near": kept.near}
        if isinstance(outcome := kept.entry.facts[-1], Outcome):
            more |= _about_outcome(outcome)
    elif isinstance(event, LoadEvent) and int(event.bds, 16) == RESOLUTION_ADVISORY.bds:
        more = {"summary": advisory_summary(int(event.mb, 16) if event.mb else None)}
    return {
        "line": event.model_dump_json(),
        **{key: value for key, value in more.items() if value is not None},
    }


def _about_reply(entry: InterrogationEvent) -> Keys:
    """Its altitude, and whether it holds a broadcast."""
    reply = bytes.fromhex(entry.reply or "")
    if len(reply) <= mode_ac.LENGTH:
        return {"altitude": mode_ac.altitude_of(reply)} if reply and entry.mode == "C" else {}
    if not downlink.is_reply(reply):
        return {}
    heard = downlink.decode(reply)
    return {"altitude": heard.altitude, "broadcast": entry.bds == "00" and holds_broadcast(heard, 0)}


def _about_outcome(outcome: Outcome) -> Keys:
    """What the two frames do not show. Only the transponder knows what a Dataflash segment carries."""
    read = outcome.trace.read if outcome.trace else None
    return {
        "silence": outcome.silence,
        "delay": outcome.delay,
        "damaged": outcome.is_flipped,
        "misheard": register_text(outcome.misheard) if outcome.misheard and outcome.reply else None,
        "carried": register_text(read.bds) if read and not read.is_first else None,
    }


def squitter_list(output: RecentOutput, after: int) -> list[Keys]:
    """One with no `frame` says that some before its time are missing."""
    version = output.unit.aircraft.settings.adsb_version
    return [_squitter(heard, version) for heard in output.squitters_after(after)]


def _squitter(heard: KeptSquitter, version: int) -> Keys:
    time, frame, near = heard
    if frame is None:
        return {"time": to_seconds(time)}
    keys = {"time": to_seconds(time), "frame": frame_text(frame), "kind": "acquisition"}
    if not squitters.is_squitter(frame):
        return keys
    message = squitters.message_of(squitters.me_of(frame), version)
    return keys | {"kind": message.name if message else "unknown type", "near": near}
