"""The design's wiring and the paper's bit positions, written out again so as not to trust the code."""

from decimal import Decimal

# field: register, status bit, last bit, best label, bus
FIELDS = {
    "mcp_altitude": ("40", 1, 13, "102", "primary"),
    "fms_altitude": ("40", 14, 26, "102", "primary-fms"),
    "baro_setting": ("40", 27, 39, "234", "primary"),
    "mode_bits": ("40", 48, 51, "272", "primary"),
    "target_source": ("40", 54, 56, "273", "primary"),
    "roll": ("50", 1, 11, "325", "primary"),
    "true_track": ("50", 12, 23, "313", "primary"),
    "ground_speed": ("50", 24, 34, "312", "primary"),
    "track_rate": ("50", 35, 45, "335", "primary"),
    "true_airspeed": ("50", 46, 56, "210", "primary"),
    "magnetic_heading": ("60", 1, 12, "320", "primary"),
    "indicated_airspeed": ("60", 13, 23, "206", "primary"),
    "mach": ("60", 24, 34, "205", "primary"),
    "baro_rate": ("60", 35, 45, "212", "primary"),
    "inertial_rate": ("60", 46, 56, "365", "primary"),
}

# The aircraft of the downlink rows of vectors/frames.csv.
CRUISE = {
    "mcp_altitude": 35000,
    "baro_setting": 1013.2,
    "roll": -5.625,
    "true_track": 90,
    "ground_speed": 450,
    "track_rate": -0.25,
    "true_airspeed": 440,
    "magnetic_heading": 270,
    "indicated_airspeed": 260,
    "mach": 0.78,
    "baro_rate": -640,
    "inertial_rate": -672,
}


def generate(unit, values):
    for name, value in values.items():
        *_, label, bus = FIELDS[name]
        unit.generate(label, Decimal(str(value)), bus=bus)


def heading(unit):
    return unit.register("60").fields["magnetic_heading"]
