"""`xpdr fly`."""

import asyncio
import re
from contextlib import ExitStack
from dataclasses import replace

import click
from click.core import ParameterSource

from xpdr.commands.endings import stopped_by_signals
from xpdr.commands.fly.job import Job
from xpdr.commands.fly.output import in_order, truth_set
from xpdr.commands.options import NumberRange, force_option, token_option, transponder_option, url_option
from xpdr.errors import InputError, about, quoted
from xpdr.formats.flights.cells import read_address
from xpdr.formats.flights.file import FlightFile
from xpdr.formats.inputs import name_of
from xpdr.formats.output import TRUTH_SET, plan_outputs
from xpdr.formats.profiles import find_profile
from xpdr.formats.terminal import ProgressBar
from xpdr.schemas.adsb import ADSB_PROFILE
from xpdr.schemas.settings import ScannerSettings, Settings
from xpdr.sim.flight import derived
from xpdr.sim.flight.cues import DEFAULT_HOLD
from xpdr.sim.flight.fleet import FIRST_ADDRESS, fleet
from xpdr.sim.flight.motion import GOOD_FIX
from xpdr.sim.flight.stages import FlightPlan
from xpdr.sim.flight.truth import WRITERS
from xpdr.wire.exact import to_ns
from xpdr.wire.notation import parse_register

_MOST_AIRCRAFT = 1000


@click.command("fly", context_settings={"show_default": True})
@click.argument("file", required=False, type=click.Path(allow_dash=True))
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME=HEADING[:UNIT]",
    help="Name a column of FILE and its unit, as in altitude=AltMSL:m. NAME= leaves it out.",
)
@click.option(
    "--derive", is_flag=True, help="Work out the airspeeds, roll, heading and rates that FILE lacks."
)
@url_option
@token_option
@transponder_option
@click.option(
    "--speed",
    type=NumberRange(0.001, 1e6),
    default=1.0,
    metavar="X",
    help="On a real clock, fly X times as fast.",
)
@click.option("--loop", is_flag=True, help="Start again at the end, until Ctrl-C.")
@click.option(
    "--hold",
    type=NumberRange(0.001, 1e9),
    default=DEFAULT_HOLD,
    metavar="SECONDS",
    help="How long an empty cell keeps the last value.",
)
@click.option(
    "--aircraft",
    type=click.IntRange(1, _MOST_AIRCRAFT),
    metavar="N",
    help="Make N transponders for the flight, and remove them afterwards.",
)
@click.option(
    "--address", metavar="HEX", help="The first aircraft's. In a file of several aircraft, it chooses one."
)
@click.option(
    "--profile", metavar="NAME", help="The wiring of the transponders made. With no service, also a file."
)
@click.option(
    "--clock",
    type=click.Choice(["real", "manual"]),
    help="Of the transponders made. With --out it is manual.",
)
@click.option("--adsb", is_flag=True, help="Fly with ADS-B Out. A truth set then has each squitter too.")
@click.option(
    "--radar", is_flag=True, help="Switch the radar on for the flight, so that the feeds carry replies."
)
@click.option(
    "--out", metavar="FILE", help="Write a truth set; - is stdout. With no --url it needs no service."
)
@click.option(
    "--format", type=click.Choice(list(WRITERS)), help="Of the truth set. By default, as its name says."
)
@click.option(
    "--period",
    type=NumberRange(0.1, 3600),
    default=ScannerSettings().period,
    metavar="SECONDS",
    help="Between scans, for --out and --radar.",
)
@click.option(
    "--registers", multiple=True, metavar="LIST", help="Those that a scan asks for, such as 40,50,53,60."
)
@force_option
@click.option("--quiet", "-q", is_flag=True, help="No notes and no progress bar.")
def command(
    file: str | None,
    columns: tuple[str, ...],
    derive: bool,
    url: str,
    token: str | None,
    transponder: str,
    speed: float,
    loop: bool,
    hold: float,
    aircraft: int | None,
    address: str | None,
    profile: str | None,
    clock: str | None,
    adsb: bool,
    radar: bool,
    out: str | None,
    format: str | None,
    period: float,
    registers: tuple[str, ...],
    force: bool,
    quiet: bool,
) -> None:
    """Play a flight's engineering values as ARINC words.

    FILE is CSV, JSON Lines, GPX, or an export of OpenSky, Flightradar24, Garmin, jet1090 or readsb, and - is
    stdin. With no FILE it flies a built-in flight of ten minutes.
    """
    source = click.get_current_context().get_parameter_source
    given = {name for name in ("url", "transponder") if source(name) is ParameterSource.COMMANDLINE}
    making = {
        "--aircraft": aircraft,
        "--profile": profile,
        "--clock": clock,
        "--address": None if file else address,
    }
    maker = next((option for option, value in making.items() if value is not None), None)
    offline = out is not None and not given
    if maker and "transponder" in given:
        raise InputError(f"{maker} is for transponders that the flight makes; leave it or --transponder out")
    if offline and (radar or clock == "real"):
        raise InputError(f"{'--radar' if radar else '--clock real'} needs a service; give its --url")
    if adsb and out and clock == "real":
        raise InputError("--adsb with --out needs a manual clock; leave --clock real out")
    if file is None and (columns or derive):
        raise InputError(f"{'--column' if columns else '--derive'} is for a flight file; give one")
    if loop and out not in (None, "-"):
        raise InputError(
            "--loop never ends, so the truth set would never be whole; leave it out, or use --out -"
        )
    with about("--address"):
        address = None if address is None else read_address(address)
    with about("--registers"):
        plan = FlightPlan(speed=speed, loop=loop, hold=to_ns(hold), registers=_registers(registers))

    outputs = plan_outputs(
        {"--out": (out, TRUTH_SET)}, inputs={"flight": [file], "profile": [profile]}, force=force
    )

    def say(text: str) -> None:
        if not quiet:
            click.echo(text, err=True)

    with stopped_by_signals(), ExitStack() as stack:
        flight = None if file is None else stack.enter_context(_read(file, address, columns, quiet))
        if flight:
            say(flight.note)
            if flight.unused:
                say(f"columns not used: {', '.join(map(quoted, flight.unused))}")
            if derive:
                say(derived.NOTE)
        flown = derived.CompletedFlight(flight) if flight and derive else flight
        first = (flight and flight.address) or address or (FIRST_ADDRESS if aircraft else Settings().address)
        if adsb and flight:
            lacking = {name: value for name, value in GOOD_FIX.items() if name not in flight.used}
            plan = replace(plan, with_fix=lacking)
        if out is not None:
            on_row = stack.enter_context(truth_set(outputs["--out"], format, say, adsb))
            if adsb:
                on_row = stack.enter_context(in_order(on_row, to_ns(period)))
            plan = replace(plan, period=to_ns(period), with_squitters=adsb, on_row=on_row)
        job = Job(flight, fleet(flown, aircraft or 1, first), plan, say, not quiet and out != "-", adsb)
        profile = profile or (ADSB_PROFILE if adsb else Settings().profile)
        if offline:
            from xpdr.commands.fly.offline import fly_offline

            fly_offline(job, find_profile(profile))
        else:
            from xpdr.commands.fly.online import fly_online
            from xpdr_client import AsyncClient

            own = "transponder" not in given and (maker or out or adsb)
            made = {"clock": clock or ("manual" if out else "real"), "profile": profile}
            client = AsyncClient(url, token=token)
            asyncio.run(fly_online(job, client, made if own else transponder, period if radar else None))


def _read(file: str, address: str | None, columns: tuple[str, ...], quiet: bool) -> FlightFile:
    with about(name_of(file)), ProgressBar.for_files([file], quiet=quiet) as bar:
        return FlightFile(file, address, columns=columns, on_read=bar.advance)


def _registers(lists: tuple[str, ...]) -> list[int]:
    # A comma parts two registers, except between two single digits, as in 5,0.
    texts = [text for each in lists for text in re.findall(r"\b\w,\w\b|[^\s,]+", each) or [each]]
    registers = list(dict.fromkeys(map(parse_register, texts)))
    if 0 in registers:
        raise InputError("00 is not a register but the pending Comm-B message")
    return registers
