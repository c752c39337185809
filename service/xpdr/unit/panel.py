"""The pilot's controls, and the flight status that follows from them."""

from xpdr.schemas.settings import ControlChanges, OperatingMode
from xpdr.schemas.wiring.profile import ControlValue, ControlWire, LabelPort, Profile
from xpdr.unit.rules import Rules
from xpdr.wire.codes import encode_flight_id, encode_squawk
from xpdr.wire.exact import SECOND

HOLD = 18 * SECOND
"""How long an ident, or the alert after a change of squawk, is shown."""

_EMERGENCIES = ("7500", "7600", "7700")


class Panel:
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
        """An ident lasts no longer than these rules let it."""
        self.rules = rules
        self.ident_ends = min(self.ident_ends, self._ident_pressed + rules.ident_time(HOLD))

    def change(self, changes: ControlChanges, now: int) -> None:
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

    def ident(self, now: int) -> bool:
        return now < self.ident_ends

    def alert(self, now: int) -> bool:
        return (now < self.alert_ends or self.squawk in _EMERGENCIES) and self.rules.alerts


class PanelBus:
    __slots__ = ("_wires", "values", "words")

    def __init__(self, profile: Profile) -> None:
        self.words: dict[LabelPort, int] = {}
        self.values: dict[ControlWire, ControlValue] = {}
        """Each wire's last value."""
        self._wires = profile.controls_by_port

    def could_change_controls(self, port: LabelPort, word: int) -> bool:
        """Whether hearing this word could change anything."""
        return word != self.words.get(port) or bool(self._differences(port))

    def hear(self, port: LabelPort, word: int, mode: OperatingMode) -> ControlChanges | None:
        self.words[port] = word
        differences = self._differences(port)
        self.values |= differences
        changes = {wire.name: value for wire, value in differences.items()}
        if changes.get("ident") is False:  # an ident runs its time, however briefly it is pressed
            del changes["ident"]
        if (is_off := changes.pop("altitude_off", None)) is not None and mode in ("alt", "on"):
            changes["mode"] = "on" if is_off else "alt"
        return ControlChanges.model_validate(changes) if changes else None

    def _differences(self, port: LabelPort) -> dict[ControlWire, ControlValue]:
        values = ((wire, wire.read(self.words)) for wire in self._wires[port])
        return {wire: value for wire, value in values if value is not None and value != self.values.get(wire)}
