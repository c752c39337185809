"""A periodic interrogator."""

from collections.abc import Callable

from xpdr.schemas.settings import Radar as RadarSettings
from xpdr.transponder.comm_b import TIMER
from xpdr.wire import downlink, uplink
from xpdr.wire.exact import to_ns
from xpdr.wire.uplink import Uplink, extraction

Ask = Callable[[bytes], bytes | None]


class Radar:
    __slots__ = ("_address", "_extracted", "_forgets", "_frames", "due", "period")

    def __init__(self, settings: RadarSettings, address: int, now: int) -> None:
        self.period = to_ns(settings.period)
        self.due = now + self.period
        self._address = address
        requests = [extraction(address, int(bds, 16)) for bds in settings.registers]
        self._frames = [uplink.encode(each) for each in (Uplink(5, address), Uplink(4, address), *requests)]
        self._extracted = self._forgets = 0

    @property
    def interrogations(self) -> int:
        """In a scan with no broadcast."""
        return len(self._frames)

    def scan(self, ask: Ask) -> None:
        now = self.due
        self.due += self.period
        heard = [dr for frame in self._frames if (dr := self._dr(ask(frame))) is not None]
        if not heard:
            return
        # A broadcast lasts for several scans. Its number tells a new one from the one already read,
        # but only for as long as that one can have lasted: there are two numbers.
        if heard[-1] not in downlink.DR_BROADCASTS:
            self._extracted = 0
        elif heard[-1] != self._extracted or now >= self._forgets:
            self._forgets = now + TIMER
            self._extracted = self._dr(ask(uplink.encode(Uplink(4, self._address, rr=16)))) or 0

    def _dr(self, frame: bytes | None) -> int | None:
        reply = downlink.decode(frame) if frame and downlink.is_reply(frame) else None
        return reply.dr if reply and reply.address == self._address else None
