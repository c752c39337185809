"""Which kinds of extended squitter are being sent, and how often. docs/adsb.md has these rules as tables."""

from collections.abc import Collection
from enum import Enum

from xpdr.schemas.adsb import Adsb
from xpdr.unit.adsb.contents import emergency_code
from xpdr.unit.adsb.state import AdsbState, SurfaceRate
from xpdr.unit.timetable import SquitterRate
from xpdr.wire.exact import NEVER, SECOND

_TWICE_A_SECOND = SquitterRate(400, 600)
_EVENT = SquitterRate(700, 900)
_TARGET_STATE = SquitterRate(1200, 1300)
_STATUS = SquitterRate(2400, 2600)
_EVERY_5_S = SquitterRate(4800, 5200)
_EVERY_10_S = SquitterRate(9800, 10200)

_EVENT_TIME = 24 * SECOND
"""How long an event, such as a change of squawk, is sent at the event rate."""
_POSITIONS_GO_ON = 60 * SECOND
"""How long position squitters are still sent after their last data."""
_FIRST_STATUS_TIME = 3 * SECOND
"""By then the first operational status has been sent. An earlier change is none that a receiver can see."""


class SquitterKind(Enum):
    """The value is the kind's slot in the timetable. The acquisition squitter has slot 0."""

    POSITION = 1
    VELOCITY = 2
    IDENTIFICATION = 3
    EMERGENCY_STATUS = 4
    ADVISORY = 5
    TARGET_STATE = 6
    OPERATIONAL_STATUS = 7


class RateChooser:
    def __init__(self, settings: Adsb) -> None:
        self.advisory = 0
        """The advisory that register 61 subtype 2 carries. It outlasts the one in register 30."""
        self._settings = settings
        self._state: AdsbState | None = None
        self._started = NEVER
        """When the first extended squitter had something to say."""
        self._positions_until = 0
        self._squawk_event_until = self._advisory_event_until = self._status_event_until = 0

    @property
    def timers(self) -> tuple[int, ...]:
        """The times at which a rate can change with no input."""
        events = self._squawk_event_until, self._advisory_event_until, self._status_event_until
        return self._positions_until, *events

    def settle(self) -> None:
        """Ends the events that a change of squawk or of status has started."""
        self._squawk_event_until = self._status_event_until = 0

    def choose(
        self, state: AdsbState, filled: Collection[int], surface_rate: SurfaceRate, now: int
    ) -> dict[SquitterKind, SquitterRate]:
        """The rate of each kind that is sent. `filled` has the registers that hold data, or were loaded."""
        self._update_timers(state, filled, now)
        if not state.unit.is_transmitting or self._started == NEVER:
            return {}
        is_slow = state.on_surface and state.low_rate
        rates = {}
        if now < self._positions_until:
            rates[SquitterKind.POSITION] = _EVERY_5_S if is_slow else _TWICE_A_SECOND
        if 0x09 in filled and not state.on_surface:
            rates[SquitterKind.VELOCITY] = _TWICE_A_SECOND
        if 0x08 in filled:
            rates[SquitterKind.IDENTIFICATION] = _EVERY_10_S if is_slow else _EVERY_5_S
        if not (self._settings.quiet_on_1000 and state.unit.squawk == "1000"):
            is_event = emergency_code(state.unit) or now < self._squawk_event_until
            rates[SquitterKind.EMERGENCY_STATUS] = _EVENT if is_event else _EVERY_5_S
        if now < self._advisory_event_until:
            rates[SquitterKind.ADVISORY] = _EVENT
        if 0x62 in filled and not state.on_surface:
            rates[SquitterKind.TARGET_STATE] = _TARGET_STATE
        if is_slow:
            rates[SquitterKind.OPERATIONAL_STATUS] = _EVERY_5_S
        elif now < self._status_event_until and SquitterKind.TARGET_STATE not in rates:
            rates[SquitterKind.OPERATIONAL_STATUS] = _EVENT
        else:
            rates[SquitterKind.OPERATIONAL_STATUS] = _STATUS
        return rates

    def _update_timers(self, state: AdsbState, filled: Collection[int], now: int) -> None:
        before, self._state = self._state or state, state
        unit, on_surface = state.unit, state.on_surface
        last_data = NEVER if (0x06 if on_surface else 0x05) in filled else state.last_position
        if last_data > -NEVER and not on_surface:
            # The altitude alone keeps airborne position squitters going, but it does not start them.
            last_data = max(last_data, state.last_altitude)
        self._positions_until = min(last_data + _POSITIONS_GO_ON, NEVER)

        if unit.squawk != before.unit.squawk:
            self._squawk_event_until = now + _EVENT_TIME
        if unit.ra_active or before.unit.ra_active:
            self.advisory = unit.advisory
            self._advisory_event_until = NEVER if unit.ra_active else now + _EVENT_TIME
        has_new_status = _urgent_status(before, on_surface) != _urgent_status(state, on_surface)
        if has_new_status and now > self._started + _FIRST_STATUS_TIME:
            self._status_event_until = now + _EVENT_TIME

        has_event = emergency_code(unit) or unit.ra_active or now < self._squawk_event_until
        if self._started == NEVER and (filled or has_event):
            self._started = now


def _urgent_status(state: AdsbState, on_surface: bool) -> tuple[int, ...]:
    """The codes of register 65 whose change is an event."""
    integrity = state.quality.surface if on_surface else state.quality.airborne
    return integrity.a, integrity.b, state.quality.nac_p, state.quality.sil, state.unit.ra_active
