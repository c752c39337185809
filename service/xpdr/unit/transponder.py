"""The transponder's state: it is told the time, and holds all that its replies and squitters say."""

from fractions import Fraction

from xpdr.schemas.settings import ControlChanges, Controls
from xpdr.schemas.wiring.profile import Profile, Source
from xpdr.unit.adsb.adsb_out import AdsbOut
from xpdr.unit.adsb.contents import Cockpit
from xpdr.unit.gfm import Gfm
from xpdr.unit.panel import Panel, PanelBus
from xpdr.unit.protocols import AllCallProtocol
from xpdr.unit.registers import Registers
from xpdr.unit.rules import Build, Rules
from xpdr.wire import downlink
from xpdr.wire.codes import encode_altitude
from xpdr.wire.downlink import DR_ADVISORY, Reply
from xpdr.wire.exact import NEVER

_AFTER_FIRST_BYTE = (1 << 48) - 1


class TransponderState:
    def __init__(self, build: Build, profile: Profile, rules: Rules, now: int) -> None:
        self.build = build
        self.panel = Panel(rules)
        self.panel.change(build.controls, now)
        self._power_up(Gfm(profile, rules, build.controls.source or "primary"), rules, now)

    def reset(self, rules: Rules, now: int) -> None:
        """Cycles the power. Only the controls are kept."""
        self._power_up(Gfm(self.gfm.profile, rules, self.gfm.source), rules, now)

    def _power_up(self, gfm: Gfm, rules: Rules, now: int) -> None:
        self.gfm = gfm
        gfm.buses.is_off = self.panel.mode == "off"
        self.rules = self.panel.rules = rules
        self.panel.alert_ends = 0
        self.registers = Registers(self.build, rules, gfm, self.panel, now)
        self.panel_bus = PanelBus(gfm.profile)
        self.all_call = AllCallProtocol(seed=self.build.address)
        self._altitude = AltitudeCoder(gfm, self.panel, self.build.altitude_step)
        self.altitude_code = self._altitude.code
        self.adsb: AdsbOut | None = None
        if settings := self.build.adsb:
            self.adsb = AdsbOut(self.build.address, settings, gfm, self.registers.loaded, self.altitude_code)
            self.registers.adsb = self.adsb
        self.observe_adsb(now)
        self.registers.settle(now, with_sample=bool(self.build.controls.flight_id))

    def settle(self, now: int) -> None:
        """As if all that it has been given had been there for minutes."""
        self.panel.alert_ends = 0
        if self.adsb:
            self.adsb.settle(now)
            self.observe_adsb(now)
        self.registers.settle(now)

    def observe_adsb(self, now: int) -> bool:
        """ADS-B must follow each change of input or controls. Returns whether register 10 has changed."""
        if self.adsb is None:
            return False
        panel, was_fed, advisory = self.panel, self.adsb.is_fed, self.registers.advisory
        changed = self.adsb.sense(now)
        reports_advisory = self.rules.reports_advisory
        cockpit = Cockpit(
            sends=self.is_transmitting,
            reports_altitude=panel.mode != "on",
            on_ground=self.on_ground if self.build.ground_switch else self.adsb.seems_on_ground,
            squawk=panel.squawk,
            alert=panel.alert(now),
            ident=panel.ident(now),
            flight_id=self.registers.read(0x20, now) & _AFTER_FIRST_BYTE,
            acas_operational=self.build.acas == "ra",
            advisory=advisory.last() & _AFTER_FIRST_BYTE,
            ra_active=advisory.active and reports_advisory,
        )
        self.adsb.observe(changed, cockpit, self.rules, now, (panel.alert_ends, panel.ident_ends))
        return self.adsb.is_fed != was_fed

    def configure(self, rules: Rules, source: Source) -> None:
        self.rules = self.registers.rules = rules
        self.panel.configure(rules)
        self.gfm.configure(rules, source)
        self._altitude.forget()

    def controls(self, now: int) -> Controls:
        panel = self.panel
        return Controls(
            source=self.gfm.source,
            squawk=panel.squawk,
            flight_id=panel.flight_id,
            on_ground=panel.on_ground,
            ident=panel.ident(now),
            mode=panel.mode,
        )

    def set_controls(self, changes: ControlChanges, now: int) -> None:
        """After a change to or from `off`, the caller cycles the power."""
        self.panel.change(changes, now)
        if changes.source or changes.mode:
            self.configure(self.rules, changes.source or self.gfm.source)

    @property
    def due(self) -> int:
        """When it next acts by itself: a sample of 17, the end of a broadcast, or an ADS-B timer."""
        broadcast = self.registers.comm_b.broadcast
        ends = broadcast.ends or NEVER if broadcast else NEVER
        return min(self.registers.next_sample, ends, self.adsb.due if self.adsb else NEVER)

    @property
    def is_transmitting(self) -> bool:
        return self.panel.mode not in self.rules.silent_modes

    @property
    def on_ground(self) -> bool:
        """As its frames say."""
        if not self.panel.on_ground or (self.adsb and self.adsb.overrules_ground):
            return False
        return self.build.ground_switch and self.rules.reports_ground

    def flight_status(self, now: int) -> int:
        """FS."""
        alert = self.panel.alert(now)
        if self.panel.ident(now):
            return 4 if alert else 5
        return 2 * alert + self.on_ground

    def downlink_request(self, now: int) -> int:
        """DR."""
        return self.registers.comm_b.dr | DR_ADVISORY * self.registers.reports_advisory(now)

    def capability(self, now: int) -> int:
        """CA."""
        if self.flight_status(now) >= 2 or self.downlink_request(now):
            return self.rules.capability(7)
        return self.rules.capability(5 - self.on_ground if self.build.ground_switch else 6)

    def squitter(self, now: int, cl: int = 0, ic: int = 0) -> bytes:
        """DF11. With no interrogator code it is the acquisition squitter."""
        return downlink.encode(Reply(11, self.build.address, ca=self.capability(now), cl=cl, ic=ic))

    def reported_altitude(self, now: int) -> Fraction | int | None:
        """Feet, unrounded. None with no valid altitude, or with its reporting off."""
        feet = self.gfm.read("altitude", now).value
        return None if feet is None or self.panel.mode == "on" else self.rules.altitude(feet)


class AltitudeCoder:
    __slots__ = ("_gfm", "_kept", "_panel", "_step")

    def __init__(self, gfm: Gfm, panel: Panel, step: int) -> None:
        self._gfm, self._panel, self._step = gfm, panel, step
        self.forget()

    def forget(self) -> None:
        """A rule, the source or the mode has changed."""
        self._kept = 0, -1, 0

    def code(self, now: int) -> int:
        """AC. It is kept until a word comes, or the one in use expires."""
        code, version, until = self._kept
        gfm, panel = self._gfm, self._panel
        if version != gfm.buses.version or now > until:
            reading = gfm.read("altitude", now)
            feet = None if panel.mode == "on" else reading.quick_value
            code = 0 if feet is None else encode_altitude(panel.rules.altitude(feet), self._step)
            self._kept = code, gfm.buses.version, reading.until
        return code
