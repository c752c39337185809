"""The annotations of the third-party ARINC 429 decoder for sigrok.

It names each field apart, and takes the first bit on the wire as the highest, so that its data and SSM
are each mirrored. It turns the SDI round itself.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

from xpdr.formats.bus_logs.lines import LogLine
from xpdr.formats.bus_logs.source import Flaw, mirror
from xpdr.wire.arinc429 import PARITY_BIT, with_parity

_ANNOTATION = re.compile(
    r"\b(?:(label): 0o([0-7]{1,3})|(sdi|ssm): ([0-3])|(data): 0x([0-9a-f]{1,5})|(parity) (err|ok))\b"
)
_FIELDS = {"sdi": (8, 2, False), "data": (10, 19, True), "ssm": (29, 2, True)}
"""Each one's lowest bit and width, and whether it is mirrored."""


def is_sigrok(sample: Sequence[LogLine]) -> bool:
    return any("label: 0o" in line.text.lower() for line in sample)


def sigrok_words(lines: Iterator[LogLine | None]) -> Iterator[tuple[int, int] | Flaw | None]:
    """Each word with its label's line. A word ends with its parity, at the next label, or at a pause."""
    fields: dict[str, str] = {}
    start = 0
    for line in chain(lines, [LogLine(0, "label: 0o0")]):
        if line is None:
            if fields.keys() >= _FIELDS.keys():
                yield _word(fields, start)
                fields = {}
            yield None
            continue
        for found in _ANNOTATION.findall(line.text.lower()):
            name, value = filter(None, found)
            if name == "label":
                if fields:
                    yield _word(fields, start)
                fields, start = {name: value}, line.number
            elif fields:
                fields.setdefault(name, value)


def _word(fields: dict[str, str], line: int) -> tuple[int, int] | Flaw:
    word = int(fields["label"], 8)
    for name, (lowest, width, is_mirrored) in _FIELDS.items():
        if name not in fields or int(fields[name], 16) >> width or int(fields["label"], 8) > 0xFF:
            return Flaw(f"line {line}", f"the word's {name.upper()} is missing, or a field is too wide")
        bits = int(fields[name], 16)
        word |= (mirror(bits, width) if is_mirrored else bits) << lowest
    return line, with_parity(word) ^ (PARITY_BIT if fields.get("parity") == "err" else 0)
