"""The parameters as ADS-B last read them, and which of them each field of a squitter comes from."""

from collections.abc import Iterable
from fractions import Fraction
from math import cos, hypot, radians, sin

from xpdr.unit.gfm import NO_DATA, Gfm, LabelState, ParameterReading, SelectedWiring
from xpdr.wire.exact import NEVER
from xpdr.wire.fields import Exact, SquitterField
from xpdr.wire.squitters import TYPE, Message

ParameterNames = tuple[str, ...]
"""One source of a field: parameters that must all be valid. The field is said to come from the last."""

_FIX = "latitude", "longitude"
_DIRECT = ("altitude", "gnss_height", "baro_setting", "selected_heading")

# fmt: off
SOURCES: dict[str, tuple[ParameterNames, ...]] = {
    **{name: ((name,),) for name in _DIRECT},
    "cpr_latitude": (("longitude", "latitude"),),
    "cpr_longitude": (_FIX,),
    **dict.fromkeys(("nic_a", "nic_b", "nic_c"), ((*_FIX, "integrity_limit"),)),
    "nac_p": ((*_FIX, "horizontal_accuracy"),),
    "gva": ((*_FIX, "vertical_accuracy"),),
    "sil": (_FIX,),
    "ground_speed": (("east_velocity", "north_velocity"), ("ground_speed",)),
    "direction": (("true_heading",), ("true_track",)),
    "east_velocity": (("north_velocity", "east_velocity"), ("true_track", "ground_speed")),
    "north_velocity": (("east_velocity", "north_velocity"), ("true_track", "ground_speed")),
    "heading": (("true_heading",), ("magnetic_heading",)),
    "airspeed": (("indicated_airspeed",), ("true_airspeed",)),
    "vertical_rate": (("gnss_rate",), ("inertial_rate",), ("baro_rate",)),
    "height_difference": (("altitude", "gnss_height"),),
    "selected_altitude": (("mcp_altitude",), ("fms_altitude",)),
    **dict.fromkeys(("vnav", "altitude_hold", "approach"), (("mode_bits",),)),
    **dict.fromkeys(("autopilot", "lnav"), (("autopilot_bits",),)),
}
"""The sources of each field of a squitter, best first."""
# fmt: on

_IN_SOURCES = {name for sources in SOURCES.values() for source in sources for name in source}
INPUTS = tuple(sorted({*_IN_SOURCES, "target_source", "radio_height"}))
"""All the parameters that ADS-B reads."""

_VELOCITY = frozenset(name for source in SOURCES["north_velocity"] for name in source)
_TARGET_IS_FMS = 7
"""The value of `target_source` while the aircraft follows the FMS's altitude."""
_PARTS_OF_A_KNOT = 1 << 16


def source_of(message: Message, field: SquitterField) -> str | None:
    """The key of `SOURCES` for a field. A position's type code comes from the same source as its NIC."""
    if field is TYPE:
        return "nic_a" if "cpr_latitude" in message.by_name else None
    return field.name if field.name in SOURCES else None


class Sensors:
    __slots__ = ("_gfm", "_label_states", "_rules", "_wiring", "readings", "used", "valid_until", "velocity")

    def __init__(self, gfm: Gfm) -> None:
        self._gfm = gfm
        self._rules = gfm.rules
        self._wiring: SelectedWiring | None = None
        self._label_states: list[LabelState] = []
        self.readings = dict.fromkeys(INPUTS, NO_DATA)
        self.valid_until = dict.fromkeys(INPUTS, -NEVER)
        """When each parameter last had a valid word. NEVER while it is valid, and −NEVER if it never was."""
        self.used: dict[str, str] = {}
        """By field, the parameter that it comes from. A field with no data is absent."""
        self.velocity: tuple[float, float] | None = None
        """The velocity over the ground, in knots to the north and to the east."""

    def __getitem__(self, name: str) -> Fraction | None:
        return self.readings[name].value

    @property
    def has_failed_satellite(self) -> bool:
        """A GNSS receiver says so by a failure warning in its integrity limit."""
        return self.readings["integrity_limit"].reason == "failure_warning"

    def read(self, name: str, now: int) -> ParameterReading:
        return self._gfm.for_sensors().read(name, now)

    def value_for(self, field: str) -> Fraction | None:
        return self[self.used[field]] if field in self.used else None

    def refresh(self, now: int) -> frozenset[str]:
        """Reads the parameters again, and gives those whose values have changed.

        If one has changed its validity or its carrier, any field may have a new source, so all are given.
        """
        readings, read = self.readings, self.read
        changed, has_new_source = [], False
        for name in self._with_changed_labels(now):
            old = readings[name]
            new = readings[name] = read(name, now)
            if new.reason != old.reason or new.carrier is not old.carrier:
                has_new_source = True
                if new.valid or old.valid:
                    silent_for = self._max_age(name) if new.reason == "stale" else 0
                    self.valid_until[name] = NEVER if new.valid else now - silent_for
            elif new.steps != old.steps:
                changed.append(name)
        if has_new_source or "target_source" in changed:
            changed = list(INPUTS)
            self.used = {field: source[-1] for field in SOURCES if (source := self._first_valid(field))}
            if self["target_source"] == _TARGET_IS_FMS and readings["fms_altitude"].valid:
                self.used["selected_altitude"] = "fms_altitude"
        if not _VELOCITY.isdisjoint(changed):
            self.velocity = self._ground_velocity()
        return frozenset(changed)

    def _max_age(self, name: str) -> int:
        return self._gfm.for_sensors().freshness(name).max_age

    def _with_changed_labels(self, now: int) -> Iterable[str]:
        """The parameters that need reading again. A word that repeats the one before changes nothing."""
        gfm, before = self._gfm.for_sensors(), self._label_states
        self._label_states = gfm.label_states(INPUTS, now)
        if gfm.wiring is not self._wiring or gfm.rules is not self._rules:
            self._wiring, self._rules = gfm.wiring, gfm.rules
            return INPUTS
        labels = zip(gfm.wiring.labels(INPUTS), before, self._label_states, strict=True)
        return {name for (name, _, _), old, new in labels if old != new}

    def reading_for(self, field: str) -> tuple[str, ParameterReading]:
        """The parameter that a field comes from, with its reading. For an empty field, the one at fault."""
        if field == "nac_p" and self.has_failed_satellite:
            return "integrity_limit", self.readings["integrity_limit"]
        if field in self.used:
            return self.used[field], self.readings[self.used[field]]
        faults = [
            (name, self.readings[name])
            for source in SOURCES[field]
            for name in source
            if not self.readings[name].valid
        ]
        return next((fault for fault in faults if fault[1].reason != "no_data"), faults[0])

    def _ground_velocity(self) -> tuple[float, float] | None:
        match self.used.get("north_velocity"):
            case None:
                return None
            case "north_velocity":
                return self._as_float("north_velocity"), self._as_float("east_velocity")
        speed, track = self._as_float("ground_speed"), radians(self._as_float("true_track"))
        return _knots(speed * cos(track)), _knots(speed * sin(track))

    def _as_float(self, name: str) -> float:
        return float(self[name] or 0)

    def ground_speed(self) -> Exact | None:
        if self.used.get("ground_speed") == "north_velocity":
            return Fraction(_knots(hypot(*self.velocity or ())))
        return self["ground_speed"]

    def _first_valid(self, field: str) -> ParameterNames | None:
        return next(
            (each for each in SOURCES[field] if all(self.readings[name].valid for name in each)), None
        )


def _knots(speed: float) -> float:
    """Rounds a computed speed finely, so that the last bit of a platform's sine cannot change a code."""
    return round(speed * _PARTS_OF_A_KNOT) / _PARTS_OF_A_KNOT
