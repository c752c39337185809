"""From a request to an uplink frame, and from the reply to the answer."""

from functools import lru_cache
from typing import Any

from xpdr.api.messages import Serialized
from xpdr.bench.link import Outcome
from xpdr.errors import InputError
from xpdr.schemas import replies
from xpdr.schemas.requests import Interrogate
from xpdr.wire import anatomy, downlink, frames, uplink
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import frame_text, mb_text, register_text
from xpdr.wire.registers import values_of
from xpdr.wire.uplink import ALL_CALL_ADDRESS, SD_BY_DI, Uplink

_SUBFIELDS = {name for layout in SD_BY_DI.values() for name in layout}


def frame_for(request: Interrogate, address: int) -> bytes:
    if len(request.model_fields_set) == 1:
        if request.frame is not None:
            return request.frame
        if request.bds is not None:
            return _extraction(address, request.bds)
    given: dict[str, Any] = {key: value for key, value in request if value is not None and key != "explain"}
    if not given:
        raise InputError("give frame, or bds, or the uplink's fields: uf, rr, di and so on")
    if "frame" in given:
        _require_apart("frame", given, set(given) - {"frame"})
        return bytes(given["frame"])
    _require_apart("sd", given, _SUBFIELDS | {"bds"})
    _require_apart("bds", given, {"rr", "rrs"})
    if (bds := given.pop("bds", None)) is not None:
        if given.get("uf") == 11:
            raise InputError("bds: an all-call asks for no register; use uf 4, 5, 20 or 21")
        if bds & 0xF and given.get("di", 7) not in (3, 7):
            raise InputError(f"di: register {bds:02X} needs RRS, which only di 3 and 7 have")
        given |= {"rr": 16 + (bds >> 4), "rrs": bds & 0xF}
    if given.setdefault("uf", 4) == 11:
        given.setdefault("address", ALL_CALL_ADDRESS)
    else:
        subfields = _SUBFIELDS.intersection(given)
        given.setdefault("di", next((di for di, layout in SD_BY_DI.items() if subfields <= set(layout)), 1))
    return uplink.encode(Uplink(**{"address": address} | given))


@lru_cache(maxsize=4096)
def _extraction(address: int, bds: int) -> bytes:
    return uplink.encode(uplink.extraction(address, bds))


def _require_apart(key: str, given: dict[str, Any], others: set[str]) -> None:
    if key in given and (clash := sorted(others.intersection(given))):
        raise InputError(f"{key}: it already says what {clash[0]} says; give one or the other")


def _decoded(frame: bytes, reply: bytes | None) -> dict[str, Any]:
    keys: dict[str, Any] = {"frame": frame_text(frame), "reply": frame_text(reply) if reply else None}
    if not reply or not downlink.is_reply(reply):
        return keys
    heard = downlink.decode(reply)
    if heard.df == 11:
        return keys | {"df": 11, "ca": heard.ca}
    keys |= {"df": heard.df, "fs": heard.fs, "dr": heard.dr, "um": heard.um}
    keys |= {"altitude": heard.altitude, "squawk": heard.squawk}
    if (bds := uplink.decode(frame).register) is not None:
        # A broadcast's first byte says which register it is.
        held = heard.mb >> 48 if bds == 0 and heard.dr in downlink.DR_BROADCASTS else bds
        keys |= {"bds": register_text(bds), "mb": mb_text(heard.mb), "values": values_of(held, heard.mb)}
    return keys


def answer(frame: bytes, outcome: Outcome, now: int, explain: bool) -> Serialized:
    """A `replies.Interrogation`. While the input is steady, all of it but the time repeats."""
    return Serialized(f'{{"time":{now / SECOND!r},{_all_but_time(frame, outcome, explain)}')


@lru_cache(maxsize=4096)
def _all_but_time(frame: bytes, outcome: Outcome, explain: bool) -> str:
    reply, silence, delay = outcome
    result = replies.Interrogation(time=0, silence=silence, delay=delay, **_decoded(frame, reply))
    if explain:
        result.explanation = replies.Explanation(
            uplink=_fields(anatomy.uplink_parts(frame) if frames.has_right_length(frame) else []),
            reply=_fields(anatomy.reply_parts(reply) if reply else []),
        )
    return result.model_dump_json(exclude={"time"})[1:]


def _fields(parts: list[anatomy.Part]) -> list[replies.FrameField]:
    return [replies.FrameField(**part._asdict()) for part in parts]
