"""The words of the bus logs, kept on disk so that they can be played more than once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Self

from xpdr.formats.bus_logs.source import Timed
from xpdr.formats.bus_logs.timeline import TimelineEntry
from xpdr.formats.buses.playback import Playback
from xpdr.formats.spool import Spool
from xpdr.formats.terminal import ProgressBar
from xpdr.wire.arinc429 import unpack
from xpdr.wire.exact import SECOND

TimedWord = tuple[int, str, int]
"""Nanoseconds since the first word, the bus, and the word."""


class SpooledWords:
    def __init__(self, playback: Playback, moments: Iterable[TimelineEntry]) -> None:
        self.origin = 0
        """The first word's time on the log's own clock."""
        messages = playback.bus_words(self._noting_origin(moments))
        words = ((time, bus, word) for time, bus, data in messages for word in unpack(data))
        self._spool = Spool(words, lambda _: 0)
        self.end = playback.time

    def _noting_origin(self, moments: Iterable[TimelineEntry]) -> Iterator[TimelineEntry]:
        rest = iter(moments)
        for moment in rest:
            yield moment
            if isinstance(moment.entry, Timed) and moment.source == 0:
                self.origin = moment.entry.time - moment.time
                break
        yield from rest

    def __iter__(self) -> Iterator[TimedWord]:
        with ProgressBar(self.end, "playing the bus") as bar:
            for count, word in enumerate(self._spool):
                if count % 1024 == 0:
                    bar.move_to(word[0])
                yield word

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()


def excerpt(words: Iterable[TimedWord], instants: Sequence[int]) -> list[TimedWord]:
    """The words that a register can depend on at these instants.

    They are those of the seconds around each, and each label's first and last word before those.
    """
    kept: list[TimedWord] = []
    last: dict[tuple[str, int], TimedWord] = {}
    heard: set[tuple[str, int]] = set()
    ahead = sorted(instants, reverse=True)
    for word in words:
        time, label = word[0], (word[1], word[2] & 0x3FF)
        while ahead and time > ahead[-1] + 2 * SECOND:
            ahead.pop()
        if not ahead:
            break
        if time >= ahead[-1] - 12 * SECOND:
            kept += [*last.values(), word]
            last.clear()
        elif label in heard:
            last[label] = word
        else:
            kept.append(word)
        heard.add(label)
    return sorted([*kept, *last.values()], key=lambda word: word[0])
