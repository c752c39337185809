"""AVR: a receiver's frames in hex, one on each line, with or without the count of its clock."""

import re
from collections.abc import Iterable, Iterator

from xpdr.errors import quoted
from xpdr.formats.frame_logs.beast import CountedFrame, timed_by_count
from xpdr.formats.frame_logs.heard import Frame, Remarks

_FRAME = re.compile(
    r"\s*(?:[@%]([0-9A-F]{12})|<([0-9A-F]{12})[0-9A-F]{2}|\*?)((?:[0-9A-F]{14}){1,2});?\s*", re.IGNORECASE
)
_MODE_A_C = re.compile(r"\s*(?:\*|[@%][0-9A-F]{12})[0-9A-F]{4};\s*|\s*", re.IGNORECASE)
_ANY_MESSAGE = re.compile(r"\s*[*@%<]?[0-9A-Fa-f]{4,};\s*")


def is_avr(line: str) -> bool:
    return bool(_ANY_MESSAGE.fullmatch(line) or _FRAME.fullmatch(line))


def read_avr(lines: Iterable[str], remarks: Remarks) -> Iterator[Frame]:
    return timed_by_count(_avr_frames(lines, remarks), remarks)


def _avr_frames(lines: Iterable[str], remarks: Remarks) -> Iterator[CountedFrame]:
    for number, line in enumerate(lines, 1):
        if match := _FRAME.fullmatch(line):
            yield int(match[1] or match[2] or "0", 16), bytes.fromhex(match[3])
        elif not _MODE_A_C.fullmatch(line):
            remarks.damaged(f"line {number}", f"{quoted(line)} is not a frame")
