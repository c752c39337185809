"""`udp://HOST:PORT`: datagrams of raw words."""

from collections.abc import Iterable

from xpdr.formats.bus_logs.source import Flaw
from xpdr_bridge.adapter import Words
from xpdr_bridge.adapters.sockets import Datagrams

_UNFRAGMENTED = 1440


class Udp(Datagrams):
    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]:
        if len(datagram) % 4:
            return [Flaw(position, f"{len(datagram)} bytes are not whole words of 4")]
        return [Words(datagram)]

    async def transmit(self, words: Words) -> None:
        for start in range(0, len(words.data), _UNFRAGMENTED):
            await self.send(words.data[start : start + _UNFRAGMENTED])
