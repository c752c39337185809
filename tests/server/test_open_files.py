"""The service and its clients under a low `ulimit -n`."""

import socket
import subprocess
from contextlib import ExitStack
from subprocess import PIPE

import httpx
import pytest

from tests.support import ROOT, XPDR, eventually, program
from xpdr_client import Client, RefusedError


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


@pytest.mark.parametrize(("option", "status"), [("-Sn", 0), ("-n", 2)], ids=["soft", "hard"])
def test_a_fleet_raises_its_limit_or_names_it(client, option, status):
    flight = ROOT / "examples" / "flight.csv"
    arguments = "fly", flight, "--aircraft", 30, "--speed", 1000, "--quiet", "--url", client.url
    done = subprocess.run(limited(option, 24, *arguments), capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (status, status // 2), done.stderr
    assert ("limit of open files" in done.stderr) == bool(status)
    assert client.transponders("fly-") == []
