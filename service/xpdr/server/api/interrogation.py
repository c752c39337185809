"""From a request to an uplink frame, and from the reply to the answer."""

from functools import lru_cache
from typing import Any

from xpdr.errors import InputError
from xpdr.schemas import replies
from xpdr.schemas.requests import Interrogate
from xpdr.server.api.messages import Serialized
from xpdr.sim.link import Outcome
from xpdr.wire import anatomy, downlink, frames, mode_ac, uplink
from xpdr.wire.exact import SECOND
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import frame_text, mb_text, register_text
from xpdr.wire.registers import values_of
from xpdr.wire.uplink import ALL_CALL_ADDRESS, SD_BY_DI, WITHOUT_SD, Uplink

_SUBFIELDS = {name for layout in SD_BY_DI.values() for name in layout}
_PLAIN_FIELDS = ("df", "fs", "dr", "um", "ca", "vs", "cc", "sl", "ri")


def frame_for(request: Interrogate, address: int) -> bytes | ModeACInterrogation:
    if len(request.model_fields_set) == 1:
        if request.frame is not None:
            return request.frame
        if request.bds is not None:
            return _extraction(address, request.bds)
    given: dict[str, Any] = {key: value for key, value in request if value is not None and key != "explain"}
    if not given:
        raise InputError("give frame, or bds, or mode, or the uplink's fields: uf, rr, di and so on")
    if "frame" in given:
        _require_apart("frame", given, set(given) - {"frame"})
        return bytes(given["frame"])
    if given.keys() & {"mode", "p4"}:
        return _mode_ac(given)
    _require_apart("sd", given, _SUBFIELDS | {"bds"})
    _require_apart("bds", given, {"rr", "rrs"})
    if (bds := given.pop("bds", None)) is not None:
        if given.get("uf") in WITHOUT_SD:
            raise InputError(
                f"bds: UF{given['uf']} has no RR to ask with; use uf 4, 5, 20 or 21, or ds in UF0"
            )
        if bds & 0xF and given.get("di", 7) not in (3, 7):
            raise InputError(f"di: register {bds:02X} needs RRS, which only di 3 and 7 have")
        given |= {"rr": 16 + (bds >> 4), "rrs": bds & 0xF}
    if given.setdefault("uf", 4) == 11:
        given.setdefault("address", ALL_CALL_ADDRESS)
    elif given["uf"] not in WITHOUT_SD:
        subfields = _SUBFIELDS.intersection(given)
        given.setdefault("di", next((di for di, layout in SD_BY_DI.items() if subfields <= set(layout)), 1))
    return uplink.encode(Uplink(**{"address": address} | given))


def _mode_ac(given: dict[str, Any]) -> ModeACInterrogation:
    if "mode" not in given:
        raise InputError("p4: it follows a Mode A or Mode C interrogation; give mode too")
    if others := sorted(given.keys() - {"mode", "p4"}):
        raise InputError(f"{others[0]}: Mode {given['mode']} has no such field; give only mode and p4")
    return ModeACInterrogation(**given)


@lru_cache(maxsize=4096)
def _extraction(address: int, bds: int) -> bytes:
    return uplink.encode(uplink.extraction(address, bds))


def _require_apart(key: str, given: dict[str, Any], others: set[str]) -> None:
    if key in given and (clash := sorted(others.intersection(given))):
        raise InputError(f"{key}: it already says what {clash[0]} says; give one or the other")


def _decoded(frame: bytes | ModeACInterrogation, reply: bytes | None) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "frame": "" if isinstance(frame, ModeACInterrogation) else frame_text(frame),
        "reply": frame_text(reply) if reply else None,
    }
    if isinstance(frame, ModeACInterrogation) and reply and len(reply) == mode_ac.LENGTH:
        if frame.mode == "C":
            return keys | {"altitude": mode_ac.altitude_of(reply)}
        return keys | {"squawk": mode_ac.squawk_of(reply), "spi": mode_ac.has_spi(reply)}
    if not reply or not downlink.is_reply(reply):
        return keys
    heard = downlink.decode(reply)
    layout = downlink.LAYOUTS[heard.df]
    keys |= {name: getattr(heard, name) for name in _PLAIN_FIELDS if name in layout}
    keys |= {"altitude": heard.altitude, "squawk": heard.squawk}
    asked = None if isinstance(frame, ModeACInterrogation) else uplink.decode(frame)
    if asked and "mb" in layout and (bds := asked.register) is not None:
        # A broadcast's first byte says which register it is.
        is_broadcast = bds == 0 and downlink.comm_b_request(heard.dr) in downlink.DR_BROADCASTS
        held = heard.mb >> 48 if is_broadcast else bds
        keys |= {"bds": register_text(bds), "mb": mb_text(heard.mb), "values": values_of(held, heard.mb)}
    if asked and "mv" in layout:
        keys["mv"] = mb_text(heard.mv)
        if asked.ds:
            keys |= {"bds": register_text(asked.ds), "values": values_of(asked.ds, heard.mv)}
    return keys


def answer(frame: bytes | ModeACInterrogation, outcome: Outcome, now: int, explain: bool) -> Serialized:
    """A `replies.Interrogation`. While the input is steady, all of it but the time repeats."""
    return Serialized(f'{{"time":{now / SECOND!r},{_all_but_time(frame, outcome, explain)}')


@lru_cache(maxsize=4096)
def _all_but_time(frame: bytes | ModeACInterrogation, outcome: Outcome, explain: bool) -> str:
    reply, silence, delay, _ = outcome
    result = replies.Interrogation(time=0, silence=silence, delay=delay, **_decoded(frame, reply))
    if explain:
        result.explanation = _explanation(frame, reply)
    return result.model_dump_json(exclude={"time"})[1:]


def _explanation(frame: bytes | ModeACInterrogation, reply: bytes | None) -> replies.Explanation:
    if not isinstance(frame, ModeACInterrogation):
        asked = anatomy.uplink_parts(frame) if frames.has_right_length(frame) else []
    else:
        asked = anatomy.mode_ac_parts(frame)
    if isinstance(frame, ModeACInterrogation) and reply and len(reply) == mode_ac.LENGTH:
        heard = anatomy.mode_ac_reply_parts(frame, reply)
    else:
        heard = anatomy.reply_parts(reply) if reply else []
    return replies.Explanation(uplink=_fields(asked), reply=_fields(heard))


def _fields(parts: list[anatomy.ExplainedField]) -> list[replies.FrameField]:
    return [replies.FrameField(**part._asdict()) for part in parts]
