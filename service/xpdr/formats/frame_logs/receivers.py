"""What receivers put out: Beast binary and AVR text."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from xpdr.errors import quoted
from xpdr.formats.frame_logs.heard import Frame, Remarks

CountedFrame = tuple[int, bytes]
"""A frame after the count of the receiver's clock, which is 0 if it has none."""

_BYTE = rb"(?:[^\x1a]|\x1a\x1a)"
BEAST = re.compile(rb"\x1a(?:2(%b{14})|3(%b{21})|1%b{9}|[45\xe3\xe8]%b{0,40}+(?=\x1a))" % (4 * (_BYTE,)))
"""The groups are the Mode S frames. Mode A/C and the receiver's own messages are passed over."""
_LONGEST_MESSAGE = 84
AVR = re.compile(
    r"\s*(?:[@%]([0-9A-F]{12})|<([0-9A-F]{12})[0-9A-F]{2}|\*?)((?:[0-9A-F]{14}){1,2});?\s*", re.I
)
_MODE_A_C = re.compile(r"\s*(?:\*|[@%][0-9A-F]{12})[0-9A-F]{4};\s*|\s*", re.IGNORECASE)

_MADE_UP = (0xFF004D4C4154, 0xFF004D4C4155)
"""The counts of frames that multilateration or a UAT converter made."""
_TICKS = 12e6
_DAY = 86_400
_MOST_SURVEYED, _LEAST_SURVEYED = 20_000, 100


def read_beast(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Frame]:
    return _timed(_beast_frames(chunks, remarks), remarks)


def read_avr(lines: Iterable[str], remarks: Remarks) -> Iterator[Frame]:
    return _timed(_avr_frames(lines, remarks), remarks)


def _beast_frames(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[CountedFrame]:
    buffer, offset, sound_until = b"", 0, 0
    for chunk in chunks:
        buffer += chunk
        for match in BEAST.finditer(buffer):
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


def _avr_frames(lines: Iterable[str], remarks: Remarks) -> Iterator[CountedFrame]:
    for number, line in enumerate(lines, 1):
        if match := AVR.fullmatch(line):
            yield int(match[1] or match[2] or "0", 16), bytes.fromhex(match[3])
        elif not _MODE_A_C.fullmatch(line):
            remarks.damaged(f"line {number}", f"{quoted(line)} is not a frame")


def _timed(frames: Iterator[CountedFrame], remarks: Remarks) -> Iterator[Frame]:
    real = (frame for frame in frames if frame[0] not in _MADE_UP)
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
            time = count / _TICKS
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
