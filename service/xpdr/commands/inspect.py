"""`xpdr inspect`."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from time import monotonic
from typing import Any, Literal

import click
from click.core import ParameterSource

from xpdr.commands import COULD_NOT_RUN
from xpdr.commands.endings import stopped_by_signals
from xpdr.commands.options import force_option
from xpdr.commands.sources import against_options
from xpdr.commands.transponder_options import transponder_options, transponder_settings
from xpdr.errors import InputError, about
from xpdr.formats.address import is_url
from xpdr.formats.bus_map import BusEndpoint, endpoints_of
from xpdr.formats.frame_logs.heard import Reception
from xpdr.formats.frame_logs.opening import FrameLog, InOrder
from xpdr.formats.inputs import STDIN
from xpdr.formats.output import HTML_REPORT, JSON_REPORT, JUNIT_REPORT, STDOUT, Output, plan_outputs
from xpdr.formats.profiles import find_profile
from xpdr.formats.tables.cells import read_number
from xpdr.formats.terminal import ProgressBar
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.report import BusReport, InspectionReport
from xpdr.judges.inspection.reports import as_html, as_junit, terminal
from xpdr.judges.inspection.run import judge, report_of
from xpdr.judges.inspection.tally import RuleTally
from xpdr.wire.notation import parse_address

Compare = Callable[[Iterable[Reception], Inspector], tuple[BusReport | None, list[RuleTally]]]


@click.command("inspect")
@click.argument("names", nargs=-1, required=True, metavar="SOURCE...")
@click.option("--address", "addresses", multiple=True, metavar="HEX", help="Judge only these aircraft.")
@click.option(
    "--column",
    multiple=True,
    metavar="NAME=HEADING[:UNIT]",
    help="Name the time or the frame column of a table, as in time=Clock:ms.",
)
@click.option("--json", "json_out", metavar="FILE", help="Write the report as JSON; - is stdout.")
@click.option("--html", "html_out", metavar="FILE", help="Write it as one page, with a plot of each finding.")
@click.option("--junit", "junit_out", metavar="FILE", help="Write it as JUnit XML.")
@force_option
@click.option(
    "--against", multiple=True, metavar="BUS_LOG", help="Compare the replies with the recorded bus."
)
@click.option("--offset", metavar="SECONDS|auto", help="What to add to the bus log's times.  [default: 0]")
@against_options
@click.option("--profile", default="arinc", show_default=True, metavar="NAME|FILE", help="The wiring.")
@transponder_options
def command(
    names: tuple[str, ...],
    addresses: tuple[str, ...],
    column: tuple[str, ...],
    json_out: str | None,
    html_out: str | None,
    junit_out: str | None,
    force: bool,
    against: tuple[str, ...],
    **flags: Any,
) -> None:
    """Judge real transponders by their frames. It needs no service.

    A SOURCE is Beast, AVR, a CSV or JSON Lines table of times and frames, a recording of `xpdr record`, or
    ASTERIX CAT048 as blocks, pcap or pcapng. It may be compressed. - is stdin, and tcp://HOST:PORT is a live
    feed, which Ctrl-C ends.

    Exit 0: no fault. 1: a fault. 2: it could not run, or there was nothing to judge.
    """
    started, sources = monotonic(), _sources(names, column)
    with about("--address"):
        wanted = [parse_address(each.strip()) for text in addresses for each in text.split(",")]
    ends = _bus_logs(against, names, flags)
    outputs = plan_outputs(
        {
            "--json": (json_out, JSON_REPORT),
            "--html": (html_out, HTML_REPORT),
            "--junit": (junit_out, JUNIT_REPORT),
        },
        inputs={
            "source": names,
            "bus log": [end.at for end in ends],
            "map": flags["map"],
            "profile": [flags["profile"]],
        },
        force=force,
    )
    with stopped_by_signals(), ExitStack() as stack:
        compare = _comparer(ends, flags, stack) if ends else None
        heard = _live(sources[0]) if sources[0].is_live else _stored(sources, names, stack)
        inspector = Inspector(wanted or None)
        if compare:
            report = report_of(inspector, sources, *compare(heard, inspector))
        else:
            report = report_of(judge(heard, inspector), sources)
        _write(report, outputs, monotonic() - started)
    if all(output.name != STDOUT for output in outputs.values()):
        click.echo("\n".join(terminal.render(report)))
    if not report.passed and not report.has_faults:
        click.echo(f"xpdr inspect: nothing to judge: {_why_nothing(report)}", err=True)
        sys.exit(COULD_NOT_RUN)
    sys.exit(0 if report.passed else 1)


def _sources(names: tuple[str, ...], columns: tuple[str, ...]) -> list[FrameLog]:
    sources = [FrameLog(name, columns) for name in names]
    if len(sources) > 1 and any(source.is_live for source in sources):
        raise InputError("a live feed must be the only source")
    if names.count(STDIN) > 1:
        raise InputError("stdin can be only one of the sources")
    return sources


def _bus_logs(against: tuple[str, ...], names: tuple[str, ...], flags: dict[str, Any]) -> list[BusEndpoint]:
    context = click.get_current_context()
    given = [name for name in flags if context.get_parameter_source(name) is ParameterSource.COMMANDLINE]
    if not against and not given:
        return []
    ends, _ = endpoints_of(against, (), flags)
    if not ends:
        raise InputError(f"--{given[0].replace('_', '-')} is about the bus log; give one with --against")
    if any(is_url(end.at) for end in ends):
        raise InputError("--against: give a bus log, or - for stdin")
    if STDIN in names and any(end.at == STDIN for end in ends):
        raise InputError("stdin can be only one of the sources")
    return ends


def _comparer(ends: list[BusEndpoint], flags: dict[str, Any], stack: ExitStack) -> Compare:
    """Reads the bus logs, so that a wrong one is refused before the frames are judged."""
    from xpdr.judges.inspection.against.run import RecordedBus

    offset: float | Literal["auto"] = "auto"
    if (text := flags["offset"] or "0").lower() != "auto":
        with about("--offset"):
            offset = float(read_number(text))
    profile = find_profile(flags["profile"])
    settings = transponder_settings(flags, controls={"source": flags["source"]})
    return stack.enter_context(RecordedBus(ends, profile=profile, settings=settings, offset=offset)).compare


def _live(source: FrameLog) -> Iterator[Reception]:
    if sys.stderr.isatty():
        click.echo(f"Listening to {source.name}. Ctrl-C gives the verdict.", err=True)
    before = signal.signal(signal.SIGINT, lambda *_: source.stop())
    try:
        yield from source.read()
    finally:
        signal.signal(signal.SIGINT, before)


def _stored(sources: list[FrameLog], names: Iterable[str], stack: ExitStack) -> Iterable[Reception]:
    with ProgressBar.for_files(names) as bar:
        in_order = stack.enter_context(InOrder(sources, bar.advance))
    return _with_bar(in_order, sum(source.remarks.records for source in sources))


def _with_bar(heard: Iterable[Reception], total: int) -> Iterator[Reception]:
    with ProgressBar(total, "judging") as bar:
        for done, each in enumerate(heard):
            if done % 1024 == 0:
                bar.move_to(done)
            yield each


def _write(report: InspectionReport, outputs: Mapping[str, Output], seconds: float) -> None:
    lines: dict[str, Callable[[], Iterable[str]]] = {
        "--json": lambda: [report.model_dump_json(indent=2)],
        "--html": lambda: as_html.render(report),
        "--junit": lambda: [as_junit.render(report, seconds).rstrip()],
    }
    for option, output in outputs.items():
        with output.text() as file:
            file.writelines(f"{line}\n" for line in lines[option]())


def _why_nothing(report: InspectionReport) -> str:
    if report.aircraft:
        return "no rule had enough data"
    damage = [f"{source.name}: {place}" for source in report.sources for place in source.damage]
    if not report.frames:
        return damage[0] if damage else "there are no Mode S frames or plots"
    notes = [*report.notes, *(note for source in report.sources for note in source.notes)]
    return "; ".join(["no wanted address came in a clean DF11 or DF17, or in 3 replies of a minute", *notes])
