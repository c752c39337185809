"""A log's times: in any form and any order, or refused by name."""

import random
import re

import pytest

from tests.bridge.rig import A, B
from xpdr.errors import InputError
from xpdr.formats.bus_logs.source import Flaw, Timed
from xpdr.formats.bus_logs.timeline import without_jumps

STEADY = [(n / 2, word) for n in range(41) for word in (A, B)]


def text(rows, titles="time,word\n"):
    return titles + "".join(f"{time},{word:08X}\n" for time, word in rows)


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("timestamp", "1717666498000000000", "1717666504000000000"),
        ("ts", "0", "6"),
        ("when", "1717666498000", "1717666504000"),
        ("Time (min)", "1", "1.1"),
        ("time_min", "1", "1.1"),
        ("Time (10 us)", "0", "600000"),
        ("Rx Time [ms]", "500", "6500"),
        ("IRIG", "365:23:59:58.000", "001:00:00:04.000"),
        ("Zeit", "31.12.2024 23:59:58", "01.01.2025 00:00:04"),
        ("when", "2024-10-27T02:59:58+02:00", "2024-10-27T02:00:04+01:00"),
        ("Date,Time,UTC Offset", "2024-10-27,02:59:58,+02:00", "2024-10-27,02:00:04,+01:00"),
        ("Delta (ms)", "", "6000"),
    ],
)
def test_a_time_in_any_form(title, first, second, log):
    assert log(text([(first, A), (second, B)], f"{title},Word\n"))[0] == [(0, A), (6, B)]


@pytest.mark.parametrize(
    ("title", "first", "second", "cause", "form"),
    [
        ("Time", "12u00m01", "12u00m07", "'12u00m01' is not a time", "%Hu%Mm%S"),
        ("Sys Time", "16:26", "16:32", "'16:26' is not a time", "mm:ss"),
        ("", "12h00'01", "12h00'07", "column 1 could hold times", "%Hh%M'%S"),
        ("Date,Time", "45425,12:00:01", "45425,12:00:07", "'45425' is not a date", ""),
        ("Ticks", "0", "60000000", "'Ticks' counts ticks", ""),
        ("Gap time", "6", "6", "could hold times, or each row's time since", ""),
    ],
)
def test_a_time_that_cannot_be_read_is_refused_with_columns_that_work(title, first, second, cause, form, log):
    written = text([(first, A), (second, B)], f"{title},Word\n")
    with pytest.raises(InputError, match=cause) as refusal:
        log(written)
    options = re.findall(r"--columns ([^\s;]+)", str(refusal.value))
    columns = options[0 if form else -1].replace("FORMAT", form)
    assert log(written, columns=columns)[0] == [(0, A), (6, B)]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["1.71767E+12"] * 4, "lost their last digits"),
        (["0", "500", "1.000", "1.500"], "line 4, .*'1.000' could have a decimal point or grouped"),
    ],
)
def test_times_that_a_spreadsheet_has_spoilt_are_refused(times, cause, log):
    with pytest.raises(InputError, match=cause):
        log(text([(time, A) for time in times]))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (50, "every 50 s; .* --columns time:ms,word:hex or"),
        (1e-6, "faster than a bus .* --columns time:days,"),
    ],
)
def test_times_that_no_bus_could_have_in_seconds_need_their_unit(step, cause, log):
    written = text([(n * step, A) for n in range(9)])
    with pytest.raises(InputError, match=f"bus.csv: .*{cause}"):
        log(written)
    assert log(written, columns="time:s,word")[0][1] == (step, A)


def test_words_that_all_have_one_time_get_a_warning(log):
    assert "warning: all its words have one time" in log(text([(0, A)] * 9))[1]
    assert "warning" not in log(text([(n, A) for n in range(9)]))[1]


@pytest.mark.parametrize(
    "rows",
    [
        STEADY[::-1],
        random.Random(1).sample(STEADY, len(STEADY)),
        sorted(STEADY, key=lambda row: row[1]),
        STEADY[40:] + STEADY[:40],
        [*STEADY[:9], *STEADY[10:60], STEADY[9], *STEADY[60:]],
    ],
    ids=["newest first", "shuffled", "by label", "halves swapped", "one row late"],
)
def test_rows_in_any_order_are_sorted(rows, log):
    words, said = log(text(rows))
    assert sorted(words) == STEADY and [time for time, _ in words] == [time for time, _ in STEADY]
    assert said.endswith("; rows sorted by time")


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [
        ("Tag", "{}", "'Tag' could hold times"),
        ("Tag", "127/10.{:04}", "with FORMAT"),
        ("Seq", "{}", ""),
    ],
)
def test_a_column_that_rises_is_never_passed_over_unless_it_numbers_the_rows(title, cell, cause, log):
    written = text([(cell.format(500 * n), A) for n in range(5)], f"{title},Word\n")
    if cause:
        with pytest.raises(InputError, match=cause):
            log(written)
    else:
        assert "it has no times" in log(written)[1]


def test_a_row_that_stops_short_of_its_time_is_a_bad_line(log):
    words, said = log("6445C083\n6445C083,x,0.5\nE80000D0,x,0.75\n")
    assert words == [(0, A), (0.25, B)] and "line 1: the row has no time" in said


def test_two_logs_joined_follow_one_another(log):
    words, said = log(text(STEADY * 2))
    assert words == STEADY + [(time + 20, word) for time, word in STEADY]
    assert "line 84: time steps back by 20 s" in said and "sorted" not in said


def test_a_silence_stays_and_titles_again_show_a_second_log(log):
    words, said = log(text([(0, A), (60, A), (61, A)]) + text([(0, B), (1, B)]))
    assert words == [(0, A), (60, A), (61, A), (61, B), (62, B)]
    assert "line 6: time steps back by 61 s" in said and "line 5" not in said


@pytest.mark.parametrize("place", [0, 1, 40, len(STEADY)])
@pytest.mark.parametrize(("start", "wild"), [(0, 1717666498), (1717666498, 0), (0, 9999), (9999, 0)])
def test_one_wild_time_is_a_bad_line_wherever_it_is(place, start, wild, log):
    rows = [(start + time, word) for time, word in STEADY]
    words, said = log(text([*rows[:place], (wild, A), *rows[place:]]))
    assert sorted(words) == STEADY
    assert re.findall(r"line (\d+)", said) == [str(place + 2)]


def test_a_clock_that_is_set_years_ahead_is_played_on(log):
    words, said = log(text([(0, A), (1, A), (1717666498, B), (1717666499, B)]))
    assert words == [(0, A), (1, A), (1, B), (2, B)] and "line 4: time leaps ahead by 19,880 days" in said


def test_a_live_pipe_follows_a_clock_that_is_set_between_two_pauses():
    times = [0, 10**18, 10**18 + 5, 10**18 + 7]
    entries = [entry for line, time in enumerate(times) for entry in (Timed(time, b"", "", line), None)]
    found = list(without_jumps(entries, "line"))
    assert [entry.time for entry in found if isinstance(entry, Timed)] == [0, 0, 2]
    assert [entry.position for entry in found if isinstance(entry, Flaw)] == ["line 1", "line 2"]


@pytest.mark.parametrize(
    ("titles", "first", "second"),
    [
        ("Time,ms", "10:00:59,750", "10:01:00,250"),
        ("tv_sec,tv_usec", "1717666498,999000", "1717666499,499000"),
        ("Time,ms,us", "2024-01-05T10:00:00Z,0,500", "2024-01-05T10:00:00Z,500,500"),
        ("Hour,Minute,Second", "23,59,59.75", "0,0,0.25"),
        ("Time (s),Time (ms)", "1,1000", "1.5,1500"),
        ("Time (us)", "0x00000010", "0x0007A130"),
        ("Time us (hex)", "00000010", "0007A130"),
        ("Time (1/100 s)", "100", "150"),
        ("timestamp", "133500000000000000", "133500000005000000"),
        ("timestamp", "638400000000000000", "638400000005000000"),
        ("time", "2024-10-27 02:59:59.75 CEST", "2024-10-27 02:00:00.25 CET"),
        ("time", "(1717666498.0)", "(1717666498.5)"),
        ("Delta Time,Abs Time", "0,7", "0.5,7.5"),
    ],
)
def test_half_a_second_in_parts_steps_and_zones(titles, first, second, log):
    assert log(text([(first, A), (second, B)], f"{titles},Word\n"))[0] == [(0, A), (0.5, B)]


def test_a_hex_counter_needs_its_unit(log):
    written = text([("00000100", A), ("00000200", B)], "Timetag (hex),Word\n")
    with pytest.raises(InputError, match=r"--columns time:FORMAT,word:hex .* hex-us"):
        log(written)
    assert log(written, columns="time:hex-ms,word")[0] == [(0, A), (0.256, B)]


@pytest.mark.parametrize("mark", ".,")
def test_grouped_milliseconds_are_not_taken_for_decimals(mark, log):
    rows = "".join(f"{10 + n // 2}{mark}{n % 2 * 5}00;{A:08X}\n" for n in range(9))
    with pytest.raises(InputError, match="grouped thousands"):
        log(f"Time (ms);Word\n{rows}")
    assert log(f"Time (s);Word\n{rows}")[0][-1] == (4, A)


def test_a_clocks_digits_are_not_taken_for_seconds(log):
    written = text([(time, A) for time in (100059.0, 100059.5, 100100.0)])
    with pytest.raises(InputError, match="look like hhmmss") as refusal:
        log(written)
    assert log(written, columns=str(refusal.value).split()[-4])[0] == [(0, A), (0.5, A), (1, A)]


def test_a_period_beside_a_time_with_decimals_is_no_part_of_it(log):
    assert log(text([("0,500", A), ("0.5,500", A)], "time,ms,word\n"))[0] == [(0, A), (0.5, A)]


def test_a_local_clock_that_skips_an_hour_is_named(log):
    _, said = log(text([(time, A) for time in ("01:59:58", "01:59:59", "03:00:00", "03:00:01")]))
    assert "goes on by 1 h" in str(said)
