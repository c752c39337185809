"""What the grade asks of a worker, and what it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xpdr.judges.grade.report import WrongAnswer
from xpdr.judges.grade.right_units import RightUnit
from xpdr.judges.grade.scope import GradedFault
from xpdr.schemas.wiring.profile import Profile


class Setup(NamedTuple):
    command: Sequence[str]
    profiles: Mapping[str, Profile]


class DefaultRun(NamedTuple):
    episodes: bytes
    """Pickled, since only workers open them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    unit: RightUnit | GradedFault
    settings: Mapping[str, object]
    timeout: float
    screens: bool = False
    """Whether the default run is first replayed on the fault. If no answer differs, the tool is not run."""
    runs: bool = True
    keeps_episodes: bool = False


class ToolExit(NamedTuple):
    status: int | None
    """Negative for a signal. None if the time ran out."""
    seconds: float
    output: str
    """The last lines of its stdout and stderr."""


class ToolRun(NamedTuple):
    exit: ToolExit
    is_too_long: bool
    """Whether it did more than can be recorded."""
    requests: int
    """How many requests about a transponder it made."""
    has_waited: bool
    """Whether any time passed on a transponder's clock."""
    overruled: set[str]
    """The unit's settings to which the tool gave other values."""
    all_sent: bytes
    """A digest of its different requests, with the waits before them on a manual clock."""
    words_sent: bytes
    """A digest of its different words alone."""
    has_default_answers: bool
    """Whether each reply was one that the default unit gave after the same requests."""
    wrong_answer: WrongAnswer | None
    episodes: bytes | None


class TrialOutcome(NamedTuple):
    would_show: WrongAnswer | None
    """What the replay of the default run found."""
    run: ToolRun | None
