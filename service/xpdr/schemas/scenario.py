"""A scenario file: an airspace's keys, with files of flights and a duration."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, StrictStr, model_validator

from xpdr.errors import InputError, quoted
from xpdr.schemas import limits
from xpdr.schemas.airspaces import AircraftEntry, AircraftEvent, AirspaceSettings, Traffic, distinct
from xpdr.schemas.types import Span, whole

VERSION = 1


def _file_name(name: str) -> str:
    if not name or "\0" in name:
        raise InputError(f"{quoted(name)} cannot be the name of a file")
    return name


_FileName = Annotated[StrictStr, AfterValidator(_file_name)]


class _Read:
    """How a file is read."""

    derive: StrictBool = True
    columns: list[StrictStr] = Field([])


class ScenarioAircraft(AircraftEntry, _Read):
    flight: _FileName | None = None

    @model_validator(mode="after")
    def _has_one_flight(self) -> Self:
        if self.flight is not None and self.route:
            raise InputError("it has a route and a flight; give one or the other")
        return self


class ScenarioTraffic(Traffic, _Read):
    count: Annotated[int, whole(1, limits.TRANSPONDERS)] = 0
    file: _FileName | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (not self.count):
            raise InputError("give file or count, and not both")
        if self.file is not None and self.around:
            raise InputError("around is for made-up traffic; a file says where its aircraft are")
        return self


class ScenarioFile(AirspaceSettings):
    version: int
    duration: Span | None = None
    aircraft: Annotated[list[ScenarioAircraft], AfterValidator(distinct)] = Field([])
    traffic: list[ScenarioTraffic] = Field([], max_length=limits.AIRCRAFT)
    events: list[AircraftEvent] = Field([], max_length=limits.EVENTS_WAITING)
