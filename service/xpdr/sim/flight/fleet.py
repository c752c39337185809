"""Several aircraft from one flight, each with an address and a flight ID of its own."""

from collections.abc import Iterator
from dataclasses import dataclass

from xpdr.errors import InputError
from xpdr.sim.flight.built_in import BuiltInFlight
from xpdr.sim.flight.samples import Flight, Sample
from xpdr.wire.notation import address_text
from xpdr.wire.uplink import ALL_CALL_ADDRESS

FIRST_ADDRESS = "F00001"

_FLIGHT_ID_LENGTH = 8


def fleet(flight: Flight | None, size: int, first_address: str) -> dict[str, Flight]:
    """By address. With no flight given, each aircraft flies a built-in one."""
    first = int(first_address, 16)
    if first + size > ALL_CALL_ADDRESS:
        raise InputError(f"{size} addresses do not fit from {first_address} up; give a lower --address")

    def flight_of(number: int) -> Flight:
        if flight is None:
            return BuiltInFlight(number)
        return _Numbered(flight, str(number).zfill(len(str(size)))) if size > 1 else flight

    return {address_text(first + place): flight_of(place + 1) for place in range(size)}


@dataclass(frozen=True)
class _Numbered:
    """The same flight, with a number at the end of its flight ID."""

    flight: Flight
    number: str

    @property
    def duration(self) -> int:
        return self.flight.duration

    def __iter__(self) -> Iterator[Sample]:
        stem = "XPD"
        for time, values, controls in self.flight:
            stem = controls.get("flight_id", stem)[: _FLIGHT_ID_LENGTH - len(self.number)]
            yield Sample(time, values, {**controls, "flight_id": stem + self.number})
