"""`xpdr simulate`."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from xpdr.commands.endings import stopped_by_signals
from xpdr.commands.options import NumberRange, force_option, token_option, url_option
from xpdr.commands.simulate.outputs import ASTERIX, Outputs, plan
from xpdr.commands.simulate.run import Simulation
from xpdr.errors import InputError, about, printable, quoted
from xpdr.formats.profiles import read_profile
from xpdr.formats.scenario import Keys, Scenario, files_of, read_scenario
from xpdr.formats.terminal import ProgressBar
from xpdr.schemas import limits
from xpdr.schemas.airspaces import BUILT_IN, SurveillanceRadar
from xpdr.schemas.types import parse_name
from xpdr.validation import validate

_II_CODES = 15


@click.command("simulate")
@click.argument("scenario", required=False, type=click.Path())
@click.option(
    "--traffic", multiple=True, metavar="FILE|N", help="Every aircraft in a file, or N made-up ones."
)
@click.option(
    "--radar", "radars", multiple=True, metavar="LAT,LON", help="A radar there, with a code of its own."
)
@click.option(
    "--duration",
    type=NumberRange(0, limits.LONGEST_TIME),
    metavar="S",
    help="Seconds. By default to the end of the files, or else 600, or live until Ctrl-C.",
)
@click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), metavar="N", help="For made-up traffic and errors."
)
@click.option("--start", metavar="UTC", help="The time that it starts at, such as 2026-01-01T23:59:00Z.")
@click.option(
    "--out",
    "outs",
    multiple=True,
    metavar="FILE",
    help="Write frames (.beast, .avr), ASTERIX (.ast, .pcap) or a truth set (.csv, .jsonl), with no service.",
)
@click.option(
    "--no-derive", is_flag=True, help="Do not work out the airspeeds, heading and rates that a file lacks."
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME=HEADING[:UNIT]",
    help="As for fly, in --traffic's files.",
)
@click.option(
    "--profile",
    "profiles",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A wiring profile that the scenario's aircraft name.",
)
@url_option
@token_option
@click.option("--airspace", default="sky", show_default=True, metavar="NAME", help="Its name in the service.")
@click.option(
    "--speed", type=NumberRange(0.001, limits.SPEED), metavar="X", help="Live, run X times as fast."
)
@click.option("--keep", is_flag=True, help="Leave the airspace in the service afterwards.")
@force_option
@click.option("--quiet", "-q", is_flag=True, help="No notes and no progress bar.")
def command(
    scenario: str | None,
    traffic: tuple[str, ...],
    radars: tuple[str, ...],
    outs: tuple[str, ...],
    no_derive: bool,
    columns: tuple[str, ...],
    profiles: tuple[Path, ...],
    url: str,
    token: str | None,
    airspace: str,
    keep: bool,
    force: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Run an airspace: many aircraft on one clock, and radars.

    SCENARIO is a TOML file, to which the options add. With neither it nor --traffic, a small built-in sky
    runs. With --out it goes as fast as it can; otherwise it runs live in the service.
    """
    with about("--airspace"):
        parse_name(airspace)
    keys = {} if scenario is None else read_scenario(scenario)
    keys |= {key: value for key, value in settings.items() if value is not None}
    _add_radars(keys, radars)
    keys["traffic"] = [*keys.get("traffic", ()), *(_traffic(text, columns) for text in traffic)]
    if scenario is None and not traffic:
        keys |= {key: keys[key] or tables for key, tables in BUILT_IN.items()}
    for table in (*keys["traffic"], *keys.get("aircraft", ())) if no_derive else ():
        table["derive"] = False

    planned = plan(outs, {"scenario": [scenario], "flight": files_of(keys), "profile": profiles}, force)
    for format, output in planned:
        if format.holds is ASTERIX and not keys["radars"]:
            raise InputError(f"--out: {output} is for ASTERIX, and there is no radar; add --radar LAT,LON")

    def say(text: str) -> None:
        if not quiet:
            click.echo(printable(text), err=True)

    is_offline = (
        outs and click.get_current_context().get_parameter_source("url") is not ParameterSource.COMMANDLINE
    )
    with stopped_by_signals(), ExitStack() as stack:
        with ProgressBar.for_files(files_of(keys), quiet=quiet) as bar:
            opened = stack.enter_context(Scenario(keys, bar.advance))
        for note in opened.notes:
            say(note)
        outputs = stack.enter_context(Outputs(planned, say))
        run = Simulation(opened, airspace, list(map(read_profile, profiles)), outputs, say, quiet, scenario)
        if is_offline:
            from xpdr.commands.simulate.offline import run_offline

            run_offline(run)
        else:
            from xpdr.commands.simulate.live import run_live

            run_live(run, url, token, keep)


def _add_radars(keys: Keys, places: tuple[str, ...]) -> None:
    """Each takes a code that no other has, so that none hides aircraft from another."""
    radars = keys["radars"] = list(keys.get("radars", ()))
    for text in places:
        try:
            latitude, longitude = map(float, text.split(","))
        except ValueError:
            raise InputError(
                f"--radar: {quoted(text)} is not LAT,LON in degrees, such as 52.3,4.76"
            ) from None
        used = {radar.get("code", "II1").upper() for radar in radars}
        codes = (f"II{code}" for code in range(1, _II_CODES + 1))
        radar = {
            "latitude": latitude,
            "longitude": longitude,
            "code": next((c for c in codes if c not in used), "SI1"),
        }
        with about("--radar"):
            validate(SurveillanceRadar, radar)
        radars.append(radar)


def _traffic(text: str, columns: tuple[str, ...]) -> Keys:
    if not re.fullmatch(r"[-+]?[0-9]{1,20}", text):
        return {"file": text, "columns": list(columns)}
    if not 1 <= int(text) <= limits.TRANSPONDERS:
        raise InputError(f"--traffic: {text} is out of range; use 1 to {limits.TRANSPONDERS:,}, or a file")
    return {"count": int(text)}
