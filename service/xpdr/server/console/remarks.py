"""What there is to say of a field that looks sound: that a fault has struck it, or that it will not last.

Each is by the page's key for a field, such as `40 baro_setting` or `reply altitude`.
"""

from collections.abc import Iterator, Sequence

from xpdr.schemas import replies
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.operations import Keys
from xpdr.sim.struck import fault_effects
from xpdr.unit.gfm import ParameterReading
from xpdr.unit.rules import Freshness
from xpdr.wire import squitters
from xpdr.wire.codes import decode_altitude
from xpdr.wire.decoder import register_values
from xpdr.wire.exact import to_seconds
from xpdr.wire.fields import Field

_ALTITUDE = "reply altitude"


def struck_fields(aircraft: Aircraft) -> dict[str, Keys]:
    """Each has its `faults`, and as `right` the code and value that it would have, if that is known."""
    struck: dict[str, Keys] = {}

    def note(key: str, fault: str, right: Keys | None) -> None:
        struck.setdefault(key, {"faults": [], "right": right})["faults"].append(fault)

    registers, version = aircraft.transponder.registers, aircraft.settings.adsb_version
    for fault, bds, bits, right in fault_effects(aircraft):
        if bds is None:
            note(_ALTITUDE, fault, {"code": right, "value": decode_altitude(right or 0)})
            continue
        mb = registers.read(bds, aircraft.now)
        values = register_values(bds, right or 0, registers.layouts, version)
        for field in _fields_in(aircraft, bds, mb):
            if right is None and field.mask & bits:
                note(f"{bds:02X} {field.name}", fault, None)
            elif right is not None and field.mask & bits and field.mask & (mb ^ right):
                would_be = {"code": field.code(right), "value": values.get(field.name)}
                note(f"{bds:02X} {field.name}", fault, would_be)
    return struck


def _fields_in(aircraft: Aircraft, bds: int, mb: int) -> Sequence[Field]:
    if bds in squitters.REGISTERS:
        return views.squitter_layout(aircraft, bds, mb).fields
    layout = aircraft.transponder.registers.layouts.get(bds)
    return layout.all_fields if layout else ()


def lapsing_fields(aircraft: Aircraft, registers: Sequence[replies.Register]) -> dict[str, str]:
    """Those that are valid now, but whose label comes too seldom to keep them so."""
    lapses, arrivals = {}, aircraft.transponder.gfm.buses.arrivals
    for key, reading, freshness in _readings(aircraft, registers):
        if not (reading.valid and (port := reading.port)):
            continue
        generated = aircraft.generator.sending.get(port)
        period = generated.interval if generated else arrivals[port].gap or 0
        if period > freshness.max_age + 1 and reading.until < arrivals[port].time + period:
            pace = views.too_seldom(aircraft, freshness, to_seconds(period))
            fate = "will drop out" if freshness.too_slow(period) else "comes and goes"
            lapses[key] = f"label {port.label} {pace}, so it {fate}"
    return lapses


def _readings(
    aircraft: Aircraft, registers: Sequence[replies.Register]
) -> Iterator[tuple[str, ParameterReading, Freshness]]:
    """Of each field that a label fills."""
    unit, now = aircraft.transponder, aircraft.now
    yield _ALTITUDE, unit.gfm.read("altitude", now), unit.gfm.freshness("altitude")
    for register in (each for each in registers if not each.loaded):
        bds = int(register.bds, 16)
        if layout := unit.registers.data.get(bds):
            for field in layout.fields:
                freshness = unit.gfm.freshness(field.parameters[0], field.interval)
                yield f"{register.bds} {field.name}", unit.gfm.read_field(field, now), freshness
        elif unit.adsb and bds in squitters.REGISTERS:
            sensors, message = unit.adsb.sensors, views.squitter_layout(aircraft, bds, int(register.mb, 16))
            for each in message.fields:
                if (source := sensors.source_of(message, each)) is not None:
                    name = sensors.reading_for(source)[0]
                    freshness = unit.gfm.for_sensors().freshness(name)
                    yield f"{register.bds} {each.name}", sensors.read(name, now), freshness
