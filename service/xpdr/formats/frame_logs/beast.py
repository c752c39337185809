"""Beast: a receiver's frames in binary, each with the count of its clock. AVR has the same counts."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from xpdr.formats.frame_logs.heard import Frame, Remarks

CountedFrame = tuple[int, bytes]
"""The count of the receiver's clock, or 0 if it has none, and the frame."""

_BYTE = rb"(?:[^\x1a]|\x1a\x1a)"
_MESSAGE = re.compile(rb"\x1a(?:2(%b{14})|3(%b{21})|1%b{9}|[45\xe3\xe8]%b{0,40}+(?=\x1a))" % (4 * (_BYTE,)))
"""The groups are the Mode S frames. Mode A/C and the receiver's own messages are passed over."""
_LONGEST_MESSAGE = 84

_SYNTHETIC_COUNTS = (0xFF004D4C4154, 0xFF004D4C4155)
"""These mark the frames that multilateration or a UAT converter made up. No transponder sent them."""
_TICKS_IN_A_SECOND = 12e6
_DAY = 86_400
_MOST_SURVEYED, _LEAST_SURVEYED = 20_000, 100


def is_beast(start: bytes) -> bool:
    """A feed that was joined midway starts inside a message."""
    return bool(_MESSAGE.match(start)) or len(_MESSAGE.findall(start)) > len(start) / 100


def read_beast(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Frame]:
    return timed_by_count(_beast_frames(chunks, remarks), remarks)


def _beast_frames(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[CountedFrame]:
    buffer, offset, sound_until = b"", 0, 0
    for chunk in chunks:
        buffer += chunk
        for match in _MESSAGE.finditer(buffer):
            if offset + match.start() > sound_until:
                remarks.damaged(f"byte {sound_until:,}", "this is not a whole Beast message")
            sound_until = offset + match.end()
            if body := match[1] or match[2]:
                body = body.replace(b"\x1a\x1a", b"\x1a")
                yield int.from_bytes(body[:6]), body[7:]
        used = max(sound_until - offset, len(buffer) - _LONGEST_MESSAGE, 0)
        buffer, offset = buffer[used:], offset + used
    if offset + len(buffer) > sound_until:
        remarks.damaged(f"byte {sound_until:,}", "this is not a whole Beast message")


def timed_by_count(frames: Iterator[CountedFrame], remarks: Remarks) -> Iterator[Frame]:
    """A count is 12 MHz ticks, or GPS time of day. A count of 0 repeats the time before it."""
    real = (frame for frame in frames if frame[0] not in _SYNTHETIC_COUNTS)
    surveyed, is_gps = _survey(real)
    has_times = any(count for count, _ in surveyed)
    if is_gps:
        remarks.note("the times were read as GPS time of day, as a Radarcape writes them")
    time = 0.0
    for count, data in chain(surveyed, real):
        remarks.records += 1
        if count and is_gps:
            of_day = (count >> 30) + (count & 0x3FFFFFFF) / 1e9
            time = of_day + _DAY * max(round((time - of_day) / _DAY), 0)
        elif count:
            time = count / _TICKS_IN_A_SECOND
        yield Frame(time if has_times else None, data)


def _survey(frames: Iterator[CountedFrame]) -> tuple[list[CountedFrame], bool]:
    """The first frames, and whether they have GPS time. No frame says which clock it has.

    GPS time has seconds in its high 18 bits and nanoseconds in the low 30. A plain count, as it runs on, soon
    has low bits that are more than a second.
    """
    surveyed: list[CountedFrame] = []
    counts, seconds = set(), set()
    for count, data in frames:
        surveyed.append((count, data))
        counts.add(count)
        seconds.add(count >> 30)
        if len(seconds) > 3 and len(counts) >= _LEAST_SURVEYED:
            return surveyed, True
        has_none = len(surveyed) >= _LEAST_SURVEYED and counts == {0}
        if count & 0x3FFFFFFF >= 10**9 or count >> 30 > _DAY or has_none or len(surveyed) >= _MOST_SURVEYED:
            break
    return surveyed, False
