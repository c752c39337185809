"""`--decoded`: the rows of `xpdr.decode` in a file. `tests/formats` holds it to the rules of all outputs."""

import csv
import json
import shutil
import sys

import pyarrow.parquet
import pytest

import xpdr
from tests.judges.inspection.scenes import inspect, run_command
from tests.support import ROOT, real
from xpdr.formats import row_files
from xpdr.judges.inspection.against import run
from xpdr.judges.inspection.row_columns import COLUMNS

FRAMES = ROOT / "examples/inspect/climb-frames.csv"


def rows_in(path):
    if path.suffix == ".parquet":
        rows = pyarrow.parquet.read_table(path).to_pylist()
    elif path.suffix == ".jsonl":
        rows = map(json.loads, path.read_text().splitlines())
    else:
        cells = csv.DictReader(path.read_text().splitlines())
        rows = ({key: COLUMNS.get(key, str)(cell) for key, cell in row.items() if cell} for row in cells)
    return [{key: row[key] for key in row if row[key] is not None and key != "written_by"} for row in rows]


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_the_file_has_the_rows_of_the_library(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(row_files, "_ROWS_IN_BATCH", 8)
    sources = [
        real(name) for name in ("air/receiver.beast", "air/radars.pcap", "cases/clock-12mhz-control.beast")
    ]
    inspect(*sources, "--decoded", tmp_path / f"rows.{suffix}")
    assert rows_in(tmp_path / f"rows.{suffix}") == list(xpdr.decode(sources))


def test_stdin_is_judged_and_decoded_in_one_pass_also_against_a_bus(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "FAULTS", {})
    arguments = ["-", "--against", ROOT / "examples/bridge/climb.csv", "--json", "-"]
    result = inspect(*arguments, "--decoded", tmp_path / "rows.csv", input=FRAMES.read_bytes())
    assert result.exit_code == 1 and result.report == inspect(*arguments, input=FRAMES.read_bytes()).report
    assert rows_in(tmp_path / "rows.csv") == [row | {"source": "stdin"} for row in xpdr.decode(FRAMES)]


def test_rows_with_no_times_are_known_as_our_own(tmp_path):
    for _ in range(2):
        result = inspect("-", "--decoded", tmp_path / "rows.jsonl", input="*8D400F99990C6C33B8082733F344;\n")
        assert "exists already" not in result.stderr
    assert [row["bds"] for row in rows_in(tmp_path / "rows.jsonl")] == ["09"]


def test_our_parquet_file_is_replaced_and_one_that_a_user_made_from_it_is_kept(tmp_path):
    path = tmp_path / "rows.parquet"
    for _ in range(2):
        assert "exists already" not in inspect(FRAMES, "--decoded", path).stderr
    pyarrow.parquet.write_table(pyarrow.parquet.read_table(path).slice(0, 3), path)
    assert "exists already" in inspect(FRAMES, "--decoded", path).stderr and len(rows_in(path)) == 3


def test_a_failure_leaves_the_earlier_rows(tmp_path):
    path = tmp_path / "rows.parquet"
    inspect(FRAMES, "--decoded", path)
    assert "No such file" in inspect(tmp_path / "absent.beast", "--decoded", path).stderr
    assert list(tmp_path.iterdir()) == [path] and rows_in(path) == list(xpdr.decode(FRAMES))


def test_a_name_that_a_spreadsheet_would_run_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FRAMES, "=1+1.csv")
    rows = csv.DictReader(inspect("=1+1.csv", "--decoded", "-").stdout.splitlines())
    assert {row["source"] for row in rows} == {"'=1+1.csv"}


@pytest.mark.parametrize(
    ("name", "cause"), [("rows.xlsx", ".jsonl or .parquet"), ("rows.parquet", "[parquet]")]
)
def test_a_format_that_cannot_be_written_is_refused_before_any_work(name, cause, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    result = run_command("inspect", "absent.beast", "--decoded", tmp_path / name)
    assert result.exit_code == 2 and cause in result.stderr and not list(tmp_path.iterdir())
