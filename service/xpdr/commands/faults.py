"""`xpdr faults`."""

import json

import click

from xpdr.formats.terminal import aligned
from xpdr.sim.faults import catalogue


@click.command("faults")
@click.option("--json", "as_json", is_flag=True, help="Print what `GET /v1/faults` gives.")
def command(as_json: bool) -> None:
    """List the faults, each with the settings that it needs and the steps of `xpdr check` that catch it."""
    faults = catalogue()
    if as_json:
        click.echo(json.dumps([fault.model_dump() for fault in faults], indent=2))
        return
    rows = []
    for fault in faults:
        rows.append([fault.name, f"The unit {fault.description}."])
        if fault.needs:
            rows.append(["", f"It needs {'; '.join(fault.needs)}."])
        if fault.fields:
            rows.append(["", f"As {fault.name}:FIELD it is in one of {', '.join(fault.fields)}."])
        if fault.suite:
            rows.append(["", f"Caught by {', '.join(fault.caught_by)}, in suite {fault.suite}."])
    click.echo("\n".join(aligned(rows)))
