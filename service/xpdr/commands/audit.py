"""`xpdr audit`."""

import sys
from pathlib import Path
from typing import Any

import click

from xpdr.commands.endings import stopped_by_signals
from xpdr.commands.options import force_option
from xpdr.commands.sources import endpoints_of, source_options
from xpdr.commands.transponder_options import transponder_options, transponder_settings
from xpdr.errors import InputError
from xpdr.formats.address import is_url
from xpdr.formats.output import JSON_REPORT, REGISTER_HISTORY, STDOUT, SURVEY, plan_outputs
from xpdr.formats.profiles import find_profile
from xpdr.judges.audit.run import AuditOutputs, run_audit, run_survey
from xpdr.schemas.wiring.profile import Source
from xpdr.wire.exact import to_ns

_SHORTEST_ROW = 0.001
_OUTPUT: dict[str, Any] = {"is_flag": False, "flag_value": STDOUT, "metavar": "[FILE]"}


@click.command("audit")
@click.argument("files", nargs=-1, metavar="FILE...")
@source_options
@click.option("--survey", is_flag=True, help="List each channel's labels, and print a map to start from.")
@click.option(
    "--require",
    multiple=True,
    metavar="FIELDS",
    help="Fail if these have no source: names, registers, or all.",
)
@click.option("--adsb", is_flag=True, help="Report the fields of the extended squitters too.")
@click.option("--profile", metavar="NAME|FILE", help="The wiring.  [default: arinc; with --adsb, airliner]")
@transponder_options
@click.option("--json", "json_out", help="Write the report as JSON, to a file or to stdout.", **_OUTPUT)
@click.option("--csv", "csv_out", help="Write the registers over time, to a file or to stdout.", **_OUTPUT)
@click.option("--every", type=float, default=1.0, metavar="SECONDS", help="Time between the rows of --csv.")
@force_option
def command(
    files: tuple[str, ...],
    survey: bool,
    require: tuple[str, ...],
    adsb: bool,
    profile: str | None,
    source: Source,
    json_out: str | None,
    csv_out: str | None,
    every: float,
    force: bool,
    **flags: Any,
) -> None:
    """Say why each field would be empty, from a bus log in text or a Chapter 10 file. It needs no service.

    Exit 0: every field that has a source or is required stayed valid. 1: one did not, or none has a source.
    2: it could not run.
    """
    # In `xpdr audit --json bus.csv`, what looks like the option's value is the bus log.
    if not files and not any("=" not in each for each in flags["map"]):
        if json_out and Path(json_out).is_file():
            files, json_out = (json_out,), STDOUT
        elif csv_out and Path(csv_out).is_file():
            files, csv_out = (csv_out,), STDOUT
    ends, _ = endpoints_of(files, (), flags)
    if not ends or any(is_url(end.at) for end in ends):
        raise InputError("give a bus log, or - for stdin; to look at a live bus, use xpdr bridge --monitor")
    if not every >= _SHORTEST_ROW:
        raise InputError(f"--every: use {_SHORTEST_ROW} s or more")
    if survey and (csv_out or require):
        raise InputError(f"--survey and {'--csv' if csv_out else '--require'} do not go together")
    planned = plan_outputs(
        {"--json": (json_out, SURVEY if survey else JSON_REPORT), "--csv": (csv_out, REGISTER_HISTORY)},
        inputs={"bus log": [end.at for end in ends], "map": flags["map"], "profile": [profile]},
        force=force,
    )
    outputs = AuditOutputs(planned.get("--json"), planned.get("--csv"), to_ns(every))
    settings = transponder_settings(flags, adsb=adsb)
    wiring = find_profile(settings.profile if profile is None else profile)

    with stopped_by_signals():
        if survey:
            run_survey(ends, wiring, outputs.json)
        elif not run_audit(ends, wiring, settings, source, require, outputs):
            sys.exit(1)
