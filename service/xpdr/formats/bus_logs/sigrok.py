"""The annotations of the third-party ARINC 429 decoder for sigrok.

The decoder annotates each field by itself. It takes the first bit on the wire as the highest, so its data and
its SSM are each mirrored. Its SDI is not.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from xpdr.formats.bus_logs.words import LoggedWord
from xpdr.formats.tables.rows import BadRow
from xpdr.formats.tables.timed import TimedRow
from xpdr.wire.arinc429 import PARITY_BIT, with_parity


class _AnnotatedField(NamedTuple):
    lowest_bit: int
    width: int
    is_mirrored: bool


_FIELDS = {
    "sdi": _AnnotatedField(lowest_bit=8, width=2, is_mirrored=False),
    "data": _AnnotatedField(lowest_bit=10, width=19, is_mirrored=True),
    "ssm": _AnnotatedField(lowest_bit=29, width=2, is_mirrored=True),
}
_ANNOTATION = re.compile(
    r"\b(?:(label): 0o([0-7]{1,3})|(sdi|ssm): ([0-3])|(data): 0x([0-9a-f]{1,5})|(parity) (err|ok))\b"
)


def is_sigrok(sample: Sequence[str]) -> bool:
    return any("label: 0o" in line.lower() for line in sample)


def sigrok_words(
    lines: Iterable[str | None], next_time: Callable[[], int]
) -> Iterator[TimedRow[LoggedWord] | BadRow | None]:
    """Each word, numbered by its label's line. It ends at the next label, or at a pause if it is whole."""
    fields: dict[str, str] = {}
    number = start = 0
    for line in lines:
        if line is None:
            if fields.keys() >= _FIELDS.keys():
                yield _row(fields, start, next_time())
                fields = {}
            yield None
            continue
        number += 1
        for groups in _ANNOTATION.findall(line.lower()):
            name, value = filter(None, groups)
            if name == "label":
                if fields:
                    yield _row(fields, start, next_time())
                fields, start = {name: value}, number
            elif fields:
                fields.setdefault(name, value)
    if fields:
        yield _row(fields, start, next_time())


def _row(fields: dict[str, str], number: int, time: int) -> TimedRow[LoggedWord] | BadRow:
    word = int(fields["label"], 8)
    for name, (lowest_bit, width, is_mirrored) in _FIELDS.items():
        if name not in fields or int(fields[name], 16) >> width or int(fields["label"], 8) > 0xFF:
            return BadRow(number, f"the word's {name.upper()} is missing, or a field is too wide")
        bits = f"{int(fields[name], 16):0{width}b}"
        word |= int(bits[::-1] if is_mirrored else bits, 2) << lowest_bit
    word = with_parity(word) ^ (PARITY_BIT if fields.get("parity") == "err" else 0)
    return time, number, ("", word.to_bytes(4, "little"), "")
