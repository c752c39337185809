"""The parameters as ADS-B last saw them, and which of them it takes each field from."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from math import cos, hypot, radians, sin

from xpdr.schemas.wiring.profile import LabelPort, Profile, Source
from xpdr.unit.gfm import NO_DATA, Gfm, ParameterReading, freshness_of
from xpdr.unit.rules import Freshness
from xpdr.wire.exact import NEVER
from xpdr.wire.fields import Exact, SquitterField
from xpdr.wire.squitters import TYPE, Message

ParameterNames = tuple[str, ...]
"""Parameters that are all needed. The last is the one that the field is said to come from."""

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
"""By the name of a squitter's field, best first."""
# fmt: on

INPUTS = frozenset(name for sources in SOURCES.values() for source in sources for name in source) | {
    "target_source",
    "radio_height",
}

_VELOCITY = frozenset(name for source in SOURCES["north_velocity"] for name in source)
_TARGET_IS_FMS = 7
_FINE = 1 << 16
"""Parts of a knot to which a worked-out speed is kept. It hides the last bit of a sine."""


_Label = tuple[str, LabelPort, Freshness]


@lru_cache(maxsize=256)
def _labels_of(profile: Profile, source: Source, rule: Callable[[int], Freshness]) -> tuple[_Label, ...]:
    return tuple(
        (name, port, freshness_of(name, rule)) for name in INPUTS for port in profile.ports((name,), source)
    )


def source_of(message: Message, field: SquitterField) -> str | None:
    """The key of `SOURCES` that explains a field. A position's type code says what its supplements do."""
    if field is TYPE:
        return "nic_a" if "cpr_latitude" in message.by_name else None
    return field.name if field.name in SOURCES else None


class Sensors:
    __slots__ = ("_gfm", "_labels", "_rules", "_seen", "lasted", "readings", "used", "velocity")

    def __init__(self, gfm: Gfm) -> None:
        self._gfm = gfm
        self._labels: tuple[_Label, ...] = ()
        self._rules = gfm.rules
        self._seen: list[tuple[int, bool, bool] | None] = []
        self.readings = dict.fromkeys(sorted(INPUTS), NO_DATA)
        self.lasted = dict.fromkeys(INPUTS, -NEVER)
        """When each was last good: NEVER while it still is."""
        self.used: dict[str, str] = {}
        """By field, the parameter that it comes from. A field with no data is absent."""
        self.velocity: tuple[float, float] | None = None
        """Over the ground: knots to the north and to the east."""

    def __getitem__(self, name: str) -> Fraction | None:
        return self.readings[name].value

    @property
    def has_failed_satellite(self) -> bool:
        return self.readings["integrity_limit"].reason == "failure_warning"

    def value_for(self, field: str) -> Fraction | None:
        return self[self.used[field]] if field in self.used else None

    def refresh(self, now: int) -> frozenset[str]:
        """The parameters whose values have changed. If any has come or gone, that is all of them."""
        readings, read = self.readings, self._gfm.read
        changed, has_come_or_gone = [], False
        for name in self._touched(now):
            old = readings[name]
            new = readings[name] = read(name, now)
            if new.reason != old.reason or new.carrier is not old.carrier:
                has_come_or_gone = True
                if new.valid or old.valid:
                    silence = self._gfm.freshness(name).max_age if new.reason == "stale" else 0
                    self.lasted[name] = NEVER if new.valid else now - silence
            elif new.steps != old.steps:
                changed.append(name)
        if has_come_or_gone or "target_source" in changed:
            changed = list(INPUTS)
            self.used = {field: source[-1] for field in SOURCES if (source := self._first_valid(field))}
            if self["target_source"] == _TARGET_IS_FMS and readings["fms_altitude"].valid:
                self.used["selected_altitude"] = "fms_altitude"
        if not _VELOCITY.isdisjoint(changed):
            self.velocity = self._ground_velocity()
        return frozenset(changed)

    def _touched(self, now: int) -> Iterable[str]:
        """The parameters with a label whose word or freshness is not as it was. A repeat is no change."""
        gfm, before = self._gfm, self._seen
        labels = _labels_of(gfm.profile, gfm.rules.select(gfm.source), gfm.rules.freshness)
        arrivals = gfm.buses.arrivals
        self._seen = [
            (last.word, now - last.time > freshness.max_age, freshness.too_slow(last.gap))
            if (last := arrivals.get(port))
            else None
            for _, port, freshness in labels
        ]
        if labels is not self._labels or gfm.rules is not self._rules:
            self._labels, self._rules = labels, gfm.rules
            return INPUTS
        return {label[0] for label, old, new in zip(labels, before, self._seen, strict=True) if old != new}

    def reading_for(self, field: str) -> tuple[str, ParameterReading]:
        """The parameter that a field comes from, or else the best one that is at fault."""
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
        """That is exact for a BNR label, and for a half in BCD."""
        _, carrier, _, steps, _, _ = self.readings[name]
        over, under = carrier.step.as_integer_ratio() if carrier else (0, 1)
        return (steps or 0) * over / under

    def ground_speed(self) -> Exact | None:
        if self.used.get("ground_speed") == "north_velocity":
            return Fraction(_knots(hypot(*self.velocity or ())))
        return self["ground_speed"]

    def speeds(self) -> tuple[Exact | None, Exact | None]:
        """Over the ground, and through the air."""
        return self.ground_speed(), self.value_for("airspeed")

    def _first_valid(self, field: str) -> ParameterNames | None:
        return next(
            (each for each in SOURCES[field] if all(self.readings[name].valid for name in each)), None
        )


def _knots(speed: float) -> float:
    return round(speed * _FINE) / _FINE
