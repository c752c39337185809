"""Takes a frame apart for people to read: each field, with its bits and its meaning in words."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from xpdr.wire import downlink, frames, mode_ac, uplink
from xpdr.wire.codes import decode_altitude, decode_squawk
from xpdr.wire.notation import mb_text


class ExplainedField(NamedTuple):
    name: str
    first: int
    last: int
    code: str
    """Its bits, as 0s and 1s."""
    meaning: str


def _by_code(meanings: Mapping[int, str]) -> Callable[[int], str]:
    return lambda code: f"{code}: {meanings[code]}" if code in meanings else str(code)


def _feet(feet: int | None) -> str:
    return "no altitude" if feet is None else f"{feet:,} ft"


def _reply_request(rr: int) -> str:
    if rr == 16:
        return "16: the pending Comm-B message, or register 0x with RRS as x"
    return f"{rr}: a short reply" if rr < 16 else f"{rr}: register {rr - 16:X}x, with RRS or 0 as x"


def _utility_message(um: int) -> str:
    iis, ids = divmod(um, 4)
    if not ids:
        return f"{um}: no reservation"
    return f"{('Comm-B', 'Comm-C', 'Comm-D')[ids - 1]} reserved for IIS {iis}"


_MEANINGS: dict[str, Callable[[int], str]] = {
    "uf": _by_code(
        {4: "altitude request", 5: "identity request", 11: "all-call"}
        | {0: "short air-to-air request", 16: "long air-to-air request"}
        | {20: "Comm-A, altitude request", 21: "Comm-A, identity request"}
        | dict.fromkeys(range(uplink.UF_COMM_C, 32), "Comm-C, which is UF24")
    ),
    "df": _by_code(
        {4: "altitude reply", 5: "identity reply", 11: "all-call reply"}
        | {0: "short air-to-air reply", 16: "long air-to-air reply"}
        | {20: "Comm-B, altitude reply", 21: "Comm-B, identity reply"}
    ),
    "pc": _by_code(
        {0: "no command", 1: "lock out all-calls with II=0"}
        | {4: "close out Comm-B", 5: "close out Comm-C", 6: "close out Comm-D"}
    ),
    "rr": _reply_request,
    "di": _by_code(
        {0: "SD holds IIS", 1: "multisite", 2: "squitter control"}
        | {3: "SI code and RRS", 7: "II code and RRS"}
    ),
    "tcs": _by_code({1: "surface squitters for 15 s", 2: "surface squitters for 60 s", 3: "cancel that"}),
    "rcs": _by_code({1: "high surface rate for 60 s", 2: "low surface rate for 60 s"}),
    "mbs": _by_code({0: "no command", 1: "reserve Comm-B", 2: "close out Comm-B"}),
    "los": _by_code({1: "lock out this II code"}),
    "lss": _by_code({1: "lock out this SI code"}),
    "ovc": _by_code({0: "address parity", 1: "data parity"}),
    "pr": _by_code(
        {n: f"reply to 1 in {1 << n}" for n in range(5)}
        | {n + 8: f"reply to 1 in {1 << n}, despite lockout" for n in range(5)}
        | dict.fromkeys((5, 6, 7, 13, 14, 15), "do not reply")
    ),
    "cl": _by_code({0: "IC is an II code"} | {n: f"SI is IC + {16 * (n - 1)}" for n in range(1, 5)}),
    "fs": _by_code(
        {0: "airborne", 1: "on the ground", 2: "alert, airborne", 3: "alert, on the ground"}
        | {4: "alert and ident", 5: "ident"}
    ),
    "dr": _by_code(
        {0: "nothing waiting", 1: "Comm-B message waiting", 4: "broadcast 1", 5: "broadcast 2"}
        | {2: "advisory", 3: "advisory, and Comm-B message waiting"}
        | {6: "advisory, and broadcast 1", 7: "advisory, and broadcast 2"}
    ),
    "rss": _by_code(
        {1: "report the Comm-B reservation", 2: "report uplink ELM's", 3: "report downlink ELM's"}
    ),
    "rl": _by_code({0: "a short reply", 1: "a long reply"}),
    "aq": _by_code({0: "RI is to tell of ACAS", 1: "acquisition: RI is to give the greatest airspeed"}),
    "ds": lambda bds: f"register {bds:02X}" if bds else "0: no register",
    "vs": _by_code({0: "airborne", 1: "on the ground"}),
    "cc": _by_code({0: "no cross-link", 1: "has cross-link"}),
    "sl": lambda level: f"sensitivity level {level}" if level else "0: no working ACAS",
    "ri": _by_code(
        {0: "no working ACAS", 2: "traffic advisories only", 3: "vertical resolution advisories"}
        | {4: "vertical and horizontal resolution advisories"}
        | {8: "greatest airspeed not given", 14: "more than 1,200 kt"}
        | {9 + n: f"up to {75 << n:,} kt" for n in range(5)}
    ),
    "um": _utility_message,
    "ca": _by_code(
        {0: "level 1", 4: "on the ground", 5: "airborne", 6: "cannot tell air from ground"}
        | {7: "alert, ident, an advisory or a message waiting"}
    ),
    "ac": lambda code: _feet(decode_altitude(code)),
    "id": lambda code: f"squawk {decode_squawk(code)}",
    "address": lambda address: f"{address:06X}",
    **dict.fromkeys(("ma", "mb", "mu", "mv"), mb_text),
}


def _parts(
    frame: bytes, layout: frames.Layout, parity_name: str, parity_meaning: str
) -> list[ExplainedField]:
    """The fields of the layout, the spare bits between them, and last the parity field."""
    size = len(frame) * 8
    bits = f"{int.from_bytes(frame):0{size}b}"
    parts: list[ExplainedField] = []
    for name, (first, last) in (*layout.items(), (parity_name, (size - 23, size))):
        covered = parts[-1].last if parts else 0
        if first > covered + 1:
            parts.append(ExplainedField("spare", covered + 1, first - 1, bits[covered : first - 1], ""))
        code = bits[first - 1 : last]
        meaning = parity_meaning if name == parity_name else _MEANINGS.get(name, str)(int(code, 2))
        parts.append(ExplainedField("AA" if name == "address" else name.upper(), first, last, code, meaning))
    return parts


def uplink_parts(frame: bytes) -> list[ExplainedField]:
    decoded = uplink.decode(frame)
    return _parts(frame, uplink.layout_of(decoded.uf, decoded.di), "ap", f"address {decoded.address:06X}")


def reply_parts(frame: bytes, interrogation: bytes | None = None) -> list[ExplainedField]:
    """Only the interrogation tells data parity from address parity."""
    df, overlay = frames.format_of(frame), frames.overlay_of(frame)
    layout = downlink.LAYOUTS[df] if downlink.is_reply(frame) else {"df": (1, 5)}
    if df == 11:
        return _parts(frame, layout, "pi", f"CL {overlay >> 4}, IC {overlay & 0xF}")
    if interrogation and downlink.answers(frame, interrogation):
        asked = uplink.decode(interrogation)
        if asked.ovc and asked.register:
            laid_over = f"{asked.address:06X} and register {asked.register:02X}"
            return _parts(frame, layout, "dp", f"parity with {laid_over} laid over it")
    return _parts(frame, layout, "ap", f"parity with {overlay:06X} laid over it")


def mode_ac_parts(asked: mode_ac.ModeACInterrogation) -> list[ExplainedField]:
    """A Mode A or Mode C interrogation has no bits, so its parts are numbered by pulse."""
    spacing = {"A": "8 µs apart: Mode A, identity", "C": "21 µs apart: Mode C, altitude"}[asked.mode]
    p4 = {"none": "none", "short": "0.8 µs: the A/C-only all-call", "long": "1.6 µs: the A/C/S all-call"}
    return [
        ExplainedField("P1-P3", first=1, last=3, code="101", meaning=spacing),
        ExplainedField("P4", first=4, last=4, code="0" if asked.p4 == "none" else "1", meaning=p4[asked.p4]),
    ]


def mode_ac_reply_parts(asked: mode_ac.ModeACInterrogation, reply: bytes) -> list[ExplainedField]:
    """Each of the digits A to D takes three bits. The bit before C is SPI, and the other three are spare."""
    bits = f"{int.from_bytes(reply):016b}"
    value = f"squawk {mode_ac.squawk_of(reply)}" if asked.mode == "A" else _feet(mode_ac.altitude_of(reply))
    parts = []
    for first, letter in zip((1, 5, 9, 13), "ABCD", strict=True):
        if letter == "C":
            name, meaning = "SPI", "ident" if mode_ac.has_spi(reply) else "no ident"
        else:
            name, meaning = "spare", ""
        parts.append(ExplainedField(name, first, first, bits[first - 1], meaning))
        pulses = f"{letter}4 {letter}2 {letter}1 of {value}"
        parts.append(ExplainedField(letter, first + 1, first + 3, bits[first : first + 3], pulses))
    return parts
