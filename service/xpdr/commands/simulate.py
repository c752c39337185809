"""`xpdr simulate`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, AsyncExitStack, ExitStack, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from xpdr.commands.options import (
    NumberRange,
    force_option,
    quiet_option,
    stopped_by_signals,
    token_option,
    url_option,
)
from xpdr.errors import InputError, about, one_of, quoted
from xpdr.formats.output import Output, plan_outputs
from xpdr.formats.profiles import read_profile
from xpdr.formats.run_files import FORMATS, Content, RunFormat, run_files
from xpdr.formats.scenario import files_of, open_scenario, scenario_keys
from xpdr.formats.terminal import ProgressBar, log, show_notes
from xpdr.schemas import limits
from xpdr.schemas.airspace_replies import ScheduledEvent
from xpdr.schemas.airspaces import BUILT_IN, SurveillanceRadar
from xpdr.schemas.exchange import log_warnings
from xpdr.schemas.types import parse_name
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim.flight.scenario import Keys, RunOutput, Scenario
from xpdr.validation import validate
from xpdr.wire.exact import SECOND

_MARK = "xpdr simulate"
_II_CODES = [f"II{code}" for code in range(1, 16)]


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
@quiet_option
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
    keys = scenario_keys(scenario) | {key: value for key, value in settings.items() if value is not None}
    keys["radars"] = _with_radars(keys.get("radars", []), radars)
    keys["traffic"] = [*keys.get("traffic", ()), *(_traffic(text, columns) for text in traffic)]
    if scenario is None and not traffic:
        keys |= {key: keys[key] or tables for key, tables in BUILT_IN.items()}
    if no_derive:
        for table in (*keys["traffic"], *keys.get("aircraft", ())):
            table["derive"] = False

    names_url = click.get_current_context().get_parameter_source("url") is ParameterSource.COMMANDLINE
    planned = _plan(outs, {"scenario": [scenario], "flight": files_of(keys), "profile": profiles}, force)
    for format, out in planned:
        if format.content is Content.ASTERIX and not keys["radars"]:
            raise InputError(f"--out: {out} is for ASTERIX, and there is no radar; add --radar LAT,LON")
        if format.content is Content.TRUTH and names_url:
            raise InputError("--out: a truth set is made with no service; leave --url out")
    show_notes(quiet)

    with stopped_by_signals(), ExitStack() as stack:
        with ProgressBar.for_files(files_of(keys), quiet=quiet) as bar:
            opened = stack.enter_context(open_scenario(keys, bar.advance))
        wirings = {profile.name: profile for profile in map(read_profile, profiles)}
        output = stack.enter_context(run_files(planned, _MARK))
        length = opened.duration if outs else opened.end or 0
        bar = stack.enter_context(ProgressBar(length, f"of {length / SECOND:,g} s", quiet=quiet))
        output = replace(output, on_time=bar.move_to, on_failure=_warn_of, on_warnings=log_warnings)
        run = _Simulation(opened, scenario, airspace, wirings, output)
        if outs and not names_url:
            run.here()
        else:
            import asyncio

            asyncio.run(run.on_service(url, token, keep))


@dataclass(frozen=True)
class _Simulation:
    scenario: Scenario
    file: str | None
    name: str
    profiles: Mapping[str, Profile]
    output: RunOutput

    def here(self) -> None:
        from xpdr.sim.airspace import Owner
        from xpdr.sim.run import ScenarioRun

        owner = Owner(self.profiles)
        with self._about_file():
            run = ScenarioRun(self.scenario, self.name, owner, self.scenario.duration)
        run.run(self.output)

    async def on_service(self, url: str, token: str | None, keep: bool) -> None:
        from xpdr_client import AsyncClient
        from xpdr_client.pacer import new_airspace, run_in_airspace
        from xpdr_client.upload import Upload

        settings = {"clock": "manual"} if self.output.frames or self.output.block else {}
        async with AsyncClient(url, token=token) as client, AsyncExitStack() as stack:
            for name, profile in self.profiles.items():
                await client.put_profile(name, profile.toml)
            sky, upload = client.airspace(self.name), Upload(self.scenario)
            with self._about_file():
                await stack.enter_async_context(new_airspace(sky, upload, keep, **settings))
            log.info("airspace %s is running at %s/v1/airspaces/%s", self.name, client.url, self.name)
            await run_in_airspace(sky, upload, self.output)

    def _about_file(self) -> AbstractContextManager[None]:
        return about(self.file) if self.file else nullcontext()


def _warn_of(event: ScheduledEvent) -> None:
    log.warning("%s of %s at %g s was not done: %s", event.op, event.aircraft, event.at, event.error)


def _plan(
    names: Sequence[str], inputs: Mapping[str, Iterable[str | Path | None]], force: bool
) -> list[tuple[RunFormat, Output]]:
    formats = {}
    for number, name in enumerate(names, 1):
        if (format := FORMATS.get(Path(name).suffix.lower())) is None:
            raise InputError(
                f"--out: {quoted(name)} must end in {one_of(FORMATS)}, to say what it is to hold"
            )
        formats[f"--out (number {number})" if len(names) > 1 else "--out"] = name, format
    wanted = {option: name for option, (name, _) in formats.items()}
    outputs = plan_outputs(wanted, inputs=inputs, replaces=[_MARK], force=force)
    return [(format, outputs[option]) for option, (_, format) in formats.items()]


def _with_radars(radars: list[Keys], places: tuple[str, ...]) -> list[Keys]:
    """Each new radar takes a code that no other has, so that none hides aircraft from another."""
    radars = list(radars)
    for text in places:
        try:
            latitude, longitude = map(float, text.split(","))
        except ValueError:
            raise InputError(
                f"--radar: {quoted(text)} is not LAT,LON in degrees, such as 52.3,4.76"
            ) from None
        used = {radar.get("code", "II1").upper() for radar in radars}
        code = next((code for code in _II_CODES if code not in used), "SI1")
        radars.append({"latitude": latitude, "longitude": longitude, "code": code})
        with about("--radar"):
            validate(SurveillanceRadar, radars[-1])
    return radars


def _traffic(text: str, columns: tuple[str, ...]) -> Keys:
    if not re.fullmatch(r"[-+]?[0-9]{1,20}", text):
        return {"file": text, "columns": list(columns)}
    if not 1 <= int(text) <= limits.TRANSPONDERS:
        raise InputError(f"--traffic: {text} is out of range; use 1 to {limits.TRANSPONDERS:,}, or a file")
    return {"count": int(text)}
