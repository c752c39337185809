"""A long frame log is read a block of rows at a time. That must change nothing but the speed."""

import pytest

from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.formats.tables import containers
from xpdr.formats.tables.delimited import delimited_rows
from xpdr.formats.tables.table import Table

FRAME = "8D400F99990C6C33B8082733F309"
START = 1_717_664_319
FORMS = {
    "seconds": ("time,frame\n", lambda n: f"{START + n // 4}.{n % 4 * 25:02},{FRAME}"),
    "decimal commas": ("time;frame\n", lambda n: f"{START + n // 4},{n % 4 * 25:02};{FRAME}"),
    "Unix ms": ("note,time,frame\n", lambda n: f"x,{1000 * START + 250 * n},{FRAME}"),
    "stated unit": ("time (us),frame,site\n", lambda n: f"{10**6 * START + 250_000 * n},{FRAME},roof"),
    "JSON Lines": ("", lambda n: f'{{"timestamp": {START + n / 4}, "frame": "{FRAME}"}}'),
}
ODDITIES = {
    "a comment": lambda row: f"#{row}",
    "the headings again": lambda row: "time,frame",
    "a cut row": lambda row: row[: row.index(FRAME) - 3],
    "a cell too many": lambda row: f"{row},1",
    "a cut frame": lambda row: row.replace(FRAME, FRAME[:14]),
    "a marked frame": lambda row: row.replace(FRAME, f"0x{FRAME}"),
    "a padded frame": lambda row: row.replace(FRAME[:2], "5D"),
    "a missing receiver": lambda row: row.replace("roof", "NaN"),
    "a wild time": lambda row: row.replace("1717", "1817"),
    "a time of another size": lambda row: row.replace("1717", "17"),
    "a step back": lambda row: row.replace("66444", "66440"),
    "a signed time": lambda row: row.replace("1717", "+1717"),
    "an empty row": lambda row: ",",
    "a quoted cell of three lines": lambda row: f'{row},"a\nb\nc"',
    "blanks": lambda row: row.replace(FRAME, f"\xa0{FRAME} "),
}


def read(path, heading, rows):
    path.write_text(heading + "".join(f"{row}\n" for row in rows), "utf-8")
    log = FrameLog(str(path))
    return list(log.read()), log.remarks


@pytest.mark.parametrize("form", FORMS)
def test_the_times_of_a_long_table_are_exact(tmp_path, form):
    heading, row = FORMS[form]
    frames, remarks = read(tmp_path / "table", heading, map(row, range(600)))
    assert [frame.time for frame in frames] == [START + n / 4 for n in range(600)]
    assert {frame.data.hex().upper() for frame in frames} == {FRAME}
    assert remarks.unreadable == 0


@pytest.mark.parametrize("form", FORMS)
def test_an_odd_row_in_a_block_is_read_as_it_is_alone(tmp_path, monkeypatch, form):
    heading, row = FORMS[form]
    # One odd row ends a batch of lines, and the other starts a block of rows.
    tables = [
        [spoil(row(n)) if n in (382, 512) else row(n) for n in range(520)] for spoil in ODDITIES.values()
    ]
    in_blocks = [read(tmp_path / "table", heading, rows) for rows in tables]
    monkeypatch.setattr(Table, "blocks", lambda table, _: table.rows())
    monkeypatch.setattr(containers, "delimited_rows_in_batches", delimited_rows)
    for oddity, rows, reading in zip(ODDITIES, tables, in_blocks, strict=True):
        assert reading == read(tmp_path / "table", heading, rows), oddity
