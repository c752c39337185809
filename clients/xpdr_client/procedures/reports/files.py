"""Writes the reports that were asked for: while the run goes on, and at its end."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from time import monotonic

from xpdr.formats.output import STDOUT, Output
from xpdr_client.procedures.report import Report

_SAVED_EVERY = {"json": 0, "junit": 30, "html": 30}
"""Real seconds. A run is resumed from the JSON, and the others take long to make."""


class ReportFiles:
    def __init__(self, outputs: Mapping[str, Output]) -> None:
        """By the name of their form."""
        self.outputs = outputs
        self._saving = asyncio.Lock()
        self._parts_saved = 0
        self._due = {form: 0.0 for form, output in outputs.items() if _can_be_rewritten(output)}

    @property
    def resumable(self) -> Output | None:
        return self.outputs["json"] if "json" in self._due else None

    async def save(self, report: Report, every: float) -> None:
        """In a thread, so that words go out on time meanwhile."""
        async with self._saving:
            if report.parts_done == self._parts_saved:  # by a lane that ended its part a moment later
                return
            self._parts_saved = report.parts_done
            so_far = replace(report, findings=list(report.findings))
            for form in [form for form, due in self._due.items() if monotonic() >= due]:
                await asyncio.to_thread(self._write, form, so_far)
                self._due[form] = monotonic() + max(every, _SAVED_EVERY[form])

    def write(self, report: Report) -> None:
        """One that cannot be written does not cost the others."""
        errors = []
        for form in self.outputs:
            try:
                self._write(form, report)
            except OSError as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def _write(self, form: str, report: Report) -> None:
        text = import_module(f"{__package__}.as_{form}").render(report)
        with self.outputs[form].text() as file:
            file.write(text)


def _can_be_rewritten(output: Output) -> bool:
    path = Path(output.name)
    return output.name != STDOUT and (path.is_file() or not path.exists())
