"""The service and its clients under a low `ulimit -n`."""

import errno
import socket
import subprocess
from contextlib import ExitStack
from subprocess import PIPE

import httpx
import pytest

from tests.support import ROOT, XPDR, eventually, program
from xpdr_client import Client, RefusedError, UnreachableError


def limited(option, files, *arguments):
    return [program("sh"), "-c", f'ulimit {option} {files} && exec "$@"', "sh", *XPDR, *map(str, arguments)]


def test_connections_past_the_limit_are_refused_with_one_warning():
    command = limited("-n", 128, "serve", "--port", 0, "--exit-with-stdin")
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True) as process:
        url = process.stdout.readline().split()[-1]
        with Client(url) as early, Client(url) as late:
            early.health()
            with ExitStack() as crowd:
                for _ in range(200):
                    crowd.enter_context(socket.create_connection(("127.0.0.1", httpx.URL(url).port)))
                with pytest.raises(RefusedError, match="limit of open files") as refusal:
                    late.health()
                assert refusal.value.status == 429
                assert early.create(profile="a320").extract("10").subnetwork_version == 4
            eventually(lambda: httpx.get(f"{url}/healthz", trust_env=False).is_success)
        (warning,) = process.communicate()[1].splitlines()
    assert "WARNING refusing connections: the limit of 128 open files" in warning


def test_a_fleet_takes_no_file_for_each_aircraft(client):
    flight = ROOT / "examples" / "flight.csv"
    arguments = "fly", flight, "--aircraft", 30, "--speed", 1000, "--quiet", "--url", client.url
    done = subprocess.run(limited("-n", 24, *arguments), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert client.transponders("fly-") == []


def test_a_client_that_is_out_of_files_says_so(unit, monkeypatch):
    def out_of_files(*_, **__):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(socket, "create_connection", out_of_files)
    with pytest.raises(UnreachableError, match="raise `ulimit -n`"), unit.stream():
        pass
