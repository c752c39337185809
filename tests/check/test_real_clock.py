"""Runs on a real clock. On a busy machine a run may end with no verdict, but never with a wrong one."""

import signal
import subprocess
import time
from contextlib import suppress

import pytest

from tests.check.support import sampled
from tests.support import XPDR
from xpdr_client.procedures.bench import NoVerdictError


def with_a_verdict(run):
    for _ in range(9):
        with suppress(NoVerdictError):
            return run()
    return run()


def test_words_are_streamed_in_true_time(check):
    report = with_a_verdict(lambda: check(clock="real", speed=2, procedures=[9]))
    assert report.conditions["input"] == "words streamed over the websocket"
    assert report.failures == []


@pytest.mark.parametrize(
    ("faults", "failing"), sampled([(["slow_rate_accepted"], {"10.3"}), ([], set())], every=2)
)
def test_a_named_transponder_is_followed_at_its_speed(check, make, faults, failing):
    unit = make(clock="real", speed=200, faults=faults, first_sample=17)
    report = with_a_verdict(lambda: check(transponder=unit.id, procedures=[10], labels=["325"]))
    assert {str(each.step) for each in report.failures} == failing


@pytest.mark.long  # It takes three tries in real time. test_benches.py has the same on a manual clock.
def test_a_check_that_keeps_stalling_does_not_blame_the_unit(service_url):
    command = [*XPDR, "check", "--url", service_url, "--clock=real", "--set=speed=2", "--procedure=11"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            while "will take" not in (line := process.stdout.readline()):
                assert line
            while process.poll() is None:
                process.send_signal(signal.SIGSTOP)
                time.sleep(0.7)
                process.send_signal(signal.SIGCONT)
                time.sleep(0.1)
        finally:
            process.kill()
        assert process.returncode == 2
        assert "no verdict on the unit" in process.stderr.read()
