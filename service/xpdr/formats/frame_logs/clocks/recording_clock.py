"""A recorder's clock. Times may be compared only if they are on the same one."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Epoch = Literal["unix", "midnight", "own", "none"]
"""What the seconds count from. With `none` the frames have no times, and only their order is known."""


class SourceSpan(NamedTuple):
    name: str
    first: float
    last: float


@dataclass(slots=True, unsafe_hash=True)
class RecordingClock:
    """That of one source, receiver or radar until it starts again, or of several sources that agree."""

    key: tuple[int, ...] = ()
    """Tells the clocks of one inspection apart, in every process, and puts them in order."""
    epoch: Epoch = field(default="own", compare=False)
    receiver: str = field(default="", compare=False)
    """Which of a source's clocks it is, as in `radar 20/129`. Empty if the source has only one."""
    sources: list[SourceSpan] = field(default_factory=list, compare=False)
    doubt: str | None = field(default=None, compare=False)
    """Why its times cannot be trusted."""

    def recording(self, first: float, last: float) -> str:
        """Names the sources that hold this stretch of time, and the receiver."""
        names = [span.name for span in self.sources if span.first <= last and first <= span.last]
        text = ", ".join(dict.fromkeys(names or [span.name for span in self.sources]))
        return f"{text} ({self.receiver})" if self.receiver else text
