"""The parts of a frame that follow from the bus, one row each, and their fields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import eq, ge, le
from typing import Any, NamedTuple

from xpdr.schemas.replies import FieldState
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.wire import squitters
from xpdr.wire.codes import decode_altitude, decode_flight_id, decode_squawk
from xpdr.wire.exact import SECOND, plain
from xpdr.wire.fields import Field
from xpdr.wire.registers import IDENTIFICATION, REGISTERS, RegisterLayout

ALTITUDE, SQUAWK = -1, -2
"""The numbers of the parts that are no register."""
_CODE = Field("code", (44, 56))


@dataclass(frozen=True, eq=False)
class ComparedField:
    """A field, and where on the bus it comes from."""

    name: str
    field: Field
    ports: tuple[tuple[LabelPort, ...], ...]
    """It is judged once the log has had a label from each of these groups."""
    value: Callable[[int], Any]
    """From the bits of its part. None is no data."""
    state: Callable[[], FieldState] | None = None
    """Which label it comes from at present, and what that holds."""
    accepts: Callable[[int, int], bool] = eq
    """Whether the bits that came may stand for the right ones."""
    unit: str = ""


class FramePart(NamedTuple):
    number: int
    interval: int
    """How old its content may be."""
    read: Callable[[], int]
    items: list[ComparedField]


def parts_of(bench: Aircraft) -> dict[int, FramePart]:
    return {part.number: part for part in _parts(bench)}


def _parts(bench: Aircraft) -> Iterator[FramePart]:
    unit, data = bench.transponder, bench.transponder.registers.data

    def ports(*parameters: str) -> tuple[LabelPort, ...]:
        return tuple(bench.profile.ports(parameters, unit.gfm.source))

    def control(name: str) -> tuple[tuple[LabelPort, ...], ...]:
        wires = [wire for wire in bench.profile.controls if wire.name == name]
        # Any one wire can give the control, but only once all its words have come.
        return tuple(zip(*(wire.ports for wire in wires), strict=False)) or ((),)

    def register(bds: int, interval: int, *items: ComparedField) -> FramePart:
        return FramePart(bds, interval, lambda: unit.registers.read(bds, bench.now), list(items))

    def item(
        bds: int, field: Field, *parameters: str, accepts: Callable[[int, int], bool] = eq
    ) -> ComparedField:
        def state() -> FieldState:
            return views.register(bench, bds).fields[field.name]

        return ComparedField(
            field.name, field, (ports(*parameters),), partial(_value, field), state, accepts, field.unit
        )

    def listing(report: int, listed: RegisterLayout) -> ComparedField:
        field = REGISTERS[report][f"register_{listed.bds:02x}"]
        return ComparedField(
            field.name, field, tuple(ports(*each.parameters) for each in listed.fields), field.code
        )

    for bds, layout in data.items():
        yield register(
            bds, layout.interval or 0, *(item(bds, each, *each.parameters) for each in layout.fields)
        )
    for report in (0x17, 0x19):
        yield register(report, 5 * SECOND, *(listing(report, layout) for layout in data.values()))

    altitude = ComparedField(
        "altitude", _CODE, (ports("altitude"),), decode_altitude, partial(views.altitude, bench), unit="ft"
    )
    yield FramePart(ALTITUDE, SECOND, lambda: unit.altitude_code(bench.now), [altitude])
    yield FramePart(
        SQUAWK,
        SECOND,
        lambda: unit.panel.squawk_code,
        [ComparedField("squawk", _CODE, control("squawk"), decode_squawk)],
    )
    characters = IDENTIFICATION["flight_id"]
    flight_id = ComparedField(
        "flight_id", characters, control("flight_id"), lambda mb: decode_flight_id(characters.code(mb))
    )
    yield register(0x20, 5 * SECOND, flight_id)

    if unit.adsb:  # A unit may claim less than its receiver gives, but never more.
        yield register(
            0x05,
            2 * SECOND,
            replace(item(0x05, squitters.TYPE, "integrity_limit", accepts=ge), name="type_code"),
        )
        nac_p = squitters.TARGET_STATE["nac_p"]
        yield register(0x62, 2 * SECOND, item(0x62, nac_p, "horizontal_accuracy", accepts=le))


def _value(field: Field, mb: int) -> float | None:
    value = field.value(mb)
    return None if value is None else plain(value)
