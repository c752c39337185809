"""How a log writes its numbers, as its cells show: their radixes, their leading zeros, the labels' order."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from xpdr.errors import InputError
from xpdr.formats.bus_logs.columns import RADIXES, Cells, LogColumn, column_cells, digits_of, most
from xpdr.formats.bus_logs.shape import Shape
from xpdr.formats.bus_logs.source import Encoding
from xpdr.wire.arinc429 import has_odd_parity, mirror_label

_FORM_OF_RADIX = {radix: form for form, radix in RADIXES.items()}


def shape_of(columns: Sequence[LogColumn], rows: Sequence[Cells]) -> Shape:
    """Fills in from the cells what the columns leave open."""
    unfolded = [cells for cells in rows if "xx" not in map(str.lower, cells)]  # the others' data is wider
    filled = [
        column._replace(form=column.form or _radix(column.role, column_cells(unfolded, place)))
        for place, column in enumerate(columns)
    ]
    shape = Shape(filled).with_mark(rows)
    if "word" in shape.places:
        shape.unpadded = _are_unpadded(column_cells(rows, shape.places["word"]))
        if "label" in shape.places:
            shape.encoding = label_order(shape, rows) or shape.encoding
    return shape


def _radix(role: str, cells: Cells) -> str:
    if role not in ("word", "label", "data"):
        return ""
    numbers = [digits_of(cell) for cell in cells]
    if most([radix for _, radix in numbers]):
        return _FORM_OF_RADIX[Counter(radix for _, radix in numbers if radix).most_common(1)[0][0]]
    digits = [text for text, _ in numbers if re.fullmatch(r"[0-9a-f]+", text)]
    widest_hex = {"word": 8, "label": 3, "data": 6}[role]
    if most([re.fullmatch(r"[01]+b?", text) for text in digits]) and any(
        len(text) > widest_hex + 2 for text in digits
    ):
        return "bin"
    if role == "label":
        is_hex = most([len(text) <= 2 for text in digits]) and not all(map(str.isdecimal, digits))
        return "hex" if is_hex else "oct"
    if (
        role == "word"
        and any(len(text) == 11 for text in digits)
        and all(re.fullmatch("[0-7]+", text) for text in digits)
    ):
        return "oct"
    # 19 bits of data take five hex digits, or six decimal ones.
    longer = [text for text in digits if len(text.lstrip("0")) > {"word": 8, "data": 5}[role]]
    return "dec" if longer and all(map(str.isdecimal, digits)) else "hex"


def _are_unpadded(cells: Cells) -> bool:
    """A line that was cut short is an accident. A program that drops zeros does so each time."""
    numbers = [(text, radix) for text, radix in map(digits_of, cells) if re.fullmatch(r"[0-9a-f]{1,8}", text)]
    short = [(text, radix) for text, radix in numbers if len(text) < 8]
    odd = {text for text, _ in numbers if has_odd_parity(int(text, 16))}
    # Parity shows which short words are damaged, but only if the log keeps it.
    if 10 * sum(text in odd for text, _ in numbers) > 8 * len(numbers):
        short = [(text, radix) for text, radix in short if text in odd]
    labels = Counter(text[-2:] for text, _ in short)
    return any(labels[text[-2:]] > 1 or (len(text) == 7 and radix) for text, radix in short)


def label_order(shape: Shape, rows: Sequence[Cells]) -> Encoding | None:
    """A label column beside the word shows in which order the word has it."""
    pairs = []
    for cells in rows:
        with suppress(InputError):
            pairs.append(
                (shape.read(cells)[1], shape.label(cells) if shape.places["label"] < len(cells) else -1)
            )
    natural = [word & 0xFF == label for word, label in pairs]
    mirrored = [mirror_label(word) & 0xFF == label for word, label in pairs]
    if not most(natural) and not most(mirrored):
        return None
    return Encoding(label_order="reversed" if sum(mirrored) > sum(natural) else "natural")
