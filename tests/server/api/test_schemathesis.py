"""Schemathesis against a live service, with all its checks."""

import os
import subprocess
from pathlib import Path

import httpx
import pytest

from tests.support import program
from xpdr_client import Client, LocalService


@pytest.mark.timeout(600)
@pytest.mark.long
def test_the_service_keeps_to_its_document(tmp_path):
    hooks = Path(__file__).with_name("schemathesis_hooks.py")
    examples = os.environ.get("SCHEMATHESIS_EXAMPLES", "5")
    options = "--token", "secret", "--log-level", "warning"
    with LocalService(*options) as service, Client(service.url, token="secret") as client:
        client.create("fuzzed", clock="manual")
        httpx.put(
            f"{service.url}/v1/airspaces/fuzzed",
            json={"clock": "manual"},
            auth=("", "secret"),
            trust_env=False,
        ).raise_for_status()
        done = subprocess.run(
            [
                *(
                    program("schemathesis"),
                    f"--config-file={hooks.with_name('schemathesis.toml')}",
                    "run",
                    f"{service.url}/openapi.json",
                    "--checks=all",
                    "--seed=8429",
                ),
                *(f"--max-examples={examples}", "--header=Authorization: Bearer secret", "--no-color"),
                *("--generation-database=none", "--suppress-health-check=all", "--request-timeout=60"),
            ],
            cwd=tmp_path,
            env=os.environ | {"SCHEMATHESIS_HOOKS": str(hooks), "NO_PROXY": "127.0.0.1"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert client.transponder("fuzzed").journal(tail=1).entries, "no fuzzed request reached a transponder"
