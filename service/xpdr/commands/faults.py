"""`xpdr faults`."""

import click

from xpdr.bench.faults import FAULTS


@click.command("faults")
def command() -> None:
    """List the faults, each with the steps of `xpdr check` that catch it."""
    width = max(map(len, FAULTS))
    for fault in FAULTS.values():
        click.echo(f"{fault.name:<{width}}  The unit {fault.description}.")
        click.echo(f"{'':<{width}}  Caught by {', '.join(fault.caught_by)}.")
