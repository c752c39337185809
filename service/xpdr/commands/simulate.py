"""`xpdr simulate`."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, AsyncExitStack, ExitStack, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from xpdr.errors import ConflictError, InputError, RefusedError, about, one_of, quoted
from xpdr.formats.output import Output, plan_outputs
from xpdr.formats.profiles import read_profile
from xpdr.formats.row_files import require_row_format
from xpdr.formats.run_files import FORMATS, Content, RunFile, run_files
from xpdr.formats.scenario import files_of, open_scenario, scenario_keys
from xpdr.formats.state_file import StateFile
from xpdr.formats.terminal import ProgressBar, log, show_notes
from xpdr.schemas import limits
from xpdr.schemas.airspace_replies import ScheduledEvent
from xpdr.schemas.airspaces import BUILT_IN, AirspaceSettings
from xpdr.schemas.exchange import log_warnings
from xpdr.schemas.receivers import ReceiverSettings
from xpdr.schemas.sites import Place
from xpdr.schemas.types import parse_name
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import BUILT_IN as BUILT_IN_PROFILES
from xpdr.schemas.wiring.profile_format import name_by_content
from xpdr.sim.flight.scenario import Keys, RunOutput, Scenario
from xpdr.sim.flight.truth import truth_columns
from xpdr.validation import validate
from xpdr.wire.exact import SECOND, Number, to_ns

if TYPE_CHECKING:
    from xpdr_client import AsyncClient

_MARK = "xpdr simulate"
_USUAL_NAME = "sky"
_EACH_RECEIVER = "{receiver}"


@click.command("simulate")
@click.argument("scenario", required=False, type=click.Path())
@click.option(
    "--traffic", multiple=True, metavar="FILE|N", help="Every aircraft in a file, or N made-up ones."
)
@click.option(
    "--radar", "radars", multiple=True, metavar="LAT,LON", help="A radar there, with a code of its own."
)
@click.option("--receiver", "receivers", multiple=True, metavar="LAT,LON", help="A receiver there.")
@click.option(
    "--realistic",
    is_flag=True,
    default=None,
    help="Typical errors, weather and mix of equipment, wherever none is stated.",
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
    help="Write frames (.beast, .avr), ASTERIX (.ast, .pcap) or a truth set (.csv, .jsonl), with no service. "
    "With {receiver} in its name, each receiver gets a file of what it hears.",
)
@click.option(
    "--truth",
    metavar="FILE",
    help="Write every aircraft's true state each second, whatever it sends (.csv, .jsonl, .parquet).",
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
@click.option(
    "--airspace",
    metavar="NAME",
    help="Make or replace the airspace of this name.  [default: the first of sky, sky-2, ... that is free]",
)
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
    receivers: tuple[str, ...],
    outs: tuple[str, ...],
    truth: str | None,
    no_derive: bool,
    columns: tuple[str, ...],
    profiles: tuple[Path, ...],
    url: str,
    token: str | None,
    airspace: str | None,
    keep: bool,
    force: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Run an airspace: many aircraft on one clock, with radars and receivers.

    SCENARIO is a TOML file, to which the options add. With neither it nor --traffic, a small built-in sky
    runs. With --out or --truth it goes as fast as it can; otherwise it runs live in the service, where a
    manual clock waits at 0 s for you to step it.
    """
    if airspace is not None:
        with about("--airspace"):
            parse_name(airspace)
    if columns and not any("file" in _traffic(text, columns) for text in traffic):
        raise InputError("--column is for the files of --traffic; a scenario's files take the key `columns`")
    own_keys = scenario_keys(scenario)
    keys = own_keys | {key: value for key, value in settings.items() if value is not None}
    keys["radars"] = [*keys.get("radars", ()), *(_place("--radar", text) for text in radars)]
    keys["receivers"] = [*keys.get("receivers", ()), *(_place("--receiver", text) for text in receivers)]
    keys["traffic"] = [*keys.get("traffic", ()), *(_traffic(text, columns) for text in traffic)]
    if scenario is None and not traffic:
        keys["traffic"] = [dict(table) for table in BUILT_IN["traffic"]]
        if not (radars or receivers):
            keys["radars"] = BUILT_IN["radars"]
    if no_derive:
        for table in (*keys["traffic"], *keys.get("aircraft", ())):
            table["derive"] = False

    names_url = click.get_current_context().get_parameter_source("url") is ParameterSource.COMMANDLINE
    named = validate(AirspaceSettings, {"receivers": keys["receivers"]}).receivers
    planned, truth_output = _plan(
        outs, truth, named, {"scenario": [scenario], "flight": files_of(keys), "profile": profiles}, force
    )
    writes = bool(planned or truth_output)
    has_asterix = keys["radars"] or any(each.sic is not None for each in named)
    for format, out, _ in planned:
        if format.content is Content.ASTERIX and not has_asterix:
            raise InputError(
                f"--out: {out} is for ASTERIX, and there is no radar; add --radar LAT,LON, "
                "or give a receiver a sic"
            )
        if format.content is Content.TRUTH and names_url:
            raise InputError("--out: a truth set is made with no service; leave --url out")
    show_notes(quiet)

    with stopped_by_signals(), ExitStack() as stack:
        wirings = {profile.name: profile for profile in map(read_profile, profiles)}
        with ProgressBar.for_files(files_of(keys), quiet=quiet) as bar:
            opened = stack.enter_context(open_scenario(keys, bar.advance, wirings))
        is_stepped = keys.get("clock") == "manual" and not writes
        has_end = writes or opened.end is not None
        is_kept = keep and (names_url or not writes)
        if has_end and not is_kept:
            with about(scenario):
                _check_end(opened, own_keys.get("duration"), is_cut_short=settings["duration"] is not None)
        states = StateFile(truth_output, opened.layouts) if truth_output else None
        output = stack.enter_context(
            run_files(planned, _MARK, truth_columns(opened.layouts, with_squitters=True), states=states)
        )
        length = opened.duration if writes else 0 if is_stepped else opened.end or 0
        bar = stack.enter_context(ProgressBar(length, f"of {length / SECOND:,g} s", quiet=quiet))
        output = replace(output, on_time=bar.move_to, on_failure=_warn_of, on_warnings=log_warnings)
        run = _Simulation(opened, scenario, airspace, wirings, output)
        if writes and not names_url:
            run.here()
        else:
            import asyncio

            asyncio.run(run.on_service(url, token, keep, is_stepped))


@dataclass(frozen=True)
class _Simulation:
    scenario: Scenario
    file: str | None
    name: str | None
    profiles: Mapping[str, Profile]
    output: RunOutput

    def here(self) -> None:
        from xpdr.sim.airspace import Owner
        from xpdr.sim.run import ScenarioRun

        owner = Owner(self.profiles)
        with self._about_file():
            run = ScenarioRun(self.scenario, self.name or _USUAL_NAME, owner, self.scenario.duration)
        run.run(self.output)

    async def on_service(self, url: str, token: str | None, keep: bool, is_stepped: bool) -> None:
        from xpdr_client import AsyncClient
        from xpdr_client.pacer import new_airspace, run_in_airspace, stand_by
        from xpdr_client.protocol import DEFAULT_TIMEOUT
        from xpdr_client.upload import Upload

        writes_files = self.output.needs_listening or self.output.states
        settings = {"replace": self.name is not None} | ({"clock": "manual"} if writes_files else {})
        # While the user's own long step is worked off, the airspace answers nothing.
        timeout = None if is_stepped else DEFAULT_TIMEOUT
        async with AsyncClient(url, token=token, timeout=timeout) as client, AsyncExitStack() as stack:
            for name, profile in self.profiles.items():
                await self._add_profile(client, name, profile.toml)
            upload = Upload(self.scenario)
            for name in [self.name] if self.name else _free_names():
                sky = client.airspace(name)
                with self._about_file():
                    try:
                        await stack.enter_async_context(new_airspace(sky, upload, keep, **settings))
                        break
                    except RefusedError as error:
                        if error.status != ConflictError.status or upload.has_started:
                            raise
            if sky.name != (self.name or _USUAL_NAME) and (keep or not writes_files):
                log.warning(
                    "the service has an airspace %s already, so this one is %s", _USUAL_NAME, sky.name
                )
            if is_stepped:
                where = f"{client.url}/?airspace={sky.name}"
                say_so = partial(log.info, "airspace %s waits at 0 s; step it at %s", sky.name, where)
                await stand_by(sky, upload, self.output, say_so, keep)
            else:
                log.info("airspace %s is running at %s/v1/airspaces/%s", sky.name, client.url, sky.name)
                await run_in_airspace(sky, upload, self.output)

    async def _add_profile(self, client: "AsyncClient", name: str, toml: str) -> None:
        """If the service has another profile of that name, it stays, and ours gets a name of its own."""
        is_taken = False
        with suppress(RefusedError):  # It has none.
            is_taken = name not in BUILT_IN_PROFILES and (await client.profile(name)).toml != toml
        own_name = name_by_content(name, toml) if is_taken else name
        await client.put_profile(own_name, toml)
        for table in (*self.scenario.aircraft, *self.scenario.traffic):
            if table.get("settings", {}).get("profile") == name:
                table["settings"]["profile"] = own_name

    def _about_file(self) -> AbstractContextManager[None]:
        return about(self.file) if self.file else nullcontext()


def _free_names() -> Iterator[str]:
    """The names to try. The service's limit on airspaces ends the search."""
    yield _USUAL_NAME
    yield from (f"{_USUAL_NAME}-{number}" for number in count(2))


def _check_end(scenario: Scenario, stated_duration: Number | None, *, is_cut_short: bool) -> None:
    """Refuses an event or an entry after the end. If only `--duration` leaves it out, there is a warning."""
    late = {
        f"{name}[{place}].{key}": table[key]
        for name, key in (("events", "at"), ("aircraft", "enters"))
        for place, table in enumerate(scenario.lists[name])
        if to_ns(table.get(key, 0)) > scenario.duration
    }
    for key, time in late.items():
        if not is_cut_short or (stated_duration is not None and time > stated_duration):
            raise InputError(
                f"{key}: {float(time):g} s is after the end of the run, at {scenario.duration / SECOND:g} s; "
                "give a longer duration"
            )
    if late:
        first, *others = late
        log.warning(
            "--duration ends the run before %s%s", first, f" and {len(others):,} more" if others else ""
        )


def _warn_of(event: ScheduledEvent) -> None:
    log.warning("%s of %s at %g s was not done: %s", event.op, event.aircraft, event.at, event.error)


def _plan(
    names: Sequence[str],
    truth: str | None,
    receivers: Sequence[ReceiverSettings],
    inputs: Mapping[str, Iterable[str | Path | None]],
    force: bool,
) -> tuple[list[RunFile], Output | None]:
    """The files of `--out`, and that of `--truth`."""
    wanted, kinds = {}, {}
    for number, name in enumerate(names, 1):
        with about("--out"):
            if (format := FORMATS.get(Path(name).suffix.lower())) is None:
                raise InputError(f"{quoted(name)} must end in {one_of(FORMATS)}, to say what it is to hold")
            owners = _owners(name, format.content, receivers)
        for receiver in owners:
            option = f"--out (number {number})" if len(names) > 1 else "--out"
            if receiver:
                option += f" for {receiver.name}"
            wanted[option] = name.replace(_EACH_RECEIVER, receiver.name) if receiver else name
            kinds[option] = format, receiver
    if truth and _EACH_RECEIVER in truth:
        raise InputError(f"--truth: it is one file for the whole sky; leave {_EACH_RECEIVER} out")
    outputs = plan_outputs(wanted | {"--truth": truth}, inputs=inputs, replaces=[_MARK], force=force)
    if truth_output := outputs.get("--truth"):
        with about("--truth"):
            require_row_format(truth_output)
    files = [RunFile(format, outputs[option], receiver) for option, (format, receiver) in kinds.items()]
    return files, truth_output


def _owners(
    name: str, content: Content, receivers: Sequence[ReceiverSettings]
) -> Sequence[ReceiverSettings | None]:
    """The receivers that each get a file of that name. None stands for the one file of the whole sky."""
    if _EACH_RECEIVER not in name:
        if slip := re.search(r"\{ *rec[ei]{2}vers? *\}", name, re.IGNORECASE):
            raise InputError(f"{quoted(name)} has {slip[0]}; for a file for each, write {_EACH_RECEIVER}")
        return [None]
    if not receivers:
        raise InputError(f"{quoted(name)} is for each receiver, and there is none; add --receiver LAT,LON")
    if content is not Content.ASTERIX:
        return receivers
    if stations := [each for each in receivers if each.sic is not None]:
        return stations
    raise InputError(f"{quoted(name)} is for each ADS-B station, and there is none; give a receiver a sic")


def _place(option: str, text: str) -> Keys:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{option}: {quoted(text)} is not LAT,LON in degrees, such as 52.3,4.76") from None
    place = {"latitude": latitude, "longitude": longitude}
    with about(option):
        validate(Place, place)
    return place


def _traffic(text: str, columns: tuple[str, ...]) -> Keys:
    if not re.fullmatch(r"[-+]?[0-9]{1,20}", text):
        return {"file": text, "columns": list(columns)}
    if not 1 <= int(text) <= limits.TRANSPONDERS:
        raise InputError(f"--traffic: {text} is out of range; use 1 to {limits.TRANSPONDERS:,}, or a file")
    return {"count": int(text)}
