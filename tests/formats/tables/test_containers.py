"""What is particular to workbooks, Parquet and streamed JSON."""

import io
import json
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pyarrow
import pytest

from tests.flights import samples
from tests.formats.tables.kinds import KINDS, parquet, workbook
from xpdr.errors import InputError
from xpdr.formats.tables.json_rows import json_objects

FLIGHT, BUS_LOG, FRAME_LOG = KINDS.values()


def test_a_formula_gives_its_value_and_an_error_is_an_empty_cell():
    rows = [
        ["time", "altitude", "roll"],
        [0, ("=1000*35", 35_000), ("=1/0", "#DIV/0!")],
        [("=A2+1", 1), 1.125, 2],
    ]
    assert samples(workbook(Data=rows)) == [(0, {"altitude": 35_000}), (1, {"altitude": 1.125, "roll": 2})]


def test_a_decimal_mark_in_text_cells_does_not_change_the_cells_that_are_numbers():
    rows = [["time", "altitude", "IAS"], [0, "35.000", 1.125]]
    with pytest.raises(InputError, match=r"'35\.000' could have a decimal point or grouped thousands"):
        samples(workbook(Data=rows))
    assert samples(workbook(Data=[*rows, ["0,5"]]))[0] == (
        0,
        {"altitude": 35_000, "indicated_airspeed": 1.125},
    )


def test_a_duration_runs_past_a_day(saved):
    rows = [["time", "altitude"], *([timedelta(hours=23, minutes=59, seconds=n), 1] for n in (59, 61))]
    assert FLIGHT.read(saved(workbook(Data=rows))).times == [0, 2]


def test_a_bad_cell_is_named_by_its_row_in_the_sheet():
    with pytest.raises(InputError, match="row 5, column 'roll': 'level' is not a number"):
        samples(workbook(Data=[[], [], ["", "time", "roll"], ["", 0, 1], ["", 1, "level"]]))


def test_of_several_sheets_that_fit_the_first_is_read_and_the_others_are_named(kind, saved):
    first, second = ([["time", kind.column], [0, kind.cell(n)]] for n in (1, 2))
    reading = kind.read(saved(workbook(Empty=[], Out=first, Back=second)))
    assert (
        reading.rows == [(0, kind.cell(1))] and "only the sheet 'Out' is read; to read 'Back'" in reading.said
    )


def test_a_word_that_a_spreadsheet_took_for_a_number_is_still_hex_or_is_named(saved):
    # It makes 6.445E+86 of 6445E083, and 19 of 00000019.
    rows = [["time", "word"], [0, "6445C083"], [1, 60500089], [2, 6445e83], [3, 19], [4, "E80000D0"]]
    reading = BUS_LOG.read(saved(workbook(Data=rows)))
    assert reading.rows == [(0, "6445C083"), (1, "60500089"), (4, "E80000D0")]
    assert "row 4: '6.445e+86' is not a word" in reading.said and "row 5: '19' is too short" in reading.said


def test_a_squawk_and_an_address_get_their_leading_zeros_back():
    assert samples(workbook(Data=[["time", "squawk", "icao24"], [0, 421, 1234]]), address="001234") == [
        (0, {"squawk": "0421"})
    ]


def test_parquets_own_types_keep_their_digits():
    start = datetime(2024, 6, 6, 9, 34, 58, tzinfo=UTC).timestamp()
    columns = {
        "timestamp": pyarrow.array(
            [int(start) * 10**9 + n for n in (0, 1)], pyarrow.timestamp("ns", "Europe/Paris")
        ),
        "mach": pyarrow.array([0.785, None], pyarrow.float32()),
        "altitude": [Decimal("35000.5"), None],
        "roll": [float("nan"), 1e-7],
        "callsign": pyarrow.array(["TST1", "TST1"]).dictionary_encode(),
        "onground": [False, None],
        "sensors": [[1, 2], []],
    }
    as_text = "time,mach,altitude,roll,callsign,onground\n0,0.785,35000.5,,TST1,no\n1e-9,,,1e-7,TST1,\n"
    assert samples(parquet(columns)) == samples(as_text)


def test_in_parquet_an_integer_word_is_decimal_and_a_frame_may_be_bytes(saved):
    times = pyarrow.array([0, 250], pyarrow.duration("ms"))
    assert BUS_LOG.read(saved(parquet({"time": times, "word": [0x0404C89C] * 2}))).rows[1] == (
        0.25,
        "0404C89C",
    )
    frames = [bytes.fromhex(FRAME_LOG.cell(n)) for n in (0, 1)]
    assert FRAME_LOG.read(saved(parquet({"time": times, "frame": frames}))).rows[1] == (
        0.25,
        FRAME_LOG.cell(1),
    )


def test_parquet_without_its_extra_says_what_to_install(kind, saved, monkeypatch):
    path = saved(parquet({"time": [0]}))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"pip install 'xpdr-emulator\[parquet\]'"):
        kind.read(path)


def zipped_table():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("flight.csv", "time,roll\n0,1\n")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped_table(), "zip archive.*unpack it"),
        (workbook(Data=[["time"]])[:-30], "damaged or locked workbook"),
        (workbook(Data=[]), "empty|no ARINC 429 words"),
        (parquet({"time": [0]})[:-9], "Parquet file is damaged or cut off"),
        ("time,roll\n0,1\n".encode("utf-16-le"), "not text in UTF-8|neither a log in text"),
        (b"[{1}]", "not JSON"),
        (b"[[1]]", "is not a JSON object"),
        (b'[{"time": ' + b"[" * 5000, "nested too deeply"),
        (b'[{"time": 1' + b"0" * 5000 + b"}]", "hundreds of digits"),
        (b'[{"time": 1e9999999999999999999999}]', "not JSON"),
        (b'{\n"rows": [' + b"1," * 200_000 + b"1]}", "too long for one row"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_container_that_cannot_be_read_is_refused_with_its_cause(kind, saved, content, cause):
    with pytest.raises(InputError, match=cause):
        kind.read(saved(content))


def test_pythons_nan_is_an_empty_cell_wherever_the_pieces_of_the_text_part():
    text = json.dumps([{"Name": "N", "roll": float("nan")}])
    assert list(json_objects(iter(text), {})) == [(("Name", "N"), ("roll", None))]


def test_the_rows_of_an_array_come_before_its_end_is_read():
    def texts():
        yield '[{"time": 1.50}, {"ti'
        raise AssertionError("read ahead")

    assert next(json_objects(texts(), {})) == (("time", "1.50"),)
