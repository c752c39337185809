"""Mode S interrogations: UF0, 4, 5, 11, 16, 20 and 21. Fields have the names that ICAO gives them.

The formats are those of a level 2 transponder (DO-181E §2.2.19.1), and §2.2.14.4 describes each field.
"""

from functools import lru_cache
from typing import NamedTuple

from xpdr.errors import InputError, one_of
from xpdr.wire import frames
from xpdr.wire.frames import Layout

ALL_CALL_ADDRESS = 0xFFFFFF
FORMATS = (0, 4, 5, 11, 16, 20, 21)
UF_COMM_C = 24
"""Only its first two bits name this format, so the five bits of UF read as 24 to 31 (DO-181E §2.2.14.1)."""

PC_LOCK_OUT = 1
PC_CLOSE_OUT = 4
MBS_RESERVE = 1
MBS_CLOSE_OUT = 2
DI_SURVEILLANCE_IDENTIFIER = 3

WITHOUT_SD: dict[int, Layout] = {
    0: {"uf": (1, 5), "rl": (9, 9), "aq": (14, 14), "ds": (15, 22)},
    11: {"uf": (1, 5), "pr": (6, 9), "ic": (10, 13), "cl": (14, 16)},
    16: {"uf": (1, 5), "rl": (9, 9), "aq": (14, 14), "mu": (33, 88)},
}
"""The layouts of the formats that have no SD field, by UF."""
_HEADER: Layout = {"uf": (1, 5), "pc": (6, 8), "rr": (9, 13), "di": (14, 16)}
_WHOLE_SD: Layout = {"sd": (17, 32)}
SD_BY_DI: dict[int, Layout] = {
    0: {"iis": (17, 20), "ovc": (28, 28)},
    7: {"iis": (17, 20), "rrs": (21, 24), "los": (26, 26), "ovc": (28, 28), "tms": (29, 32)},
    1: {"iis": (17, 20), "mbs": (21, 22), "mes": (23, 25), "los": (26, 26), "rss": (27, 28), "tms": (29, 32)},
    2: {"tcs": (21, 23), "rcs": (24, 26), "sas": (27, 28)},
    3: {"sis": (17, 22), "lss": (23, 23), "rrs": (24, 27), "ovc": (28, 28)},
}
"""The subfields of SD, which depend on DI. With DI 4 to 6 it means nothing (DO-181E §2.2.19.2.1.1)."""


def layout_of(uf: int, di: int) -> Layout:
    """The fields of an interrogation, up to its parity field AP."""
    if uf in WITHOUT_SD:
        return WITHOUT_SD[uf]
    if uf not in FORMATS:
        return {"uf": (1, 5)}
    layout = {**_HEADER, **SD_BY_DI.get(di, _WHOLE_SD)}
    if uf >= 16:
        layout["ma"] = (33, 88)
    return layout


class Uplink(NamedTuple):
    """An interrogation. A field that its format or its DI lacks is 0. `sd` gives all of SD, for any DI."""

    uf: int
    address: int
    pc: int = 0
    rr: int = 0
    di: int = 0
    iis: int = 0
    sis: int = 0
    rrs: int = 0
    los: int = 0
    lss: int = 0
    mbs: int = 0
    mes: int = 0
    rss: int = 0
    tms: int = 0
    ovc: int = 0
    sd: int = 0
    ma: int = 0
    pr: int = 0
    ic: int = 0
    cl: int = 0
    rl: int = 0
    aq: int = 0
    ds: int = 0
    mu: int = 0
    tcs: int = 0
    rcs: int = 0
    sas: int = 0

    @property
    def register(self) -> int | None:
        """The register asked for, 0 for the pending Comm-B message, or None for a short reply.

        RR gives its first digit and RRS its second (DO-181E §2.2.19.1.12.1, .2).
        """
        return (self.rr - 16) * 16 + self.rrs if self.rr >= 16 else None

    @property
    def has_iis(self) -> bool:
        """Whether the SD of this UF4, 5, 20 or 21 names an II code (DO-181E §2.2.14.4.36b)."""
        return "iis" in SD_BY_DI.get(self.di, ())

    @property
    def reply_format(self) -> int:
        """The DF that answers it (DO-181E §2.2.19.1.4)."""
        if self.uf == 11:
            return 11
        if self.uf in (0, 16):
            return 16 if self.rl else 0
        wants_identity = self.uf & 1
        return (20 if self.rr >= 16 else 4) + wants_identity


def extraction(address: int, bds: int, *, uf: int = 4, ovc: int = 0) -> Uplink:
    """The interrogation that reads a register."""
    return Uplink(uf, address, rr=16 + (bds >> 4), di=7, rrs=bds & 0xF, ovc=ovc)


@lru_cache(maxsize=4096)
def _overlay_for(address: int) -> int:
    """The top 24 bits of the carry-less product of address and generator (DO-181E §2.2.18.2.1c)."""
    product = 0
    for bit in range(24):
        if address >> bit & 1:
            product ^= frames.GENERATOR << bit
    return product >> 24


@lru_cache(maxsize=4096)
def _address_in(overlay: int) -> int:
    """Undoes `_overlay_for` by long division: each bit of the address follows from those above it."""
    address = 0
    for bit in reversed(range(24)):
        if overlay >> bit & 1:
            address |= 1 << bit
            overlay ^= frames.GENERATOR << bit >> 24
    return address


@lru_cache(maxsize=4096)
def encode(uplink: Uplink) -> bytes:
    if uplink.uf not in FORMATS:
        raise InputError(f"uf: {uplink.uf} is not an uplink format here; use {one_of(FORMATS)}")
    layout = layout_of(uplink.uf, uplink.di)
    if uplink.sd and uplink.uf not in WITHOUT_SD:
        layout = {**layout, **_WHOLE_SD}
    codes = uplink._asdict()
    for name, code in codes.items():
        if code and name not in layout and name != "address":
            with_di = "" if uplink.uf in WITHOUT_SD else f" with di={uplink.di}"
            raise InputError(f"{name}: UF{uplink.uf}{with_di} has no such field; use {one_of(layout)}")
    return frames.seal(frames.join(codes, layout, frames.length_of(uplink.uf)), _overlay_for(uplink.address))


@lru_cache(maxsize=32_768)  # Radars send thousands of aircraft the same few frames in each scan.
def decode(frame: bytes) -> Uplink:
    """A damaged frame cannot be recognised. It reads as one for another address."""
    frames.require_length(frame, "UF")
    layout = layout_of(frames.format_of(frame), frame[1] & 7)
    return Uplink(address=_address_in(frames.overlay_of(frame)), **frames.split(frame, layout))
