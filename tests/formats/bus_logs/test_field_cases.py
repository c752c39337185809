"""Small logs of kinds that were met in the field, each with its right result."""

import json
from pathlib import Path

import pytest

from tests.bridge.rig import read
from tests.judges.audit.rig import audit, fields

SAMPLES = Path(__file__).parent / "samples"
BOTH = {"altitude": 35000, "magnetic_heading": 90}


@pytest.mark.parametrize(
    ("command", "exit_code", "counts", "values"),
    [
        ("unix-ms-log.csv --labels 203,206", 0, {"duration": 10}, {}),
        ("summer-time.csv", 0, {"duration": 3}, {"magnetic_heading": 90}),
        ("time-tag.csv", 1, {"duration": 12}, {}),
        ("micsig-lable.csv", 0, {"duration": 8, "words": 5, "bad_input": 1}, {"magnetic_heading": 90}),
        ("last-line-far.csv", 1, {"duration": 10, "bad_input": 1}, {}),
        ("words.jsonl", 0, {"duration": 1.75}, BOTH),
        ("unpadded-no-parity.log --parity ignore", 0, {"words": 6, "bad_input": 0}, {"baro_setting": 1013.3}),
        ("spaced-bytes.log", 0, {"words": 6, "bad_input": 0}, BOTH),
        ("no-error.csv", 0, {"words": 3, "bad_input": 0}, {"magnetic_heading": 90}),
    ],
)
def test_the_audit_reads_it_rightly(command, exit_code, counts, values, monkeypatch):
    monkeypatch.chdir(SAMPLES)
    result = audit(*command.split(), "--json")
    assert result.exit_code == exit_code
    assert {key: json.loads(result.stdout)[key] for key in counts} == counts
    assert {name: fields(result)[name]["value"] for name in values} == values


def test_a_gap_shows_between_time_tags():
    assert fields(audit(SAMPLES / "time-tag.csv", "--json"))["magnetic_heading"]["worst_gap"] == 10


def test_one_unknown_title_leaves_the_others_their_meaning():
    assert fields(audit(SAMPLES / "micsig-lable.csv", "--json"))["magnetic_heading"]["worst_gap"] == 2
    assert {word for *_, word in read(SAMPLES / "micsig-lable.csv")[0]} == {0xE80000D0}


def test_the_far_line_is_named():
    last = len((SAMPLES / "last-line-far.csv").read_text().splitlines())
    assert (
        f"line {last}: its time is more than a day after the others" in read(SAMPLES / "last-line-far.csv")[1]
    )


def test_sigrok_s_sdi_is_not_mirrored():
    assert [word for *_, word in read(SAMPLES / "sigrok-sdi.txt")[0]] == [0xE445C183]


@pytest.mark.parametrize("channel", ["1.0", "2.0", "3.0"])
def test_a_chapter_10_file_gets_no_advice_on_orders(channel):
    assert read(SAMPLES / "false-advice.c10", channel=channel, labels="all")[1] == ""
