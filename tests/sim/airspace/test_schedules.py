"""Events: the API's own operations, each at its time."""

import httpx
import pytest

from tests.sim.airspace.support import hovering, sky_of
from xpdr_client import Client, RefusedError

EVENTS = [
    {"at": 0, "op": "values", "altitude": 35_000, "roll": 1.5, "mcp_altitude": 9000},
    {"at": 12.5, "op": "generate", "label": "206", "value": 250, "interval": 0.7, "lost": 0.2},
    {"at": 30, "op": "controls", "squawk": "7700", "flight_id": "SOS"},
    {"at": 30, "op": "controls", "squawk": "7600"},
    {"at": 45, "op": "words", "words": [{"label": "205", "value": 0.8}]},
    {"at": 400, "op": "stop", "label": "325"},
    {"at": 500, "op": "faults", "faults": ["truncate"]},
    {"at": 510, "op": "radar", "period": 7},
    {"at": 600, "op": "reset"},
]


def by_hand(unit, event):
    keys = {key: value for key, value in event.items() if key not in ("at", "op")}
    getattr(unit, {"faults": "set_faults", "radar": "start_radar"}.get(event["op"], event["op"]))(**keys)


@pytest.mark.parametrize("count", [1, 6, len(EVENTS)], ids=["one", "steady", "all"])
def test_an_event_does_what_a_request_at_that_time_would(make, count):
    events = EVENTS[:count] if count != 6 else [EVENTS[0], EVENTS[5]]
    scheduled, driven = make(), make()
    scheduled.schedule(sorted(events, key=lambda event: -event["at"]))
    scheduled.advance(700)
    for event in events:
        driven.advance(event["at"] - driven.get().time)
        by_hand(driven, event)
    driven.advance(700 - driven.get().time)
    assert len(driven.journal().entries) > count
    assert scheduled.journal() == driven.journal()


def test_an_event_waits_for_its_very_instant(unit):
    unit.schedule([{"at": 30, "op": "controls", "squawk": "7700"}])
    unit.advance(29.999999999)
    assert unit.get().controls.squawk == "2000"
    unit.advance(0.000000001)
    assert unit.get().controls.squawk == "7700"


def test_the_list_has_what_is_to_come_and_what_is_past(unit):
    unit.schedule([{"at": 20, "op": "values", "mach": 0.78}, {"at": 10, "op": "extend_flight", "cues": []}])
    unit.advance(15)
    listed = unit.get_schedule()
    assert [each.model_dump(exclude_none=True) for each in listed.events] == [
        {"at": 20, "op": "values", "mach": 0.78}
    ]
    assert [(each.at, each.error[:15]) for each in listed.past] == [(10, "cues: no flight")]
    unit.clear_schedule()
    unit.advance(15)
    assert unit.get_schedule().events == unit.streams() == []


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"op": "advance", "seconds": 1}, r"events\[1\].op: 'advance' cannot be scheduled; use controls, "),
        ({"op": "state"}, "'state' cannot be scheduled"),
        ({"op": "schedule", "events": []}, "'schedule' cannot be scheduled"),
        ({"op": "controls", "squawk": "8000"}, r"events\[1\].squawk: '8000' is not a squawk"),
        ({"op": "controls", "sqawk": "7000"}, r"events\[1\].sqawk: unknown key"),
        ({"op": "generate", "label": "377", "value": 1}, r"events\[1\].label: 377 is unknown"),
        ({"op": "stop", "bus": "third"}, r"events\[1\].bus: 'third' is unknown"),
        ({"op": "faults", "faults": ["nope"]}, r"events\[1\].faults.*nope"),
        ({"op": "values", "latitude": 52}, r"events\[1\].latitude: profile arinc has no label"),
        ({"op": "words", "words": ["xyz"]}, r"events\[1\].words\[0\]"),
        ({"op": "reset", "at": 4}, r"events\[1\].at: that time has passed; the clock is at 5 s"),
        ({}, r"events\[1\].op: this key is required"),
    ],
)
def test_all_are_checked_first(unit, event, cause):
    unit.advance(5)
    with pytest.raises(RefusedError, match=cause) as refusal:
        unit.schedule([{"at": 5, "op": "controls", "squawk": "1234"}, {"at": 9} | event])
    assert refusal.value.status == 422
    assert unit.get_schedule().events == unit.journal().entries == []


def test_each_aircraft_has_its_own_events_and_they_go_with_it():
    events = [{"at": 10, "aircraft": id, "op": "controls", "squawk": "7700"} for id in "abc"]
    sky = sky_of(*map(hovering, "abc"), radars=[], events=events)
    assert [each.aircraft for each in sky.transponder("b").get_schedule().events] == ["b"]
    sky.transponder("a").clear_schedule()
    sky.create("b")
    assert [each.aircraft for each in sky.get_schedule().events] == ["c"]
    sky.advance(10)
    assert [each.squawk for each in sky.aircraft()] == ["2000", "2000", "7700"]


def test_failures_are_listed_from_any_point_and_dropped_cues_are_counted(service_url):
    events = [{"at": at, "aircraft": "a", "op": "reset"} for at in (1, 3, 3, 4)]
    with Client(service_url) as client, client.create_airspace(clock="manual") as sky:
        sky.populate(aircraft=[{"id": "a", "leaves": 2}], events=events)
        assert (sky.get_schedule().total, sky.advance(3)) == (4, 3)
        first = sky.failures()
        sky.advance(1)
        second = sky.failures(first.last)
        assert [[each.at for each in page.events] for page in (first, second)] == [[3, 3], [4]]
        assert (second.last, second.total, sky.failures(99).events) == (3, 3, [])
        flights = [{"aircraft": "a", "cues": [{"time": 5}, {"time": 6}]}]
        answer = httpx.post(
            f"{service_url}/v1/airspaces/{sky.name}/aircraft", json={"flights": flights}, trust_env=False
        )
        assert answer.json()["dropped_cues"] == 2
