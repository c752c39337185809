"""Properties of the GFM. They drive an `Aircraft` directly, because they make very many calls."""

from fractions import Fraction
from itertools import chain

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.aircraft import FIELDS
from tests.second_opinion import arinc
from tests.support import bits, seeded
from xpdr.schemas.settings import ControlChanges, Settings
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.generator import GeneratedLabel
from xpdr.unit.buses import Buses
from xpdr.wire.arinc429 import pack

PROFILE = built_in("arinc")
PRIMARY = PROFILE.bus("primary")
ANGLE = Fraction(90, 512)
MS = 1_000_000

# From the paper's tables 3.3-1 to 3.3-3: labels, step, least and most value.
RANGES = {
    "mcp_altitude": ("102 025", 16, 0, 65520),
    "fms_altitude": ("102", 16, 0, 65520),
    "baro_setting": ("234", Fraction(1, 10), 800, Fraction("1209.5")),
    "roll": ("325", Fraction(45, 256), -90, 90 - Fraction(45, 256)),
    "true_track": ("313 013 103", ANGLE, -360, 360),
    "ground_speed": ("312 112 012", 2, 0, 2046),
    "track_rate": ("335", Fraction(1, 32), -16, 16 - Fraction(1, 32)),
    "true_airspeed": ("210 230", 2, 0, 2046),
    "magnetic_heading": ("320 014", ANGLE, -360, 360),
    "indicated_airspeed": ("206", 1, 0, 1023),
    "mach": ("205", Fraction(4, 1000), 0, Fraction("4.092")),
    "baro_rate": ("212", 32, -16384, 16352),
    "inertial_rate": ("365", 32, -16384, 16352),
}


def aircraft_with(**settings):
    return Aircraft(Settings(clock="manual", **settings), PROFILE)


def read(aircraft, bds):
    return aircraft.transponder.registers.read(int(bds, 16), aircraft.now)


def span_of(layout):
    """The least and the most steps that a label carries."""
    if isinstance(layout, arinc.Bnr):
        return 0 if layout.least == "zero" else -(1 << layout.bits), (1 << layout.bits) - 1
    most = 8 * 10 ** (layout.digits - 1) - 1
    return -most, most


def word_of(layout, steps):
    if isinstance(layout, arinc.Bnr):
        return 3 << 29 | steps << 28 - layout.bits & 0x1FFFFFFF
    return (3 if steps < 0 else 0) << 29 | int(str(abs(steps)), 16) << 30 - 4 * layout.digits


def all_steps(first, last):
    return range(first, last + 1)


def some_steps(first, last):
    """Runs at both ends and in the middle, which include ties of the rounding, and 200 values between."""
    middle = (first + last) // 2
    runs = range(first, first + 100), range(middle - 100, middle + 100), range(last - 99, last + 1)
    return chain(*runs, range(first, last, (last - first) // 200))


@pytest.mark.parametrize("choose", [some_steps, pytest.param(all_steps, marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("name", "label"), [(name, each) for name in RANGES for each in RANGES[name][0].split()]
)
def test_a_value_that_a_label_can_carry_is_coded_within_half_a_step(name, label, choose):
    _, step, least, most = RANGES[name]
    bds, status_bit, last, _, bus = FIELDS[name]
    port = PROFILE.bus(bus).port(int(label, 8))
    layout, size = arinc.LABELS[label], 1 << last - status_bit
    offset = 800 if name == "baro_setting" else 0
    # The two steps as whole numbers of a common unit, since fractions would be slow.
    label_step, field_step = (layout.step / step).as_integer_ratio()
    lowest, highest = span_of(layout)
    first, final = max(lowest, -(-least // layout.step)), min(highest, most // layout.step)
    zero = offset // layout.step
    aircraft = aircraft_with(journal=0, first_sample=1)
    assert final - first >= 799
    for steps in choose(first, final):
        aircraft.transponder.gfm.buses.hear(port, word_of(layout, steps) | int(label, 8), 0)
        status, code = divmod(read(aircraft, bds) >> 56 - last, size)
        if least < 0 and code >= size // 2:
            code -= size
        error = code * field_step - (steps - zero) * label_step
        if step == ANGLE:
            error = (error + size * field_step // 2) % (size * field_step) - size * field_step // 2
        assert status == 1
        assert -field_step < 2 * error <= field_step, steps


WORDS = st.integers(0, 2**24 - 1)


@seeded(200)
@given(st.dictionaries(st.sampled_from(list(FIELDS)), WORDS, min_size=1))
def test_no_field_disturbs_another(data):
    together = aircraft_with()
    alone = dict.fromkeys(("40", "50", "60"), 0)
    for name, upper_bits in data.items():
        bds, status_bit, last, label, bus = FIELDS[name]
        single = aircraft_with()
        for aircraft in (single, together):
            aircraft.send_words(PROFILE.bus(bus), pack([upper_bits << 8 | int(label, 8)]), parity="ignore")
        for other in alone:
            mb = read(single, other)
            assert mb == (bits(f"{mb:X}", status_bit, last) << 56 - last if other == bds else 0)
            alone[other] |= mb
    assert {bds: read(together, bds) for bds in alone} == alone


STREAMS = st.lists(
    st.tuples(
        st.sampled_from(["primary", "secondary"]),
        st.sampled_from([0o102, 0o025, 0o234, 0o325, 0o320, 0o203]),
        st.sampled_from([0, 900, 1000]),
        st.sampled_from([200, 1000, 1050, 1100, 1400, 3000, 3900, 4000, 7000, 59_000, 130_000]),
        st.integers(0, 5_000),
    ),
    max_size=5,
)


@seeded(150)
@given(
    streams=STREAMS,
    spans=st.lists(st.sampled_from([1, 50, 1350, 6000, 18_000, 59_999, 60_000]), min_size=5, max_size=40),
    source=st.sampled_from(["primary", "auto"]),
    settings=st.fixed_dictionaries(
        {
            "staleness": st.sampled_from(["rate", "age"]),
            "first_sample": st.sampled_from([None, 0, 17.5]),
            "registers": st.sampled_from([["40", "50", "60"], ["40", "53", "5F"]]),
            "radar": st.sampled_from([None, {"period": 25}]),
        }
    ),
)
def test_one_long_advance_equals_many_short_ones(streams, spans, source, settings):
    def after(spans):
        aircraft = aircraft_with(**settings)
        aircraft.set_controls(ControlChanges(source=source))
        for bus, label, value, interval, wait in streams:
            port = PROFILE.bus(bus).port(label)
            aircraft.generate(GeneratedLabel(port, port.encode(value), interval * MS))
            aircraft.run_until(aircraft.now + wait * MS)
        for span in spans:
            aircraft.run_until(aircraft.now + span * MS)
            read(aircraft, "17")
        registers = [views.register(aircraft, bds) for bds in views.held_registers(aircraft)]
        journal = [entry.event() for entry in aircraft.journal.after(0)]
        return (
            registers,
            journal,
            views.inputs(aircraft),
            views.broadcast(aircraft),
            views.next_sample(aircraft),
        )

    assert after([sum(spans)]) == after(spans)


@seeded(200)
@given(st.lists(st.tuples(st.integers(0, 2), st.lists(st.sampled_from([0xD0, 0x1D0, 0x86, 0x186, 0xFF])))))
def test_holding_messages_back_changes_nothing(messages):
    held, direct, now = Buses(), Buses(), 0
    for wait, words in messages:
        now += wait
        held.receive(PRIMARY, pack(words), now)
        for word in words:
            if port := PRIMARY.ports.get(word & 0xFF):
                direct.hear(port, word, now)
    assert held.arrivals == direct.arrivals
