"""Interrogations and replies, after ICAO Annex 10 volume IV."""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

from xpdr_client.procedures.spec import codes
from xpdr_client.procedures.spec.bits import FieldSpec, LayoutSpec

ALL_CALL_ADDRESS = 0xFFFFFF
BROADCAST_DR = (4, 5)

_GENERATOR = sum(2**power for power in (0, 3, 10, *range(12, 25)))
_PARITY_SIZE = 24

BitRanges = dict[str, tuple[int, int]]
"""The first and the last bit of each field."""

_SURVEILLANCE: BitRanges = {"uf": (1, 5), "pc": (6, 8), "rr": (9, 13), "di": (14, 16), "ma": (33, 88)}
_SD_BY_DI: dict[int, BitRanges] = {
    0: {"iis": (17, 20), "ovc": (28, 28)},
    1: {"iis": (17, 20), "mbs": (21, 22), "los": (26, 26)},
    2: {"tcs": (21, 23), "rcs": (24, 26)},
    3: {"sis": (17, 22), "lss": (23, 23), "rrs": (24, 27), "ovc": (28, 28)},
    7: {"iis": (17, 20), "rrs": (21, 24), "los": (26, 26), "ovc": (28, 28), "las": (30, 32)},
}
_ALL_CALL: BitRanges = {"uf": (1, 5), "pr": (6, 9), "ic": (10, 13), "cl": (14, 16)}
_AIR_TO_AIR: BitRanges = {"uf": (1, 5), "rl": (9, 9), "aq": (14, 14), "ds": (15, 22), "mu": (33, 88)}

_STATUS: BitRanges = {"df": (1, 5), "fs": (6, 8), "dr": (9, 13), "um": (14, 19)}
_ACAS_STATUS: BitRanges = {"df": (1, 5), "vs": (6, 6), "sl": (9, 11), "ri": (14, 17), "ac": (20, 32)}
_DOWNLINK: dict[int, BitRanges] = {
    0: {**_ACAS_STATUS, "cc": (7, 7), "address": (33, 56)},
    4: {**_STATUS, "ac": (20, 32), "address": (33, 56)},
    5: {**_STATUS, "id": (20, 32), "address": (33, 56)},
    11: {"df": (1, 5), "ca": (6, 8), "address": (9, 32), "interrogator": (33, 56)},
    16: {**_ACAS_STATUS, "mv": (33, 88), "address": (89, 112)},
    20: {**_STATUS, "ac": (20, 32), "mb": (33, 88), "address": (89, 112)},
    21: {**_STATUS, "id": (20, 32), "mb": (33, 88), "address": (89, 112)},
}
"""The last field of each reply is the address or the interrogator's code that overlays its parity."""
_DESCRIPTIONS: dict[str, Callable[[int], str]] = {
    "address": "{:06X}".format,
    "mb": "{:014X}".format,
    "mv": "{:014X}".format,
    "ac": codes.altitude_text,
    "id": lambda code: f"pulses {codes.pulse_names(code, codes.MODE_S_ORDER)}",
}


def _size(format: int) -> int:
    return 112 if format & 16 else 56


def _reply_layout(df: int, ranges: BitRanges) -> LayoutSpec:
    fields = (
        FieldSpec(name, *bits, describe=_DESCRIPTIONS.get(name), size=_size(df))
        for name, bits in ranges.items()
    )
    return LayoutSpec(f"DF{df}", tuple(fields), _size(df))


DF = {df: _reply_layout(df, ranges) for df, ranges in _DOWNLINK.items()}
_PULSES = FieldSpec(
    "pulses", 1, 16, describe=lambda code: codes.pulse_names(code, codes.MODE_AC_ORDER), size=16
)
MODE_REPLIES = {mode: LayoutSpec(f"Mode {mode} reply", (_PULSES,), 16) for mode in "AC"}


class ModeACSignal(NamedTuple):
    mode: Literal["A", "C"]
    p4: Literal["none", "short", "long"]


class InterrogationSpec(NamedTuple):
    signal: bytes | ModeACSignal
    text: str
    reply: LayoutSpec
    overlays: tuple[int, ...] = ()
    """The addresses or codes that may overlay the parity of the reply. A Mode A or C reply has no parity."""

    def is_answered_by(self, reply: bytes) -> bool:
        if not self.overlays:
            return 8 * len(reply) == self.reply.size
        return DF.get(reply[0] >> 3) is self.reply and overlay_of(reply) in self.overlays


@lru_cache(maxsize=4096)
def _remainder(bits: int) -> int:
    while (excess := bits.bit_length() - _GENERATOR.bit_length()) >= 0:
        bits ^= _GENERATOR << excess
    return bits


def overlay_of(frame: bytes) -> int | None:
    """The address or code that overlays the parity. None if the frame has the wrong length for its format."""
    return _remainder(int.from_bytes(frame)) if 8 * len(frame) == _size(frame[0] >> 3) else None


def bits_of(reply: bytes) -> int:
    """The reply with its parity removed, which leaves the address or the interrogator's code in its place."""
    bits = int.from_bytes(reply)
    return bits >> _PARITY_SIZE << _PARITY_SIZE | _remainder(bits)


def read(reply: bytes, field: str) -> int:
    return DF[reply[0] >> 3][field].code(bits_of(reply))


def _uplink(address: int, ranges: BitRanges, uf: int, fields: dict[str, int]) -> tuple[bytes, str]:
    """The frame, and a description of it."""
    size = _size(uf)
    bits = sum(code << size - ranges[name][1] for name, code in {"uf": uf, **fields}.items())
    # In the uplink, the parity is overlaid with the top 24 bits of the address times the generator.
    product = 0
    for power in range(_PARITY_SIZE):
        product ^= (address & 2**power) * _GENERATOR
    frame = (bits | _remainder(bits) ^ product >> _PARITY_SIZE).to_bytes(size // 8)
    text = f"{frame.hex().upper()}: UF{uf} to {address:06X}"
    for name, code in fields.items():
        text += f", {name.upper()} hex {code:X}" if code > 255 else f", {name.upper()} {code}"
    return frame, text


@lru_cache(maxsize=1024)
def surveillance(address: int, uf: int = 4, **fields: int) -> InterrogationSpec:
    """UF4, 5, 20 or 21."""
    frame, text = _uplink(address, _SURVEILLANCE | _SD_BY_DI[fields.get("di", 0)], uf, fields)
    altitude_reply, identity_reply = (20, 21) if fields.get("rr", 0) >= 16 else (4, 5)
    df = altitude_reply if uf in (4, 20) else identity_reply
    return InterrogationSpec(frame, text, DF[df], overlays=(address,))


def extraction(address: int, bds: int, di: int = 7, iis: int = 0) -> InterrogationSpec:
    """Asks for a register, or with `bds` 0 for the broadcast.

    It asks for data parity (OVC), which shows up a reply that holds another register.
    """
    low_digit = {"rrs": bds % 16} if di else {}
    site = {"iis": iis} if iis else {}
    asked = surveillance(address, rr=16 + bds // 16, di=di, ovc=int(bds != 0), **low_digit, **site)
    # A unit built before OVC ignores that bit, and overlays the parity with its plain address.
    return asked._replace(overlays=(address, address ^ bds << 16))


@lru_cache(maxsize=64)
def air_to_air(address: int, uf: int = 0, **fields: int) -> InterrogationSpec:
    """UF0 or 16."""
    frame, text = _uplink(address, _AIR_TO_AIR, uf, fields)
    return InterrogationSpec(frame, text, DF[16 if fields.get("rl") else 0], overlays=(address,))


def all_call(code: int = 0, pr: int = 0) -> InterrogationSpec:
    """`code` is as a reply carries it: an II code, or an SI code plus 16."""
    frame, text = _uplink(ALL_CALL_ADDRESS, _ALL_CALL, 11, {"pr": pr, "cl": code // 16, "ic": code % 16})
    return InterrogationSpec(frame, text, DF[11], overlays=(code,))


def mode_ac(mode: Literal["A", "C"], p4: Literal["none", "short", "long"] = "none") -> InterrogationSpec:
    signal, text = ModeACSignal(mode, p4), f"Mode {mode}" + ("" if p4 == "none" else f" with a {p4} P4")
    if p4 == "long":
        return InterrogationSpec(signal, text, DF[11], overlays=(0,))
    return InterrogationSpec(signal, text, MODE_REPLIES[mode])
