"""The `radar` setting: an interrogator that asks one transponder the same at each period."""

from xpdr.schemas.settings import ScannerSettings
from xpdr.sim.aircraft import Aircraft
from xpdr.unit.protocols import COMM_B_TIME
from xpdr.wire.downlink import DR_BROADCASTS, comm_b_request
from xpdr.wire.exact import to_ns
from xpdr.wire.scans import Scanner
from xpdr.wire.uplink import Uplink, extraction


class PeriodicRadar:
    __slots__ = ("_bench", "_broadcast", "_extracted", "_forgets", "_period", "_scanner", "due")

    def __init__(self, settings: ScannerSettings, bench: Aircraft) -> None:
        address = int(bench.settings.address, 16)
        requests = [extraction(address, int(bds, 16)) for bds in settings.registers]
        self._bench = bench
        self._period = to_ns(settings.period)
        self._scanner = Scanner(self._period, [Uplink(5, address), Uplink(4, address), *requests])
        self._broadcast = Scanner(self._period, [Uplink(4, address, rr=16)])
        self._extracted = self._forgets = 0
        self.due = bench.now + self._period

    def steps_in(self, span: int) -> int:
        return span // self._period * len(self._scanner.frames(self.due))

    def step(self, horizon: int) -> int:
        """One scan."""
        now = self.due
        self.due += self._period
        self._bench.run_until(now)
        dr = self._last_dr(self._scanner, now)
        # A broadcast lasts for several scans. Its number tells a new one from the one already read,
        # but only for as long as that one can have lasted: there are two numbers.
        if dr in DR_BROADCASTS and (dr != self._extracted or now >= self._forgets):
            self._forgets = now + COMM_B_TIME
            self._extracted = self._last_dr(self._broadcast, now) or 0
        elif dr is not None and dr not in DR_BROADCASTS:
            self._extracted = 0
        return len(self._scanner.frames(now))

    def _last_dr(self, scanner: Scanner, now: int) -> int | None:
        heard = [self._bench.interrogate(frame, "radar").reply for frame in scanner.frames(now)]
        answers = list(scanner.answers(now, heard))
        return comm_b_request(answers[-1][1].dr) if answers else None
