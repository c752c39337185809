import json
from collections import Counter

import pytest

from tests.forked import ForkedService
from tests.support import xpdr
from xpdr_client import Client, RefusedError


def test_the_life_of_a_transponder(http):
    path = "/v1/transponders/Life-1._"
    assert http.put(path).status_code == 201
    replaced = http.put(path, json={"address": "0x4840d6", "clock": "manual", "tolerance": 0.1})
    assert (replaced.status_code, replaced.json()) == (200, http.get(path).json())
    assert set(replaced.json()) == {"id", "time", "settings", "controls"}
    settings = replaced.json()["settings"]
    assert (settings["address"], settings["tolerance"]) == ("4840D6", 0.1)
    assert http.put(path, json=settings).json()["settings"] == settings
    assert (http.delete(path).status_code, http.get(path).status_code) == (204, 404)


def test_default_exists_with_the_designs_settings(client):
    unit = client.transponder().get()
    assert unit.controls.source == "primary"
    assert unit.settings.model_dump().items() >= {
        "address": "ABC123", "clock": "real", "speed": 1, "staleness": "rate", "tolerance": 0.05,
        "first_sample": None, "negative_limit": "full", "subnetwork_version": 4, "dataflash": False,
        "altitude_step": 25, "profile": "arinc", "faults": [], "registers": ["40", "50", "60"],
    }.items()  # fmt: skip


def test_transponders_are_independent(make):
    one, other = make(), make()
    one.generate("320", 90)
    one.advance(5)
    assert (other.get().time, other.extract("60").magnetic_heading) == (0, None)


def test_the_listing_is_paged_and_searched(client, http):
    units = [client.create(f"paged-{number}") for number in range(5)]
    units[3].controls(flight_id="FINDME")
    first = http.get("/v1/transponders?search=PAGED-&limit=3").json()
    second = http.get(f"/v1/transponders?search=paged-&after={first['next']}").json()
    assert [unit["id"] for unit in first["transponders"] + second["transponders"]] == [u.id for u in units]
    assert (first["total"], second["next"]) == (5, None)
    assert [unit.id for unit in client.transponders("findme")] == ["paged-3"]


def test_words_in_every_spelling(unit):
    counts = unit.words(
        [
            0xE80000D0,
            float(0xE80000D0),
            "e80000d0",
            "0xE80000D0",
            {"label": "320", "value": 90},
            "680000D0",
            "1",
        ]
    )
    assert dict(counts) == {"accepted": 5, "bad_parity": 1, "unknown_label": 1}


@pytest.mark.parametrize("bds", ["50", "5,0", "0x50"])
def test_a_register_in_every_spelling(unit, bds):
    assert unit.register(bds).bds == unit.interrogate(bds=bds).bds == "50"


@pytest.mark.parametrize(
    ("digits", "sent"), [("60.25", 60.3), ("60.24999999999999999999", 60.2), ("6025e-2", 60.3)]
)
def test_a_json_number_means_its_digits(http, unit, digits, sent):
    path = f"/v1/transponders/{unit.id}/generator/primary/013"
    assert http.put(path, content=f'{{"value": {digits}}}').json()["value"] == sent


def test_streams_are_listed_and_stopped(http, unit):
    unit.generate("320", word="E80000D0", interval=1)
    unit.generate("102", 1000, bus="primary-fms")
    unit.generate("206", 250)
    path = f"/v1/transponders/{unit.id}/generator"
    assert http.delete(f"{path}/primary/206").status_code == 204
    assert [(s["bus"], s["label"], s["value"], s["interval"]) for s in http.get(path).json()] == [
        ("primary", "320", 90, 1),
        ("primary-fms", "102", 1000, 0.2),
    ]
    assert (http.delete(path).status_code, unit.streams()) == (204, [])


def test_a_generated_word_of_bad_parity_changes_nothing_and_says_so(unit):
    assert "even parity" in unit.generate("320", word="680000D0").warning
    unit.advance(1)
    assert unit.register("60").fields["magnetic_heading"].reason == "no_data"


def test_a_generated_value_can_have_an_sdi_unless_those_bits_hold_data(client, make, unit):
    assert unit.generate("320", 90, sdi=3).word == "E80003D0"
    with pytest.raises(RefusedError, match="word: it already holds an SDI"):
        unit.generate("320", word="E80000D0", sdi=1)
    label = '105 = { name = "hours", format = "bnr", unit = "h", msb = 20, lsb = 9, step = 1 }'
    client.put_profile("wide", f'version = 1\nextends = "arinc"\n[systems.main.labels]\n{label}')
    with pytest.raises(RefusedError, match="sdi: label 105 has data in bits 9-10"):
        make(profile="wide").generate("105", 3, sdi=1)


def test_an_interrogation_can_be_explained(unit):
    unit.generate("203", 35000)
    explanation = unit.interrogate(bds="17", explain=True).explanation
    assert [(part.name, part.first, part.last) for part in explanation.reply] == [
        ("DF", 1, 5), ("FS", 6, 8), ("DR", 9, 13), ("UM", 14, 19), ("AC", 20, 32), ("MB", 33, 88),
        ("AP", 89, 112),
    ]  # fmt: skip
    assert explanation.reply[4].meaning == "35,000 ft"
    assert explanation.uplink[-1].meaning == "address ABC123"


def test_the_number_of_transponders_is_limited():
    with ForkedService("--max-transponders", "2") as service, Client(service.url) as client:
        client.create("one")
        client.create("one")
        with pytest.raises(RefusedError, match="limit of 2 transponders"):
            client.create("two")


def test_metrics_count_and_hold_no_ids(http, unit):
    def read():
        text = http.get("/metrics").text
        assert unit.id not in text
        samples = (line.split() for line in text.splitlines() if line.startswith("xpdr_"))
        return Counter({name: float(value) for name, value in samples if "_total{" in name})

    before = read()
    unit.words(["E80000D0"] * 3 + ["680000D0"] * 2 + ["1"])
    with pytest.raises(RefusedError):
        unit.advance(-1)
    assert read() - before == {
        'xpdr_operations_total{operation="send_words"}': 1,
        'xpdr_refusals_total{status="422"}': 1,
        'xpdr_words_total{outcome="accepted"}': 3,
        'xpdr_words_total{outcome="bad_parity"}': 2,
        'xpdr_words_total{outcome="unknown_label"}': 1,
    }


def test_the_command_lists_the_faults_that_the_service_lists(client):
    printed = xpdr("faults").stdout
    assert json.loads(xpdr("faults", "--json").stdout) == [fault.model_dump() for fault in client.faults()]
    assert all(fault.name in printed and fault.description in printed for fault in client.faults())
