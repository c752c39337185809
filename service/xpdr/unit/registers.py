"""The transponder's registers, and the changes that it must announce."""

from functools import cache

from xpdr.errors import InputError
from xpdr.unit import acas, reports
from xpdr.unit.adsb import sensors
from xpdr.unit.adsb.adsb_out import AdsbOut
from xpdr.unit.comm_b import CommB
from xpdr.unit.gfm.manager import Gfm
from xpdr.unit.monitor import Monitor
from xpdr.unit.panel import Panel
from xpdr.unit.rules import Build, Rules
from xpdr.wire import squitters
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.registers import DATA_REGISTERS, TCAS_BITS

SAMPLE_PERIOD = 60 * SECOND
_ANNOUNCED = (0x20, 0x10)


@cache
def _parameters_of(installed: tuple[int, ...]) -> tuple[str, ...]:
    fields = (field for bds in installed if bds in DATA_REGISTERS for field in DATA_REGISTERS[bds].fields)
    for_adsb = sorted(sensors.INPUTS) if 0x05 in installed else ()
    return tuple(dict.fromkeys((*(name for field in fields for name in field.parameters), *for_adsb)))


class Registers:
    """All that is here is lost with the power."""

    def __init__(self, build: Build, rules: Rules, gfm: Gfm, panel: Panel, now: int) -> None:
        self.build = build
        self.rules = rules
        self.comm_b = CommB()
        self.advisory = acas.Advisory()
        self.loaded: dict[int, int] = {}
        self.adsb: AdsbOut | None = None
        self.data = {bds: DATA_REGISTERS[bds] for bds in build.installed if bds in DATA_REGISTERS}
        self.parameters = _parameters_of(build.installed)
        self.next_sample = NEVER if build.first_sample is None else now + build.first_sample
        self._gfm = gfm
        self._panel = panel
        self._monitor = Monitor() if 0x5F in build.installed else None
        self._toggled = False
        self._sample = 0
        self._announced: dict[int, int] = {}

    def settle(self, now: int, with_sample: bool = True) -> None:
        """What the registers hold now is no change: it toggles nothing, and is not broadcast."""
        if with_sample:
            self._sample = self.read(0x17, now)
        self._announced = {bds: self.read(bds, now) for bds in _ANNOUNCED}
        self.comm_b.broadcast = None
        self.comm_b.waiting.clear()

    @property
    def watching(self) -> bool:
        """Whether it needs `observe` at each instant that a field can change, and not only at samples."""
        return self._monitor is not None or self.adsb is not None or self.next_sample == NEVER

    def read(self, bds: int, now: int) -> int:
        return self.rules.present(bds, self._content(bds, now), lambda other: self.read(other, now))

    def _content(self, bds: int, now: int) -> int:
        if bds == 0x10:
            has_flight_id = reports.holds_data(0x20, self.read(0x20, now))
            has_squitters = self.adsb is not None and self.adsb.is_fed
            own = reports.data_link_capability(
                self.build, has_flight_id=has_flight_id, has_squitters=has_squitters, toggled=self._toggled
            )
            return own | self.loaded.get(bds, acas.CAPABILITY_BITS[self.build.acas]) & TCAS_BITS
        if bds == acas.REPORT and self.build.acas == "ra":
            return self.advisory.last() if self.reports_advisory(now) else bds << 48
        if bds in self.loaded:
            return self.loaded[bds]
        if bds in self.data:
            return self._gfm.load(self.data[bds], now)
        if self.adsb and bds in squitters.REGISTERS:
            return self.adsb.read(bds, now)
        match bds:
            case 0x00:
                return self.comm_b.message
            case 0x17:
                serviced = (0x20, *self.build.installed, *self.loaded)
                return reports.common_usage(serviced, lambda other: self.read(other, now))
            case 0x18 | 0x19 | 0x1A | 0x1B | 0x1C:
                return reports.installed(self.build, bds)
            case 0x1D:
                return reports.msp_capability(self.build)
            case 0x20:
                return 0x20 << 48 | self._panel.flight_id_code
            case acas.REPORT if self.build.acas == "ta":
                return bds << 48
            case 0x5F if self._monitor:
                return self._monitor.mb
        return 0

    def reports_advisory(self, now: int) -> bool:
        return self.advisory.is_reported(now) and self.rules.reports_advisory

    def load(self, bds: int, mb: int | None, now: int) -> None:
        """Loads a register from outside. None gives it back."""
        if bds == 0:
            raise InputError("bds: 00 is not a register but the pending Comm-B message; queue one at comm-b")
        if mb is None:
            self.loaded.pop(bds, None)
        else:
            self.loaded[bds] = mb
        if bds == acas.REPORT and self.build.acas == "ra":
            if mb is None:
                self.advisory.end(now)
            else:
                self.advisory.start(mb)

    def observe(self, now: int) -> None:
        """Follows a change of the aircraft data."""
        if self._monitor:
            self._monitor.observe(self.read(0x40, now), self.rules.count)
        if self.next_sample == NEVER and self.read(0x17, now) != self._sample:
            self.next_sample = now
        if now >= self.next_sample:
            sample = self.read(0x17, now)
            self.next_sample += SAMPLE_PERIOD
            if sample != self._sample:
                self._sample = sample
                self._toggled = self.rules.toggle(self._toggled)
                self.announce_changes(now)

    def skip_samples(self, until: int) -> None:
        """Passes over samples that are known to equal the last."""
        if until >= self.next_sample:
            self.next_sample += ((until - self.next_sample) // SAMPLE_PERIOD + 1) * SAMPLE_PERIOD

    def announce_changes(self, now: int) -> None:
        for bds in _ANNOUNCED:
            mb = self.read(bds, now)
            if mb != self._announced[bds]:
                self._announced[bds] = mb
                if self.rules.announces(bds):
                    self.comm_b.announce(mb, now)
