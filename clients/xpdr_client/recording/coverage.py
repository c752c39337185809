"""How much of a recording can be replayed faithfully. The recorder and the replayer judge it alike."""

from xpdr.formats.recording import Line, TransponderLine
from xpdr.formats.terminal import counted
from xpdr.schemas.events import InterrogationEvent, Lost, ResetEvent, StallEvent


class Coverage:
    """After missing entries the transponder's state is unknown, until a reset states all of it again."""

    def __init__(self) -> None:
        self.seq = 0
        """The last entry that is accounted for, be it as missing."""
        self.known = True
        """Whether the lines so far give the transponder's whole state."""
        self.stalled = False
        """Whether the service has kept words fresh through a stall, which a replay cannot do."""
        self.entries = 0
        self.replies = 0
        """Those that can be compared."""
        self.missed_transponders = 0
        """Replacements that were deleted before the recorder reached them."""
        self._history = 0
        self._dropped = self._lost = self._stalls = 0
        self._skipped = self._skipped_live = 0

    def take(self, line: Line) -> None:
        if isinstance(line, TransponderLine):
            self.seq, self._history, self.known, self.stalled = 0, line.history, True, False
            return
        if isinstance(line, Lost):
            self._miss(line.count)
            return
        self._miss(line.seq - self.seq - 1)
        self.seq = line.seq
        self.entries += 1
        if isinstance(line, ResetEvent):
            # An ident and a flight outlast a reset, and the entry does not say how they go on.
            self.known = self.known or not (line.controls.ident or line.flying)
            self.stalled = False
        elif isinstance(line, StallEvent):
            self.stalled = True
            self._stalls += 1
        elif isinstance(line, InterrogationEvent):
            self.replies += self.known
            self._skipped += not self.known
            self._skipped_live += not self.known and line.seq > self._history

    def _miss(self, count: int) -> None:
        if count > 0:
            dropped = min(count, self._history) if self.seq == 0 else 0
            self._dropped += dropped
            self._lost += count - dropped
            self.seq += count
            self.known = False

    @property
    def has_holes(self) -> bool:
        """A late start is no hole, if a reset makes up for it before the recorded run needs it."""
        return bool(
            self._lost
            or self._skipped_live
            or self.missed_transponders
            or ((self._dropped or self._skipped) and not self.replies)
        )

    def warnings(self) -> list[str]:
        causes = {
            "the journal had already dropped its first {} (its setting `journal` says how many it keeps)": (
                self._dropped, "entry", "entries"),
            "{} missing: the recorder fell behind, or lines were removed": (
                self._lost, "entry is", "entries are"),
            "{} cannot be compared: after missing entries, a replay can only start again at a reset": (
                self._skipped, "reply", "replies"),
            "the service stalled {} and kept streamed words fresh meanwhile, which a replay cannot do": (
                self._stalls, "time", "times"),
            "{} missing: it took the other's place, and was deleted before the recorder could follow": (
                self.missed_transponders, "transponder is", "transponders are"),
        }  # fmt: skip
        return [text.format(counted(*amount)) for text, amount in causes.items() if amount[0]]
