"""What registers 05 to 09, 61, 62 and 65 hold, with one function for each.

The CPR position and its altitude change from one squitter to the next, so `adsb_out` adds those.
"""

from collections.abc import Callable
from typing import NamedTuple

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.unit.adsb.sensors import SOURCES, Sensors
from xpdr.unit.adsb.state import AdsbState, UnitStatus
from xpdr.wire import quality, squitters

_EMERGENCIES = {"7700": 1, "7600": 4, "7500": 5}
"""The emergency code of register 61, by squawk."""
_VERSION = 2
_TARGET_FIELDS = ("selected_altitude", "baro_setting", "selected_heading", "vnav", "autopilot")


def emergency_code(unit: UnitStatus) -> int:
    return _EMERGENCIES.get(unit.squawk, 0)


def _surveillance_status(unit: UnitStatus) -> int:
    if emergency_code(unit):
        return 1
    if unit.alert:
        return 2
    return 3 if unit.ident else 0


def _airborne_position(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    status, integrity = _surveillance_status(state.unit), state.quality.airborne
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
    rate = 0
    if state.has_position:
        rate = 2 if state.low_rate else 1
    return squitters.SQUITTER_STATUS.encode(surface_rate=rate, uses_gnss_height=state.uses_gnss_height)


def _identification(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    if not state.unit.flight_id:
        return 0
    type_code, category = quality.category_codes(settings.category)
    return squitters.IDENTIFICATION.encode(type=type_code, category=category) | state.unit.flight_id


def sends_air_velocity(sensors: Sensors, settings: Adsb) -> bool:
    """Whether register 09 has airspeed and heading, for want of a ground velocity."""
    has_air_data = "airspeed" in sensors.used or "heading" in sensors.used
    return settings.air_velocity and has_air_data and "north_velocity" not in sensors.used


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
    if sensors.velocity:
        north, east = sensors.velocity
        message = squitters.GROUND_VELOCITY[state.supersonic]
        return message.encode(north_velocity=north, east_velocity=east, **common)
    if not sends_air_velocity(sensors, settings):
        return 0
    return squitters.AIR_VELOCITY[state.supersonic].encode(
        heading=sensors.value_for("heading"),
        airspeed_type=sensors.used.get("airspeed") == "true_airspeed",
        airspeed=sensors.value_for("airspeed"),
        **common,
    )


def _emergency_status(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    return squitters.EMERGENCY_STATUS.encode(emergency=emergency_code(state.unit), squawk=state.unit.squawk)


def has_targets(sensors: Sensors, settings: Adsb) -> bool:
    """Whether register 62 has anything to say."""
    return settings.target_state and not sensors.used.keys().isdisjoint(_TARGET_FIELDS)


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
        acas_operational=state.unit.acas_operational,
        **modes,
    )


def _operational_status(state: AdsbState, sensors: Sensors, settings: Adsb) -> int:
    common = {
        "es_in": settings.es_in,
        "uat_in": settings.uat_in,
        "ra_active": state.unit.ra_active,
        "ident": state.unit.ident,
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
        acas_operational=state.unit.acas_operational,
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
    """The register must be made again when one of these changes, and when the state does."""


def _inputs_of(*fields: str) -> frozenset[str]:
    return frozenset(name for field in fields for source in SOURCES[field] for name in source)


CONTENTS = {
    0x05: RegisterContent(_airborne_position),
    0x06: RegisterContent(_surface_position, _inputs_of("ground_speed", "direction")),
    0x07: RegisterContent(_squitter_status),
    0x08: RegisterContent(_identification),
    0x09: RegisterContent(
        _velocity, _inputs_of("north_velocity", "heading", "airspeed", "vertical_rate", "height_difference")
    ),
    0x61: RegisterContent(_emergency_status),
    0x62: RegisterContent(_target_state, _inputs_of(*_TARGET_FIELDS)),
    0x65: RegisterContent(_operational_status),
}
