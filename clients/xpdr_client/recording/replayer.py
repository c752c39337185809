"""Repeats a recording's inputs on a manual clock, at their own instants, and compares the replies."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from fractions import Fraction
from hashlib import sha256
from typing import NamedTuple, assert_never

from xpdr.errors import InputError, RefusedError, about, quoted
from xpdr.formats.recording import Line, TransponderLine
from xpdr.schemas import events, limits, replies
from xpdr.schemas.settings import Link
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import frame_text, parse_frame
from xpdr_client.recording.coverage import Coverage
from xpdr_client.synchronous import Client, Stream

_TTL = 60
"""A replay that is killed leaves nothing behind. Until then its websocket keeps the transponder."""


class Difference(NamedTuple):
    line: int
    recorded: events.InterrogationEvent
    reply: str | None
    in_doubt: bool
    """It follows a stall of the recorded service, which may be its only cause."""


class Replayer:
    """With `keep`, the transponder has that id and stays. `faults` are added to those recorded."""

    def __init__(self, client: Client, keep: str | None = None, faults: Sequence[str] = ()) -> None:
        self.coverage = Coverage()
        self._client = client
        self._keep = keep
        self._faults = list(faults)
        self._now = self._flight_start = 0
        self._cues: list[dict[str, object]] = []

    def differences(self, lines: Iterable[tuple[int, Line]]) -> Iterator[Difference]:
        with ExitStack() as stack:
            for number, line in lines:
                before = self.coverage.seq if self.coverage.known else None
                self.coverage.take(line)
                with about(f"line {number}"):
                    if isinstance(line, TransponderLine):
                        stack.close()
                        self._make(line, stack)
                    elif self.coverage.known and not isinstance(line, events.Lost):
                        self._advance_to(line.time_ns)
                        if isinstance(line, events.ResetEvent) and before != line.seq - 1:
                            self._restore(line)
                        yield from self._play(number, line)

    def _make(self, made: TransponderLine, stack: ExitStack) -> None:
        settings = made.settings.model_dump() | {
            "clock": "manual",
            "profile": self._profile_for(made),
            "faults": made.settings.faults + self._faults,
            "link": _without_delay(made.settings.link),
            # The radar's interrogations are in the recording, and are repeated like any others.
            "radar": None,
            "ttl": None if self._keep else _TTL,
        }
        unit = self._client.create(self._keep, **settings)
        if not self._keep:
            stack.enter_context(unit)
        self._unit: Stream = stack.enter_context(unit.stream())
        self._now = 0

    def _profile_for(self, made: TransponderLine) -> str:
        """The name under which the service has the recorded wiring. None of its own profiles is changed."""
        with suppress(RefusedError):
            if self._client.profile(made.settings.profile).toml == made.toml:
                return made.settings.profile
        name = f"recorded-{sha256(made.toml.encode(errors='replace')).hexdigest()[:12]}"
        return self._client.put_profile(name, made.toml).name

    def _advance_to(self, time: int) -> None:
        """In several steps if it must: the recorded clock may have got there by many."""
        step = limits.LONGEST_TIME * SECOND
        while (step := min(step, time - self._now)) > 0:
            try:
                self._unit.advance(Fraction(step, SECOND))
                self._now += step
            except RefusedError:
                if (step := step // 2) < SECOND:
                    raise

    def _restore(self, reset: events.ResetEvent) -> None:
        """Sets all that a reset keeps."""
        self._unit.stop_flight()
        self._unit.stop()
        self._unit.set_faults(reset.settings.faults + self._faults)
        self._unit.set_link(**_without_delay(reset.settings.link))
        self._unit.controls(**reset.controls.model_dump())
        for stream in reset.streams:
            self._generate(stream)

    def _generate(self, stream: replies.GeneratorStream) -> None:
        keys = stream.model_dump(include={"word", "interval", "bus", "jitter", "lost", "bad_parity", "seed"})
        self._unit.generate(stream.label, **keys)

    def _take_cue(self, cue: events.CueEvent) -> None:
        time = Fraction(self._now - self._flight_start, SECOND)
        self._cues.append(cue.model_dump(include={"values", "controls", "rates"}) | {"time": time})
        if not cue.with_next or len(self._cues) == limits.CUES:
            self._unit.extend_flight(self._cues)
            self._cues.clear()

    def _play(self, number: int, entry: events.Event) -> Iterator[Difference]:
        unit = self._unit
        match entry:
            case events.InterrogationEvent():
                expected = entry.reply and _reply_text(entry.reply, entry.mode)
                frame = None if entry.mode else entry.frame
                if (reply := unit.interrogate(frame, mode=entry.mode, p4=entry.p4).reply) != expected:
                    recorded = entry.model_copy(update={"reply": expected})
                    yield Difference(number, recorded, reply, self.coverage.stalled)
                elif entry.mb and entry.mb.upper() not in (reply or ""):
                    raise InputError(f"mb: {quoted(entry.mb)} is not what the line's own reply holds")
            case events.WordsEvent():
                unit.words(entry.words, bus=entry.bus)
            case events.GenerateEvent():
                self._generate(entry)
            case events.StopEvent():
                unit.stop(entry.label, bus=entry.bus)
            case events.FlightEvent(flying=True):
                unit.start_flight([])
                self._flight_start, self._cues = self._now, []
            case events.FlightEvent():
                unit.stop_flight()
            case events.CueEvent():
                self._take_cue(entry)
            case events.ControlsEvent():
                unit.controls(**entry.controls.model_dump())
            case events.FaultsEvent():
                unit.set_faults(entry.faults + self._faults)
            case events.LinkEvent():
                unit.set_link(**_without_delay(entry.link))
            case events.LoadEvent():
                if entry.mb is None:
                    unit.unload(entry.bds)
                else:
                    unit.load(entry.bds, entry.mb)
            case events.CommBEvent():
                unit.queue_comm_b(entry.mb)
            case events.ResetEvent():
                unit.reset()
            case events.ScannerEvent() | events.BroadcastEvent() | events.StallEvent():
                pass
            case _:
                assert_never(entry)


def _reply_text(reply: str, mode: str | None) -> str:
    """As the service spells it. Only Mode A and Mode C have replies of four digits."""
    return reply.upper() if mode and re.fullmatch("[0-9A-Fa-f]{4}", reply) else frame_text(parse_frame(reply))


def _without_delay(link: Link) -> dict[str, float]:
    """`late` stays, because it takes its turn in the seeded sequence."""
    return link.model_dump() | {"late_by": 0}
