"""A scenario, checked and with its files open, as the keys of the API's requests."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from heapq import merge
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

from xpdr.errors import InputError, about
from xpdr.formats.flights.file import FlightFile
from xpdr.formats.flights.traffic import ABSENCE, TrafficFile
from xpdr.formats.inputs import OnRead
from xpdr.formats.text import read_text
from xpdr.schemas.airspaces import AirspaceSettings
from xpdr.schemas.scenario import VERSION, ScenarioAircraft, ScenarioFile, ScenarioTraffic
from xpdr.schemas.toml import parse_toml
from xpdr.sim.flight.cues import DEFAULT_HOLD, Cue
from xpdr.sim.flight.derived import NOTE, CompletedFlight
from xpdr.sim.flight.motion import GOOD_FIX, moving_cues
from xpdr.sim.flight.samples import Flight
from xpdr.validation import validate
from xpdr.wire.exact import SECOND

Keys = dict[str, Any]

DEFAULT_DURATION = 600 * SECOND
_MAX_BYTES = 4 * 1024 * 1024
_FOR_FILES = ("flight", "file", "derive", "columns")
_ALL_CALL = "FFFFFF"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Visit(NamedTuple):
    """An aircraft whose flight comes from a file."""

    enters: int
    id: str
    flight: Flight
    keys: Keys | None
    """Its entry in `aircraft`, unless the scenario's own list has it."""

    def cues(self) -> Iterator[Cue]:
        return moving_cues(self.flight, DEFAULT_HOLD * SECOND, GOOD_FIX, with_heights=True)


def read_scenario(path: str | os.PathLike[str]) -> Keys:
    """The file's keys. The files that it names are found from its own folder."""
    with _about_file(str(path)):
        document = parse_toml(read_text(Path(path), "scenario", _MAX_BYTES), "scenario", VERSION)
        validate(ScenarioFile, document)
    for table in (*document.get("aircraft", ()), *document.get("traffic", ())):
        for key in table.keys() & {"flight", "file"}:
            table[key] = str(Path(path).parent / table[key])
    return document


def files_of(document: Keys) -> list[str]:
    tables = (*document.get("aircraft", ()), *document.get("traffic", ()))
    return [table[key] for table in tables for key in ("flight", "file") if key in table]


def seconds(ns: int) -> Decimal:
    return Decimal(ns).scaleb(-9)


class Scenario:
    """Close it, or use it in `with`."""

    def __init__(self, document: Mapping[str, Any], on_read: OnRead | None = None) -> None:
        document = {"version": VERSION, **document}
        checked = validate(ScenarioFile, document)
        self.notes: list[str] = []
        self.settings = {key: document[key] for key in AirspaceSettings.model_fields if key in document}
        self.aircraft = [_for_the_api(each) for each in document.get("aircraft", ())]
        self.traffic = [{"count": 0} | _for_the_api(each) for each in document.get("traffic", ())]
        """A file's stands here with no aircraft, so that its settings are checked at the start."""
        self.events: list[Keys] = list(document.get("events", ()))
        self._on_read = on_read
        self._flights: list[Visit] = []
        self._files: list[tuple[TrafficFile, Keys]] = []
        with ExitStack() as self._resources:
            for place, aircraft in enumerate(checked.aircraft):
                self._open_flight(f"aircraft[{place}].flight", aircraft)
            for place, traffic in enumerate(checked.traffic):
                self._open_traffic(f"traffic[{place}].file", traffic, document["traffic"][place])
            self._resources = self._resources.pop_all()
        self._start = min((file.start for file, _ in self._files if file.start is not None), default=None)
        self._listed = self._list_those_with_events()
        self._set_start(checked.start)
        self.end = checked.duration if checked.duration is not None else self._end_of_files()
        """In nanoseconds. None if nothing says."""

    def visits(self) -> Iterator[Visit]:
        """In the order that they enter."""
        flights = sorted(self._flights, key=_entry_time)
        for visit in merge(flights, *map(self._visits_in, range(len(self._files))), key=_entry_time):
            yield visit._replace(keys=None) if visit[:2] in self._listed else visit

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open_flight(self, key: str, aircraft: ScenarioAircraft) -> None:
        if aircraft.flight is None:
            return
        given = aircraft.settings.model_fields_set
        with _about_file(f"{key}: {aircraft.flight}"):
            file = FlightFile(Path(aircraft.flight), columns=aircraft.columns, on_read=self._on_read)
        self._resources.enter_context(file)
        self._note(aircraft.flight, [file.note, *[NOTE] * aircraft.derive, *file.warnings.values()])
        if file.address and "address" not in given:
            keys = next(each for each in self.aircraft if each["id"] == aircraft.id)
            keys["settings"] = {"address": file.address, **keys.get("settings", {})}
        self._flights.append(
            Visit(aircraft.enters or 0, aircraft.id, CompletedFlight(file) if aircraft.derive else file, None)
        )

    def _open_traffic(self, key: str, traffic: ScenarioTraffic, given: Keys) -> None:
        if traffic.file is None:
            return
        with _about_file(f"{key}: {traffic.file}"):
            file = TrafficFile(
                Path(traffic.file), derive=traffic.derive, columns=traffic.columns, on_read=self._on_read
            )
        self._files.append((self._resources.enter_context(file), given.get("settings", {})))
        self._note(traffic.file, [*file.notes, *file.warnings])

    def _note(self, path: str, notes: list[str]) -> None:
        self.notes += [f"{Path(path).name}: {note}" for note in notes]

    def _visits_in(self, place: int) -> Iterator[Visit]:
        """An aircraft's id is its address. From the second file on, it ends in the file's number."""
        file, settings = self._files[place]
        for address, enters, flight in file:
            if address == _ALL_CALL:  # no transponder has it, but damaged frames in a real day do
                continue
            id = (address or "traffic") + (f"-{place + 1}" if place else "")
            enters += self._offset(file)
            keys = {
                "id": id,
                "settings": ({"address": address} if address else {}) | settings,
                "enters": seconds(enters),
                "leaves": seconds(enters + flight.duration + ABSENCE),
            }
            yield Visit(enters, id, flight, keys)

    def _offset(self, file: TrafficFile) -> int:
        """Files with dates keep their times to one another."""
        return 0 if file.start is None or self._start is None else file.start - self._start

    def _list_those_with_events(self) -> set[tuple[int, str]]:
        """An event is checked against its aircraft, so that one must be expected from the start."""
        wanted = {event["aircraft"] for event in self.events} - {each["id"] for each in self.aircraft}
        listed = set()
        for visit in chain.from_iterable(map(self._visits_in, range(len(self._files)))) if wanted else ():
            if visit.id in wanted and visit.keys:
                wanted.remove(visit.id)
                listed.add(visit[:2])
                self.aircraft.append(visit.keys)
        return listed

    def _set_start(self, start: datetime | None) -> None:
        if start is None and self._start is not None:
            start = _EPOCH + timedelta(microseconds=self._start // 1000)
        if start:
            self.settings["start"] = start.isoformat()

    def _end_of_files(self) -> int | None:
        ends = [self._offset(file) + file.duration + ABSENCE for file, _ in self._files]
        return (
            max([*ends, *(visit.enters + visit.flight.duration for visit in self._flights)], default=0)
            or None
        )


def _for_the_api(table: Keys) -> Keys:
    return {key: value for key, value in table.items() if key not in _FOR_FILES}


def _entry_time(visit: Visit) -> int:
    return visit.enters


@contextmanager
def _about_file(name: str) -> Iterator[None]:
    with about(name):
        try:
            yield
        except OSError as error:
            raise InputError(str(error.strerror)) from None
