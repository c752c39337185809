"""Reads a profile from its TOML text, and holds the built-in ones. docs/profiles.md describes the format.

The text is parsed, laid over the built-in profile that it extends, and checked against the models here.
Then the buses are built from `systems`, and the entries of `fields` and `controls` are looked up in them.
"""

import re
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cache
from hashlib import sha256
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
    ControlPart,
    ControlWire,
    FlagCarrier,
    LabelPort,
    Profile,
    Side,
    SplitCarrier,
    Taps,
    ValueCarrier,
)
from xpdr.validation import Strict, validate
from xpdr.wire.arinc429 import Bcd, Bnr, Characters, Discrete, LabelLayout
from xpdr.wire.exact import exact
from xpdr.wire.notation import parse_label
from xpdr.wire.units import factor, units_for

VERSION = 1
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
BUILT_IN = ("arinc", "gama", "a320", "airliner")

_OTHER_UNITS = ("m", "inHg", "hPa", "km/h", "m/s")
"""The units that a label can have, beside that of its field."""
_FORMAT_KEYS = {
    "bnr": {"bits", "range", "signed", "wraps", "failure_bit"},
    "bcd": {"digits", "step", "wraps"},
    "discrete": set(),
    "characters": set(),
}
_OPTIONAL_KEYS = {"signed", "wraps", "failure_bit"}
_MOST_BITS_WITH_SDI = 18
_DATA_BIT = r"1[1-9]|2[0-9]"

_Table = dict[str, Any]
_SystemBuses = dict[str, Bus]
"""Each system's bus on one side."""


@cache
def built_in(name: str = "arinc") -> Profile:
    if name not in BUILT_IN:
        raise UnknownError(f"profile: {quoted(name)} is unknown; use {one_of(BUILT_IN)}")
    return parse_profile(name, _built_in_toml(name))


def is_built_in(profile: Profile) -> bool:
    """The name alone does not settle it, because a user's file may be called `arinc.toml`."""
    return profile.name in BUILT_IN and profile.toml == built_in(profile.name).toml


def name_by_content(prefix: str, toml: str) -> str:
    """Under such a name a profile replaces nobody's on a service, and a second run adds none."""
    return f"{prefix:.50}-{sha256(toml.encode(errors='replace')).hexdigest()[:12]}"


def _built_in_toml(name: str) -> str:
    return (get_data(__name__, f"profiles/{name}.toml") or b"").decode()


def parse_profile(name: str, toml: str) -> Profile:
    """Raises InputError, which names the key and the cause."""
    require_size(len(toml.encode(errors="surrogatepass")), "profile")
    own = parse_toml(toml, "profile", VERSION)
    file = validate(_ProfileFile, _with_base(own))
    buses = _buses(file)

    def at_entry(table: str, key: str) -> AbstractContextManager[None]:
        """An inherited entry can be at fault too, if the file replaces a label that it uses."""
        is_own = key in own.get(table, {})
        return about(_path(table, key) + ("" if is_own else f", inherited from {file.extends}"))

    wiring: dict[tuple[str, Side], tuple[Carrier, ...]] = {}
    for parameter, entry in file.fields.items():
        with at_entry("fields", parameter):
            for side in SIDES:
                wiring[parameter, side] = _carriers(parameter, entry, buses[side])
    controls: list[ControlWire] = []
    for control, entry in file.controls.items():
        with at_entry("controls", control):
            controls += _control_wires(control, entry, buses)

    default_first = sorted(file.systems, key=lambda system: buses["primary"][system].name != "primary")
    return Profile(
        name=name,
        description=file.description,
        buses={buses[side][system].name: buses[side][system] for system in file.systems for side in SIDES},
        sides={side: tuple(buses[side][system] for system in default_first) for side in SIDES},
        wiring=wiring,
        toml=toml,
        controls=tuple(controls),
    )


def _path(*keys: str) -> str:
    """A key as an error names it. `quoted` makes a user's text safe to print."""
    return ".".join(quoted(key)[1:-1] for key in keys)


# Extending a built-in profile. A value of the wrong type is passed on as it is, for the models to refuse.


def _with_base(own: _Table) -> _Table:
    """The document with all that it inherits."""
    if "extends" not in own:
        return own
    name = own["extends"]
    if name not in BUILT_IN:
        raise InputError(f"extends: {quoted(name)} is not a built-in profile; use {one_of(BUILT_IN)}")
    base = _with_base(parse_toml(_built_in_toml(name), "profile", VERSION))
    merged = own | {"systems": _merged_systems(base["systems"], own.get("systems", {}), name)}
    for table in ("fields", "controls"):
        entries = own.get(table, {})
        merged[table] = base.get(table, {}) | entries if isinstance(entries, dict) else entries
    return merged


def _merged_systems(base: _Table, own: object, base_name: str) -> object:
    if not isinstance(own, dict):
        return own
    merged = base | own
    for name, system in own.items():
        if not isinstance(system, dict):
            continue
        if name in base:
            labels = _merged_labels(base[name]["labels"], system.get("labels", {}), name)
            merged[name] = base[name] | system | {"labels": labels}
        elif "primary" not in system:
            raise InputError(
                f"{_path('systems', name)}: {base_name} has no such system; "
                f"use {one_of(base)}, or give this new one a `primary` bus"
            )
    return merged


def _merged_labels(base: _Table, own: object, system: str) -> object:
    """Labels are matched by number, since 25 and 025 are the same label."""
    if not isinstance(own, dict):
        return own
    replaced = set()
    for key in own:
        with about(_path("systems", system, "labels", key)):
            replaced.add(parse_label(key))
    return {key: row for key, row in base.items() if parse_label(key) not in replaced} | own


# The models of the file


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


class _SystemTable(Strict):
    primary: _BusName
    secondary: _BusName | None = None
    sdi: _Sdi | None = None
    labels: dict[str, _LabelRow]


class _ProfileFile(Strict):
    version: int
    description: StrictStr = ""
    extends: StrictStr | None = None
    systems: dict[str, _SystemTable] = pydantic.Field(min_length=1)
    fields: dict[str, Any]
    controls: dict[str, Any] = pydantic.Field({})


# Systems and their labels


def _buses(file: _ProfileFile) -> dict[Side, _SystemBuses]:
    """A system with no secondary bus has its primary one on both sides."""
    buses: dict[Side, _SystemBuses] = {side: {} for side in SIDES}
    taken: set[str] = set()
    for name, system in file.systems.items():
        for side, bus in zip(SIDES, (system.primary, system.secondary), strict=True):
            if bus is None:
                buses[side][name] = buses["primary"][name]
                continue
            if bus in taken:
                where = _path("systems", name, side)
                raise InputError(f"{where}: bus {bus} is named twice; each wire needs a name of its own")
            taken.add(bus)
            buses[side][name] = Bus(bus, _ports(name, system, bus, side))
    return buses


def _ports(name: str, system: _SystemTable, bus: str, side: Side) -> dict[int, LabelPort]:
    ports: dict[int, LabelPort] = {}
    for key, row in system.labels.items():
        with about(_path("systems", name, "labels", key)):
            label = _label(parse_label(key), row)
            if label.number in ports:
                raise InputError(f"label {label} is declared twice")
            sdi = (row.sdi or system.sdi or {}).get(side)
            if sdi is not None and row.bits > _MOST_BITS_WITH_SDI:
                raise InputError(f"with {row.bits} bits the SDI holds data, so it cannot be filtered on")
            ports[label.number] = LabelPort(bus, label, sdi)
    return ports


def _label(number: int, row: _LabelRow) -> LabelLayout:
    keys = _FORMAT_KEYS[row.format]
    given = row.model_fields_set - {"name", "format", "unit", "sdi"}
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


# The entries of `fields` and `controls`


def _texts(entry: object, shape: str) -> list[str]:
    """An entry is a list of texts, or one text alone."""
    texts = [entry] if isinstance(entry, str) else entry
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'give a list of "{shape}", not {quoted(entry)}')
    return texts


def _port(text: str, buses: _SystemBuses) -> LabelPort:
    """Looks up `SYSTEM.LABEL`."""
    system, _, number = text.rpartition(".")
    if system not in buses:
        systems = one_of(map(_path, buses))
        raise InputError(f"{quoted(text)} does not start with a system's name; use {systems}")
    port = buses[system].ports.get(parse_label(number))
    if port is None:
        raise InputError(f"label {number} is not declared in {_path('systems', system, 'labels')}")
    return port


def _carriers(name: str, entry: object, buses: _SystemBuses) -> tuple[Carrier, ...]:
    if name not in PARAMETERS:
        raise InputError(f"unknown field; use {one_of(PARAMETERS)}")
    parameter = PARAMETERS[name]
    if parameter.flags and entry != []:
        carrier = _flag_carrier(parameter, entry, buses)
        return (carrier,) if carrier.ports else ()
    return tuple(_number_carrier(parameter, text, buses) for text in _texts(entry, "SYSTEM.LABEL"))


def _number_carrier(parameter: Parameter, text: str, buses: _SystemBuses) -> Carrier:
    """From `SYSTEM.LABEL`, or `SYSTEM.COARSE+FINE`."""
    split = re.fullmatch(r"(?P<system>.*)\.(?P<coarse>[^.]*)\+(?P<fine>[^.]*)", text)
    if not split:
        return _value_carrier(parameter, _port(text, buses))
    coarse, fine = (_port(f"{split['system']}.{split[part]}", buses) for part in ("coarse", "fine"))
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


def _flag_carrier(parameter: Parameter, entry: object, buses: _SystemBuses) -> FlagCarrier:
    keys = ("provided", *(name for name, _ in parameter.flags))
    if not isinstance(entry, dict) or not entry:
        raise InputError(f"give a table with the keys {', '.join(keys)}")
    if stray := [key for key in entry if key not in keys]:
        raise InputError(f"unknown key {quoted(stray[0])}; use {one_of(keys)}")
    provided, *flags = (_taps(entry.get(key, []), buses) for key in keys)
    return FlagCarrier(parameter, provided, tuple(flags))


def _taps(entry: object, buses: _SystemBuses) -> Taps:
    taps = []
    for text in _texts(entry, "SYSTEM.LABEL:BIT"):
        where, _, bit = text.rpartition(":")
        if not re.fullmatch(_DATA_BIT, bit):
            raise InputError(f'{quoted(text)} is not "SYSTEM.LABEL:BIT" with a bit from 11 to 29')
        port = _port(where, buses)
        if not isinstance(port.label, Discrete):
            raise InputError(f"label {port.label} is {port.label.format}; single bits need a discrete label")
        taps.append((port, int(bit)))
    return tuple(taps)


def _control_wires(name: str, entry: object, buses: dict[Side, _SystemBuses]) -> list[ControlWire]:
    """Words of both sides set a control, since the `source` control does not select a panel."""
    if name not in CONTROLS:
        raise InputError(f"unknown control; use {one_of(CONTROLS)}")
    kind, texts = CONTROLS[name], _texts(entry, "SYSTEM.LABEL:BITS")
    wires: list[tuple[ControlPart, ...]] = []
    for side in SIDES:
        parts = [_control_part(text, buses[side]) for text in texts]
        wires += [tuple(parts)] if kind.spans_labels and parts else [(part,) for part in parts]
    for wire in wires:
        size = sum(last - first + 1 for _, ranges in wire for first, last in ranges)
        if size not in kind.sizes:
            raise InputError(f"it needs {kind.description}, and these are {size}")
    # A system with one bus gives the same wire on both sides.
    return [ControlWire(name, wire) for wire in dict.fromkeys(wires)]


def _control_part(text: str, buses: _SystemBuses) -> ControlPart:
    where, _, listed = text.rpartition(":")
    ranges = []
    for each in listed.split(","):
        bits = re.fullmatch(f"({_DATA_BIT})(?:-({_DATA_BIT}))?", each.strip())
        if not bits or int(bits[1]) > int(bits[2] or bits[1]):
            raise InputError(
                f'{quoted(text)} is not "SYSTEM.LABEL:BITS", with bits such as 13, 18-29 or 11-17,19-25'
            )
        ranges.append((int(bits[1]), int(bits[2] or bits[1])))
    port = _port(where, buses)
    if not isinstance(port.label, Discrete):
        raise InputError(f"label {port.label} is {port.label.format}; use a discrete or a characters label")
    return port, tuple(ranges)
