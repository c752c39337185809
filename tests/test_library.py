"""What only the library has. `test_contract.py` holds it to the client."""

import gc
import weakref

import pytest

import xpdr
from tests.support import ROOT

GLIDER = ROOT / "tests" / "schemas" / "samples" / "profile-v1.toml"
SCENARIO = ROOT / "tests" / "commands" / "simulate" / "samples" / "scenario-v1.toml"


@pytest.mark.parametrize("make", [xpdr.Transponder, xpdr.Airspace])
def test_the_clock_is_manual_and_a_real_one_is_refused(make):
    assert make().get().settings.clock == make(clock="manual").get().settings.clock == "manual"
    with pytest.raises(xpdr.RefusedError, match="only a manual clock"):
        make(clock="real")


def test_a_scenario_that_asks_for_a_real_clock_runs_on_the_manual_one():
    assert xpdr.Airspace({"clock": "real", "speed": 5}).advance(3) == 3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: xpdr.Transponder(adress="4840D6"), "adress: unknown key"),
        (lambda: xpdr.Transponder("a:b"), "id: 'a:b' is not accepted"),
        (lambda: xpdr.Transponder(profile="b737"), "profile: 'b737' is unknown"),
        (lambda: xpdr.Transponder(profile="absent.toml"), "absent.toml: No such file"),
        (lambda: xpdr.Transponder(faults=["nope"]), "'nope' is unknown"),
        (lambda: xpdr.Airspace("absent.toml"), "absent.toml: No such file"),
        (lambda: xpdr.Airspace(name="a b"), "name: 'a b' is not accepted"),
        (lambda: xpdr.Airspace(seed=-1), "seed: -1 is not"),
        (lambda: xpdr.Airspace(3), "give a scenario's file or its keys"),
    ],
)
def test_a_refusal_names_its_cause(make, cause):
    with pytest.raises(xpdr.RefusedError, match=cause):
        make()


def test_a_profile_may_be_a_file_or_another_transponder_s():
    by_name, by_path = xpdr.Transponder(profile=str(GLIDER)), xpdr.Transponder(profile=GLIDER)
    copied = xpdr.Transponder(profile=by_name.wiring())
    sky = xpdr.Airspace(aircraft=[{"id": "a", "settings": {"profile": "profile-v1"}}], profiles=[GLIDER])
    built_in = xpdr.Airspace().create(profile=xpdr.Transponder(profile="gama").wiring())
    for unit in (by_name, by_path, copied, sky.transponder("a"), xpdr.Airspace().create(profile=GLIDER)):
        assert unit.generate("321", 90, bus="left").word == "E80001D1"
    assert built_in.wiring().name == "gama"


def test_a_loop_over_events_ends_when_none_is_left_and_a_later_one_goes_on():
    unit = xpdr.Transponder()
    with unit.events() as events:
        assert [each.kind for each in events] == ["hello"]
        unit.stop()
        assert [each.kind for each in events] == ["stop"]


def test_an_aircraft_keeps_its_airspace_s_files_open():
    aircraft = xpdr.Airspace(SCENARIO).transponder("400001")
    gc.collect()
    with xpdr.Airspace(SCENARIO) as sky:
        sky.advance(30)
        aircraft.advance(30)
        assert aircraft.get_values()["latitude"] == sky.transponder("400001").get_values()["latitude"]
    assert aircraft.get_values()["latitude"].valid


def test_what_leaves_or_is_deleted_is_freed_at_once():
    """A day of traffic must not wait for the garbage collector, which would stop everything to find it."""
    route = [[52, 4, 30_000, 400], [53, 4, 30_000, 400]]
    aircraft = [
        {"id": "a", "route": route, "leaves": 5},
        {"id": "b", "route": route},
        {"id": "c", "enters": 99},
    ]
    later = {"at": 99, "op": "reset"}
    sky = xpdr.Airspace(
        radars=[{"latitude": 52, "longitude": 5}], aircraft=aircraft, events=[later | {"aircraft": "b"}]
    )
    lone = xpdr.Transponder(radar={})
    lone.schedule([later])
    gc.disable()
    try:
        units = sky.transponder("a"), sky.transponder("b"), lone
        held = {unit.id: weakref.ref(unit._aircraft().transponder) for unit in units}
        sky.listen(12)
        assert [id for id in held if held[id]()] == ["sky:b", "unit"]
        sky.delete(), lone.delete()
        assert [id for id in held if held[id]()] == []
    finally:
        gc.enable()
