import shlex

import pytest

from tests.flights import fly, opened
from tests.support import real
from xpdr_client.flight import FlightFile


def table(headings, row, count=20):
    return "\n".join([headings, *(",".join(map(str, row(second))) for second in range(count)), ""])


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (table("time,baro_setting", lambda t: (t, 29.92)), "baro_setting=baro_setting:inHg"),
        (table("time,baro_setting", lambda t: (t, 101325)), "baro_setting=baro_setting:Pa"),
        (table("time,Mach,roll", lambda t: (t, 785, 0)), "mach="),
        (table("time,altitude,vertical_rate", lambda t: (t, 20 * t, 6.1)), "baro_rate=vertical_rate:m/s"),
        (table("time,altitude,vertical_rate", lambda t: (t, 6.1 * t, 1200)), "altitude=altitude:m"),
        (table("time,altitude,vertical_rate", lambda t: (20 * t, 0.4 * t, 1200), 500), "time=time:ms"),
        (table("time,altitude,geoaltitude", lambda t: (t, 9144, 30_300)), "altitude=altitude:m"),
        (table("time,lat,lon,ground speed", lambda t: (t, t / 600, 0, 185)), "ground_speed=ground speed:m/s"),
        (table("time,altitude,mach,TAS", lambda t: (t, 35_000, 0.78, 833)), "true_airspeed=TAS:km/h"),
        (table("time,altitude,mach,IAS", lambda t: (t, 35_000, 0.78, 136)), "indicated_airspeed=IAS:m/s"),
        (table("time,roll", lambda t: (1000 * t, 0)), "time=time:ms"),
        (table("time (s),UTC,roll", lambda t: (10 * t, f"10:{10 * t:02}:00", 0), 5), "time=time (s):min"),
    ],
    ids=lambda value: value.partition("\n")[0],
)
def test_a_column_in_another_unit_gets_a_warning_whose_remedy_works(text, remedy):
    with opened(text) as flight:
        (warning,) = flight.warnings.values()
    assert shlex.split(warning.rpartition("--column")[2]) == [remedy]
    with opened(text, columns=[remedy]) as flight:
        assert flight.warnings == {}


@pytest.mark.parametrize("name", ["flight.csv", "flight-traffic.csv"])
def test_real_flights_get_no_warning(name):
    with FlightFile(real(name)) as flight:
        assert flight.warnings == {}


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        ([0, 1, 2, 3, 40_000], "row 6: its time is 39,997 s after the others"),
        ([0, 1, 2, 0, 1, 2], "rows 2 and 5 have one time and different values"),
    ],
)
def test_doubtful_times_get_a_warning_even_when_quiet(times, warning):
    text = table("time,roll", lambda place: (times[place], place), len(times))
    done = fly("-", "--quiet", "--out", "-", "--period", 3600, stdin=text)
    assert done.stderr.startswith(f"warning: {warning}")
