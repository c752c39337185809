"""`xpdr check`. The check is imported late, so that its own service starts in the meantime."""

import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import gettempdir
from typing import TYPE_CHECKING, Any

import click

from xpdr import DEFAULT_URL
from xpdr.commands.options import force_option, given_settings, record_lines, stopped_by_signals, token_option
from xpdr.errors import InputError, about
from xpdr.formats.output import STDOUT, Output, plan_outputs
from xpdr.schemas.procedures import DEFAULT_SUITE, PROCEDURES, SUITE_NAMES
from xpdr.wire.notation import label_text, parse_label
from xpdr_client.local import LocalService

if TYPE_CHECKING:
    from xpdr.schemas.wiring.profile import Profile
    from xpdr_client.procedures.reports.json_report import CheckReport
    from xpdr_client.procedures.session import CheckSession

_FORMS = ("json", "junit", "html")
_CONFLICTS = {
    "bench": ("url", "transponder", "clock", "fault", "set", "matrix"),
    "transponder": ("fault", "set", "profile", "matrix"),
    "matrix": ("junit", "html", "record", "resume"),
}


@click.command("check")
@click.option("--url", metavar="URL", help="The service. Without it, one is started for the run.")
@token_option
@click.option(
    "--transponder",
    metavar="ID",
    help="Test an existing transponder. Its flight ends; its controls and labels are put back.",
)
@click.option("--bench", metavar="MODULE:FACTORY", help="Test the unit on a bench of your own.")
@click.option(
    "--suite", type=click.Choice([*SUITE_NAMES, "all"]), multiple=True, help=f"By default {DEFAULT_SUITE}."
)
@click.option(
    "--procedure", type=click.Choice(list(PROCEDURES)), multiple=True, help="Run only this procedure."
)
@click.option("--label", metavar="LABEL", multiple=True, help="Run Procedure 10 only on this label.")
@click.option(
    "--clock", type=click.Choice(["manual", "real"]), help="By default manual, which does not wait."
)
@click.option("--profile", metavar="NAME|FILE", help="The aircraft's wiring. By default arinc.")
@click.option(
    "--fault",
    metavar="NAME",
    multiple=True,
    help="Break the unit on purpose; see `xpdr faults`. The chosen steps must catch it.",
)
@click.option("--set", metavar="KEY=VALUE", multiple=True, help="A setting, such as link.lost=0.05.")
@click.option("--matrix", is_flag=True, help="Run once for each fault, and show which steps catch it.")
@click.option("--record", metavar="KEY=VALUE", multiple=True, help="A line for the head of each report.")
@click.option("--resume", metavar="FILE", help="Continue the run in this incomplete JSON report.")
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
    for name, others in _CONFLICTS.items():
        if name in given and (clash := [other for other in others if other in given]):
            raise InputError(f"--{name} and --{clash[0]} do not go together")
    with stopped_by_signals(), ExitStack() as stack:
        service = None if given & {"url", "bench", "transponder"} else stack.enter_context(LocalService())
        session = _session(options, service)
        passed = session.check_matrix(options["fault"]) if options["matrix"] else session.check()
    sys.exit(0 if passed else 1)


def _session(options: Mapping[str, Any], service: LocalService | None) -> "CheckSession":
    from xpdr_client.procedures.plan import Selection
    from xpdr_client.procedures.reports.files import ReportFiles
    from xpdr_client.procedures.reports.json_report import read_report_to_resume
    from xpdr_client.procedures.reports.terminal import DISPLAYS
    from xpdr_client.procedures.session import CheckSession

    to_resume = None if options["resume"] is None else read_report_to_resume(Path(options["resume"]))
    outputs = _outputs(options, to_resume)
    settings = _settings(options)
    with about("--label"):
        labels = [label_text(parse_label(label)) for label in options["label"]]
    suites = SUITE_NAMES if "all" in options["suite"] else options["suite"]
    url = os.environ.get("XPDR_URL", DEFAULT_URL) if options["url"] is None else options["url"]
    return CheckSession(
        selection=Selection(options["procedure"], labels, suites),
        display=DISPLAYS[options["progress"]](sys.stderr if _takes_stdout(outputs) else sys.stdout),
        transponder=options["transponder"],
        bench=options["bench"],
        profile=_local_profile(settings.get("profile"), options),
        settings=settings,
        record=record_lines(options["record"]),
        to_resume=to_resume,
        files=ReportFiles(outputs, spare_folder=Path() if os.access(".", os.W_OK) else Path(gettempdir())),
        token=options["token"],
        url=service.url if service else url,
    )


def _outputs(options: Mapping[str, Any], to_resume: "CheckReport | None") -> dict[str, Output]:
    """The report files by their form. They are checked now, and not at the end of an hour's run."""
    from xpdr_client.procedures.reports.json_report import MARK, marks_completed_by

    wanted = {f"--{form}": options[form] for form in _FORMS}
    bench_module = (options["bench"] or "").partition(":")[0].replace(".", os.sep)
    inputs = {"profile": [options["profile"]], "bench": [f"{bench_module}.py"]}
    resume, in_place = options["resume"], None
    if resume is not None and os.path.realpath(options["json"] or resume) == os.path.realpath(resume):
        wanted["--json"] = in_place = resume
    else:
        inputs["report to resume"] = [resume]
    replaces = [MARK, *(marks_completed_by(to_resume) if to_resume else ())]
    outputs = plan_outputs(
        wanted, inputs=inputs, replaces=replaces, force=options["force"], rewrites=in_place
    )
    if options["progress"] == "json" and _takes_stdout(outputs):
        raise InputError("--progress json and a report cannot both go to stdout")
    return {option.removeprefix("--"): output for option, output in outputs.items()}


def _takes_stdout(outputs: Mapping[str, Output]) -> bool:
    return any(output.name == STDOUT for output in outputs.values())


def _local_profile(name: str | None, options: Mapping[str, Any]) -> "Profile | None":
    """Reads the profile, unless the name is for the service to look up among its own."""
    from xpdr.formats.profiles import find_profile
    from xpdr.schemas.wiring.profile_format import BUILT_IN

    if name is None or (name in BUILT_IN and not options["bench"]):
        return None
    is_file = Path(name).is_file() or name.endswith(".toml") or os.sep in name
    return None if options["url"] and not is_file else find_profile(name)


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of the transponders that the check makes. They are validated when the first is made."""
    settings = given_settings(options["set"])
    if options["matrix"] and "faults" in settings:
        raise InputError("--matrix sets the faults itself; choose among them with --fault")
    if options["fault"] and isinstance(faults := settings.setdefault("faults", []), list):
        faults += options["fault"]
    return settings | {key: options[key] for key in ("clock", "profile") if options[key] is not None}
