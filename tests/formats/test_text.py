import subprocess
import sys

import pytest

from xpdr.formats.text import UnendedLine, as_text, text_lines

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]


def in_pieces(data, size):
    return (data[at : at + size] for at in range(0, len(data), size))


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_lines_are_the_same_however_they_are_saved_and_read(encoding, ending, size):
    lines = ["time,roll °", "", "1,2 €"]
    assert list(text_lines(in_pieces(ending.join(lines).encode(encoding), size))) == lines


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text", ["°", "é\n", "time,µs\n", "# °C\n", "S1,2s,320,,,€\n", 'name = "Zoë – ±2°"\n']
)
def test_a_short_text_is_never_misread(text, encoding):
    assert as_text(text.encode(encoding), "file") == text


def test_utf_16_may_be_big_endian():
    assert as_text("\ufeffHöhe\n".encode("utf-16-be"), "file") == "Höhe\n"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("shift", range(3))
def test_the_first_letter_beyond_ascii_may_come_late_and_across_two_pieces(encoding, shift):
    lines = ["0.5,6445C083"] * 10_000 + ["x" * (1070 + shift) + "€ Köln"]
    assert list(text_lines(in_pieces("\n".join(lines).encode(encoding), 65_536))) == lines


def test_noise_spoils_only_its_own_line():
    assert list(text_lines([b"a\n\x81\x8d\xff\nb\n"])) == ["a", "\ufffd" * 3, "b"]


def test_a_line_is_given_before_the_next_is_read():
    def pipe():
        yield b"first\r"
        raise AssertionError("read ahead")

    assert next(text_lines(pipe())) == "first"


def test_only_a_last_line_with_no_line_break_is_unended():
    assert [type(line) for line in text_lines([b"a\nb\0\0\0"])] == [str, UnendedLine]
    assert [type(line) for line in text_lines([b"a\n\x1a"])] == [str]


def test_a_plain_table_loads_none_of_the_libraries_for_other_files():
    program = """
import io, sys
from xpdr.formats.flights.file import FlightFile
FlightFile(io.BytesIO(b"time,roll\\n0,1\\n")).close()
print({"charset_normalizer", "ijson", "pyarrow", "python_calamine"} & sys.modules.keys())
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
