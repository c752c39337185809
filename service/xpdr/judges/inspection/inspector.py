"""Gives each frame to the monitor of its aircraft, and keeps out what is not the aircraft's fault.

- The same frame within 0.3 s is one transmission heard twice, or one answer to several radars, and counts
  once.
- DF11 and DF17 have the address in clear and a parity that can be checked, so a clean one proves its address.
- Other replies have the address laid over their parity, and damage turns it into another address. So the
  replies of an unknown address are held back until a DF11 or DF17 proves it, or until it has come three times
  in a minute. An address that one bit error would make of a known one must come ten times.
- Frames with no times are given made-up ones, and the rules that need real times are left out.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from math import inf
from typing import Literal

from xpdr.formats.frame_logs.clock import RecordingClock
from xpdr.formats.frame_logs.heard import Frame, Reception, RecordedPlot
from xpdr.judges.inspection.bds_inference import USUAL_REGISTERS
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.observation import Observation
from xpdr.judges.inspection.rules import RULES
from xpdr.judges.inspection.state import ObservedState
from xpdr.judges.inspection.tally import Rule, Trigger
from xpdr.wire import decoder, frames
from xpdr.wire.downlink import Reply
from xpdr.wire.squitters import ExtendedSquitter

CONFIRMATION_SECONDS = 60
"""The time within which replies must come to confirm their address."""
_REPLIES_TO_CONFIRM = 3
_REPLIES_TO_CONFIRM_A_NEIGHBOUR = 10
_MOST_HELD_ADDRESSES = 4096
_ILLEGAL_ADDRESSES = (0, 0xFFFFFF)
_ONE_BIT_ERRORS = frozenset(frames.overlay_of((1 << bit).to_bytes(14)) for bit in range(112))
"""The ways in which one wrong bit changes the address that a reply's parity gives."""

_REPEAT_SECONDS = 0.3
_FRAMES_REMEMBERED = 4096

_SILENCE_SECONDS = 60
_OTHER_FRAMES_DURING_SILENCE = 20
"""So many frames show that the receiver was working while an aircraft was silent."""
_CLOCK_RESET_SECONDS = 5
"""A time that goes back by more than this starts a new recording."""
_UNTIMED_STEP = 0.4
"""Where frames have no times, so many seconds are taken to pass between two frames of one aircraft."""
_UNTIMED_LAG = 30
"""An aircraft's made-up clock stays within so many seconds of the busiest aircraft's."""

SetAside = Literal["repeat", "damaged", "other_format", "unconfirmed", "doubted"]
"""Why a frame is not judged."""
OnBelieved = Callable[[AircraftMonitor, Reception, int | None], None]
"""Is given each frame or plot after it has been judged, with the register of a reply if that is known."""
OnSetAside = Callable[[Reception, SetAside, int | None], None]
"""Is given each other frame or plot, with its address if it has one. An unconfirmed one may yet be judged."""


@dataclass
class FrameCounts:
    frames: int = 0
    repeats: int = 0
    damaged: int = 0
    """Those with bad parity or a wrong length, or from an address that was never confirmed."""
    other_formats: int = 0


class Inspector:
    """Give it every frame in order with `take`, and then call `finish`."""

    def __init__(
        self,
        addresses: Collection[int] | None = None,
        *,
        on_believed: OnBelieved | None = None,
        on_set_aside: OnSetAside = lambda *_: None,
    ) -> None:
        """With `addresses`, only those aircraft are judged."""
        self.aircraft: dict[int, AircraftMonitor] = {}
        """By address. An aircraft that is not to be judged is here too, but has no frames."""
        self.counts = FrameCounts()
        self.has_times = True
        self.clock = RecordingClock()
        self.on_believed, self._on_set_aside = on_believed, on_set_aside
        self._addresses = addresses
        self._rules: defaultdict[Trigger | int, list[Rule]] = defaultdict(list)
        self._use_rules(RULES)
        self._held: dict[int, list[tuple[Frame, Reply]]] = {}
        """The replies of each unconfirmed address. The address that has been quiet longest comes first."""
        self._recent_frames: dict[object, float] = {}
        self._older_frames: dict[object, float] = {}
        """When each frame came. Once the first dict is full it replaces the second, so memory is bounded."""
        self._now = 0.0

    def _use_rules(self, rules: Iterable[Rule]) -> None:
        self._rules.clear()
        for rule in rules:
            for trigger in rule.on:
                self._rules[trigger].append(rule)

    def take(self, reception: Reception) -> None:
        self.counts.frames += 1
        if isinstance(reception, RecordedPlot):
            self._take_plot(reception)
        elif reception.bds is not None:
            # A recording that has the interrogations has each reply once.
            self._take_frame(reception)
        elif self._is_repeat(reception.data, reception.time):
            self._on_set_aside(reception, "repeat", None)
        else:
            self._take_frame(reception)

    def finish(self) -> None:
        self.counts.damaged += sum(map(len, self._held.values()))
        self._held.clear()
        for aircraft in self.aircraft.values():
            self._check_silence(aircraft, self._now)

    def take_all(self, receptions: Iterable[Reception]) -> None:
        """Judges a whole recording, and finishes."""
        for reception in receptions:
            self.take(reception)
        self.finish()

    def unheard_addresses(self) -> list[int]:
        """Those that were to be judged, and never came."""
        return [address for address in self._addresses or () if address not in self.aircraft]

    def _is_repeat(self, key: object, time: float | None) -> bool:
        if time is None:
            # With no times, a repeat is a frame that comes again at once.
            time = self.counts.frames * _REPEAT_SECONDS / 2
        last_time = self._recent_frames.get(key)
        if last_time is None:
            last_time = self._older_frames.get(key, inf)
        if abs(time - last_time) < _REPEAT_SECONDS:
            self.counts.repeats += 1
            return True
        if len(self._recent_frames) >= _FRAMES_REMEMBERED:
            self._older_frames, self._recent_frames = self._recent_frames, {}
        self._recent_frames[key] = time
        return False

    # From a frame to its aircraft

    def _take_plot(self, plot: RecordedPlot) -> None:
        address = plot.values["address"]
        key = tuple(map(plot.values.get, ("sac", "sic", "time", "address", "range", "azimuth")))
        if self._is_repeat(key, plot.time):
            self._on_set_aside(plot, "repeat", address)
        elif aircraft := self._aircraft_at(address, plot.time):
            if not aircraft.take_plot(plot):
                self._on_set_aside(plot, "doubted", address)
            elif self.on_believed:
                self.on_believed(aircraft, plot, None)

    def _take_frame(self, frame: Frame) -> None:
        decoded = decoder.decode_frame(frame.data)
        if decoded is None:
            self._count_undecoded(frame)
        elif isinstance(decoded, ExtendedSquitter) or decoded.df == 11:
            self._take_checked_frame(frame, decoded)
        elif (address := self._known_address(frame, decoded)) is not None:
            self._take_reply(address, frame, decoded)
        else:
            self._hold(frame, decoded)

    def _count_undecoded(self, frame: Frame) -> None:
        if frames.format_of(frame.data) in decoder.FORMATS:
            self.counts.damaged += 1
            self._on_set_aside(frame, "damaged", None)
        else:
            self.counts.other_formats += 1
            self._on_set_aside(frame, "other_format", None)

    def _take_checked_frame(self, frame: Frame, decoded: Reply | ExtendedSquitter) -> None:
        """Takes a DF11 or DF17, whose parity has proved its address."""
        if decoded.address in self._held:
            self._release(decoded.address)
        if aircraft := self._aircraft_at(decoded.address, frame.time):
            if isinstance(decoded, ExtendedSquitter):
                aircraft.take_squitter(frame.data, decoded)
            else:
                aircraft.take_capability(frame.data, decoded.ca)
            if self.on_believed:
                self.on_believed(aircraft, frame, None)

    def _known_address(self, frame: Frame, reply: Reply) -> int | None:
        if frame.address is not None:
            return frame.address
        if reply.address in self.aircraft:
            return reply.address
        if reply.df >= 16:
            # Data parity lays the register's number over the address. Damage can look the same, so that
            # number is not trusted, and the register is inferred as usual.
            for bds in USUAL_REGISTERS:
                address = reply.address ^ bds << 16
                if address in self.aircraft:
                    return address
        return None

    def _take_reply(self, address: int, frame: Frame, reply: Reply) -> None:
        aircraft = self._aircraft_at(address, frame.time)
        if aircraft is None:
            return
        if not aircraft.take_reply(frame.data, reply):
            self._on_set_aside(frame, "doubted", address)
            return
        bds = aircraft.take_comm_b(reply.mb, frame.bds) if reply.df in (20, 21) else None
        if self.on_believed:
            self.on_believed(aircraft, frame, bds)

    # Unconfirmed addresses

    def _hold(self, frame: Frame, reply: Reply) -> None:
        address, now = reply.address, frame.time or 0
        self._on_set_aside(frame, "unconfirmed", address)
        earlier = self._held.pop(address, [])
        held = [each for each in earlier if abs(now - (each[0].time or 0)) <= CONFIRMATION_SECONDS]
        self.counts.damaged += len(earlier) - len(held)
        held.append((frame, reply))
        self._held[address] = held
        if self._is_confirmed(address):
            self._release(address)
        elif len(held) > _REPLIES_TO_CONFIRM_A_NEIGHBOUR:
            self._discard(address)
        elif len(self._held) > _MOST_HELD_ADDRESSES:
            self._discard(next(iter(self._held)))

    def _is_confirmed(self, address: int) -> bool:
        held = self._held[address]
        if len(held) < _REPLIES_TO_CONFIRM:
            return False
        # A squitter with one wrong bit in DF passes for a reply from such an address, whoever sent it.
        if address in _ILLEGAL_ADDRESSES or address in _ONE_BIT_ERRORS:
            return False
        # Some receivers put out runs of zeros, which pass for DF0.
        if not any(frame.data[0] for frame, _ in held):
            return False
        is_neighbour = any(address ^ error in self.aircraft for error in _ONE_BIT_ERRORS)
        return not is_neighbour or len(held) >= _REPLIES_TO_CONFIRM_A_NEIGHBOUR

    def _release(self, address: int) -> None:
        for frame, reply in self._held.pop(address):
            self._take_reply(address, frame, reply)

    def _discard(self, address: int) -> None:
        self.counts.damaged += len(self._held.pop(address))

    # Each aircraft's clock

    def _aircraft_at(self, address: int, time: float | None) -> AircraftMonitor | None:
        """Gets or creates the aircraft's monitor, moves its clock on and counts the frame.

        Returns None if the aircraft is not to be judged.
        """
        aircraft = self.aircraft.get(address)
        if aircraft is None:
            observation = Observation(address, self.clock, keeps_charts=self._addresses is not None)
            aircraft = AircraftMonitor(observation, ObservedState(address), self._rules)
            self.aircraft[address] = aircraft
        if self._addresses is not None and address not in self._addresses:
            self._now = time or self._now
            return None
        state = aircraft.state
        if time is None:
            time = self._made_up_time(after=state.now)
        elif time < state.now - _CLOCK_RESET_SECONDS:
            state = aircraft.state = ObservedState(address)
        elif time > state.now + _SILENCE_SECONDS:
            self._check_silence(aircraft, time)
        if time > state.now:
            state.now = time
        if time > 10**8:
            self.clock.epoch = "unix"
        self._now = time if self.has_times else max(time, self._now)
        aircraft.last_frame_number = self.counts.frames
        observation = aircraft.observation
        observation.frames += 1
        observation.first = min(observation.first, state.now)
        observation.last = max(observation.last, state.now)
        return aircraft

    def _made_up_time(self, after: float) -> float:
        if self.has_times:
            self.has_times, self.clock.epoch = False, "none"
            self._use_rules(rule for rule in RULES if not rule.needs_time)
        return max(after + _UNTIMED_STEP, self._now - _UNTIMED_LAG, 0)

    def _check_silence(self, aircraft: AircraftMonitor, time: float) -> None:
        others = self.counts.frames - aircraft.last_frame_number
        if time > aircraft.state.now + _SILENCE_SECONDS and others > _OTHER_FRAMES_DURING_SILENCE:
            aircraft.check_rules(Trigger.SILENCE)
