"""A truth set: each reply with the register that it holds and the values that the aircraft had."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

from xpdr.wire import downlink
from xpdr.wire.exact import SECOND, Number, exact
from xpdr.wire.notation import address_text, frame_text, register_text
from xpdr.wire.registers import DATA_REGISTERS, IDENTIFICATION
from xpdr.wire.scans import Scanner
from xpdr.wire.uplink import extraction

VERSION = 1
_FIELDS = dict.fromkeys(field.name for register in DATA_REGISTERS.values() for field in register.fields)
COLUMNS = ("time", "frame", "bds", "address", "df", "altitude", "squawk", "flight_id", *_FIELDS, "version")

TruthRow = dict[str, int | float | str]
"""By column. An empty cell is absent."""


def scanner_for(address: str, registers: Sequence[int], period: int) -> Scanner:
    """Scans ask for altitude and identity in turn, to get DF20 and DF21."""
    return Scanner(
        period, *([extraction(int(address, 16), bds, uf=uf) for bds in registers] for uf in (4, 5))
    )


def rows(
    scanner: Scanner, time: int, truth: Mapping[str, Any], heard: Iterable[bytes | None]
) -> Iterator[TruthRow]:
    for asked, reply, frame in scanner.answers(time, heard):
        bds = asked.register or 0
        yield {
            "time": _plain(time / SECOND),
            "frame": frame_text(frame),
            "bds": register_text(bds),
            "address": address_text(reply.address),
            "df": reply.df,
            **dict(carried(reply, bds, truth)),
            "version": VERSION,
        }


def carried(reply: downlink.Reply, bds: int, truth: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The flight's own values, unrounded, of what this reply has room for and marks as valid."""
    if reply.df == 20 and truth.get("altitude") is not None:
        yield "altitude", _plain(truth["altitude"])
    if reply.df == 21 and "squawk" in truth:
        yield "squawk", truth["squawk"]
    if bds == IDENTIFICATION.bds and truth.get("flight_id"):
        yield "flight_id", truth["flight_id"]
    for field in DATA_REGISTERS[bds].fields if bds in DATA_REGISTERS else ():
        for name in field.parameters if field.valid(reply.mb) else ():
            if (value := truth.get(name)) is not None:
                yield field.name, cell(value, field.wraps)
                break


def cell(value: Number, wraps: bool) -> int | float:
    """A direction runs from 0 to 360."""
    return _plain(exact(value) % 360 if wraps and not 0 <= value < 360 else value)


def _plain(number: Number) -> int | float:
    value = float(number)
    return int(value) if value.is_integer() else value


def csv_writer(file: TextIO, columns: Sequence[str] = COLUMNS) -> Callable[[TruthRow], object]:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    return lambda row: writer.writerow(map(row.get, columns))


def json_lines_writer(file: TextIO, columns: Sequence[str] = COLUMNS) -> Callable[[TruthRow], object]:
    return lambda row: file.write(json.dumps(row) + "\n")


WRITERS = {"csv": csv_writer, "jsonl": json_lines_writer}
