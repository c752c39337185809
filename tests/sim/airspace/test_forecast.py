"""An advance that would take hours is refused before any time passes, whatever the schedule will start."""

import re

import pytest

import xpdr
from tests.sim.airspace.support import SITE
from xpdr.schemas import limits
from xpdr_client import RefusedError

YEAR = 365 * 86400
ROUTE = [[52, 4, 9000, 250], [53, 5, 9000, 250]]
JITTER = {"op": "generate", "label": "325", "value": 5, "interval": 1, "jitter": 0.5}
MOVING = {"time": 5, "values": {"latitude": 52, "longitude": 4}, "rates": {"longitude": 1e-9}}
STARTS_AND_STOPS = {
    "scanner": ({"op": "radar"}, {"op": "stop_radar"}),
    "flight": ({"op": "start_flight"}, {"op": "stop_flight"}),
    "jitter": (JITTER, {"op": "stop", "label": "325"}),
    "lost words": (JITTER | {"jitter": 0, "lost": 0.5}, {"op": "values", "roll": 5}),
}


def refused_at_once(subject, advance=lambda subject: subject.advance(YEAR)):
    """Gives the advance that the refusal recommends."""
    before = subject.get(), subject.get_schedule()
    with pytest.raises(RefusedError, match="advance by at most") as refusal:
        advance(subject)
    assert (refusal.value.status, subject.get(), subject.get_schedule()) == (422, *before)
    return int(re.search(r"at most ([\d,]+) s", str(refusal.value))[1].replace(",", ""))


@pytest.mark.parametrize("adsb", [False, True])
@pytest.mark.parametrize(("start", "stop"), STARTS_AND_STOPS.values(), ids=STARTS_AND_STOPS)
def test_scheduled_work_counts_from_its_start_to_its_stop(start, stop, adsb):
    at_once, later = xpdr.Transponder(adsb=adsb), xpdr.Transponder(adsb=adsb)
    at_once.schedule([start | {"at": 0}])
    later.schedule([start | {"at": 1000}])
    assert refused_at_once(later) == pytest.approx(1000 + refused_at_once(at_once), abs=20)
    refused_at_once(later, lambda unit: unit.play([(YEAR * 10**9, "primary", [])]))
    for unit in (at_once, later):
        unit.schedule([stop | {"at": 1010}])
        assert unit.advance(YEAR) == YEAR


def test_an_event_can_make_a_label_that_is_there_costly():
    unit = xpdr.Transponder(adsb=True, controls={"mode": "off"})
    unit.schedule([JITTER | {"at": 0}, {"at": 5, "op": "controls", "mode": "alt"}])
    refused_at_once(unit)


@pytest.mark.parametrize(
    ("radars", "aircraft"),
    [([], {"route": ROUTE}), ([], {"settings": {"radar": {}}}), ([SITE], {})],
    ids=["route", "scanner", "radar"],
)
def test_an_aircraft_counts_while_it_is_there(radars, aircraft):
    def sky(**times):
        return xpdr.Airspace({"radars": radars, "aircraft": [{"id": "a"} | aircraft | times]})

    assert refused_at_once(sky(enters=1)) == pytest.approx(refused_at_once(sky()), rel=0.1)
    if not radars:
        assert sky(enters=1, leaves=20).advance(YEAR) == sky(leaves=20).advance(YEAR) == YEAR


def test_an_aircraft_that_replaces_another_does_not_leave_at_that_one_s_time():
    sky = xpdr.Airspace({"aircraft": [{"id": "a", "leaves": 20}]})
    sky.populate(aircraft=[{"id": "a", "route": ROUTE, "enters": 10}])
    refused_at_once(sky)


def test_the_recommended_advance_is_taken(monkeypatch):
    monkeypatch.setattr(limits, "ADVANCE_STEPS", 500)
    sky = xpdr.Airspace({"aircraft": [{"id": f"a{n}", "route": ROUTE, "enters": 100 * n} for n in range(9)]})
    seconds = refused_at_once(sky)
    assert sky.advance(seconds) == seconds > 200


def test_a_flight_of_cues_counts_for_as_long_as_it_moves():
    unit = xpdr.Transponder(adsb=True)
    unit.schedule([{"at": 1, "op": "start_flight", "cues": [MOVING]}])
    for _ in range(3):  # Before the event, before the cue, and after it.
        refused_at_once(unit)
        unit.advance(4)
    unit.extend_flight([{"time": 20, "values": {"longitude": 4}}])
    assert unit.advance(YEAR) == YEAR + 12


def test_work_that_no_forecast_could_see_stops_the_clock_soon():
    """On the ground a flight costs sixty times as much."""
    unit = xpdr.Transponder(adsb=True)
    unit.start_flight([MOVING | {"controls": {"on_ground": True}}])
    with pytest.raises(RefusedError, match="the clock has stopped at"):
        unit.advance(YEAR / 4)
    stopped = unit.get().time
    assert stopped < 10_000 and unit.advance(1) == stopped + 1


def test_an_aircraft_that_would_have_to_fly_a_year_to_catch_up_is_refused():
    sky = xpdr.Airspace({})
    sky.advance(YEAR)
    with pytest.raises(RefusedError, match=r"aircraft\[0\].enters: it is too long ago"):
        sky.populate(aircraft=[{"id": "a", "route": ROUTE, "enters": 0}])
    assert sky.populate(aircraft=[{"id": "a", "route": ROUTE, "enters": YEAR - 60}]).aircraft == 1
