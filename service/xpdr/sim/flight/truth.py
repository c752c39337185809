"""The rows of a truth set: each frame, with its register and the values that the aircraft really had."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from xpdr.schemas.wiring.parameters import ADSB_PARAMETERS, PARAMETERS
from xpdr.sim.flight.cues import Cue, TrueState
from xpdr.wire import downlink, frames, squitters, uplink
from xpdr.wire.exact import SECOND, Number, exact
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import frame_text, register_text
from xpdr.wire.registers import DATA_REGISTERS, IDENTIFICATION

VERSION = 1

_FIELDS = dict.fromkeys(field.name for register in DATA_REGISTERS.values() for field in register.fields)
_COMMON_COLUMNS = ("time", "frame", "bds", "address", "df", "altitude", "squawk", "flight_id", *_FIELDS)
REPLY_COLUMNS = (*_COMMON_COLUMNS, "version")
"""Those of a truth set that has no squitters."""
ALL_COLUMNS = (*_COMMON_COLUMNS, *ADSB_PARAMETERS, "version")

TruthRow = dict[str, int | float | str]
"""By column. An empty cell is absent."""

_VELOCITY = "ground_speed", "true_track", "north_velocity", "east_velocity"
_THROUGH_AIR = "true_heading", "magnetic_heading", "indicated_airspeed", "true_airspeed"
_VERTICAL = "gnss_rate", "inertial_rate", "baro_rate", "altitude", "gnss_height"
_TARGETS = "mcp_altitude", "fms_altitude", "baro_setting", "selected_heading", "mode_bits", "autopilot_bits"
_QUALITY = "integrity_limit", "horizontal_accuracy", "vertical_accuracy"

_SQUITTER_INPUTS = {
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
"""The parameters and controls that each kind of squitter is made from."""


class ReceivedFrame(NamedTuple):
    """A frame as it was heard."""

    time: int
    id: str
    """The sender's."""
    frame: bytes
    interrogation: bytes | ModeACInterrogation | None = None
    """None for a squitter."""
    truth: TruthRow | None = None


class TrueValues(Protocol):
    @property
    def controls(self) -> Mapping[str, Any]: ...

    def value_at(self, name: str, time: int) -> Number | None: ...


def truth_row(
    time: int,
    address: str,
    frame: bytes,
    interrogation: bytes | ModeACInterrogation | None,
    state: TrueValues,
    *,
    with_position: bool,
    with_heights: bool = False,
) -> TruthRow:
    """The row has the true values of what its frame carries. The `with_` options add those to every row."""
    carried: Iterable[tuple[str, Any]]
    if isinstance(interrogation, bytes):
        bds = uplink.decode(interrogation).register
        is_whole = downlink.answers(frame, interrogation)
        carried = _in_reply(downlink.decode(frame), bds, state, time) if is_whole else ()
    else:
        bds, carried = _in_squitter(frame, state, time)
    row: TruthRow = {"time": time / SECOND, "frame": frame_text(frame)}
    if bds is not None:
        row["bds"] = register_text(bds)
    row["address"], row["df"] = address, frames.format_of(frame)
    row.update(carried)
    if with_position:
        latitude, longitude = state.value_at("latitude", time), state.value_at("longitude", time)
        if latitude is not None and longitude is not None:  # Seven decimals are a centimetre.
            row["latitude"] = round(float(latitude), 7)
            row["longitude"] = round((float(longitude) + 180) % 360 - 180, 7)
    if with_heights:
        for name in ("altitude", "gnss_height"):
            if (feet := state.value_at(name, time)) is not None:
                row[name] = _cell(round(float(feet), 2))
    row["version"] = VERSION
    return row


def _in_reply(
    reply: downlink.Reply, bds: int | None, state: TrueValues, time: int
) -> Iterator[tuple[str, Any]]:
    """The values that the reply has room for, and marks as valid."""
    if reply.df == 20 and (altitude := state.value_at("altitude", time)) is not None:
        yield "altitude", _cell(altitude)
    if reply.df == 21 and "squawk" in state.controls:
        yield "squawk", state.controls["squawk"]
    if bds == IDENTIFICATION.bds and state.controls.get("flight_id"):
        yield "flight_id", state.controls["flight_id"]
    if bds not in DATA_REGISTERS:
        return
    for field in DATA_REGISTERS[bds].fields:
        if field.valid(reply.mb):
            for name in field.parameters:
                if (value := state.value_at(name, time)) is not None:
                    yield field.name, _cell(value, field.wraps)
                    break


def _in_squitter(frame: bytes, state: TrueValues, time: int) -> tuple[int | None, Iterable[tuple[str, Any]]]:
    """The squitter's register, and the values that it is made from."""
    message = squitters.message_of(int.from_bytes(frame[4:11])) if len(frame) == 14 else None
    if message is None:
        return None, ()
    carried = []
    for name in _SQUITTER_INPUTS.get(message, ()):
        if name in state.controls:
            carried.append((name, state.controls[name]))
        elif name in PARAMETERS and (value := state.value_at(name, time)) is not None:
            carried.append((name, _cell(value, PARAMETERS[name].wraps)))
    is_surface = message is squitters.NO_POSITION and state.controls.get("on_ground")
    return 0x06 if is_surface else message.bds, carried


def _cell(number: Number, is_direction: bool = False) -> int | float:
    """A whole number is written with no decimals, and a direction from 0 to 360."""
    value = float(exact(number) % 360 if is_direction and not 0 <= number < 360 else number)
    return int(value) if value.is_integer() else value


class TruthScans(NamedTuple):
    """How `xpdr fly` makes a truth set. The first scan is at time 0, and scans use UF4 and UF5 in turn."""

    period: int
    registers: Sequence[int]
    with_squitters: bool = False

    @property
    def columns(self) -> Sequence[str]:
        return ALL_COLUMNS if self.with_squitters else REPLY_COLUMNS

    def frames(self, address: int, time: int) -> list[bytes]:
        uf = 5 if time // self.period % 2 else 4
        return [uplink.encode(uplink.extraction(address, bds, uf=uf)) for bds in self.registers]

    def row(
        self,
        time: int,
        address: str,
        frame: bytes,
        asked: bytes | ModeACInterrogation | None,
        flown: TrueState,
    ) -> TruthRow:
        row = truth_row(time, address, frame, asked, flown, with_position=self.with_squitters)
        if asked:  # Scans mostly fall on whole seconds, which need no decimals.
            row["time"] = _cell(time / SECOND)
        return row


class CueFollower:
    """Gives the true state of a flight that is flown elsewhere, at times that never go back."""

    def __init__(self, cues: Iterator[Cue]) -> None:
        self._state, self._cues, self._next = TrueState(), cues, next(cues, None)

    def state_before(self, time: int) -> TrueState:
        while self._next and self._next.time < time:
            self._state.take(self._next)
            self._next = next(self._cues, None)
        return self._state
