"""Requests that race on one airspace get the answers, and leave the state, of some order of them."""

import asyncio
import random
from itertools import permutations

import httpx
import pytest

from xpdr.server.api.guard import Access
from xpdr.server.app import create_app
from xpdr.server.console.checks import CheckRuns
from xpdr.server.service import Service

SKY, UNIT = "/v1/airspaces/race", "/v1/transponders/race:a"
ROUTE = [[52.2, 4, 9000, 250], [53, 5, 9000, 250]]
START = {"clock": "manual", "aircraft": [{"id": "a", "route": ROUTE}]}
CHANGES = [
    ("POST", f"{SKY}/aircraft", {"traffic": [{"count": 2}]}),
    ("POST", f"{SKY}/aircraft", {"aircraft": [{"id": "a", "route": ROUTE[::-1], "leaves": 3}]}),
    ("POST", f"{SKY}/aircraft", {"events": [{"at": 2, "aircraft": "a", "op": "controls", "squawk": "7700"}]}),
    ("POST", f"{SKY}/clock/advance", {"seconds": 2}),
    ("POST", f"{SKY}/listen", {"seconds": 1}),
    ("POST", f"{SKY}/interrogations", {"uf": 11}),
    ("PUT", SKY, {"clock": "manual", "aircraft": [{"id": "a"}, {"id": "b"}]}),
    ("DELETE", SKY, None),
    ("PUT", UNIT, {"address": "4840D6"}),
    ("DELETE", UNIT, None),
    ("PATCH", f"{UNIT}/controls", {"squawk": "1234"}),
    ("PATCH", f"{UNIT}/values", {"altitude": 2000}),
    ("POST", f"{UNIT}/listen", {"seconds": 0.5}),
    ("POST", f"{UNIT}/schedule", {"events": [{"at": 1, "op": "controls", "flight_id": "LATE"}]}),
]
LOOKS = [("GET", f"{SKY}/aircraft", None), ("GET", f"{SKY}/schedule", None)]


async def answer(http, method, path, body):
    """A refusal counts by its status, since its words may depend on when the request came."""
    response = await http.request(method, path, json=body)
    return response.status_code, response.text if response.is_success else None


async def outcome(http, changes, order=None):
    """The answers and the state. With no `order` the requests race."""
    await answer(http, "PUT", SKY, START)
    if order is None:
        answers = dict(enumerate(await asyncio.gather(*(answer(http, *each) for each in changes))))
    else:
        answers = {place: await answer(http, *changes[place]) for place in order}
    return answers, [await answer(http, *each) for each in LOOKS]


async def require_some_order(http, seed):
    changes = random.Random(seed).choices(CHANGES, k=4)
    raced = await outcome(http, changes)
    for order in permutations(range(len(changes))):
        if await outcome(http, changes, order) == raced:
            return
    pytest.fail(f"no order of {changes} gives {raced}")


@pytest.mark.parametrize("seed", range(20))
async def test_on_a_real_server(service_url, seed):
    async with httpx.AsyncClient(base_url=service_url, trust_env=False) as http:
        try:
            await require_some_order(http, seed)
        finally:
            await http.delete(SKY)


async def test_when_every_operation_gives_way_at_each_step(monkeypatch):
    """On a real server most of these operations end within one turn, and so would never meet."""
    monkeypatch.setattr("xpdr.server.hosted.TURN", -1)
    monkeypatch.setattr("xpdr.server.service._PATIENCE", 60)
    app = create_app(Service(), Access(), lambda: 0, CheckRuns())
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
        for seed in range(100, 200):
            await require_some_order(http, seed)


async def has_begun(http):
    """The list of airspaces does not wait for their turns."""
    airspaces = (await http.get("/v1/airspaces")).json()["airspaces"]
    return any(each["name"] == "race" and each["time"] > 0 for each in airspaces)


async def test_a_deletion_does_not_wait_for_a_long_advance(service_url):
    async with httpx.AsyncClient(base_url=service_url, trust_env=False, timeout=60) as http:
        await http.put(SKY, json=START)
        advance = asyncio.create_task(http.post(f"{SKY}/clock/advance", json={"seconds": 1_000_000}))
        while not await has_begun(http):
            pass
        assert (await http.delete(SKY)).status_code == 204
        assert (await advance).json()["detail"] == "airspace race was deleted"
