"""The test values of Procedure 10, fitted to the label that has to carry them.

The expected codes are data. tables/paper-tables.csv is section 5.3.4.1, and tables/added.csv has the values
that the text of section 5.3.3.2.1 asks for and those tables lack.

A label takes the rows of the paper's label that is most like it, and the added rows that are for any label.
If it cannot carry a row's value, it sends the nearest value that it can. Only then is a code worked out here,
and the report says so.
"""

import csv
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from math import trunc
from pkgutil import get_data
from typing import NamedTuple

from xpdr_client.procedures.readings import AWAY, FULL, SYMMETRIC, UP, Reading
from xpdr_client.procedures.spec.bits import FieldSpec
from xpdr_client.procedures.spec.codes import round_half_up
from xpdr_client.procedures.spec.registers import DATA_REGISTERS
from xpdr_client.procedures.spec.wiring import PAPER_WIRING, unit_factor
from xpdr_client.procedures.spec.words import LabelSpec

ADDED = "added"
WORKED_OUT = "worked out"

_SAME_VALUES_AS = {
    ("40", "fms_altitude"): ("40", "mcp_altitude"),  # Table 5.3-3 is empty.
    ("53", "magnetic_heading"): ("60", "magnetic_heading"),
    ("53", "indicated_airspeed"): ("60", "indicated_airspeed"),
}
_HALF = Fraction(1, 2)
_ROUNDING_KINDS = {
    "round_quarter": lambda fraction: 0 < fraction < _HALF,
    "round_half": lambda fraction: fraction == _HALF,
    "round_three_quarters": lambda fraction: _HALF < fraction < 1,
}
"""A RoundingValue serves its purpose only if the label carries it to this fraction of the field's step."""


class FieldValue(NamedTuple):
    kind: str
    number: Fraction
    """What the word carries, in the field's unit."""
    code: int | None
    """None where the field must be invalid."""
    origin: str
    """A table and row of the paper, `added` or `worked out`."""


class _TableRow(NamedTuple):
    kind: str
    label: str
    """Empty if the row is for any label. Its `input` is then in the field's unit, and not the label's."""
    input: Fraction
    code: int | None
    origin: str


@cache
def _tables() -> dict[tuple[str, str], list[_TableRow]]:
    tables: dict[tuple[str, str], list[_TableRow]] = {}
    for name in ("paper-tables.csv", "added.csv"):
        text = (get_data("xpdr_client.procedures", f"tables/{name}") or b"").decode()
        for row in csv.DictReader(text.splitlines()):
            origin = f"table {row['table']} row {row['row']}" if "table" in row else ADDED
            code = int(row["code"], 16) if row["status"] == "1" else None
            tables.setdefault((row["register"], row["field"]), []).append(
                _TableRow(row["kind"], row["label"], Fraction(row["input"]), code, origin)
            )
    return tables


def values_for(host: int, field: FieldSpec, label: LabelSpec) -> list[FieldValue]:
    """The codes are those of a unit that uses the field's full negative range, and rounds ties up."""
    key = f"{host:X}", field.name
    bds, name = _SAME_VALUES_AS.get(key, key)
    rows = _tables()[bds, name]
    model = _most_like(label, DATA_REGISTERS[int(bds, 16)][name])
    values = [_from_table(row, field, label, model) for row in rows if row.label == str(model)]
    for value in _for_any_label(rows, field, label):
        if not any(value.number == known.number and known.kind != "invalid" for known in values):
            values.append(value)
    if not any(value.kind == "max" for value in values):
        # The label falls short of the field, so its own largest value is the MaxValue.
        values += [
            _fitted(row, row.input, field, label) for row in rows if (row.kind, row.label) == ("max", "")
        ]
    values = [value for value in values if not _has_no_sure_code(value, field)]
    # BaroMaxValue and BaroMinValue are of use only if the label can carry them beyond the field's range.
    return [value for value in values if value.code is None or not value.kind.startswith("baro")]


def codes_by_reading(value: FieldValue, field: FieldSpec) -> dict[Reading, int]:
    """Empty if every right unit gives the value the same code."""
    if value.code is None or field.coding != "signed":
        return {}
    if value.code == 1 << field.width - 1:
        return {FULL: value.code, SYMMETRIC: value.code + 1}
    if value.number < 0 and _steps(value.number, field) % 1 == _HALF:
        return {UP: value.code, AWAY: (value.code - 1) % (1 << field.width)}
    return {}


def _has_no_sure_code(value: FieldValue, field: FieldSpec) -> bool:
    """Whether it is a tie whose code would depend on more than one reading.

    A direction in the west may be rounded as a negative angle or as one above 180 degrees. A tie just above
    the most negative code may be rounded to that, and then limited.
    """
    steps = _steps(value.number, field)
    if field.coding == "angle":
        return steps % 1 == _HALF and value.number % 360 > 180
    return field.coding == "signed" and steps == field.span[0] + _HALF


def _most_like(label: LabelSpec, field: FieldSpec) -> LabelSpec:
    """The paper's label whose table suits this one best."""

    def likeness(model: LabelSpec) -> tuple[bool, ...]:
        return model.unit == label.unit, model.number == label.number, model.format == label.format

    return max((port.label for port in PAPER_WIRING.ports(field)), key=likeness)


def _from_table(row: _TableRow, field: FieldSpec, label: LabelSpec, model: LabelSpec) -> FieldValue:
    wanted = row.input * unit_factor(model.unit, field.unit)
    number = _carried(wanted, field, label)
    if row.kind == "invalid" or number == _carried(wanted, field, model):
        return FieldValue(row.kind, number, row.code, row.origin)
    return _fitted(row, wanted, field, label)


def _for_any_label(rows: list[_TableRow], field: FieldSpec, label: LabelSpec) -> Iterator[FieldValue]:
    for row in rows:
        if row.label:
            continue
        number = _carried(row.input, field, label)
        is_beyond = not field.span[0] <= round_half_up(_steps(number, field)) <= field.span[1]
        if row.kind == "basic":
            yield _fitted(row, row.input, field, label)
        elif row.kind in _ROUNDING_KINDS:
            value = _fitted(row, row.input, field, label)
            if _ROUNDING_KINDS[row.kind](abs(_steps(value.number, field)) % 1):
                yield value
        elif _code(number, field) == row.code and (is_beyond or row.kind != "beyond"):
            yield FieldValue(row.kind, number, row.code, row.origin)


def _fitted(row: _TableRow, wanted: Fraction, field: FieldSpec, label: LabelSpec) -> FieldValue:
    if row.kind == "basic" or row.kind in _ROUNDING_KINDS:
        wanted = _within_reach(wanted, field, label)
    number = _carried(wanted, field, label)
    code = _code(number, field)
    return FieldValue(row.kind, number, code, row.origin if code == row.code else WORKED_OUT)


def _within_reach(wanted: Fraction, field: FieldSpec, label: LabelSpec) -> Fraction:
    """Halves the value's whole steps until the label can carry it.

    That keeps the pattern of its bits, and the fraction of a step that a RoundingValue is about.
    """
    step = label.step * unit_factor(label.unit, field.unit)
    if wanted < 0 and field.coding != "angle" and label.span[0] == 0:
        wanted = -wanted
    while _error(_carried(wanted, field, label), wanted, field) > step:
        whole = trunc(_steps(wanted, field))
        if whole == 0:
            break
        wanted -= (whole - trunc(whole / 2)) * field.step
    return wanted


def _carried(wanted: Fraction, field: FieldSpec, label: LabelSpec) -> Fraction:
    """The nearest value that the label can carry. An angle may fit only a turn higher or lower."""
    scale = unit_factor(label.unit, field.unit)

    def nearest(value: Fraction) -> Fraction:
        return label.nearest(value / scale) * label.step * scale

    if field.coding != "angle" or label.wraps:
        return nearest(wanted)
    angles = map(nearest, (wanted, wanted % 360, wanted % 360 - 360))
    return min(angles, key=lambda angle: _error(angle, wanted, field))


def _error(number: Fraction, wanted: Fraction, field: FieldSpec) -> Fraction:
    return abs((number - wanted + 180) % 360 - 180 if field.coding == "angle" else number - wanted)


def _steps(number: Fraction, field: FieldSpec) -> Fraction:
    return (number - field.offset) / field.step


def _code(number: Fraction, field: FieldSpec) -> int | None:
    """Rounds and then limits, as sections 3.3.2.5 to 3.3.2.7 say. None if the field must be invalid."""
    steps = round_half_up(_steps(number, field))
    least, most = field.span
    if field.coding != "angle" and not least <= steps <= most:
        if not field.limited:
            return None
        steps = max(least, min(steps, most))
    return steps % (1 << field.width)
