"""The verdicts: a good unit passes however it is set, and a bad one fails at the right steps."""

from itertools import pairwise

import pytest

from tests.check.in_process import run
from tests.check.support import sampled
from xpdr.schemas.exchange import call
from xpdr_client import ClientError
from xpdr_client.asynchronous import AsyncClient, AsyncStream
from xpdr_client.procedures import ehs

TWO_RATES = ["102", "325"]
NOISE = {"lost": 0.05, "flipped": 0.05, "wrong_register": 0.05, "late": 0.02, "late_by": 0.001}


def steps(checks):
    return {str(check.step) for check in checks}


def test_a_good_unit_passes_every_step_and_requirement(whole_run):
    assert whole_run.failures == []
    assert steps(whole_run.checks) == {
        *("9.1", "10.1", "10.2.1", "10.2.2", "10.2.3", "10.3", "10.4", "10.5", "11.1", "11.2", "11.3"),
        *("10.6", "10.7", "11.4"),
    }
    assert {check.subject.register for check in whole_run.checks} == {None, "40", "50", "53", "5F", "60"}
    assert all(outcome.checks and outcome.whole for _, outcome in whole_run.coverage(ehs.SUITE))
    assert (whole_run.counts.repeated, whole_run.counts.retries) == (0, 0)


def test_the_papers_steps_see_the_papers_unit(whole_run):
    reports = {
        check.bits.actual
        for check in whole_run.checks
        if check.bits.bds == 0x19 and check.subject.register in (None, "40", "50", "60")
    }
    assert reports == {0x00008000800080}


def test_a_field_is_seen_valid_before_it_is_expected_invalid(whole_run):
    checks = [check for check in whole_run.checks if str(check.step) in ("10.2.2", "10.3")]
    pairs = [(one, other) for one, other in pairwise(checks) if "is invalid" in other.claim]
    assert len(pairs) > 200
    assert all("valid beforehand" in one.claim or one.sent == other.sent for one, other in pairs)


def test_it_learns_only_from_replies_to_its_own_frames(check, monkeypatch):
    calls = []
    for driver, method in ((AsyncClient, "_call"), (AsyncStream, "_call"), (AsyncStream, "post")):
        real = getattr(driver, method)
        monkeypatch.setattr(driver, method, lambda *args, real=real: calls.append(args[1]) or real(*args))
    assert check(labels=["320"]).passed
    assert {each.route.name for each in calls} == {
        *("health", "put_transponder", "delete_transponder", "sync"),
        *("generate", "stop_generator", "set_controls", "reset", "advance", "interrogate"),
    }
    assert {tuple(each.keys) for each in calls if each.route.name == "interrogate"} == {("frame",)}


@pytest.mark.parametrize("first_sample", sampled([0, 0.1, 31.7, 59.9, 60, 61, 137, 3600, 1e9], every=4))
def test_it_passes_whatever_the_first_sample(check, first_sample):
    assert check(procedures=[10], labels=["025", "325"], first_sample=first_sample).failures == []


@pytest.mark.parametrize(
    "settings",
    sampled(
        [
            {"negative_limit": "symmetric", "dataflash": True, "address": "000000"},
            {"tolerance": 0, "subnetwork_version": 3, "address": "FFFFFE"},
            {"tolerance": 0.099, "subnetwork_version": 5, "radar": {}},
            {"registers": ["50", "53"]},
            {"adsb": True, "acas": "ra", "controls": {"flight_id": "KLM1"}},
        ],
        every=2,
    ),
    ids=str,
)
def test_it_passes_a_good_unit_however_that_is_set(check, settings):
    assert check(labels=["325", "212"], **settings).failures == []


@pytest.mark.parametrize("labels", [TWO_RATES, pytest.param([], marks=pytest.mark.long)], ids=["two", "all"])
def test_held_to_the_papers_rule_an_age_unit_fails_steps_3_and_4_of_every_label(labels):
    report = run(procedures=[9, 10], labels=labels, staleness="rate", actual={"staleness": "age"})
    assert steps(report.failures) == {"10.3", "10.4"}
    for step in ("10.3", "10.4"):
        ran = {each.subject for each in report.checks if str(each.step) == step}
        assert {each.subject for each in report.failures if str(each.step) == step} == ran


@pytest.mark.parametrize("version", [0, 2])
def test_an_early_version_fails_one_check_of_procedure_9(check, version):
    report = check(labels=["320"], subnetwork_version=version)
    assert [(str(each.step), each.claim) for each in report.failures] == [("9.1", "bits 17-23 are 3 or more")]
    assert [each.paragraph for each, outcome in report.coverage(ehs.SUITE) if outcome.failed] == ["3.3.2.1.1"]


@pytest.mark.parametrize("seed", sampled([1, 0, 2], every=3))
def test_a_noisy_link_changes_no_verdict(check, seed):
    def verdicts(report):
        return [(each.step, each.claim, each.passed, each.bits.actual) for each in report.checks]

    faults = ["truncate", "no_broadcast"][:seed]
    noisy = check(labels=TWO_RATES, faults=faults, link=NOISE | {"seed": seed})
    assert noisy.counts.repeated > 0
    assert verdicts(noisy) == verdicts(check(labels=TWO_RATES, faults=faults))


@pytest.mark.parametrize("fault", ["lost", "flipped", "wrong_register"])
def test_a_dead_link_gives_no_verdict(check, fault):
    with pytest.raises(ClientError, match="no usable reply from address ABC123"):
        check(procedures=[9], link={fault: 1})


def test_a_named_transponder_is_taken_as_it_is_set_and_cleared_first(check, make):
    unit = make(address="4CA123", negative_limit="symmetric", dataflash=True, registers=["40", "53", "5F"])
    unit.controls(source="secondary", flight_id="KLM1", on_ground=True, squawk="7700")
    unit.generate("206", 250)
    unit.start_flight()
    unit.load("17", "FF000000000000")
    report = check(transponder=unit.id, labels=["102", "212"])
    assert report.failures == []
    assert {each.subject.register for each in report.checks} == {None, "40", "53", "5F"}
    assert "Register 50 is not tested: the unit does not have it" in [note.text for note in report.notes]
    assert not unit.flight().flying


def test_a_named_transponder_gets_its_inputs_back(check, make):
    unit = make(acas="ra")
    controls = unit.controls(source="secondary", flight_id="KLM1", on_ground=True, squawk="1234", mode="on")
    streams = [unit.generate("206", 250, bus="secondary", interval=0.3, jitter=0.01, seed=4)]
    unit.load("51", "12345678901234")
    assert check(transponder=unit.id, procedures=["E6"]).passed
    assert (unit.get().controls, unit.streams(), unit.register("51").mb) == (
        controls,
        streams,
        "12345678901234",
    )


def test_an_aircraft_that_shares_a_manual_clock_is_refused(check, client):
    with client.create_airspace(None, {"traffic": [{"count": 2}]}, clock="manual") as sky:
        with pytest.raises(ValueError, match="shares the manual clock of airspace"):
            check(transponder=f"{sky.name}:xpd001", procedures=[9])
        assert sky.get().time == 0


async def test_a_posted_call_that_is_refused_is_raised_by_the_next(service_url, unit):
    async with AsyncClient(service_url, token="") as client, client.transponder(unit.id).stream() as stream:
        for seconds in (-1, 2):
            await stream.post(call("advance", seconds=seconds))
        with pytest.raises(ClientError, match="seconds: -1"):
            await stream.sync()
        assert await stream.advance(1) == 3


def test_a_refused_run_leaves_a_named_transponder_alone(check, unit):
    unit.generate("206", 250)
    with pytest.raises(ValueError, match="777 feeds no field"):
        check(transponder=unit.id, labels=["777"])
    assert len(unit.streams()) == 1
