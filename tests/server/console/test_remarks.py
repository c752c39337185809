"""What the service says of fields for the page, with no browser."""

import pytest

import xpdr
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.server.console.meanings import advisory_meanings, advisory_summary
from xpdr.server.console.remarks import struck_fields
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.faults import FAULTS

SETTINGS = {
    "adsb": True,
    "acas": "ra",
    "dataflash": True,
    "registers": ["40", "44", "50", "51", "60"],
    "controls": {"flight_id": "KLM1", "squawk": "1234"},
}


def fields_after_a_flight(http, make, faults):
    unit = make(**SETTINGS, faults=faults)
    unit.start_flight()
    unit.advance(65.3)
    unit.generate("234", 998)
    unit.generate("206", 3000)
    unit.generate("210", 200, status="failure_warning")
    unit.stop("205")
    unit.advise("up")
    unit.advance(5.2)
    view = http.get(f"/v1/transponders/{unit.id}/console").json()
    assert unit.state().model_dump(mode="json") == view["state"]
    fields = {
        f"{each['bds']} {name}": field
        for each in view["state"]["registers"]
        for name, field in each["fields"].items()
    }
    return fields | {"reply altitude": view["state"]["altitude"]}, view["struck"]


@pytest.mark.long
def test_the_fields_that_are_marked_are_those_in_which_a_twin_with_no_fault_differs(http, make):
    sound, unmarked = fields_after_a_flight(http, make, [])
    assert unmarked == {}
    seen = set()
    # These two change only what has been counted: samples of register 17, and squitters.
    for fault in [*(name for name in FAULTS if name not in ("no_toggle", "slow_squitter")), "truncate:roll"]:
        fields, struck = fields_after_a_flight(http, make, [fault])
        differ = [
            key for key in fields if any(fields[key][part] != sound[key][part] for part in ("code", "valid"))
        ]
        right = {key: {"code": sound[key]["code"], "value": sound[key]["value"]} for key in differ}
        assert struck == {key: {"faults": [fault], "right": right[key]} for key in differ}
        seen |= {key[:2] for key in struck}
    assert seen >= {"05", "08", "09", "10", "20", "30", "40", "50", "60", "61", "re"}


@pytest.mark.parametrize(
    "settings",
    [
        {
            "latency": 0.3,
            "staleness": "age",
            "capability_reports": "learned",
            "registers": ["40", "5F", "52"],
        },
        {"adsb": {"version": 0, "turn_indicator": True}, "controls": {"on_ground": True, "source": "auto"}},
        {"adsb": {"version": 1}, "acas": "ra", "dataflash": True, "radar": {"period": 1}, "settled": True},
        {"mode_s": False, "altitude_step": 100},
        {"adsb": True, "controls": {"mode": "off"}},
    ],
    ids=range(5),
)
def test_looking_for_what_faults_do_changes_nothing(http, make, settings):
    faults = [name for name in FAULTS if name != "never_stale"]
    watched, twin = make(**settings, faults=faults), make(**settings, faults=faults)
    outputs = []
    for unit in (watched, twin):
        unit.start_flight()
        outputs.append(sent := [])
        for step in range(4):
            unit.generate("234", 1000 + step, interval=2, jitter=0.5)
            unit.words([{"label": "206", "value": 200 + step}])
            if unit is watched:
                http.get(f"/v1/transponders/{unit.id}/console").raise_for_status()
            sent += [unit.listen(0.2 + step).frames, unit.state().registers]
    assert outputs[0] == outputs[1]


def test_a_fault_that_stops_a_count_is_marked_with_no_right_value():
    struck = struck_fields(Aircraft(Settings(faults=["no_toggle", "frozen_5f"]), built_in("arinc")))
    assert struck == {"10 gicb_toggle": {"faults": ["no_toggle"], "right": None}}  # It has no register 5F.


def test_a_hidden_fault_is_not_given_away():
    marked = []
    for hidden in ([], ["static_17"]):
        faults = ["version_zero"] if hidden else ["version_zero", "static_17"]
        struck = struck_fields(Aircraft(Settings(faults=faults), built_in("arinc"), hidden_faults=hidden))
        marked.append({fault for each in struck.values() for fault in each["faults"]})
    assert marked == [{"version_zero", "static_17"}, {"version_zero"}]


# Bits 9-15 are ARA's first seven, as Annex 10 volume IV, 4.3.8.4.2.2.1.1 has them; bit 28 is MTE.
@pytest.mark.parametrize(
    ("ara", "mte", "words"),
    [
        ("1100001", 0, "Climb"),
        ("1110001", 0, "Descend"),
        ("1111001", 0, "Descend, increased rate"),
        ("1100111", 1, "Climb, reversal, crossing"),
        ("1010000", 0, "Limit climb, preventive"),
        ("1100000", 0, "Limit descent"),
        ("0101000", 1, "Both ways, correct upward, correct downward"),
        ("0110010", 1, "Both ways, correct upward, climb, crossing"),
        ("0000000", 0, "none"),
    ],
)
def test_an_advisory_in_words(ara, mte, words):
    assert advisory_meanings(0x30 << 48 | int(ara, 2) << 41 | mte << 28)["active_advisories"] == words


def test_a_threat_with_no_address_and_a_complement_in_words():
    unit = xpdr.Transponder(acas="ra")
    unit.values(altitude=20_000)
    unit.advise(
        "down", threat_altitude=21_300, threat_range=2.4, threat_bearing=93, complements=["no_pass_above"]
    )
    told = advisory_meanings(mb := int(unit.register("30").mb, 16))
    assert told["threat"] == "21,300 ft, 2.4 NM, 90° to 96° from the nose"
    assert told["complements"] == "do not pass above"
    assert advisory_summary(mb | 1 << 29).startswith("advisory ended")
