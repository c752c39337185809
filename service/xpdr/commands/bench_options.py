"""The options that say what kind of transponder hears a bus log, in `xpdr audit` and `xpdr inspect`."""

from collections.abc import Callable, Mapping
from typing import Any, get_args

import click

from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Source
from xpdr.validation import validate


def _option(
    name: str, default: object, **details: Any
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(name, default=default, show_default=True, **details)


_OPTIONS = (
    _option("--source", "primary", type=click.Choice(get_args(Source))),
    _option("--staleness", "rate", type=click.Choice(["rate", "age"])),
    _option(
        "--tolerance",
        Settings.model_fields["tolerance"].default,
        type=float,
        metavar="SECONDS",
        help="What the rate rule allows beyond the interval.",
    ),
    _option("--registers", "40,50,60", metavar="LIST", help="Those installed."),
    _option("--negative-limit", "full", type=click.Choice(["full", "symmetric"])),
)


def bench_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def bench_settings(flags: Mapping[str, Any], **more: Any) -> Settings:
    rules = {key: flags[key] for key in ("staleness", "tolerance", "negative_limit")}
    installed = [bds.strip() for bds in flags["registers"].split(",")]
    return validate(Settings, rules | {"registers": installed, "journal": 0} | more)
