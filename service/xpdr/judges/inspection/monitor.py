"""One aircraft: its frames bring its state up to date, and the rules that they concern are checked."""

from collections import Counter
from collections.abc import Callable
from math import inf

from xpdr.formats.frame_logs.heard import RecordedPlot
from xpdr.judges.inspection import readings
from xpdr.judges.inspection.bds_inference import name_register, swapped_for
from xpdr.judges.inspection.readings import LAYOUTS, flight_id_of, squawk_of
from xpdr.judges.inspection.scorecard import RulesByTrigger, Scorecard
from xpdr.judges.inspection.series import MEMORY
from xpdr.judges.inspection.state import RECENT, AircraftState, AltitudeCode
from xpdr.judges.inspection.triggers import Trigger
from xpdr.wire import squitters
from xpdr.wire.codes import decode_altitude
from xpdr.wire.decoder import squitter_value
from xpdr.wire.downlink import Reply

_BODY = (1 << 48) - 1
_METRIC = 0x40
_GROUND_BY_FS = (False, True, False, True, None, None)
_GROUND_BY_CA = {4: True, 5: False}
_CANNOT_TELL = 6
_LISTED = (0x05, 0x08, 0x09, 0x20, 0x40, 0x50, 0x60)
_LOW = 6000
"""Feet below which crews everywhere set the local pressure."""


class AircraftMonitor(Scorecard):
    def __init__(self, state: AircraftState, rules: RulesByTrigger) -> None:
        super().__init__(state, rules)
        self.frames = self.doubted = self.empty = self.unknown = 0
        self.named: Counter[int] = Counter()
        self.flight_id: str | None = None
        self.first, self.last = inf, -inf
        self._last_plots: dict[tuple[int, int], float] = {}

    def count_frame(self) -> None:
        self.frames += 1
        now = self.state.now
        if now < self.first:
            self.first = now
        if now > self.last:
            self.last = now

    def hear_reply(self, frame: bytes, reply: Reply, asked: int | None) -> int | None:
        """DF0, 4, 5, 16, 20 or 21. Gives the register that it holds, if that is known."""
        self.frame, state = frame, self.state
        df, fs = reply.df, reply.fs
        is_air_to_air = not df & 4
        if not (is_air_to_air or fs < len(_GROUND_BY_FS)) or not (
            self._take_squawk(squawk_of(reply.id)) if df & 1 else self._take_altitude_code(reply.ac)
        ):
            self.doubted += 1
            return None
        if is_air_to_air:
            state.on_ground = bool(reply.vs)
        else:
            self._take_status(fs, reply.dr)
        return self._take_mb(reply.mb, asked) if df >= 20 else None

    def hear_plot(self, plot: RecordedPlot) -> None:
        self.frame, state, values = plot.data, self.state, plot.values
        radar = values.get("sac", 0), values.get("sic", 0)
        last, self._last_plots[radar] = self._last_plots.get(radar), plot.time
        state.plot, state.scans_missed = values, None
        if last is not None and plot.period:
            state.scans_missed = round((plot.time - last) / plot.period) - 1
        self.judge(Trigger.PLOT)
        is_believed = True
        if "squawk" in values and not values["squawk_invalid"] and not values["squawk_garbled"]:
            is_believed = self._take_squawk(f"{values['squawk']:04o}")
        if not values.get("altitude_invalid") and not values.get("altitude_garbled"):
            altitude = values.get("altitude")
            is_believed &= self._take_altitude(altitude, "all zeros" if altitude is None else "valid")
        if not is_believed:
            self.doubted += 1
            return
        if values.get("fs", 7) < len(_GROUND_BY_FS):
            self._take_status(values["fs"], 0)
        if "flight_id" in values:
            self._take_mb(0x20 << 48 | values["flight_id"], 0x20)
        for register in values.get("registers", ()):
            self._take_mb(register >> 8, register & 0xFF)

    def hear_address(self, frame: bytes, ca: int) -> None:
        """DF11, or the start of DF17."""
        self.frame, state = frame, self.state
        state.ca = ca
        if ca == _CANNOT_TELL:
            state.knows_ground = False
        self._take_ground(_GROUND_BY_CA.get(ca))
        self.judge_header(Trigger.ADDRESS, ca)

    def hear_squitter(self, frame: bytes, squitter: squitters.ExtendedSquitter) -> None:
        self.hear_address(frame, squitter.ca)
        state, me = self.state, squitter.me
        if message := squitters.message_of(me):
            state.message, state.mb = message, me
            state.squittered[message.bds] = me
            if take := _SQUITTER_TAKERS.get(message.bds):
                take(self, message, me)
            self.judge(message.bds, message.bds)

    def _take_ground(self, says_ground: bool | None) -> None:
        self.state.says_ground = says_ground
        if says_ground is not None:
            self.state.on_ground = says_ground

    def _take_status(self, fs: int, dr: int) -> None:
        self.state.fs, self.state.dr = fs, dr
        self._take_ground(_GROUND_BY_FS[fs])
        self.judge_header(Trigger.STATUS, (fs, dr))

    def _take_squawk(self, squawk: str) -> bool:
        series = self.state.squawk
        is_believed = series.take(self.state.now, squawk)
        if series.has_jumped() and series.rival and series.believed:
            self.state.squawk_change = series.rival.time, series.believed.start
        self.judge(Trigger.SQUAWK)
        return is_believed

    def _take_altitude_code(self, code: int) -> bool:
        altitude = decode_altitude(code)
        is_legal = altitude is not None or code & _METRIC
        return self._take_altitude(altitude, "valid" if is_legal else "illegal" if code else "all zeros")

    def _take_altitude(self, altitude: float | None, code: AltitudeCode) -> bool:
        state = self.state
        state.altitude_code = code
        self.judge_header(Trigger.ALTITUDE_CODE, code)
        if altitude is None:
            return True
        if is_believed := state.altitude.take(state.now, altitude):
            state.climb.take(state.now, altitude)
        self.judge(Trigger.ALTITUDE)
        return is_believed

    def _take_mb(self, mb: int, asked: int | None) -> int | None:
        state = self.state
        state.mb = mb
        state.comm_b_replies += 1
        if asked is None:
            bds = name_register(mb, state)
        else:
            state.looks_like = swapped_for(asked, mb, state) if mb else None
            self.judge(Trigger.ASKED, asked)
            bds = state.looks_like or asked
        if not mb:
            self.empty += 1
        elif bds is None:
            self.unknown += 1
        else:
            self.named[bds] += 1
            self._take_register(bds, mb)
        return bds

    def _take_register(self, bds: int, mb: int) -> None:
        state, now = self.state, self.state.now
        if bds in LAYOUTS:
            self.judge(Trigger.CONTENT, bds)
            if mb != bds << 48:
                self._take_data(bds, mb)
                self.judge(bds, bds)
        elif bds == 0x17:
            state.listed.put(now, mb)
            for sent in _LISTED:
                if state.has_sent(sent, RECENT):
                    self.judge(Trigger.LISTING, sent)
        elif bds == 0x20:
            self._take_flight_id(bds, mb)
            self.judge(bds, bds)
        elif bds == 0x10:
            self.judge(bds, bds)

    def _take_data(self, bds: int, mb: int) -> None:
        state, now, latest = self.state, self.state.now, self.state.registers[bds]
        state.sent[bds] = now
        if mb == latest.bits and now - latest.time <= MEMORY:
            if bds not in state.unchanged:
                state.unchanged[bds] = latest.time, state.motion_without(bds)
            latest.time = now
        else:
            state.unchanged.pop(bds, None)
            latest.put(now, LAYOUTS[bds].read(mb), mb)
        values = latest.value
        if bds == 0x50 and not (state.has_sent(0x09, 6) or state.has_sent(0x06, 6)):
            self._take_speed(values.ground_speed)
        elif bds == 0x60 and values.baro_rate is not None:
            state.baro_rates.take(now, values.baro_rate)
        elif bds == 0x40 and values.baro_setting and (state.altitude_within(RECENT) or _LOW) < _LOW:
            state.settings_around[state.address] = now, values.baro_setting

    def _take_speed(self, speed: float | None) -> None:
        if speed is not None:
            self.state.speed.put(self.state.now, speed)
            self.state.top_speed = max(self.state.top_speed, speed)

    def _take_flight_id(self, bds: int, mb: int) -> None:
        state = self.state
        state.flight_id = flight_id_of(mb & _BODY)
        if state.flight_ids[bds].take(state.now, state.flight_id) and state.flight_id:
            self.flight_id = state.flight_id
            state.sent[bds] = state.now

    def _take_position(self, message: squitters.Message, me: int) -> None:
        state, now = self.state, self.state.now
        altitude = squitter_value(message, "altitude", me)
        if altitude is not None:
            is_believed = state.adsb_altitude.take(now, altitude)
            if is_believed and state.altitude.since(now - RECENT) is None:
                state.climb.take(now, altitude)
            self.judge(Trigger.ADSB_ALTITUDE, 0x05)
        code = squitters.cpr_of(me)
        self._take_ground(False if code else None)
        if code:
            state.position_gap = now - state.sent.get(0x05, now - MEMORY)
            state.sent[0x05] = now
            if state.positions.take(now, code, state.velocity.since(now - 5)):
                self.judge(Trigger.POSITION)

    def _take_surface_position(self, message: squitters.Message, me: int) -> None:
        self._take_ground(True)
        if (speed := squitter_value(message, "ground_speed", me)) is not None:
            self.state.sent[0x06] = self.state.now
            self._take_speed(speed)

    def _take_identification(self, _: squitters.Message, me: int) -> None:
        self.state.category = f"{'DCBA'[(me >> 51) - 1]}{me >> 48 & 7}"
        self._take_flight_id(0x08, me)

    def _take_velocity(self, message: squitters.Message, me: int) -> None:
        state, latest = self.state, self.state.velocity
        latest.put(state.now, latest.value if me == latest.bits else readings.read_velocity(message, me), me)
        if latest.value.ground_speed is not None:
            state.sent[0x09] = state.now
            self._take_speed(latest.value.ground_speed)

    def _take_target(self, message: squitters.Message, me: int) -> None:
        latest = self.state.target
        latest.put(
            self.state.now, latest.value if me == latest.bits else readings.read_target(message, me), me
        )
        self.state.adsb_version = max(self.state.adsb_version, 2)  # older ones have another subtype

    def _take_operational_status(self, message: squitters.Message, me: int) -> None:
        self.state.adsb_version = squitter_value(message, "version", me)


_SQUITTER_TAKERS: dict[int, Callable[[AircraftMonitor, squitters.Message, int], None]] = {
    0x05: AircraftMonitor._take_position,
    0x06: AircraftMonitor._take_surface_position,
    0x08: AircraftMonitor._take_identification,
    0x09: AircraftMonitor._take_velocity,
    0x62: AircraftMonitor._take_target,
    0x65: AircraftMonitor._take_operational_status,
}
