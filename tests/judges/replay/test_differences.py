"""A difference is told in the terms of the interrogation that it answers."""

import pytest

from tests.judges.replay.support import record, replay, replies_in
from xpdr.errors import InputError
from xpdr.judges.replay import describe


@pytest.mark.parametrize(
    ("asked", "fault", "heading", "field"),
    [
        ({"mode": "A"}, "endless_spi", "Mode A", "SPI: recorded 0, replayed 1"),
        ({"mode": "C"}, "stuck_gillham_bit", "Mode C", "altitude: recorded 20000, replayed "),
        ({"mode": "C", "p4": "long"}, "zero_capability", "Mode C with a long P4", "CA: recorded"),
        ({"uf": 0, "rl": 1, "ds": "09"}, "velocity_sign", "register 09", "recorded -300, replayed 300"),
    ],
)
def test_each_kind_of_reply_has_its_fields_named(make, asked, fault, heading, field):
    unit = make(adsb=True)
    unit.values(altitude=20000, north_velocity=-300, east_velocity=-300)
    unit.controls(ident=True)
    unit.advance(30)
    unit.interrogate(**asked)
    (difference,), _ = replay(record(unit), faults=[fault])
    first, *rest = describe(difference).splitlines()
    assert first.endswith(f"at 30.000 s, {heading}")
    assert any(field in line for line in rest)


def test_a_mode_a_reply_that_is_not_hex_is_refused(unit):
    unit.interrogate(mode="A")
    lines = record(unit)
    replies_in(lines)[0]["reply"] = "20zz"
    with pytest.raises(InputError, match="line 3: '20zz'"):
        replay(lines)
