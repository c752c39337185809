import gzip
import json
from pathlib import Path

import pytest
from pytest import approx

from tests.flights import fly, opened, samples

SAMPLES = Path(__file__).parent / "samples"


@pytest.mark.parametrize(
    ("name", "length", "first", "absent", "said"),
    [
        (
            "opensky-states.csv",
            10,
            {"true_track": 123.4, "altitude": 30_000, "ground_speed": 400, "baro_rate": 1000},
            ["magnetic_heading"],
            "historical state vectors: Unix time in s; 'velocity' from m/s to kt; 'heading' as true_track",
        ),
        ("millisecond-times.csv", 2, {"altitude": 5000}, [], "time in ms; 'UTC' shows the unit"),
        ("cut-off.csv", 6, {"altitude": 35_000}, [], "warning: row 4 is cut off"),
        ("null-callsign.csv", 1, {"altitude": 5000}, ["flight_id"], "a plain table: time in s"),
        ("nan.csv", 6, {"altitude": 1000, "indicated_airspeed": 250}, [], "where no unit is stated: ft, kt"),
        ("timestamp-ms.csv", 1, {"altitude": 1000}, [], "Unix time in ms"),
        ("time-unit-hhmmss.csv", 1, {"roll": 10}, [], "times of day"),
        ("hyphen-callsign.csv", 4, {"flight_id": "XTEST"}, [], "flight ID 'X-TEST' as XTEST"),
        ("newest-first.csv", 20, {"altitude": 5000}, [], "rows sorted by time"),
        ("fr24.csv", 10, {"ground_speed": 300, "true_track": 123}, [], "Flightradar24"),
        (
            "garmin-g1000.csv",
            1,
            {"indicated_airspeed": 110, "roll": 10, "magnetic_heading": 90, "baro_setting": 1013.2},
            [],
            "'BaroA' from inHg to mb",
        ),
        (
            "jet1090.jsonl",
            0,
            {"roll": 10.02, "indicated_airspeed": 290, "mcp_altitude": 24_000},
            [],
            "jet1090",
        ),
        ("readsb-trace.json", 10, {"altitude": 12_000, "ground_speed": 300, "true_track": 123}, [], "readsb"),
        ("track.gpx", 10, {"altitude": 5000}, [], "'ele' from m to ft"),
    ],
)
def test_a_file_from_the_field_gives_its_right_values(name, length, first, absent, said):
    done = fly(SAMPLES / name, "--out", "-", "--format", "jsonl")
    rows = [row for row in map(json.loads, done.stdout.splitlines()) if row["time"] == 0]
    flown = {key: value for row in rows for key, value in row.items()}
    assert {key: flown.get(key) for key in first} == approx(first, abs=0.01)
    assert flown.keys().isdisjoint(absent)
    assert f"flying 0:00:{length:02}" in done.stderr
    assert said in done.stderr
    assert done.stderr.count("warning") == said.count("warning")


def test_thousands_with_a_point_are_refused_as_ambiguous():
    done = fly(SAMPLES / "de-thousands.csv", "--out", "-")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "'1.025' could have a decimal point or grouped thousands" in done.stderr


@pytest.mark.parametrize("name", ["opensky-states.csv", "fr24.csv", "readsb-trace.json", "track.gpx"])
def test_positions_are_read_also_from_a_compressed_file(name):
    _, first = samples(gzip.compress((SAMPLES / name).read_bytes()))[0]
    assert (float(first["latitude"]), float(first["longitude"])) == (47.1, 8.1)


@pytest.mark.parametrize("position", ["47.1,8.1", "47°06'N,8°06'E", "4710,810"])
def test_without_adsb_a_position_changes_nothing(position):
    plain, placed = (
        fly("-", "--out", "-", stdin=text)
        for text in ("time,roll\n0,1\n9,2\n", f"time,roll,lat,lon\n0,1,{position}\n9,2,{position}\n")
    )
    assert (placed.stdout, placed.stderr) == (plain.stdout, plain.stderr)


def test_a_profile_that_wires_positions_is_told_of_bad_ones():
    done = fly("-", "--out", "-", "--profile", "airliner", stdin="time,roll,lat\n0,1,north\n")
    assert "warning: row 2, column 'lat': 'north' is not a number; such cells are left out" in done.stderr


def floats(text):
    return [
        {"time": float(time)}
        | {name: v if isinstance(v, str | bool) else float(v) for name, v in row.items()}
        for time, row in samples(text)
    ]


def state(time, seen=0, placed=0):
    place = [time - placed, time - seen, 8.1, 47.1, 9144.0]
    return ["f00a10", "TST123  ", "Zoë", *place, False, 463, 123.4, 5.08, None, 3048, "0421", False, 0]


STATE = {
    **{"latitude": 47.1, "longitude": 8.1, "altitude": 30_000, "gnss_height": 10_000, "ground_speed": 900},
    **{"true_track": 123.4, "baro_rate": 1000, "flight_id": "TST123", "squawk": "0421", "on_ground": False},
}
NOW = 1_700_000_000


@pytest.mark.parametrize("indent", [None, 2])
def test_openskys_answers_one_after_another_are_a_flight(indent):
    states = {0: [state(NOW)], 10: None, 20: [state(NOW + 20, placed=20)], 40: [state(NOW + 40, 20, 40)]}
    answers = [json.dumps({"time": NOW + at, "states": each}, indent=indent) for at, each in states.items()]
    unplaced = {name: value for name, value in STATE.items() if name not in ("latitude", "longitude")}
    assert floats("\n".join(answers)) == [{"time": 0, **STATE}, {"time": 20, **unplaced}]


def test_openskys_live_states_as_a_table_are_metric_too():
    headings = (
        "icao24,callsign,origin_country,time_position,last_contact,longitude,latitude,baro_altitude,on_ground,"
        "velocity,true_track,vertical_rate,sensors,geo_altitude,squawk,spi,position_source"
    )
    assert floats(f"{headings}\n{','.join(map(str, state(NOW)))}\n") == [{"time": 0, **STATE}]


def test_a_row_of_json_that_lacks_a_dialects_marks_is_still_in_it():
    text = '{"time": 0, "icao24": "f00a10", "baroaltitude": 3048}\n{"time": 1, "heading": 90}'
    assert floats(text)[1] == {"time": 1, "true_track": 90}


def test_traffics_copy_of_opensky_is_not_metric():
    text = "timestamp,icao24,altitude,geoaltitude,groundspeed,vertical_rate\n0,f00a10,9000,9100,250,64"
    assert floats(text) == [
        {"time": 0, "altitude": 9000, "gnss_height": 9100, "ground_speed": 250, "baro_rate": 64}
    ]


def test_flightradar24_gives_no_altitude_on_the_ground():
    text = 'Timestamp,Callsign,Position,Altitude,Speed,Direction\n0,A1,"1,2",0,9,90\n5,A1,"1,2",25,9,90\n'
    assert [row["on_ground"] for row in floats(text)] == [True, False]


def test_a_g1000_logs_magnetic_track_and_corrected_altitude():
    text = (
        "#airframe_info, log_version=1\n#yyy-mm-dd, hh:mm:ss, hh:mm, ft Baro, inch, deg, deg, ft wgs\n"
        "Lcl Date, Lcl Time, UTCOfst, AltB, BaroA, TRK, MagVar, AltGPS\n"
        "        ,         ,        ,  500, 28.86,    ,       ,\n"
        "2024-01-05, 10:00:00, -05:00, 500, 28.86, 358.0, 3.4, 420\n"
    )
    (row,) = floats(text)  # 28.86 inHg is the standard pressure at 1,000 ft
    assert (row["true_track"], row["gnss_height"], row["altitude"]) == (1.4, 420, approx(1500, abs=5))


def test_a_g3x_log_has_two_rows_of_headings_and_a_true_track():
    text = (
        '#airframe_info,log_version="1.00",product="GDU 460"\n'
        "Date (yyyy-mm-dd),Time (hh:mm:ss),UTC Time (hh:mm:ss),UTC Offset (hh:mm),GPS Ground Speed (kt),"
        "GPS Ground Track (deg),GPS Velocity N (m/sec),Pressure Altitude (ft),Baro Altitude (ft),"
        "Selected Altitude (ft),Baro Setting (inch Hg),Magnetic Variation (deg),Transponder Code,V,V\n"
        "Lcl Date,Lcl Time,UTC Time,UTCOfst,GndSpd,TRK,GPSVelN,AltP,AltInd,SelALT,Baro,MagVar,,V1,V2\n"
        "2024-01-05,15:00:00,22:00:00,-07:00,90.0,12.5,46.3,2900,3000,4500,30.00,-12.8,0340,14,14\n"
    )
    speeds = {"ground_speed": 90, "true_track": 12.5, "north_velocity": 90}
    heights = {"altitude": 2900, "mcp_altitude": 4500, "baro_setting": 1015.917}
    assert floats(text) == [{"time": 0, "squawk": "0340", **speeds, **heights}]


@pytest.mark.parametrize(
    ("message", "values"),
    [
        ({"bds": "05", "altitude": 425, "source": "GNSS"}, {"gnss_height": 425, "on_ground": False}),
        ({"bds": "06", "groundspeed": 8}, {"ground_speed": 8, "on_ground": True}),
        ({"bds": "09", "vertical_rate": 128, "vrate_src": "GNSS"}, {"gnss_rate": 128, "on_ground": False}),
        (
            {"bds": "09", "vertical_rate": 64, "vrate_src": "barometric"},
            {"baro_rate": 64, "on_ground": False},
        ),
        ({"bds": "62", "selected_altitude": 7000, "source": "FMS"}, {"fms_altitude": 7000}),
        ({"bds20": {"bds": "20", "callsign": "TST1"}}, {"flight_id": "TST1"}),
        ({"altitude": 9300, "bds50": {"roll": 23.7}, "bds60": {"IAS": 131}}, {"altitude": 9300}),
        ({"altitude": 9300, "bds20": {"callsign": "#SX##"}}, {"altitude": 9300}),
    ],
)
def test_each_of_jet1090s_messages(message, values):
    assert floats(json.dumps({"timestamp": NOW, "df": "17", "icao24": "f00a10"} | message)) == [
        {"time": 0} | values
    ]


def test_the_flags_and_details_of_a_readsb_trace():
    details = {"flight": "TST1    ", "tas": 460, "mag_heading": 338, "nav_qnh": 1013.6, "track": 1}
    trace = [
        [0, 47, 8, "ground", 9, 270, 0, None, None],
        [1.5, 47, 8, 900, 150, 90, 12, 640, None],
        [2, 47, 8, 950, 150, 90, 3, 64, details],
    ]
    place = {"latitude": 47, "longitude": 8}
    flying = {"ground_speed": 150, "true_track": 90, "on_ground": False, **place}
    assert floats(json.dumps({"icao": "f00a10", "timestamp": NOW, "trace": trace})) == [
        {"time": 0, "ground_speed": 9, "true_heading": 270, "on_ground": True, **place},
        {"time": 1.5, "gnss_height": 900, "gnss_rate": 640, **flying},
        {"time": 2, "altitude": 950, "baro_rate": 64, "flight_id": "TST1", "true_airspeed": 460, **flying}
        | {"magnetic_heading": 338, "baro_setting": 1013.6},
    ]


def test_a_long_document_is_read_across_its_pieces():
    trace = [[second, 47.123456, 8.123456, second, 150, 90, 0] for second in range(4000)]
    with opened(json.dumps({"icao": "f00a10", "timestamp": NOW, "trace": trace})) as flight:
        assert [sample.values["altitude"] for sample in flight] == list(range(4000))
        assert flight.address == "F00A10"


def test_gpx_has_speed_and_course_in_a_point_or_its_extensions():
    text = """
        <?xml version="1.0" encoding="ISO-8859-1"?><gpx xmlns:x="x"><time>2020-01-01T00:00:00Z</time><trk>
        <name>Zoë</name><trkseg><trkpt lat="47" lon="8"><time>
          2024-01-05T10:00:00Z
        </time><course>90</course><extensions><x:speed>46.3</x:speed></extensions></trkpt></trkseg></trk></gpx>"""
    expected = {"time": 0, "latitude": 47, "longitude": 8, "true_track": 90, "ground_speed": 90}
    assert floats(text.encode("latin-1")) == [expected]


def test_an_address_that_is_not_icaos_is_listed_as_not_used():
    with opened(json.dumps({"icao": "~f00a10", "timestamp": NOW, "trace": [[0, 47, 8, 900]]})) as flight:
        assert (flight.address, flight.unused, "altitude" in flight.used) == (
            None,
            ["non_icao_address"],
            True,
        )
