"""Gives each frame to its aircraft. Repeats are counted once, and garbage is kept out."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from math import inf

from xpdr.formats.frame_logs.heard import Frame, Reception, RecordedPlot
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.rules import RULES
from xpdr.judges.inspection.state import AircraftState
from xpdr.judges.inspection.tally import Rule
from xpdr.judges.inspection.triggers import Trigger
from xpdr.wire import decoder, downlink, frames
from xpdr.wire.downlink import Reply

_REPEAT = 0.3
"""Seconds within which the same frame is one transmission, or one answer to several radars."""
_WINDOW = 60
_MOST_HELD = 4096
_TO_CONFIRM, _TO_CONFIRM_A_NEIGHBOUR = 3, 10
"""Replies that make an address believed, where no DF11 or DF17 has shown it."""
_OVERLAID = (0x10, 0x17, 0x20, 0x30, 0x40, 0x50, 0x60)
_ILLEGAL = (0, 0xFFFFFF)
_ONE_BIT_ERRORS = frozenset(frames.overlay_of((1 << bit).to_bytes(14)) for bit in range(112))
_SILENCE, _OTHERS_HEARD = 60, 20
_CLOCK_RESET = 5
_PACE, _MOST_LAG = 0.4, 30
"""Where frames have no times: the seconds taken to pass between two of one aircraft."""

OnBelieved = Callable[[AircraftMonitor, Reception, int | None], None]
"""Is given each frame or plot that is believed, and the register that a reply holds if that is known."""


@dataclass
class FrameCounts:
    frames: int = 0
    repeats: int = 0
    damaged: int = 0
    """With bad parity or a wrong length, or from an address that nothing confirms."""
    other_formats: int = 0


class Inspector:
    def __init__(self, wanted: Collection[int] | None = None, on_believed: OnBelieved | None = None) -> None:
        self.aircraft: dict[int, AircraftMonitor] = {}
        self.counts = FrameCounts()
        self.has_times = True
        self._wanted, self.on_believed = wanted, on_believed
        self._rules: defaultdict[Trigger | int, list[Rule]] = defaultdict(list)
        self._use(RULES)
        self._settings: dict[int, tuple[float, float]] = {}
        self._count_at_last_frame: dict[int, int] = {}
        self._recent: dict[object, float] = {}
        self._less_recent: dict[object, float] = {}
        self._held: dict[int, list[Frame]] = {}
        self._now = 0.0

    def _use(self, rules: Iterable[Rule]) -> None:
        self._rules.clear()
        for rule in rules:
            for trigger in rule.on:
                self._rules[trigger].append(rule)

    def take(self, heard: Reception) -> None:
        self.counts.frames += 1
        if isinstance(heard, RecordedPlot):
            self._take_plot(heard)
        elif heard.bds is not None or not self._is_repeat(heard.data, heard.time):
            self._take_frame(heard)

    def finish(self) -> None:
        self.counts.damaged += sum(map(len, self._held.values()))
        self._held.clear()
        for aircraft in self.aircraft.values():
            self._note_silence(aircraft, self._now)

    def unheard(self) -> list[int]:
        """Of the addresses that are wanted."""
        return [address for address in self._wanted or () if address not in self.aircraft]

    def _is_repeat(self, key: object, time: float | None) -> bool:
        # With no times, a repeat is a frame that comes again at once.
        time = self.counts.frames * _REPEAT / 2 if time is None else time
        last = self._recent.get(key)
        if abs(time - (self._less_recent.get(key, inf) if last is None else last)) < _REPEAT:
            self.counts.repeats += 1
            return True
        if len(self._recent) >= _MOST_HELD:
            self._recent, self._less_recent = {}, self._recent
        self._recent[key] = time
        return False

    def _take_plot(self, plot: RecordedPlot) -> None:
        values = plot.values
        key = tuple(values.get(name) for name in ("sac", "sic", "time", "address", "range", "azimuth"))
        if not self._is_repeat(key, plot.time) and (aircraft := self._meet(values["address"], plot.time)):
            doubted = aircraft.doubted
            aircraft.hear_plot(plot)
            if self.on_believed and aircraft.doubted == doubted:
                self.on_believed(aircraft, plot, None)

    def _take_frame(self, frame: Frame) -> None:
        decoded = decoder.decode_frame(frame.data)
        if decoded is None:
            if frames.format_of(frame.data) in decoder.FORMATS:
                self.counts.damaged += 1
            else:
                self.counts.other_formats += 1
        elif isinstance(decoded, Reply) and decoded.df != 11:
            self._take_reply(frame, decoded)
        else:
            if decoded.address in self._held:
                self._release(decoded.address)
            if aircraft := self._meet(decoded.address, frame.time):
                if isinstance(decoded, Reply):
                    aircraft.hear_address(frame.data, decoded.ca)
                else:
                    aircraft.hear_squitter(frame.data, decoded)
                if self.on_believed:
                    self.on_believed(aircraft, frame, None)

    def _take_reply(self, frame: Frame, reply: Reply) -> None:
        address = reply.address if frame.address is None else frame.address
        if address in self.aircraft or frame.address is not None:
            self._give_reply(address, frame, reply)
        elif len(frame.data) == 14 and (overlaid := self._overlaid(address)):
            # Data parity lays the register over the address. So does damage, hence it is named as usual.
            self._give_reply(overlaid, frame, reply)
        else:
            self._hold(address, frame)

    def _overlaid(self, overlay: int) -> int | None:
        return next((address for bds in _OVERLAID if (address := overlay ^ bds << 16) in self.aircraft), None)

    def _give_reply(self, address: int, frame: Frame, reply: Reply) -> None:
        if aircraft := self._meet(address, frame.time):
            doubted = aircraft.doubted
            bds = aircraft.hear_reply(frame.data, reply, frame.bds)
            if self.on_believed and aircraft.doubted == doubted:
                self.on_believed(aircraft, frame, bds)

    def _hold(self, address: int, frame: Frame) -> None:
        """Damage makes the parity give another address, so an unknown one must come several times."""
        earlier = self._held.pop(address, [])
        held = [each for each in earlier if abs((frame.time or 0) - (each.time or 0)) <= _WINDOW]
        self.counts.damaged += len(earlier) - len(held)
        self._held[address] = [*held, frame]
        if len(held) + 1 >= _TO_CONFIRM and self._is_confirmed(address, self._held[address]):
            self._release(address)
        elif len(held) >= _TO_CONFIRM_A_NEIGHBOUR:
            self.counts.damaged += len(self._held.pop(address))
        elif len(self._held) > _MOST_HELD:
            self.counts.damaged += len(self._held.pop(next(iter(self._held))))

    def _is_confirmed(self, address: int, replies: list[Frame]) -> bool:
        if address in _ILLEGAL or address in _ONE_BIT_ERRORS:
            return False  # a squitter with a bit of its DF wrong gives such an address, whoever sent it
        if not any(reply.data[0] for reply in replies):
            return False  # some receivers put out runs of zeros, which pass for DF0
        is_neighbour = any(address ^ error in self.aircraft for error in _ONE_BIT_ERRORS)
        return len(replies) >= _TO_CONFIRM_A_NEIGHBOUR or not is_neighbour

    def _release(self, address: int) -> None:
        for frame in self._held.pop(address):
            self._give_reply(address, frame, downlink.decode(frame.data))

    def _meet(self, address: int, time: float | None) -> AircraftMonitor | None:
        """The aircraft, with its clock moved on. None if it is not wanted."""
        aircraft = self.aircraft.get(address)
        if aircraft is None:
            aircraft = self.aircraft[address] = AircraftMonitor(
                AircraftState(address, self._settings), self._rules
            )
        if self._wanted is not None and address not in self._wanted:
            self._now = time or self._now
            return None
        state = aircraft.state
        if time is None:
            time = self._paced(state.now)
        elif time < state.now - _CLOCK_RESET:
            state = aircraft.state = AircraftState(address, self._settings)
        elif time > state.now + _SILENCE:
            self._note_silence(aircraft, time)
        if time > state.now:
            state.now = time
        self._now = time if self.has_times else max(time, self._now)
        aircraft.count_frame()
        self._count_at_last_frame[address] = self.counts.frames
        return aircraft

    def _paced(self, last: float) -> float:
        if self.has_times:
            self.has_times = False
            self._use(rule for rule in RULES if not rule.needs_time)
        return max(last + _PACE, self._now - _MOST_LAG, 0)

    def _note_silence(self, aircraft: AircraftMonitor, time: float) -> None:
        others = self.counts.frames - self._count_at_last_frame.get(aircraft.state.address, inf)
        if time > aircraft.state.now + _SILENCE and others > _OTHERS_HEARD:
            aircraft.judge(Trigger.SILENCE)
