"""The options that `bridge`, `audit` and `inspect --against` share, so that all treat a bus alike."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

import click

from xpdr.formats.bus_logs.source import ByteOrder
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Source
from xpdr.wire.arinc429 import LabelOrder, Parity


def _option(name: str, help: str, **details: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(name, multiple=True, help=help, **details)


def _choice(kind: object) -> "click.Choice[str]":
    return click.Choice(get_args(kind), case_sensitive=False)


_SOURCE_OPTIONS = (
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
    for option in reversed((*_SOURCE_OPTIONS, column)):
        command = option(command)
    return command


def against_options(command: Callable[..., None]) -> Callable[..., None]:
    """The same options for `xpdr inspect`, whose own `--column` is about its frames."""
    return source_options(command, column_flag="--against-column")


_setting = partial(click.option, show_default=True)
_TRANSPONDER_OPTIONS = (
    _setting("--source", default="primary", type=click.Choice(get_args(Source))),
    _setting("--staleness", default="rate", type=click.Choice(["rate", "age"])),
    _setting(
        "--tolerance",
        default=Settings.model_fields["tolerance"].default,
        type=float,
        metavar="SECONDS",
        help="How much longer than its register's update interval a gap between two words may be.",
    ),
    _setting("--registers", default="40,50,60", metavar="LIST", help="The registers that are installed."),
    _setting("--negative-limit", default="full", type=click.Choice(["full", "symmetric"])),
)


def transponder_options(command: Callable[..., None]) -> Callable[..., None]:
    """The settings of the transponder that a bus log is replayed into."""
    for option in reversed(_TRANSPONDER_OPTIONS):
        command = option(command)
    return command
