"""Advice on a wrong label order, byte order or parity rule."""

import struct

import pytest

from tests.bridge.rig import A, B, little, read
from xpdr.errors import InputError
from xpdr.wire.arinc429 import mirror_label

TRACK = 0x88E6400B
BIT_32 = 0x80000000


@pytest.fixture
def notes_on(tmp_path):
    """Reads a log of these words, one a second."""

    def notes(words, **options):
        (tmp_path / "bus.csv").write_text("".join(f"{n:.6f},{word:08X}\n" for n, word in enumerate(words)))
        return read(tmp_path / "bus.csv", **options)[1]

    return notes


@pytest.mark.parametrize(
    ("as_given", "advice"),
    [
        (lambda word: word, None),
        (mirror_label, "try --label-order reversed:"),
        (lambda word: struct.unpack(">I", little(word))[0], "try --byte-order big:"),
        (
            lambda word: int(f"{mirror_label(word):032b}"[::-1], 2),
            "--label-order reversed --byte-order mirrored:",
        ),
        (lambda word: word & ~BIT_32, "try --parity flag:"),
    ],
)
@pytest.mark.parametrize("word", [B, TRACK], ids=["heading 320", "track 013"])
def test_advice_tells_apart_even_the_labels_that_mirror_each_other(word, as_given, advice, notes_on):
    notes = notes_on([as_given(word)] * 10, label_order="natural", byte_order="little")
    assert advice in notes if advice else "try" not in notes


@pytest.mark.parametrize(
    ("word", "advised", "as_it_is"),
    [
        (mirror_label(B), {"label_order": "reversed"}, "--label-order natural"),
        (0xD00000E8, {"byte_order": "big"}, "--byte-order little"),
    ],
)
def test_a_default_order_that_misreads_the_words_is_refused(word, advised, as_it_is, notes_on):
    with pytest.raises(InputError, match=f"bus.csv: .* another order; try .* give {as_it_is}$"):
        notes_on([word] * 10)
    assert "try" not in notes_on([word] * 10, **advised)


def test_a_failed_heading_is_not_refused_though_it_mirrors_to_a_good_track(notes_on):
    failure_warning = B & ~0x60000000
    assert "try --label-order reversed" in notes_on([failure_warning] * 10)


def test_a_sender_with_even_parity_is_noticed(notes_on):
    assert "try --parity ignore:" in notes_on([A ^ BIT_32, B ^ BIT_32] * 5)
