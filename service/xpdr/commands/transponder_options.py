"""Options for the transponder that `xpdr audit` and `xpdr inspect --against` replay a bus log into."""

from collections.abc import Callable
from functools import partial
from typing import get_args

import click

from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Source

_option = partial(click.option, show_default=True)
_OPTIONS = (
    _option("--source", default="primary", type=click.Choice(get_args(Source))),
    _option("--staleness", default="rate", type=click.Choice(["rate", "age"])),
    _option(
        "--tolerance",
        default=Settings.model_fields["tolerance"].default,
        type=float,
        metavar="SECONDS",
        help="How much longer than its register's update interval a gap between two words may be.",
    ),
    _option("--registers", default="40,50,60", metavar="LIST", help="The registers that are installed."),
    _option("--negative-limit", default="full", type=click.Choice(["full", "symmetric"])),
)


def transponder_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
