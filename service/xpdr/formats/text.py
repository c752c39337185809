"""From bytes to text."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from xpdr.errors import InputError
from xpdr.schemas.toml import MAX_BYTES, require_size

LONGEST_LINE = 65_536
_WIDE = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_ZEROS = {b"\0\1\0\1": "utf-16-le", b"\1\0\1\0": "utf-16-be"}


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("xpdr.legacy", _as_legacy)


def _decoder_for(start: bytes) -> codecs.IncrementalDecoder:
    wide = next((name for mark, name in _WIDE if start.startswith(mark)), None)
    # With no mark, UTF-16 shows by the zero beside each ASCII character.
    wide = wide or _ZEROS.get(bytes(byte == 0 for byte in start[:4]))
    return codecs.getincrementaldecoder(wide or "utf-8")("replace" if wide else "xpdr.legacy")


def decoded(chunks: Iterable[bytes]) -> Iterator[str]:
    """The text in pieces, from UTF-8, 16 or 32. Bytes that are not UTF-8 are Windows-1252."""
    rest, start = iter(chunks), b""
    while len(start) < 4 and (chunk := next(rest, None)) is not None:
        start += chunk
    decoder = _decoder_for(start)
    for chunk in chain([start], rest):
        yield decoder.decode(chunk).replace("\ufeff", "")
    yield decoder.decode(b"", final=True)


def text_lines(chunks: Iterable[bytes]) -> Iterator[str]:
    """Each line without its ending, as soon as it is whole.

    A line beyond `LONGEST_LINE` is cut one character after that, so that it takes no more memory and `split`
    refuses it.
    """
    begun, after_return = "", False
    for text in filter(None, decoded(chunks)):
        rest = text.removeprefix("\n") if after_return else text
        after_return = text.endswith("\r")
        *lines, begun = (begun + rest).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        begun = begun[: LONGEST_LINE + 1]
        for line in lines:
            yield line[: LONGEST_LINE + 1]
    if begun.strip("\x1a"):  # the end-of-file mark of DOS
        yield begun


def read_text(path: Path, kind: str, max_bytes: int = MAX_BYTES) -> str:
    with path.open("rb") as file:
        return as_text(file.read(max_bytes + 1), kind, max_bytes)


def as_text(raw: bytes, kind: str, max_bytes: int = MAX_BYTES) -> str:
    require_size(len(raw), kind, max_bytes)
    try:
        # Windows PowerShell saves redirected output as UTF-16.
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"the {kind} is not UTF-8 text: see byte {error.start}") from None
