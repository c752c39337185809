"""ADS-B Out: a good unit passes however it is set, on a poor receiver, and on a bench that lacks methods."""

from random import Random

import pytest

from tests.check import benches
from tests.check.in_process import failing_steps, run
from tests.check.support import not_run, sampled
from xpdr.errors import InputError
from xpdr.schemas.wiring.profile_format import built_in, parse_profile
from xpdr_client.procedures import Unit, adsb

EVERY_PROCEDURE = [f"A{number}" for number in range(1, 10)]
INSTALLATION = "A4.6", "A5.2", "A7.5"


def notes(report):
    return [note.text for note in report.notes]


def test_a_good_unit_passes_every_step_over_the_network(check):
    report = check(suites=["adsb"], link={"lost": 0.1, "flipped": 0.1, "wrong_register": 0.1})
    assert (report.failures, report.notes, not_run(report), report.partial) == ([], [], set(), False)
    assert all(outcome.checks for _, outcome in report.coverage(adsb.SUITE))
    assert all(each.ours and each.step.basis and each.step.cites for each in report.checks)
    assert len({each.claim.split()[-2] for each in report.checks if str(each.step) == "A2.2"}) == 58


@pytest.mark.parametrize(
    ("settings", "steps"),
    sampled(
        [
            (
                {"adsb": {"category": "B7", "nac_v": 4, "sda": 3, "sil_supplement": 1, "nic_baro": 0}},
                INSTALLATION,
            ),
            (
                {"adsb": {"es_in": True, "low_power": True, "length": 90, "antenna_aft": 0}, "acas": "ta"},
                INSTALLATION,
            ),
            (
                {"adsb": {"uat_in": True, "single_antenna": True, "antenna_right": 5}, "acas": "none"},
                INSTALLATION,
            ),
            (
                {"adsb": {"air_velocity": False, "target_state": False}},
                ("A1.3", "A1.5", "A3.5", "A6.1", "A9.3"),
            ),
            ({"adsb": {"quiet_on_1000": False, "ground_override": False}}, ("A5.3", "A7.3", "A7.6")),
            (
                {"altitude_step": 100, "controls": {"flight_id": "KLM1"}, "address": "000001"},
                ("A2.6", "A8.2", "A9.1"),
            ),
            (
                {"ground_switch": False, "registers": ["60"], "staleness": "age"},
                ("A1.2", "A2.1", "A3.1", "A9.2"),
            ),
        ],
        every=3,
    ),
    ids=str,
)
def test_it_passes_a_good_unit_however_that_is_set(settings, steps):
    report = run("adsb", steps=steps, **settings)
    assert (report.failures, report.partial) == ([], False)


@pytest.mark.parametrize(
    ("actual", "failing"),
    sampled(
        [
            ({"category": "A5"}, {"A5.2"}),
            ({"category": "B3"}, {"A5.2"}),
            *(({key: 1}, {"A4.6", "A7.5"}) for key in ("nac_v", "sil", "sda", "sil_supplement")),
            *(({key: True}, {"A4.6", "A7.5"}) for key in ("es_in", "uat_in", "single_antenna")),
            *(({key: False}, {"A4.6"}) for key in ("air_velocity", "target_state")),
            *(({key: 3}, {"A7.5"}) for key in ("length", "antenna_right", "antenna_aft")),
            ({"nic_baro": 0}, {"A4.6"}),
            ({"low_power": True}, {"A7.5"}),
        ],
        every=4,
    ),
    ids=lambda given: str(sorted(given) if isinstance(given, set) else given),
)
def test_a_unit_that_is_not_as_declared_fails(actual, failing):
    assert failing_steps(run("adsb", steps=INSTALLATION, adsb=True, actual={"adsb": actual})) == failing


def test_a_surface_vehicle_is_tested_on_the_surface():
    report = run("adsb", steps=["A1.1", "A5.2", "A7.3", "A7.5", "A7.8"], adsb={"category": "C2"})
    assert (report.failures, {str(each.step) for each in report.checks}) == (
        [],
        {"A5.2", "A7.3", "A7.5", "A7.8"},
    )


def test_a_declared_value_under_the_faa_s_limit_gets_a_note():
    report = run("adsb", steps=["A4.6"], adsb={"sil": 2})
    assert (report.passed, notes(report)) == (True, ["sil is declared as 2, and the FAA asks for 3"])


@pytest.mark.parametrize(
    ("settings", "why"), [({"adsb": False}, "has no ADS-B"), ({"profile": "a320"}, "and a320 has not")]
)
def test_a_unit_that_cannot_be_tested_is_told_why(check, settings, why):
    with pytest.raises(InputError, match=f"nothing to run: ADS-B Out is not tested: .*{why}"):
        run("adsb", **settings)
    report = check(suites=["els", "adsb"], procedures=["E2", "A1"], **settings)
    assert report.passed
    assert why in notes(report)[-1]


def test_a_transponder_that_exists(client, check):
    with client.create(clock="manual", adsb={"category": "A5"}) as unit:
        unit.advance(1000)
        report = check(procedures=["A5", "A9"], transponder=unit.id)
        assert report.passed
        assert "it gives category A5" in [each.claim for each in report.checks]


def test_a_profile_of_the_user_s_with_fewer_labels(check):
    toml = built_in("airliner").toml
    lines = [
        line for line in toml.splitlines() if not line.startswith(("north_vel", "east_vel", "vertical_acc"))
    ]
    report = check(procedures=["A3", "A4"], wiring=parse_profile("mine", "\n".join(lines)))
    assert (report.failures, not_run(report)) == ([], {"A4.4"})


class Listening(benches.WithOperator):
    """Its receiver has a clock of its own."""

    unit = Unit(profile="airliner")

    def listen(self, seconds):
        heard = self.rig.listen(seconds)
        self.time = heard.time
        return [(each.time + 86_400, bytes.fromhex(each.frame)) for each in heard.frames]


class Timed(Listening):
    def now(self):
        return self.time


class PoorReceiver(Timed):
    """It loses and damages squitters, times them roughly, and hears another aircraft."""

    STRANGER = bytes.fromhex("8D40621D58C382D690C8AC2863A7")

    def __init__(self, rig):
        super().__init__(rig)
        self.chance = Random(1)

    def listen(self, seconds):
        heard = []
        for time, frame in super().listen(seconds):
            damaged = frame[:5] + bytes([frame[5] ^ 4]) + frame[6:]
            (frame,) = self.chance.choices([frame, damaged, self.STRANGER, frame[:3]], [90, 4, 4, 2])
            heard.append((time + self.chance.uniform(0, 0.01), frame))
        return heard


def test_a_poor_receiver_fails_no_step_of_an_undeclared_unit(on_bench):
    report = on_bench(PoorReceiver, (), ["A1", "A5", "A7"], adsb=True)
    assert (report.failures, not_run(report)) == ([], {"A5.2", "A5.7", "A5.8", "A5.9"})


def test_an_undeclared_unit_must_meet_the_faa_s_limits(on_bench):
    assert failing_steps(on_bench(Timed, (), ["A4"], adsb={"sil": 2})) == {"A4.6"}


def test_a_unit_that_limits_its_nic_is_judged_so(on_bench):
    report = on_bench(Timed, {"unit": Unit(profile="airliner", best_nic=8)}, ["A4"], adsb=True)
    assert {each.claim[-5:] for each in report.failures if str(each.step) == "A4.1"} == {"NIC 8"}


@pytest.mark.parametrize(
    ("adsb", "failing"),
    sampled(
        [
            ({"quiet_on_1000": False, "ground_override": False}, {"A5.3", "A7.6"}),
            ({"category": "A7", "ground_override": False}, set()),
        ],
        every=2,
    ),
)
def test_an_undeclared_unit_is_held_to_the_standard_unless_that_leaves_a_choice(on_bench, adsb, failing):
    assert failing_steps(on_bench(Timed, (), ["A5", "A7"], adsb=adsb)) == failing


@pytest.mark.parametrize("latency", sampled([0.99, 0.4], every=2))
def test_a_unit_of_do_181e_passes_undeclared(on_bench, latency):
    readings = {"staleness": "age", "negative_ties": "away", "capability_reports": "learned"}
    report = on_bench(Timed, (), ["A1", "A6", "A8", "A9"], adsb=True, latency=latency, **readings)
    assert report.failures == []


def test_a_bench_that_cannot_listen_passes_nothing_that_needs_it(on_bench):
    report = on_bench(benches.Plain, {"unit": Listening.unit}, EVERY_PROCEDURE, adsb=True)
    assert (report.failures, report.partial) == ([], True)
    assert {str(each.step) for each in report.checks} == {"A1.5"}
    assert "Not run: the bench has no listen" in notes(report)


def test_a_bench_that_can_only_listen_runs_what_it_can(on_bench):
    report = on_bench(type("Deaf", (Timed,), {"ask_operator": None}), (), ["A1", "A5", "A7", "A9"], adsb=True)
    assert (report.failures, report.partial) == ([], True)
    assert not_run(report) == {
        *("A5.7", "A5.8", "A5.9"),  # The unit has no ACAS.
        "A1.4",
        *(f"A5.{each}" for each in range(1, 7)),
        *(f"A7.{each}" for each in (*range(1, 9), 10)),
    }


@pytest.mark.parametrize("procedures", sampled([["A1", "A9"], ["A1", "A4", "A5", "A6", "A8"]], every=2))
def test_a_unit_that_sends_nothing_passes_no_step(on_bench, procedures):
    class Mute(Timed):
        def listen(self, seconds):
            self.wait(seconds)
            return []

    report = on_bench(Mute, (), procedures, adsb=True)
    assert {str(each.step) for each in report.checks} - failing_steps(report) == {"A1.5"}


@pytest.mark.parametrize("kind", sampled([Listening, Timed], every=2))
def test_a_slow_receiver_fails_no_timer(on_bench, kind):
    class Slow(kind):
        def listen(self, seconds):
            self.wait(3)
            return super().listen(seconds)

    report = on_bench(Slow, (), ["A5", "A6"], adsb=True)
    assert report.failures == []
    assert any(text.startswith("Not verified") for text in notes(report))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"adsb": {"sill": 3}}, "sill"), ({"adsb": "yes"}, "adsb"), ({"best_nic": 12}, "from 8 to 11")],
)
def test_a_wrong_declaration_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Unit(**keys)
