"""Each aircraft is passed, failed or not judged, and an inspection that is not whole is in doubt."""

import gzip
from random import Random

import pytest

import xpdr
from tests.judges.inspection.recorders import SAMPLES, beast, sky, table, write
from tests.judges.inspection.scenes import inspect
from tests.support import real
from xpdr.judges.inspection import roster, verdicts
from xpdr.wire import frames


def verdicts_in(result):
    return [aircraft["verdict"] for aircraft in result.report["aircraft"]]


def all_call_reply(address):
    return frames.seal(b"\x5d" + address.to_bytes(3), 0)


def test_a_moment_s_frames_are_not_judged():
    result = inspect(SAMPLES / "eight-frames.csv", "--json", "-")
    assert (result.exit_code, verdicts_in(result)) == (2, ["not_judged"]) and "under 10 s" in result.stderr


def test_half_a_second_of_real_radar_judges_none_of_its_aircraft():
    result = inspect(real("air/radars.pcap"), "--json", "-")
    assert (result.exit_code, verdicts_in(result)) == (2, ["not_judged"] * 62)


def test_an_hour_of_nothing_but_its_address_does_not_pass_an_aircraft_or_fail_the_others(tmp_path):
    sent = sorted([*sky(), *((time, all_call_reply(0xABC123)) for time in range(3600))])
    result = inspect(*write(tmp_path, sky=table(sent)), "--json", "-")
    assert (result.exit_code, verdicts_in(result)) == (0, ["passed"] * 3 + ["not_judged"])
    assert inspect(tmp_path / "sky", "--address", "ABC123").exit_code == 2


def test_frames_too_far_apart_for_any_guard_are_not_judged(tmp_path):
    report = xpdr.inspect(write(tmp_path, sky=table(sky()[::160])))
    assert {aircraft.verdict for aircraft in report.aircraft} == {"not_judged"}


def avr(sent):
    return "".join(f"@{round(time * 12e6):012X}{frame.hex()};\n" for time, frame in sent)


INCOMPLETE = {
    "Beast, cut off": (lambda: beast(sky())[:-5], "cut off"),
    "AVR, cut off": (lambda: avr(sky())[:-9], "cut off"),
    "a table, cut off": (lambda: table(sky())[:-9], "cut off"),
    "gzip, cut off": (lambda: gzip.compress(beast(sky()))[:-500], "cut off"),
    "Beast, mostly noise": (
        lambda: beast(sky()) + Random(1).randbytes(99_000) + beast(sky()[-1:]),
        "most of it",
    ),
    "AVR, mostly text": (lambda: avr(sky()) + "no signal\n" * 3000, "most of it"),
    "a table, mostly bad rows": (lambda: table(sky()) + "150,lost\n" * 3000, "most of it"),
}


@pytest.mark.parametrize("kind", INCOMPLETE)
def test_a_source_that_was_not_read_whole_is_judged_but_does_not_pass(kind, tmp_path):
    content, cause = INCOMPLETE[kind]
    result = inspect(*write(tmp_path, sky=content()), "--json", "-")
    assert (result.exit_code, result.report["passed"]) == (2, False) and cause in result.stderr
    assert verdicts_in(result)[:3] == ["passed"] * 3


def test_a_little_damage_and_dump1090_s_explanations_are_no_doubt(tmp_path):
    explained = avr(sky()).replace(
        "\n", "\nCRC: 000000 (ok)\nDF 17: ADS-B message.\n  Altitude: 9000 feet\n\n"
    )
    assert xpdr.inspect(write(tmp_path, a=beast(sky())[5:], b=explained)).passed


def test_addresses_that_are_heard_once_make_room_for_others(tmp_path, monkeypatch):
    monkeypatch.setattr(roster, "MOST_HEARD_ONCE", 100)
    noise = [(n / 10, all_call_reply(0x800000 + n)) for n in range(1500)]
    report = xpdr.inspect(write(tmp_path, sky=beast(sorted(sky() + noise))))
    assert report.passed and len(report.aircraft) == 3 + 100 and "1,400 addresses" in report.notes[0]


def test_aircraft_beyond_the_limit_are_left_out_with_a_doubt(tmp_path, monkeypatch):
    for module in (roster, verdicts):
        monkeypatch.setattr(module, "MOST_AIRCRAFT", 2)
    (path,) = write(tmp_path, sky=beast(sky()))
    report = xpdr.inspect(path)
    assert len(report.aircraft) == 2 and "more than 2 aircraft" in report.doubts[0]
    assert xpdr.inspect(path, address="3C6601,400F99,4840D6").passed
