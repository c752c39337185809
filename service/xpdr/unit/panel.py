"""The pilot's controls, the alert and ident that follow from them, and the controls that come on a bus."""

from xpdr.schemas.settings import ControlChanges, OperatingMode
from xpdr.schemas.wiring.profile import ControlValue, ControlWire, LabelPort, Profile
from xpdr.unit.rules import Rules
from xpdr.wire.codes import encode_flight_id, encode_squawk
from xpdr.wire.exact import SECOND

HOLD = 18 * SECOND
"""How long an ident or a temporary alert is shown: the timers TI and TC (DO-181E §2.2.18.2.7a, d)."""

_EMERGENCIES = ("7500", "7600", "7700")
_OPERATING_MODES = ("alt", "on")


class Panel:
    """It keeps its controls when the power is cycled."""

    __slots__ = (
        "_ident_pressed",
        "alert_ends",
        "flight_id",
        "flight_id_code",
        "ident_ends",
        "mode",
        "on_ground",
        "rules",
        "squawk",
        "squawk_code",
    )

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.mode: OperatingMode = "alt"
        self.squawk = "2000"
        self.squawk_code = encode_squawk(self.squawk)
        self.flight_id = ""
        self.flight_id_code = 0
        self.on_ground = False
        self.alert_ends = 0
        self.ident_ends = self._ident_pressed = 0

    def configure(self, rules: Rules) -> None:
        """Takes new rules. They can end an ident that is running, as when `endless_spi` is switched off."""
        self.rules = rules
        self.ident_ends = min(self.ident_ends, self._ident_pressed + rules.ident_time(HOLD))

    def change(self, changes: ControlChanges, now: int) -> None:
        """A new squawk starts a temporary alert, and so does leaving standby (DO-181E §2.2.18.2.7a).

        The standard's own test asks for that alert after `off` too (§2.5.4.7).
        """
        if changes.mode in _OPERATING_MODES and self.mode not in _OPERATING_MODES:
            self.alert_ends = now + HOLD
        self.mode = changes.mode or self.mode
        if changes.squawk and changes.squawk != self.squawk:
            self.squawk, self.squawk_code = changes.squawk, encode_squawk(changes.squawk)
            self.alert_ends = now + HOLD
        if changes.flight_id is not None:
            self.flight_id, self.flight_id_code = changes.flight_id, encode_flight_id(changes.flight_id)
        if changes.on_ground is not None:
            self.on_ground = changes.on_ground
        if changes.ident is not None:
            self._ident_pressed = now
            self.ident_ends = now + self.rules.ident_time(HOLD) if changes.ident else 0

    def end_temporary_alert(self) -> None:
        self.alert_ends = 0

    def ident(self, now: int) -> bool:
        return now < self.ident_ends

    def alert(self, now: int) -> bool:
        """With an emergency code the alert is permanent (DO-181E §2.2.18.2.7a)."""
        return (now < self.alert_ends or self.squawk in _EMERGENCIES) and self.rules.alerts


class PanelBus:
    """Turns words into changes of the controls.

    A control in a word acts only if it differs from what the same labels said before. So a panel that repeats
    itself does not undo a change that was made in another way.
    """

    __slots__ = ("_wires", "values", "words")

    def __init__(self, profile: Profile) -> None:
        self.words: dict[LabelPort, int] = {}
        """Each label's last word."""
        self.values: dict[ControlWire, ControlValue] = {}
        """Each wire's last value."""
        self._wires = profile.controls_by_port

    def could_change_controls(self, port: LabelPort, word: int) -> bool:
        """False if hearing this word would do nothing."""
        return word != self.words.get(port) or bool(self._differences(port))

    def hear(self, port: LabelPort, word: int, mode: OperatingMode) -> ControlChanges | None:
        """Takes a word, and gives the changes that it makes. `mode` is the transponder's mode before it."""
        self.words[port] = word
        differences = self._differences(port)
        self.values |= differences
        changes = {wire.name: value for wire, value in differences.items()}
        if changes.get("ident") is False:  # An ident runs its full time, however briefly it is pressed.
            del changes["ident"]
        altitude_off = changes.pop("altitude_off", None)
        if altitude_off is not None and mode in _OPERATING_MODES:
            changes["mode"] = "on" if altitude_off else "alt"
        return ControlChanges.model_validate(changes) if changes else None

    def _differences(self, port: LabelPort) -> dict[ControlWire, ControlValue]:
        values = ((wire, wire.read(self.words)) for wire in self._wires[port])
        return {wire: value for wire, value in values if value is not None and value != self.values.get(wire)}
