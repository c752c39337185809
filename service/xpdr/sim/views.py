"""An aircraft's registers, parameters and inputs, as the API shows them. Looking changes nothing."""

from functools import lru_cache
from typing import Any

from xpdr.errors import UnknownError, one_of
from xpdr.schemas import replies
from xpdr.schemas.types import Reason
from xpdr.schemas.wiring.carriers import Carrier, ValueCarrier
from xpdr.schemas.wiring.parameters import WEATHER_PARAMETERS
from xpdr.schemas.wiring.ports import LabelPort
from xpdr.sim.aircraft import Aircraft
from xpdr.unit.gfm import Gfm, ParameterReading
from xpdr.unit.registers import installed_registers
from xpdr.unit.rules import Freshness
from xpdr.wire import squitters
from xpdr.wire.arinc429 import with_parity
from xpdr.wire.codes import decode_altitude, has_fine_steps
from xpdr.wire.decoder import register_values
from xpdr.wire.exact import NEVER, plain, to_seconds
from xpdr.wire.fields import Decoded, Field, SquitterField
from xpdr.wire.notation import mb_text, register_text, word_text
from xpdr.wire.packet_anatomy import criterion_in_words
from xpdr.wire.registers import RegisterFormat, is_assigned
from xpdr.wire.squitters import Message


def register(aircraft: Aircraft, bds: int) -> replies.Register:
    registers = aircraft.transponder.registers
    loaded = bds in registers.loaded
    if not loaded and not is_assigned(bds) and bds not in registers.layouts:
        known = one_of(map(register_text, held_registers(aircraft)))
        raise UnknownError(
            f"bds: register {bds:02X} is unassigned and not loaded; this transponder has {known}"
        )
    mb = registers.read(bds, aircraft.now)
    fields = {}
    if bds in squitters.REGISTERS and (loaded or registers.adsb):
        layout = squitter_layout(aircraft, bds, mb)
        fields = {field.name: _squitter_field(aircraft, layout, field, mb) for field in layout.fields}
    elif own := registers.layouts.get(bds):
        values = register_values(bds, mb, registers.layouts)
        fields = {
            each.name: _register_field(aircraft, own, each, mb, values[each.name]) for each in own.all_fields
        }
    time = to_seconds(aircraft.now)
    return replies.Register(bds=register_text(bds), mb=mb_text(mb), time=time, fields=fields, loaded=loaded)


def _register_field(
    aircraft: Aircraft, layout: RegisterFormat, field: Field, mb: int, value: Decoded
) -> replies.FieldState:
    registers, bds, valid = aircraft.transponder.registers, layout.bds, value is not None
    why: dict[str, Any] = {"reason": "ok" if valid else "no_data"}
    if bds in registers.data and bds not in registers.loaded and field.interval:
        gfm = aircraft.transponder.gfm
        reading = gfm.read_field(field, aircraft.now)
        if not field.shows_validity:  # The unit knows what its bits do not say.
            valid = reading.valid
            value = plain(field.value_of(field.code(mb))) if valid else None
        source = reading.partner or field
        ports = (port for carrier in gfm.carriers(source.parameters) for port in carrier.ports)
        is_ignored = reading.port is None and not gfm.buses.arrivals.keys().isdisjoint(ports)
        why["reason"] = "ok" if valid else "no_data"
        if reading.valid == valid and not is_ignored:  # A fault can make the bits disagree with the input.
            why = _source(aircraft, source.parameters, reading, source)
            if reading.partner:
                why["detail"] = f"it shares its status bit with {source.name}: {why['detail']}"
            else:
                why["input"] = _carried(aircraft, reading, field)
    elif not valid:
        why["detail"] = _why_empty(aircraft, layout)
    return replies.FieldState(valid=valid, code=field.code(mb), value=value, unit=field.unit, **why)


def _why_empty(aircraft: Aircraft, layout: RegisterFormat) -> str:
    """For a field that no label is meant to fill."""
    unit = aircraft.transponder
    if layout.bds in unit.registers.loaded:
        return f"register {layout} is loaded from outside"
    if layout.bds not in unit.build.installed:
        return f"register {layout} is not installed"
    return "no other field has data" if layout.interval else "the setting identity has no value for it"


def squitter_layout(aircraft: Aircraft, bds: int, mb: int) -> Message:
    """A squitter with no position is shown as one that has it, since the missing fields need explaining."""
    version = aircraft.settings.adsb_version
    layout = squitters.layout_of(bds, mb, version)
    if layout is squitters.NO_POSITION:
        return squitters.in_version(squitters.AIRBORNE_POSITION, version)
    return layout


def _squitter_field(aircraft: Aircraft, layout: Message, field: SquitterField, mb: int) -> replies.FieldState:
    """A field whose code means "unknown" counts as valid, but its `reason` says what data it lacks."""
    registers = aircraft.transponder.registers
    held = register_values(layout.bds, mb, adsb_version=aircraft.settings.adsb_version)
    valid = field.valid(mb) and field.name in held
    reason: Reason = "no_data" if not valid else "limited" if field.is_limited(mb) else "ok"
    value = field.decode(mb) if valid else None
    why: dict[str, Any] = {"reason": reason}
    if registers.adsb is None or layout.bds in registers.loaded:
        why["detail"] = None if valid else f"register {layout.bds:02X} is loaded from outside"
    elif layout.bds in registers.adsb.settings.lacks:
        why["detail"] = f"register {layout.bds:02X} is not installed"
    elif (source := registers.adsb.sensors.source_of(layout, field)) is not None:
        name, reading = registers.adsb.sensors.reading_for(source)
        why = _source(aircraft, (name,), reading, gfm=aircraft.transponder.gfm.for_sensors())
        why["input"] = reading.as_float
        if name in registers.adsb.sensors.foreign and reading.reason == "not_provided":
            why["detail"] = f"label {why['label']} comes from another source than the position in use"
        elif reading.valid and reason != "ok":
            why["reason"], why["detail"] = _why_not_sent(layout, field, reason, mb)
    return replies.FieldState(valid=valid, code=field.code(mb), value=value, unit=field.unit, **why)


def _why_not_sent(layout: Message, field: SquitterField, reason: Reason, mb: int) -> tuple[Reason, str]:
    """The reason and its words, for a field that has good input and yet does not hold it."""
    if reason == "limited":
        return reason, f"the field reaches no further than {field.decode(mb):,} {field.unit}"
    if not mb:
        return reason, f"register {layout.bds:02X} lacks the data that it is sent for"
    if field.name == "direction":
        return reason, "a track is not sent while the aircraft stands still"
    if not field.limited:
        return "out_of_range", "the value is beyond what the field holds"
    return reason, "altitude reporting is off"


def held_registers(aircraft: Aircraft) -> list[int]:
    """Those that are installed, or loaded from outside."""
    transponder = aircraft.transponder
    return sorted({*installed_registers(transponder.build), *transponder.registers.loaded})


def altitude(aircraft: Aircraft) -> replies.FieldState:
    """The altitude as the header of a reply carries it."""
    reading = aircraft.transponder.gfm.read("altitude", aircraft.now)
    code = aircraft.transponder.altitude_code(aircraft.now)
    unit, reported = aircraft.transponder, decode_altitude(code)
    keys = {"valid": reading.valid, "input": _carried(aircraft, reading)} | _source(
        aircraft, ("altitude",), reading
    )
    if (feet := reading.value) is not None:
        half_step = 12.5 if has_fine_steps(code) else 50
        if unit.panel.mode == "on":
            keys |= {"valid": False, "reason": "not_provided", "detail": "altitude reporting is off"}
        elif abs(float(unit.rules.altitude(feet)) - (reported or 0)) > half_step:
            detail = f"the altitude code reaches no further than {reported or 0:,} ft"
            keys |= {"reason": "limited", "detail": detail}
    return replies.FieldState(code=code, value=reported, unit="ft", **keys)


def values(aircraft: Aircraft) -> dict[str, replies.ParameterState]:
    """The weather's parameters are listed only where the profile has labels for them."""
    profile = aircraft.profile
    names = (name for name in profile.parameters if name not in WEATHER_PARAMETERS or name in profile.wired)
    return {name: _parameter(aircraft, name) for name in names}


def _parameter(aircraft: Aircraft, name: str) -> replies.ParameterState:
    reading, parameter = aircraft.transponder.gfm.read(name, aircraft.now), aircraft.profile.parameters[name]
    value = reading.value
    return replies.ParameterState(
        valid=reading.valid,
        value=None if value is None else plain(value % 360 if parameter.wraps else value),
        unit=parameter.unit,
        **_source(aircraft, (name,), reading),
    )


def inputs(aircraft: Aircraft) -> list[replies.Input]:
    return [_input(aircraft, port) for bus in aircraft.profile.buses.values() for port in bus.ports.values()]


def flight(aircraft: Aircraft) -> replies.FlightStatus:
    if aircraft.flight is None:
        return replies.FlightStatus(flying=False)
    elapsed, period = aircraft.now - aircraft.flight.start, aircraft.flight.period
    if period is None:
        return replies.FlightStatus(flying=True, elapsed=to_seconds(elapsed))
    return replies.FlightStatus(
        flying=True, elapsed=to_seconds(elapsed % period), duration=to_seconds(period)
    )


def broadcast(aircraft: Aircraft) -> replies.Broadcast | None:
    current = aircraft.transponder.registers.comm_b.broadcast
    if current is None:
        return None
    remaining = None if current.ends is None else to_seconds(current.ends - aircraft.now)
    return replies.Broadcast(dr=current.dr, mb=mb_text(current.mb), remaining=remaining)


def reservation(aircraft: Aircraft) -> replies.Reservation | None:
    current = aircraft.transponder.registers.comm_b.reservation(aircraft.now)
    if current is None:
        return None
    remaining = None if current.ends == NEVER else to_seconds(current.ends - aircraft.now)
    return replies.Reservation(iis=current.iis, remaining=remaining)


def contracts(aircraft: Aircraft) -> list[replies.ContractState]:
    if (dataflash := aircraft.transponder.dataflash) is None:
        return []
    states, layouts = [], aircraft.transponder.registers.layouts
    for _, contract in sorted(dataflash.contracts.items()):
        request, ends = contract.request, dataflash.silence_ends(contract.iis)
        state = replies.ContractState(
            iis=contract.iis,
            bds=register_text(request.bds),
            number=request.number,
            with_data=request.with_data,
            criterion=request.criterion,
            minimum_time=request.minimum_time,
            stable_time=request.stable_time,
            quanta=mb_text(request.quanta),
            thresholds=mb_text(request.thresholds),
            watches=criterion_in_words(request, layouts.get(request.bds)),
            remaining=None if ends >= NEVER else to_seconds(ends - aircraft.now),
        )
        states.append(state)
    return states


def next_sample(aircraft: Aircraft) -> float | None:
    due = aircraft.transponder.registers.next_sample
    return None if due == NEVER else to_seconds(due)


def _input(aircraft: Aircraft, port: LabelPort, field: Field | None = None) -> replies.Input:
    keys: dict[str, Any] = {}
    if generated := aircraft.generator.sending.get(port):
        keys["interval"] = to_seconds(generated.interval)
    if port in aircraft.transponder.gfm.buses.arrivals:
        arrival = aircraft.transponder.gfm.arrival(port, field, aircraft.now)
        value = port.label.decode(arrival.word)
        keys["word"] = word_text(with_parity(arrival.word))
        keys["value"] = None if value is None else plain(value)
        keys["status"] = port.label.status(arrival.word)
        keys["age"] = to_seconds(aircraft.now - arrival.time)
        keys["gap"] = None if arrival.gap is None else to_seconds(arrival.gap)
    return replies.Input(bus=port.bus, label=str(port.label), **keys)


def _source(
    aircraft: Aircraft,
    names: tuple[str, ...],
    reading: ParameterReading,
    field: Field | None = None,
    gfm: Gfm | None = None,
) -> dict[str, Any]:
    """The keys that say which label is behind a reading of these parameters, and why it is valid or not."""
    gfm, port = gfm or aircraft.transponder.gfm, reading.port
    if port is None or reading.reason == "no_data":
        if gfm.buses.is_off:
            detail = "the transponder is off, and takes no words"
        else:
            detail = unheard([port]) if port else _none_heard(gfm.carriers(names))
        return {"reason": reading.reason, "detail": detail}
    age = to_seconds(aircraft.now - gfm.buses.arrivals[port].time)
    keys = {"reason": reading.reason, "bus": port.bus, "label": str(port.label), "age": age}
    if reading.reason != "ok":
        seen = _input(aircraft, port, field)
        complaint = _complaint(
            aircraft, gfm.freshness(names[0], field.interval if field else None), field, reading, seen
        )
        keys["detail"] = f"label {port.label} {complaint}"
    return keys


def _carried(aircraft: Aircraft, reading: ParameterReading, field: Field | None = None) -> float | None:
    """What the label's last word carries, in the parameter's unit, whether or not it is valid."""
    if reading.port is None or reading.reason == "no_data" or not isinstance(reading.carrier, ValueCarrier):
        return None
    steps = reading.carrier.steps([aircraft.transponder.gfm.arrival(reading.port, field, aircraft.now).word])
    return None if isinstance(steps, str) else float(reading.carrier.value(steps))


@lru_cache(maxsize=1024)
def _none_heard(carriers: tuple[Carrier, ...]) -> str:
    """Most parameters of most transponders have no label, and every `values` call says so for each."""
    return unheard([port for carrier in carriers for port in carrier.ports])


def unheard(ports: list[LabelPort]) -> str:
    if not ports:
        return "the profile wires no label to this field"
    labels = one_of(dict.fromkeys(str(port.label) for port in ports))
    return f"no word with label {labels} has come on {one_of(dict.fromkeys(port.bus for port in ports))}"


def _stated_limit(aircraft: Aircraft, freshness: Freshness) -> float:
    """The paper's limit is the register's interval; the tolerance on top of it is ours."""
    return to_seconds(freshness.max_age) - (aircraft.settings.tolerance if freshness.max_gap else 0)


def too_seldom(aircraft: Aircraft, freshness: Freshness, seconds: float) -> str:
    """What to say of a label whose words are so many seconds apart."""
    return f"arrives every {round(seconds, 3):g} s; {_stated_limit(aircraft, freshness):g} s is the limit"


def _complaint(
    aircraft: Aircraft,
    freshness: Freshness,
    field: Field | None,
    reading: ParameterReading,
    seen: replies.Input,
) -> str:
    limit = _stated_limit(aircraft, freshness)
    unit = reading.port.label.unit if reading.port else ""
    match reading.reason:
        case "too_slow" | "stale" if reading.reason == "too_slow" or (seen.interval or 0) > limit:
            return too_seldom(aircraft, freshness, seen.gap or seen.interval or 0)
        case "stale":
            return f"was last heard {seen.age:,.1f} s ago; {limit:g} s is the limit"
        case "delayed":
            return f"has come, and shows after the latency of {aircraft.settings.latency:g} s"
        case "bad_digit":
            return f"has a digit that is not decimal, in word {seen.word}"
        case "not_provided":
            return "says that the information is not provided"
        case "out_of_range" if not field or field.limited:
            return f"carries {seen.value:g} {unit}, which is beyond a pole"
        case "limited" | "out_of_range" if field:
            least, most = (plain(field.offset + steps * field.step) for steps in field.limits)
            return (
                f"carries {seen.value:g} {unit}; the field holds {least:g} to {most:g} {field.unit}".rstrip()
            )
    return f"has the status {reading.reason.replace('_', ' ')}"
