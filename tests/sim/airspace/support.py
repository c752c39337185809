"""Skies for tests, and where PROJ says that things are."""

from math import atan2, degrees, hypot

import pyproj

import xpdr
from xpdr.wire.asterix import CAT034, CAT048

EARTH = pyproj.Geod(ellps="WGS84")
SITE = {"latitude": 52.0, "longitude": 4.0}


def place(bearing, miles, site=SITE):
    longitude, latitude, _ = EARTH.fwd(site["longitude"], site["latitude"], bearing, miles * 1852)
    return [latitude, longitude]


def seen_from(site, latitude, longitude, feet):
    """Slant range in NM, and azimuth."""
    local = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
        f"+lat_0={site['latitude']} +lon_0={site['longitude']} +h_0={site.get('height', 0)}"
    )
    east, north, up = local.transform(longitude, latitude, feet * 0.3048)
    return hypot(east, north, up) / 1852, degrees(atan2(east, north)) % 360


def hovering(id, bearing=45, miles=50, feet=30_000, **settings):
    return {"id": id, "route": [[*place(bearing, miles), feet, 0]], "settings": {"adsb": False} | settings}


def flying(id, start, end, feet=30_000, knots=400, **settings):
    return {
        "id": id,
        "route": [[*start, feet, knots], [*end, feet, knots]],
        "settings": {"adsb": False} | settings,
    }


def sky_of(*aircraft, radars=(SITE,), events=(), **settings):
    keys = {"radars": list(radars), "aircraft": list(aircraft), "events": list(events)}
    return xpdr.Airspace(keys, **settings)


def records(heard, category=CAT048, radar=None):
    """Each with the time at which it was sent, as `at`."""
    blocks = [(each.time, bytes.fromhex(each.block)) for each in heard.asterix if radar in (None, each.radar)]
    return [
        {"at": time, **record}
        for time, block in blocks
        if block[0] == category.number
        for record in category.records(block)
    ]


def service_messages(heard):
    return records(heard, CAT034)


def registers(plot):
    return {f"{each & 0xFF:02X}": f"{each >> 8:014X}" for each in plot.get("registers", ())}
