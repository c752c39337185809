"""Turns bytes into text, for every text file that xpdr reads: tables, TOML and recordings."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from xpdr.schemas.toml import MAX_BYTES, require_size

LONGEST_LINE = 65_536

_ENCODINGS = ["utf_16", "utf_8", "cp1252"]
"""The strictest comes first: UTF-16 needs its byte order mark, and nearly any bytes pass for Windows-1252."""
_WHOLE_CHARACTERS = re.compile(rb"(?:..)*.[\0-\x7f]", re.DOTALL)
"""An even number of bytes that ends in an ASCII one cuts no character in two."""
_PADDING = "\0\x1a"
"""A logger that loses power leaves zeros after its last line, and DOS ends a file with 1A."""


class UnendedLine(str):
    """A last line that has no line break, and so may have been cut off."""


def decoded(chunks: Iterable[bytes]) -> Iterator[str]:
    """The text of a stream, in pieces as they come.

    ASCII is the same in UTF-8 and in Windows-1252, so the encoding stays open until another byte comes,
    however late that is. A byte that is wrong for the encoding then becomes U+FFFD.
    """
    rest = iter(chunks)
    for chunk in rest:
        if not chunk.isascii():
            break
        yield chunk.decode("ascii")
    else:
        return

    while not (sample := _telling_start(chunk)) and len(chunk) <= LONGEST_LINE and (more := next(rest, b"")):
        chunk += more
    decoder = codecs.getincrementaldecoder(_encoding_of(sample or chunk))("replace")
    for piece in chain([chunk], rest):
        yield decoder.decode(piece).replace("\ufeff", "")
    yield decoder.decode(b"", final=True)


def _telling_start(data: bytes) -> bytes:
    """The longest start that ends between two characters, if there is more than ASCII in it."""
    start = _WHOLE_CHARACTERS.match(data)
    return start[0] if start and not start[0].isascii() else b""


def _encoding_of(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    # The library scores text by how much it looks like prose, which a table does not. So no encoding is
    # ruled out by its score, and the strictest one that fits is taken.
    matches = from_bytes(sample, cp_isolation=_ENCODINGS, threshold=float("inf"), preemptive_behaviour=False)
    return min((match.encoding for match in matches), key=_ENCODINGS.index, default="utf_8")


def text_lines(chunks: Iterable[bytes]) -> Iterator[str]:
    """Each line without its line break, as soon as it is whole.

    A line is cut one character after `LONGEST_LINE`. It then takes no more memory, and its reader can still
    see that it is too long.
    """
    begun, after_return = "", False
    for piece in filter(None, decoded(chunks)):
        text = begun + (piece.removeprefix("\n") if after_return else piece)
        after_return = piece.endswith("\r")
        *lines, begun = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        begun = begun[: LONGEST_LINE + 1]
        if max(map(len, lines), default=0) > LONGEST_LINE or any(each in text for each in _PADDING):
            lines = [line[: LONGEST_LINE + 1].rstrip(_PADDING) for line in lines]
        yield from lines
    if last := begun.rstrip(_PADDING):
        yield UnendedLine(last)


def read_text(path: Path, kind: str, max_bytes: int = MAX_BYTES) -> str:
    """The whole of a small file. `kind` is what a message calls it."""
    with path.open("rb") as file:
        return as_text(file.read(max_bytes + 1), kind, max_bytes)


def as_text(raw: bytes, kind: str, max_bytes: int = MAX_BYTES) -> str:
    require_size(len(raw), kind, max_bytes)
    return "".join(decoded([raw]))
