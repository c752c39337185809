import bz2
import gzip
import io
import lzma
import os
import random
import tarfile
import zipfile
from itertools import islice
from operator import itemgetter

import pytest

from xpdr.errors import InputError, quoted
from xpdr.formats import spool, terminal
from xpdr.formats.inputs import input_chunks
from xpdr.formats.text import text_lines

TEXT = b"time,roll\n0,1\n"


def input_lines(source, on_read=None):
    return text_lines(input_chunks(source, on_read))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_known_by_its_bytes(pack, tmp_path):
    (path := tmp_path / "flight.csv").write_bytes(pack(TEXT))
    sizes = []
    assert list(input_lines(path, sizes.append)) == ["time,roll", "0,1"]
    assert sum(sizes) == path.stat().st_size


def test_a_pipe_gives_each_line_as_it_comes():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb", buffering=0) as sink:
        sink.write(b"first\n")
        assert next(input_lines(source)) == "first"


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "x")
    return file.getvalue()


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (zipped("doc.kml"), "KMZ"),
        (gzip.compress(tarfile.TarInfo("states.csv").tobuf()), "tar archive"),
        (b'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">', "KML"),
        (b"AXCSABC\r\nHFDTE050124\r\n", "IGC.*gpsbabel"),
        (gzip.compress(TEXT)[:-12], "cut off"),
        (gzip.compress(TEXT)[:-8] + bytes(8), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_by_name(start, cause):
    with pytest.raises(InputError, match=cause):
        list(input_lines(io.BytesIO(start)))


def test_a_message_shows_the_users_letters_and_escapes_the_rest():
    assert quoted("Zoë 119.9°") == "'Zoë 119.9°'"
    assert quoted("a\x1b\n\u202e\udc80") == r"'a\x1b\n\u202e\udc80'"


def test_a_spool_sorts_through_several_merges_and_keeps_ties_in_order(monkeypatch):
    monkeypatch.setattr(spool, "_ROWS_IN_MEMORY", 50)
    monkeypatch.setattr(spool, "_RUNS_IN_A_MERGE", 3)
    chance = random.Random(1)
    rows = [(chance.randrange(100), place) for place in range(2000)]
    with spool.Spool(rows, itemgetter(0)) as ordered:
        assert list(zip(ordered, ordered, strict=True)) == [(row, row) for row in sorted(rows)]


def test_rows_that_are_searched_ahead_all_still_come_in_order():
    rows, read = spool.ReadAhead([0, 1], range(2, 1000)), []
    for row in rows:
        read.append(row)
        if row % 300 == 0:
            assert list(islice(rows.ahead(), 400)) == list(range(row + 1, 1000))[:400]
    assert read == list(range(1000))


def test_columns_line_up_with_colour_and_wide_letters():
    lines = terminal.aligned([("\x1b[1mok\x1b[0m", "1"), ("東京", "100")], right=[1])
    assert lines == ["\x1b[1mok\x1b[0m      1", "東京  100"]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_bar_shows_only_on_a_terminal_and_leaves_nothing(is_terminal, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    out = io.StringIO()
    out.isatty = lambda: is_terminal
    with terminal.ProgressBar(200, "reading", at_once=True, out=out) as bar:
        bar.advance(50)
    drawn = out.getvalue()
    assert ("reading" in drawn) == is_terminal
    assert drawn.rstrip("\r").rpartition("\r")[2].strip() == ""
