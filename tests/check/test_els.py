"""Elementary Surveillance: a good unit passes however it is set, and a bench need not have every method."""

import pytest

from tests.check import benches
from tests.check.in_process import failing_steps, run
from tests.check.support import not_run, sampled
from xpdr.sim import next_change
from xpdr.unit import acas, air_ground, all_call, comm_b, panel, sensitivity
from xpdr.wire.exact import SECOND
from xpdr_client.procedures import Unit, els
from xpdr_client.procedures.bench import NoVerdictError

EVERY_PROCEDURE = ["E1", "E2", "E3", "E4", "E5", "E6"]
SHORT_SWEEP = {"unit": Unit(highest_altitude=0)}


@pytest.mark.long  # The next test runs every step too, with a short sweep of the altitude.
def test_a_good_unit_passes_every_step_over_the_network(check):
    report = check(suites=["els"])
    assert (report.failures, report.notes, not_run(report), report.partial) == ([], [], set(), False)
    assert all(outcome.checks for _, outcome in report.coverage(els.SUITE))
    assert all(each.ours and each.step.basis and "DO-181E §" in each.step.cites for each in report.checks)
    swept = [each.claim for each in report.checks if str(each.step) == "E3.1"]
    assert swept == [f"{feet} ft gives its code" for feet in range(-1000, 126_701, 100)]

    flight_ids = [each.claim.split()[-1].ljust(8) for each in report.checks if str(each.step) == "E5.1"]
    assert [len(set(place)) for place in zip(*flight_ids, strict=True)] == [36] + [37] * 7


@pytest.mark.parametrize(
    "settings",
    sampled(
        [
            {"acas": "none", "altitude_step": 100, "overlay": False, "profile": "a320", "address": "000000"},
            {
                "acas": "ta",
                "ground_switch": False,
                "intermode": False,
                "subnetwork_version": 5,
                "first_sample": 200,
            },
            {
                "adsb": True,
                "max_airspeed": 500,
                "controls": {"flight_id": "KLM1", "mode": "standby", "ident": True},
            },
            {"link": {"lost": 0.1, "flipped": 0.1, "wrong_register": 0.1}},
        ],
        every=3,
    ),
    ids=str,
)
def test_it_passes_a_good_unit_however_that_is_set(settings):
    report = run("els", **settings)
    assert (report.failures, report.partial) == ([], False)


@pytest.mark.parametrize(
    ("actual", "failing"),
    [
        ({"altitude_step": 100}, "E3.2"),
        ({"acas": "ta"}, "E6.1"),
        ({"overlay": False}, "E5.5"),
        ({"intermode": False}, "E1.3"),
        ({"ground_switch": False}, "E1.2"),
    ],
    ids=str,
)
def test_a_unit_that_is_not_as_declared_fails(actual, failing):
    assert failing_steps(run("els", steps=[failing], actual=actual)) == {failing}


@pytest.mark.parametrize(("seconds", "passes"), [(15, False), (17, True), (19, True), (20, False)])
@pytest.mark.parametrize(
    ("module", "timer", "step"),
    [
        (all_call, "LOCKOUT_TIME", "E1.5"),
        (panel, "HOLD", "E2.3"),
        (panel, "HOLD", "E2.4"),
        (comm_b, "COMM_B_TIME", "E5.2"),
        (acas, "ADVISORY_HOLD_TIME", "E6.3"),
    ],
)
def test_each_timer_has_its_tolerance(monkeypatch, module, timer, step, seconds, passes):
    seconds += 2 * (timer == "COMM_B_TIME" and seconds == 20)  # it is timed from when it is first seen
    monkeypatch.setattr(module, timer, seconds * SECOND)
    assert run("els", steps=[step]).passed == passes


def _believe_the_switch(monkeypatch):
    monkeypatch.setattr(air_ground, "FLYING_KNOTS", 10_000)


def _leave_standby_quietly(monkeypatch):
    monkeypatch.setattr(panel, "_OPERATING_MODES", ())


def _ignore_pc_with_di_3(monkeypatch):
    obey = all_call.AllCallProtocol.obey

    def obey_without_pc(self, uplink, now):
        obey(self, uplink._replace(pc=0) if uplink.di == 3 else uplink, now)

    monkeypatch.setattr(all_call.AllCallProtocol, "obey", obey_without_pc)


def _keep_a_silent_flight_id(monkeypatch):
    for module in (panel, next_change):
        monkeypatch.setattr(module, "FLIGHT_ID_LIFE", 15 * SECOND)


def _keep_acas_bits_after_a_failure(monkeypatch):
    monkeypatch.setattr(acas.OnboardAcas, "has_stopped", False)
    monkeypatch.setitem(acas._CAPABILITY_BITS, 0, acas._CAPABILITY_BITS[2] & 0xFFFFFFFF)


def _have_no_hysteresis(monkeypatch):
    monkeypatch.setitem(sensitivity._DOWN_AT, 5, 5499)


def _report_ri_3_at_level_2(monkeypatch):
    monkeypatch.setattr(acas, "LOWEST_LEVEL", 1)


@pytest.mark.parametrize(
    ("break_unit", "step"),
    [
        (_ignore_pc_with_di_3, "E1.5"),
        (_leave_standby_quietly, "E4.2"),
        (_believe_the_switch, "E4.5"),
        (_keep_a_silent_flight_id, "E5.3"),
        (_keep_acas_bits_after_a_failure, "E6.4"),
        (_have_no_hysteresis, "E6.5"),
        (_report_ri_3_at_level_2, "E6.5"),
    ],
)
def test_a_unit_that_breaks_one_rule_of_the_standards_fails(monkeypatch, break_unit, step):
    break_unit(monkeypatch)
    assert failing_steps(run("els", steps=[step])) == {step}


@pytest.mark.parametrize(
    ("settings", "step", "note"),
    [
        ({"sensitivity_level": 5}, "E6.5", "a stand-in"),
        ({"adsb": {"category": "A1"}}, "E4.5", "its emitter category is A1"),
        ({"adsb": {"ground_override": False}}, "E4.5", "that is declared"),
    ],
    ids=str,
)
def test_what_the_standard_leaves_open_is_skipped(settings, step, note):
    report = run("els", steps=[step], **settings)
    assert report.failures == []
    assert any(note in each.text for each in report.notes)


class AtTheLimits(benches.Plain):
    """Its flight ID cannot be cleared, and that and the end of standby take almost 5 s to act."""

    def __init__(self, rig):
        super().__init__(rig)
        self._late = []

    def set_flight_id(self, flight_id):
        if flight_id:
            self._late.append([4.9, {"flight_id": flight_id}])

    def set_mode(self, mode):
        if self.rig.get().controls.mode == "standby":
            self._late.append([4.9, {"mode": mode}])
        else:
            self.rig.controls(mode=mode)

    def set_on_ground(self, on_ground):
        self.rig.controls(on_ground=on_ground)

    def wait(self, seconds):
        while seconds > 0:
            span = min([seconds, *(delay for delay, _ in self._late)])
            super().wait(span)
            seconds = round(seconds - span, 6)
            for change in list(self._late):
                change[0] = round(change[0] - span, 6)
                if not change[0]:
                    self._late.remove(change)
                    self.rig.controls(**change[1])


def test_a_unit_at_the_limits_of_the_standard_passes(on_bench):
    declared = {"unit": Unit(profile="airliner", acas="ta")}
    reading = {"staleness": "age", "latency": 0.99, "capability_reports": "learned", "subnetwork_version": 5}
    light = {"adsb": {"category": "A1", "ground_override": False}, "acas": "ta"}
    report = on_bench(AtTheLimits, declared, ["E4", "E5", "E6"], **reading, **light)
    assert report.failures == []
    assert {"E4.2", "E5.1", "E5.2", "E5.3", "E5.4"} <= {str(each.step) for each in report.checks}
    assert any("its emitter category is A1" in each.text for each in report.notes)


def test_a_bench_of_five_methods_runs_what_it_can(on_bench):
    report = on_bench(benches.Plain, SHORT_SWEEP, EVERY_PROCEDURE)
    assert (report.failures, report.passed, report.partial) == ([], True, True)
    assert not_run(report) == {
        *("E1.3", "E1.6", "E2.1", "E2.2", "E2.3", "E2.4", "E3.1"),
        *("E4.1", "E4.2", "E4.3", "E4.4", "E4.5", "E5.1", "E5.2", "E5.3", "E6.2", "E6.3", "E6.4", "E6.5"),
    }
    whole = {
        each.headline for each, outcome in report.coverage(els.SUITE) if outcome.checks and outcome.whole
    }
    assert whole == {"Aircraft address"}
    assert "Not run: the bench has no set_squawk" in [note.text for note in report.notes]
    assert failing_steps(on_bench(benches.Plain, (), ["E1"], faults=["ignores_lockout"])) == {"E1.4", "E1.5"}


def test_an_operator_stands_in_for_the_controls(on_bench):
    report = on_bench(benches.WithOperator, SHORT_SWEEP, ["E2", "E4", "E5"])
    assert (report.failures, not_run(report)) == ([], {"E4.4", "E5.3"})
    requests = benches.made[-1].requests
    # It is asked for at the start, and after each of the two steps that change the mode.
    assert requests.count("Switch the unit on, with altitude reporting") == 3
    assert [each for each in requests if "squawk" in each][-2:] == [
        "Set the squawk to 7700",
        "Set the squawk to 2000",
    ]
    assert requests[-1] == "Clear the flight ID"


@pytest.mark.parametrize("kind", [benches.Slow, benches.SlowWithClock])
def test_a_slow_test_set_fails_no_timer(on_bench, kind):
    report = on_bench(type("Both", (kind, benches.WithOperator), {}), SHORT_SWEEP, ["E1", "E2", "E5"])
    assert report.failures == []
    assert any(note.text.startswith("Not verified") for note in report.notes)


def test_a_test_set_that_goes_deaf_in_a_step_gives_no_verdict(on_bench):
    class Deaf(benches.Plain):
        def interrogate(self, frame):
            return None if len(self.scans) > 3 else super().interrogate(frame)

    with pytest.raises(NoVerdictError, match="no usable reply"):
        on_bench(Deaf, (), ["E1"])
