"""`xpdr check`. Its own service starts before the heavy imports, so that the two overlap."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xpdr import DEFAULT_URL
from xpdr.commands.endings import stopped_by_signals
from xpdr.commands.options import force_option, token_option
from xpdr.errors import InputError, about, quoted
from xpdr.formats.output import HTML_REPORT, JSON_REPORT, JUNIT_REPORT, STDOUT, Output, plan_outputs
from xpdr.schemas.procedures import DEFAULT_SUITE, PROCEDURES, SUITE_NAMES
from xpdr.wire.notation import label_text, parse_label
from xpdr_client.local import LocalService

if TYPE_CHECKING:
    from xpdr.schemas.wiring.profile import Profile
    from xpdr_client.procedures.resume import Earlier
    from xpdr_client.procedures.session import Session

_FORMS = {"json": JSON_REPORT, "junit": JUNIT_REPORT, "html": HTML_REPORT}
_EXCLUSIVE = {
    "bench": ("url", "transponder", "clock", "fault", "set", "matrix"),
    "transponder": ("fault", "set", "profile", "matrix"),
    "matrix": ("junit", "html", "record", "resume"),
}
_TEXT_SETTINGS = ("address", "profile")
_LIST_SETTINGS = ("registers", "faults", "radar.registers")


@click.command("check")
@click.option("--url", metavar="URL", help="The service. Without it, one is started for the run.")
@token_option
@click.option("--transponder", metavar="ID", help="Test this one, as it is set. It is reset many times.")
@click.option("--bench", metavar="MODULE:FACTORY", help="Test the unit on a bench of your own.")
@click.option(
    "--suite", type=click.Choice([*SUITE_NAMES, "all"]), multiple=True, help=f"By default {DEFAULT_SUITE}."
)
@click.option("--procedure", type=click.Choice(list(PROCEDURES)), multiple=True, help="Run only these.")
@click.option("--label", metavar="LABEL", multiple=True, help="Run Procedure 10 only on these.")
@click.option(
    "--clock", type=click.Choice(["manual", "real"]), help="By default manual, which does not wait."
)
@click.option("--profile", metavar="NAME|FILE", help="The aircraft's wiring. By default arinc.")
@click.option("--fault", metavar="NAME", multiple=True, help="Break the unit on purpose; see `xpdr faults`.")
@click.option("--set", metavar="KEY=VALUE", multiple=True, help="A setting, such as link.lost=0.05.")
@click.option("--matrix", is_flag=True, help="Run once for each fault, and show which steps catch it.")
@click.option("--record", metavar="KEY=VALUE", multiple=True, help="A line for the head of each report.")
@click.option("--resume", metavar="FILE", help="Go on where this incomplete JSON report ended.")
@click.option("--json", metavar="FILE", help="Write every verification as JSON. - is stdout.")
@click.option("--junit", metavar="FILE", help="Write a JUnit XML report.")
@click.option("--html", metavar="FILE", help="Write a self-contained test record.")
@force_option
@click.option(
    "--progress",
    type=click.Choice(["auto", "none", "json"]),
    default="auto",
    help="json: one object a line on stdout, and nothing else.",
)
def command(**options: Any) -> None:
    """Run Procedures 9, 10 and 11 of EUROCAE WG49N8 / RTCA SC209-WP04-10, or other suites.

    Exit 0: passed. 1: a check failed. 2: it could not run, or was cut off.
    """
    given = {name for name, value in options.items() if value not in (None, (), False)}
    for name, others in _EXCLUSIVE.items():
        if name in given and (clash := [other for other in others if other in given]):
            raise InputError(f"--{name} and --{clash[0]} do not go together")
    earlier = _earlier(options["resume"])
    outputs = _outputs(options)
    settings = _settings(options)

    with stopped_by_signals(), ExitStack() as stack:
        service = None if given & {"url", "bench", "transponder"} else stack.enter_context(LocalService())
        session = _session(options, settings, outputs, earlier)
        if service:
            session.warm_up()
            session.url = service.url
        passed = _matrix(session, options["fault"]) if options["matrix"] else _check(session)
    sys.exit(0 if passed else 1)


def _check(session: "Session") -> bool:
    import asyncio

    from xpdr_client.procedures.reports import terminal

    try:
        report = asyncio.run(session.check())
    finally:
        if so_far := session.report:
            try:
                session.files.write(so_far)
            finally:
                session.output.say("\n".join(terminal.summary(so_far)))
            if not so_far.complete and (saved := session.files.resumable):
                session.output.say(f"To go on, run the same command with --resume {saved}")
    session.output.end(report.passed, len(report.checks), len(report.failures))
    return report.passed


def _matrix(session: "Session", faults: Sequence[str]) -> bool:
    import asyncio

    from xpdr_client.procedures import matrix

    rows = asyncio.run(session.matrix(faults))
    try:
        for output in session.files.outputs.values():
            with output.text() as file:
                file.write(matrix.as_json(rows))
    finally:
        session.output.say("\n".join(matrix.as_text(rows)))
    wrong = sum(not row.is_right for row in rows)
    session.output.end(not wrong, len(rows), wrong)
    return not wrong


def _earlier(name: str | None) -> "Earlier | None":
    if name is None:
        return None
    from xpdr_client.procedures import resume

    return resume.read(Path(name))


def _outputs(options: Mapping[str, Any]) -> dict[str, Output]:
    """By form. They are checked now, and not at the end of a run that took an hour."""
    resume, wanted = options["resume"], {f"--{form}": (options[form], kind) for form, kind in _FORMS.items()}
    if resume is not None and os.path.realpath(options["json"] or resume) == os.path.realpath(resume):
        # It has been read, so it is a report, and it only grows: it may be written in place.
        wanted["--json"], resume = (resume, JSON_REPORT._replace(start=b"")), None
    module = (options["bench"] or "").partition(":")[0].replace(".", os.sep)
    outputs = plan_outputs(
        wanted,
        inputs={"profile": [options["profile"]], "report to resume": [resume], "bench": [f"{module}.py"]},
        force=options["force"],
    )
    if options["progress"] == "json" and Output(STDOUT) in outputs.values():
        raise InputError("--progress json and a report cannot both go to stdout")
    return {option.removeprefix("--"): output for option, output in outputs.items()}


def _session(
    options: Mapping[str, Any],
    settings: dict[str, Any],
    outputs: dict[str, Output],
    earlier: "Earlier | None",
) -> "Session":
    from xpdr_client.procedures.plan import Selection
    from xpdr_client.procedures.reports import progress
    from xpdr_client.procedures.reports.files import ReportFiles
    from xpdr_client.procedures.session import Session

    with about("--label"):
        labels = [label_text(parse_label(label)) for label in options["label"]]
    suites = SUITE_NAMES if "all" in options["suite"] else options["suite"]
    output = {"auto": progress.Live, "none": progress.Silent, "json": progress.JsonLines}[options["progress"]]
    return Session(
        selection=Selection(options["procedure"], labels, suites),
        output=output(sys.stderr if Output(STDOUT) in outputs.values() else sys.stdout),
        url=os.environ.get("XPDR_URL", DEFAULT_URL) if options["url"] is None else options["url"],
        token=options["token"],
        transponder=options["transponder"],
        bench=options["bench"],
        profile=_local_profile(settings.get("profile"), options),
        settings=settings,
        record=_record(options["record"]),
        earlier=earlier,
        files=ReportFiles(outputs),
    )


def _pair(option: str, text: str, example: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"{option}: {quoted(text)} is not KEY=VALUE, such as {example}")
    return key, value


def _record(texts: Sequence[str]) -> dict[str, str]:
    record: dict[str, str] = {}
    for key, value in (_pair("--record", text, "serial=0042") for text in texts):
        if record.setdefault(key, value) != value:
            raise InputError(f"--record: {quoted(key)} is given twice")
    return record


def _local_profile(name: str | None, options: Mapping[str, Any]) -> "Profile | None":
    """None for a profile that the service has, or may have."""
    from xpdr.formats.profiles import find_profile
    from xpdr.schemas.wiring.profile_format import BUILT_IN

    if name is None or (name in BUILT_IN and not options["bench"]):
        return None
    is_file = Path(name).is_file() or name.endswith(".toml") or os.sep in name
    return None if options["url"] and not is_file else find_profile(name)


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the transponders that the check makes. The service's own schema judges them later."""
    settings: dict[str, Any] = {}
    for key, value in (_pair("--set", text, "staleness=age") for text in options["set"]):
        outer, dot, inner = key.partition(".")
        if dot:
            known = settings.get(outer)
            settings[outer] = (known if isinstance(known, dict) else {}) | {inner: _setting(key, value)}
        else:
            settings[key] = _setting(key, value)
    if options["matrix"] and "faults" in settings:
        raise InputError("--matrix sets the faults itself; choose among them with --fault")
    if options["fault"] and isinstance(faults := settings.setdefault("faults", []), list):
        faults += options["fault"]
    return settings | {key: options[key] for key in ("clock", "profile") if options[key] is not None}


def _setting(key: str, text: str) -> object:
    if key in _TEXT_SETTINGS:
        return text
    if key in _LIST_SETTINGS and not text.startswith("["):
        return [item.strip() for item in text.split(",") if item.strip()]
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
