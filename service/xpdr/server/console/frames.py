"""What the page cannot tell from a frame by itself."""

import re
from typing import Annotated, Any

from xpdr.schemas.events import InterrogationEvent
from xpdr.schemas.types import Frame, parsed
from xpdr.server.api import interrogation
from xpdr.server.api.messages import Serialized
from xpdr.server.service import Service
from xpdr.sim.link import Outcome
from xpdr.unit.squitters import SentFrame
from xpdr.validation import Strict
from xpdr.wire import downlink, frames, mode_ac, squitters, uplink
from xpdr.wire.exact import to_seconds
from xpdr.wire.notation import frame_text, parse_frame, register_text


def _reply(given: object) -> bytes:
    is_mode_ac = isinstance(given, str) and re.fullmatch("[0-9A-F]{4}", given)
    return bytes.fromhex(str(given)) if is_mode_ac else parse_frame(given)


class Exchange(Strict):
    """As a journal entry has it."""

    frame: Frame | None = None
    mode: mode_ac.Mode = "A"
    p4: mode_ac.P4 = "none"
    reply: Annotated[bytes, parsed(_reply)] | None = None


async def explain(_: Service, exchange: Exchange) -> Serialized:
    """A `replies.Interrogation`, with both frames taken apart."""
    asked = exchange.frame or mode_ac.ModeACInterrogation(exchange.mode, exchange.p4)
    return interrogation.answer(asked, Outcome(exchange.reply), 0, explain=True)


def about_reply(entry: InterrogationEvent, address: int) -> dict[str, Any]:
    """Its altitude, and whether it is damaged or holds a broadcast. Mode A and C have no parity."""
    reply = bytes.fromhex(entry.reply or "")
    if len(reply) <= mode_ac.LENGTH:
        return {"altitude": mode_ac.altitude_of(reply)} if reply and entry.mode == "C" else {}
    if not downlink.is_reply(reply) or frames.overlay_of(reply) not in _sound_overlays(entry, address):
        return {"damaged": True}
    heard = downlink.decode(reply)
    announced = downlink.comm_b_request(heard.dr) in downlink.DR_BROADCASTS
    return {"altitude": heard.altitude, "broadcast": entry.bds == "00" and announced}


def _sound_overlays(entry: InterrogationEvent, address: int) -> set[int]:
    if entry.mode:
        return {0}
    asked = uplink.decode(bytes.fromhex(entry.frame))
    if asked.uf == 11:
        return {asked.cl << 4 | asked.ic}
    return {address, address ^ (asked.register or 0) << 16} if asked.ovc else {address}


def about_squitter(heard: SentFrame) -> dict[str, Any]:
    time, frame = heard
    keys = {"time": to_seconds(time), "frame": frame_text(frame), "name": "acquisition"}
    if not squitters.is_squitter(frame):
        return keys
    me = squitters.decode(frame).me
    if (message := squitters.message_of(me)) is None:
        return keys | {"name": "unknown type"}
    return keys | {"name": message.name, "bds": register_text(message.bds), "values": message.decode(me)}
