from fractions import Fraction

import pyModeS
import pytest

from tests.support import read_csv, real
from xpdr.errors import InputError
from xpdr.wire import decoder, quality, squitters

THEIR_NAMES = {
    "altitude": "altitude",
    "surveillance_status": "surveillance_status",
    "nic_b": "nic_b",
    "odd": "cpr_format",
    "cpr_latitude": "cpr_lat",
    "cpr_longitude": "cpr_lon",
    "direction": "track",
    "flight_id": "callsign",
    "category": "category",
    "nac_v": "nac_v",
    "vertical_rate": "vertical_rate",
    "height_difference": "geo_minus_baro",
    "airspeed": "airspeed",
    "heading": "heading",
    "squawk": "squawk",
    "emergency": "emergency_state",
    "selected_altitude": "selected_altitude",
    "baro_setting": "baro_pressure_setting",
    "selected_heading": "selected_heading",
    "autopilot": "autopilot",
    "vnav": "vnav_mode",
    "altitude_hold": "altitude_hold_mode",
    "approach": "approach_mode",
    "lnav": "lnav_mode",
    "acas_operational": "tcas_operational",
    "nac_p": "nac_p",
    "nic_a": "nic_supplement_a",
    "nic_baro": "nic_baro",
    "sil": "sil",
    "version": "version",
    "magnetic_north": "hrd",
}


def test_real_squitters_decode_as_pymodes_reads_them():
    compared = set()
    for row in read_csv(real("air/squitters.csv")):
        frame = bytes.fromhex(row["frame"])
        squitter, theirs = squitters.decode(frame), pyModeS.decode(row["frame"])
        assert squitters.encode(*squitter) == frame
        for name, value in decoder.squitter_values(squitter.me).items():
            if theirs.get(THEIR_NAMES.get(name)) is not None:
                assert value == theirs[THEIR_NAMES[name]], (row["frame"], name)
                compared.add(name)
    assert compared >= THEIR_NAMES.keys() - {"heading"}


def test_no_two_fields_of_a_layout_overlap():
    for message in squitters.MESSAGES:
        bits = [bit for field in message.fields for bit in range(field.bits[0], field.bits[1] + 1)]
        assert bits == sorted(set(bits)), message.name


@pytest.mark.parametrize(
    ("knots", "code"),
    [
        (0, 1),
        ("1/64", 2),
        ("1/8", 2),
        ("9/64", 3),
        (1, 8),
        (2, 12),
        (15, 38),
        ("15.1", 39),
        (175, 123),
        (176, 124),
    ],
)
def test_a_bin_of_movement_includes_its_upper_edge(knots, code):
    field = squitters.SURFACE_POSITION["ground_speed"]
    assert field.code(field.encode(Fraction(knots))) == code
    assert code == 124 or field.code(field.encode(Fraction(field.decode(field.place(code))))) == code


@pytest.mark.parametrize(
    ("message", "name", "value", "code"),
    [
        (squitters.GROUND_VELOCITY[0], "east_velocity", "-0.5", 1024 + 2),
        (squitters.GROUND_VELOCITY[0], "east_velocity", "-0.4", 1024 + 1),
        (squitters.GROUND_VELOCITY[1], "north_velocity", 5000, 1023),
        (squitters.GROUND_VELOCITY[0], "height_difference", -4000, 255),
        (squitters.TARGET_STATE, "selected_altitude", 23000, 720),
        (squitters.TARGET_STATE, "baro_setting", "1013.2", 268),
        (squitters.TARGET_STATE, "baro_setting", 1209, 0),
        (squitters.TARGET_STATE, "baro_setting", 799, 0),
        (squitters.TARGET_STATE, "selected_heading", "-0.1", 0),
    ],
)
def test_rounding_and_limits(message, name, value, code):
    assert message[name].code(message.encode(**{name: Fraction(value)})) == code


def test_a_damaged_frame_is_refused():
    with pytest.raises(InputError, match="not an extended squitter"):
        squitters.decode(bytes.fromhex("8D4840D6202CC371C32CE0576099"))


def test_a_limit_on_an_edge_takes_the_worse_integrity_and_accuracy():
    assert quality.integrity(quality.AIRBORNE, Fraction("0.0999")).nic == 8
    assert quality.integrity(quality.AIRBORNE, Fraction("0.1")).nic == 7
    assert [quality.nac_p(Fraction(nm)) for nm in ("0", "0.049", "0.05", "9.9", "10")] == [11, 8, 7, 1, 0]
    assert [quality.gva(feet) for feet in (None, 147, 148, 492, 493)] == [0, 2, 1, 1, 0]


def test_size_and_antenna_offset():
    sizes = (None, None), (15, 23), (37.6, 35.8), (20, 40), (90, 10)
    assert [quality.size_code(*size) for size in sizes] == [0, 1, 6, 7, 15]
    offsets = (None, None), (None, 0), (0, 12), (-3, 100)
    assert [quality.antenna_offset(*offset) for offset in offsets] == [0, 1, 0x87, 0x5F]
