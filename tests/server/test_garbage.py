"""The service freezes what survives a long collection. None of it may stay for ever."""

import asyncio
import gc
import weakref

import pytest

from xpdr.schemas.airspaces import PutAirspace
from xpdr.schemas.requests import Nothing
from xpdr.schemas.settings import Settings
from xpdr.server import garbage
from xpdr.server.service import Service


class Connection:
    def __init__(self):
        self.cycle = self


@pytest.fixture
def connections(monkeypatch):
    """The open ones, with every full collection taken for a long one."""
    monkeypatch.setattr(garbage, "_LONG_COLLECTION", -1)
    connections = set()
    gc.callbacks.append(callback := garbage.ShortCollections(connections))
    yield connections
    gc.callbacks.remove(callback)
    gc.unfreeze()


def test_frozen_connections_are_freed_once_many_have_closed(connections):
    connections.update(Connection() for _ in range(1000))
    alive = weakref.WeakSet(connections)
    gc.collect()
    connections.pop()
    gc.collect()
    assert len(alive) == 1000
    while len(connections) > 500:
        connections.pop()
    gc.collect()
    assert len(alive) == 500


async def test_what_is_deleted_is_freed_with_no_collector():
    service = Service()
    service.put("lone", Settings(radar={}, adsb=True, ttl=60))
    sky = {"radars": [{"latitude": 52, "longitude": 5}], "traffic": [{"count": 3}], "clock": "manual"}
    await service.put_airspace(PutAirspace(**sky, ttl=60), "sky")
    gc.disable()
    try:
        held = weakref.WeakSet(unit.aircraft.transponder for unit in service.transponders.values())
        held.update(service.timekeepers)
        assert len(held) == 6
        await service.delete_transponder(Nothing(), "lone")
        await service.delete_airspace(Nothing(), "sky")
        await asyncio.sleep(0)
        assert len(held) == 0
    finally:
        gc.enable()
