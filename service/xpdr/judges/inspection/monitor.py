"""Follows one aircraft: each frame brings its state up to date, and then the rules about it are checked."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any

from xpdr.formats.frame_logs.heard import RecordedPlot
from xpdr.judges.inspection import plots
from xpdr.judges.inspection.bds_inference import infer_register, is_convincing, swapped_register
from xpdr.judges.inspection.blame import ARBITERS
from xpdr.judges.inspection.observation import Observation
from xpdr.judges.inspection.readings import (
    DATA_REGISTERS,
    Velocity,
    flight_id_of,
    read_target_state,
    read_velocity,
    squawk_of,
)
from xpdr.judges.inspection.series import MEMORY
from xpdr.judges.inspection.standstill import Standstill
from xpdr.judges.inspection.state import RECENT, AltitudeCode, ObservedState
from xpdr.judges.inspection.tally import CheckFunction, Point, Rule, RuleTally, Trigger
from xpdr.wire import squitters
from xpdr.wire.cpr import LatLon
from xpdr.wire.decoder import speed_and_track, squitter_value
from xpdr.wire.downlink import Reply
from xpdr.wire.geodesy import KNOT, displacement
from xpdr.wire.squitters import ExtendedSquitter, Message

RulesByTrigger = Mapping[Trigger | int, Sequence[Rule]]
_Check = tuple[CheckFunction, Callable[[Any, Any], bool], RuleTally]
"""A rule's check, its limit's `is_broken`, and its tally."""

_METRIC_BIT = 0x40
"""The M bit of an altitude code."""
_ON_GROUND_BY_FS = {0: False, 1: True, 2: False, 3: True, 4: None, 5: None}
"""FS 6 and 7 are not assigned, so a reply that has one is damaged."""
_ON_GROUND_BY_CA = {4: True, 5: False}
_CA_CANNOT_TELL = (0, 1, 2, 3, 6)
_SHOULD_BE_LISTED = (0x05, 0x08, 0x09, 0x20, 0x40, 0x50, 0x60)
"""The registers that register 17 must list while the aircraft sends them."""
_LOW_ALTITUDE = 6000
"""Feet below which crews everywhere set the local pressure."""
_HEADER_PERIOD = 0.9
"""Seconds between the checks of a header field that does not change."""
_LONG_GAP = 60
"""Seconds in which an aircraft that is not heard may have landed."""
_SUCCESSIVE = 0.7
"""Positions are at most 0.6 s apart, and so are velocities."""
_GOOD_TYPES = (9, 10, 11, 12, 20, 21)
"""Position squitters whose NIC is 7 or more."""
_VAGUE_TYPES = (16, 17, 18, 22)
"""Position squitters whose containment radius is 2 NM or more, or unknown."""
_SIGNS_OF_LOST_GNSS = ("low_nic", "low_nac_p", "position_jumps", "stray_positions")
_STANDARD_SETTINGS = 1012.7, 1013.7


class AircraftMonitor:
    """One aircraft on one clock: its state, and the observation in which its rules are tallied."""

    def __init__(self, observation: Observation, state: ObservedState, rules: RulesByTrigger) -> None:
        self.observation, self.state = observation, state
        self.last_frame_number: float = inf
        """The place of its last frame among those of all the aircraft."""
        self.plot_registers: list[tuple[int | None, int]] = []
        """The register and the MB field of each reply in the last plot that was believed."""
        self._rules = rules
        self._checks: dict[tuple[Trigger | int, int], list[_Check]] = {}
        self._frame = b""
        """The frame that is being judged. A failure keeps it as an example."""
        self._headers: dict[Trigger, tuple[object, float]] = {}
        self._last_header_time = -inf
        self._last_plot_time: float | None = None
        self._reports_in_last_plot: dict[int, float] = {}
        """The MB fields of registers 10 and 17, and since when each has been in every plot."""
        self._cas: set[int] = set()
        self._first_bits: dict[int, int] = {}
        self._leg_start: tuple[float, LatLon] | None = None
        self._version_claim: int | None = None
        self._has_stated_version = False

    # Checking the rules

    def check_rules(self, trigger: Trigger | int, bds: int = 0) -> None:
        """Takes a sample for each rule that has this trigger. Each `bds` has its own tallies."""
        checks = self._checks.get((trigger, bds))
        if checks is None:
            tallies = self.observation.tallies_of(trigger, bds, self._rules.get(trigger, ()))
            checks = [(self._check_of(tally.rule), tally.rule.limit.is_broken, tally) for tally in tallies]
            self._checks[trigger, bds] = checks
        state = self.state
        state.bds, now = bds, state.now
        for check, is_broken, tally in checks:
            measurement = check(state)
            if measurement is None:
                continue
            seen, expected = measurement
            if seen is None or expected is None:
                continue
            # Most samples compare a value with itself, and no limit is broken by that.
            if seen is not expected and is_broken(seen, expected):
                if not tally.rule.limit.excuses(state, seen, expected):
                    self._take_failure(tally, seen, expected)
            elif now < tally.quiet_until:
                tally.samples += 1
            else:
                tally.add_pass(now, seen, expected)

    def _check_of(self, rule: Rule) -> CheckFunction:
        return rule.check_for_untimed_frames() if self.observation.clock.epoch == "none" else rule.check

    def _take_failure(self, tally: RuleTally, seen: Any, expected: Any) -> None:
        """Tallies it, and keeps what will be needed to find its cause."""
        state, name = self.state, tally.rule.name
        run = tally.add_failure(Point(state.now, seen, expected, failed=True), self._frame)
        if name in ARBITERS and (blame := ARBITERS[name](state, seen, expected)):
            run.blames[blame] += 1
        is_total = seen == 0 and state.now - self.observation.last_good_position > 5
        # A NACv of 0 beside good positions is only a wrong setting.
        if name in _SIGNS_OF_LOST_GNSS or (name == "low_nac_v" and is_total):
            was_good_before = tally.samples > tally.failures
            loss = self.observation.gnss_loss_at(state.now, state.place, was_good_before=was_good_before)
            loss.is_total |= is_total
            loss.has_jumped |= name == "position_jumps"
            if run.convicts:
                loss.convicted_by.add(name)

    def _check_header(self, trigger: Trigger, value: object) -> None:
        """Most frames repeat the header of the one before, so an unchanged one is checked once a second."""
        last_value, last_time = self._headers.get(trigger, (None, 0))
        if value != last_value or not 0 <= self.state.now - last_time < _HEADER_PERIOD:
            now = self.state.now
            if now - self._last_header_time > _LONG_GAP:
                self.state.flight_start = now
            self._headers[trigger], self._last_header_time = (value, now), now
            self.check_rules(trigger)

    # Replies and plots

    def take_reply(self, frame: bytes, reply: Reply) -> bool:
        """Takes the header of a DF0, 4, 5, 16, 20 or 21, and returns whether the reply is believed.

        A damaged reply can have a parity that gives this aircraft's address. So a reply whose altitude or
        squawk does not continue the aircraft's is doubted, and the rest of it is not used.
        """
        self._frame = frame
        if reply.fs not in _ON_GROUND_BY_FS:
            is_believed = False
        elif reply.df in (5, 21):
            is_believed = self._take_squawk(squawk_of(reply.id))
        else:
            is_believed = self._take_altitude_code(reply)
        if not is_believed:
            self.observation.doubted_replies += 1
        elif reply.df in (0, 16):
            self.state.on_ground = bool(reply.vs)
        else:
            self._take_flight_status(reply.fs, reply.dr)
        return is_believed

    def take_plot(self, plot: RecordedPlot) -> bool:
        """Takes a radar's record of its replies, and returns whether they are believed."""
        self._frame, state, values = plot.data, self.state, plot.values
        state.plot, self.plot_registers = values, []
        if plots.is_false(values):
            state.last_false_plot = state.now
            self.observation.doubted_replies += 1
            return False
        state.scans_missed = self._scans_missed(plot)
        state.place = plots.place(values)
        state.made_good.put(state.now, plots.tracked_velocity(values))
        self.check_rules(Trigger.PLOT)
        if not plots.has_replies(values):
            return True
        is_believed = True
        if squawk := plots.fresh_squawk(values):
            is_believed = self._take_squawk(squawk)
        if plots.shows_altitude_code(values):
            altitude = values.get("altitude")
            # Whether an altitude is due depends on this plot's flight status, and not on the last one's.
            self._take_ground_status(_ON_GROUND_BY_FS.get(values.get("fs", -1)))
            is_believed &= self._take_altitude(altitude, "all zeros" if altitude is None else "valid")
        if not is_believed:
            self.observation.doubted_replies += 1
            return False
        if values.get("fs") in _ON_GROUND_BY_FS:
            self._take_flight_status(values["fs"], dr=0)
        if mb := plots.flight_id_register(values):
            self.take_comm_b(mb, asked=0x20)
        self._take_plot_registers(list(plots.registers(values)))
        return True

    def _take_plot_registers(self, replies: list[tuple[int, int]]) -> None:
        state, before = self.state, self._reports_in_last_plot
        self._reports_in_last_plot = {
            mb: before.get(mb, state.now) for asked, mb in replies if asked in (0x10, 0x17)
        }
        self.plot_registers = [(self.take_comm_b(mb, asked), mb) for asked, mb in replies]

    def _scans_missed(self, plot: RecordedPlot) -> int | None:
        last_time, self._last_plot_time = self._last_plot_time, plot.time
        if last_time is None or not plot.period or plots.excuses_missed_scans(plot.values):
            return None
        return round((plot.time - last_time) / plot.period) - 1

    def _take_flight_status(self, fs: int, dr: int) -> None:
        self.state.fs, self.state.dr = fs, dr
        self._take_ground_status(_ON_GROUND_BY_FS[fs])
        self._check_header(Trigger.STATUS, (fs, dr))

    def _take_ground_status(self, says_on_ground: bool | None) -> None:
        self.state.says_on_ground = says_on_ground
        if says_on_ground is not None:
            self.state.on_ground = says_on_ground
            if says_on_ground:
                self.state.flight_start = self.state.now

    def _take_squawk(self, squawk: str) -> bool:
        state, series = self.state, self.state.squawk
        is_believed = series.take(state.now, squawk)
        if series.jumped and series.rival and series.believed:
            state.old_squawk_end, state.new_squawk_start = series.rival.time, series.believed.start
        self.check_rules(Trigger.SQUAWK)
        return is_believed

    def _take_altitude_code(self, reply: Reply) -> bool:
        altitude = reply.altitude
        if altitude is not None or reply.ac & _METRIC_BIT:
            return self._take_altitude(altitude, "valid")
        return self._take_altitude(None, "illegal" if reply.ac else "all zeros")

    def _take_altitude(self, altitude: float | None, code: AltitudeCode) -> bool:
        state = self.state
        state.altitude_code = code
        self._check_header(Trigger.ALTITUDE_CODE, code)
        if altitude is None:
            return True
        is_believed = state.altitude.take(state.now, altitude)
        state.altitude_jumps.follow(state.now, state.altitude)
        if is_believed:
            state.altitude_trend.take(state.now, altitude)
        self.check_rules(Trigger.ALTITUDE)
        return is_believed

    # Comm-B registers

    def take_comm_b(self, mb: int, asked: int | None) -> int | None:
        """Takes the MB field of a believed reply, and returns the register that it holds, if that is known.

        `asked` is the register that was asked for, where the recording says so.
        """
        state = self.state
        state.mb, state.is_inferred = mb, asked is None
        if asked is None:
            bds = infer_register(mb, state)
            if mb == 0x20 << 48 and state.has_sent(0x20, within=MEMORY):
                bds = None  # Beside a flight ID, this is another register with only bit 3 set, such as 1D.
        else:
            state.swapped_register = swapped_register(asked, mb, state)
            self.check_rules(Trigger.ASKED, asked)
            bds = state.swapped_register or asked
        if not mb:
            self.observation.empty_replies += 1
        elif bds is None:
            self.observation.unknown_replies += 1
        else:
            state.comm_b_replies += 1
            self.observation.replies_by_register[bds] += 1
            self._take_register(bds, mb)
        return bds

    def _take_register(self, bds: int, mb: int) -> None:
        state = self.state
        if bds in DATA_REGISTERS:
            if mb == bds << 48:
                self.check_rules(Trigger.DATA_REGISTER, bds)
                state.last_number_only[bds] = state.now
            elif self._take_flight_data(bds, mb):
                self.check_rules(Trigger.DATA_REGISTER, bds)
                if bds in self.state.sure_registers or self._makes_sure(bds, mb):
                    self.check_rules(bds, bds)
        elif bds == 0x17:
            state.report_time = self._reports_in_last_plot.get(mb, state.now)
            state.common_usage.put(state.report_time, mb)
            for listed in _SHOULD_BE_LISTED:
                self.check_rules(Trigger.LISTING, listed)
        elif bds == 0x20:
            self._take_flight_id(bds, mb)
            self.check_rules(bds, bds)
        elif bds == 0x10:
            state.report_time = self._reports_in_last_plot.get(mb, state.now)
            self.check_rules(bds, bds)

    def _makes_sure(self, bds: int, mb: int) -> bool:
        """A register that never changes, such as a part number, may look a little like a data register."""
        has_changed = self._first_bits.setdefault(bds, mb) != mb
        if has_changed or not self.state.is_inferred or is_convincing(bds, mb, self.state):
            self.state.sure_registers.add(bds)
        return bds in self.state.sure_registers

    def _note_sent(self, bds: int) -> None:
        state = self.state
        if state.now - state.last_sent.get(bds, -inf) > _LONG_GAP:
            state.sent_since[bds] = state.now
        state.last_sent[bds] = state.now

    def _take_flight_data(self, bds: int, mb: int) -> bool:
        """Returns whether the reading is new, and not one that a radar may be repeating from memory."""
        state, now, latest = self.state, self.state.now, self.state.registers[bds]
        is_repeated = mb == latest.bits and state.has_sent(bds, within=MEMORY)
        last_time = state.last_sent.get(bds, now)
        self._note_sent(bds)
        if not is_repeated:
            state.standstills.pop(bds, None)
            latest.put(now, DATA_REGISTERS[bds].read(mb), mb)
        else:
            if bds in (0x50, 0x60):
                since = self._stand_still(bds, last_time).since
                if state.plot and since > state.sent_since[bds] and now - since < MEMORY:
                    return False
            latest.time = now

        values = latest.value
        if bds == 0x50:
            if not state.turns or now - state.turns[-1][0] >= 2:
                state.turns.append((now, values))
            squitters_have_speed = state.has_sent(0x09, within=6) or state.has_sent(0x06, within=6)
            if values.ground_speed is not None and not squitters_have_speed:
                self._take_ground_speed(values.ground_speed)
        elif bds == 0x60 and values.baro_rate is not None:
            state.baro_rate_trend.take(now, values.baro_rate)
        elif bds == 0x40 and values.baro_setting:
            self._take_baro_setting(values.baro_setting)
        return True

    def _stand_still(self, bds: int, since: float) -> Standstill:
        state = self.state
        standstill = state.standstills.get(bds)
        if standstill is None:
            standstill = state.standstills[bds] = Standstill(since, last_time=since)
        if state.now - standstill.last_time >= 2:
            standstill.take(state.now, state.flight_without(bds))
        return standstill

    def _take_baro_setting(self, setting: float) -> None:
        state = self.state
        altitude = state.recent_altitude()
        is_standard = _STANDARD_SETTINGS[0] < setting < _STANDARD_SETTINGS[1]
        if altitude is not None and altitude < _LOW_ALTITUDE and not is_standard and not state.on_ground:
            self.observation.note_local_setting(state.now, setting, state.place, self._frame)

    def _take_ground_speed(self, speed: float) -> None:
        state = self.state
        state.ground_speed.put(state.now, speed)
        if speed > state.top_speed:
            state.top_speed = speed

    def _take_flight_id(self, bds: int, mb: int) -> None:
        state = self.state
        state.flight_id = flight_id_of(mb)
        if state.flight_ids[bds].take(state.now, state.flight_id) and state.flight_id:
            self.observation.flight_id = state.flight_id
            # A radar goes on sending the flight ID that it read once, even after the crew has cleared it.
            if not state.plot:
                self._note_sent(bds)

    # Squitters

    def take_capability(self, frame: bytes, ca: int) -> None:
        """Takes a DF11, or the header of a DF17."""
        self._frame, self.state.ca = frame, ca
        if ca not in self._cas:
            self._cas.add(ca)
            # CA 7 announces an alert or a message, and hides whether there is a ground switch.
            self.state.senses_ground = self._cas.isdisjoint(_CA_CANNOT_TELL) and self._cas != {7}
        self._take_ground_status(_ON_GROUND_BY_CA.get(ca))
        self._check_header(Trigger.ADDRESS, ca)

    def take_squitter(self, frame: bytes, squitter: ExtendedSquitter) -> None:
        self.take_capability(frame, squitter.ca)
        state, me = self.state, squitter.me
        if message := squitters.message_of(me):
            state.message, state.mb = message, me
            state.last_squitters[message.bds] = me
            if take := _TAKE_SQUITTER.get(message.bds):
                take(self, message, me)
            self.check_rules(message.bds, message.bds)

    def _take_airborne_position(self, message: Message, me: int) -> None:
        state, now = self.state, self.state.now
        altitude = squitter_value(message, "altitude", me)
        if altitude is not None:
            # The trend is that of the replies' altitude, as long as there is one.
            if state.adsb_altitude.take(now, altitude) and state.altitude.since(now - RECENT) is None:
                state.altitude_trend.take(now, altitude)
            self.check_rules(Trigger.ADSB_ALTITUDE, 0x05)
        code = squitters.cpr_of(me)
        if code is None:
            # Type 0 has no position, and is sent on the ground too.
            self._take_ground_status(None)
            return
        self._take_ground_status(False)
        state.position_gap = now - state.last_sent.get(0x05, now - MEMORY)
        if state.position_gap < _SUCCESSIVE:
            state.last_successive_squitters = now
        if me >> 51 in _GOOD_TYPES:
            self.observation.last_good_position = now
        elif me >> 51 in _VAGUE_TYPES:
            state.last_vague_position = now
        self._note_sent(0x05)
        if state.positions.take(now, code, state.velocity.since(now - 5)):
            self.check_rules(Trigger.POSITION)
            series = state.positions.series
            if series.is_stray and series.last:
                state.stray_positions.append((now, series.last))
            elif (position := series.last) and now - state.last_vague_position > RECENT:
                self._take_place(position)

    def _take_place(self, position: LatLon) -> None:
        state, now = self.state, self.state.now
        state.place = position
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
        self._take_ground_status(True)
        speed = squitter_value(message, "ground_speed", me)
        if speed is not None:
            self.state.last_sent[0x06] = self.state.now
            self._take_ground_speed(speed)

    def _take_identification(self, message: Message, me: int) -> None:
        # Types 1 to 4 are the category sets D to A.
        category_set = "DCBA"[squitter_value(message, "type", me) - 1]
        self.state.category = f"{category_set}{squitter_value(message, 'category', me)}"
        self._take_flight_id(0x08, me)

    def _take_velocity(self, message: Message, me: int) -> None:
        state, latest = self.state, self.state.velocity
        velocity = latest.value if me == latest.bits else read_velocity(message, me)
        if state.now - latest.time < _SUCCESSIVE:
            state.last_successive_squitters = state.now
        latest.put(state.now, velocity, me)
        if self.observation.keeps_charts:
            self.observation.velocities.add(Point(state.now, velocity, None, failed=False))
        if velocity.ground_speed is not None:
            self._note_sent(0x09)
            self._take_ground_speed(velocity.ground_speed)

    def _take_target_state(self, message: Message, me: int) -> None:
        state, latest = self.state, self.state.target_state
        latest.put(state.now, latest.value if me == latest.bits else read_target_state(message, me), me)
        # This layout is version 2's, though some units of version 1 send it too.
        if not self._has_stated_version:
            self._take_version(2)

    def _take_operational_status(self, message: Message, me: int) -> None:
        self._has_stated_version = True
        self._take_version(squitter_value(message, "version", me))

    def _take_version(self, version: int) -> None:
        """One frame may have been repaired wrongly, so it takes two to make the rules stricter."""
        if version == self._version_claim or version < self.state.adsb_version:
            self.state.adsb_version = version
        self._version_claim = version


_TAKE_SQUITTER: dict[int, Callable[[AircraftMonitor, Message, int], None]] = {
    0x05: AircraftMonitor._take_airborne_position,
    0x06: AircraftMonitor._take_surface_position,
    0x08: AircraftMonitor._take_identification,
    0x09: AircraftMonitor._take_velocity,
    0x62: AircraftMonitor._take_target_state,
    0x65: AircraftMonitor._take_operational_status,
}
