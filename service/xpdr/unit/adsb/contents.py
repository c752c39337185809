"""What registers 05 to 09, 61, 62 and 65 hold, but for the position itself and its altitude."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.unit.adsb.sensors import SOURCES, Sensors
from xpdr.wire import quality, squitters
from xpdr.wire.quality import Integrity

_EMERGENCIES = {"7700": 1, "7600": 4, "7500": 5}
_VERSION = 2


class Cockpit(NamedTuple):
    """What the rest of the transponder knows."""

    sends: bool
    reports_altitude: bool
    on_ground: bool
    squawk: str
    alert: bool
    ident: bool
    flight_id: int
    """The 48 bits of register 20."""
    acas_operational: bool
    advisory: int
    """The 48 bits of register 30."""
    ra_active: bool

    @property
    def emergency(self) -> int:
        return _EMERGENCIES.get(self.squawk, 0)


class Quality(NamedTuple):
    airborne: Integrity
    surface: Integrity
    nac_p: int
    gva: int
    sil: int


class AdsbState(NamedTuple):
    """All that the registers depend on, beside the parameters' values."""

    cockpit: Cockpit
    quality: Quality
    used: Mapping[str, str]
    """By field, the parameter that it comes from."""
    has_position: bool
    has_altitude: bool
    uses_gnss_height: bool
    on_surface: bool
    low_rate: bool
    supersonic: bool
    intent_change: bool
    last_position: int
    """When it last had one: NEVER while it still has."""
    last_altitude: int


def _airborne_position(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    cockpit, integrity = state.cockpit, state.quality.airborne
    status = 1 if cockpit.emergency else 2 if cockpit.alert else 3 if cockpit.ident else 0
    if state.has_position:
        message = squitters.AIRBORNE_POSITION
        return message.encode(type=integrity.type, surveillance_status=status, nic_b=integrity.b)
    return squitters.NO_POSITION.encode(surveillance_status=status) if state.has_altitude else 0


def _surface_position(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    if not state.has_position:
        return 0
    return squitters.SURFACE_POSITION.encode(
        type=state.quality.surface.type,
        ground_speed=sensors.ground_speed(),
        direction=sensors.value_for("direction"),
    )


def _squitter_status(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    rate = 1 + state.low_rate if state.has_position else 0
    return squitters.SQUITTER_STATUS.encode(surface_rate=rate, uses_gnss_height=state.uses_gnss_height)


def _identification(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    type_code, category = quality.category_codes(settings.category)
    characters = state.cockpit.flight_id
    return characters and characters | squitters.IDENTIFICATION.encode(type=type_code, category=category)


def sends_air_velocity(sensors: Sensors, settings: Adsb) -> bool:
    used = sensors.used
    return (
        settings.air_velocity and "north_velocity" not in used and ("airspeed" in used or "heading" in used)
    )


def _velocity(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    difference = None
    if state.has_altitude and "height_difference" in sensors.used:
        difference = (sensors["gnss_height"] or 0) - (sensors["altitude"] or 0)
    common = {
        "intent_change": state.intent_change,
        "nac_v": settings.nac_v,
        "rate_source": sensors.used.get("vertical_rate") == "baro_rate",
        "vertical_rate": sensors.value_for("vertical_rate"),
        "height_difference": difference,
    }
    if velocity := sensors.velocity:
        message = squitters.GROUND_VELOCITY[state.supersonic]
        return message.encode(north_velocity=velocity[0], east_velocity=velocity[1], **common)
    if not sends_air_velocity(sensors, settings):
        return 0
    return squitters.AIR_VELOCITY[state.supersonic].encode(
        heading=sensors.value_for("heading"),
        airspeed_type=sensors.used.get("airspeed") == "true_airspeed",
        airspeed=sensors.value_for("airspeed"),
        **common,
    )


def _emergency_status(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    return squitters.EMERGENCY_STATUS.encode(emergency=state.cockpit.emergency, squawk=state.cockpit.squawk)


def has_targets(sensors: Sensors, settings: Adsb) -> bool:
    fields = ("selected_altitude", "baro_setting", "selected_heading", "vnav", "autopilot")
    return settings.target_state and not sensors.used.keys().isdisjoint(fields)


def _target_state(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    if not has_targets(sensors, settings):
        return 0
    modes = {
        flag: bool(int(value) & weight)
        for name in ("mode_bits", "autopilot_bits")
        if (value := sensors[name]) is not None
        for flag, weight in PARAMETERS[name].flags
    }
    return squitters.TARGET_STATE.encode(
        sil_supplement=settings.sil_supplement,
        altitude_source=sensors.used.get("selected_altitude") == "fms_altitude",
        selected_altitude=sensors.value_for("selected_altitude"),
        baro_setting=sensors["baro_setting"],
        selected_heading=sensors["selected_heading"],
        nac_p=state.quality.nac_p,
        nic_baro=settings.nic_baro,
        sil=state.quality.sil,
        acas_operational=state.cockpit.acas_operational,
        **modes,
    )


def _operational_status(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    common = {
        "es_in": settings.es_in,
        "uat_in": settings.uat_in,
        "ra_active": state.cockpit.ra_active,
        "ident": state.cockpit.ident,
        "single_antenna": settings.single_antenna,
        "sda": settings.sda,
        "version": _VERSION,
        "nac_p": state.quality.nac_p,
        "sil": state.quality.sil,
        "sil_supplement": settings.sil_supplement,
    }
    if state.on_surface:
        return squitters.SURFACE_STATUS.encode(
            low_power=settings.low_power,
            nac_v=settings.nac_v,
            nic_a=state.quality.surface.a,
            nic_c=state.quality.surface.b,
            size=quality.size_code(settings.length, settings.width),
            antenna_offset=quality.antenna_offset(settings.antenna_right, settings.antenna_aft),
            direction_is_heading=sensors.used.get("direction") == "true_heading",
            **common,
        )
    is_magnetic = sensors.used.get("heading") == "magnetic_heading"
    return squitters.AIRBORNE_STATUS.encode(
        acas_operational=state.cockpit.acas_operational,
        air_velocity_capability=settings.air_velocity,
        target_state_capability=settings.target_state,
        nic_a=state.quality.airborne.a,
        gva=state.quality.gva,
        nic_baro=settings.nic_baro,
        magnetic_north=is_magnetic and sends_air_velocity(sensors, settings),
        **common,
    )


class RegisterContent(NamedTuple):
    compose: Callable[[AdsbState, Sensors, Adsb], int]
    parameters: frozenset[str] = frozenset()
    """Those whose values it takes as they are, and not by way of the state."""


def _behind(*fields: str) -> frozenset[str]:
    return frozenset(name for field in fields for source in SOURCES[field] for name in source)


# fmt: off
CONTENTS = {
    0x05: RegisterContent(_airborne_position),
    0x06: RegisterContent(_surface_position, _behind("ground_speed", "direction")),
    0x07: RegisterContent(_squitter_status),
    0x08: RegisterContent(_identification),
    0x09: RegisterContent(_velocity, _behind(
        "north_velocity", "heading", "airspeed", "vertical_rate", "height_difference")),
    0x61: RegisterContent(_emergency_status),
    0x62: RegisterContent(_target_state, _behind(
        "selected_altitude", "baro_setting", "selected_heading", "vnav", "autopilot")),
    0x65: RegisterContent(_operational_status),
}
# fmt: on
