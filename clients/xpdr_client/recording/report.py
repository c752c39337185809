"""A difference in words: where it is, both frames, and the fields in which they part."""

from xpdr.wire import anatomy, downlink, mode_ac, uplink
from xpdr.wire.decoder import register_values
from xpdr.wire.exact import to_seconds
from xpdr.wire.notation import parse_frame, register_text
from xpdr_client.recording.replayer import Difference


def describe(difference: Difference) -> str:
    entry = difference.recorded
    recorded, replayed = (bytes.fromhex(reply or "") for reply in (entry.reply, difference.reply))
    bds = None
    if replayed and not entry.mode:  # only a frame that can be decoded is answered
        heard = uplink.decode(parse_frame(entry.frame))
        bds = heard.ds if heard.rl else heard.register
    asked = f"register {register_text(bds)}" if bds else f"interrogation {entry.frame}"
    if entry.mode:
        asked = f"Mode {entry.mode}" + (f" with a {entry.p4} P4" if entry.p4 not in (None, "none") else "")
    doubt = " (in doubt: after a stall)" if difference.in_doubt else ""
    lines = [
        f"line {difference.line}, at {to_seconds(entry.time_ns):.3f} s, {asked}{doubt}",
        f"  recorded {entry.reply or 'no reply'}",
        f"  replayed {difference.reply or 'no reply'}",
    ]
    if recorded and replayed:
        was, now = _fields(recorded, bds, entry.mode), _fields(replayed, bds, entry.mode)
        changed = [name for name in was if name in now and was[name] != now[name]]
        lines += [f"  {name}: recorded {was[name]}, replayed {now[name]}" for name in changed]
    return "\n".join(lines)


def _fields(reply: bytes, bds: int | None, mode: mode_ac.Mode | None) -> dict[str, object]:
    if len(reply) == mode_ac.LENGTH:
        if mode == "C":
            return {"altitude": mode_ac.altitude_of(reply)}
        return {"squawk": mode_ac.squawk_of(reply), "SPI": int(mode_ac.has_spi(reply))}
    fields: dict[str, object] = {part.name: part.meaning for part in anatomy.reply_parts(reply)}
    if bds and fields.keys() & {"MB", "MV"}:
        decoded = downlink.decode(reply)
        values = register_values(bds, decoded.mb or decoded.mv)
        fields |= {name: "invalid" if value is None else value for name, value in values.items()}
    return fields
