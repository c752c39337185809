"""One transponder with all that surrounds it: each input acts on it at `now`, and is journalled."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

from xpdr.schemas import events
from xpdr.schemas import settings as schemas
from xpdr.schemas.wiring.profile import Bus, LabelPort, Profile, side_of
from xpdr.sim import entries, faults, panel_words, setup
from xpdr.sim.flight.cues import Cue
from xpdr.sim.generator import INTERVAL, GeneratedLabel
from xpdr.sim.imperfect_bus import Flaws, ImperfectLabel
from xpdr.sim.intake import Counts, sort_words
from xpdr.sim.link import Outcome, RadioLink
from xpdr.sim.player import FlightPlayer
from xpdr.sim.stall_grace import StallGrace
from xpdr.sim.timing import TimedBench
from xpdr.wire.arinc429 import LabelOrder, Parity
from xpdr.wire.exact import to_seconds
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import label_text, mb_text, register_text


class Aircraft(TimedBench):
    def __init__(self, settings: schemas.Settings, profile: Profile, now: int = 0) -> None:
        setup.require_radar_pace(settings.radar, settings)
        super().__init__(settings, profile, now)
        self.reply_listeners: list[Callable[[bytes, bytes | ModeACInterrogation], object]] = []
        """Each takes a reply, and the interrogation."""
        self._power_up()

    # Aircraft data

    def send_words(
        self, bus: Bus, buffer: bytes, label_order: LabelOrder = "natural", parity: Parity = "check"
    ) -> Counts:
        taken, journalled, counts = sort_words(bus, buffer, label_order, parity)
        count = len(buffer) // 4
        self.journal.add(self.now, entries.words, bus.name, journalled, parity, count, bulk=len(journalled))
        if counts[0]:
            self.transponder.gfm.buses.receive(bus, taken, self.now)
            self._words_changed()
            if bus.name in self.profile.control_buses:
                self._hear_controls(panel_words.in_message(self.transponder, bus, taken))
        return counts

    def generate(
        self, port: LabelPort, word: int, interval: int = INTERVAL, flaws: Flaws | None = None
    ) -> GeneratedLabel:
        if flaws:
            return self.start_label(ImperfectLabel(port, word, interval, flaws=flaws))
        return self.start_label(GeneratedLabel(port, word, interval))

    def start_label(self, generated: GeneratedLabel) -> GeneratedLabel:
        self.generator.start(generated, self.transponder.gfm.buses, self.now)
        if not self._is_in_journalled_cue:
            self.journal.add(self.now, entries.generate, generated)
        self._generator_changed()
        if generated.port in self.profile.controls_by_port:
            self._hear_controls(panel_words.arrived(self.transponder, [generated], self.now))
        return generated

    def stop(self, bus: str | None = None, label: int | None = None) -> None:
        self.generator.stop(bus, label)
        if not self._is_in_journalled_cue:
            self._note(events.StopEvent, bus=bus, label=None if label is None else label_text(label))
        self._generator_changed()

    def allow_for_stall(self, end: int, grace: int) -> None:
        """The service could take no words from `now` to `end`, and needs `grace` to read what waited."""
        if labels := self._stall_grace.extend(self.transponder.gfm, self.generator, self.now, end, grace):
            self._note(events.StallEvent, seconds=to_seconds(end - self.now), labels=labels)
            self._plan()

    def start_flight(self, cues: Iterable[Cue], period: int | None = None) -> FlightPlayer:
        """Its time 0 is now. With a `period`, the cues repeat for ever."""
        self.stop_flight()
        flight = self.flight = FlightPlayer(side_of(self.transponder.gfm.source), self.now, period)
        if self.transponder.adsb:
            flight.journal_cues(self)
        self.extend_flight(flight, cues)
        return flight

    def extend_flight(self, flight: FlightPlayer, cues: Iterable[Cue]) -> None:
        """A cue whose time has passed is played now."""
        flight.extend(cues)
        self._play(flight)
        self._plan()

    def stop_flight(self) -> None:
        if self._journals_cues:
            self._note(events.FlightEvent, flying=False)
        flight, self.flight = self.flight, None
        for port in flight.own_ports(self.generator) if flight else ():
            self.stop(port.bus, port.label.number)

    def _play_cues(self, flight: FlightPlayer) -> int:
        return flight.play(self)

    @property
    def _journals_cues(self) -> bool:
        return self.flight is not None and self.flight.journals_cues

    @property
    def _is_in_journalled_cue(self) -> bool:
        return self._is_playing and self._journals_cues

    # The link

    def interrogate(
        self, frame: bytes | ModeACInterrogation, by: Literal["client", "radar"] = "client"
    ) -> Outcome:
        outcome = self._link.carry(frame, self.transponder, self.now)
        self.journal.add(self.now, entries.interrogation, by, frame, outcome.reply, outcome.comm_a)
        if outcome.reply:
            for listener in self.reply_listeners:
                listener(outcome.reply, frame)
        adsb = self.transponder.adsb
        if self.transponder.registers.comm_b.broadcast is not self._broadcast or (
            adsb and adsb.due <= self.now
        ):
            self._changed()
        return outcome

    def load(self, bds: int, mb: int | None) -> None:
        """Loads a register from outside. None gives it back."""
        self.transponder.registers.load(bds, mb, self.now)
        self._note(events.LoadEvent, bds=register_text(bds), mb=None if mb is None else mb_text(mb))
        self._changed()

    def queue_comm_b(self, mb: int) -> None:
        self.transponder.registers.comm_b.queue(mb)
        self._note(events.CommBEvent, mb=mb_text(mb))
        self._changed()

    # Controls and settings

    @property
    def controls(self) -> schemas.Controls:
        return self.transponder.controls(self.now)

    def set_controls(self, changes: schemas.ControlChanges) -> None:
        was_off = self.transponder.panel.mode == "off"
        self.transponder.set_controls(changes, self.now)
        if not self._is_in_journalled_cue:
            self._note(events.ControlsEvent, controls=changes)
        if was_off != (self.transponder.panel.mode == "off"):
            self._cycle_power()
        else:
            self._changed()

    def set_faults(self, names: Iterable[str]) -> None:
        """A fault that stays on keeps its memory."""
        wanted = list(dict.fromkeys(names))
        self._faults = {fault: self._faults.get(fault, {}) for fault in faults.choose(wanted)}
        self.transponder.configure(setup.rules_for(self.settings, self._faults), self.transponder.gfm.source)
        self._change_setting(events.FaultsEvent, faults=wanted)

    def set_link(self, link: schemas.Link) -> None:
        self._link = RadioLink(link)
        self._change_setting(events.LinkEvent, link=link)

    def set_radar(self, radar: schemas.ScannerSettings | None) -> None:
        """Only the setting: the airspace runs the radar."""
        setup.require_radar_pace(radar, self.settings)
        self._change_setting(events.ScannerEvent, radar=radar)

    def reset(self) -> None:
        streams = list(map(entries.stream_of, self.generator.sending.values()))
        kept = {"settings": self.settings, "controls": self.controls, "streams": streams}
        self._note(events.ResetEvent, **kept, flying=self._journals_cues)
        self._cycle_power()

    def _cycle_power(self) -> None:
        self._faults = {fault: {} for fault in self._faults}
        self.transponder.reset(setup.rules_for(self.settings, self._faults), self.now)
        self._power_up()

    def _power_up(self) -> None:
        # The link's seed starts again, so that what follows a reset can be replayed.
        self._link = RadioLink(self.settings.link)
        self._broadcast = None
        self._stall_grace = StallGrace()
        self.generator.restart(self.transponder.gfm.buses, self.now)
        self._changed()
        restarted = panel_words.generated(self.transponder, self.generator)
        self._hear_controls(panel_words.arrived(self.transponder, restarted, self.now))

    def _change_setting(self, event: type[events.Stamped], **setting: Any) -> None:
        self.settings = self.settings.model_copy(update=setting)
        self._note(event, **setting)
        self._changed()
