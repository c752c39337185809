from math import atan2, degrees, hypot

import pyproj
import pytest

from xpdr.wire.geodesy import FOOT, NAUTICAL_MILE, Position, Site, course_between, metres_per_degree

PLACES = [(52, 4), (-33.9, 151.2), (-17.7, 179.5), (0.2, -179.9), (89, 0)]


@pytest.mark.parametrize(("latitude", "longitude"), PLACES)
@pytest.mark.parametrize("bearing", [0.5, 80, 200, 300])
def test_a_sight_agrees_with_proj(latitude, longitude, bearing):
    far_longitude, far_latitude, _ = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, bearing, 300_000)
    local = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={latitude} +lon_0={longitude} +h_0=50"
    )
    east, north, up = local.transform(far_longitude, far_latitude, 10_000)
    sight = Site(Position(latitude, longitude, 50)).sight(Position(far_latitude, far_longitude, 10_000))
    wanted = hypot(east, north, up), degrees(atan2(east, north)) % 360, degrees(atan2(up, hypot(east, north)))
    assert sight == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("latitude", [0, 52, -80])
def test_the_length_of_a_degree_agrees_with_proj(latitude):
    earth = pyproj.Geod(ellps="WGS84")
    north, east = earth.inv(0, latitude - 5e-4, 0, latitude + 5e-4), earth.inv(0, latitude, 1e-3, latitude)
    assert metres_per_degree(latitude) == pytest.approx((1000 * north[2], 1000 * east[2]))


def test_a_mast_of_100_ft_sees_flight_level_350_at_242_nm():
    assert Site(Position(52, 4, 100 * FOOT)).reach(35_000 * FOOT) / NAUTICAL_MILE == pytest.approx(
        242, abs=0.5
    )


@pytest.mark.parametrize("start", [*PLACES, (0, 0), (90, 0)])
@pytest.mark.parametrize("off", [0, 1e-7, 0.3, 25, 179.9])
def test_a_course_leads_to_its_end_by_the_shortest_way_even_from_the_opposite_place(start, off):
    earth, end = pyproj.Geod(ellps="WGS84"), (-start[0], start[1] + 180 - off)
    distance, azimuth = course_between(start, end)
    assert distance == pytest.approx(earth.inv(*start[::-1], *end[::-1])[2], abs=0.05)
    assert earth.inv(*earth.fwd(*start[::-1], azimuth, distance)[:2], *end[::-1])[2] < 0.05
