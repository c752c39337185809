"""The paper's tables, real aircraft and independent decoders."""

import random
from decimal import Decimal

import pyModeS
import pytest
import rs1090

from tests import aircraft
from tests.support import bits, read_csv, real, vectors


@pytest.mark.parametrize("row", vectors("paper-tables.csv"), ids=lambda row: f"{row['table']}-{row['row']}")
def test_the_papers_tables(make, row):
    _, status_bit, last, *_ = aircraft.FIELDS[row["field"]]
    status = "normal" if row["input_valid"] == "1" else "no_computed_data"
    symmetric = row["printed_code"] if "symmetric" in row["note"] else row["code"]
    for limit, code in (("full", row["code"]), ("symmetric", symmetric)):
        unit = make(negative_limit=limit)
        unit.words([{"label": row["label"], "value": Decimal(row["input"]), "status": status}])
        mb = int(row["status"]) << 56 - status_bit | int(code, 16) << 56 - last
        assert unit.interrogate(bds=row["register"]).reply[8:22] == f"{mb:014X}"


def test_real_aircrafts_values_give_their_bits(unit):
    rows = [row for row in read_csv(real("replies.csv")) if row["bds"] in ("40", "50", "60")]
    assert len(rows) == 504
    for row in rows:
        unit.reset()
        for name, (_, _, _, label, bus) in aircraft.FIELDS.items():
            if row[name]:
                unit.words([{"label": label, "value": Decimal(row[name])}], bus=bus)
        assert unit.interrogate(bds=row["bds"]).reply[8:22] == row["mb"], row


def test_known_frames_come_from_their_values(unit):
    aircraft.generate(unit, aircraft.CRUISE)
    unit.generate("203", 35000)
    unit.controls(squawk="1234", flight_id="TEST123")
    unit.advance(200)
    assert unit.interrogate("208F0700C2B741").reply == "A0001690028101000000006256B9"
    assert unit.interrogate("28900000DA428F").reply == "A8001C09205054D4C72CE0B73087"
    assert unit.interrogate("20A70000C349E0").reply == "A0001690C4600030A80000FE8434"
    assert unit.interrogate("20AF0000ADEBE8").reply == "A0001690FC1401387FC4DC469EF7"
    assert unit.interrogate("20AF3010739739").reply == "A0001690FC1401387FC4DC169EF7"
    assert unit.interrogate(bds="60", uf=5).reply == "A8001C09E00A0930FF67EB1227A8"


# field: half its step plus half its label's, and its name in pyModeS and in rs1090
DECODED = {
    "mcp_altitude": (8.5, "selected_altitude_mcp", "selected_mcp"),
    "fms_altitude": (8.5, "selected_altitude_fms", "selected_fms"),
    "baro_setting": (0.0501, "baro_pressure_setting", "barometric_setting"),
    "roll": (0.094, "roll", "roll"),
    "true_track": (0.091, "true_track", "track"),
    "ground_speed": (1.07, "groundspeed", "groundspeed"),
    "track_rate": (0.024, "track_rate", "track_rate"),
    "true_airspeed": (1.04, "true_airspeed", "TAS"),
    "magnetic_heading": (0.091, "magnetic_heading", "heading"),
    "indicated_airspeed": (0.54, "indicated_airspeed", "IAS"),
    "mach": (0.00204, "mach", "Mach"),
    "baro_rate": (24, "baro_vertical_rate", "vrate_barometric"),
    "inertial_rate": (16.5, "inertial_vertical_rate", "vrate_inertial"),
}


@pytest.mark.parametrize("seed", range(25))
def test_two_decoders_read_back_what_went_in(unit, seed):
    pick = random.Random(seed)
    turn, climb = pick.choice((-1, 1)), pick.choice((-1, 1))
    values = {
        "mcp_altitude": 100 * pick.randrange(50, 400),
        "fms_altitude": 100 * pick.randrange(50, 400),
        "baro_setting": pick.uniform(980, 1040),
        "roll": turn * pick.uniform(2, 25),
        "true_track": pick.uniform(1, 359),
        "ground_speed": pick.uniform(400, 500),
        "track_rate": turn * pick.uniform(0.1, 1.2),
        "true_airspeed": pick.uniform(430, 470),
        "magnetic_heading": pick.uniform(1, 359),
        "indicated_airspeed": pick.uniform(258, 268),
        "mach": pick.uniform(0.77, 0.79),
        "baro_rate": climb * pick.uniform(900, 1200),
        "inertial_rate": climb * pick.uniform(900, 1200),
    }
    aircraft.generate(unit, values)
    unit.generate("203", 35000)
    frames = {bds: unit.interrogate(bds=bds).reply for bds in ("40", "50", "60")}
    for name, (error, in_pymodes, in_rs1090) in DECODED.items():
        bds = aircraft.FIELDS[name][0]
        one, other = pyModeS.decode(frames[bds]), rs1090.decode(frames[bds])
        assert (one["icao"], one["altitude"]) == ("ABC123", 35000)
        assert (other["icao24"], other["altitude"]) == ("abc123", 35000)
        assert one[in_pymodes] == pytest.approx(values[name], abs=error)
        assert other[f"bds{bds}"][in_rs1090] == pytest.approx(values[name], abs=error)


def test_register_53_has_its_known_answer(make):
    unit = make(registers=["53"])
    for label, value in {"320": 90, "206": 250, "205": 0.8, "210": 300, "212": 1024}.items():
        unit.generate(label, value)
    assert unit.extract("53").mb == "A009F532496210"
    assert unit.extract("60").mb == "0" * 14
    unit.stop("212")
    unit.generate("365", -64)
    unit.advance(1.4)
    assert bits(unit.extract("53").mb, 47, 56) == 0b1_111111111


@pytest.mark.parametrize(
    ("inches", "millibars"), [(29.92, 1013.2), (30.12, 1020), (23.6, None), (35.8, None)]
)
def test_the_baro_setting_in_inches_of_mercury(unit, inches, millibars):
    unit.generate("235", inches)
    assert unit.extract("40").baro_setting == millibars
    assert unit.register("40").fields["baro_setting"].input == pytest.approx(inches * 33.8639)
