"""What happens on a bench as its time passes, and when it must next look.

Time is lazy: nothing happens until `run_until` or `step` is called, and steady input costs nothing.
"""

from abc import ABC, abstractmethod
from typing import Any

from xpdr.schemas import events
from xpdr.schemas import settings as schemas
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim import entries, faults, panel_words, setup
from xpdr.sim.generator import Generator
from xpdr.sim.journal import Journal
from xpdr.sim.listening import Listener, transmit
from xpdr.sim.outlook import Outlook
from xpdr.sim.player import FlightPlayer
from xpdr.unit.protocols import CommBBroadcast
from xpdr.unit.registers import SAMPLE_PERIOD
from xpdr.unit.transponder import TransponderState
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.notation import mb_text

_CUE_COST = 8
"""A flight's cue changes many labels, and counts as so many steps."""
_HEIGHT_DRIFT = 12.5
"""Feet by which the difference of two moving heights may change between looks: half its step in 09."""


class TimedBench(ABC):
    def __init__(self, settings: schemas.Settings, profile: Profile, now: int) -> None:
        self.settings = settings
        self.profile = profile
        self.now = self.due = now
        """Nothing happens by itself before `due`, but for the generator's steady words."""
        self.generator = Generator()
        self.flight: FlightPlayer | None = None
        self.journal = Journal(settings.journal)
        self.listeners: list[Listener] = []
        self._is_playing = False
        self._settles_until = NEVER if settings.settled else -1
        self._faults: dict[faults.FaultDefinition, faults.Memory] = {
            fault: {} for fault in faults.choose(settings.faults)
        }
        rules = setup.rules_for(settings, self._faults)
        self.transponder = TransponderState(setup.build_for(settings), profile, rules, now)
        self._outlook = Outlook(self.transponder, self.generator)
        self._broadcast: CommBBroadcast | None = None

    def run_until(self, time: int) -> None:
        if self.listeners or self.due <= time:
            self.transmit_until(time)
        elif time > self.now:  # each message of words comes this way, so it is spared the call
            self.now = time
        if self.generator.due <= self.now:
            self.generator.deliver(self.transponder.gfm.buses, self.now)

    def transmit_until(self, time: int) -> None:
        """Enough for its listeners. Whoever looks inside must first call `run_until`."""
        while self.due <= time:
            self.step(time)
        if time > self.now:
            if self.listeners:
                transmit(self.transponder, self.generator, self.listeners, self.now, time)
            self.now = time

    def step(self, horizon: int) -> int:
        """Does what falls due at `due`, and returns its cost. No request comes before `horizon`."""
        if self.listeners:
            transmit(self.transponder, self.generator, self.listeners, self.now, self.due)
        self.now = self.due
        panel_labels = panel_words.generated(self.transponder, self.generator)
        sent_now = [label for label in panel_labels if label.due == self.now]
        self.generator.deliver(self.transponder.gfm.buses, self.now)
        registers = self.transponder.registers
        sampling = self.now >= registers.next_sample
        registers.comm_b.tick(self.now)
        self._note_broadcast()
        flight = self.flight if self.flight and self.flight.due <= self.now else None
        if sampling or not flight or not self.transponder.adsb:
            self._observe()
        controls = self._hear_controls(panel_words.arrived(self.transponder, sent_now, self.now))
        cues = self._play(flight) if flight else 0
        if sampling and not (cues or controls or self._motion_period):
            next_input = min(self._outlook.next_change(self.now), self._next_input())
            registers.skip_samples(min(horizon, next_input - 1))
        self._plan()
        return 1 + _CUE_COST * cues

    def steps_in(self, span: int) -> int:
        """About what the next `span` costs, beyond the few steps that steady input needs."""
        cues = span // self.flight.cue_gap if self.flight else 0
        looks = span // self._motion_period if self._motion_period else 0
        return _CUE_COST * cues + looks + self._outlook.steps_in(span, self._watching)

    @property
    def _motion_period(self) -> int:
        """How often ADS-B looks at a flight that moves between cues. On the surface, 10 m matter."""
        adsb = self.transponder.adsb
        if not (adsb and self.flight and self.flight.state.ramps):
            return 0
        if adsb.state.on_surface:
            return SECOND
        state = self.flight.state
        parting = abs(state.rate_of("gnss_height") - state.rate_of("altitude"))
        if parting * SAMPLE_PERIOD > _HEIGHT_DRIFT * SECOND and "height_difference" in adsb.sensors.used:
            return max(int(_HEIGHT_DRIFT / parting), 1) * SECOND
        return SAMPLE_PERIOD

    @property
    def has_periodic_work(self) -> bool:
        return self.flight is not None or self._outlook.flickers

    # Following a change

    def _observe(self) -> None:
        registers = self.transponder.registers
        has_news = not self._is_playing and self.transponder.observe_adsb(self.now)
        for fault in self._faults:
            if fault.watched_register is not None:
                registers.read(fault.watched_register, self.now)
        registers.observe(self.now)
        if has_news:
            registers.announce_changes(self.now)
        if self.now <= self._settles_until:
            self._settle()
        self._note_broadcast()

    def _settle(self) -> None:
        if self.transponder.gfm.buses.arrivals:
            self._settles_until = self.now
        self.transponder.settle(self.now)

    @abstractmethod
    def _play_cues(self, flight: FlightPlayer) -> int:
        """Those that are due. Returns how many there were."""

    def _play(self, flight: FlightPlayer) -> int:
        """ADS-B follows a cue's words once they have all come."""
        self._is_playing = True
        try:
            cues = self._play_cues(flight)
        finally:
            self._is_playing = False
        if cues:
            self._observe()
        return cues

    def _hear_controls(self, words: panel_words.PortWords) -> bool:
        """They are not journalled as controls, since the words that set them are."""
        unit = self.transponder
        for port, word in () if unit.gfm.buses.is_off else words:
            if changes := unit.panel_bus.hear(port, word, unit.panel.mode):
                unit.set_controls(changes, self.now)
                self._changed()
        if words:
            self._plan()
        return bool(words)

    def _words_changed(self) -> None:
        if self._watching and not (self._is_playing and self.transponder.adsb):
            self._observe()
            if not self._is_playing:
                self._plan()

    def _generator_changed(self) -> None:
        if self.flight and self.flight.period and not any(self.flight.own_ports(self.generator)):
            self.flight = None  # a loop that has no label left would never end
        self._outlook.forget()
        self._words_changed()

    def _changed(self) -> None:
        self._outlook.forget()
        self.transponder.registers.announce_changes(self.now)
        self._observe()
        self._plan()

    # Planning

    def _plan(self) -> None:
        self._watching = (
            self.transponder.registers.needs_every_change
            or self.now <= self._settles_until
            or any(fault.watched_register for fault in self._faults)
        )
        period = self._motion_period
        self.due = min(
            self.now + period - self.now % period if period else NEVER,
            self.transponder.due,
            self._next_input(),
            self._outlook.next_change(self.now) if self._watching else NEVER,
        )

    def _next_input(self) -> int:
        cue = self.flight.due if self.flight else NEVER
        return min(cue, panel_words.next_news(self.transponder, self.generator))

    # The journal

    def _note(self, event: type[events.Stamped], **keys: Any) -> None:
        self.journal.add(self.now, entries.event, event, keys)

    def _note_broadcast(self) -> None:
        broadcast = self.transponder.registers.comm_b.broadcast
        if broadcast is not self._broadcast:
            self._broadcast = broadcast
            if broadcast and broadcast.ends is not None:
                self._note(events.BroadcastEvent, dr=broadcast.dr, mb=mb_text(broadcast.mb))
