"""Each rule of the reader holds for a flight, a bus log and a frame log."""

import json

import pytest

from tests.formats.tables.kinds import KINDS, options_in
from xpdr.errors import InputError


def table(kind, heading, times, separator=","):
    """With a heading of None, it has no headings at all."""
    head = [] if heading is None else [f"{heading}{separator}{kind.column}\n"]
    return "".join(head + [f"{time}{separator}{kind.cell(n)}\n" for n, time in enumerate(times)])


def refusal(kind, path, options=""):
    with pytest.raises(InputError) as caught:
        kind.read(path, options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        *(
            (heading, ["1", "1.5"])
            for heading in ("t", "TS", "Start time", "time_of_arrival", "IRIG", "Uhrzeit")
        ),
        *((heading, ["1000", "1500"]) for heading in ("ms", "Rx Time [ms]", "t_ms", "TimeMS")),
        ("Delta (ms)", ["", "500"]),
        ("dt", ["2024-06-06 09:34:58", "2024-06-06 09:34:58.5"]),
        ("when", ["2024-06-06 09:34:58", "2024-06-06 09:34:58.5"]),
        ("when", ["1717666498000", "1717666498500"]),
        ("Tag,Uhrzeit", ["31.12.2024,23:59:59.75", "01.01.2025,00:00:00.25"]),
        ("Hour,Minute,Second", ["23,59,59.75", "0,0,0.25"]),
    ],
)
def test_a_time_that_one_kind_takes_is_taken_by_all(kind, saved, heading, times):
    assert kind.read(saved(table(kind, heading, times))).times == [0, 0.5]


def test_a_heading_that_only_has_the_letters_of_a_time_is_not_one(saved):
    message = refusal(KINDS["flight"], saved("altimeter,stick,altitude\n1,1,100\n2,2,100\n"))
    assert "there is no time or timestamp column" in message


def test_headings_are_found_over_rows_that_have_further_cells(saved):
    """Flightradar24's granular export is like this: two times, and fields with no heading at the end."""
    rows = "network_time,receiver_time,callsign,altitude,,\n1,7,KLM1,100,P:8,S:A\n2,9,KLM1,200,P:8,S:A\n"
    flight, path = KINDS["flight"], saved(rows)
    options = options_in(refusal(flight, path))
    assert options == ["--column time=network_time", "--column time=receiver_time"]
    assert flight.read(path, options[1]).rows == [(0, "100"), (2, "200")]
    assert flight.read(path, "--column time=1").rows == [(0, "100"), (1, "200")]


def test_a_second_clock_shows_the_unit_even_if_it_ticks_only_after_the_sample(kind, saved):
    times = [f"{2 * n},10:00:0{n // 500}" for n in range(1100)]
    reading = kind.read(saved(table(kind, "time,UTC", times)))
    assert reading.times[-1] == 2.198 and "'UTC' shows the unit of time" in reading.said


@pytest.mark.parametrize(
    ("separator", "times", "seconds"),
    [
        (";", ["850,217", "850,321"], 0.104),
        (";", ["12,579", "1000,079"], 987.5),
        ("\t", ["12,579", "12,747"], 0.168),
        (";", ["12.579", "12.747"], 0.168),
        (";", ["1.000", "1.000,5"], 0.5),
    ],
)
def test_one_decimal_mark_holds_for_the_whole_table(kind, saved, separator, times, seconds):
    assert kind.read(saved(table(kind, "time", times, separator))).times == [0, seconds]


@pytest.mark.parametrize("first", [700, 1000])
def test_the_number_that_shows_the_mark_may_come_long_after_one_that_needs_it(kind, saved, first):
    times = [f"{n:,}".replace(",", ".") for n in range(first, 1900)]
    assert "grouped thousands" in refusal(kind, saved(table(kind, "time_ms", times, ";")))
    read = kind.read(saved(table(kind, "time_ms", [*times, "1.900,0"], ";")))
    assert read.times == [n / 1000 for n in range(1901 - first)]


@pytest.mark.parametrize(
    "text",
    [
        "time;altitude;IAS\n1,250;35,000;250\n",
        "time;altitude;baro_rate\n0;500;1,100\n",
        "time;altitude;baro_setting\n0;500;1,013\n",
        "time;altitude\n1.100;500\n1.101;500\n1.105;500\n",
        'time,altitude\n"1,100",500\n"1,110",500\n',
    ],
)
def test_a_flight_whose_numbers_may_well_be_grouped_is_refused(saved, text):
    assert "grouped thousands" in refusal(KINDS["flight"], saved(text))


@pytest.mark.parametrize(
    ("heading", "times", "cause", "choice", "seconds"),
    [
        ("Rx time,Tx time", ["1,7", "1.5,9"], "several columns could hold the times", 1, [0, 2]),
        ("Gap time", [2, 1, 2], "or each row's time since the row before", 1, [0, 1, 3]),
        ("x", [1.5, 2.5], "could hold times", 0, [0, 1]),
        ("Ticks", [0, 5_000_000], "counts ticks", 0, [0, 0.5]),
        ("time (PC)", [0, 2], "states a unit that is not", 0, [0, 2]),
        ("time,time", ["1,7", "1.5,9"], "two columns are called 'time'", 0, [0, 0.5]),
        ("the $time", [100058, 100059, 100100], "look like hhmmss", 0, [0, 1, 2]),
    ],
)
def test_a_time_that_is_not_certain_is_refused_with_an_option_that_works(
    kind, saved, heading, times, cause, choice, seconds
):
    message = refusal(kind, path := saved(table(kind, heading, times)))
    assert cause in message
    assert kind.read(path, options_in(message)[choice]).times == seconds


@pytest.mark.parametrize("name", ["bus log", "frame log"])
@pytest.mark.parametrize(
    "times",
    [
        [0.5, 2.5],
        ["2019-09-09,23:59:59", "2019-09-10,00:00:01"],
        [1717666498, 1717666500],
        ["7,1.5", "8,3.5"],
    ],
)
def test_with_no_headings_a_certain_time_is_taken(saved, name, times):
    assert KINDS[name].read(saved(table(KINDS[name], None, times))).times == [0, 2]


@pytest.mark.parametrize("name", ["bus log", "frame log"])
@pytest.mark.parametrize(
    "times", [[1, 2, 3], ["1.0,5.5", "2.0,6.5", "3.0,7.5"], ["2.0,5.5", "1.0,6.5", "3.0,7.5"]]
)
def test_with_no_headings_a_row_number_or_a_second_time_is_not_guessed_at(saved, name, times):
    message = refusal(KINDS[name], path := saved(table(KINDS[name], None, times)))
    assert KINDS[name].read(path, options_in(message)[0]).times == [0, 1, 2]


def test_with_no_headings_columns_are_named_by_their_numbers(kind, saved):
    path = saved(table(kind, None, [1, 2, 501]))
    rows = kind.read(path, f"--column time=1:ms --column {kind.column}=2").rows
    assert rows == [(0, kind.cell(0)), (0.001, kind.cell(1)), (0.5, kind.cell(2))]
    assert "no heading '3', and its columns are numbered 1 to 2" in refusal(kind, path, "--column time=3")


def test_the_option_in_a_message_can_be_added_to_the_ones_given(kind, saved):
    path, given = saved(table(kind, "Zähler (ticks)", [0, 5_000_000])), "--column time=Zähler"
    [option] = options_in(refusal(kind, path, given))
    assert kind.read(path, f"{given} {option}").times == [0, 0.5]


def test_a_key_that_the_user_names_may_first_come_after_the_sample(saved):
    rows = [{"time": n, "altitude": 100} | ({"Höhe": 5} if n == 300 else {}) for n in range(301)]
    path = saved("".join(json.dumps(row) + "\n" for row in rows))
    assert "there is no heading 'Tiefe'" in refusal(KINDS["flight"], path, "--column roll=Tiefe")
    assert len(KINDS["flight"].read(path, "--column roll=Höhe").rows) == 301


@pytest.mark.parametrize("time", ["1.71767E+12", "06/06/2024 09:34"])
def test_times_that_a_spreadsheet_has_rounded_are_refused(kind, saved, time):
    assert "lost their last digits" in refusal(kind, saved(table(kind, "time", [time] * 3)))


@pytest.mark.parametrize("place", [0, 3, 6])
def test_a_wild_time_is_named_by_its_row(kind, saved, place):
    times = [1717666498 + n for n in range(6)]
    path = saved(table(kind, "time", [*times[:place], 0, *times[place:]]))
    cause = f" {place + 2}: its time is more than a day before the others"
    if kind is KINDS["flight"]:
        assert cause in refusal(kind, path)
    else:
        reading = kind.read(path)
        assert reading.times == list(range(6)) and cause in reading.said


def test_a_local_clock_that_skips_an_hour_gets_a_warning(kind, saved):
    said = kind.read(saved(table(kind, "time", ["01:59:58", "01:59:59", "03:00:00", "03:00:01"]))).said
    assert " 4: the time goes on by 1 h" in said


@pytest.mark.parametrize("lost", [2, 4])
@pytest.mark.parametrize("as_json", [False, True])
def test_a_last_row_that_is_cut_off_is_named_and_left_out(kind, saved, lost, as_json):
    rows = [{"time": n, kind.column: kind.cell(n)} for n in range(4)]
    text = "".join(json.dumps(row) + "\n" for row in rows) if as_json else table(kind, "time", range(4))
    reading = kind.read(saved(text[:-lost]))
    assert reading.times == [0, 1, 2] and "is cut off" in reading.said


def test_comments_and_repeated_headings_are_passed_over(kind, saved):
    text = table(kind, "time", [0, 1]) + "# paused\n// twice\n" + table(kind, "time", [2])
    reading = kind.read(saved(text))
    assert reading.times == [0, 1, 2] and "line" not in reading.said


def test_a_decimal_comma_that_splits_a_cell_is_never_read_as_a_whole_number(kind, saved):
    path = saved(f"{kind.column},time\n{kind.cell(0)},0\n{kind.cell(1)},1,5\n")
    said = refusal(kind, path) if kind is KINDS["flight"] else kind.read(path).said
    assert " 3: it has 3 cells under 2 headings" in said
