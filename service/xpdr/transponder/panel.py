"""The pilot's controls, and the flight status that follows from them."""

from xpdr.wire.exact import SECOND
from xpdr.wire.identity import encode_flight_id, encode_squawk

HOLD = 18 * SECOND
"""How long an ident, or the alert after a change of squawk, is shown."""

_EMERGENCIES = ("7500", "7600", "7700")


class Panel:
    __slots__ = (
        "alert_ends",
        "flight_id",
        "flight_id_code",
        "ident_ends",
        "on_ground",
        "squawk",
        "squawk_code",
    )

    def __init__(self) -> None:
        self.squawk = "2000"
        self.squawk_code = encode_squawk(self.squawk)
        self.flight_id = ""
        self.flight_id_code = 0
        self.on_ground = False
        self.alert_ends = 0
        self.ident_ends = 0

    def set_squawk(self, squawk: str, now: int) -> None:
        if squawk != self.squawk:
            self.squawk, self.squawk_code = squawk, encode_squawk(squawk)
            self.alert_ends = now + HOLD

    def set_flight_id(self, flight_id: str) -> None:
        self.flight_id, self.flight_id_code = flight_id, encode_flight_id(flight_id)

    def set_ident(self, pressed: bool, now: int) -> None:
        self.ident_ends = now + HOLD if pressed else 0

    def ident(self, now: int) -> bool:
        return now < self.ident_ends

    def flight_status(self, now: int) -> int:
        """FS."""
        alert = now < self.alert_ends or self.squawk in _EMERGENCIES
        if now < self.ident_ends:
            return 4 if alert else 5
        return 2 * alert + self.on_ground
