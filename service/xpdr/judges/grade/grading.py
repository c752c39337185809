"""Which runs are made of a tool, and what each one earns.

1. The tool runs on the default unit, and must pass it. That run is recorded.
2. It runs on each right unit. The recording is replayed on each fault, and the tool runs only on those that
   change an answer. The order is random, so that a run's number does not say whether its unit is faulty.
3. It runs on the default unit again, and must pass it again.

A fault is caught only if the tool fails the unit and its own run holds a wrong answer.

All that holds for a tool that does the same each time. If its runs are seen to differ, one recording says too
little. It then runs on every fault, and must catch each several times in a row.
"""

import signal
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import sample
from typing import NamedTuple

from xpdr.formats.terminal import ProgressBar
from xpdr.judges.grade.episodes import MOST_ENTRIES
from xpdr.judges.grade.pool import WorkerPool
from xpdr.judges.grade.report import FaultResult, RightResult
from xpdr.judges.grade.results import GradeResults
from xpdr.judges.grade.right_units import DEFAULT, RightUnit
from xpdr.judges.grade.scope import GradedFault
from xpdr.judges.grade.trials import DefaultRun, Setup, ToolRun, Trial, TrialOutcome

_FIRST_TIMEOUT = {"manual": 600, "real": 4 * 3600}
"""Seconds, by the clock. Later runs get ten times what the first one took, and `_SPARE_TIME`."""
_CATCHES_IN_A_ROW = 5
"""Of a tool whose runs vary. One that catches a fault every second time then has a chance of 1 in 32."""

_SPARE_TIME = 30
_FALSE_ALARMS_REPEATED = 3


class _Verdict(NamedTuple):
    passed: bool | None
    """None for an error."""
    error: str | None = None


def _verdict_of(run: ToolRun) -> _Verdict:
    status = run.exit.status
    if status is None:
        return _Verdict(None, f"it was stopped after {run.exit.seconds:.0f} s; --timeout allows more")
    if run.is_too_long:
        return _Verdict(None, f"its run has over {MOST_ENTRIES:,} entries, which is too long to replay")
    if status < 0:
        with suppress(ValueError):
            return _Verdict(None, f"it was ended by {signal.Signals(-status).name}")
    if status not in (0, 1):
        return _Verdict(None, f"it exited with {status}, and not with 0 or 1")
    return _Verdict(status == 0)


class Grading:
    def __init__(self, results: GradeResults, pool: WorkerPool, timeout: float | None) -> None:
        self._results, self._scope, self._pool = results, results.scope, pool
        self._settings = {"clock": "manual"} | self._scope.settings
        self._is_timeout_given = timeout is not None
        self._timeout = timeout or _FIRST_TIMEOUT[str(self._settings["clock"])]
        self._catches: Counter[str] = Counter()
        self._ran_on: set[str] = set()
        """The faults that the tool has been run on."""
        self._unexplained: list[RightUnit] = []
        """The right units that it failed, though they gave it only the default unit's replies."""

    def run(self) -> None:
        results, scope = self._results, self._scope
        self._pool.tell_all(Setup(results.command, scope.profiles))
        if self._run_on_default():
            units = scope.right_units[1:] if results.runs_tool else []
            trials = [self._trial(unit) for unit in units]
            trials += [self._trial(fault, screens=True, runs=results.runs_tool) for fault in scope.faults]
            control = [self._trial(DEFAULT)] if results.runs_tool else []
            self._judge([*sample(trials, len(trials)), *control], "grading")
            if not (results.varies or results.not_graded):
                repeated = self._unexplained[:_FALSE_ALARMS_REPEATED]
                self._judge([self._trial(unit) for unit in repeated], "repeating false alarms")
            if results.varies:
                self._repeat_faults()
        results.cut_off = None

    def _trial(self, unit: RightUnit | GradedFault, **how: bool) -> Trial:
        own = unit.settings if isinstance(unit, RightUnit) else {}
        return Trial(unit=unit, settings={**self._settings, **own}, timeout=self._timeout, **how)

    def _outcomes(self, trials: Sequence[Trial], text: str) -> Iterator[tuple[Trial, TrialOutcome]]:
        with ProgressBar(len(trials), text, at_once=True) as bar:
            for trial, outcome in self._pool.answers(trials):
                if outcome.run:
                    self._results.runs += 1
                    self._results.tool_seconds += outcome.run.exit.seconds
                yield trial, outcome
                bar.advance(1)

    def _run_on_default(self) -> bool:
        """Returns whether the tool passed it."""
        results = self._results
        ((_, outcome),) = self._outcomes([self._trial(DEFAULT, keeps_episodes=True)], "the default unit")
        run = self._first = outcome.run
        assert run and run.episodes is not None
        passed, error = self._add_right_unit(DEFAULT, run)
        if not run.requests:
            results.notes.append(
                "The tool asked nothing of any transponder. It must use the URL in XPDR_URL, or in place of "
                "{url}. With pytest, give --xpdr-url {url}."
            )
        elif not run.has_waited:
            results.notes.append(
                "No time passed on the tool's transponders, whose clock is manual unless the tool says "
                "otherwise. If the tool waits by sleeping, give --clock real."
            )
        if not passed:
            results.not_graded = f"the tool does not pass the default unit: {error or 'it exited with 1'}"
            return False
        self._pool.tell_all(DefaultRun(run.episodes))
        if not self._is_timeout_given:
            self._timeout = 10 * run.exit.seconds + _SPARE_TIME
        return True

    def _judge(self, trials: Sequence[Trial], text: str) -> None:
        for trial, outcome in self._outcomes(trials, text):
            if isinstance(trial.unit, GradedFault):
                self._judge_fault(trial.unit, outcome)
            elif outcome.run:
                self._judge_right_unit(trial.unit, outcome.run)

    def _repeat_faults(self) -> None:
        """Each round has the faults that were caught in every run so far, and the default unit."""
        while not self._results.not_graded:
            faults = [each for each in self._scope.faults if self._needs_another_run(each)]
            if not faults:
                return
            trials = [self._trial(DEFAULT), *map(self._trial, faults)]
            self._judge(sample(trials, len(trials)), "its runs vary: repeating")

    def _needs_another_run(self, fault: GradedFault) -> bool:
        name = str(fault)
        is_caught = self._results.faults[name].result == "caught"
        return name not in self._ran_on or (is_caught and self._catches[name] < _CATCHES_IN_A_ROW)

    def _note_variation(self, how: str) -> None:
        self._results.varies = self._results.varies or how

    # Right units

    def _judge_right_unit(self, unit: RightUnit, run: ToolRun) -> None:
        results, first, (passed, error) = self._results, self._first, _verdict_of(run)
        assert first
        if unit is DEFAULT:
            if not passed:
                self._add_right_unit(unit, run)
                results.not_graded = (
                    "the tool's verdict varies: it passed the default unit at first, but in a later run "
                    f"{error or 'it failed that same unit'}"
                )
            elif run.all_sent != first.all_sent:
                self._note_variation("it sent other requests in a second run on the default unit")
        elif unit.name in results.right_units:
            if passed is not False:
                self._note_variation(f"it failed the unit {unit.name} in one run, and not in another")
        else:
            self._add_right_unit(unit, run)
            if run.has_default_answers and unit.counts:
                self._unexplained.append(unit)
            if passed and not unit.invites_other_words and run.words_sent != first.words_sent:
                self._note_variation(f"it sent other words to the unit {unit.name} than to the default one")

    def _add_right_unit(self, unit: RightUnit, run: ToolRun) -> _Verdict:
        verdict = _verdict_of(run)
        result: RightResult = "passed" if verdict.passed else "error" if verdict.error else "false_alarm"
        note = verdict.error
        if verdict.passed and (own := sorted(run.overruled & unit.settings.keys())):
            note = f"the tool overrules {own[0]} in some or all of its transponders"
        self._results.add_right_unit(unit, result, note, None if verdict.passed else run.exit.output)
        return verdict

    # Faults

    def _judge_fault(self, fault: GradedFault, outcome: TrialOutcome) -> None:
        results, name, (would_show, run) = self._results, str(fault), outcome
        if run is None:
            results.add_fault(fault, "exercised" if would_show else "not_exercised", would_show)
            return
        self._ran_on.add(name)
        (passed, note), wrong = _verdict_of(run), run.wrong_answer
        result: FaultResult
        if passed is None:
            result = "error"
        elif wrong:
            result = "missed" if passed else "caught"
        elif passed:
            result = "not_exercised"
        else:
            result, note = "error", "it failed the unit, though it had got no wrong answer"
        if would_show and passed is not None and not wrong:
            self._note_variation(f"its run on {name} left the path of its run on the default unit")
        if result == "caught":
            self._catches[name] += 1
        elif caught := self._catches[name]:
            note = "; ".join(filter(None, [f"it caught this in only {caught} of {caught + 1} runs", note]))
        results.add_fault(fault, result, wrong, note, run.exit.output if result == "error" else None)
