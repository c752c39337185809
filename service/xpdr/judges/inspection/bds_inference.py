"""Which register a reply holds. The reply does not say.

A few registers start with their own number, or have a form of their own. The others compete for points.
"""

from typing import Any

from xpdr.judges.inspection.points import points_for
from xpdr.judges.inspection.readings import LAYOUTS, DataRegister, flight_id_of
from xpdr.judges.inspection.series import MEMORY
from xpdr.judges.inspection.state import RECENT, AircraftState
from xpdr.wire import squitters
from xpdr.wire.fields import mask
from xpdr.wire.registers import COMMON_USAGE_BITS, QUASI_STATIC

_ENOUGH, _ENOUGH_IF_FLAWED, _SURE, _CERTAIN = 2, 5, 8, 12
_LEAD = 1.5
"""Points by which the best must beat the next."""
_FLAW = 2
"""Points lost for data under a status bit of 0, or for reserved bits."""

_USUAL = (0x10, 0x17, 0x20, 0x30, 0x40, 0x50, 0x60)
_BODY = (1 << 48) - 1
_WIND_IN_44 = mask(*range(5, 24))
_RESERVED_IN_10 = mask(*range(10, 15))
_RESERVED_IN_17 = mask(25, 26, *range(30, 57))
_USUAL_IN_17 = mask(7, 9, 16, 24)
_COUNTERS = sum(field.mask for field in QUASI_STATIC.fields) | mask(13, 14, 19, 20, 21, 22)
_ALWAYS_IN_18, _USUAL_IN_19 = mask(25, 34, 41), mask(17, 33, 49)
_POSSIBLE_IN_19 = _USUAL_IN_19 | mask(12, 15, 16, 18, *range(27, 33), *range(41, 49))


def _common_usage(mb: int, state: AircraftState) -> float:
    if mb & _RESERVED_IN_17:
        return 0
    if state.dr >= 4 and mb >> 48 == 0x02:
        # It may be a broadcast of type 02. It is 17 only if it agrees with what the aircraft sends.
        sent = mask(*(COMMON_USAGE_BITS[bds] for bds in state.sent if bds in COMMON_USAGE_BITS))
        if not mb & mask(9) or sent & ~mb:
            return 0
    lists_all_squitters_or_none = mb >> 51 in (0, 0b11011, 0b11111)
    is_as_before = mb == state.listed.value
    return (mb & _USUAL_IN_17).bit_count() / 2 + 3.5 * lists_all_squitters_or_none + 3 * is_as_before


def _by_form(mb: int, state: AircraftState) -> int | None:
    """The registers that one test tells."""
    first = mb >> 48
    if first == 0x20:
        # Other registers can start so too. They show as a second flight ID, and an illegible one.
        known = state.flight_ids[0x20].since(state.now - MEMORY)
        is_other = known and "#" not in known and flight_id_of(mb & _BODY).count("#") > 2
        is_weather = mb & _BODY and not mb & _WIND_IN_44
        return None if is_other or is_weather else first
    if first == 0x30 or (first == 0x10 and not mb & _RESERVED_IN_10):
        return first
    if first in (0x40, 0x50, 0x60) and not mb & _BODY:
        # With a selected altitude and nothing else in 40, the first counter of 5F gives the same bits.
        intention = state.intention.value
        is_counter = first == 0x40 and intention.mcp_altitude is not None and not any(intention[1:4])
        return 0x5F if is_counter else first
    if not first:
        if mb & _ALWAYS_IN_18 == _ALWAYS_IN_18 and not mb & mask(27):
            return 0x18
        if mb & mask(33, 49) and not mb & ~_POSSIBLE_IN_19:
            return 0x19
    return 0x5F if not mb & ~_COUNTERS and not mb & mask(16) and mb & mask(2, 17, 18, 25, 26) else None


def _by_echo(mb: int, state: AircraftState) -> int | None:
    """The registers that repeat what the aircraft squitters, or its altitude."""
    message = squitters.message_of(mb)
    if message and mb >> 51 and state.squittered.get(message.bds, 0) >> 36 == mb >> 36:
        return message.bds
    altitude = state.altitude_within(RECENT)
    if altitude is None:
        return None
    if message is squitters.AIRBORNE_POSITION and squitters.ALTITUDE.decode(mb) == altitude:
        return 0x05
    if mb >> 55 and mb & 0x7FFF and abs(((mb + 0x4000 & 0x7FFF) - 0x4000) * 8 - altitude) <= 100:
        return 0x51
    return None


def name_register(mb: int, state: AircraftState) -> int | None:
    """None if it is unknown, or if two are about as likely."""
    if not mb:
        return None
    for bds, latest in state.registers.items():
        if mb == latest.bits and state.now - latest.time <= MEMORY:
            return bds
    if named := _by_form(mb, state):
        return named
    scores, flawed = [(0.0, 0), (_common_usage(mb, state), 0x17)], []
    for layout in LAYOUTS.values():
        if not _is_clean(layout, mb):
            flawed.append(layout)
        elif (points := points_for(layout, mb, state)) >= _CERTAIN:
            return layout.bds
        else:
            scores.append((points, layout.bds))
    if max(scores)[0] < _SURE:
        if named := _by_echo(mb, state):
            scores.append((_ENOUGH_IF_FLAWED, named))
        for layout in flawed:
            missing = layout.missing_status(mb)
            flaws = missing.bit_count() + bool(mb & layout.reserved)
            if (points := points_for(layout, mb | missing, state) - _FLAW * flaws) >= _ENOUGH_IF_FLAWED:
                scores.append((points, layout.bds))
    scores.sort()
    (next_best, _), (best, bds) = scores[-2:]
    return bds if best >= _ENOUGH and best - next_best >= _LEAD else None


def swapped_for(asked: int, mb: int, state: AircraftState) -> int | None:
    """The register that a reply clearly holds in place of the one asked for."""
    layout = LAYOUTS.get(asked)
    if asked not in _USUAL or (layout and _is_clean(layout, mb) and points_for(layout, mb, state) >= _ENOUGH):
        return None
    named = name_register(mb, state)
    if named == asked or named not in _USUAL or not mb & _BODY:
        return None
    if named in LAYOUTS:
        other = LAYOUTS[named]
        return named if _is_clean(other, mb) and points_for(other, mb, state) >= _ENOUGH_IF_FLAWED else None
    return None if layout and _is_clean(layout, mb) else named


def _is_clean(layout: DataRegister[Any], mb: int) -> bool:
    return not mb & layout.illegal_bits(mb & layout.status_mask)
