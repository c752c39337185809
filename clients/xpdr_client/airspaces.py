"""What can be asked of an airspace."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from xpdr.errors import InputError, RefusedError
from xpdr.schemas import airspace_replies as replies
from xpdr.schemas.exchange import Exchange, call, operation, pages, single
from xpdr.schemas.replies import Time
from xpdr.wire.exact import Number
from xpdr.wire.notation import frame_text

Keys = Mapping[str, Any]
ScenarioGiven = str | os.PathLike[str] | Keys
"""A scenario's file, or its keys."""


class AirspaceOperations:
    @operation
    def get(self) -> Exchange[replies.AirspaceStatus]:
        """Time, settings, and how many aircraft it has."""
        return single("get_airspace")

    @operation
    def advance(self, seconds: Number) -> Exchange[float]:
        """Moves a manual clock, and returns its new time."""
        result: Time = yield call("advance_airspace", seconds=seconds)
        return result.time

    @operation
    def listen(self, seconds: Number) -> Exchange[replies.AirspaceListened]:
        """Every frame and every block of ASTERIX in that time. A manual clock advances."""
        return single("listen_airspace", seconds=seconds)

    @operation
    def interrogate(
        self, /, frame: bytes | str | None = None, **keys: object
    ) -> Exchange[list[replies.AircraftReply]]:
        """As a transponder's, but for all. With `site`, and `beam`, only those in its sight hear."""
        text = frame_text(frame) if isinstance(frame, bytes) else frame
        result: replies.Replies = yield call("interrogate_airspace", frame=text, **keys)
        return result.replies

    @operation
    def aircraft(self) -> Exchange[list[replies.AircraftState]]:
        """Where each really is."""
        return pages("list_aircraft", "aircraft")

    @operation
    def surveillance(self) -> Exchange[replies.Surveillance]:
        """Each radar's latest plots, and the positions that ADS-B gives."""
        return single("get_surveillance")

    @operation
    def populate(
        self, *, aircraft: Iterable[Keys] = (), traffic: Iterable[Keys] = (), events: Iterable[Keys] = ()
    ) -> Exchange[replies.AirspaceStatus]:
        """Adds aircraft, made-up traffic and events, with the keys that they have in a scenario."""
        return single("populate", aircraft=list(aircraft), traffic=list(traffic), events=list(events))

    @operation
    def get_schedule(self) -> Exchange[replies.ScheduleListing]:
        """All its aircraft's events, to come and past."""
        return single("get_airspace_schedule")


def creation(name: str, scenario: ScenarioGiven | None, settings: Keys) -> Exchange[None]:
    """The settings overrule the scenario's. Its files are handed over whole, up to its duration."""
    from xpdr.formats.scenario import DEFAULT_DURATION, Scenario, read_scenario
    from xpdr_client.scenarios.upload import Upload

    settings = dict(settings)
    built_in = settings.pop("built_in", None)
    try:
        keys = read_scenario(scenario) if isinstance(scenario, str | os.PathLike) else scenario or {}
        opened = Scenario({**keys, **settings})
    except InputError as error:
        raise RefusedError(str(error), error.status) from None
    with opened:
        upload = Upload(opened, name)
        yield from upload.start(built_in=built_in)
        yield from upload.feed(opened.end or DEFAULT_DURATION)
