"""The rows of a truth set for squitters: each with the true position, and the values that it carries."""

from collections import deque
from collections.abc import Iterable

from xpdr.schemas.wiring.parameters import ADSB_PARAMETERS, PARAMETERS
from xpdr.sim.flight import truth
from xpdr.sim.flight.motion import TrueState
from xpdr.sim.flight.stages import Stage
from xpdr.sim.flight.truth import TruthRow
from xpdr.wire import frames, squitters
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import frame_text, register_text

COLUMNS = (*truth.COLUMNS[:-1], *ADSB_PARAMETERS, "version")

_VELOCITY = "ground_speed", "true_track", "north_velocity", "east_velocity"
_THROUGH_AIR = "true_heading", "magnetic_heading", "indicated_airspeed", "true_airspeed"
_VERTICAL = "gnss_rate", "inertial_rate", "baro_rate", "altitude", "gnss_height"
_TARGETS = "mcp_altitude", "fms_altitude", "baro_setting", "selected_heading", "mode_bits", "autopilot_bits"
_QUALITY = "integrity_limit", "horizontal_accuracy", "vertical_accuracy"

_CARRIED = {
    squitters.NO_POSITION: ("altitude",),
    squitters.AIRBORNE_POSITION: ("altitude", "integrity_limit"),
    squitters.GNSS_POSITION: ("gnss_height", "integrity_limit"),
    squitters.SURFACE_POSITION: (*_VELOCITY, "true_heading", "integrity_limit"),
    squitters.IDENTIFICATION: ("flight_id",),
    **dict.fromkeys(squitters.GROUND_VELOCITY, _VELOCITY + _VERTICAL),
    **dict.fromkeys(squitters.AIR_VELOCITY, _THROUGH_AIR + _VERTICAL),
    squitters.EMERGENCY_STATUS: ("squawk",),
    squitters.TARGET_STATE: (*_TARGETS, "horizontal_accuracy"),
    squitters.AIRBORNE_STATUS: _QUALITY,
    squitters.SURFACE_STATUS: _QUALITY[:2],
}
"""What each layout is made from."""


def position_at(state: TrueState, time: int) -> TruthRow:
    """To the centimetre. Empty if the aircraft has none."""
    latitude, longitude = state.value_at("latitude", time), state.value_at("longitude", time)
    if latitude is None or longitude is None:
        return {}
    return {
        "latitude": round(float(latitude), 7),
        "longitude": round((float(longitude) + 180) % 360 - 180, 7),
    }


def squitter_row(time: int, frame: bytes, state: TrueState, start: int = 0) -> TruthRow:
    """`start` is the time at which the state's own time is 0."""
    row: TruthRow = {"time": time / SECOND, "frame": frame_text(frame)}
    message = squitters.message_of(int.from_bytes(frame[4:11])) if len(frame) == 14 else None
    if message:
        is_surface = message is squitters.NO_POSITION and state.controls.get("on_ground")
        row["bds"] = "06" if is_surface else register_text(message.bds)
    row |= {"address": frame[1:4].hex().upper(), "df": frames.format_of(frame)}
    for name in _CARRIED.get(message, ()) if message else ():
        if name in state.controls:
            row[name] = state.controls[name]
        elif (value := state.value_at(name, time - start)) is not None:
            row[name] = truth.cell(value, PARAMETERS[name].wraps)
    return row | position_at(state, time - start) | {"version": truth.VERSION}


class SquitterTruth:
    """Follows one aircraft's cues, in step with the squitters that it sent."""

    def __init__(self) -> None:
        self._state = TrueState()

    def rows(
        self, stage: Stage, heard: Iterable[tuple[int, bytes]], scanned: Iterable[TruthRow]
    ) -> list[TruthRow]:
        """Those of the squitters in a stage, and then those of its scan, with the position added."""
        state, cues, rows = self._state, deque(stage.cues), []
        for time, frame in heard:
            while cues and cues[0].time < time:
                state.take(cues.popleft())
            rows.append(squitter_row(time, frame, state))
        for cue in cues:
            state.take(cue)
        return rows + [row | position_at(state, stage.end) for row in scanned]
