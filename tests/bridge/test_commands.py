"""`xpdr bridge` as a user runs it."""

import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.bridge.rig import HEADING_90, B, little, send_udp
from tests.support import ROOT, XPDR, xpdr
from xpdr_client import Client, LocalService

EXAMPLES = ROOT / "examples" / "bridge"
TWO_CHANNELS = ROOT / "tests" / "bridge" / "samples" / "two-channels.csv"


@contextmanager
def running(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*XPDR, "bridge", *arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_flags_are_given_once_or_once_for_each_source(unit, tmp_path):
    (tmp_path / "fms.log").write_text("65DC0042\n")
    target = ["--url", unit.client.url, "--transponder", unit.id]
    done = xpdr(
        "bridge", tmp_path / "fms.log", "-", "--bus=primary-fms", "--bus=primary", *target, input="E80000D0"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert (unit.extract("40").fms_altitude, unit.extract("60").mb) == (24_000, HEADING_90)
    done = xpdr("bridge", TWO_CHANNELS, "--map", "7.1=primary", "--map", "7.4=secondary:320", *target)
    assert done.stdout.endswith("read 3, forwarded 2, dropped 0, held back 1, bad parity 0, bad input 0\n")


def test_a_pipe_with_several_channels_is_refused_before_any_word_is_sent(unit):
    done = xpdr(
        "bridge", "-", "--url", unit.client.url, "--transponder", unit.id, input=TWO_CHANNELS.read_text()
    )
    assert (done.returncode, done.stderr.rpartition(": ")[2]) == (2, "7.1, 7.4, 8.0\n")
    assert unit.journal().entries == []


def test_a_token():
    with LocalService("--token", "secret") as service, Client(service.url, token="secret") as client:
        unit = client.create(clock="manual")
        command = ["bridge", "-", "--url", service.url, "--transponder", unit.id]
        assert xpdr(*command, input="E80000D0").returncode == 2
        assert xpdr(*command, "--token", "secret", input="E80000D0").returncode == 0
        assert unit.extract("60").mb == HEADING_90


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv: there is no such file"),
        ([TWO_CHANNELS], "--map CHANNEL=BUS: 7.1, 7.4, 8.0"),
        ([EXAMPLES / "climb.csv", "--url", "http://127.0.0.1:{closed}"], "is `xpdr serve` running?"),
        ([EXAMPLES / "climb.csv", "--transponder", "nobody"], "nobody"),
        ([EXAMPLES / "climb.csv", "--labels", "328"], "'328' is not a label"),
    ],
)
def test_a_refusal_is_one_line_and_exit_2(arguments, cause, service_url):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        given = [str(each).format(closed=closed.getsockname()[1]) for each in arguments]
        done = xpdr("bridge", "--url", service_url, *given)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_the_monitor_needs_no_service_and_writes_plain_lines_to_a_pipe():
    with running("--monitor", "udp://127.0.0.1:0") as bridge:
        send_udp(int(bridge.stdout.readline().rpartition(":")[2]), little(B))
        line = next(line for line in bridge.stdout if "E80000D0" in line)
        assert re.search(r"320 +[\d.]+/s +E80000D0 +90 deg +normal +magnetic heading$", line)
        bridge.stdout.close()
        assert bridge.wait(30) in (0, 1) and bridge.stderr.read() == ""


def test_a_terminal_gets_a_table_that_is_drawn_again_and_ctrl_c_ends_it_while_stdin_is_open():
    terminal, screen = os.openpty()
    options = {"stdout": screen, "stdin": subprocess.PIPE, "env": os.environ | {"TERM": "xterm"}}
    with running("--monitor", "-", **options) as bridge, os.fdopen(terminal, "rb", 0) as shown:
        print("E80000D0\nnonsense", file=bridge.stdin, flush=True)
        text = b""
        while not re.search(rb"90 deg.*\x1b\[\d+A.*90 deg.*bad input 1", text, re.DOTALL):
            text += shown.read(4096)
        assert re.search(rb"Label +Rate +Word +Value +SSM", text) and b"stdin: line 2: " in text
        bridge.send_signal(signal.SIGINT)
        assert (bridge.wait(30), bridge.stderr.read()) == (130, "")
    os.close(screen)


@pytest.mark.parametrize(("faults", "speed", "status"), [([], 5, 0), (["mode_bits_swapped"], 20, 1)])
def test_the_procedures_run_on_a_bench_that_injects_through_the_bridge(faults, speed, status, tmp_path):
    # The stand-in is lenient about rates, so that a busy machine cannot fail it.
    settings = f"speed={speed}, tolerance=60, faults={faults}"
    (tmp_path / "mine.py").write_text(f"import udp_bench\ndef bench(): return udp_bench.bench({settings})")
    env = os.environ | {"PYTHONPATH": str(EXAMPLES)}
    done = xpdr("check", "--bench", "mine:bench", "--procedure", "11", cwd=tmp_path, env=env)
    assert done.returncode == status, done.stdout + done.stderr
    assert not faults or "managed vertical mode" in done.stdout
