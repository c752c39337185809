"""What can be checked with no build. `make container` builds the image and runs it."""

import re
import subprocess

import pytest
import yaml

from tests.support import ROOT, program


def test_hadolint_has_nothing_to_say():
    command = [program("hadolint"), "--failure-threshold", "style", ROOT / "Dockerfile"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_nginx_and_its_compose_file_name_the_same_services():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    upstreams = re.findall(r"server (\S+):8429", (ROOT / "deploy/nginx.conf").read_text())
    assert (
        upstreams == [name for name in services if name != "nginx"] == list(services["nginx"]["depends_on"])
    )


@pytest.mark.parametrize("file", ["compose.yaml", "deploy/compose.yaml"])
def test_a_compose_file_holds_no_token_and_publishes_on_loopback_only(file):
    services = yaml.safe_load((ROOT / file).read_text())["services"].values()
    assert {port for each in services for port in each.get("ports", [])} == {"127.0.0.1:8429:8429"}
    for service in filter(lambda each: "build" in each, services):
        assert service["environment"] == {"XPDR_OPEN": "1", "XPDR_TOKEN": "${XPDR_TOKEN:-}"}
