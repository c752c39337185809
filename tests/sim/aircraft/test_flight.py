"""A flight runs in its bench's time."""

import pytest

from xpdr_client import RefusedError
from xpdr_client.flight import BuiltInFlight


def exchanges(unit):
    entries = unit.journal().entries
    return [(each.time, each.reply) for each in entries if each.kind == "interrogate"]


def test_the_built_in_flight_follows_a_manual_clock(unit):
    unit.start_flight()
    unit.advance(200)
    assert unit.interrogate(uf=4).altitude == 6000
    assert unit.flight().elapsed == 200


def test_each_scan_of_a_long_advance_sees_the_flight_at_its_own_instant(make):
    unit = make(radar={"period": 20, "registers": []})
    unit.start_flight()
    unit.advance(60)
    heard = {time: reply for time, reply in exchanges(unit) if reply.startswith("20")}
    assert list(heard) == [20, 40, 60]
    for time, reply in heard.items():
        code = f"{int(reply[:8], 16):032b}"[19:]
        feet = 25 * int(code[:6] + code[7] + code[9:], 2) - 1000
        assert abs(feet - BuiltInFlight().values_at(time)["altitude"]) <= 12.5


def test_one_long_advance_equals_many_short_ones(make):
    long, short = (make(radar={"period": 7}, registers=["40", "5F"], journal=100_000) for _ in range(2))
    for unit, spans in ((long, [700]), (short, [3.5] * 200)):
        unit.start_flight()
        for span in spans:
            unit.advance(span)
    assert long.journal(tail=1000) == short.journal(tail=1000)
    assert long.register("5F") == short.register("5F")


def test_cues_are_played_at_their_times_and_late_ones_at_once(unit):
    unit.advance(5)
    unit.start_flight([{"time": 10, "values": {"altitude": 1000}, "controls": {"squawk": "1234"}}])
    unit.advance(9.999)
    assert unit.interrogate(uf=4).altitude is None
    unit.advance(0.001)
    assert (unit.interrogate(uf=4).altitude, unit.interrogate(uf=5).squawk) == (1000, "1234")
    unit.extend_flight([{"time": 1, "values": {"altitude": None, "roll": 2}}])
    assert unit.get_values()["altitude"].reason == "no_computed_data"
    assert [each.label for each in unit.streams()] == ["325"]
    unit.stop_flight()
    assert (unit.streams(), unit.flight().flying) == ([], False)


def test_a_cue_between_two_samples_of_17_is_not_skipped(unit):
    unit.start_flight([{"time": 0, "values": {"roll": 1}}, {"time": 60, "values": {"roll": None}}])
    unit.advance(1000)
    broadcasts = [each.time for each in unit.journal().entries if each.kind == "broadcast"]
    assert broadcasts == [0, 120]


def test_cues_need_a_flight_of_cues_and_have_a_limit(unit):
    cue = {"time": 100, "values": {"roll": 1}}
    with pytest.raises(RefusedError, match="no flight of cues"):
        unit.extend_flight([cue])
    unit.start_flight([cue])
    for _ in range(63):
        unit.extend_flight([cue])
    with pytest.raises(RefusedError, match="64 requests are waiting"):
        unit.extend_flight([cue])


def test_an_advance_too_long_for_a_loop_is_refused(unit):
    unit.start_flight()
    with pytest.raises(RefusedError, match="advance by at most 125,000 s"):
        unit.advance(365 * 86400)
