"""The bridge between real ARINC 429 buses and the service. These are the names that an adapter needs."""

from xpdr.formats.address import Address
from xpdr.formats.bus_logs.source import Encoding, Flaw
from xpdr_bridge.adapter import Adapter, Words

__all__ = ["Adapter", "Address", "Encoding", "Flaw", "Words"]
