"""The test set's side of the link: it builds each uplink frame, and takes only replies that are whole."""

from xpdr.wire import downlink, uplink
from xpdr.wire.uplink import Uplink
from xpdr_client.procedures.bench import Bench, NoVerdictError

_TRIES = 50


class Interrogator:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._address = int(bench.unit.address, 16)
        self.interrogations = 0
        self.repeated = 0

    async def surveil(self) -> bytes:
        """A short surveillance interrogation."""
        return await self._ask(Uplink(4, self._address))

    async def extract(self, bds: int) -> bytes:
        """Register 0 is the broadcast. Data parity (OVC) shows a reply that holds another register."""
        asked = uplink.extraction(self._address, bds, ovc=int(bds != 0))
        reply = await self._ask(asked)
        # One flipped parity bit can make another register pass for this one, so on a bad link two must agree.
        for _ in range(_TRIES if self.repeated else 0):
            earlier, reply = reply, await self._ask(asked)
            if downlink.decode(earlier).mb == downlink.decode(reply).mb:
                break
        return reply

    async def _ask(self, asked: Uplink) -> bytes:
        frame = uplink.encode(asked)
        # A unit built before OVC ignores it, and lays its plain address over the parity.
        overlays = self._address, self._address ^ (asked.register or 0) << 16
        for _ in range(_TRIES):
            self.interrogations += 1
            reply = await self._bench.interrogate(frame)
            if reply and downlink.is_reply(reply):
                heard = downlink.decode(reply)
                if heard.df == asked.reply_format and heard.address in overlays:
                    return reply
            self.repeated += 1
        last = f"the last was {reply.hex().upper()}" if reply else "the last got none"
        raise NoVerdictError(
            f"no usable reply from address {self._address:06X} to {_TRIES} interrogations in a row; {last}"
        )
