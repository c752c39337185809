"""The layouts that the service publishes are enough to read a squitter."""

import pytest

from tests.unit.adsb.support import bits
from xpdr.sim import catalogue


def read(me):
    """Decodes a squitter with nothing but the published layouts."""
    (layout,) = (
        each
        for each in catalogue.layouts()
        if bits(me, 1, 5) in (each.types or ())
        and all(bits(me, f.first, f.last) == each.subtype for f in each.fields if f.name == "subtype")
    )
    values = {"bds": layout.bds}
    for field in layout.fields:
        steps = bits(me, field.first, field.last)
        if field.coding == "magnitude":
            steps = bits(me, field.first + field.signed, field.last) - 1
            steps *= -1 if field.signed and bits(me, field.first, field.first) else 1
        if field.coding in ("plain", "magnitude"):
            values[field.name] = field.offset + steps * field.step
    return values


# The worked examples of "The 1090 Megahertz Riddle", and a real target state as pyModeS reads it.
@pytest.mark.parametrize(
    ("me", "expected"),
    [
        ("99440994083817", {"bds": "09", "east_velocity": -8, "north_velocity": -159, "vertical_rate": -832}),
        ("9B06B6AF189400", {"bds": "09", "heading": 243.98, "airspeed": 375, "vertical_rate": -2304}),
        ("58C382D690C8AC", {"bds": "05", "cpr_latitude": 93000, "cpr_longitude": 51372}),
        ("3A9A153237AEF0", {"bds": "06", "direction": 92.8125}),
        ("EA21485CBF3F8C", {"selected_altitude": 16992, "baro_setting": 1012.8, "selected_heading": 66.8}),
    ],
)
def test_a_squitter_is_read_by_its_published_layout(me, expected):
    values = read(me)
    assert {name: values[name] for name in expected} == pytest.approx(expected, abs=0.01)


def test_every_register_of_squitters_is_listed():
    listed = {each.bds for each in catalogue.layouts() if each.types is not None}
    assert listed == {"05", "06", "07", "08", "09", "61", "62", "65"}
