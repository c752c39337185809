from fractions import Fraction

import pytest

from xpdr.errors import InputError
from xpdr.formats.tables.cells import is_missing, mark_shown_by, read_number
from xpdr.formats.tables.delimited import BLANKS, delimited_rows, find_separator
from xpdr.formats.tables.rows import BadRow, RawRow
from xpdr.formats.text import LONGEST_LINE, text_lines


def test_an_endless_line_spoils_only_itself():
    found = list(delimited_rows(text_lines([b"a,b\n", *[b"x" * LONGEST_LINE] * 20, b"\nc,d\n"]), ","))
    flaw = "the line is longer than 65,536 characters"
    assert found == [RawRow(1, ["a", "b"]), BadRow(2, flaw), RawRow(3, ["c", "d"])]


@pytest.mark.parametrize(
    ("sample", "separator"),
    [
        (["time,word", "0.5,6445C083"], ","),
        (["Flight 12, left side", "time;word", "0,5;6445C083", "1,5;6445C083"], ";"),
        (["0,5\t6445C083"], "\t"),
        (["0.5 | 6445C083"], "|"),
        (["0,5   6445C083", "1,5   6445C083"], BLANKS),
        (["2024-05-01 12:00:01,6445C083"], ","),
        (['"a;b",2', '"c;d",3'], ","),
        (["sep=|", "a,b|c"], "|"),
    ],
)
def test_the_separator_is_found(sample, separator):
    assert find_separator(sample) == separator


def test_rows_keep_their_line_numbers():
    lines = ["sep=;", '"roll', '(deg)"; time ', "", ";", '"1;5";"x', '"2";"y"']
    assert list(delimited_rows(lines, ";")) == [
        RawRow(2, ["roll\n(deg)", "time"]),
        RawRow(6, ["1;5", "x"]),
        RawRow(7, ["2", "y"]),
    ]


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
    ("cell", "mark"),
    [
        ("1,500", None),
        ("abc", None),
        ("7", None),
        ("0,5", ","),
        ("2.25", "."),
        ("1.013,2", ","),
        ("1,000,000", "."),
    ],
)
def test_a_number_that_has_one_reading_shows_the_decimal_mark(cell, mark):
    assert mark_shown_by(cell) == mark


def test_missing_values():
    missing = ["", "NaN", "nan", "NA", "n/a", "NULL", "None", "<NA>", "#N/A", "#DIV/0!", "#WERT!", "Err:502"]
    assert all(map(is_missing, missing))
    assert not any(map(is_missing, ["0", "NAX12", "N0NE", "inf", "#12", "-1"]))
