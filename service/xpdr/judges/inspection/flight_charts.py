"""Chooses the charts that show the flight of an aircraft which was picked by its address."""

from collections.abc import Iterator
from typing import NamedTuple

from xpdr.judges.inspection.report import AircraftReport, RuleChart

CHARTED_RULES = {
    "Altitude": {"altitude_against_adsb": "ADS-B", "altitude_jumps": "the altitude before"},
    "Selected altitude": {"selected_altitude_against_adsb": "ADS-B"},
    "Indicated airspeed": {"airspeed_against_mach": "from Mach and the altitude"},
    "Ground speed": {
        "ground_speed_against_adsb": "ADS-B",
        "ground_speed_against_airspeed": "true airspeed",
        "09.ground_speed": "",
    },
    "True track": {"track_against_adsb": "ADS-B", "09.track": ""},
    "Magnetic heading": {"heading_against_track": "true track", "heading_against_adsb": "track of ADS-B"},
    "Vertical rate": {
        "baro_rate_against_altitude": "from the altitude",
        "baro_rate_against_inertial": "inertial rate",
        "baro_rate_against_adsb": "ADS-B",
        "09.vertical_rate": "",
    },
    "Track rate": {"track_rate_against_roll": "from the roll angle and the speed"},
    "Temperature, from true airspeed and Mach": {"true_airspeed_against_mach": "standard atmosphere"},
    "Distance of the position from where the velocity leads": {"position_against_velocity": "no error"},
}
"""By title: the rules that sample that quantity, best first, each with what it compares the quantity with."""


class FlightChart(NamedTuple):
    title: str
    compared_with: str
    samples: RuleChart


def flight_charts(aircraft: AircraftReport) -> Iterator[FlightChart]:
    """For each quantity, the best rule that covers at least half as much of the flight as any other."""
    for title, rules in CHARTED_RULES.items():
        charts = [each for rule in rules for each in aircraft.charts if each.rule == rule and each.points]
        if charts:
            longest = max(map(_duration, charts))
            best = next(each for each in charts if _duration(each) >= longest / 2)
            yield FlightChart(title, rules[best.rule], best)


def _duration(chart: RuleChart) -> float:
    return abs(chart.points[-1].time - chart.points[0].time)
