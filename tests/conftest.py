"""One real service on loopback for the whole run, and a fresh transponder for each test."""

from contextlib import ExitStack

import httpx
import pytest

from xpdr_client import Client, LocalService


@pytest.fixture(scope="session")
def service_url():
    with LocalService() as service:
        yield service.url


@pytest.fixture(scope="session")
def client(service_url):
    with Client(service_url, token="") as client:
        yield client


@pytest.fixture(scope="session")
def http(service_url):
    with httpx.Client(base_url=service_url, trust_env=False, timeout=60) as http:
        yield http


@pytest.fixture
def make(client):
    """Makes transponders with these settings, on the manual clock unless they say otherwise."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(client.create(**{"clock": "manual"} | settings))


@pytest.fixture
def unit(make):
    return make()
