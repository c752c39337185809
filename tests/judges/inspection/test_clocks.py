"""Time is evidence too: counters, receivers, restarts, and clocks that cannot be trusted."""

from random import Random

import pytest

import xpdr
from tests.judges.inspection.recorders import (
    COUNTS,
    NOON,
    SAMPLES,
    beast,
    beast_frame,
    between_two_receivers,
    faults,
    later,
    message,
    random_recording,
    sky,
    table,
    with_stuck_spi,
    write,
)
from tests.judges.inspection.scenes import inspect
from tests.judges.inspection.tampering import Editable
from tests.support import real

FIRST, LAST = 0, 150
"""The seconds of the simulated sky."""


def spans(report):
    return [aircraft.last - aircraft.first for aircraft in report.aircraft]


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.long) for n in range(12, 40))]
)
def test_a_healthy_sky_stays_clean_under_any_clock_loss_merging_and_restart(seed, tmp_path):
    report = xpdr.inspect(random_recording(sky(), Random(seed), tmp_path))
    assert not faults(report) and report.passed


# Counters


@pytest.mark.parametrize("counter", COUNTS)
@pytest.mark.parametrize("formats", [range(32), (20, 21)], ids=["all", "replies alone"])
def test_the_frames_show_what_a_counter_counts(counter, formats, tmp_path):
    sent = [each for each in later(sky(), NOON if counter == "ms" else 5000) if each[1][0] >> 3 in formats]
    report = xpdr.inspect(write(tmp_path, sky=beast(sent, counter)))
    assert report.passed and spans(report) == pytest.approx([LAST - FIRST] * 3, abs=10)
    assert report.aircraft[0].epoch == {"gps": "midnight", "ms": "unix"}.get(counter, "own")


def test_a_feed_may_mix_counters(tmp_path):
    counters = [COUNTS[name] for name in ("12MHz", "gps")]
    sent = later(with_stuck_spi(sky()), 5000)
    feed = b"".join(beast_frame(counters[n % 2](time), frame) for n, (time, frame) in enumerate(sent))
    report = xpdr.inspect(write(tmp_path, sky=feed))
    assert faults(report) == [("400F99", "endless_spi")] and not report.doubts


def test_a_wrong_counter_that_the_user_names_is_in_doubt(tmp_path):
    (path,) = write(tmp_path, sky=beast(sky(), "20MHz"))
    assert inspect(path, "--clock", "20mhz").exit_code == 0
    wrong = inspect(path, "--clock", "12MHz", "--json", "-")
    assert wrong.exit_code == 2 and "--clock" in wrong.stderr
    assert {each["verdict"] for each in wrong.report["aircraft"]} == {"not_judged"}


@pytest.mark.parametrize(("setting", "seconds"), [(0x10, 3600.5), (0, (3600 << 30 | 500_000_000) / 12e6)])
def test_a_radarcape_s_status_settles_what_the_frames_do_not(setting, seconds, tmp_path):
    status = message(b"4", bytes(7) + bytes([setting]) + bytes(13))
    (path,) = write(tmp_path, one=status + beast([(3600.5, sky()[0][1])], "gps"))
    assert [row["time"] for row in xpdr.decode(path)] == [seconds]


def test_readsb_s_messages_are_no_damage_and_its_marks_are_no_times(tmp_path):
    frame, milliseconds = sky()[0][1], 0x19A1A1A1A00
    extras = (
        b"\x1a\xe4" + b"0123abcd-" * 4 + b"\x1aWO" + message(b"P", b"\x00\x1a\x01") + message(b"5", bytes(21))
    )
    marked = b"".join(beast_frame(count, frame) for count in (0xFF004D4C4160, 0xFFFFFFFFFFFF))
    dump = b"\x1a\xe8" + milliseconds.to_bytes(8, "little") + marked
    plain, dumped = write(tmp_path, plain=extras + marked, dumped=dump)
    assert [row.get("time") for row in xpdr.decode([plain, dumped])] == [None] * 2 + [milliseconds / 1000] * 2
    assert not any(source.unreadable for source in xpdr.inspect([plain, dumped]).sources)


# Several clocks


@pytest.mark.parametrize("apart", [3, 20, 250_000])
@pytest.mark.parametrize(
    "recorder", [beast, table, lambda sent: table(later(sent, NOON))], ids=["Beast", "table", "Unix"]
)
def test_two_receivers_that_are_not_named_hide_no_fault_and_make_none(apart, recorder, tmp_path):
    report = xpdr.inspect(write(tmp_path, sky=recorder(between_two_receivers(with_stuck_spi(sky()), apart))))
    assert faults(report) == [("400F99", "endless_spi")] and not report.doubts
    assert max(spans(report)) <= LAST - FIRST


def test_two_clocks_that_were_sorted_into_one_are_in_doubt(tmp_path):
    report = xpdr.inspect(write(tmp_path, sky=table(sorted(between_two_receivers(sky(), 20)))))
    assert not faults(report) and "two clocks are mixed" in report.doubts[0]


@pytest.mark.parametrize("order", ["reversed", "shuffled", "by aircraft", "by format", "halves swapped"])
def test_a_table_on_one_clock_may_be_in_any_order(order, tmp_path):
    sent = later(sky(), NOON)
    rows = {
        "reversed": sent[::-1],
        "shuffled": Random(1).sample(sent, len(sent)),
        "by aircraft": sorted(sent, key=lambda each: Editable(*each).overlay or int.from_bytes(each[1][1:4])),
        "by format": sorted(sent, key=lambda each: each[1][0] >> 3),
        "halves swapped": sent[1000:] + sent[:1000],
    }[order]
    clock_names = {row.get("clock") for row in xpdr.decode(write(tmp_path, sky=table(rows)))}
    assert clock_names == {None}


def test_sources_with_unix_times_that_agree_are_one_recording(tmp_path):
    sent = later(with_stuck_spi(sky()), NOON)
    parts = {f"part{n}": table(each for each in sent if n == (each[0] - NOON) // 30) for n in (3, 0, 4, 1, 2)}
    whole, *paths = write(tmp_path, whole=table(sent), **parts)
    alone, joined, twice = (xpdr.inspect(each) for each in (whole, paths, [whole, *paths]))
    assert faults(joined) == faults(twice) == [("400F99", "endless_spi")]
    assert [each.frames for each in twice.aircraft] == [each.frames for each in alone.aircraft]


def test_a_finding_names_only_the_sources_that_show_it(tmp_path):
    days = {"monday": later(sky(), NOON), "tuesday": later(with_stuck_spi(sky()), NOON + 86_400)}
    report = xpdr.inspect(write(tmp_path, **{name: table(sent) for name, sent in days.items()}))
    (finding,) = report.aircraft[1].faults
    assert (finding.recording, finding.date) == (str(tmp_path / "tuesday"), "2025-06-16")
    again = write(tmp_path, roof=beast(with_stuck_spi(sky()[:1600])))
    (finding,) = xpdr.inspect([*again, tmp_path / "tuesday"]).aircraft[1].faults
    assert (finding.date, finding.also_in) == ("2025-06-16", [str(tmp_path / "roof")])


def test_sources_with_unix_times_that_disagree_are_judged_apart(tmp_path):
    squitters, replies = (
        [each for each in sky() if (each[1][0] >> 3 == 17) == wanted] for wanted in (True, False)
    )
    for apart, is_compared in ((0, True), (20, False)):
        paths = write(tmp_path, a=table(later(squitters, NOON)), b=table(later(replies, NOON + apart)))
        report = xpdr.inspect(paths)
        assert report.passed and ("altitude_against_adsb" in report.aircraft[0].judged) == is_compared
    assert "s apart" in report.sources[1].notes[0]


def test_a_source_with_no_times_does_not_spoil_one_that_has_them():
    both, alone = (
        xpdr.inspect([SAMPLES / "one.beast", SAMPLES / "one.avr"]),
        xpdr.inspect(SAMPLES / "one.beast"),
    )
    assert both.passed and both.aircraft[0].judged == alone.aircraft[0].judged
    assert both.repeats == alone.repeats + xpdr.inspect(SAMPLES / "one.avr").repeats


# Clocks in doubt


def test_milliseconds_that_were_read_as_seconds_are_refused_with_the_option_that_mends_them():
    result = inspect(SAMPLES / "frames-ms.csv")
    assert result.exit_code == 2 and "--column time=time:ms" in result.stderr
    mended = xpdr.inspect(SAMPLES / "frames-ms.csv", columns="time=time:ms")
    assert {rule for _, rule in faults(mended)} >= {"no_altitude", "baro_setting_against_adsb"}


SPOILT = {
    "too fast": lambda sent: table((time / 3, frame) for time, frame in sent),
    "too slow": lambda sent: table((time * 1.5, frame) for time, frame in sent),
    "row numbers": lambda sent: table((number, frame) for number, (_, frame) in enumerate(sent)),
    "one time": lambda sent: table((NOON, frame) for _, frame in sent),
    "whole minutes": lambda sent: table((NOON + time // 60 * 60, frame) for time, frame in sent),
    "random counts": lambda sent: b"".join(
        beast_frame(Random(time).getrandbits(47), frame) for time, frame in sent
    ),
    "no times, sorted": lambda sent: "".join(sorted(f"*{frame.hex()};\n" for _, frame in sent)),
    "no times, shuffled": lambda sent: "".join(
        f"*{frame.hex()};\n" for _, frame in Random(1).sample(sent, len(sent))
    ),
}


@pytest.mark.parametrize("how", SPOILT)
def test_times_that_the_frames_contradict_accuse_nobody_and_pass_nobody(how, tmp_path):
    report = xpdr.inspect(write(tmp_path, sky=SPOILT[how](sky())))
    assert report.doubts and {aircraft.verdict for aircraft in report.aircraft} == {"not_judged"}


# --start, --from and --to


@pytest.mark.parametrize(("counter", "start"), [("12MHz", "2025-06-15T12:00:00Z"), ("gps", "2025-06-15")])
def test_start_gives_a_counter_its_date(counter, start, tmp_path):
    (path,) = write(tmp_path, sky=beast(later(with_stuck_spi(sky()), 43_200), counter))
    report = xpdr.inspect(path, start=start)
    assert min(each.first for each in report.aircraft) == pytest.approx(NOON, abs=0.5)
    assert report.aircraft[1].faults[0].date == "2025-06-15"


@pytest.mark.parametrize(
    ("origin", "since", "until"),
    [
        (0, 30, "60.0"),
        (NOON, "2025-06-15T12:00:30Z", "2025-06-15 14:01:00+02:00"),
        (NOON, "12:00:30", "12:01"),
        (NOON + 30, "12:01", "12:01:30"),
        (NOON + 43_140, "2025-06-15 23:59:30", "2025-06-15"),
        (NOON + 43_155, "23:59:45", "00:00:15"),
        (NOON, NOON + 30, NOON + 60),
    ],
)
def test_a_window_takes_only_its_frames(origin, since, until, tmp_path):
    (path,) = write(tmp_path, sky=table(later(sky(), origin), "{:.6f}"))
    report = inspect(path, "--from", since, "--to", until, "--json", "-").report
    assert report["frames"] == sum(30 <= time < 60 for time, _ in sky())


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("one.beast", "--from 2025-06-15T12:00:00Z", "give --start"),
        ("one.beast", "--from 60 --to 30", "before --to"),
        ("one.beast", "--from 9000", "none of its frames lies between"),
        ("one.beast", "--to soon", "--to: 'soon' is not a time"),
        ("one.beast", "--start 12:00:00", "has no date"),
        ("one.beast", "--start 01/02/2025", "several dates"),
        ("one.beast", "--clock 10MHz", "not a counter"),
        ("one.avr", "--from 10", "have no times"),
        ("frames-ms.csv", "--clock ms", "--column time="),
    ],
)
def test_a_time_that_cannot_be_used_is_refused(source, options, cause):
    result = inspect(SAMPLES / source, *options.split())
    assert result.exit_code == 2 and cause in result.stderr


# Real recordings


@pytest.mark.parametrize(
    ("name", "seconds", "found"),
    [
        ("clock-12mhz-control", 55, []),
        ("clock-20mhz", 55, []),
        ("clock-unix-ms", 1868, []),
        ("sparse", 1180, []),
        ("two-receivers", 600, []),
        ("two-receivers-stuck-spi", 600, [("400F99", "endless_spi")]),
        ("readsb-dump", 600, []),
    ],
)
def test_real_frames_on_other_clocks(name, seconds, found):
    report = xpdr.inspect(real(f"cases/{name}.beast"))
    assert faults(report) == found and report.passed == (not found) and not report.doubts
    assert spans(report) == [pytest.approx(seconds, abs=2)] and not report.sources[0].unreadable
    assert report.aircraft[0].date == {"readsb-dump": "2024-06-06", "clock-unix-ms": "2019-09-09"}.get(name)
