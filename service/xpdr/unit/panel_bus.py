"""Controls that come in words. One acts when it differs from what its label said before."""

from xpdr.schemas.settings import ControlChanges, OperatingMode
from xpdr.schemas.wiring.controls import ControlValue, ControlWire
from xpdr.schemas.wiring.profile import Port, Profile


class PanelBus:
    __slots__ = ("_wires", "said", "words")

    def __init__(self, profile: Profile) -> None:
        self.words: dict[Port, int] = {}
        self.said: dict[ControlWire, ControlValue] = {}
        """Each wire's last value."""
        self._wires = profile.controls_by_port

    def is_news(self, port: Port, word: int) -> bool:
        """Whether hearing this word could change anything."""
        return word != self.words.get(port) or bool(self._differences(port))

    def hear(self, port: Port, word: int, mode: OperatingMode) -> ControlChanges | None:
        self.words[port] = word
        differences = self._differences(port)
        self.said |= differences
        changes = {wire.name: value for wire, value in differences.items()}
        if changes.get("ident") is False:  # an ident runs its time, however briefly it is pressed
            del changes["ident"]
        if (is_off := changes.pop("altitude_off", None)) is not None and mode in ("alt", "on"):
            changes["mode"] = "on" if is_off else "alt"
        return ControlChanges.model_validate(changes) if changes else None

    def _differences(self, port: Port) -> dict[ControlWire, ControlValue]:
        values = ((wire, wire.read(self.words)) for wire in self._wires[port])
        return {wire: value for wire, value in values if value is not None and value != self.said.get(wire)}
