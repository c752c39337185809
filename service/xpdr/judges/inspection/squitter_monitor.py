"""Follows the squitters of one aircraft: DF11 and DF17."""

from collections.abc import Callable

from xpdr.judges.inspection.observation import VERSION_BASES, VersionBasis
from xpdr.judges.inspection.readings import (
    Velocity,
    read_target_state,
    read_velocity,
)
from xpdr.judges.inspection.register_monitor import RegisterMonitor
from xpdr.judges.inspection.rule_checker import RuleChecker
from xpdr.judges.inspection.series import MEMORY
from xpdr.judges.inspection.state import RECENT
from xpdr.judges.inspection.tally import Point, Trigger
from xpdr.wire import squitters
from xpdr.wire.cpr import LatLon
from xpdr.wire.decoder import implied_version, speed_and_track, squitter_value, stated_version
from xpdr.wire.geodesy import KNOT, displacement
from xpdr.wire.quality import category_name
from xpdr.wire.squitters import Message

_ADDRESS, _ADSB_ALTITUDE, _POSITION = Trigger.ADDRESS, Trigger.ADSB_ALTITUDE, Trigger.POSITION
_ON_GROUND_BY_CA = {4: True, 5: False}
_CA_CANNOT_TELL = (0, 1, 2, 3, 6)
_SUCCESSIVE = 0.7
"""Positions are at most 0.6 s apart, and so are velocities."""
_GOOD_TYPES = (9, 10, 11, 12, 20, 21)
"""Position squitters whose NIC is 7 or more."""
_VAGUE_TYPES = (16, 17, 18, 22)
"""Position squitters whose containment radius is 2 NM or more, or unknown."""


class SquitterMonitor:
    def __init__(self, checker: RuleChecker, registers: RegisterMonitor) -> None:
        self.observation, self.state, self._checker = checker.observation, checker.state, checker
        self._registers = registers
        self._leg_start: tuple[float, LatLon] | None = None
        self._version_claim: int | None = None
        self._has_older_velocity = False
        self.state.adsb_version = self.observation.adsb_version  # It is kept through a silence.

    def take_capability(self, frame: bytes) -> None:
        """Takes a DF11, or the header of a DF17."""
        ca = squitters.capability_of(frame)
        self._checker.frame, self.state.ca = frame, ca
        if ca not in self.state.all_cas:
            self.state.all_cas.add(ca)
            self.state.senses_ground &= ca not in _CA_CANNOT_TELL
        self.state.take_ground_status(_ON_GROUND_BY_CA.get(ca))
        self._checker.check_header(_ADDRESS, ca)

    def take(self, frame: bytes) -> None:
        """Takes a DF17 whose parity is right."""
        self.take_capability(frame)
        state, me = self.state, squitters.me_of(frame)
        if self.observation.adsb_version_basis is None:
            self.observation.adsb_version_basis = "assumed"
        if message := squitters.message_of(me, state.adsb_version):
            if message.bds == 0x62 and self._has_stated_version and self.observation.adsb_version == 0:
                return  # In version 0 that type has another meaning (DO-260B §N.2.5).
            state.message, state.mb = message, me
            state.last_squitters[message.bds] = me
            if take := _TAKE_SQUITTER.get(message.bds):
                take(self, message, me)
            self._checker.check_rules(message.bds, message.bds)

    def _take_airborne_position(self, message: Message, me: int) -> None:
        state, now = self.state, self.state.now
        altitude = squitter_value(message, "altitude", me)
        if altitude is not None:
            # The trend is that of the replies' altitude, as long as there is one.
            if state.adsb_altitude.take(now, altitude) and state.altitude.since(now - RECENT) is None:
                state.altitude_trend.take(now, altitude)
            self._checker.check_rules(_ADSB_ALTITUDE, 0x05)
        code = squitters.cpr_of(me)
        if code is None:
            # Type 0 has no position, and is sent on the ground too.
            self.state.take_ground_status(None)
            return
        self.state.take_ground_status(False)
        state.position_gap = now - state.last_sent.get(0x05, now - MEMORY)
        if state.position_gap < _SUCCESSIVE:
            state.last_successive_squitters = now
        if me >> 51 in _GOOD_TYPES:
            self.observation.last_good_position, state.has_had_good_position = now, True
        elif me >> 51 in _VAGUE_TYPES:
            state.last_vague_position = now
        state.note_sent(0x05)
        if state.positions.take(now, code, state.velocity.since(now - 5)):
            self._checker.check_rules(_POSITION)
            series = state.positions.series
            if series.is_stray and series.last:
                state.stray_positions.append((now, series.last))
            elif (position := series.last) and now - state.last_vague_position > RECENT:
                self._take_place(position)

    def _take_place(self, position: LatLon) -> None:
        state, now = self.state, self.state.now
        state.place = self.observation.region = position
        if self._leg_start and not state.positions.series.jumped:
            start, origin = self._leg_start
            if now - start < 4:
                return
            if now - start <= RECENT:
                metres, course = speed_and_track(*displacement(origin, position))
                # The course of a short leg is lost in the noise of the positions.
                made_good = Velocity(metres / (now - start) / KNOT, course if metres > 150 else None)
                state.made_good.put(now, made_good)
        self._leg_start = now, position

    def _take_surface_position(self, message: Message, me: int) -> None:
        self.state.take_ground_status(True)
        speed = squitter_value(message, "ground_speed", me)
        if speed is not None:
            self.state.last_sent[0x06] = self.state.now
            self.state.take_ground_speed(speed)

    def _take_identification(self, message: Message, me: int) -> None:
        self.state.category = category_name(
            squitter_value(message, "type", me), squitter_value(message, "category", me)
        )
        self._registers.take_flight_id(0x08, me)

    def _take_velocity(self, message: Message, me: int) -> None:
        state, latest = self.state, self.state.velocity
        velocity = latest.value if me == latest.bits else read_velocity(message, me)
        if me != latest.bits and not self._has_stated_version:
            self._has_older_velocity = implied_version(me) is not None
            if self._has_older_velocity and self.observation.adsb_version_basis == "assumed":
                self._take_version(0, "implied")
        if state.now - latest.time < _SUCCESSIVE:
            state.last_successive_squitters = state.now
        latest.put(state.now, velocity, me)
        if self.observation.keeps_charts:
            self.observation.velocities.add(Point(state.now, velocity, None, failed=False))
        if velocity.ground_speed is not None:
            state.note_sent(0x09)
            state.take_ground_speed(velocity.ground_speed)

    def _take_target_state(self, message: Message, me: int) -> None:
        state, latest = self.state, self.state.target_state
        latest.put(state.now, latest.value if me == latest.bits else read_target_state(message, me), me)
        self._take_implied_version(message, me)

    def _take_implied_version(self, message: Message, me: int) -> None:
        """Some recordings leave out the operational status. Some units of version 1 send version 2's 62."""
        if not self._has_stated_version:
            self._take_version(1 if self._has_older_velocity else implied_version(me) or 0, "implied")

    def _take_operational_status(self, message: Message, me: int) -> None:
        self._take_version(stated_version(me) or 0, "stated")

    @property
    def _has_stated_version(self) -> bool:
        return self.observation.adsb_version_basis == "stated"

    def _take_version(self, version: int, basis: VersionBasis) -> None:
        """One frame may have been repaired wrongly, so it takes two to make the rules stricter."""
        state, observation = self.state, self.observation
        if version == self._version_claim or version < state.adsb_version:
            state.adsb_version = version
        is_better_known = VERSION_BASES.index(basis) < VERSION_BASES.index(observation.adsb_version_basis)
        if is_better_known or version == state.adsb_version:
            observation.adsb_version, observation.adsb_version_basis = version, basis
        self._version_claim = version


_TAKE_SQUITTER: dict[int, Callable[[SquitterMonitor, Message, int], None]] = {
    0x05: SquitterMonitor._take_airborne_position,
    0x06: SquitterMonitor._take_surface_position,
    0x08: SquitterMonitor._take_identification,
    0x09: SquitterMonitor._take_velocity,
    0x0A: SquitterMonitor._take_implied_version,
    0x62: SquitterMonitor._take_target_state,
    0x65: SquitterMonitor._take_operational_status,
}
