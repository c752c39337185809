"""What several commands share: options, and a tidy end on a signal."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from xpdr import DEFAULT_URL
from xpdr.errors import quoted


class NumberRange(click.FloatRange):
    """Click's own `FloatRange` lets nan through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if "nan" in str(value).lower():
            self.fail(f"{quoted(value)} is not a number.", param, ctx)
        return super().convert(value, param, ctx)


token_option = click.option(
    "--token", envvar="XPDR_TOKEN", show_envvar=True, metavar="TOKEN", help="The service's bearer token."
)
url_option = click.option(
    "--url",
    default=DEFAULT_URL,
    envvar="XPDR_URL",
    show_default=True,
    show_envvar=True,
    metavar="URL",
    help="The service.",
)
transponder_option = click.option(
    "--transponder", default="default", show_default=True, metavar="ID", help="The transponder."
)
force_option = click.option("--force", is_flag=True, help="Let an output replace any file but an input.")
quiet_option = click.option(
    "--quiet", "-q", is_flag=True, help="No notes and no progress bar. Warnings still show."
)


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """SIGTERM and SIGHUP unwind as Ctrl-C does, which asyncio turns into a cancellation."""
    heard = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job ignores it.
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        if heard:
            sys.exit(128 + heard[0])
        raise
