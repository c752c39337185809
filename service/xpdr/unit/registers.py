"""The transponder's registers, and the changes that it must announce."""

from collections.abc import Callable, Iterable
from functools import cache

from xpdr.errors import InputError
from xpdr.unit.adsb import sensors
from xpdr.unit.adsb.adsb_out import AdsbOut
from xpdr.unit.gfm import Gfm
from xpdr.unit.panel import Panel
from xpdr.unit.protocols import ACAS_CAPABILITY_BITS, ADVISORY_REGISTER, AdvisoryReport, CommBProtocol
from xpdr.unit.rules import Build, Reader, Rules
from xpdr.wire import squitters
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.fields import mask
from xpdr.wire.registers import (
    ALWAYS_INSTALLED,
    COMMON_USAGE_BITS,
    DATA_LINK_CAPABILITY,
    DATA_REGISTERS,
    IDENTIFICATION,
    MSP_CAPABILITY,
    QUASI_STATIC,
    RESOLUTION_ADVISORY,
    SELECTED_VERTICAL_INTENTION,
    TCAS_BITS,
    installed_bit,
)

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
        self.comm_b = CommBProtocol()
        self.advisory = AdvisoryReport()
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
    def needs_every_change(self) -> bool:
        """Whether it needs `observe` at each instant that a field can change, and not only at samples."""
        return self._monitor is not None or self.adsb is not None or self.next_sample == NEVER

    def read(self, bds: int, now: int) -> int:
        return self.rules.present(bds, self._content(bds, now), lambda other: self.read(other, now))

    def _content(self, bds: int, now: int) -> int:
        if bds == 0x10:
            has_flight_id = holds_data(0x20, self.read(0x20, now))
            has_squitters = self.adsb is not None and self.adsb.is_fed
            own = data_link_capability(
                self.build, has_flight_id=has_flight_id, has_squitters=has_squitters, toggled=self._toggled
            )
            return own | self.loaded.get(bds, ACAS_CAPABILITY_BITS[self.build.acas]) & TCAS_BITS
        if bds == ADVISORY_REGISTER and self.build.acas == "ra":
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
                return common_usage(serviced, lambda other: self.read(other, now))
            case 0x18 | 0x19 | 0x1A | 0x1B | 0x1C:
                return installed_report(self.build, bds)
            case 0x1D:
                return msp_capability(self.build)
            case 0x20:
                return 0x20 << 48 | self._panel.flight_id_code
            case 0x30 if self.build.acas == "ta":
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
        if bds == ADVISORY_REGISTER and self.build.acas == "ra":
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


_FLIGHT_ID = IDENTIFICATION["flight_id"]


def holds_data(bds: int, mb: int) -> bool:
    if bds in DATA_REGISTERS:
        return bool(mb & DATA_REGISTERS[bds].status_mask)
    return bool(mb & _FLIGHT_ID.mask if bds == IDENTIFICATION.bds else mb)


def data_link_capability(build: Build, *, has_flight_id: bool, has_squitters: bool, toggled: bool) -> int:
    codes = {
        "bds": DATA_LINK_CAPABILITY.bds,
        "overlay_capability": build.overlay and build.subnetwork_version >= 5,
        "subnetwork_version": build.subnetwork_version,
        "specific_services": 1,
        "identification_capability": has_flight_id,
        "squitter_capability": has_squitters,
        "si_capability": 1,
        "gicb_toggle": toggled,
    }
    return sum(field.place(codes.get(field.name, 0)) for field in DATA_LINK_CAPABILITY.fields)


def common_usage(serviced: Iterable[int], read: Reader) -> int:
    listed = (bds for bds in serviced if bds in COMMON_USAGE_BITS)
    return mask(*{COMMON_USAGE_BITS[bds] for bds in listed if holds_data(bds, read(bds))})


def installed_registers(build: Build) -> tuple[int, ...]:
    with_acas = () if build.acas == "none" else (RESOLUTION_ADVISORY.bds,)
    return ALWAYS_INSTALLED + build.installed + with_acas


def installed_report(build: Build, report: int) -> int:
    places = map(installed_bit, installed_registers(build))
    return mask(*(bit for holder, bit in places if holder == report))


def msp_capability(build: Build) -> int:
    return sum(field.place(build.dataflash) for field in MSP_CAPABILITY.fields)


_WATCHED = tuple((counter, SELECTED_VERTICAL_INTENTION[counter.name]) for counter in QUASI_STATIC.fields)


class Monitor:
    """A counter is 0 while its field is invalid. Otherwise it steps 1, 2, 3, 1 … as the code changes."""

    __slots__ = ("_seen", "mb")

    def __init__(self) -> None:
        self.mb = 0
        self._seen = 0

    def observe(self, register_40: int, count: Callable[[int], int]) -> None:
        changed, self._seen = register_40 ^ self._seen, register_40
        for counter, field in _WATCHED:
            if changed & field.mask:
                code = count(counter.code(self.mb)) if field.valid(register_40) else 0
                self.mb = self.mb & ~counter.mask | counter.place(code)
