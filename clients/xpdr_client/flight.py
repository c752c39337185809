"""Flights: engineering values over time, played through a transponder's generator as ARINC words.

async with AsyncClient() as client:
    await fly(client.transponder("default"), speed=10)
"""

from xpdr.formats.flights.file import FlightFile
from xpdr.formats.flights.traffic import TrafficFile
from xpdr.sim.flight.built_in import BuiltInFlight
from xpdr_client.pacer import fly

__all__ = ["BuiltInFlight", "FlightFile", "TrafficFile", "fly"]
