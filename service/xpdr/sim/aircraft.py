"""One transponder with all that surrounds it: generator, flight, faults, radio link and journal.

Each input acts at `now`, and is journalled. Time is lazy: nothing happens until `run_until` or `step` is
called. After each change the aircraft works out `due`, the next instant at which something happens by itself,
and all time before that is skipped. Squitters are worked out only if someone listens.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol

from xpdr.errors import InputError, one_of
from xpdr.schemas import events, limits
from xpdr.schemas.settings import ControlChanges, Controls, Link, ScannerSettings, Settings
from xpdr.schemas.wiring.ports import Bus, LabelPort
from xpdr.schemas.wiring.profile import Profile, Side, side_of
from xpdr.sim import faults, journal
from xpdr.sim.build import build_for, rules_for
from xpdr.sim.flight.cues import Cue
from xpdr.sim.flight.instruments import Instruments
from xpdr.sim.flight.truth import TruthRow
from xpdr.sim.generator import DataGenerator, GeneratedLabel
from xpdr.sim.journal import Journal, JournalEntry
from xpdr.sim.link import AnyInterrogation, Outcome, RadioLink
from xpdr.sim.next_change import NextChange
from xpdr.sim.player import FlightPlayer, LastWord
from xpdr.sim.reply_queue import ReplyQueue, SentReply
from xpdr.unit.buses import Arrival
from xpdr.unit.comm_b import AirInitiatedMessage, CommBBroadcast
from xpdr.unit.dataflash.application import LOOK_PERIOD, DataflashApplication
from xpdr.unit.panel import FLIGHT_ID_LIFE
from xpdr.unit.registers import SAMPLE_PERIOD
from xpdr.unit.rules import Freshness
from xpdr.unit.squitters import SentFrame, squitters_between
from xpdr.unit.transponder import TransponderState
from xpdr.wire import arinc429
from xpdr.wire.arinc429 import LabelOrder, Parity
from xpdr.wire.exact import NEVER, SECOND, Number, clamp, to_seconds
from xpdr.wire.geodesy import FOOT, Position, turn_between
from xpdr.wire.notation import label_text, mb_text, register_text
from xpdr.wire.tuples import maker_of

STEPS_IN_A_CUE = 8
"""A cue changes many labels, so it costs as much as this many plain steps."""
_STEPS_IN_A_MOVE = 4
"""For one look at a flight that has moved, in which all its moving labels are worked out."""
_HEIGHT_DRIFT = 12.5
"""Feet that GNSS height and altitude may drift apart unseen: half a step of their difference in 09."""


TruthOf = Callable[["Aircraft", int, bytes, AnyInterrogation | None], TruthRow]
"""Takes the sender, the time, the frame and its interrogation."""

_sent_reply = maker_of(SentReply)


class FrameListener(Protocol):
    """Hears an aircraft's squitters and replies to radars of (`start`, `end`], and all its other replies."""

    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...

    @property
    def truth_of(self) -> TruthOf | None: ...

    def hear_squitters(self, aircraft: "Aircraft", frames: list[SentFrame], /) -> None:
        """They come in order of time, while the aircraft still has the state that they were made from."""

    def hear_reply(self, aircraft: "Aircraft", reply: SentReply, /) -> None: ...


class Aircraft:
    def __init__(
        self,
        settings: Settings,
        profile: Profile,
        now: int = 0,
        id: str = "",
        hidden_faults: Sequence[str] = (),
    ) -> None:
        """`hidden_faults` are always on, and are in no setting, warning or entry of the journal."""
        _require_scanner_pace(settings.radar, settings)
        self.id = id
        self.settings = self.first_settings = settings
        self.profile = profile
        self.now = now
        self.due = now
        """Nothing happens by itself before this, but for the generator's steady words."""
        self.generator = DataGenerator()
        self.flight: FlightPlayer | None = None
        self.instruments: Instruments | None = None
        """Without them the labels of a flight are exact."""
        self.journal = Journal(settings.journal)
        self.listeners: list[FrameListener] = []
        self._replies = ReplyQueue()
        self.on_plan: Callable[[], None] | None = None
        """Tells its airspace that `due` or `is_idle` may have changed."""
        self.gone: str | None = None
        """Why it is no longer in its airspace, as in "was deleted"."""
        self.hidden_faults = hidden_faults
        self.faults: dict[faults.FaultDefinition, faults.Memory] = {
            fault: {} for fault in faults.choose([*settings.faults, *hidden_faults], profile)
        }
        """Those that are on, each with what it remembers."""
        self.transponder = TransponderState(
            build_for(settings, profile), profile, rules_for(settings, self.faults), now
        )
        self.address = self.transponder.build.address
        self.own_layouts = self.transponder.build.own_layouts
        self._next_change = NextChange(self.transponder, self.generator)
        self._is_in_cue = False
        self._settles_until = NEVER if settings.settled else -1
        self._fresh_until = 0
        """No label can expire before this, so a stall that ends sooner needs no look at the labels."""
        self._power_up()

    # Aircraft data

    def send_words(
        self, bus: Bus, buffer: bytes, label_order: LabelOrder = "natural", parity: Parity = "check"
    ) -> tuple[int, int, int]:
        """Returns how many were accepted, had bad parity, and had an unknown label."""
        arinc429.require_whole_words(buffer)
        if label_order == "reversed":
            buffer = arinc429.mirror_labels(buffer)
        good = arinc429.good_words(buffer, parity)
        taken = bus.own_words(good) if bus.filters_sdi else good
        count, good_count, accepted = len(buffer) // 4, len(good) // 4, bus.count_known(taken)
        if count > limits.JOURNAL_WORDS:
            taken = buffer = _last_word_of_each_label(bus, taken)
        self.journal.add(self.now, journal.words_event, (bus.name, buffer, parity, count), len(buffer))
        if accepted:
            self.transponder.gfm.buses.receive(bus, taken, self.now)
            self._words_changed()
            if bus.name in self.profile.control_buses:
                self._take_control_words(_control_words_in(taken, bus, self.profile))
        return accepted, count - good_count, good_count - accepted

    def generate(self, label: GeneratedLabel) -> None:
        self.journal.add(self.now, journal.generate_event, (label,))
        self._start_label(label)

    def stop(self, bus: str | None = None, label: int | None = None) -> None:
        self._note(events.StopEvent, bus=bus, label=None if label is None else label_text(label))
        self._stop_labels(bus, label)

    def set_values(self, values: Mapping[str, Number | None]) -> None:
        """Each goes on its best label of the selected source. None stops every label that carries it."""
        profile = self.profile
        profile.require_parameters(values)
        given = {name: value for name, value in values.items() if value is not None}
        for name in given:
            if name not in profile.wired:
                raise InputError(
                    f"{name}: profile {profile.name} has no label for it; use {one_of(profile.wired)}"
                )
        ended = tuple(name for name in values if name not in given)
        stopped = profile.ports(ended, self.transponder.gfm.source)
        touched = {*profile.encode(given, self.side), *stopped}
        # Two parameters may share a word, and a change of one must keep the other's bits.
        kept = {name: value for name, value in self._generated_sharers().items() if name not in values}
        words = profile.encode(given | kept, self.side)
        profile.require_together(given, words, self.side)
        # The labels start one by one. ACAS remembers what it has seen, and prefers the radio height.
        radio = profile.ports(("radio_height",), self.side)
        for port, word in sorted(words.items(), key=lambda item: item[0] not in radio):
            if port in touched:
                self.generate(GeneratedLabel(port, word))
        for port in stopped:
            if port in self.generator.sending and port not in words:
                self.stop(port.bus, port.label.number)

    @property
    def side(self) -> Side:
        """The side whose buses generated values go on."""
        return side_of(self.transponder.gfm.source)

    def allow_for_stall(self, end: int, grace: int) -> None:
        """Keeps streamed labels fresh through a stall of the service, which took no words from now to `end`.

        It needs `grace` more to read the words that waited. A label that would expire before then counts
        as having come later.
        """
        if end + grace <= self._fresh_until:
            return
        gfm, excused = self.transponder.gfm, set()
        flight_id = Freshness(FLIGHT_ID_LIFE - 1), self.transponder.panel_bus.flight_id_ports
        in_registers = gfm.register_ports(self.transponder.registers.data_layouts, "auto")
        watched = [*gfm.ports(tuple(self.profile.parameters), "auto"), *in_registers, flight_id]
        self._fresh_until = self.now + min(freshness.max_age for freshness, _ in watched)
        for freshness, ports in watched:
            later = min(end, end + grace - freshness.max_age)
            for port in ports:
                arrival = gfm.buses.arrivals.get(port)
                if arrival is None or arrival.time + freshness.max_age < self.now:
                    continue
                self._fresh_until = min(self._fresh_until, arrival.time + freshness.max_age)
                kept_up = not freshness.too_slow(arrival.gap)
                if arrival.time < later and kept_up and port not in self.generator.sending:
                    gfm.buses.put(port, Arrival(arrival.word, later, arrival.gap))
                    excused.add(str(port.label))
        if excused:
            self._note(events.StallEvent, seconds=to_seconds(end - self.now), labels=sorted(excused))
            self._plan()

    def _start_label(self, label: GeneratedLabel) -> None:
        self.generator.start(label, self.transponder.gfm.buses, self.now)
        self._generator_changed()
        if label.port in self.profile.controls_by_port:
            self._take_control_labels([label])

    def _stop_labels(self, bus: str | None, label: int | None) -> None:
        self.generator.stop(bus, label)
        self._generator_changed()

    def _generated_sharers(self) -> dict[str, Number]:
        sending, values = self.generator.sending, dict[str, Number]()
        for name in self.profile.sharing:
            for carrier in self.profile.carriers((name,), self.side)[:1]:
                words = [sending[port].word for port in carrier.ports if port in sending]
                if len(words) == len(carrier.ports) and isinstance(steps := carrier.steps(words), int):
                    values[name] = carrier.value(steps)
        return values

    # The flight

    def start_flight(self, *, start: int | None = None, period: int | None = None) -> FlightPlayer:
        """Its time 0 is `start`, by default now. A flight with a `period` repeats for ever."""
        self.stop_flight()
        start = self.now if start is None else start
        self.flight = FlightPlayer(self.profile, self.side, self.generator, start, period)
        if self.instruments:
            self.instruments.restart()
            self.flight.read_through(self.instruments, self.now)
        self._note(events.FlightEvent, flying=True)
        return self.flight

    def fit(self, instruments: Instruments) -> None:
        """Its flights are read through these from now on, and the one under way at once."""
        self.instruments = instruments
        if self.flight:
            self.flight.read_through(instruments, self.now)
            self._plan()

    def extend_flight(self, cues: Iterable[Cue]) -> None:
        """A cue whose time has passed is played now. With no flight under way the cues are dropped."""
        if self.flight:
            self.flight.extend(cues)
            self._play_due_cues(self.flight)
            self._plan()

    def stop_flight(self) -> None:
        if flight := self.flight:
            self.flight = None
            self._note(events.FlightEvent, flying=False)
            for port in flight.own_ports():
                self._stop_labels(port.bus, port.label.number)

    def true_value(self, name: str, time: int) -> float | None:
        """Its flight's value, or else what its labels last said: it does not vanish when they stop."""
        if self.flight and (value := self.flight.value_at(name, time)) is not None:
            return float(value)
        reading = self.transponder.gfm.read(name, self.now)
        if reading.carrier is None or reading.steps is None:
            return None
        return float(reading.carrier.value(reading.steps))

    def position(self, time: int) -> Position | None:
        """Where it really is."""
        latitude, longitude = self.true_value("latitude", time), self.true_value("longitude", time)
        if latitude is None or longitude is None:
            return None
        if (height := self.true_value("gnss_height", time)) is None:
            height = self.true_value("altitude", time) or 0
        if abs(longitude) > 180:
            longitude = turn_between(0, longitude)
        return Position(latitude, longitude, height * FOOT)

    def _play_due_cues(self, flight: FlightPlayer) -> int:
        """Returns how many there were. ADS-B sees their words only once all have come."""
        played = 0
        self._is_in_cue = True
        try:
            while flight.due <= self.now:
                self._play_cue(flight, flight.take_cue())
                played += 1
        finally:
            self._is_in_cue = False
        if played:
            self._observe()
        return played

    def _play_cue(self, flight: FlightPlayer, cue: Cue) -> None:
        """The journal has the cue, and not the labels and controls that it sets."""
        values, with_next = flight.values_of(cue, self.now), flight.due <= self.now
        self.journal.add(self.now, journal.cue_event, (values, cue, with_next), journal.MODEL_BYTES)
        if cue.controls:
            self._change_controls(ControlChanges(**cue.controls))
        if None in cue.values.values():
            for change in flight.ended_labels():
                if isinstance(change, LastWord):
                    self._start_label(change.label)
                    self._stop_labels(change.label.port.bus, change.label.port.label.number)
                else:
                    self._start_label(change)
        unit, control_ports = self.transponder, self.profile.controls_by_port
        for label in flight.labels_for(cue):
            if unit.adsb and label.port not in control_ports:  # Nothing looks until the cue is over.
                self.generator.start(label, unit.gfm.buses, self.now)
            else:
                self._start_label(label)
        self._next_change.forget()

    # The link

    def interrogate(
        self, frame: AnyInterrogation, by: Literal["client", "radar"] = "client", leaves: int | None = None
    ) -> Outcome:
        """The reply leaves now, unless it is given a later time."""
        unit, now = self.transponder, self.now
        outcome = self._link.carry(frame, unit, now)
        facts = by, frame, outcome.reply, outcome.comm_a
        if (dataflash := unit.dataflash) and (trace := dataflash.trace):
            outcome, dataflash.trace = outcome._replace(trace=trace), None
        if outcome.trace or outcome.silence or outcome.delay or outcome.is_flipped or outcome.misheard:
            self.journal.add(now, journal.interrogation_event, (*facts, outcome), journal.OUTCOME_BYTES)
        else:
            self.journal.add(now, journal.interrogation_event, facts)
        if outcome.reply:
            self._send(outcome.reply, frame, leaves or now)
        was_commanded = unit.acas.due <= now or (unit.adsb and unit.adsb.due <= now)
        if was_commanded or unit.registers.comm_b.broadcast is not self._broadcast:
            self._state_changed()
        elif dataflash and (dataflash.notes or (outcome.trace and outcome.trace.taken)):
            self._note_dataflash(dataflash)
            self._plan()
        return outcome

    def answer(self, frame: AnyInterrogation, time: int) -> bytes | None:
        """Its reply to a scanner that asks at that time."""
        self.run_until(time)
        return self.interrogate(frame, "radar").reply

    def answer_radar(self, frame: AnyInterrogation, time: int, earliest: int) -> tuple[bytes | None, int]:
        """Its reply from its state at `time`, and when that leaves: once it is free after `earliest`."""
        self.run_until(time)
        leaves = self._replies.reserve(self.transponder, time, earliest)
        return self.interrogate(frame, "radar", leaves).reply, leaves

    def _send(self, frame: bytes, asked: AnyInterrogation, time: int) -> None:
        truth = None
        for listener in self.listeners:
            if listener.truth_of and not truth:
                truth = listener.truth_of(self, time, frame, asked)
        reply = _sent_reply((time, frame, asked, truth))
        if time > self.now:
            self._replies.add(reply)
        else:
            for listener in self.listeners:
                listener.hear_reply(self, reply)

    def load(self, bds: int, mb: int | None) -> None:
        """Loads a register from outside. None gives it back to the transponder."""
        self.transponder.registers.load(bds, mb, self.now)
        self._note(events.LoadEvent, bds=register_text(bds), mb=None if mb is None else mb_text(mb))
        self._state_changed()

    def queue_comm_b(self, mb: int, iis: int | None) -> None:
        self.transponder.registers.comm_b.queue(AirInitiatedMessage(mb, directed_to=iis), self.now)
        self._note(events.CommBEvent, mb=mb_text(mb), iis=iis)
        self._state_changed()

    def cancel_comm_b(self, mb: int) -> bool:
        """Returns whether such a message was waiting."""
        cancelled = self.transponder.registers.comm_b.cancel(mb, self.now)
        self._note(events.CancelCommBEvent, mb=mb_text(mb))
        self._state_changed()
        return cancelled

    # Controls and settings

    @property
    def controls(self) -> Controls:
        return self.transponder.controls(self.now)

    def set_controls(self, changes: ControlChanges) -> None:
        self._note(events.ControlsEvent, controls=changes)
        self._change_controls(changes)

    def set_faults(self, names: Iterable[str]) -> None:
        """A fault that stays on keeps what it remembers."""
        wanted = list(dict.fromkeys(names))
        chosen = faults.choose([*wanted, *self.hidden_faults], self.profile)
        self.faults = {fault: self.faults.get(fault, {}) for fault in chosen}
        self.transponder.configure(rules_for(self.settings, self.faults), self.transponder.gfm.source)
        self._change_setting(events.FaultsEvent, faults=wanted)

    def set_link(self, link: Link) -> None:
        self._link = RadioLink(link)
        self._change_setting(events.LinkEvent, link=link)

    def set_scanner(self, scanner: ScannerSettings | None) -> None:
        """Changes only the setting. The airspace runs the scanner."""
        _require_scanner_pace(scanner, self.settings)
        self._change_setting(events.ScannerEvent, radar=scanner)

    def reset(self) -> None:
        """Makes it as a new unit with the same controls. Unlike leaving `off`, that starts no alert."""
        self.transponder.panel.forget_bus()  # The journal has the controls that the reset keeps.
        self._note(
            events.ResetEvent,
            settings=self.settings,
            controls=self.controls,
            streams=[label.describe() for label in self.generator.sending.values()],
            flying=self.flight is not None,
        )
        self.transponder.panel.end_temporary_alert()
        self._cycle_power()

    def _change_controls(self, changes: ControlChanges) -> None:
        was_off = self.transponder.panel.mode == "off"
        self.transponder.set_controls(changes, self.now)
        if was_off != (self.transponder.panel.mode == "off"):
            self._cycle_power()
        else:
            self._state_changed()

    def _generated_control_labels(self) -> list[GeneratedLabel]:
        """They are in the profile's order, so that the label which completes a flight ID comes last."""
        sending = self.generator.sending
        return [sending[port] for port in self.profile.controls_by_port if port in sending]

    def _take_control_labels(self, labels: Iterable[GeneratedLabel]) -> bool:
        """Takes those whose word has arrived at this instant and is news. Returns whether there was one."""
        unit, took_one = self.transponder, False
        for label in labels:
            last = unit.gfm.buses.arrivals.get(label.port)
            has_arrived = last is not None and (last.word, last.time) == (label.word, self.now)
            if has_arrived and unit.panel_bus.could_change_controls(label.port, label.word):
                self._take_control_words([(label.port, label.word)])
                took_one = True
        return took_one

    def _take_control_words(self, words: list[tuple[LabelPort, int]]) -> None:
        """Unlike aircraft data, each control word counts. The journal already has the words."""
        unit = self.transponder
        if not words or unit.gfm.buses.is_off:
            return
        for port, word in words:
            if changes := unit.panel_bus.hear(port, word):
                unit.set_controls(changes, self.now)
                self._state_changed()
        self._plan()

    def _change_setting(self, event: type[events.Stamped], **setting: Any) -> None:
        self.settings = self.settings.model_copy(update=setting)
        self._note(event, **setting)
        self._state_changed()

    def _cycle_power(self) -> None:
        self.faults = {fault: {} for fault in self.faults}
        self.transponder.reset(rules_for(self.settings, self.faults), self.now)
        self._power_up()

    def _power_up(self) -> None:
        # The link's seed starts again, so that what follows a reset can be replayed.
        self._link = RadioLink(self.settings.link)
        self._broadcast: CommBBroadcast | None = None
        self._fresh_until = 0
        self.generator.restart(self.transponder.gfm.buses, self.now)
        self._state_changed()
        self._take_control_labels(self._generated_control_labels())

    # Time

    def run_until(self, time: int) -> None:
        self.transmit_until(time)
        if self.generator.due <= self.now:
            self.generator.deliver(self.transponder.gfm.buses, self.now)

    def transmit_until(self, time: int) -> None:
        """Does only what its listeners need. Call `run_until` before looking at the transponder."""
        while self.due <= time:
            self.step(time)
        if time > self.now:
            if self.listeners:
                self._transmit(time)
            self.now = time

    def step(self, horizon: int) -> int:
        """Does what falls due at `due`, and returns its cost. No request comes before `horizon`."""
        if self.listeners:
            self._transmit(self.due)
        now = self.now = self.due
        unit, registers = self.transponder, self.transponder.registers
        self.generator.deliver(unit.gfm.buses, now)
        is_sampling = now >= registers.next_sample
        registers.comm_b.tick(now)
        self._note_broadcast()
        flight = self.flight if self.flight and self.flight.due <= now else None
        if is_sampling or not (flight and unit.adsb):  # Otherwise it observes once, after the cue.
            self._observe()
        took_controls = self._take_control_labels(self._generated_control_labels())
        if unit.panel_bus.expire(unit.gfm.buses.arrivals, now):
            took_controls = True
            self._state_changed()
        cues = self._play_due_cues(flight) if flight else 0
        if is_sampling and not (cues or took_controls or self._motion_period):
            next_input = min(self._next_change.of_fields(now), self._next_cue_or_control())
            registers.skip_samples(min(horizon, next_input - 1))
        self._plan()
        return 1 + STEPS_IN_A_CUE * cues

    def steps_in(self, span: int) -> int:
        """About what the next `span` costs, beyond the few steps that steady input needs."""
        cues = span // self.flight.cue_gap if self.flight else 0
        if self.flight and self.instruments:
            cues = max(cues, span // self.instruments.longest_gap)
        changes = self._next_change.changes_in(span)
        if not self._remembers_changes:
            changes = min(changes, span // SAMPLE_PERIOD * self._next_change.steps_in_a_sample())
        changes += self._next_change.flight_id_steps_in(span)
        return STEPS_IN_A_CUE * cues + self.motion_steps_in(span) + changes

    def contract_steps_in(self, span: int, is_interrogated: bool) -> int:
        """What its Dataflash contracts add. With no radar and no scanner, silence soon ends them."""
        unit = self.transponder
        if not (unit.dataflash and unit.dataflash.contracts):
            return 0
        span = span if is_interrogated else min(span, unit.rules.contract_silence)
        looks = span // LOOK_PERIOD if unit.dataflash.follows_motion(self._moving_parameters) else 0
        changes = 0 if self._remembers_changes else self._next_change.changes_in(span)
        return _STEPS_IN_A_MOVE * looks + changes

    def motion_steps_in(self, span: int) -> int:
        """What it costs ADS-B in that time to follow a flight that moves between its cues, or after them."""
        flight, period = self.flight, self._motion_period
        if flight is None or not self.transponder.adsb:
            return 0
        if flight.last_state.ramps:
            period = period or SAMPLE_PERIOD
        else:
            span = clamp(flight.last_time - self.now, 0, span)
        return _STEPS_IN_A_MOVE * (span // period) if period else 0

    @property
    def is_idle(self) -> bool:
        """Whether nobody follows its journal, and any time ahead takes only a few steps to catch up with."""
        is_unsteady = self._next_change.flickers or self._next_change.flight_id_steps_in(NEVER)
        return not (self.journal.listeners or self.flight or is_unsteady)

    def follow_journal(self, listener: Callable[[JournalEntry], None]) -> None:
        self.journal.listeners.append(listener)
        self._plan()

    def _transmit(self, until: int) -> None:
        """Gives each listener its frames. Until then nothing but the generator's words may fall due."""
        first, last, windows = until, self.now, []
        for listener in self.listeners:
            start, end = clamp(listener.start, self.now, until), clamp(listener.end, self.now, until)
            if start < end:
                windows.append((listener, start, end))
                first, last = start if start < first else first, end if end > last else last
        if not windows:
            return
        frames = squitters_between(self.transponder, first, last, self.generator.deliver_only)
        replies = self._replies.take(last) if self._replies.waiting else ()
        for listener, start, end in windows:
            hears_all = (start, end) == (first, last)
            heard = frames if hears_all else [each for each in frames if start < each[0] <= end]
            for reply in replies:
                if start < reply.time <= end and self.transponder.is_transmitting:
                    if heard and heard[0][0] < reply.time:
                        earlier = bisect_left(heard, (reply.time,))
                        listener.hear_squitters(self, heard[:earlier])
                        heard = heard[earlier:]
                    listener.hear_reply(self, reply)
            if heard:
                listener.hear_squitters(self, heard)

    @property
    def _motion_period(self) -> int:
        """How often ADS-B must look at a flight that moves between its cues, or 0 if it need not."""
        adsb = self.transponder.adsb
        if not (adsb and self.flight and self.flight.state.ramps):
            return 0
        if adsb.state.unit.on_surface:
            return SECOND  # On the surface the squitter rate depends on a movement of 10 m.
        state = self.flight.state
        drift_rate = abs(state.rate_of("gnss_height") - state.rate_of("altitude"))
        drifts_apart = drift_rate * SAMPLE_PERIOD > _HEIGHT_DRIFT * SECOND
        if drifts_apart and "height_difference" in adsb.sensors.used:
            return max(int(_HEIGHT_DRIFT / drift_rate), 1) * SECOND
        return SAMPLE_PERIOD

    def _plan(self) -> None:
        self._remembers_changes = (
            self.transponder.registers.needs_every_change
            or bool(self.transponder.acas.inputs)
            or self.now <= self._settles_until
            or any(fault.watched_register for fault in self.faults)
        )
        """Whether some lasting state depends on each change of a field, not only on its value when asked."""
        dataflash = self.transponder.dataflash
        self._sees_each_change = self._remembers_changes or bool(dataflash and dataflash.contracts)
        """Contracts need each change too. They can end within an advance, so their cost is counted apart."""
        period = self._motion_period
        self.due = min(
            self.now + period - self.now % period if period else NEVER,
            self.transponder.due,
            self._next_cue_or_control(),
            self._next_change.of_fields(self.now) if self._sees_each_change else NEVER,
        )
        if dataflash:
            self.due = min(self.due, dataflash.due(self.now, self._moving_parameters))
        if self.flight and "altitude" in self.flight.state.ramps:
            self.due = self._next_change.of_sensitivity(self.now, before=self.due)
        if self.on_plan:
            self.on_plan()

    @property
    def _moving_parameters(self) -> Collection[str]:
        return self.flight.state.ramps if self.flight else ()

    def _next_cue_or_control(self) -> int:
        return min(self.flight.due if self.flight else NEVER, self._next_change.of_controls())

    # Following a change

    def _words_changed(self) -> None:
        if self._sees_each_change and not (self._is_in_cue and self.transponder.adsb):
            self._observe()
            if not self._is_in_cue:
                self._plan()

    def _generator_changed(self) -> None:
        if self.flight and self.flight.period and not any(self.flight.own_ports()):
            self.flight = None  # A loop that has no label left would never end.
            self._note(events.FlightEvent, flying=False)
        self._next_change.forget()
        self._words_changed()
        if self._is_in_cue:
            return
        if self.transponder.panel_bus.words:  # A flight ID may now run out.
            self._plan()
        elif self.on_plan:
            self.on_plan()

    def _state_changed(self) -> None:
        self._next_change.forget()
        self.transponder.registers.announce_changes(self.now)
        self._observe()
        self._plan()

    def _observe(self) -> None:
        """Lets each part that remembers its input see the input as it is now."""
        unit, now = self.transponder, self.now
        if now <= self._settles_until:
            unit.gfm.settle()
        capability_changed = not self._is_in_cue and unit.observe(now)
        for fault in self.faults:
            if fault.watched_register is not None:
                unit.registers.read(fault.watched_register, now)
        unit.registers.observe(now)
        if capability_changed:
            unit.registers.announce_changes(now)
        if now <= self._settles_until:
            if unit.gfm.buses.arrivals:  # The setting `settled` holds up to the instant of the first labels.
                self._settles_until = now
            unit.settle(now)
        if unit.dataflash and not self._is_in_cue:
            unit.dataflash.observe(now, self._moving_parameters)
            self._note_dataflash(unit.dataflash)
        self._note_broadcast()

    def _note(self, event: type[events.Stamped], **keys: Any) -> None:
        self.journal.add(self.now, journal.plain_event, (event, keys), journal.bytes_of_keys(keys))

    def _note_dataflash(self, dataflash: DataflashApplication) -> None:
        for iis, request, ci, detail in dataflash.notes:
            name = {"iis": iis, "bds": register_text(request.bds), "number": request.number}
            self._note(events.DataflashEvent, **name, ci=ci, detail=detail)
        dataflash.notes.clear()

    def _note_broadcast(self) -> None:
        broadcast = self.transponder.registers.comm_b.broadcast
        if broadcast is not self._broadcast:
            self._broadcast = broadcast
            if broadcast and broadcast.ends is not None:
                self._note(events.BroadcastEvent, dr=broadcast.dr, mb=mb_text(broadcast.mb))


def _require_scanner_pace(scanner: ScannerSettings | None, settings: Settings) -> None:
    shortest = settings.speed / limits.SCANS_PER_SECOND
    if scanner and settings.clock == "real" and scanner.period < shortest:
        raise InputError(f"period: at speed {settings.speed:g} it must be {shortest:g} s or more")


def _last_word_of_each_label(bus: Bus, buffer: bytes) -> bytes:
    places = sorted(map(buffer[::4].rfind, bus.ports))
    return b"".join(buffer[4 * at : 4 * at + 4] for at in places if at >= 0)


def _control_words_in(buffer: bytes, bus: Bus, profile: Profile) -> list[tuple[LabelPort, int]]:
    ports = ((bus.ports.get(word & 0xFF), word) for word in arinc429.unpack(buffer))
    return [(port, word) for port, word in ports if port and port in profile.controls_by_port]
