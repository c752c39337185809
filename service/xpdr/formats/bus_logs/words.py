"""Converts a row of a bus log to its word.

A log writes the word whole, or as its label, SDI, data, SSM and parity. Where neither a heading nor the user
states the radix of a column, the cells of the sample show it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from xpdr.errors import InputError, quoted
from xpdr.formats.bus_logs.columns import RADIXES, channel_name
from xpdr.formats.tables.cells import TypedInteger, is_missing, most
from xpdr.formats.tables.columns import TableColumn
from xpdr.formats.tables.rows import Cells
from xpdr.formats.tables.table import NamedCells, RowLayout, Table
from xpdr.wire.arinc429 import PARITY_BIT, LabelOrder, has_odd_parity, mirror_label, with_parity

_USUAL_WORD = re.compile(r"(?:0[xX])?([0-9A-Fa-f]{8})")
_MARKED = re.compile(r"0x([0-9a-f]+)|0o([0-7]+)|0b([01]{8,})|[$#]([0-9a-f]+)|([0-9a-f]+)h|([0-7]+)o")
_MARKED_RADIXES = ("hex", "oct", "bin", "hex", "hex", "oct")
"""That of each group of `_MARKED`."""
_HEX_DIGITS = {"word": 8, "label": 3, "data": 6}
"""The most that each column can have."""
_DIGITS_IN_A_WORD = {"hex": 8, "bin": 32}
_PART_OF_THE_DATA = ("xx", "x", "-")
"""What stands for an SDI or SSM whose bits the analyser counts as data."""

_BAD = re.compile(
    r"err|fail|bad|par|frm|fram|gap|incomp|insuff|invalid|overr|overf|short|long|time ?out|sync"
    r"|true|wahr|vrai|yes|^([xyep*!]|[pfg]e)$|^(0x)?0*[1-9][\da-f]*(\.0)?$"
)
_GOOD = re.compile(r"\b(ok|no|none|good|pass|free|no(err|fail|gap)\w*)\b")
_NOT_GOOD = re.compile(r"\b(not? (ok|good|valid)|nok)\b")


LoggedWord = tuple[str, bytes, str]
"""Its channel, its four bytes, and the analyser's complaint about it if there is one."""


class Digits(NamedTuple):
    text: str
    radix: str
    """The one that a prefix or a suffix states. Or else empty."""


class WordReader:
    """Reads the words of a table that has these columns."""

    def __init__(self, table: Table, columns: dict[str, TableColumn]) -> None:
        self._sample = [
            {name: row.cells[each.place] for name, each in columns.items() if each.place < len(row.cells)}
            for row in table.sample
        ]
        # Data that takes in the SDI or the SSM is wider, and would mislead.
        usual = [cells for cells in self._sample if "xx" not in map(str.lower, cells.values())]
        self.radixes = {
            name: columns[name].unit or _radix_shown(name, _filled(usual, name))
            for name in _HEX_DIGITS
            if name in columns
        }
        self._names = columns.keys()
        self._is_unpadded = _are_unpadded(_filled(self._sample, "word"))

    def convert(self, time: int, number: int, layout: RowLayout, cells: NamedCells) -> LoggedWord | None:
        try:
            word = self.word(cells)
        except InputError:
            if all(map(is_missing, cells.values())):
                return None
            raise
        complaint = cells["error"] if "error" in cells and _is_complaint(cells["error"]) else ""
        return channel_of(cells), word.to_bytes(4, "little"), complaint

    def word(self, cells: NamedCells) -> int:
        return self._whole(cells) if "word" in self._names else self._assembled(cells)

    def errors_in_sample(self) -> list[InputError | None]:
        """For each row of the sample, why its word cannot be read."""
        errors: list[InputError | None] = []
        for cells in self._sample:
            try:
                self.word(cells)
            except InputError as error:
                errors.append(error)
            else:
                errors.append(None)
        return errors

    def channels_in_sample(self) -> list[str]:
        errors = self.errors_in_sample()
        return [channel_of(cells) for cells, error in zip(self._sample, errors, strict=True) if not error]

    def has_good_parity(self) -> bool:
        """Whether nearly all the sample's words have it. Half of any other numbers would."""
        good = 0
        for cells in self._sample:
            with suppress(InputError):
                good += has_odd_parity(self.word(cells))
        return 4 * good >= 3 * len(self._sample)

    def label_order(self) -> LabelOrder | None:
        """The order in which the words have the labels of the label column, if they have them."""
        pairs = []
        for cells in self._sample:
            with suppress(InputError):
                pairs.append((self.word(cells), self._label(cells)))
        natural = [word & 0xFF == label for word, label in pairs]
        mirrored = [mirror_label(word) & 0xFF == label for word, label in pairs]
        if not most(natural) and not most(mirrored):
            return None
        return "reversed" if sum(mirrored) > sum(natural) else "natural"

    def _label(self, cells: NamedCells) -> int:
        return _integer(cells.get("label", ""), self.radixes["label"], 8, "a label")

    def _whole(self, cells: NamedCells) -> int:
        cell, radix = cells.get("word", ""), self.radixes["word"]
        if radix == "hex" and (usual := _USUAL_WORD.fullmatch(cell)):
            return int(usual[1], 16)
        word, digits = _integer(cell, radix, 32, "a word"), digits_of(cell)
        is_short = len(digits.text) < _DIGITS_IN_A_WORD.get(digits.radix or radix, 0)
        if is_short and not self._may_be_short(word, cells):
            raise InputError(f"{quoted(cell)} is too short for a word")
        return word

    def _may_be_short(self, word: int, cells: NamedCells) -> bool:
        """A word that was cut off has lost its label. One without its leading zeros has not."""
        if "label" in self._names:
            return self._label(cells) in (word & 0xFF, mirror_label(word) & 0xFF)
        return self._is_unpadded

    def _assembled(self, cells: NamedCells) -> int:
        sdi = _two_bits(cells.get("sdi", ""), "an SDI") if "sdi" in self._names else 0
        ssm = _two_bits(cells.get("ssm", ""), "an SSM")
        data_start = 8 if sdi is None else 10
        data_end = 31 if ssm is None else 29
        data = _integer(cells.get("data", ""), self.radixes["data"], data_end - data_start, "data")
        word = (ssm or 0) << 29 | data << data_start | (sdi or 0) << 8 | self._label(cells)

        parity = cells.get("parity", "").removesuffix(".0")
        if parity[-1:] in ("0", "1"):
            return word | int(parity[-1]) << 31
        if _is_complaint(parity):
            return with_parity(word) ^ PARITY_BIT
        if parity.isalpha() or is_missing(parity) or _GOOD.search(_as_words(parity)):
            return with_parity(word)
        raise InputError(f"{quoted(parity)} is not a parity bit")


def channel_of(cells: NamedCells) -> str:
    """`CHANNEL.BUS`, or the one of the two that the log has."""
    if "channel" not in cells and "bus" not in cells:
        return ""
    return channel_name(".".join([cells[name] for name in ("channel", "bus") if name in cells]))


def digits_of(cell: str) -> Digits:
    text = _bare(cell)
    if (marked := _MARKED.fullmatch(text)) and marked.lastindex:
        return Digits(marked[marked.lastindex], _MARKED_RADIXES[marked.lastindex - 1])
    return Digits(text, "")


def _bare(cell: str) -> str:
    """Without grouping, or the `.0` that some tools add to every whole number."""
    return cell.lower().replace(" ", "").replace("_", "").removesuffix(".0")


def _filled(rows: Sequence[NamedCells], name: str) -> list[str]:
    return [cells[name] for cells in rows if not is_missing(cells.get(name, ""))]


@lru_cache(maxsize=1024)
def _integer(cell: str, radix: str, bits: int, what: str) -> int:
    digits = digits_of(cell)
    base = RADIXES[digits.radix or radix]
    try:
        number = int(digits.text.removesuffix("b") if base == 2 else digits.text, base)
    except ValueError:
        number = -1
    if not (0 <= number < 1 << bits and digits.text.isascii() and digits.text.isalnum()):
        raise InputError(f"{quoted(cell)} is not {what} of {bits} bits, in {radix}")
    return number


@lru_cache(maxsize=256)
def _two_bits(cell: str, what: str) -> int | None:
    """None where the analyser counts the bits as data."""
    text = _bare(cell)
    if text in _PART_OF_THE_DATA:
        return None
    # 10 and 11 can only be binary, and 2 and 3 cannot.
    if found := re.fullmatch(r"(?:0b)?([01]{1,2})b?|(?:0[xo])?0?([0-3])h?", text):
        return int(found[1], 2) if found[1] else int(found[2])
    raise InputError(f"{quoted(cell)} is not {what}: 0 to 3, or two bits")


@lru_cache(maxsize=256)
def _is_complaint(cell: str) -> bool:
    words = _as_words(cell)
    is_bad = _NOT_GOOD.search(words) or (_BAD.search(words) and not _GOOD.search(words))
    return bool(is_bad) and not is_missing(cell)


def _as_words(cell: str) -> str:
    """`NoError` and `NO_ERROR` are `no error`."""
    return re.sub(r"(?<=[a-wyz])(?=[A-Z])|[_-]", " ", cell).lower()


def _radix_shown(name: str, cells: Cells) -> str:
    """A label is octal and the rest is hex, unless the cells have a mark, or digits that rule that out."""
    if name != "label" and most(isinstance(cell, TypedInteger) for cell in cells):
        return "dec"
    numbers = list(map(digits_of, cells))
    if most(number.radix for number in numbers):
        return Counter(number.radix for number in numbers if number.radix).most_common(1)[0][0]
    texts = [number.text for number in numbers if re.fullmatch(r"[0-9a-f]+", number.text)]
    are_decimal = all(map(str.isdecimal, texts))
    if (
        most(re.fullmatch(r"[01]+b?", text) for text in texts)
        and max(map(len, texts)) > _HEX_DIGITS[name] + 2
    ):
        return "bin"
    if name == "label":
        return "hex" if most(len(text) <= 2 for text in texts) and not are_decimal else "oct"
    if name == "word" and 11 in map(len, texts) and all(re.fullmatch("[0-7]+", text) for text in texts):
        return "oct"
    # 19 bits of data take five hex digits, or six decimal ones.
    too_long_for_hex = any(len(text.lstrip("0")) > (8 if name == "word" else 5) for text in texts)
    return "dec" if too_long_for_hex and are_decimal else "hex"


def _are_unpadded(cells: Cells) -> bool:
    """Whether words in hex come without their leading zeros as a rule.

    A line that was cut short is an accident. A program that drops zeros does so each time, so one label is
    short again and again.
    """
    numbers = [number for number in map(digits_of, cells) if re.fullmatch(r"[0-9a-f]{1,8}", number.text)]
    good = [number for number in numbers if has_odd_parity(int(number.text, 16))]
    # Parity shows which short words are damaged, but only if the log keeps it.
    undamaged = good if 10 * len(good) > 8 * len(numbers) else numbers
    short = [number for number in undamaged if len(number.text) < 8]
    labels = Counter(number.text[-2:] for number in short)
    return any(labels[text[-2:]] > 1 or (len(text) == 7 and radix) for text, radix in short)
