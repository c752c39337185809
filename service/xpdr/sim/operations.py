"""The API's operations on one transponder, as methods that are named after the rows of `schemas.routes`.

The library and the server both call these, so they give the same answers. A method takes the route's request,
and gives its reply: the model, or a dict of that model's keys. A refusal is raised before anything changes.

An operation that can take long is a generator, called `Work`. The library runs it to its end with `finish`.
The server serves other airspaces wherever it yields None, and lets real time pass where it yields a `Wait`.
"""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from types import GeneratorType
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from xpdr.errors import ConflictError, InputError, TooManyError, UnknownError, one_of, quoted, under_key
from xpdr.schemas import events, limits, replies, requests
from xpdr.schemas.airspace_replies import ScheduleListing
from xpdr.schemas.airspaces import AddEvents, ScheduleEvent
from xpdr.schemas.requests import Nothing
from xpdr.schemas.routes import OPS, Route
from xpdr.schemas.settings import ControlChanges, Controls, Link, ScannerSettings, Settings
from xpdr.schemas.wiring.ports import Bus, LabelPort
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim import catalogue, faults, interrogation, views
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import SimulatedAirspace
from xpdr.sim.collector import FrameCollector
from xpdr.sim.flight.built_in import BuiltInFlight
from xpdr.sim.flight.cues import DEFAULT_HOLD, Cue, cues_for, laps
from xpdr.sim.flight.truth import ReceivedFrame
from xpdr.sim.forecast import Forecast, forecast
from xpdr.sim.generator import INTERVAL, BusFlaws, GeneratedLabel, ImperfectLabel
from xpdr.sim.schedule import Task, TaskKind
from xpdr.validation import validate
from xpdr.wire import arinc429
from xpdr.wire.exact import SECOND, to_seconds
from xpdr.wire.notation import frame_text, label_text, mb_text, parse_word

_WORDS_IN_A_SLICE = 100
_ENTRIES_IN_A_SLICE = 16
_WORDS_IN_A_JOURNAL_PAGE = 16_384
_SLICES_BEFORE_A_NEW_FORECAST = 256
_FORECAST_MARGIN = 4
"""A flight's pace varies, so an advance that has begun is stopped only when it is so far over the limit."""
_SCHEDULABLE = {op: route for op, route in OPS.items() if route.schedulable}


class Wait(NamedTuple):
    """Real time that must pass. Other operations on the airspace may run meanwhile."""

    seconds: float = 0
    until: int = 0
    """A time of the airspace's real clock."""


R = TypeVar("R")
Work = Generator[Wait | None, None, R]
Keys = dict[str, Any]


def long_list(rows: list[R]) -> Iterator[R]:
    """For a reply. An iterator tells the server to write it in turns.

    It takes each row out of the list, because to free them all at the end would hold up other clients.
    """
    rows.reverse()
    while rows:
        yield rows.pop()


def finish(result: Any) -> Any:
    """Gives an operation's reply. If that is `Work`, it is run to its end, with no wait for real time."""
    if not isinstance(result, GeneratorType):
        return result
    try:
        while True:
            next(result)
    except StopIteration as end:
        return end.value


def after_delay(seconds: float, reply: R) -> Work[R]:
    if seconds:
        yield Wait(seconds)
    return reply


class ClockOperations:
    """What the operations on a transponder and on an airspace share."""

    airspace: SimulatedAirspace

    @property
    def gone(self) -> str | None:
        """Why its subject no longer exists, as in "was deleted"."""
        raise NotImplementedError

    def require_present(self) -> None:
        if self.gone:
            raise UnknownError(f"{self} {self.gone}")

    def advance(self, request: requests.Advance) -> Work[replies.Time]:
        yield from self._plan_advance("seconds", request.seconds)
        yield from self._pass_time("seconds", request.seconds)
        return replies.Time(time=to_seconds(self.airspace.now))

    def _plan_advance(self, key: str, span: int) -> Work[None]:
        """Refuses it if it would take too long, and otherwise tells the feeds what is coming."""
        airspace = self.airspace
        if airspace.settings.clock == "real":
            raise ConflictError(f'clock: {self} has a real clock; make one with "clock": "manual"')
        if span > limits.LONGEST_TIME * SECOND:
            raise InputError(f"{key}: one request may advance the clock by {limits.LONGEST_TIME:,} s at most")
        coming = yield from forecast(airspace, airspace.now + span)
        if coming.steps() > limits.ADVANCE_STEPS:
            raise InputError(f"{key}: {_too_much(coming, 'this')}")
        for listener in airspace.advance_listeners:
            listener(coming.end, coming.squitters)

    def _pass_time(self, key: str, span: int) -> Work[None]:
        """A forecast cannot see all that a flight's later cues will start, so a long advance repeats it."""
        airspace, next_forecast = self.airspace, _SLICES_BEFORE_A_NEW_FORECAST
        airspace.set_goal(airspace.now + span)
        for slices, _ in enumerate(airspace.catch_up(), 1):
            yield None
            if slices == next_forecast:
                next_forecast *= 2
                rest = yield from forecast(airspace, airspace.goal)
                if rest.steps() > _FORECAST_MARGIN * limits.ADVANCE_STEPS:
                    airspace.set_goal(airspace.now)
                    yield from airspace.catch_up()
                    stopped = f"the clock has stopped at {to_seconds(airspace.now):,.12g} s"
                    raise InputError(f"{key}: {stopped}, since {_too_much(rest, 'the rest')}")
        self.require_present()  # An aircraft may have left on the way.

    @contextmanager
    def _collecting(self, span: int, only: Aircraft | None = None) -> Iterator[list[ReceivedFrame]]:
        """The list fills with the frames that are sent in the next `span`."""
        airspace, frames = self.airspace, list[ReceivedFrame]()
        collector = FrameCollector(frames.extend, airspace.now, airspace.now + span)
        airspace.add_collector(collector, only)
        try:
            yield frames
        finally:
            airspace.remove_collector(collector)

    def _listen_for(self, span: int) -> Work[None]:
        """Advances a manual clock, or waits for a real one."""
        airspace, end = self.airspace, self.airspace.now + span
        if airspace.settings.clock == "manual":
            yield from self._plan_advance("seconds", span)
            yield from self._pass_time("seconds", span)
            return
        if airspace.reception:
            airspace.reception.complete_by(end)
        while airspace.now < end or airspace.due <= end:
            yield Wait(until=end)

    def _listing(self, id: str | None) -> ScheduleListing:
        """The events of that aircraft, or of all."""
        schedule = self.airspace.schedule
        coming, past = (
            [task for task in tasks if id in (None, task.id)] for tasks in (schedule.events(), schedule.past)
        )
        return ScheduleListing(
            events=list(map(Task.describe, coming[: limits.PAGE])),
            total=len(coming),
            past=list(map(Task.describe, past)),
        )


class TransponderOperations(ClockOperations):
    """The caller brings the aircraft to its airspace's time before each."""

    def __init__(self, airspace: SimulatedAirspace, aircraft: Aircraft) -> None:
        self.airspace, self.aircraft = airspace, aircraft

    def __str__(self) -> str:
        return f"transponder {self.aircraft.id}"

    @property
    def gone(self) -> str | None:
        return self.aircraft.gone

    # Controls and settings

    def get_transponder(self, _: Nothing | None = None) -> replies.TransponderStatus:
        aircraft = self.aircraft
        return replies.TransponderStatus(
            id=aircraft.id,
            time=to_seconds(aircraft.now),
            settings=aircraft.settings,
            controls=aircraft.controls,
            warnings=faults.warnings_for(aircraft.settings, aircraft.profile),
        )

    def set_controls(self, changes: ControlChanges) -> Controls:
        self.aircraft.set_controls(changes)
        return self.aircraft.controls

    def reset(self, _: Nothing) -> replies.TransponderStatus:
        """The scanner starts again too, so that what follows a reset can be replayed."""
        self.aircraft.reset()
        self.airspace.restart_scanner(self.aircraft)
        return self.get_transponder()

    def set_faults(self, request: requests.SetFaults) -> replies.Faults:
        self.aircraft.set_faults(request.faults)
        status = self.get_transponder()
        return replies.Faults(faults=status.settings.faults, warnings=status.warnings)

    def set_link(self, link: Link) -> Link:
        self.aircraft.set_link(link)
        return link

    def start_radar(self, scanner: ScannerSettings) -> ScannerSettings:
        self.aircraft.set_scanner(scanner)
        self.airspace.restart_scanner(self.aircraft)
        return scanner

    def stop_radar(self, _: Nothing) -> None:
        self.aircraft.set_scanner(None)
        self.airspace.restart_scanner(self.aircraft)

    # Words and the generator

    def send_words(self, request: requests.SendWords) -> Work[replies.WordCounts]:
        bus, words = self.aircraft.profile.bus(request.bus), list[int]()
        for place, given in enumerate(request.words):
            words.append(_word(given, f"words[{place}]", bus, request))
            if len(words) % _WORDS_IN_A_SLICE == 0:
                yield None
        accepted, bad_parity, unknown_label = self.aircraft.send_words(bus, arinc429.pack(words))
        return replies.WordCounts(accepted=accepted, bad_parity=bad_parity, unknown_label=unknown_label)

    def play(self, request: requests.Play) -> Work[replies.Time]:
        airspace, aircraft = self.airspace, self.aircraft
        buses = {name: aircraft.profile.bus(name) for name in {name for _, name, _ in request.steps}}
        yield from self._plan_advance("steps", sum(wait for wait, _, _ in request.steps))
        for wait, name, words in request.steps:
            yield from self._pass_time("steps", wait)
            if words:
                aircraft.run_until(airspace.now)
                aircraft.send_words(buses[name], arinc429.pack(words))
            yield None
        return replies.Time(time=to_seconds(airspace.now))

    def generate(self, request: requests.Generate) -> replies.GeneratorStream:
        port = self._port(request.bus, request.label)
        word, interval = _generated_word(request, port), request.interval or INTERVAL
        label = GeneratedLabel(port, word, interval)
        if request.jitter or request.lost or request.bad_parity:
            flaws = BusFlaws(
                jitter=request.jitter or 0,
                lost=request.lost or 0.0,
                bad_parity=request.bad_parity or 0.0,
                seed=request.seed or 0,
            )
            label = ImperfectLabel(port, word, interval, flaws=flaws)
        self.aircraft.generate(label)
        return label.describe()

    generate_label = generate

    def list_streams(self, _: Nothing | None = None) -> list[replies.GeneratorStream]:
        return [label.describe() for label in self.aircraft.generator.sending.values()]

    def stop_generator(self, request: requests.Stop) -> None:
        # Looking them up refuses a bus or a label that the profile lacks.
        if request.label is not None:
            self._port(request.bus, request.label)
        elif request.bus:
            self.aircraft.profile.bus(request.bus)
        self.aircraft.stop(request.bus, request.label)

    stop_stream = stop_generator

    def set_values(self, request: requests.Values) -> dict[str, replies.ParameterState]:
        self.aircraft.set_values(request.given())
        return views.values(self.aircraft)

    def get_values(self, _: Nothing) -> dict[str, replies.ParameterState]:
        return views.values(self.aircraft)

    def _port(self, bus: str | None, label: int) -> LabelPort:
        profile = self.aircraft.profile
        return profile.bus(bus).port(label) if bus else profile.port(label, self.aircraft.side)

    # Flights

    def start_flight(self, request: requests.StartFlight) -> replies.FlightStatus:
        require_known_values("cues", request.cues or (), self.aircraft.profile)
        if request.cues is None:
            flight = BuiltInFlight()
            samples = laps(flight, flight.duration)
            endless = cues_for(samples, self.aircraft.profile.wired, DEFAULT_HOLD * SECOND)
            self.aircraft.start_flight(period=flight.duration)
            self.aircraft.extend_flight(cue._replace(controls={}) for cue in endless)
        else:
            self.aircraft.start_flight()
            self.aircraft.extend_flight(cues_of(request.cues))
        return views.flight(self.aircraft)

    def extend_flight(self, request: requests.ExtendFlight) -> replies.FlightStatus:
        flight = self.aircraft.flight
        require_known_values("cues", request.cues, self.aircraft.profile)
        if flight is None or flight.period:
            raise ConflictError("cues: no flight of cues is under way; start one with PUT and its first cues")
        if len(flight.batches) >= limits.CUE_REQUESTS:
            raise TooManyError(
                f"cues: those of {limits.CUE_REQUESTS} requests are waiting; let the clock catch up"
            )
        self.aircraft.extend_flight(cues_of(request.cues))
        return views.flight(self.aircraft)

    def get_flight(self, _: Nothing) -> replies.FlightStatus:
        return views.flight(self.aircraft)

    def stop_flight(self, _: Nothing) -> None:
        self.aircraft.stop_flight()

    # The link

    def interrogate(self, request: requests.Interrogate) -> Keys | Work[Keys]:
        """Gives a `replies.Interrogation`."""
        aircraft = self.aircraft
        frame = interrogation.frame_for(request, aircraft.address)
        try:
            outcome = aircraft.interrogate(frame)
        except InputError as error:
            raise InputError(f"frame: {error}") from None
        reply = interrogation.answer(
            frame,
            outcome,
            aircraft.now,
            request.explain,
            aircraft.own_layouts,
            aircraft.settings.adsb_version,
        )
        return after_delay(outcome.delay, reply) if outcome.delay else reply

    def listen(self, request: requests.Listen) -> Work[Keys]:
        """Gives a `replies.Listened`."""
        end = self.airspace.now + request.seconds
        with self._collecting(request.seconds, only=self.aircraft) as heard:
            yield from self._listen_for(request.seconds)
        squitters = (each for each in long_list(heard) if each.interrogation is None)
        frames = ({"time": to_seconds(each.time), "frame": frame_text(each.frame)} for each in squitters)
        return {"time": to_seconds(end), "frames": frames}

    def load_register(self, request: requests.Load) -> replies.Register:
        self.aircraft.load(request.bds, request.mb)
        return views.register(self.aircraft, request.bds)

    def unload_register(self, request: requests.OneRegister) -> None:
        self.aircraft.load(request.bds, None)

    def queue_comm_b(self, request: requests.CommB) -> replies.Pending:
        self.aircraft.queue_comm_b(request.mb, request.iis)
        return replies.Pending(waiting=len(self.aircraft.transponder.registers.comm_b.air_initiated))

    def cancel_comm_b(self, request: requests.CancelCommB) -> replies.Cancellation:
        cancelled = self.aircraft.cancel_comm_b(request.mb)
        waiting = len(self.aircraft.transponder.registers.comm_b.air_initiated)
        return replies.Cancellation(cancelled=cancelled, waiting=waiting)

    # Looking inside

    def get_register(self, request: requests.OneRegister) -> replies.Register:
        return views.register(self.aircraft, request.bds)

    def get_state(self, _: Nothing | None = None) -> replies.State:
        aircraft, comm_b = self.aircraft, self.aircraft.transponder.registers.comm_b
        return replies.State(
            **dict(self.get_transponder()),
            inputs=views.inputs(aircraft),
            registers=[views.register(aircraft, bds) for bds in views.held_registers(aircraft)],
            altitude=views.altitude(aircraft),
            broadcast=views.broadcast(aircraft),
            broadcasts_waiting=len(comm_b.waiting),
            air_initiated=[mb_text(message.mb) for message in comm_b.air_initiated],
            reservation=views.reservation(aircraft),
            next_sample=views.next_sample(aircraft),
            contracts=views.contracts(aircraft),
        )

    def get_wiring(self, _: Nothing) -> replies.ProfileDescription:
        return catalogue.profile(self.aircraft.profile)

    def read_journal(self, request: requests.ReadJournal) -> Work[events.JournalPage]:
        journal = self.aircraft.journal
        after = max(request.after, journal.latest - request.tail) if request.tail else request.after
        dropped, words = journal.dropped, 0
        page: list[Any] = []
        for entry in journal.after(after, request.limit):
            page.append(event := entry.event())
            words += len(event.words) if isinstance(event, events.WordsEvent) else 0
            if words > _WORDS_IN_A_JOURNAL_PAGE:
                break
            if len(page) % _ENTRIES_IN_A_SLICE == 0:
                yield None
        has_more = page and page[-1].seq < journal.latest
        return events.JournalPage(entries=page, dropped=dropped, next=page[-1].seq if has_more else None)

    # The schedule

    def schedule(self, request: AddEvents) -> Work[ScheduleListing]:
        airspace, aircraft = self.airspace, self.aircraft
        for place, event in enumerate(request.events):
            if event.at < airspace.now:
                now = to_seconds(airspace.now)
                raise InputError(f"events[{place}].at: that time has passed; the clock is at {now:,.9g} s")
        numbered = enumerate(request.events)
        tasks = yield from check_events(numbered, airspace, aircraft.id, aircraft.settings, aircraft.profile)
        add_events(airspace, list(tasks.values()))
        yield from airspace.catch_up()
        return self._listing(aircraft.id)

    def get_schedule(self, _: Nothing) -> ScheduleListing:
        return self._listing(self.aircraft.id)

    def clear_schedule(self, _: Nothing) -> None:
        self.airspace.schedule.cancel_events(self.aircraft.id)


def _too_much(coming: Forecast, what: str) -> str:
    return (
        f"radars, stations, scanners, flights, contracts or labels that flicker make {what} "
        f"{coming.steps():,} steps, and the limit is {limits.ADVANCE_STEPS:,}; "
        f"advance by at most {coming.seconds_within(limits.ADVANCE_STEPS):,} s at a time"
    )


def _word(given: object, key: str, bus: Bus, wire: requests.Wire) -> int:
    asked = validate(requests.LabelValue, given, key) if isinstance(given, Mapping) else None
    try:
        if asked:
            return bus.port(asked.label).encode(asked.value, asked.status)
        return arinc429.normalise(parse_word(given), wire.label_order, wire.parity)
    except InputError as error:
        raise InputError(f"{key}.{error}" if asked else f"{key}: {error}") from None


def _generated_word(request: requests.Generate, port: LabelPort) -> int:
    if (word := request.word) is None:
        if request.value is None:
            raise InputError("value: give a value, or a whole word")
        if request.sdi is None:
            return port.encode(request.value, request.status or "normal")
        if port.label.data_mask & arinc429.bit_mask(9, 10):
            raise InputError(f"sdi: label {port.label} has data in bits 9-10; leave it out")
        return port.label.encode(request.value, request.status or "normal", request.sdi)
    if request.value is not None or request.status is not None:
        raise InputError("word: it already holds a value and a status; give one or the other")
    if request.sdi is not None:
        raise InputError("word: it already holds an SDI; give one or the other")
    if word & 0xFF != request.label:
        held = label_text(word & 0xFF)
        raise InputError(f"word: {quoted(f'{word:08X}')} has label {held} in its low byte, not {port.label}")
    return word


def require_known_values(key: str, cues: Iterable[requests.FlightCue], profile: Profile) -> None:
    for place, cue in enumerate(cues):
        if cue.values and cue.values.model_extra:
            with under_key(f"{key}[{place}].values"):
                profile.require_parameters(cue.values.model_extra)


def cues_of(given: Iterable[requests.FlightCue]) -> list[Cue]:
    return [
        Cue(
            cue.time,
            values=cue.values.given() if cue.values else {},
            controls=cue.controls.model_dump(exclude_none=True) if cue.controls else {},
            rates=cue.rates.model_dump(exclude_none=True) if cue.rates else {},
        )
        for cue in given
    ]


def check_events(
    numbered: Iterable[tuple[int, ScheduleEvent]],
    airspace: SimulatedAirspace,
    id: str,
    settings: Settings,
    profile: Profile,
) -> Work[dict[int, Task]]:
    """Tries an aircraft's events on a spare one like it. Gives their tasks by place in the request."""
    spare, tasks = SimulatedAirspace.of_one(id, settings, profile), {}
    try:
        for place, event in numbered:
            where, keys = f"events[{place}]", event.model_extra or {}
            if (route := _SCHEDULABLE.get(event.op)) is None:
                choices = one_of(_SCHEDULABLE)
                raise InputError(f"{where}.op: {quoted(event.op)} cannot be scheduled; use {choices}")
            request = validate(route.request, keys, where)
            do_in = partial(_do_event, id, route, request)
            try:
                with suppress(ConflictError, TooManyError):  # These depend on the state at the event's time.
                    do_in(spare)
            except InputError as error:
                raise InputError(f"{where}.{error}") from None
            action, listed = partial(do_in, airspace), {"op": event.op, **as_json(keys)}
            tasks[place] = Task(event.at, TaskKind.EVENT, id, action, listed, rehearse=do_in)
            if isinstance(request, requests.SetFaults):
                tasks[place].warnings = faults.warnings_for(spare.aircraft[id].settings, profile)
            yield None
    finally:
        spare.close("was only a trial")
    return tasks


def add_events(airspace: SimulatedAirspace, tasks: Sequence[Task]) -> None:
    if tasks and len(airspace.schedule.events()) + len(tasks) > limits.EVENTS_WAITING:
        raise TooManyError(f"events: the limit is {limits.EVENTS_WAITING:,} waiting; let the clock catch up")
    for task in tasks:
        airspace.add_task(task)
        airspace.note_warnings(task.id, task.warnings)


def _do_event(id: str, route: Route, request: BaseModel, airspace: SimulatedAirspace) -> None:
    if id not in airspace.aircraft:
        raise UnknownError(f"aircraft: {id} is not in the airspace at this time")
    operations = TransponderOperations(airspace, airspace.aircraft_now(id))
    finish(getattr(operations, route.name)(request))


def as_json(given: Any) -> Any:
    """A copy for the listing. Left as it is, an exact number would go out as text."""
    if isinstance(given, Mapping):
        return {key: as_json(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return list(map(as_json, given))
    return float(given) if isinstance(given, Decimal | Fraction) else given
