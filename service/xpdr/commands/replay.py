"""`xpdr replay`."""

import sys
from contextlib import ExitStack, closing

import click

from xpdr.commands import COULD_NOT_RUN
from xpdr.commands.options import token_option
from xpdr.errors import InputError, about, one_of, quoted
from xpdr.formats.inputs import input_chunks
from xpdr.formats.recording import Reader
from xpdr.formats.terminal import counted
from xpdr_client import Client, LocalService
from xpdr_client.recording.replayer import Replayer
from xpdr_client.recording.report import describe

_DIFFERS = 1


@click.command("replay")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))
@click.option("--url", metavar="URL", help="Play on this service. Without it, one is started.")
@click.option("--transponder", metavar="ID", help="Make or replace this one, and leave it there afterwards.")
@token_option
@click.option("--fault", "faults", multiple=True, metavar="NAME", help="Add this fault to those recorded.")
def command(
    file: str, url: str | None, transponder: str | None, token: str | None, faults: tuple[str, ...]
) -> None:
    """Play a file of `xpdr record` on a fresh transponder, and report each reply that differs.

    Exit 0: no difference; 1: a reply differs; 2: could not run, or could not judge the recorded run.
    """
    differ = in_doubt = 0
    with ExitStack() as stack:
        with about(file):
            reader = Reader(stack.enter_context(closing(input_chunks(file))))
        client = stack.enter_context(Client(url or stack.enter_context(LocalService()).url, token=token))
        _check_faults(client, faults)
        replayer = Replayer(client, transponder, faults)
        with about(file):
            for difference in replayer.differences(reader):
                click.echo(describe(difference))
                differ += not difference.in_doubt
                in_doubt += difference.in_doubt

    coverage = replayer.coverage
    for warning in coverage.warnings() + (
        [f"{reader.cut_off}; played up to there"] if reader.cut_off else []
    ):
        click.echo(f"warning: {warning}", err=True)
    verdict = counted(differ, "difference", "differences") if differ else "no difference"
    if in_doubt:
        verdict += f" for certain, and {in_doubt:,} in doubt"
    if coverage.has_holes:
        verdict += "; the recording is incomplete"
    click.echo(f"{counted(coverage.replies, 'reply', 'replies')} compared: {verdict}")
    sys.exit(_DIFFERS if differ else COULD_NOT_RUN if in_doubt or coverage.has_holes else 0)


def _check_faults(client: Client, faults: tuple[str, ...]) -> None:
    """Here, so that a misspelt one is not blamed on the file."""
    known = [fault.name for fault in client.faults()]
    for name in faults:
        if name not in known:
            raise InputError(f"--fault: {quoted(name)} is unknown; use {one_of(known)}")
