"""Replies: DF0, 4, 5, 11, 16, 20 and 21."""

from functools import cache, lru_cache
from typing import NamedTuple

from xpdr.errors import InputError, one_of
from xpdr.wire import frames, uplink
from xpdr.wire.codes import decode_altitude, decode_squawk
from xpdr.wire.frames import Layout

DR_AIR_INITIATED = 1
DR_BROADCASTS = (4, 5)
DR_ADVISORY = 2
"""Added to any of those, or to 0."""

_HEADER: Layout = {"df": (1, 5), "fs": (6, 8), "dr": (9, 13), "um": (14, 19)}
LAYOUTS: dict[int, Layout] = {
    0: {"df": (1, 5), "vs": (6, 6), "cc": (7, 7), "sl": (9, 11), "ri": (14, 17), "ac": (20, 32)},
    4: {**_HEADER, "ac": (20, 32)},
    5: {**_HEADER, "id": (20, 32)},
    11: {"df": (1, 5), "ca": (6, 8), "address": (9, 32)},
    16: {"df": (1, 5), "vs": (6, 6), "sl": (9, 11), "ri": (14, 17), "ac": (20, 32), "mv": (33, 88)},
    20: {**_HEADER, "ac": (20, 32), "mb": (33, 88)},
    21: {**_HEADER, "id": (20, 32), "mb": (33, 88)},
}
"""The fields before AP or PI."""


class Reply(NamedTuple):
    """A field that the format does not have is 0."""

    df: int
    address: int
    fs: int = 0
    dr: int = 0
    um: int = 0
    ac: int = 0
    id: int = 0
    mb: int = 0
    ca: int = 0
    cl: int = 0
    ic: int = 0
    vs: int = 0
    cc: int = 0
    sl: int = 0
    ri: int = 0
    mv: int = 0

    @property
    def altitude(self) -> int | None:
        return decode_altitude(self.ac)

    @property
    def squawk(self) -> str | None:
        return decode_squawk(self.id) if self.df in (5, 21) else None


def comm_b_request(dr: int | None) -> int:
    """DR without what it says of an advisory."""
    return dr & ~DR_ADVISORY if dr and dr < 8 else dr or 0


def is_reply(frame: bytes) -> bool:
    """Whether it can be decoded. Damage to DF can make it a format that is not here, or of another length."""
    return frames.format_of(frame) in LAYOUTS and frames.has_right_length(frame)


@cache
def _places(df: int) -> tuple[tuple[int, int, int], ...]:
    """For each field: its place in a `Reply`, and its shift and mask in the data before the parity."""
    if df not in LAYOUTS:
        raise InputError(f"DF{df} is not a reply format here; they are {one_of(LAYOUTS)}")
    size = 8 * (frames.length_of(df) - 3)
    return tuple(
        (Reply._fields.index(name), size - last, (2 << last - first) - 1)
        for name, (first, last) in LAYOUTS[df].items()
    )


@lru_cache(maxsize=1024)
def encode(reply: Reply, data_parity: int = 0) -> bytes:
    """`data_parity` is the register to lay over the address, after an interrogation with OVC."""
    df, bits = reply.df, 0
    for place, shift, mask in _places(df):
        if reply[place] & ~mask:
            raise InputError(f"{Reply._fields[place]}: {reply[place]} does not fit; use 0 to {mask}")
        bits |= reply[place] << shift
    overlay = reply.cl << 4 | reply.ic if df == 11 else reply.address ^ data_parity << 16
    return frames.seal(bits.to_bytes(11 if df >= 16 else 4), overlay)


@lru_cache(maxsize=1024)
def decode(frame: bytes, data_parity: int = 0) -> Reply:
    """A damaged frame, or one with another register's data parity, shows as another address.

    In DF11 damage shows as another interrogator code.
    """
    frames.require_length(frame, "DF")
    bits, codes = int.from_bytes(frame[:-3]), [0] * len(Reply._fields)
    for place, shift, mask in _places(frame[0] >> 3):
        codes[place] = bits >> shift & mask
    overlay = frames.overlay_of(frame)
    if codes[0] == 11:
        return Reply._make(codes)._replace(cl=overlay >> 4, ic=overlay & 0xF)
    codes[1] = overlay ^ data_parity << 16
    return Reply._make(codes)


def answers(frame: bytes, interrogation: bytes) -> bool:
    """Whether an interrogator would take this frame as the reply: the format and the parity are right."""
    if not is_reply(frame):
        return False
    asked = uplink.decode(interrogation)
    if asked.uf == 11:
        reply = decode(frame)
        return (reply.df, reply.cl, reply.ic) == (11, asked.cl, asked.ic)
    reply = decode(frame, asked.register or 0 if asked.ovc else 0)
    return (reply.df, reply.address) == (asked.reply_format, asked.address)
