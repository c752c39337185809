from fractions import Fraction

import pytest

from xpdr.errors import InputError
from xpdr.formats.tables.cells import SPACES, Row, decimal_mark, find_separator, read_number, rows
from xpdr.formats.text import LONGEST_LINE, text_lines


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_lines_are_the_same_however_they_are_saved_and_read(encoding, ending, size):
    lines = ["time,roll °", "", "1,2 €"]
    saved = ending.join(lines).encode(encoding)
    assert list(text_lines(saved[at : at + size] for at in range(0, len(saved), size))) == lines


def test_a_line_is_given_before_the_next_is_read():
    def pipe():
        yield b"first\r"
        raise AssertionError("read ahead")

    assert next(text_lines(pipe())) == "first"


def test_an_endless_line_spoils_only_itself():
    found = list(rows(text_lines([b"a,b\n", *[b"x" * LONGEST_LINE] * 20, b"\nc,d\n"])))
    flaw = "the line is longer than 65,536 characters"
    assert found == [Row(1, ["a", "b"]), Row(2, [], flaw), Row(3, ["c", "d"])]


@pytest.mark.parametrize(
    ("sample", "separator"),
    [
        (["time,word", "0.5,6445C083"], ","),
        (["Flight 12, left side", "time;word", "0,5;6445C083", "1,5;6445C083"], ";"),
        (["0,5\t6445C083"], "\t"),
        (["0.5 | 6445C083"], "|"),
        (["0,5   6445C083", "1,5   6445C083"], SPACES),
        (["2024-05-01 12:00:01,6445C083"], ","),
        (['"a;b",2', '"c;d",3'], ","),
        (["sep=|", "a,b|c"], "|"),
    ],
)
def test_the_separator_is_found(sample, separator):
    assert find_separator(sample) == separator


def test_rows_keep_their_line_numbers():
    lines = ["sep=;", '"roll', '(deg)"; time ', "", ";", '"1;5";"x', '"2";"y"']
    assert list(rows(lines)) == [Row(2, ["roll\n(deg)", "time"]), Row(6, ["1;5", "x"]), Row(7, ["2", "y"])]


@pytest.mark.parametrize(
    ("cell", "mark", "number"),
    [
        ("0.1", None, "1/10"),
        ("0,1", None, "1/10"),
        ("0,125", None, "1/8"),
        ("−2,5E+01", None, "-25"),
        ("1.500", None, "3/2"),
        ("1.500", ",", "1500"),
        ("1,500", ",", "3/2"),
        ("1,500", ".", "1500"),
        ("35 000", None, "35000"),
        ("1,013.2", None, "1013.2"),
        ("1.013,2", None, "1013.2"),
        ("1.000.000", None, "1000000"),
    ],
)
def test_numbers_are_exact(cell, mark, number):
    assert read_number(cell, mark) == Fraction(number)


@pytest.mark.parametrize("cell", ["", "nan", "1_0", "1.2.3", "1e9999", "1,500", "0x10", "٣"])
def test_what_is_not_plainly_a_number_is_refused(cell):
    with pytest.raises(InputError):
        read_number(cell)


@pytest.mark.parametrize(
    ("cells", "mark"),
    [(["1,500", "abc", "7"], None), (["1,500", "0,5"], ","), (["1,500", "2.25"], "."), (["1.013,2"], ",")],
)
def test_other_cells_show_the_decimal_mark(cells, mark):
    assert decimal_mark(cells) == mark
