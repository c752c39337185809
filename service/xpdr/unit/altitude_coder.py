"""The altitude code that replies and position squitters share."""

from xpdr.unit.gfm.manager import Gfm
from xpdr.unit.panel import Panel
from xpdr.wire.altitude import encode_altitude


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
