"""Healthy aircraft that are not like an airliner in cruise. Each row once gave a fault."""

from math import cos, radians, sin, sqrt, tan
from random import Random

import pytest

import xpdr
from tests.judges.inspection.scenes import Scene, run_command
from tests.judges.inspection.tampering import (
    CLIMB,
    CRUISE,
    TAXI,
    Editable,
    characters,
    during,
    field,
    found,
    header,
    squitter,
    tampered,
)
from tests.support import ROOT, real
from xpdr.sim.flight.atmosphere import mach_at, speed_of_sound
from xpdr.wire.codes import encode_altitude, encode_squawk

SAMPLES = ROOT / "tests/judges/inspection/samples"


def faults(path):
    (aircraft,) = xpdr.inspect(path).aircraft
    return [fault.rule for fault in aircraft.faults]


@pytest.mark.parametrize("name", ["other-register-40.csv", "id-cleared-at-gate.ast", "turboprop-ias.ast"])
def test_a_real_aircraft_that_was_accused(name):
    assert faults(real(f"cases/{name}")) == []


def test_all_call_plots_need_no_altitude():
    assert faults(SAMPLES / "all-call-plots.ast") == []


def test_a_crew_that_changes_the_flight_id_and_the_squawk_and_presses_ident_again_and_again(tmp_path):
    events = [
        f'[[events]]\nat = {5 + 13 * n}\naircraft = "a"\nop = "controls"\n'
        f'flight_id = "ABC{n}"\nsquawk = "432{n}"\nident = {str(n % 2 == 0).lower()}\n'
        for n in range(6)
    ]
    aircraft = '[[aircraft]]\nid = "a"\nroute = [[52.3, 4.8, 9000, 280], [53, 5, 9000, 280]]\n'
    (tmp_path / "sky.toml").write_text("version = 1\nduration = 110\n" + aircraft + "".join(events))
    run_command("simulate", "-q", tmp_path / "sky.toml", "--radar", "52,4", "--out", tmp_path / "sky.beast")
    assert faults(tmp_path / "sky.beast") == []


def test_a_flight_over_the_pole(tmp_path):
    run_command("simulate", "-q", SAMPLES / "over-the-pole.toml", "--out", tmp_path / "sky.beast")
    assert xpdr.inspect(tmp_path / "sky.beast").passed


# Flights of our own unit


def straight(*, airspeed, ground_speed, altitude=3000, drift=0, latitude=1, colder=0, **more):
    """To the north. `airspeed` is the indicated one, and `colder` is in kelvin below the standard."""
    mach, kelvin = mach_at(airspeed, altitude), 288.15 - 0.00198 * altitude
    return lambda t: {
        "altitude": altitude,
        "indicated_airspeed": airspeed,
        "mach": mach,
        "true_airspeed": mach * speed_of_sound(altitude) * sqrt(1 - colder / kelvin),
        "magnetic_heading": drift,
        "true_track": 0,
        "roll": 0,
        "track_rate": 0,
        "ground_speed": ground_speed,
        "north_velocity": ground_speed,
        "east_velocity": 0,
        "latitude": latitude + ground_speed * t / 216_000,
        "longitude": 4,
        "integrity_limit": 0.15,
        "horizontal_accuracy": 0.01,
        **more,
    }


def hard_turn(t):
    """A fighter pulls 9°/s, though its roll angle gives 5°/s. Register 50 lags by a second."""
    track, radius = radians(9 * t), 400 / 216_000 / radians(9)
    return {
        "altitude": 9000,
        "roll": 61,
        "track_rate": 9,
        "true_track": 9 * (t - 1) % 360,
        "true_airspeed": 400,
        "ground_speed": 400,
        "north_velocity": 400 * cos(track),
        "east_velocity": 400 * sin(track),
        "latitude": 1 + radius * sin(track),
        "longitude": 4 - radius * cos(track),
        "integrity_limit": 0.15,
        "horizontal_accuracy": 0.01,
    }


def s_turns(t):
    """It rolls from side to side, and its track rate is filtered, so it lags."""
    roll, earlier = (40 * sin(radians(18 * time)) for time in (t, t - 2))
    rate = 1092 * tan(radians(earlier)) / 130
    return {
        "altitude": 3000,
        "roll": roll,
        "track_rate": rate,
        "true_airspeed": 130,
        "ground_speed": 130,
        "true_track": 90,
    }


def ramp_test(t):
    return {"altitude": 100 * t, "indicated_airspeed": 60, "ground_speed": 0, "latitude": 1, "longitude": 4}


def landing_and_shut_down(t):
    return straight(airspeed=60, ground_speed=max(140 - 10 * t, 20), altitude=0)(t) if t < 14 else {}


FLIGHTS = {
    "a gale across the track": (straight(airspeed=120, ground_speed=110, altitude=9000, drift=55), {}),
    "the variation south of Australia": (
        straight(airspeed=280, ground_speed=320, drift=80, latitude=-55),
        {},
    ),
    "a Siberian winter": (straight(airspeed=150, ground_speed=135, altitude=1000, colder=60), {}),
    "a jet stream": (straight(airspeed=270, ground_speed=725, altitude=35_000), {}),
    "a light aircraft in a headwind": (straight(airspeed=55, ground_speed=20), {"adsb": {"category": "A1"}}),
    "a jet that hovers": (straight(airspeed=30, ground_speed=5), {"adsb": {"category": "A6"}}),
    "a glider with a simple beacon": (
        straight(airspeed=105, ground_speed=110),
        {"adsb": {"category": "B1", "sil": 1, "sda": 1}},
    ),
    "a balloon": (
        straight(airspeed=0, ground_speed=20, altitude=30_000, true_airspeed=None, drift=170),
        {"adsb": {"category": "B2", "sil": 0}},
    ),
    "a fixed test transponder": (
        lambda t: {"altitude": 65_000},
        {"controls": {"flight_id": "", "squawk": "7777"}},
    ),
    "a hard turn": (hard_turn, {}),
    "S-turns": (s_turns, {"adsb": False}),
    "a test set on the ramp": (
        ramp_test,
        {"controls": {"flight_id": "TEST1", "on_ground": True}},
    ),
    "a landing and a shut-down, with no ground switch": (landing_and_shut_down, {"ground_switch": False}),
}


@pytest.mark.parametrize("name", FLIGHTS)
def test_a_flight_has_no_fault(name, tmp_path):
    values, settings = FLIGHTS[name]
    Scene(42, adsb=True, values=values).record(tmp_path, **settings)
    assert faults(tmp_path / "frames.csv") == []


# The real airliner's frames, changed


def another_register(mb, *, every):
    """Adds a reply that holds these bits, after a register 60."""
    due = [0]

    def edit(frame):
        if "60" not in frame.kinds or frame.time < due[0]:
            return None
        due[0], added = frame.time + every, Editable(frame.time + 0.01, frame.frame().data)
        added.put(33, 88, mb)
        return [added.frame()]

    return edit


def without(kinds):
    """Turns those squitters and registers into ones that are not read."""
    return field(kinds, 1, 56, 24 << 51)


def now_and_then(share, edit):
    random = Random(1)
    return lambda frame: edit(frame) if random.random() < share else None


def one_antenna(heard):
    """Every second position, and every second velocity, as the antennas take turns."""
    kept, last = [], {}
    for each in heard:
        frame = Editable(each.time, each.data)
        for kind in frame.kinds & {"05", "09"}:
            if each.time - last.get(kind, 0) > 0.75 and not (kind == "05" and frame.get(54, 54)):
                last[kind] = each.time
                kept.append(each)
    return kept


def inertial_position(frame):
    """It has no integrity, and is corrected by a mile every ten seconds."""
    if "05" in frame.kinds:
        frame.put(33, 37, 18)
        frame.put(55, 71, frame.get(55, 71) + 400 * (frame.time % 20 < 10))


VERSION_1 = squitter(0xF8000000002000)
CHANGES = {
    "a flight ID of digits": lambda: tampered(CRUISE, field("20 08", 9, 56, characters("60112"))),
    "1D with bit 3, beside a flight ID": lambda: tampered(
        (3300, 3380), another_register(0x20 << 48, every=3)
    ),
    "1D with bits 2 and 3, beside register 60": lambda: tampered(
        CRUISE, another_register(0x60 << 48, every=4)
    ),
    "a part number like register 60": lambda: tampered(
        CRUISE, another_register(0x88682B046466A0, every=3), without("40 50 60")
    ),
    "version 1 with the later layout of 62": lambda: tampered(CRUISE, VERSION_1, field("62", 45, 46, 2)),
    "version 0 with an inertial position": lambda: tampered(CRUISE, inertial_position, without("62")),
    "version 0 with no position source": lambda: tampered(CRUISE, field("05", 1, 56, 0), without("62")),
    "version 0 with other bits in 61": lambda: tampered(CRUISE, squitter(0xE10123 << 32), without("62")),
    "a geometric rate in warm air": lambda: tampered(CLIMB, field("09", 38, 46, lambda code: code + 19)),
    "a receiver that hears one antenna": lambda: one_antenna(tampered((3290, 3400))),
    "a receiver that repairs CA wrongly": lambda: tampered(
        CRUISE, now_and_then(0.02, header("DF17", 6, 8, 0))
    ),
    "a neighbouring address's altitude": lambda: tampered(
        (3290, 3400), during(9, 0.1, header("DF20", 20, 32, encode_altitude(9000)))
    ),
    "a neighbouring address's squawk": lambda: tampered(
        CRUISE, now_and_then(0.05, header("DF21", 20, 32, encode_squawk("4321")))
    ),
    "an air data computer that starts up": lambda: tampered(
        TAXI, during(20, 0.5, header("DF20", 20, 32, encode_altitude(9000)))
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_changed_frames_have_no_fault(name):
    assert found(CHANGES[name]()) == set()
