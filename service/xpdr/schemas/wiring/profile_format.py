"""Reads a profile from its TOML file. docs/profiles.md describes the format."""

import re
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cache, partial
from pkgutil import get_data
from typing import Annotated, Any, Literal

import pydantic
from pydantic import PlainValidator, StrictBool, StrictStr

from xpdr.errors import InputError, UnknownError, about, one_of, quoted
from xpdr.schemas.toml import parse_toml, require_size
from xpdr.schemas.wiring.parameters import PARAMETERS, Parameter
from xpdr.schemas.wiring.profile import (
    CONTROLS,
    SIDES,
    Bus,
    Carrier,
    ControlWire,
    FlagCarrier,
    LabelPort,
    Profile,
    Side,
    SplitCarrier,
    Taps,
    ValueCarrier,
    control_wires,
)
from xpdr.validation import Strict, validate
from xpdr.wire.arinc429 import Bcd, Bnr, Characters, Discrete, LabelLayout
from xpdr.wire.exact import exact
from xpdr.wire.notation import parse_label
from xpdr.wire.units import factor, units_for

VERSION = 1
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")

_OTHER_UNITS = ("m", "inHg", "hPa", "km/h", "m/s")
"""What a label can be in, beside its field's own unit."""
_KEYS = {
    "bnr": {"bits", "range", "signed", "wraps", "failure_bit"},
    "bcd": {"digits", "step", "wraps"},
    "discrete": set(),
    "characters": set(),
}
_OPTIONAL_KEYS = {"signed", "wraps", "failure_bit"}


def _positive(given: object) -> Fraction:
    value = exact(given)
    if not Fraction(1, 10**9) <= value <= 10**9:
        raise InputError(f"{quoted(given)} is not a positive number from 1e-9 to 1e9")
    return value


def _sdi(given: object) -> dict[Side, int]:
    by_side: dict[Any, Any] = given if isinstance(given, dict) else dict.fromkeys(SIDES, given)
    if not all(side in SIDES and type(sdi) is int and 0 <= sdi <= 3 for side, sdi in by_side.items()):
        raise InputError(f"{quoted(given)} is not an SDI: 0 to 3, or {{ primary = 1, secondary = 2 }}")
    return by_side


def _bus_name(given: object) -> str:
    if not isinstance(given, str) or not NAME.fullmatch(given):
        raise InputError(f"{quoted(given)} is not a bus name: 1-64 of A-Z, a-z, 0-9, '.', '_' and '-'")
    return given


_Sdi = Annotated[dict[Side, int], PlainValidator(_sdi)]
_Positive = Annotated[Fraction, PlainValidator(_positive)]
_BusName = Annotated[str, PlainValidator(_bus_name)]


class _LabelRow(Strict):
    name: StrictStr
    format: Literal["bnr", "bcd", "discrete", "characters"]
    unit: StrictStr = ""
    bits: int = pydantic.Field(1, strict=True, ge=1, le=20)
    range: _Positive = Fraction(1)
    digits: int = pydantic.Field(1, strict=True, ge=1, le=5)
    step: _Positive = Fraction(1)
    signed: StrictBool = False
    wraps: StrictBool = False
    failure_bit: int = pydantic.Field(0, strict=True, ge=11, le=27)
    sdi: _Sdi | None = None


class _System(Strict):
    primary: _BusName
    secondary: _BusName | None = None
    sdi: _Sdi | None = None
    labels: dict[str, _LabelRow]


class _File(Strict):
    version: int
    description: StrictStr = ""
    systems: dict[str, _System] = pydantic.Field(min_length=1)
    fields: dict[str, Any]
    controls: dict[str, Any] = pydantic.Field({})


_Wires = dict[str, dict[Side, Bus]]
"""Each system's bus on each side."""


def parse_profile(name: str, toml: str) -> Profile:
    """Raises InputError, which names the key and the cause."""
    require_size(len(toml.encode(errors="surrogatepass")), "profile")
    file = validate(_File, parse_toml(toml, "profile", VERSION))
    wires = _wires(file)
    wiring: dict[tuple[str, Side], tuple[Carrier, ...]] = {}
    for parameter, entry in file.fields.items():
        with _at("fields", parameter):
            if parameter not in PARAMETERS:
                raise InputError(f"unknown field; use {one_of(PARAMETERS)}")
            for side in SIDES:
                wiring[parameter, side] = _carriers(PARAMETERS[parameter], entry, wires, side)
    buses = {bus.name: bus for sides in wires.values() for bus in sides.values()}
    systems = sorted(wires.values(), key=lambda system: system["primary"].name != "primary")
    sides = {side: tuple(system[side] for system in systems) for side in SIDES}
    return Profile(name, file.description, buses, sides, wiring, toml, _controls(file, wires))


def _controls(file: _File, wires: _Wires) -> tuple[ControlWire, ...]:
    """Words of either side act, since a panel is not a source to be selected."""
    found: dict[tuple[object, ...], ControlWire] = {}
    for name, entry in file.controls.items():
        with _at("controls", name):
            if name not in CONTROLS:
                raise InputError(f"unknown control; use {one_of(CONTROLS)}")
            texts = _texts(entry, "SYSTEM.LABEL:BITS")
            for side in SIDES:
                for wire in control_wires(name, texts, partial(_port, wires=wires, side=side)):
                    found.setdefault((name, wire.parts), wire)
    return tuple(found.values())


def _at(*path: str) -> AbstractContextManager[None]:
    return about(".".join(quoted(key)[1:-1] for key in path))


def _wires(file: _File) -> _Wires:
    wires: _Wires = {}
    taken: set[str] = set()
    for name, system in file.systems.items():
        wires[name] = {}
        for side, bus in zip(SIDES, (system.primary, system.secondary), strict=True):
            if bus is None:
                wires[name][side] = wires[name]["primary"]
                continue
            with _at("systems", name, side):
                if bus in taken:
                    raise InputError(f"bus {bus} is named twice; each wire needs a name of its own")
            taken.add(bus)
            wires[name][side] = Bus(bus, _ports(name, system, bus, side))
    return wires


def _ports(name: str, system: _System, bus: str, side: Side) -> dict[int, LabelPort]:
    ports: dict[int, LabelPort] = {}
    for key, row in system.labels.items():
        with _at("systems", name, "labels", key):
            label = _label(parse_label(key), row)
            if label.number in ports:
                raise InputError(f"label {label} is declared twice")
            sdi = (row.sdi or system.sdi or {}).get(side)
            if sdi is not None and row.bits > 18:
                raise InputError(f"with {row.bits} bits the SDI holds data, so it cannot be filtered on")
            ports[label.number] = LabelPort(bus, label, sdi)
    return ports


def _label(number: int, row: _LabelRow) -> LabelLayout:
    keys, given = _KEYS[row.format], row.model_fields_set - {"name", "format", "unit", "sdi"}
    if stray := given - keys:
        raise InputError(f"a {row.format} label takes no {one_of(sorted(stray))}")
    if missing := keys - _OPTIONAL_KEYS - given:
        raise InputError(f"a {row.format} label needs {' and '.join(sorted(missing))}")
    common: dict[str, Any] = {"number": number, "name": row.name, "unit": row.unit, "wraps": row.wraps}
    label: LabelLayout
    if row.format == "bnr":
        if row.failure_bit > 28 - row.bits:
            raise InputError(f"failure_bit: with {row.bits} bits, bit {row.failure_bit} holds data")
        step = row.range / 2**row.bits
        label = Bnr(bits=row.bits, step=step, signed=row.signed, failure_bit=row.failure_bit, **common)
    elif row.format == "bcd":
        label = Bcd(digits=row.digits, step=row.step, **common)
    else:
        label = Discrete(**common) if row.format == "discrete" else Characters(**common)
    turn, (least, most) = 360 / label.step, label.span
    if row.wraps and (turn.denominator != 1 or turn > most - least + 1):
        raise InputError("wraps needs a whole number of steps in 360 degrees, and room for them all")
    return label


def _carriers(parameter: Parameter, entry: object, wires: _Wires, side: Side) -> tuple[Carrier, ...]:
    if not parameter.flags:
        return tuple(_number_carrier(parameter, text, wires, side) for text in _texts(entry, "SYSTEM.LABEL"))
    keys = ("provided", *(name for name, _ in parameter.flags))
    if not isinstance(entry, dict) or not entry:
        raise InputError(f"give a table with the keys {', '.join(keys)}")
    if stray := [key for key in entry if key not in keys]:
        raise InputError(f"unknown key {quoted(stray[0])}; use {one_of(keys)}")
    provided, *flags = (_taps(entry.get(key, []), wires, side) for key in keys)
    carrier = FlagCarrier(parameter, provided, tuple(flags))
    return (carrier,) if carrier.ports else ()


def _texts(entry: object, shape: str) -> list[str]:
    texts = [entry] if isinstance(entry, str) else entry
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'give a list of "{shape}", not {quoted(entry)}')
    return texts


def _port(text: str, wires: _Wires, side: Side) -> LabelPort:
    system, _, number = text.rpartition(".")
    if system not in wires:
        systems = one_of(quoted(name)[1:-1] for name in wires)
        raise InputError(f"{quoted(text)} does not start with a system's name; use {systems}")
    port = wires[system][side].ports.get(parse_label(number))
    if port is None:
        raise InputError(f"label {number} is not declared in systems.{quoted(system)[1:-1]}.labels")
    return port


def _number_carrier(parameter: Parameter, text: str, wires: _Wires, side: Side) -> Carrier:
    if not (split := re.fullmatch(r"(.*\.)([^.]*)\+([^.]*)", text)):
        return _value_carrier(parameter, _port(text, wires, side))
    coarse, fine = (_port(split[1] + split[part], wires, side) for part in (2, 3))
    if not (
        isinstance(coarse.label, Bnr)
        and isinstance(fine.label, Bnr)
        and coarse.label.unit == fine.label.unit == parameter.unit
        and coarse.label.step == fine.label.step * 2**fine.label.bits
    ):
        raise InputError(
            f"{quoted(text)} needs two bnr labels in {parameter.unit}, "
            "and the range of the second must be the step of the first"
        )
    return SplitCarrier(coarse, fine, fine.label.bits)


def _value_carrier(parameter: Parameter, port: LabelPort) -> ValueCarrier:
    units = [unit for unit in units_for(parameter.unit) if unit == parameter.unit or unit in _OTHER_UNITS]
    if isinstance(port.label, Discrete):
        raise InputError(f"label {port.label} is {port.label.format}; this field needs a bnr or bcd label")
    if port.label.unit not in units:
        unit = quoted(port.label.unit)
        raise InputError(f"label {port.label} has the unit {unit}; this field needs {one_of(units)}")
    return ValueCarrier(port, factor(port.label.unit, parameter.unit))


def _taps(entry: object, wires: _Wires, side: Side) -> Taps:
    taps = []
    for text in _texts(entry, "SYSTEM.LABEL:BIT"):
        where, _, bit = text.rpartition(":")
        if not re.fullmatch("1[1-9]|2[0-9]", bit):
            raise InputError(f'{quoted(text)} is not "SYSTEM.LABEL:BIT" with a bit from 11 to 29')
        port = _port(where, wires, side)
        if not isinstance(port.label, Discrete):
            raise InputError(f"label {port.label} is {port.label.format}; single bits need a discrete label")
        taps.append((port, int(bit)))
    return tuple(taps)


BUILT_IN = ("arinc", "gama", "a320", "airliner")


@cache
def built_in(name: str = "arinc") -> Profile:
    if name not in BUILT_IN:
        raise UnknownError(f"profile: {quoted(name)} is unknown; use {one_of(BUILT_IN)}")
    return parse_profile(name, (get_data(__name__, f"profiles/{name}.toml") or b"").decode())
