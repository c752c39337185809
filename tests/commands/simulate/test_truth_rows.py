"""Each row of a truth set has all that pyModeS reads in its frame."""

import json
from pathlib import Path

import pyModeS
import pytest

from tests.flights import FIELDS, decoded, truth
from tests.support import read_csv

# By pyModeS's name: the column, and the frame's step.
COLUMNS = {
    "altitude": ("altitude", 25),
    "squawk": ("squawk", None),
    "callsign": ("flight_id", None),
    "groundspeed": ("ground_speed", 2),
    "track": ("true_track", 3),
    "vertical_rate": ("inertial_rate", 64),
    "selected_altitude": ("mcp_altitude", 32),
    "baro_pressure_setting": ("baro_setting", 0.8),
}
SCENARIO = """version = 1
duration = 14
[[radars]]
latitude = 52
longitude = 4
registers = ["20", "40", "50", "60"]
[[aircraft]]
id = "one"
settings = { controls = { flight_id = "ONE", squawk = "0421" }, radar = { period = 3 } }
route = [[52.3, 4.8, 3000, 220], [53, 6, 24000, 400]]
[[events]]
at = 4
aircraft = "one"
op = "controls"
flight_id = "TWO"
squawk = "7700"
"""


def assert_whole(row):
    frame, bds = row["frame"], row.get("bds")
    heard = dict(pyModeS.decode(frame))
    if heard["df"] in (20, 21) and heard.get("bds") != "2,0":  # It has only guessed at the register.
        heard = {name: heard.get(name) for name in ("altitude", "squawk")}
    for theirs, (ours, step) in COLUMNS.items():
        if (value := heard.get(theirs)) not in (None, ""):
            cell = row[ours]
            assert cell == value if step is None else float(cell) == pytest.approx(value, abs=step), row
    for ours, (register, theirs, _, step, *_) in FIELDS.items():
        if register == bds and (value := decoded(row).get(theirs)) is not None:
            assert float(row[ours]) == pytest.approx(value, abs=step), row


def test_in_a_scenario_with_short_replies_and_a_broadcast(simulate):
    Path("sky.toml").write_text(SCENARIO)
    simulate("sky.toml --out truth.csv --out truth.jsonl")
    lines = list(map(json.loads, Path("truth.jsonl").read_text().splitlines()))
    for row in read_csv(Path("truth.csv")) + lines:
        assert_whole(row)
    assert {row["df"] for row in lines} == {4, 5, 11, 17, 20}
    assert {row["squawk"] for row in lines if row["df"] == 5} == {"0421", "7700"}
    assert "TWO" in [row.get("flight_id") for row in lines if row.get("bds") == "00"]


def test_with_what_the_transponder_has_and_the_flight_does_not(service_url, make):
    text = (
        "time,lat,lon,north_velocity,east_velocity,inertial_rate\n0,52,4,0,0,0\n7,52,4,30,-40,640\n9,,,,,\n"
    )
    unit = make(adsb=True, profile="airliner", controls={"flight_id": "OWN", "squawk": "0421"})
    unit.values(altitude=1500, roll=10)
    on_service = truth(
        "-", "--adsb", "--registers", "20,50", "--url", service_url, "--transponder", unit.id, stdin=text
    )
    for row in on_service + truth("-", "--adsb", stdin=text):
        assert_whole(row)
    assert {row["squawk"] for row in on_service if row["df"] == "21"} == {"0421"}
    assert "50" in [row["ground_speed"] for row in on_service if row["bds"] == "09"]
