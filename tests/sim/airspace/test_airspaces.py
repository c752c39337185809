"""Many aircraft on one clock."""

import pyModeS
import pytest

import xpdr
from tests.sim.airspace.support import SITE, flying, hovering, place, seen_from, sky_of
from xpdr_client import RefusedError


def ids(answers):
    return [each.id for each in answers]


def test_an_aircraft_is_a_transponder_with_the_airspace_s_clock():
    sky = xpdr.Airspace()
    sky.advance(5)
    one, other = sky.create("sky:a"), sky.create("b", clock="manual")
    one.values(altitude=35_000)
    assert other.advance(2) == one.get().time == sky.get().time == 7
    assert one.interrogate(uf=4).altitude == 35_000
    assert ids(sky.aircraft()) == ["sky:a", "sky:b"]


def test_an_address_is_a_free_one_unless_it_is_asked_for():
    later = {"id": "later", "enters": 99, "settings": {"address": "F00003"}}
    sky = sky_of({"id": "a"}, {"id": "b", "settings": {"address": "F00001"}}, later, radars=[])
    sky.create("c"), sky.create("d", address="F00001"), sky.create("e", address="ABC123")
    assert [each.address for each in sky.aircraft()] == ["F00002", "F00001", "F00004", "F00001", "ABC123"]


def test_an_all_call_is_heard_by_all_and_a_roll_call_by_one():
    quiet = hovering("c", controls={"mode": "standby"})
    sky = sky_of(hovering("a", address="4840D6"), hovering("b", feet=9000), quiet, radars=[])
    answers = sky.interrogate(uf=11)
    assert ids(answers) == ["sky:a", "sky:b"]
    assert [pyModeS.decode(each.reply)["icao"] for each in answers] == ["4840D6", "F00001"]
    assert [(each.id, each.altitude) for each in sky.interrogate(uf=4, address="F00001")] == [("sky:b", 9000)]
    assert ids(sky.interrogate(answers[0].frame)) == ids(sky.interrogate(mode="A")) == ["sky:a", "sky:b"]
    assert sky.interrogate(bds="20", address="123456") == []


def test_a_site_and_a_beam_narrow_who_hears():
    aircraft = hovering("north", 359), hovering("east", 90), hovering("low", 1, 150, 3000), {"id": "nowhere"}
    sky = sky_of(*aircraft, radars=[])
    east, north = sky.interrogate(uf=11, site=SITE)
    assert (east.id, north.id) == ("sky:east", "sky:north")
    assert (east.range, east.azimuth) == pytest.approx(seen_from(SITE, *place(90, 50), 30_000))
    assert ids(sky.interrogate(uf=11, site=SITE, beam={"azimuth": 0.4, "width": 3})) == ["sky:north"]
    assert sky.interrogate(uf=11, site=SITE, beam={"azimuth": 0.6, "width": 3}) == []
    assert (
        len(sky.transponder("east").journal().entries) - len(sky.transponder("north").journal().entries) == -1
    )


def test_listening_gives_each_aircraft_s_own_squitters_in_the_order_of_time():
    def sky():
        return xpdr.Airspace({"traffic": [{"count": 20}]})

    whole = sky().listen(9)
    assert [each.time for each in whole.frames] == sorted(each.time for each in whole.frames)
    alone = sky().transponder("xpd007").listen(9).frames
    assert len(alone) > 50
    assert [(each.time, each.frame) for each in whole.frames if each.id == "sky:xpd007"] == [
        (each.time, each.frame) for each in alone
    ]


def test_one_long_listen_equals_many_short_ones_and_watching_changes_nothing():
    scenario = {
        "radars": [SITE | {"range_error": 20, "detection": 0.9}],
        "traffic": [{"count": 6}],
        "seed": 4,
    }
    whole = xpdr.Airspace(scenario).listen(42)
    sky, frames, blocks = xpdr.Airspace(scenario), [], []
    sky.advance(7)
    for _ in range(50):
        sky.aircraft(), sky.surveillance(), sky.transponder("xpd002").state()
        heard = sky.listen(0.7)
        frames, blocks = frames + heard.frames, blocks + heard.asterix
    assert frames == [each for each in whole.frames if each.time > 7]
    assert blocks == [each for each in whole.asterix if each.time > 7]


def test_aircraft_enter_and_leave_as_units_that_have_long_been_on():
    visitor = flying(
        "a", place(0, 20), place(0, 90), adsb=True, controls={"flight_id": "KLM1", "squawk": "1234"}
    )
    sky = sky_of(visitor | {"enters": 10, "leaves": 100}, radars=[])
    assert (sky.get().aircraft, sky.get().expected) == (0, 1)
    frames = sky.listen(120).frames
    assert 10 < frames[0].time < 10.5 and 99.5 < frames[-1].time <= 100
    assert {each.frame[:2] for each in frames} == {"5D", "8D"}  # CA 5: no broadcast and no alert
    with pytest.raises(RefusedError, match="'sky:a' is unknown"):
        sky.transponder("a").get()


def test_the_ground_s_view_agrees_with_the_truth():
    sky = xpdr.Airspace(built_in=True)
    sky.advance(8)
    truth, seen = {each.id: each for each in sky.aircraft()}, sky.surveillance()
    assert len(truth) == len(seen.adsb) == 12 and len(seen.radars[0].plots) >= 11
    for each in seen.adsb:
        true = truth[each.id]
        assert (each.latitude, each.longitude) == pytest.approx((true.latitude, true.longitude), abs=1e-4)
    for plot in seen.radars[0].plots:
        true = next(each for each in truth.values() if each.address == plot.address)
        assert (plot.latitude, plot.longitude) == pytest.approx((true.latitude, true.longitude), abs=0.02)
        assert (plot.flight_id, plot.squawk) == (true.flight_id, true.squawk)


@pytest.mark.parametrize(
    ("act", "status", "cause"),
    [
        (lambda sky: sky.create("sky:a:b"), 422, "id: 'a:b' is not accepted"),
        (lambda sky: sky.create("a", clock="real"), 422, "clock: an aircraft has its airspace's"),
        (lambda sky: sky.create("a", faults=["nope"]), 422, "nope"),
        (lambda sky: sky.interrogate(uf=4), 422, "address: say whom it is for"),
        (lambda sky: sky.interrogate(uf=11, beam={"azimuth": 0, "width": 2}), 422, "beam: it needs a site"),
        (lambda sky: sky.advance(1_000_000), 422, r"advance by at most [\d,]+ s at a time"),
        (lambda sky: sky.populate(aircraft=[{"id": "b"}], events=[{"at": 1, "aircraft": "c", "op": "reset"}]),
         422, r"events\[0\].aircraft: no aircraft has the id 'c'"),
    ],
)  # fmt: skip
def test_a_refusal_names_its_cause_and_changes_nothing(act, status, cause):
    sky = sky_of(hovering("a", address="4840D6"))
    before = sky.get(), sky.aircraft()
    with pytest.raises(RefusedError, match=cause) as refusal:
        act(sky)
    assert refusal.value.status == status
    assert (sky.get(), sky.aircraft()) == before


def test_too_long_a_listen_is_refused():
    sky = xpdr.Airspace({"traffic": [{"count": 10}]})
    with pytest.raises(RefusedError, match="listen for at most 6,250 s at a time"):
        sky.listen(7000)
