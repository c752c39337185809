"""What a transponder sends unasked: the acquisition squitter and, with ADS-B, the extended ones."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import repeat

from xpdr.schemas.wiring.profile import LabelPort
from xpdr.unit.adsb.adsb_out import ADVISORY, POSITIONS
from xpdr.unit.buses import Buses
from xpdr.unit.timetable import ACQUISITION, Instants
from xpdr.unit.transponder import TransponderState
from xpdr.wire import downlink, squitters
from xpdr.wire.downlink import Reply

SentFrame = tuple[int, bytes]
"""A time and a frame."""
Deliver = Callable[[Iterable[LabelPort], Buses, int], None]
"""Brings these labels' words up to a time."""


def _acquisition(unit: TransponderState) -> Instants | None:
    if not unit.is_transmitting or (unit.adsb and unit.adsb.sends_surface_positions):
        return None
    return _instants(unit.build.address)


@lru_cache(maxsize=4096)
def _instants(address: int) -> Instants:
    return Instants(address, 0, ACQUISITION)


def squitters_between(unit: TransponderState, start: int, end: int, deliver: Deliver) -> list[SentFrame]:
    """In order, those after `start` and up to `end`. In that span its input must only repeat, or move on."""
    acquisition, adsb = _acquisition(unit), unit.adsb
    address, read, capability = unit.build.address, unit.registers.read, unit.capability
    # An alert, an ident or an advisory's report can only end in the span, so CA changes once at most.
    first_ca = capability(start)
    steady_ca = first_ca if first_ca == capability(end) else None
    frames = [
        (time, _acquisition_squitter(address, steady_ca or capability(time)))
        for time in (acquisition.between(start, end) if acquisition else ())
    ]
    if adsb is None:
        return frames
    for bds, times in adsb.instants(start, end):
        if bds in POSITIONS:
            ports, buses = adsb.position_ports, unit.gfm.buses
            for time in times:
                deliver(ports, buses, time)
                frames.append(
                    (time, squitters.encode(steady_ca or capability(time), address, read(bds, time)))
                )
            continue
        me = adsb.advisory if bds == ADVISORY else read(bds, start)
        if steady_ca:
            frames += zip(times, repeat(squitters.encode(steady_ca, address, me)))
        else:
            frames += [(time, squitters.encode(capability(time), address, me)) for time in times]
    frames.sort()
    return frames


@lru_cache(maxsize=8192)
def _acquisition_squitter(address: int, ca: int) -> bytes:
    return downlink.encode(Reply(11, address, ca=ca))


def next_squitter(unit: TransponderState, now: int, within: int) -> int:
    """When the next goes if nothing changes, or else `within` from now."""
    end, acquisition = now + within, _acquisition(unit)
    extended = (times[0] for _, times in unit.adsb.instants(now, end)) if unit.adsb else ()
    return min(end, acquisition.after(now) if acquisition else end, *extended)
