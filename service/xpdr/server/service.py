"""What one process holds: its transponders, its airspaces, its profiles and its counters."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from xpdr.errors import ConflictError, InputError, TooManyError, UnknownError, about, one_of, quoted
from xpdr.schemas import limits
from xpdr.schemas.replies import WordCounts
from xpdr.schemas.routes import GONE, STOPPING
from xpdr.schemas.settings import Settings
from xpdr.schemas.types import parse_id, parse_name
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import BUILT_IN, built_in, parse_profile
from xpdr.server.clock import ManualClock, RealClock
from xpdr.server.expiry import Expiry
from xpdr.server.hosted import HostedTransponder
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.server.listing import Listing
from xpdr.server.stalls import Stalls
from xpdr.server.timekeeper import Timekeeper
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import BlockListener
from xpdr.sim.journal import JournalBudget

DEFAULT_ID = "default"


def _check_name(key: str, name: str) -> None:
    with about(key):
        parse_name(name)


@dataclass(slots=True, eq=False)
class Tally:
    accepted: int = 0
    bad_parity: int = 0
    unknown_label: int = 0

    def add(self, counts: "Tally | WordCounts") -> None:
        self.accepted += counts.accepted
        self.bad_parity += counts.bad_parity
        self.unknown_label += counts.unknown_label


class Service:
    def __init__(
        self, max_transponders: int = limits.TRANSPONDERS, journal_mib: int = limits.JOURNAL_MIB
    ) -> None:
        self.transponders: dict[str, HostedTransponder] = {}
        self.airspaces: dict[str, HostedAirspace] = {}
        self.listing = Listing(self._searchable)
        self.journals = JournalBudget(journal_mib << 20)
        self.stalls = Stalls()
        self.on_made: Callable[[HostedTransponder | HostedAirspace], None] | None = None
        """It is told of each airspace and each lone transponder."""
        self.awaited: dict[str, Callable[[HostedTransponder], object]] = {}
        """By id: who is told when a transponder of that id is made."""
        self.on_block: BlockListener | None = None
        """Set before any airspace is made, it hears all ASTERIX."""
        self.operations: Counter[str] = Counter()
        self.refusals: Counter[int] = Counter()
        self.words = Tally()
        """Those of HTTP and of websockets that have closed."""
        self.open_tallies: set[Tally] = set()
        self._max_transponders = max_transponders
        self._profiles: dict[str, Profile] = {}

    def transponder(self, id: str) -> HostedTransponder:
        if (unit := self.transponders.get(id)) is None:
            with about("id"):
                parse_id(id)
            self.airspace_of(id)
            raise UnknownError(f"id: transponder {quoted(id)} is unknown; PUT /v1/transponders/{id} makes it")
        return unit

    def put(self, id: str, settings: Settings) -> HostedTransponder:
        """An aircraft's airspace must be at its clock's time."""
        replaces = id in self.transponders
        unit = self.place(id, settings)
        if replaces:
            unit.airspace.cancel_events(id)
        return unit

    def place(self, id: str, settings: Settings) -> HostedTransponder:
        """Makes or replaces a transponder, and leaves the events that wait for its id."""
        self.require_room("id", id not in self.transponders)
        if sky := self.airspace_of(id):
            settings, timekeeper = sky.settings_for(settings), sky.timekeeper
        else:
            clock = ManualClock() if settings.clock == "manual" else RealClock(settings.speed)
            timekeeper = Timekeeper(f"transponder {id}", clock, self.stalls, is_shared=False)
        bench = Aircraft(settings, self.profile_for(settings), timekeeper.airspace.now)
        if id in self.transponders:
            self.remove(self.transponders[id], "was replaced")
        unit = self.transponders[id] = HostedTransponder(id, bench, timekeeper)
        if sky:
            sky.join(unit)
        elif self.on_made:
            self.on_made(unit)
        if tell := self.awaited.get(id):
            tell(unit)
        self.listing.add(id)
        self.journals.add(bench.journal)
        if settings.ttl is not None:
            Expiry(unit, settings.ttl, partial(self.delete, id))
        return unit

    def require_room(self, key: str, more: int) -> None:
        if len(self.transponders) + more > self._max_transponders:
            cause = "the service holds its" if more == 1 else f"{more:,} more are over the service's"
            raise TooManyError(
                f"{key}: {cause} limit of {self._max_transponders:,} transponders; "
                "delete some, or give them a ttl"
            )

    def delete(self, id: str, reason: str = "was deleted", code: int = GONE) -> None:
        unit = self.transponder(id)
        self.remove(unit, reason, code)
        unit.airspace.cancel_events(id)

    def remove(self, unit: HostedTransponder, reason: str, code: int = GONE) -> None:
        unit.close(reason, code)
        if sky := self.airspace_of(unit.id):
            sky.part(unit)
        self.journals.remove(self.transponders.pop(unit.id).bench.journal)
        self.listing.remove(unit.id)

    def _searchable(self, id: str) -> str:
        if (unit := self.transponders.get(id)) is None:
            return ""
        return f"{id}\n{unit.bench.settings.address}\n{unit.bench.transponder.panel.flight_id}".lower()

    def airspace(self, name: str, key: str = "name") -> HostedAirspace:
        if (sky := self.airspaces.get(name)) is None:
            _check_name(key, name)
            raise UnknownError(
                f"{key}: airspace {quoted(name)} is unknown; PUT /v1/airspaces/{name} makes it"
            )
        return sky

    def airspace_of(self, id: str) -> HostedAirspace | None:
        """None for a lone transponder's id."""
        name, colon, _ = id.partition(":")
        return self.airspace(name, "id") if colon else None

    def require_room_for_airspace(self, name: str) -> None:
        _check_name("name", name)
        if name not in self.airspaces and len(self.airspaces) >= limits.AIRSPACES:
            raise TooManyError(
                f"name: the service holds its limit of {limits.AIRSPACES:,} airspaces; "
                "delete some, or give them a ttl"
            )

    def put_airspace(self, sky: HostedAirspace) -> None:
        self.require_room_for_airspace(sky.id)
        if sky.id in self.airspaces:
            self.delete_airspace(sky.id, "was replaced")
        self.airspaces[sky.id] = sky
        if self.on_block:
            sky.airspace.block_listeners.append(self.on_block)
        if sky.settings.ttl is not None:
            Expiry(sky, sky.settings.ttl, partial(self.delete_airspace, sky.id))

    def delete_airspace(self, name: str, reason: str = "was deleted", code: int = GONE) -> None:
        self.airspace(name).close(reason, code)
        del self.airspaces[name]

    def close(self) -> None:
        for name in list(self.airspaces):
            self.delete_airspace(name, "is gone: the service is stopping", STOPPING)
        for id in list(self.transponders):
            self.delete(id, "is gone: the service is stopping", STOPPING)

    @property
    def profile_names(self) -> list[str]:
        return [*BUILT_IN, *self._profiles]

    def profile(self, name: str) -> Profile:
        if name not in self.profile_names:
            raise UnknownError(f"profile: {quoted(name)} is unknown; use {one_of(self.profile_names)}")
        return self._profiles.get(name) or built_in(name)

    def profile_for(self, settings: Settings) -> Profile:
        """An unknown one is a wrong key here, and not a wrong path."""
        try:
            return self.profile(settings.profile)
        except UnknownError as error:
            raise InputError(str(error)) from None

    def put_profile(self, name: str, toml: str) -> Profile:
        """Transponders that exist keep the profile that they were made with."""
        _check_name("name", name)
        if name in BUILT_IN:
            raise ConflictError(f"name: {name} is a built-in profile and stays as it is; choose another name")
        if name not in self._profiles and len(self._profiles) >= limits.PROFILES:
            raise TooManyError(
                f"name: the service holds its limit of {limits.PROFILES} profiles; replace one"
            )
        self._profiles[name] = parse_profile(name, toml)
        return self._profiles[name]
