"""An audit or a survey, from its bus logs to its outputs."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import NamedTuple

from pydantic import BaseModel

from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.output import STDOUT, Output
from xpdr.judges.audit.auditor import Auditor
from xpdr.judges.audit.history import History
from xpdr.judges.audit.survey import survey
from xpdr.judges.audit.survey_text import as_map
from xpdr.judges.audit.text import as_text
from xpdr.schemas.settings import ControlChanges, Settings
from xpdr.schemas.wiring.profile import Profile, Source
from xpdr.sim.aircraft import Aircraft


class AuditOutputs(NamedTuple):
    json: Output | None
    csv: Output | None
    row_period: int
    """Of the CSV."""


def run_audit(
    ends: Sequence[BusEndpoint],
    profile: Profile,
    settings: Settings,
    source: Source,
    require: Sequence[str],
    outputs: AuditOutputs,
) -> bool:
    """True if it passes."""
    bench = Aircraft(settings, profile)
    bench.set_controls(ControlChanges(source=source))
    auditor = Auditor(ends, bench, require)
    with outputs.csv.text() if outputs.csv else nullcontext() as file:
        report = auditor.run(History(file, bench, auditor.rows, outputs.row_period) if file else None)
    if outputs.csv == Output(STDOUT):
        _write(report, outputs.json, ())
        sys.stderr.writelines(f"{note}\n" for note in report.notes)
    else:
        _write(report, outputs.json, as_text(report))
    return report.passed


def run_survey(ends: Sequence[BusEndpoint], profile: Profile, json_output: Output | None) -> None:
    found = survey(ends, profile)
    _write(found, json_output, as_map(found, ends))


def _write(report: BaseModel, json_output: Output | None, lines: Iterable[str]) -> None:
    """The lines go to stdout, unless the JSON does."""
    if json_output:
        with json_output.text() as file:
            file.write(json.dumps(report.model_dump(), indent=2) + "\n")
    if json_output != Output(STDOUT):
        with Output(STDOUT).text() as file:
            file.writelines(f"{line}\n" for line in lines)
