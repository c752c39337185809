"""What an audit of a whole installation needs: a survey, a map, required fields and true reasons."""

import io
import json
import random
import tomllib
from pathlib import Path

import pytest

from tests.bridge.rig import A, B, C, end, played
from tests.judges.audit.rig import audit, every, fields, on
from tests.support import ROOT, read_csv, real
from xpdr.formats import terminal
from xpdr.judges.audit.survey import SurveyReport
from xpdr.judges.bus_replay import BusLogSet
from xpdr.schemas.wiring.profile_format import built_in

AIRSPEED, TOTAL_AIR_TEMPERATURE, SOURCE_CODE = 0x65550086, 0x60500089, 0x800014BB


def fed(result):
    return {name: field["bus"] for name, field in fields(result).items() if field["has_source"]}


@pytest.fixture
def aircraft(log):
    """Two air data and inertial units, an autopilot, and a sensor that no profile knows."""
    unit = every(0.5, A, 0, 4), every(0.25, B, 0, 4), every(1, AIRSPEED, 0, 4)
    return log(
        *on("1", *unit), *on("2", *unit), *on("3", every(1, C, 0, 4)), *on("10", [(0, TOTAL_AIR_TEMPERATURE)])
    )


def test_a_survey_lists_each_channel_s_labels_rates_and_buses(aircraft):
    result = audit(aircraft, "--survey", "--profile", "a320", "--json")
    channels = json.loads(result.stdout)["channels"]
    assert result.exit_code == 0
    assert [(each["label"], each["words"], each["rate"]) for each in channels[0]["labels"]] == [
        ("203", 9, 2),
        ("206", 5, 1),
        ("320", 17, 4),
    ]
    assert [(each["channel"], each["buses"]) for each in channels] == [
        ("1", ["primary-air-data", "primary-inertial"]),
        ("2", ["secondary-air-data", "secondary-inertial"]),
        ("3", ["primary-autopilot"]),
        ("10", []),
    ]


def test_a_survey_of_version_1_is_read_whole_and_is_what_is_written_today(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "bridge" / "samples")
    sample = (Path(__file__).parent / "samples" / "survey-v1.json").read_text()
    stored = SurveyReport.model_validate_json(sample)
    assert stored.model_dump(exclude_unset=True) == json.loads(sample)
    today = SurveyReport.model_validate_json(audit("two-channels.csv", "--survey", "--json").stdout)
    assert today == stored.model_copy(update={"notes": today.notes})


def test_what_a_survey_prints_is_a_map_that_works(aircraft, tmp_path):
    printed = audit(aircraft, "--survey", "--profile", "a320", "--parity", "ignore").stdout
    assert "203 2.0/s  206 1.0/s  320 4.0/s" in printed and tomllib.loads(printed)["parity"] == "ignore"
    (tmp_path / "map.toml").write_text(printed)
    assert fed(audit(aircraft, "--profile", "a320", "--map", tmp_path / "map.toml", "--json")) == {
        "mcp_altitude": "primary-autopilot",
        "magnetic_heading": "primary-inertial",
        "indicated_airspeed": "primary-air-data",
        "altitude": "primary-air-data",
    }


def test_a_survey_of_several_logs_names_them_in_its_map(tmp_path):
    logs = [tmp_path / name for name in ('a "b".log', "heading.log", "other.log")]
    for path, word in zip(logs, (A, B, TOTAL_AIR_TEMPERATURE), strict=True):
        path.write_text(f"0.0,{word:08X}\n1.0,{word:08X}\n")
    (tmp_path / "map.toml").write_text(audit(*logs, "--survey").stdout)
    result = audit("--map", tmp_path / "map.toml", "--json")
    assert fed(result) == {"magnetic_heading": "primary", "altitude": "primary"}
    assert json.loads(result.stdout)["words"] == 4


def test_the_survey_of_the_real_aircraft_counts_as_its_csv_does_and_finds_its_two_best_buses():
    found = json.loads(audit(real("buses/kc135-a429.c10"), "--survey", "--json").stdout)["channels"]
    counted = [
        (each["channel"], label["label"])
        for each in found
        for label in each["labels"]
        for _ in range(label["words"])
    ]
    rows = read_csv(real("buses/kc135-a429.csv"))
    assert sorted(counted) == sorted((f"{row['channel']}.{row['bus']}", row["label"]) for row in rows)
    assert {each["channel"]: each["buses"] for each in found if each["buses"]} == {
        "7.1": ["primary"],
        "7.4": ["secondary"],
    }


@pytest.mark.parametrize(
    "options",
    [
        "--map 1=primary-air-data --map 1=primary-inertial:320",
        "--map 1=primary-air-data,primary-inertial",
        "--channel 1 --bus primary-air-data --bus primary-inertial",
        "--map map.toml",
    ],
)
def test_one_channel_may_feed_two_buses(options, aircraft, monkeypatch):
    monkeypatch.chdir(aircraft.parent)
    aircraft.with_name("map.toml").write_text(
        'version = 1\nchannels.1 = ["primary-air-data", { bus = "primary-inertial", labels = ["320"] }]'
    )
    result = audit(aircraft, "--profile", "a320", *options.split(), "--json")
    assert fed(result).keys() == {"magnetic_heading", "indicated_airspeed", "altitude"}
    assert [json.loads(result.stdout)[key] for key in ("passed", "words", "unused_labels")] == [True, 31, []]


async def test_the_bridge_feeds_two_buses_too(aircraft, make):
    unit = make(profile="a320")
    bridge = await played(unit, end(aircraft, channel="1", bus="primary-air-data,primary-inertial"))
    reply = unit.interrogate(bds="60")
    assert (reply.altitude, reply.values["magnetic_heading"], bridge.count("read")) == (35000, 90, 31)


@pytest.mark.parametrize(
    ("required", "exit_code", "missing"),
    [
        (["altitude, Magnetic-Heading"], 0, None),
        (["altitude", "roll"], 1, "roll."),
        (["60"], 1, "indicated_airspeed, mach, baro_rate, inertial_rate."),
        (["all"], 1, "mcp_altitude, fms_altitude,"),
    ],
)
def test_a_required_field_needs_a_source(required, exit_code, missing, log):
    result = audit(log((0, A), (0, B), (1, A), (1, B)), *(f"--require={each}" for each in required))
    assert result.exit_code == exit_code
    assert (f"Required, but with no source: {missing}" in result.stdout) == bool(missing)


def test_all_is_every_field_that_the_profile_has_labels_for(log):
    required = json.loads(audit(log((0, A)), "--require=all", "--profile=a320", "--json").stdout)["required"]
    assert len(required) == 15 and "target_source" not in required


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--require heading", "'heading' is not an installed field; use all, 40,"),
        ("--require roll --registers 60", "'roll' is not an installed field"),
        ("--require=", "'' is not an installed field"),
        ("--survey --require all", "do not go together"),
        ("--bus primary,primary", "mapped twice to one bus"),
    ],
)
def test_a_bad_option_is_refused(options, cause, log):
    result = audit(log((0, A)), *options.split())
    assert result.exit_code == 2 and cause in result.stderr


@pytest.mark.parametrize(
    ("word", "options", "name", "detail"),
    [
        (SOURCE_CODE, "", "target_source", "label 273 came on primary, but is withheld"),
        (B, "--labels 203", "magnetic_heading", "label 320 came on primary, but is not in --labels"),
        (B ^ 1 << 31, "", "magnetic_heading", "label 320 came on primary, but only with bad parity"),
        (
            B,
            "--profile a320",
            "magnetic_heading",
            "came on primary-air-data, but belongs on primary-inertial",
        ),
        (B, "--bus secondary", "magnetic_heading", "has come on primary, only on secondary"),
        (B, "", "roll", "no word with label 325 has come on primary"),
    ],
)
def test_a_field_with_no_source_has_the_true_reason(word, options, name, detail, log):
    assert detail in fields(audit(log((0, A), (0, word)), *options.split(), "--json"))[name]["detail"]


def test_another_sdi_is_named(log, tmp_path):
    arinc = built_in("arinc").toml.replace("320 = { name", "320 = { sdi = 2, name")
    (tmp_path / "mine.toml").write_text(arinc)
    heading = fields(audit(log((0, B)), "--profile", tmp_path / "mine.toml", "--json"))["magnetic_heading"]
    assert heading["detail"] == "label 320 came on primary, but with SDI 0; the profile takes SDI 2"


def test_a_silence_of_bad_words_is_not_just_a_silence(log):
    result = audit(log(*every(1, B, 0, 2), *every(1, B ^ 1 << 31, 3, 6)))
    assert "label 320 was silent for more than 2.6 s; words with bad parity do not count" in result.stdout


def test_the_real_aircraft_s_unused_labels_say_where_they_belong():
    result = audit(real("buses/kc135-a429.c10"), "--channel", "7.1", "--profile", "a320")
    assert "belongs on primary-inertial: 312 313 320 325 365" in result.stdout


@pytest.mark.parametrize("options", [["--channel", "1"], ["--survey"]])
def test_a_file_name_that_is_not_utf_8_does_not_spoil_the_json(options, aircraft):
    path = aircraft.rename(aircraft.with_name("caf\udce9.csv"))
    assert "caf\\udce9.csv: " in json.loads(audit(path, *options, "--json").stdout)["notes"][0]


def test_stdin_gives_what_the_file_gives_even_out_of_order():
    climb = ROOT / "examples" / "bridge" / "climb.csv"
    titles, *rows = climb.read_text().splitlines(keepends=True)
    random.Random(1).shuffle(rows)
    assert fields(audit("-", "--json", input="".join([titles, *rows]))) == fields(audit(climb, "--json"))


def test_a_terminal_gets_a_progress_bar(log, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    monkeypatch.setattr(terminal, "_FIRST_DRAW", 0)
    assert list(BusLogSet([end(log(*every(0.01, A, 0.01, 81.92)))], built_in("arinc")).routed_words())
    assert "left  reading" in screen.getvalue() and "left  playing" in screen.getvalue()
    assert screen.getvalue().endswith(" \r")
