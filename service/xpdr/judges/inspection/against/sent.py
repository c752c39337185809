"""What the real aircraft sent, part by part."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import Reception, RecordedPlot
from xpdr.judges.inspection.against.parts import ALTITUDE, SQUAWK
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.wire import squitters
from xpdr.wire.codes import encode_altitude, encode_squawk

_SQUITTERED = (squitters.AIRBORNE_POSITION, squitters.TARGET_STATE)
_BROADCAST = 4


class SentPart(NamedTuple):
    address: int
    time: float
    part: int | None
    """None for a register that could not be named."""
    bits: int
    frame: bytes
    is_sure: bool = True
    """Whether the part is known, and not inferred."""


def judge_and_tell(heard: Iterable[Reception], inspector: Inspector) -> Iterator[SentPart]:
    """Judges the frames as usual, and gives the parts of those that are believed."""
    told: list[SentPart] = []
    inspector.on_believed = lambda *believed: told.extend(_parts(*believed))
    for each in heard:
        if each.time is None:
            raise InputError("--against needs the frames' times, and this recording has none")
        inspector.take(each)
        yield from told
        told.clear()
    inspector.finish()


def _parts(aircraft: AircraftMonitor, heard: Reception, bds: int | None) -> Iterator[SentPart]:
    state, data = aircraft.state, heard.data

    def sent(part: int | None, bits: int, is_sure: bool = True) -> SentPart:
        return SentPart(state.address, state.now, part, bits, data, is_sure)

    if isinstance(heard, RecordedPlot):
        if (altitude := state.altitude.since(state.now)) is not None:
            yield sent(ALTITUDE, encode_altitude(int(altitude)))
        if (squawk := state.squawk.since(state.now)) and not heard.values.get("squawk_old"):
            yield sent(SQUAWK, encode_squawk(squawk))
        yield from (sent(each & 0xFF, each >> 8) for each in heard.values.get("registers", ()))
        return
    df, mb = data[0] >> 3, int.from_bytes(data[4:11])
    if df == 17:
        if (message := squitters.message_of(mb)) and message in _SQUITTERED:
            yield sent(message.bds, mb)
    elif df != 11:
        yield sent(SQUAWK if df & 1 else ALTITUDE, int.from_bytes(data[2:4]) & 0x1FFF)
        may_be_old = bds == 0x20 and state.dr & _BROADCAST and heard.bds is None
        if df >= 20 and (mb or bds) and not may_be_old and bds not in squitters.REGISTERS:
            yield sent(bds, mb, heard.bds is not None)
