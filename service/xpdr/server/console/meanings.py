"""What 56 bits say in a user's words, where a field's value is only a code."""

from typing import get_args

from xpdr.sim.operations import Keys
from xpdr.wire import cpr, quality, squitters
from xpdr.wire.codes import decode_altitude
from xpdr.wire.decoder import register_values, squitter_values
from xpdr.wire.geodesy import NAUTICAL_MILE
from xpdr.wire.notation import address_text, mb_text, register_text
from xpdr.wire.registers import RESOLUTION_ADVISORY, Complement, Layouts
from xpdr.wire.squitters import Message

Meanings = dict[str, str]
"""By the name of a field. A name that no field has stands for what several fields say together."""

_IN_REGISTER_30 = {
    field.name: next(each.name for each in RESOLUTION_ADVISORY.fields if each.bits == field.bits)
    for field in squitters.ADVISORY.fields[2:]
}
SHOWN_AS = {name: other for name, other in _IN_REGISTER_30.items() if name != other}
"""An advisory's squitter has the bits of register 30 under other names. The console uses the register's."""


def register_contents(bds: int, mb: int, layouts: Layouts, version: int, near: cpr.LatLon | None) -> Keys:
    """What the page needs to list a register field by field. `near` is for decoding a position."""
    if mb and bds in squitters.REGISTERS:
        return squitter_contents(squitters.layout_of(bds, mb, version), mb, version, near)
    return {
        "bds": register_text(bds),
        "mb": mb_text(mb),
        "values": register_values(bds, mb, layouts, version),
        "meanings": advisory_meanings(mb) if bds == RESOLUTION_ADVISORY.bds else {},
    }


def squitter_contents(message: Message, me: int, version: int, near: cpr.LatLon | None) -> Keys:
    return {
        "message": message.name,
        "mb": mb_text(me),
        "values": message.decode(me),
        "meanings": _squitter_meanings(message, me, version, near),
    }


def _squitter_meanings(message: Message, me: int, version: int, near: cpr.LatLon | None) -> Meanings:
    if message is squitters.ADVISORY:
        told = advisory_meanings(me)
        return {name: told[other] for name, other in _IN_REGISTER_30.items() if other in told}
    values, meanings = squitter_values(me, version), Meanings()
    if code := squitters.cpr_of(me):
        meanings = _position(code, near) | {"odd": "odd" if code.odd else "even"}
    if "north_velocity" in values:
        speed, track = values["ground_speed"], values["true_track"]
        meanings["ground_speed"] = "none" if speed is None else f"{speed:.1f} kt"
        meanings["true_track"] = "none" if track is None else f"{track:.1f} deg"
    if message is squitters.IDENTIFICATION and values["type"] in message.types:
        meanings["category"] = quality.category_name(squitters.TYPE.code(me), message["category"].code(me))
    if "nac_p" in message.by_name and 0 < (nac_p := message["nac_p"].code(me)) <= len(quality.ACCURACY):
        meanings["nac_p"] = f"{nac_p}: under {float(quality.ACCURACY[-nac_p]) * NAUTICAL_MILE:,.0f} m"
    return meanings


def _position(code: cpr.Code, near: cpr.LatLon | None) -> Meanings:
    if (place := cpr.decode_near(code, near) if near else None) is None:
        return {"position": "not decoded: one code fits many places"}
    places = 5 if code.surface else 4  # A step is about 1 m on the surface, and 5 m in the air.
    return {"latitude": f"{place[0]:z.{places}f} deg", "longitude": f"{place[1]:z.{places}f} deg"}


# An advisory (DO-181E §2.2.22.1.2.1.3). The bits of ARA are those of `encode_advisory`.


def advisory_meanings(mb: int) -> Meanings:
    code = {field.name: field.code(mb) for field in RESOLUTION_ADVISORY.fields}
    complements = [
        name for place, name in enumerate(get_args(Complement)) if code["complements"] & 8 >> place
    ]
    return {
        "active_advisories": _advice(code["active_advisories"], bool(code["multiple_threats"])),
        "complements": ", ".join(complements).replace("no_", "do not ").replace("_", " ") or "none",
        "ended": "yes" if code["ended"] else "no",
        "multiple_threats": "yes" if code["multiple_threats"] else "no",
        "threat_type": RESOLUTION_ADVISORY["threat_type"].meanings[code["threat_type"]],
        "threat": _threat(code["threat_type"], code["threat"]),
    }


def advisory_summary(mb: int | None) -> str:
    """What a load of register 30 does. None gives the register back."""
    told = advisory_meanings(mb or 0)
    if told["active_advisories"] == "none" or told["ended"] == "yes":
        complements = (
            "" if told["complements"] == "none" else f"; another aircraft says: {told['complements']}"
        )
        return f"advisory ended{complements}"
    return f"advisory: {told['active_advisories']}; threat {told['threat']}"


def _advice(ara: int, has_several_threats: bool) -> str:
    has_one_sense, *bits = (bool(ara >> shift & 1) for shift in range(13, 6, -1))
    if has_one_sense:
        corrective, downward, increased, reversal, crossing, positive = bits
        advice = [("Limit descent", "Limit climb"), ("Climb", "Descend")][positive][downward]
        manner = {"preventive": not corrective, "increased rate": increased}
    elif has_several_threats:
        upward, climb, downward, descend, crossing, reversal = bits
        advice = "Both ways"
        manner = {"correct upward": upward, "climb": climb, "correct downward": downward, "descend": descend}
    else:
        return f"unassigned code {ara}" if ara else "none"
    manner |= {"reversal": reversal, "crossing": crossing}
    return ", ".join([advice, *(name for name, is_set in manner.items() if is_set)])


def _threat(kind: int, code: int) -> str:
    if kind == 1:
        return address_text(code >> 2)
    if kind != 2:
        return "not named"
    feet, distance, sector = decode_altitude(code >> 13), code >> 6 & 0x7F, code & 0x3F
    miles = "over 12.55" if distance == 0x7F else f"{(distance - 1) / 10:g}"
    return ", ".join(
        [
            "altitude unknown" if feet is None else f"{feet:,} ft",
            f"{miles} NM" if distance else "range unknown",
            f"{6 * sector - 6}° to {6 * sector}° from the nose" if 0 < sector <= 60 else "bearing unknown",
        ]
    )
