"""Other people's benches, and what the check does when its own input is late."""

import asyncio
import os
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest

from tests.check import benches
from tests.check.in_process import failing_steps
from tests.check.support import sampled
from tests.support import ROOT, xpdr
from xpdr_client import ClientError
from xpdr_client.procedures import RealTimeBench, Unit
from xpdr_client.procedures.bench import NoVerdictError


def test_five_plain_methods_in_the_current_folder_are_a_bench():
    arguments = "--bench", "benches:plain", "--procedure", "10", "--label", "320"
    done = xpdr("check", *arguments, cwd=Path(__file__).parent, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert done.returncode == 0, done.stdout + done.stderr
    assert "benches:plain" in done.stdout


def test_broadcasts_are_looked_for_every_6_to_10_seconds(on_bench):
    assert on_bench(benches.Plain).passed
    gaps = [round(later - earlier, 3) for earlier, later in pairwise(benches.made[-1].scans)]
    assert sum(6 <= gap <= 10 for gap in gaps) >= len(gaps) - 3 > 10  # two watches for each of two labels


def test_a_unit_need_not_know_data_parity(on_bench):
    report = on_bench(benches.BeforeDataParity)
    assert (report.failures, report.counts.repeated) == ([], 0)


def test_a_unit_that_broadcasts_too_soon_fails(on_bench):
    report = on_bench(benches.Hasty, labels=["025"])
    assert [each.claim for each in report.failures] == ["it is broadcast after about a minute"]


@pytest.mark.parametrize("kind", [benches.Slow, benches.SlowWithClock])
@pytest.mark.parametrize("first_sample", sampled([None, 0, 7, 14, 21, 28, 35, 42, 49, 56], every=5))
def test_a_slow_test_set_fails_no_good_unit(on_bench, kind, first_sample):
    report = on_bench(kind, labels=["325"], first_sample=first_sample)
    assert report.failures == []
    assert any("has no now()" in note.text for note in report.notes) == (kind is benches.Slow)


@pytest.mark.parametrize("delay", [8, 11, 17, 25])
@pytest.mark.parametrize("kind", [benches.Slow, benches.SlowWithClock])
def test_one_too_slow_to_see_a_broadcast_gives_no_verdict_at_worst(on_bench, kind, delay):
    with suppress(NoVerdictError):
        assert on_bench(kind, {"delay": delay}, labels=["325"]).failures == []


def test_a_missing_broadcast_is_the_units_only_where_the_bench_could_have_seen_it(on_bench):
    for kind in (benches.Plain, benches.SlowWithClock):
        assert failing_steps(on_bench(kind, labels=["325"], faults=["no_broadcast"])) == {"10.4"}
    with pytest.raises(NoVerdictError, match=r"give the bench now\(\)"):
        on_bench(benches.Slow, labels=["325"], faults=["no_broadcast"])


@pytest.mark.parametrize(
    ("declared", "failing"),
    [
        ({"flight_id": "KLM1", "always_on": [8]}, set()),
        ({"always_on": [7, 8]}, set()),
        ({"flight_id": "KLM1"}, {"10.1"}),
        ({"always_on": [8]}, set()),
        ({"flight_id": "KLM2", "always_on": [8]}, {"10.1"}),
        ({"always_on": [7, 8, 1]}, {"10.1"}),
    ],
)
def test_a_flight_id_and_bits_that_are_always_on_are_declared(on_bench, declared, failing):
    report = on_bench(
        benches.WithRegistration, {"unit": Unit(**declared)}, [9, 10], ["325"], controls={"flight_id": "KLM1"}
    )
    assert failing_steps(report) == failing


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"always_on": [16]}, "bit 16 must follow the data of register 50"),
        ({"always_on": ["20"]}, "'20' is not a bit"),
        ({"flight_id": "PH-ABC"}, "flight_id: 'PH-ABC' is not"),
        ({"profile": "boeing"}, "profile: 'boeing' is unknown"),
        ({"name": 42}, "name: 42 is not text"),
        ({"acas": True}, "acas: true is unknown"),
        ({"staleness": "old"}, "staleness: 'old' is unknown; use rate or age"),
        ({"negative_ties": False}, "negative_ties: false is unknown"),
        ({"latency": 1.4}, "latency: 1.4 is not from 0 to 1.3 seconds"),
        ({"latency": "0.5"}, "latency: '0.5' is not"),
    ],
)
def test_a_declaration_that_cannot_be_is_refused(declared, cause):
    with pytest.raises(ValueError, match=cause):
        Unit(**declared)


def test_a_step_with_mistimed_input_is_begun_again_and_counted_once(on_bench):
    report = on_bench(benches.Unpunctual)
    assert (report.failures, report.counts.retries) == ([], 2)
    assert len(report.checks) == len(on_bench(benches.Plain).checks)


def test_after_three_tries_the_unit_is_not_blamed(command):
    done = command("--bench", "tests.check.benches:always_late", "--label", "102")
    assert done.exit_code == 2
    assert "FAIL" not in done.stdout
    (line,) = done.stderr.splitlines()
    assert "own input was mistimed in 3 tries of step 10.2.2" in line


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("benches", "is not MODULE:FACTORY"),
        ("absent:make", "No module named 'absent'"),
        ("benches:absent", "has no attribute 'absent'"),
        ("builtins:object", "has no inject, interrogate, reset, select_source or wait"),
        ("tests.check.benches:broken", "reset failed: RuntimeError: the relay is stuck"),
    ],
)
def test_a_bad_bench_is_named_in_one_line(check, name, cause, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    with pytest.raises((ClientError, ValueError), match=cause):
        check(bench=name, procedures=[9])


class Recorder(RealTimeBench):
    select_source = reset = interrogate = None

    def __init__(self, **options):
        super().__init__(**options)
        self.sent = []

    async def send(self, bus, word):
        if word == 0xBAD and self.sent:
            raise OSError("the cable is out")
        self.sent.append((self.now(), word))


async def test_words_keep_to_absolute_deadlines_and_a_late_one_is_noticed():
    bench = Recorder(speed=10)
    await bench.inject("primary", 0o320, 0xD0, 1.0)
    await bench.wait(1.2)
    stalled = bench.now()
    time.sleep(0.25)
    assert "label 320" in bench.mistimed(stalled)  # already, though the word has not yet gone out
    await bench.wait(2)
    await bench.inject("primary", 0o320, None, 0)
    stopped, count = bench.now(), len(bench.sent)
    await bench.wait(1.5)
    assert len(bench.sent) == count
    assert bench.mistimed(stopped) is None
    # The deadlines that the stall covered are dropped, and not made up for in a burst.
    assert 2 <= count <= stopped - 0.5


async def test_a_sender_that_fails_is_heard_of():
    bench = Recorder(speed=100)
    await bench.inject("primary", 0o255, 0xBAD, 0.2)
    with pytest.raises(OSError, match="cable"):
        async with asyncio.timeout(30):
            while True:
                await bench.wait(1)
