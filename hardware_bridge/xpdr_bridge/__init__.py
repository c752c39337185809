"""The bridge between real ARINC 429 buses and the service. These names are what an adapter is made of."""

from xpdr_bridge.adapter import Adapter, Flaw, Words
from xpdr_bridge.address import Address
from xpdr_bridge.encoding import Encoding

__all__ = ["Adapter", "Address", "Encoding", "Flaw", "Words"]
