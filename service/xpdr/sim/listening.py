"""Works out the squitters in a span of time, for those who listen. With no listener there is no work."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from xpdr.sim.generator import Generator
from xpdr.unit.squitters import SentFrame, squitters_between
from xpdr.unit.transponder import TransponderState
from xpdr.wire.exact import NEVER


class Listener(Protocol):
    """It hears what is sent after `start`, up to and with `end`, as the bench's time passes."""

    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...

    def hear(self, frames: list[SentFrame], /) -> object:
        """They are in order of time."""


@dataclass(eq=False, slots=True)
class Window:
    hear: Callable[[list[SentFrame]], object]
    start: int = 0
    end: int = NEVER


def transmit(
    transponder: TransponderState, generator: Generator, listeners: Iterable[Listener], start: int, end: int
) -> None:
    """Nothing may fall due in the span, but for the generator's steady words."""
    windows = [(each, max(each.start, start), min(each.end, end)) for each in listeners]
    if not (windows := [window for window in windows if window[1] < window[2]]):
        return
    start, end = min(window[1] for window in windows), max(window[2] for window in windows)
    frames = squitters_between(transponder, start, end, generator.deliver_only)
    for listener, first, last in windows if frames else ():
        is_whole = (first, last) == (start, end)
        listener.hear(frames if is_whole else [heard for heard in frames if first < heard[0] <= last])
