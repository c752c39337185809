"""Reads a scenario file, and opens the flight files that it names. docs/scenarios.md describes the format."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from heapq import merge
from operator import attrgetter
from pathlib import Path
from typing import Any

from xpdr.errors import InputError, about_file, quoted
from xpdr.formats.flights.fields import check_wiring
from xpdr.formats.flights.file import FlightFile
from xpdr.formats.flights.traffic import ABSENCE, TrafficFile
from xpdr.formats.inputs import OnRead
from xpdr.formats.terminal import log
from xpdr.formats.text import read_text
from xpdr.schemas.adsb import ADSB_PROFILE
from xpdr.schemas.airspaces import AirspaceSettings
from xpdr.schemas.methods import ScenarioGiven
from xpdr.schemas.scenario import VERSION, ScenarioAircraft, ScenarioFile, ScenarioTraffic
from xpdr.schemas.settings import Settings
from xpdr.schemas.toml import parse_toml
from xpdr.schemas.wiring.parameters import Parameter
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import BUILT_IN, built_in
from xpdr.sim.flight import derived
from xpdr.sim.flight.cues import DEFAULT_HOLD, GOOD_FIX, Flight, moving_cues
from xpdr.sim.flight.scenario import Keys, Scenario, Visit
from xpdr.sim.flight.weather import Day
from xpdr.sim.realism import with_typical_errors
from xpdr.validation import validate
from xpdr.wire.exact import NEVER, SECOND, exact_seconds
from xpdr.wire.registers import RegisterFormat

MAX_BYTES = 4 * 1024 * 1024
_KEYS_FOR_FILES = ("flight", "file", "derive", "columns")
_ALL_CALL = "FFFFFF"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BY_ENTRY = attrgetter("enters")


def scenario_keys(given: ScenarioGiven | None) -> Keys:
    """The keys as they are given, or those of a file. The files that it names are found from its folder."""
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"scenario: give a scenario's file or its keys, not {quoted(given)}")
    path = Path(given)
    with about_file(str(given)):
        keys = parse_scenario(read_text(path, "scenario", MAX_BYTES))
    for table in (*keys.get("aircraft", ()), *keys.get("traffic", ())):
        for key in table.keys() & {"flight", "file"}:
            table[key] = str(path.parent / table[key])
    return keys


def parse_scenario(text: str) -> Keys:
    keys = parse_toml(text, "scenario", VERSION)
    validate(ScenarioFile, keys)
    return keys


def files_of(keys: Keys) -> list[str]:
    tables = (*keys.get("aircraft", ()), *keys.get("traffic", ()))
    return [table[key] for table in tables for key in ("flight", "file") if key in table]


@contextmanager
def open_scenario(
    keys: Mapping[str, Any], on_read: OnRead | None = None, profiles: Mapping[str, Profile] = {}
) -> Iterator[Scenario]:
    """Checks all of it, and logs how its files were read. They stay open until the end of the block.

    `profiles` are the user's own, by name.
    """
    keys = {"version": VERSION, **keys}
    checked = validate(ScenarioFile, keys)
    scenario = Scenario(
        settings={key: keys[key] for key in AirspaceSettings.model_fields if key in keys},
        aircraft=[_without_file_keys(table) for table in keys.get("aircraft", ())],
        # A file's entry stays in the list with no aircraft, so that its settings are checked at the start.
        traffic=[{"count": 0} | _without_file_keys(table) for table in keys.get("traffic", ())],
        events=list(keys.get("events", ())),
    )
    with ExitStack() as stack:
        day = Day(with_typical_errors(checked).weather)
        files = _FlightFiles(stack, on_read, profiles, day)
        for place, aircraft in enumerate(checked.aircraft):
            files.open_flight(f"aircraft[{place}].flight", aircraft, scenario.aircraft[place])
        for place, traffic in enumerate(checked.traffic):
            files.open_traffic(f"traffic[{place}].file", traffic, scenario.traffic[place].get("settings", {}))
        # An event is checked against its aircraft, so that aircraft must be listed from the start.
        unlisted = {event.aircraft for event in checked.events if event.aircraft} - {
            each.id for each in checked.aircraft
        }
        scenario.aircraft += files.list_first_visits(unlisted)
        if start := checked.start or files.start_time():
            scenario.settings["start"] = start.isoformat()
            day.set_date(start)
        scenario.visits = files.visits
        scenario.layouts = files.layouts(
            [each.settings for each in checked.aircraft] + [each.settings for each in checked.traffic]
        )
        scenario.end = files.end() if checked.duration is None else checked.duration
        yield scenario


class _FlightFiles:
    """A scenario's files of one aircraft each, and its files of traffic."""

    def __init__(
        self, stack: ExitStack, on_read: OnRead | None, profiles: Mapping[str, Profile], day: Day
    ) -> None:
        self._stack, self._on_read, self._profiles, self._day = stack, on_read, profiles, day
        self._flights: list[Visit] = []
        self._flight_ends: list[int] = []
        self._traffic: list[tuple[TrafficFile, Keys]] = []
        """Each with the settings of its aircraft."""
        self._listed: set[tuple[int, str]] = set()

    def open_flight(self, key: str, aircraft: ScenarioAircraft, entry: Keys) -> None:
        """The file's address goes into the aircraft's `entry`, unless that has one."""
        if aircraft.flight is None:
            return
        with about_file(f"{key}: {aircraft.flight}"):
            file = FlightFile(
                Path(aircraft.flight),
                columns=aircraft.columns,
                parameters=self._parameters(aircraft.settings),
                on_read=self._on_read,
            )
            self._stack.enter_context(file)
            flight = derived.CompletedFlight(file, self._day) if aircraft.derive else file
            lost = self._check_wiring(file, [flight], aircraft.settings)
        notes = [file.note, derived.note_for(self._day)] if aircraft.derive else [file.note]
        _log_reading(aircraft.flight, notes, file.unused, [*file.warnings.values(), *lost])
        if file.address:
            entry["settings"] = {"address": file.address, **entry.get("settings", {})}
        enters = aircraft.enters or 0
        self._flights.append(_visit(enters, aircraft.id, flight, None))
        self._flight_ends.append(enters + file.duration)

    def open_traffic(self, key: str, traffic: ScenarioTraffic, settings: Keys) -> None:
        if traffic.file is None:
            return
        with about_file(f"{key}: {traffic.file}"):
            file = TrafficFile(
                Path(traffic.file),
                derive=traffic.derive,
                day=self._day,
                columns=traffic.columns,
                parameters=self._parameters(traffic.settings),
                on_read=self._on_read,
            )
            self._traffic.append((self._stack.enter_context(file), settings))
            lost = self._check_wiring(file, (track.flight for track in file), traffic.settings)
        _log_reading(traffic.file, file.notes, file.unused, [*file.warnings, *lost])

    def _check_wiring(
        self, file: FlightFile | TrafficFile, flights: Iterable[Flight], settings: Settings
    ) -> list[str]:
        """Returns warnings."""
        return check_wiring(flights, file.used, file.unused, self._profile(settings), settings)

    def _parameters(self, settings: Settings) -> list[Parameter]:
        return self._profile(settings).parameters_in(settings.registers)

    def _profile(self, settings: Settings) -> Profile:
        """One that only the service knows is taken to have all built-in labels."""
        name = settings.profile
        return self._profiles.get(name) or built_in(name if name in BUILT_IN else ADSB_PROFILE)

    def layouts(self, all_settings: Iterable[Settings]) -> list[RegisterFormat]:
        """Those of the registers that are installed in any of these aircraft."""
        found = (
            self._profile(each).layouts.get(int(bds, 16)) for each in all_settings for bds in each.registers
        )
        return list(dict.fromkeys(filter(None, found)))

    def visits(self) -> Iterator[Visit]:
        for visit in merge(sorted(self._flights, key=_BY_ENTRY), self._traffic_visits(), key=_BY_ENTRY):
            yield visit._replace(entry=None) if (visit.enters, visit.id) in self._listed else visit

    def list_first_visits(self, ids: set[str]) -> list[Keys]:
        """Gives the entry of each aircraft's first visit, which `visits` then leaves out."""
        entries: dict[str, Keys] = {}
        for visit in self._traffic_visits():
            if len(entries) == len(ids):
                break
            if visit.id in ids and visit.id not in entries and visit.entry:
                entries[visit.id] = visit.entry
                self._listed.add((visit.enters, visit.id))
        return list(entries.values())

    def start_time(self) -> datetime | None:
        """The earliest row of the traffic, if it has dates."""
        start = self._start()
        return None if start is None else _EPOCH + timedelta(microseconds=start // 1000)

    def end(self) -> int | None:
        ends = [self._offset(file) + file.duration + ABSENCE for file, _ in self._traffic]
        return max(ends + self._flight_ends, default=0) or None

    def _start(self) -> int | None:
        return min((file.start for file, _ in self._traffic if file.start is not None), default=None)

    def _offset(self, file: TrafficFile) -> int:
        """Files with dates keep their times to one another."""
        start = self._start()
        return 0 if file.start is None or start is None else file.start - start

    def _traffic_visits(self) -> Iterator[Visit]:
        return merge(*map(self._visits_in, range(len(self._traffic))), key=_BY_ENTRY)

    def _visits_in(self, place: int) -> Iterator[Visit]:
        """An aircraft's id is its address. From the second file on, it ends in the file's number."""
        file, settings = self._traffic[place]
        offset = self._offset(file)
        for address, enters, flight in file:
            if address == _ALL_CALL:  # No transponder has this address, but damaged frames of a real day do.
                continue
            id = (address or "traffic") + (f"-{place + 1}" if place else "")
            entry = {
                "id": id,
                "settings": ({"address": address} if address else {}) | settings,
                "enters": exact_seconds(offset + enters),
                "leaves": exact_seconds(offset + enters + flight.duration + ABSENCE),
            }
            yield _visit(offset + enters, id, flight, entry)


def _visit(enters: int, id: str, flight: Flight, entry: Keys | None) -> Visit:
    flies_on = ABSENCE if entry else NEVER  # Traffic leaves by itself.
    cues = partial(moving_cues, flight, DEFAULT_HOLD * SECOND, GOOD_FIX, with_heights=True, flies_on=flies_on)
    return Visit(enters, id, cues, entry)


def _log_reading(path: str, notes: list[str], unused: list[str], warnings: list[str]) -> None:
    if unused:
        notes = [*notes, f"columns not used: {', '.join(map(quoted, unused))}"]
    for note in notes:
        log.info("%s: %s", Path(path).name, note)
    for warning in warnings:
        log.warning("%s: %s", Path(path).name, warning)


def _without_file_keys(table: Keys) -> Keys:
    return {key: value for key, value in table.items() if key not in _KEYS_FOR_FILES}
