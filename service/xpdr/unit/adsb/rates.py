"""Which kinds of extended squitter are being sent, and how often."""

from collections.abc import Collection
from enum import Enum

from xpdr.schemas.adsb import Adsb
from xpdr.unit.adsb.contents import AdsbState
from xpdr.unit.timetable import SquitterRate
from xpdr.wire.exact import NEVER, SECOND

_TWICE_A_SECOND = SquitterRate(400, 600)
_EVENT = SquitterRate(700, 900)
_TARGET_STATE = SquitterRate(1200, 1300)
_STATUS = SquitterRate(2400, 2600)
_EVERY_5_S = SquitterRate(4800, 5200)
_EVERY_10_S = SquitterRate(9800, 10200)

_EVENT_TIME = 24 * SECOND
_POSITIONS_GO_ON = 60 * SECOND
"""After their last data."""
_SETTLING = 3 * SECOND
"""Until a first status has gone, there is none that a receiver could see change."""


class SquitterKind(Enum):
    """Its place in the timetable. The acquisition squitter has place 0."""

    POSITION = 1
    VELOCITY = 2
    IDENTIFICATION = 3
    EMERGENCY_STATUS = 4
    ADVISORY = 5
    TARGET_STATE = 6
    OPERATIONAL_STATUS = 7


class SquitterRates:
    def __init__(self, settings: Adsb) -> None:
        self.advisory = 0
        """The 48 bits that 61 subtype 2 carries."""
        self._settings = settings
        self._state: AdsbState | None = None
        self._started = NEVER
        self._positions_until = self._squawk_until = self._advisory_until = self._status_until = 0

    @property
    def timers(self) -> tuple[int, ...]:
        return self._positions_until, self._squawk_until, self._advisory_until, self._status_until

    def settle(self) -> None:
        self._squawk_until = self._status_until = 0

    def choose(
        self, state: AdsbState, filled: Collection[int], surface_rate: str, now: int
    ) -> dict[SquitterKind, SquitterRate]:
        """`filled` has those of registers 05, 06, 08, 09 and 62 that hold data, or are loaded."""
        self._note_changes(state, filled, now)
        cockpit = state.cockpit
        if not cockpit.sends or self._started == NEVER or (state.on_surface and surface_rate == "none"):
            return {}
        is_slow = state.on_surface and state.low_rate
        airborne = not state.on_surface
        sends_targets = airborne and 0x62 in filled
        is_quiet = self._settings.quiet_on_1000 and cockpit.squawk == "1000"
        is_news = cockpit.emergency or now < self._squawk_until
        has_changed = now < self._status_until and not sends_targets
        rows = (
            (SquitterKind.POSITION, now < self._positions_until, _EVERY_5_S if is_slow else _TWICE_A_SECOND),
            (SquitterKind.VELOCITY, airborne and 0x09 in filled, _TWICE_A_SECOND),
            (SquitterKind.IDENTIFICATION, 0x08 in filled, _EVERY_10_S if is_slow else _EVERY_5_S),
            (SquitterKind.EMERGENCY_STATUS, not is_quiet, _EVENT if is_news else _EVERY_5_S),
            (SquitterKind.ADVISORY, now < self._advisory_until, _EVENT),
            (SquitterKind.TARGET_STATE, sends_targets, _TARGET_STATE),
            (
                SquitterKind.OPERATIONAL_STATUS,
                True,
                _EVERY_5_S if is_slow else _EVENT if has_changed else _STATUS,
            ),
        )
        return {kind: rate for kind, is_sent, rate in rows if is_sent}

    def _note_changes(self, state: AdsbState, filled: Collection[int], now: int) -> None:
        before, self._state = self._state or state, state
        cockpit = state.cockpit
        last_data = NEVER if (0x06 if state.on_surface else 0x05) in filled else state.last_position
        if (
            last_data > -NEVER and not state.on_surface
        ):  # altitude alone keeps 05 going, but does not start it
            last_data = max(last_data, state.last_altitude)
        self._positions_until = min(last_data + _POSITIONS_GO_ON, NEVER)
        if cockpit.squawk != before.cockpit.squawk:
            self._squawk_until = now + _EVENT_TIME
        if cockpit.ra_active or before.cockpit.ra_active:
            self.advisory = cockpit.advisory
            self._advisory_until = NEVER if cockpit.ra_active else now + _EVENT_TIME
        if now > self._started + _SETTLING and _news(before, state.on_surface) != _news(
            state, state.on_surface
        ):
            self._status_until = now + _EVENT_TIME
        has_event = cockpit.emergency or cockpit.ra_active or now < self._squawk_until
        if self._started == NEVER and (filled or has_event):
            self._started = now


def _news(state: AdsbState, on_surface: bool) -> tuple[int, ...]:
    """That whose change hastens register 65."""
    integrity = state.quality.surface if on_surface else state.quality.airborne
    return integrity.a, integrity.b, state.quality.nac_p, state.quality.sil, state.cockpit.ra_active
