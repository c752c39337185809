from fractions import Fraction

import pytest

from tests.flight.support import samples
from xpdr.errors import InputError

CLEAN = "time,altitude,mach,squawk\n0,35000,0.785,0421\n1.5,35025,,0421\n"
MEANS = [
    (0, {"altitude": 35000, "mach": Fraction(785, 1000), "squawk": "0421"}),
    (1.5, {"altitude": 35025, "squawk": "0421"}),
]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.upper(),
        CLEAN.replace("0421", "421.0"),
        CLEAN.replace("\n", ",,\n,,,,,\n"),
        "Flight 12, time and altitude\nTime,,,\n\n" + CLEAN,
        CLEAN.replace("\n0,", "\ns,[ft],-,\n0,"),
        CLEAN.replace("\n1.5", "\ntime,altitude,mach,squawk\n1.5"),
        'Time (s),Altitude [ft],Mach,Squawk\n0,"35,000",0.785,421\n1.5,"35,025",,421',
        "sep=;\nTime;Altitude;Mach;Squawk\n0;35.000;0,785;421\n1,5;35.025;;421",
        'time,altitude,mach,squawk\n0,35000,"0,785",421\n"1,5",35025,,421',
        '{"time": 0, "altitude": 35000, "mach": 0.785, "squawk": "0421"}\n\n'
        '{"squawk": 421, "Altitude": 3.5025e4, "mach": null, "time": "1.5", "more": {"a": [1]}}',
    ],
)
def test_a_file_means_the_same_however_it_was_saved(text):
    assert samples(text) == MEANS


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("-1", "1"),
        ("100.25", "102.25"),
        ("1717666498", "1717666500"),
        ("1717666498000", "1717666500000"),
        ("1717666498000000000", "1717666500000000000"),
        ("1 717 666 498", "1 717 666 500"),
        ("2024-06-06T23:59:59Z", "2024-06-07T00:00:01Z"),
        ("2024-06-06 09:34:58.25+00:00", "2024-06-06 11:35:00,250+02:00"),
        ("2024-06-06T09:34:58-0130", "2024-06-06 11:05:00 UTC"),
        ("20240606T093458Z", "20240606093500"),
        ("2024-06-06 23:59:58", "2024-06-07"),
        ("06/07/2024 23:59:59", "07/07/2024 00:00:01"),
        ("06/07/2024 11:59:59 PM", "06/08/2024 12:00:01 AM"),
        ("31.12.24 23:59:59", "01.01.25 00:00:01"),
        ("2024/6/6 9:34:58", "2024/6/6 9:35"),
        ("30-Jun-2024 23:59:59", "1-Jul-2024 00:00:01"),
        ("Sunday, June 30th, 2024 11:59:59 p.m.", "Mon Jul  1 00:00:01 2024"),
        ("23:59:59", "0:00:01"),
        ("0 days 23:59:59", "1 days 00:00:01"),
    ],
)
def test_each_spelling_of_time_gives_the_same_two_seconds(first, second):
    assert [time for time, _ in samples(f"time;roll\n{first};0.5\n{second};1")] == [0, 2]


def test_traffics_names_are_the_fields():
    names = {
        "selected_mcp": "mcp_altitude",
        "selected_fms": "fms_altitude",
        "barometric_setting": "baro_setting",
        "track": "true_track",
        "groundspeed": "ground_speed",
        "TAS": "true_airspeed",
        "heading": "magnetic_heading",
        "IAS": "indicated_airspeed",
        "Mach": "mach",
        "vertical_rate_barometric": "baro_rate",
        "vertical_rate_inertial": "inertial_rate",
    }
    text = f"timestamp,vertical_rate,flight_id,callsign,onground,target_source,{','.join(names)}\n"
    text += f"0,99,AFR12_001,afr12,False,AircraftAltitude,{','.join(map(str, range(len(names))))}"
    expected = {name: place for place, name in enumerate(names.values())}
    assert samples(text) == [(0, expected | {"flight_id": "AFR12", "on_ground": False, "target_source": 3})]


def test_digits_are_kept_exactly():
    digits = "0.08789062499999999999999999999999999"
    assert samples(f"time,roll\n0,{digits}\n1,{digits[:25]}") == [
        (0, {"roll": Fraction(digits)}),
        (1, {"roll": Fraction(digits[:25])}),
    ]


def test_an_address_chooses_one_of_several_aircraft():
    text = "time,icao24,roll\n5,aaaaaa,1\n6,aaaaaa,2\n3,00b0b0,3\n5,00B0B0,4"
    assert samples(text, address="0x00b0b0") == [(0, {"roll": 3}), (2, {"roll": 4})]
    with pytest.raises(InputError, match="no row has a value for CCCCCC"):
        samples(text, address="cccccc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("time,roll\n", "no row has a value"),
        ("roll,mach\n1,2", "row 1: there is no time"),
        ("A title\ntime,pitch\n1,2", "row 2: there is no column of values"),
        ("time,roll,Roll\n0,1,2", "row 1: two columns are called 'Roll'"),
        ("time,altitude (m)\n0,1", r"row 1: column 'altitude \(m\)' must be in ft"),
        ("time,altitude\ns,m\n0,1", "row 2"),
        ("A title\n\ntime,IAS\n0,1\n\n1,fast", "row 6, column 'IAS': 'fast' is not a number"),
        ("time,roll\n0,nan", "row 2, column 'roll'"),
        ("time,roll\n0,1e99", "row 2, column 'roll'.*too large"),
        ("time,roll\n0,\x1b[2J", r"'\\x1b\[2J' is not a number"),
        ("time;altitude\n0;1,500", "row 2, column 'altitude'.*decimal comma or grouped thousands"),
        ("time,roll\n0,1,5", "row 2 has 3 cells under 2 headings"),
        ("time,roll\n0," + "1" * 70_000, "row 2: the line is longer"),
        ("time,roll\n,1", "row 2, column 'time': the row has no time"),
        ("time,roll\nnoon,1", "row 2, column 'time': 'noon' is not a time"),
        ("time,roll\n2024-13-45 09:00:00,1", "is not a time"),
        ("time,roll\n34:58.0,1", "is not a time"),
        ("time,roll\n2,1\n1,1", "row 3, column 'time'.*earlier"),
        ("time,roll\n2,1\n1717666498,1", "row 3.*more than a day"),
        ("time,roll\n2,1\n2024-06-06 09:34:58,1", "row 3.*is a date, but the row before has a number"),
        ("time,roll\n06/06/2024 09:34,1\n06/06/2024 09:34,2", "row 3.*with their seconds"),
        ("time,roll\n1.71767E+09,1\n1.71767E+09,2", "row 3.*with their seconds"),
        ("time,roll\n45449.39928,1\n45449.39930,2", "count of days"),
        ("time,squawk\n0,7800", "row 2, column 'squawk'"),
        ("time,callsign\n0,=1+1", "row 2, column 'callsign'"),
        ("time,on_ground\n0,maybe", "row 2, column 'on_ground'"),
        ("time,mode_bits\n0,1.5", "row 2, column 'mode_bits'.*0 to 15"),
        ("time,target_source\n0,8", "row 2, column 'target_source'.*0 to 7"),
        ("time,icao24,roll\n0,3.8E+10,1", "row 2, column 'icao24'"),
        ("time,icao24,roll\n0,ffffff,1", "row 2, column 'icao24'.*all-call"),
        ("time,icao24,roll\n0,aaaaaa,1\n0,bbbbbb,1", "row 3, column 'icao24'.*--address"),
        ('{"time": 0, "roll": 1}\n{"time": 1, "roll"', "row 2, character"),
        ('{"time": 0, "roll": 1}\n[1]', "row 2: not a JSON object"),
        ('{"time": 0, "roll": 1}\n{"roll": 1}', "row 2: there is no time"),
        ('{"time": 0, "roll": [1]}', "row 1, column 'roll'"),
        ('{"time": 0, "roll": true}', "row 1, column 'roll'"),
        ('{"time": 0, "roll": 1, "roll": 2}', "row 1: two columns"),
        ('{"time": ' + "[" * 50_000, "row 1: not a JSON object"),
        ('[{"time": 0, "roll": 1}]', "write JSON Lines"),
        (b"PK\x03\x04....", "save it as CSV"),
    ],
    ids=lambda value: repr(value[:40]),
)
def test_a_bad_file_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        samples(text)
