import json
import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pyModeS
import pytest

from tests.flights import FIELDS, assert_carries, decoded, fly, truth
from tests.support import ROOT, read_csv, real

EXAMPLE = ROOT / "examples" / "flight.csv"
SAMPLES = Path(__file__).parent / "samples"
TRAFFIC = {
    "selected_mcp": "mcp_altitude",
    "IAS": "indicated_airspeed",
    "heading": "magnetic_heading",
    "Mach": "mach",
    "groundspeed": "ground_speed",
    "TAS": "true_airspeed",
    "track": "true_track",
    "vertical_rate": "baro_rate",
}


def assert_flown(rows, flight):
    """`flight` is pairs of a time and its cells. No value in it may run out."""
    flown = {}
    for row in rows:
        while flight and flight[0][0] <= float(row["time"]):
            flown |= {name: cell for name, cell in flight.pop(0)[1].items() if cell}
        header = pyModeS.decode(row["frame"])
        assert (header["icao"], header["df"]) == (row["address"], int(row["df"]))
        if header["df"] == 20:
            assert float(row["altitude"]) == float(flown["altitude"])
            assert abs(header["altitude"] - float(row["altitude"])) <= 0.5 + 12.5
        elif "squawk" in flown:
            assert header["squawk"] == row["squawk"] == flown["squawk"]
        if row["bds"] == "20":
            assert header["callsign"] == row["flight_id"] == flown["callsign"]
        else:
            assert_carries(row, flown)


def test_an_airline_flight_flies_unedited():
    rows = truth(real("flight.csv"), "--period", 2)
    assert len(rows) == 3 * (5594 // 2 + 1)
    assert_flown(rows, [(float(row["time"]), row) for row in read_csv(real("flight.csv"))])


@pytest.mark.long
def test_a_parabolic_flight_from_traffic_flies_unedited():
    source = read_csv(real("flight-traffic.csv"))
    times = [datetime.fromisoformat(row["timestamp"]).timestamp() for row in source]
    cells = [{TRAFFIC.get(name, name): cell for name, cell in row.items()} for row in source]
    rows = truth(real("flight-traffic.csv"), "--period", 1)
    assert len(rows) == 4 * 3600
    assert {row["address"] for row in rows} == {"38CF9B"}
    assert sum(abs(float(row["baro_rate"] or 0)) > 16384 for row in rows) == 353
    assert_flown(rows, [(time - times[0], row) for time, row in zip(times, cells, strict=True)])


@pytest.mark.parametrize("name", ["truth-1.csv", "truth-1.jsonl"])
def test_version_1_is_what_is_written(name, tmp_path):
    assert fly(EXAMPLE, "--period", 24, "--out", tmp_path / name).exit_code == 0
    mark = r',(written_by|xpdr fly|)$|, "written_by": "xpdr fly"'  # The sample is older than that column.
    assert re.sub(mark, "", (tmp_path / name).read_text(), flags=re.MULTILINE) == (SAMPLES / name).read_text()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_samples_of_version_1_are_true_and_say_the_same():
    rows = read_csv(SAMPLES / "truth-1.csv")
    assert_flown(rows, [(float(row["time"]), row) for row in read_csv(EXAMPLE)])
    lines = map(json.loads, (SAMPLES / "truth-1.jsonl").read_text().splitlines())
    assert [{name: str(value) for name, value in line.items()} for line in lines] == [
        {name: cell for name, cell in row.items() if cell} for row in rows
    ]


def rolls(text, *options):
    """Each second's roll, by the truth set and by pyModeS."""
    rows = truth("-", "--period", 1, "--registers", "5,0", *options, stdin=text)
    assert [decoded(row).get("roll") for row in rows] == [
        float(row["roll"]) if row["roll"] else None for row in rows
    ]
    return [row["roll"] for row in rows]


def test_an_empty_cell_keeps_the_last_value_for_the_hold_time():
    text = "time,roll,mach\n0,45,0.5\n1,,0.5\n40,,0.5\n41,22.5,0.5\n"
    assert rolls(text) == ["45"] * 30 + [""] * 11 + ["22.5"]
    assert rolls(text, "--hold", 2.5) == ["45"] * 3 + [""] * 38 + ["22.5"]
    assert rolls(text, "--hold", 41) == ["45"] * 41 + ["22.5"]


def test_a_value_that_comes_back_starts_its_hold_time_again():
    assert rolls("time,roll\n0,45\n1,\n2,45\n3,\n7,\n8,45", "--hold", 3) == ["45"] * 5 + [""] * 3 + ["45"]


def test_full_rows_may_be_far_apart():
    assert rolls("time,roll\n0,45\n100,0\n") == ["45"] * 100 + ["0"]


def test_of_rows_at_one_time_the_last_wins():
    assert rolls("time,roll\n0,45\n0,22.5\n0,\n1,") == ["22.5"] * 2


def test_values_beyond_a_field_are_limited_wrapped_or_left_out():
    text = "time,roll,true_track,ground_speed,baro_setting,mode_bits\n0,120,-0.5,5000,700,0"
    intention, turn = truth("-", "--registers", "40,50", stdin=text)
    assert_carries(turn, {"roll": 120, "true_track": -0.5, "ground_speed": 5000})
    assert (intention["frame"][8:22], intention["baro_setting"], intention["mode_bits"]) == ("0" * 14, "", "")


def test_controls_follow_their_columns():
    text = "time,altitude,squawk,flight_id,on_ground\n0,0,1234,ONE,1\n30,0,,,\n60,100,7700,TWO,0\n90,0,,,"
    rows = truth("-", "--period", 30, "--registers", 20, stdin=text)
    heard = [pyModeS.decode(row["frame"]) for row in rows]
    assert [each["callsign"] for each in heard] == ["ONE", "ONE", "TWO", "TWO"]
    assert [each["squawk"] for each in heard[1::2]] == ["1234", "7700"]
    statuses = [int(row["frame"][:2], 16) & 7 for row in rows]
    assert statuses == [3, 1, 2, 2]  # FS is 2 for an alert, plus 1 on the ground


def test_register_53_is_installed_when_asked_for_and_falls_back_to_the_inertial_rate():
    text = "time,heading,IAS,Mach,TAS,baro_rate,inertial_rate\n"
    text += "0,90,250,0.8,300,1024,-640\n6,90,250,0.8,300,,-640"
    first, second = truth("-", "--registers", 53, "--hold", 6, stdin=text)
    assert (first["frame"][8:22], first["altitude_rate"], first["baro_rate"]) == (
        "A009F532496210",
        "1024",
        "",
    )
    assert (second["frame"][8:22], second["altitude_rate"]) == ("A009F5324963F6", "-640")


@pytest.mark.parametrize(
    ("profile", "lacks"), [("gama", "mode_bits, target_source, track_rate"), ("a320", "target_source")]
)
def test_another_wiring_gives_the_same_values_but_for_those_it_lacks(profile, lacks):
    assert f"has no label for: {lacks}\n" in fly("--profile", profile, "--out", "-").stderr
    blank = dict.fromkeys([*lacks.split(", "), "frame"], "")
    wired = truth("--profile", profile, "--period", 20)
    assert [row | {"frame": ""} for row in wired] == [row | blank for row in truth("--period", 20)]
    for row in wired:
        if row["bds"] != "20":
            assert_carries(row, {name: row[name] for name in FIELDS if row[name]})


def test_two_fields_in_one_discrete_word_change_and_stop_apart(tmp_path):
    arinc = (ROOT / "service/xpdr/schemas/wiring/profiles/arinc.toml").read_text()
    (tmp_path / "one.toml").write_text(arinc.replace("main.273:1", "main.272:2"))
    text = "time,mode_bits,target_source\n0,3,5\n6,9,5\n12,9,3\n18,9,"
    rows = truth("-", "--profile", tmp_path / "one.toml", "--registers", 40, "--hold", 1, stdin=text)
    assert [(decoded(row)["approach_mode"], decoded(row).get("target_altitude_source")) for row in rows] == [
        (False, "mcp_fcu"),
        (True, "mcp_fcu"),
        (True, "aircraft_altitude"),
        (True, None),
    ]


def test_copies_of_a_file_have_their_own_addresses_and_flight_ids():
    rows = truth(EXAMPLE, "--aircraft", 12, "--registers", 20, "--period", 48)
    heard = [(pyModeS.decode(row["frame"])["icao"], pyModeS.decode(row["frame"])["callsign"]) for row in rows]
    assert heard == [(f"F00A{number:02X}", f"DEMO42{number:02}") for number in range(1, 13)] * 2


def test_the_example_scores_both_decoders_and_notices_a_false_label(tmp_path):
    def scores(name, text):
        (tmp_path / name).write_text(text)
        command = [sys.executable, ROOT / "examples" / "score_decoders.py", tmp_path / name]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        return {tuple(line.split()[:2]): " ".join(line.split()[2:]) for line in lines[1:]}

    right = scores("a.jsonl", (SAMPLES / "truth-1.jsonl").read_text())
    false = scores(
        "b.csv", (SAMPLES / "truth-1.csv").read_text().replace(",20,F0", ",30,F0").replace(",220,", ",230,")
    )
    assert false["pyModeS", "60"].split()[-1] == false["pyModeS", "60"].split()[1] != "0.0%"
    for decoder in ("rs1090", "pyModeS"):
        assert right[decoder, "20"] == "3 100.0% 0.0% 0.0% 0.0% 0.0%"
        assert right[decoder, "60"].endswith(" 0.0%")
        assert false[decoder, "30"] == "3 0.0% 0.0% 100.0% 0.0% 0.0%"
