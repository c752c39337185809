"""The options that `xpdr bridge` and `xpdr audit` share, so that both read a bus log alike."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

import click

from xpdr.errors import InputError
from xpdr.formats.bus_logs.source import ByteOrder
from xpdr.formats.bus_map import BusEndpoint, BusOptions, MapFile, parse_pairs, read_map
from xpdr.formats.inputs import STDIN
from xpdr.validation import validate
from xpdr.wire.arinc429 import LabelOrder, Parity

_FOR_EACH = ("bus", "channel", "labels", "label_order", "parity", "byte_order", "columns", "interval")


def _option(name: str, help: str, **details: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(name, multiple=True, help=help, **details)


def _choice(kind: object) -> "click.Choice[str]":
    return click.Choice(get_args(kind), case_sensitive=False)


_OPTIONS = (
    _option("--bus", "The transponder's bus, or several with commas.  [default: primary]", metavar="BUS"),
    _option("--channel", "The one channel to take, such as 7.1.", metavar="CHANNEL"),
    _option("--map", "CHANNEL=BUS, CHANNEL=BUS:LABELS, or a map in a TOML file.", metavar="MAP"),
    _option("--labels", "Pass only these, such as 203,320; or all.", metavar="LABELS"),
    _option("--label-order", "Whether the label's bits are in wire order.", type=_choice(LabelOrder)),
    _option(
        "--parity", "Check bit 32, ignore it, or take it as the flag of a bad word.", type=_choice(Parity)
    ),
    _option("--byte-order", "Mirrored: all 32 bits are back to front.", type=_choice(ByteOrder)),
    _option("--columns", "A log's columns, such as time:ms,-,label:oct,sdi,data:hex,ssm.", metavar="COLUMNS"),
    _option("--interval", "Seconds between the words of a log with no times.", type=float, metavar="SECONDS"),
)


def source_options(command: Callable[..., None], column_flag: str = "--column") -> Callable[..., None]:
    column = _option(
        column_flag, "Name one column of the bus logs, as in time=Clock:ms.", metavar="NAME=HEADING[:UNIT]"
    )
    for option in reversed((*_OPTIONS, column)):
        command = option(command)
    return command


def against_options(command: Callable[..., None]) -> Callable[..., None]:
    """The same options for `xpdr inspect`, whose own `--column` is about its frames."""
    return source_options(command, column_flag="--against-column")


def endpoints_of(
    sources: Sequence[str], sinks: Sequence[str], flags: dict[str, Sequence[Any]]
) -> tuple[list[BusEndpoint], list[BusEndpoint]]:
    """The sources and the sinks. An option is given once for them all, or once for each in their order."""
    files = [each for each in flags["map"] if "=" not in each or Path(each).is_file()]
    if len(files) > 1:
        raise InputError("--map: give one file, or pairs of CHANNEL=BUS")
    file = read_map(Path(files[0])) if files else MapFile()
    channels = parse_pairs([each for each in flags["map"] if each not in files])
    named = [*sources, *sinks]
    if len(named) == 1 and len(flags["bus"]) > 1:
        flags = flags | {"bus": [",".join(flags["bus"])]}
    for key in _FOR_EACH:
        if len(flags[key]) not in (0, 1, len(named)):
            raise InputError(
                f"--{key.replace('_', '-')}: give it once, or once for each source and sink in their order; "
                "for several channels of one source, use --map"
            )

    common = {key: flags[key][0] for key in _FOR_EACH if len(flags[key]) == 1}
    if column := flags.get("column") or flags.get("against_column"):
        common["column"] = list(column)
    defaults = validate(BusOptions, common | ({"channels": channels} if channels else {})).over(file)
    ends = [
        validate(
            BusEndpoint, {"at": at} | {key: flags[key][place] for key in _FOR_EACH if len(flags[key]) > 1}
        )
        for place, at in enumerate(named)
    ]
    all_sources, all_sinks = [*ends[: len(sources)], *file.sources], [*ends[len(sources) :], *file.sinks]
    if sum(end.at == STDIN for end in all_sources) > 1:
        raise InputError("stdin can be only one of the sources")
    return [end.over(defaults) for end in all_sources], [end.over(defaults) for end in all_sinks]
