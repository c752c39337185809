"""The columns of a bus log, and the list of them that `--columns` takes."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.tables.columns import ColumnSpec, Dialect, TableKind, named_unit
from xpdr.formats.tables.time_columns import TIME_COLUMNS

SKIP = "-"
RADIXES = {"hex": 16, "oct": 8, "bin": 2, "dec": 10}
FIELDS = ("label", "data", "ssm")
"""The columns that a word can be put together from."""

_RADIX_SPELLINGS = {radix: radix for radix in RADIXES} | {
    "hexadecimal": "hex", "octal": "oct", "binary": "bin", "decimal": "dec", "int": "dec", "integer": "dec",
}  # fmt: skip
_FILLERS = frozenset(("arinc", "a", "bit", "bits", "id", "no", "num", "number", "in"))
"""Words that add nothing to a heading, as in `ARINC 429 word` and `Chan ID`."""
_LISTED_AS = {"utc_offset": "offset"}
"""Where `--columns` has a name of its own."""


def _words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _radix_in(text: str) -> str:
    return next((_RADIX_SPELLINGS[word] for word in _words_of(text) if word in _RADIX_SPELLINGS), "")


def _spellings(stem: str, unit: str) -> Iterator[tuple[str, str]]:
    """`Hex word` is the word in hex, and `SDI 10 9` is the SDI."""
    yield stem, unit
    words = [word for word in _words_of(stem) if word not in _FILLERS and word not in _RADIX_SPELLINGS]
    yield " ".join(words), _radix_in(stem) or unit


def _bits(name: str, headings: str, instead_of: str = "") -> ColumnSpec:
    return ColumnSpec(
        name, headings, _radix_in, tuple(RADIXES), instead_of=instead_of, is_needed=True, is_code=True
    )


def holds_word(names: Collection[str]) -> bool:
    return "word" in names or all(field in names for field in FIELDS)


_MICSIG = Dialect(
    "a Micsig table",
    # One of its headings may be spelt otherwise.
    marks=[
        ",".join(["Trigger", *others])
        for others in combinations(("Ch", "Label", "SDI", "Data", "SSM", "Error"), 5)
    ],
    columns={"delta": "Time"},
)

BUS_LOGS = TableKind(
    specs=[
        *TIME_COLUMNS,
        ColumnSpec("channel", "channel, chan, ch, port, rx, receiver, stream", is_needed=True),
        ColumnSpec("bus", "bus", is_needed=True),
        _bits("word", "word, raw word, raw, raw data, data word"),
        _bits("label", "label, lbl, lab, lable"),
        _bits("data", "data, payload, data field", instead_of="word"),
        _bits("sdi", "sdi", instead_of="word"),
        _bits("ssm", "ssm, sign status, sign status matrix", instead_of="word"),
        ColumnSpec("parity", "parity, par, p", instead_of="word", is_needed=True),
        ColumnSpec(
            "error",
            "error, errors, err, state, parity error, error code, error flag, error flags, error status, "
            "error type",
        ),
    ],
    is_complete=holds_word,
    dialects=[_MICSIG],
    spellings=_spellings,
)


class ListedColumn(NamedTuple):
    """One item of `--columns`."""

    name: str
    unit: str = ""
    """A unit of time or a radix. Empty if the log is to show it."""

    def __str__(self) -> str:
        name = _LISTED_AS.get(self.name, self.name)
        return f"{name}:{self.unit}" if self.unit else name


def parse_columns(text: str) -> list[ListedColumn]:
    """From the user's list, such as `time:ms,-,label:oct,sdi,data:hex,ssm`."""
    columns = list(map(_parse_column, text.split(",")))
    names = [column.name for column in columns if column.name != SKIP]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{twice} is named twice")
    if not holds_word(names):
        raise InputError("name a word column, or label, data and ssm columns")
    return columns


def _parse_column(text: str) -> ListedColumn:
    name, _, unit = (part.strip() for part in text.partition(":"))
    if name.lower() in ("", SKIP, "_", "skip"):
        return ListedColumn(SKIP)
    specs = {_LISTED_AS.get(spec.name, spec.name): spec for spec in BUS_LOGS.specs}
    if (spec := specs.get(name.lower())) is None:
        raise InputError(f"{quoted(name)} is not a kind of column; use {one_of([*specs, SKIP])}")
    return ListedColumn(spec.name, named_unit(spec, unit))


@lru_cache(maxsize=1024)
def channel_name(text: str) -> str:
    """Printable, and with no leading zeros, which a spreadsheet would drop."""
    return quoted(re.sub(r"(?<![^.])0+(?=\d)", "", text.strip().removesuffix(":")))[1:-1]
