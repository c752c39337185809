"""The values in a register or a squitter, as floats. None is no data."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from xpdr.wire import registers
from xpdr.wire.codes import decode_flight_id, decode_squawk
from xpdr.wire.decoder import register_numbers, speed_and_track, squitter_value
from xpdr.wire.squitters import Message

T = TypeVar("T")

_ALL_BITS = (1 << 56) - 1


class Intention(NamedTuple):
    mcp_altitude: float | None = None
    fms_altitude: float | None = None
    baro_setting: float | None = None
    mode_bits: float | None = None
    target_source: float | None = None


class TrackAndTurn(NamedTuple):
    roll: float | None = None
    true_track: float | None = None
    ground_speed: float | None = None
    track_rate: float | None = None
    true_airspeed: float | None = None


class StateVector(NamedTuple):
    magnetic_heading: float | None = None
    indicated_airspeed: float | None = None
    mach: float | None = None
    true_airspeed: float | None = None
    altitude_rate: float | None = None


class HeadingAndSpeed(NamedTuple):
    magnetic_heading: float | None = None
    indicated_airspeed: float | None = None
    mach: float | None = None
    baro_rate: float | None = None
    inertial_rate: float | None = None


class DataRegister(Generic[T]):
    """A register whose fields have status bits."""

    def __init__(self, register: registers.RegisterFormat, make: Callable[[Iterable[Any]], T]) -> None:
        self.bds, self.fields, self._make = register.bds, register.fields, make
        self.reserved = _ALL_BITS - sum(field.mask for field in self.fields)
        self.status_mask = register.status_mask
        self.read, self.illegal_bits = lru_cache(8)(self._read), cache(self._illegal_bits)

    def _read(self, mb: int) -> T:
        return self._make(register_numbers(self.bds, mb))

    def _illegal_bits(self, statuses: int) -> int:
        """Those that must be 0 with these status bits."""
        return self.reserved + sum(field.mask for field in self.fields if not statuses & field.status_mask)

    def missing_status(self, mb: int) -> int:
        """The status bits that are 0 although their fields hold data."""
        stray = mb & self.illegal_bits(mb & self.status_mask)
        return stray and sum([field.status_mask for field in self.fields if stray & field.mask])


INTENTION = DataRegister(registers.SELECTED_VERTICAL_INTENTION, Intention._make)
TRACK_AND_TURN = DataRegister(registers.TRACK_AND_TURN, TrackAndTurn._make)
STATE_VECTOR = DataRegister(registers.STATE_VECTOR, StateVector._make)
HEADING_AND_SPEED = DataRegister(registers.HEADING_AND_SPEED, HeadingAndSpeed._make)
LAYOUTS: dict[int, DataRegister[Any]] = {
    layout.bds: layout for layout in (INTENTION, TRACK_AND_TURN, HEADING_AND_SPEED, STATE_VECTOR)
}


squawk_of, flight_id_of = lru_cache(1024)(decode_squawk), lru_cache(1024)(decode_flight_id)


class Velocity(NamedTuple):
    ground_speed: float | None = None
    track: float | None = None
    vertical_rate: float | None = None
    north: float | None = None
    east: float | None = None


def read_velocity(message: Message, me: int) -> Velocity:
    north, east = squitter_value(message, "north_velocity", me), squitter_value(message, "east_velocity", me)
    rate = squitter_value(message, "vertical_rate", me)
    if north is None or east is None:
        return Velocity(vertical_rate=rate)
    return Velocity(*speed_and_track(north, east), rate, north, east)


class TargetState(NamedTuple):
    mcp_altitude: float | None = None
    fms_altitude: float | None = None
    baro_setting: float | None = None


def read_target(message: Message, me: int) -> TargetState:
    altitude = squitter_value(message, "selected_altitude", me)
    setting = squitter_value(message, "baro_setting", me)
    is_from_fms = squitter_value(message, "altitude_source", me)
    return TargetState(None, altitude, setting) if is_from_fms else TargetState(altitude, None, setting)
