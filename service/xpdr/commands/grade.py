"""`xpdr grade`. The grade is imported late, so that its workers start in the meantime."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from xpdr.commands import COULD_NOT_RUN
from xpdr.commands.options import NumberRange, force_option, given_settings, record_lines, stopped_by_signals
from xpdr.errors import InputError
from xpdr.formats.output import STDOUT, Output, plan_outputs, write_together
from xpdr.judges.grade.pool import WorkerPool
from xpdr.schemas.procedures import DEFAULT_SUITE, PROCEDURES, SUITE_NAMES

if TYPE_CHECKING:
    from xpdr.judges.grade.report import GradeReport
    from xpdr.judges.grade.scope import GradeScope
    from xpdr.schemas.wiring.profile import Profile

_FORMS = "json", "html", "junit"
_ONLY_WITH_A_COMMAND = "set", "clock", "jobs", "timeout", "once"


@click.command("grade")
@click.argument("arguments", nargs=-1, metavar="-- COMMAND...")
@click.option(
    "--suite", type=click.Choice([*SUITE_NAMES, "all"]), multiple=True, help=f"By default {DEFAULT_SUITE}."
)
@click.option(
    "--procedure", type=click.Choice(list(PROCEDURES)), multiple=True, help="Only the faults that it catches."
)
@click.option("--fault", metavar="NAME[:FIELD]", multiple=True, help="Only this fault; see `xpdr faults`.")
@click.option("--field", metavar="NAME", multiple=True, help="Only the faults of this field, such as roll.")
@click.option("--ignore", metavar="NAME[:FIELD]", multiple=True, help="Leave this fault out.")
@click.option(
    "--set", metavar="KEY=VALUE", multiple=True, help="A setting of every unit, such as profile=gama."
)
@click.option(
    "--clock", type=click.Choice(["manual", "real"]), help="Where the tool names none. By default manual."
)
@click.option("--jobs", type=click.IntRange(1, 256), metavar="N", help="Runs at a time. By default 1.")
@click.option(
    "--timeout",
    type=NumberRange(0, 1e6, min_open=True),
    metavar="SECONDS",
    help="For each run. By default it follows the time of the first.",
)
@click.option("--once", is_flag=True, help="Run the tool only once, and say which faults it exercises.")
@click.option(
    "--recording",
    metavar="FILE...",
    multiple=True,
    help="Run nothing, and say which faults these files of `xpdr record` exercise.",
)
@click.option("--record", metavar="KEY=VALUE", multiple=True, help="A line for the head of each report.")
@click.option("--json", metavar="FILE", help="Write the report as JSON. - is stdout.")
@click.option("--html", metavar="FILE", help="Write it as one page.")
@click.option("--junit", metavar="FILE", help="Write it as JUnit XML.")
@force_option
@click.option(
    "--verbose", "-v", is_flag=True, help="Explain a fault in each of its fields, not in the first."
)
def command(arguments: tuple[str, ...], **options: Any) -> None:
    """Run a test tool on right units and on faulty ones, and say what it gets wrong.

    COMMAND gets a service's URL in place of {url}, and in XPDR_URL. It must exit with 0 if the unit passes,
    and with 1 if it fails.

    Exit 0: no false alarm, and every fault caught. 1: otherwise. 2: it could not run, or the tool does not
    pass the default unit.
    """
    if options["recording"] and (clash := [name for name in _ONLY_WITH_A_COMMAND if options[name]]):
        raise InputError(f"--recording and --{clash[0]} do not go together")
    if not (arguments or options["recording"]):
        raise InputError("name the tool's command after --, as in: xpdr grade -- node my-tool.mjs {url}")
    recordings = [*options["recording"], *arguments] if options["recording"] else []
    with stopped_by_signals(), ExitStack() as workers:
        pool = None if recordings else workers.enter_context(WorkerPool(options["jobs"] or 1))
        from xpdr.judges.grade.grading import Grading
        from xpdr.judges.grade.recordings import grade_recordings, read_recordings
        from xpdr.judges.grade.report import MARK
        from xpdr.judges.grade.results import GradeResults

        settings, record = given_settings(options["set"]), record_lines(options["record"])
        inputs: dict[str, Iterable[str]] = (
            {"recording": recordings} if recordings else {"tool": set(arguments) - {"-"}}
        )
        outputs = plan_outputs(
            {f"--{form}": options[form] for form in _FORMS},
            inputs=inputs | {"profile": [str(settings.get("profile", ""))]},
            replaces=[MARK],
            force=options["force"],
        )
        if pool:
            settings |= {"clock": options["clock"]} if options["clock"] else {}
            scope = _scope(options, settings, _own_profile(settings))
            results = GradeResults(
                scope=scope, command=arguments, record=record, runs_tool=not options["once"]
            )
            work = Grading(results, pool, options["timeout"]).run
        else:
            recorded = read_recordings(recordings)
            scope = _scope(options, {}, recorded.profile)
            results = GradeResults(scope=scope, recordings=recordings, record=record, runs_tool=False)
            work = partial(grade_recordings, results, recorded)
        try:
            work()
        except InputError as error:
            results.cut_off = str(error)
            raise
        finally:
            workers.close()
            if results.right_units or results.faults:
                _write(report := results.report(), outputs, options["verbose"])
    sys.exit(0 if report.passed else COULD_NOT_RUN if report.not_graded or report.cut_off else 1)


def _own_profile(settings: Mapping[str, Any]) -> "Profile | None":
    from xpdr.formats.profiles import find_profile

    return find_profile(settings["profile"]) if "profile" in settings else None


def _scope(options: Mapping[str, Any], settings: dict[str, Any], profile: "Profile | None") -> "GradeScope":
    from xpdr.judges.grade.scope import GradeScope

    return GradeScope(
        suites=SUITE_NAMES if "all" in options["suite"] else options["suite"],
        procedures=options["procedure"],
        fault_names=options["fault"],
        fields=options["field"],
        ignored=options["ignore"],
        given=settings,
        own_profile=profile,
    )


def _write(report: "GradeReport", outputs: Mapping[str, Output], verbose: bool) -> None:
    from xpdr.judges.grade import renderers

    render = {"--json": renderers.as_json, "--html": renderers.as_html, "--junit": renderers.as_junit}
    try:
        write_together({output: render[option](report) for option, output in outputs.items()})
    finally:
        takes_stdout = any(output.name == STDOUT for output in outputs.values())
        click.echo(renderers.as_summary(report, verbose), err=takes_stdout)
