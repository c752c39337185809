"""The WGS-84 earth. Angles are in degrees, and lengths in metres."""

from math import asin, atan2, cos, degrees, hypot, radians, sin, sqrt, tan
from typing import NamedTuple

NAUTICAL_MILE = 1852
FOOT = 0.3048
KNOT = NAUTICAL_MILE / 3600

MEAN_RADIUS = 6_371_000

_SEMI_MAJOR_AXIS = 6_378_137
_ECCENTRICITY_SQUARED = 0.006_694_379_990_14
_RADIO_EARTH_DIAMETER = 2 * 4 / 3 * MEAN_RADIUS
"""The air bends radio waves as if they were straight and the earth a third larger."""


class Position(NamedTuple):
    latitude: float
    longitude: float
    height: float
    """Above the ellipsoid."""


class Sight(NamedTuple):
    """Where something is, as seen from a site."""

    range: float
    """The slant range."""
    azimuth: float
    """Clockwise from true north, from 0 to 360."""
    elevation: float


def earth_centred(latitude: float, longitude: float, height: float) -> tuple[float, float, float]:
    """The earth-centred, earth-fixed coordinates of a point."""
    phi, lam = radians(latitude), radians(longitude)
    sine = sin(phi)
    normal = _SEMI_MAJOR_AXIS / sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    from_axis = (normal + height) * cos(phi)
    return from_axis * cos(lam), from_axis * sin(lam), (normal * (1 - _ECCENTRICITY_SQUARED) + height) * sine


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """The length of a degree of latitude, and of one of longitude, on the ellipsoid."""
    phi = radians(latitude)
    squeeze = 1 - _ECCENTRICITY_SQUARED * sin(phi) ** 2
    normal = radians(_SEMI_MAJOR_AXIS) / sqrt(squeeze)
    return normal * (1 - _ECCENTRICITY_SQUARED) / squeeze, normal * cos(phi)


def turn_between(start: float, end: float) -> float:
    """The shorter turn from one angle to another, from −180 to 180."""
    return (end - start + 180) % 360 - 180


def displacement(old: tuple[float, float], new: tuple[float, float]) -> tuple[float, float]:
    """How far north and east `new` is of `old`. Each is a latitude and longitude, and they must be near."""
    north, east = metres_per_degree(old[0])
    return (new[0] - old[0]) * north, turn_between(old[1], new[1]) * east


def radio_horizon(height: float) -> float:
    """The distance to the horizon for an antenna at this height."""
    return sqrt(_RADIO_EARTH_DIAMETER * height) if height > 0 else 0.0


class Site:
    """A place from which aircraft are seen."""

    __slots__ = ("_axes", "_centre", "_horizon", "position")

    def __init__(self, position: Position) -> None:
        self.position = position
        phi, lam = radians(position.latitude), radians(position.longitude)
        self._axes = sin(phi), cos(phi), sin(lam), cos(lam)
        self._centre = earth_centred(*position)
        self._horizon = radio_horizon(position.height)

    def sight(self, position: Position) -> Sight:
        sin_phi, cos_phi, sin_lam, cos_lam = self._axes
        (x, y, z), (site_x, site_y, site_z) = earth_centred(*position), self._centre
        x, y, z = x - site_x, y - site_y, z - site_z
        outward = x * cos_lam + y * sin_lam
        east, north = y * cos_lam - x * sin_lam, z * cos_phi - outward * sin_phi
        up = outward * cos_phi + z * sin_phi
        distance = hypot(east, north, up)
        return Sight(distance, degrees(atan2(east, north)) % 360, degrees(asin(up / (distance or 1))))

    def step(self, azimuth: float, distance: float) -> tuple[float, float]:
        """The latitude and longitude at this azimuth and ground distance. The error is 0.1 m at 20 km."""
        distance = MEAN_RADIUS * tan(distance / MEAN_RADIUS)
        sin_phi, cos_phi, sin_lam, cos_lam = self._axes
        east, north = distance * sin(radians(azimuth)), distance * cos(radians(azimuth))
        x, y, z = self._centre
        x -= east * sin_lam + north * sin_phi * cos_lam
        y += east * cos_lam - north * sin_phi * sin_lam
        z += north * cos_phi
        return degrees(atan2(z, (1 - _ECCENTRICITY_SQUARED) * hypot(x, y))), degrees(atan2(y, x))

    def reach(self, height: float) -> float:
        """The range beyond which something at this height is below the horizon."""
        return self._horizon + radio_horizon(height)
