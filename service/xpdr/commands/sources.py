"""The options that `xpdr bridge` and `xpdr audit` share, so that both read a bus log alike."""

from collections.abc import Callable
from typing import Any, get_args

import click

from xpdr.formats.bus_logs.source import ByteOrder
from xpdr.wire.arinc429 import LabelOrder, Parity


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
