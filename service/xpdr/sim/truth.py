"""A truth set's row for a frame of an aircraft: with its position, and the true values of what it carries."""

from xpdr.sim.aircraft import Aircraft
from xpdr.sim.flight import truth
from xpdr.sim.flight.motion import TrueState
from xpdr.sim.flight.squitter_truth import position_at, squitter_row
from xpdr.sim.receiver import Asked
from xpdr.sim.true_state import true_value
from xpdr.wire import downlink, frames, uplink
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import frame_text, register_text
from xpdr.wire.registers import DATA_REGISTERS

_HEIGHTS = "altitude", "gnss_height"
_NAMES = {
    bds: [name for field in register.fields for name in field.parameters]
    for bds, register in DATA_REGISTERS.items()
}


class _BenchState(TrueState):
    """In the airspace's time, and with the controls as they are set, by the flight or by an event."""

    __slots__ = ("_bench",)

    def __init__(self, bench: Aircraft) -> None:
        self._bench, panel = bench, bench.transponder.panel
        self.controls = {"squawk": panel.squawk, "flight_id": panel.flight_id, "on_ground": panel.on_ground}

    def value_at(self, name: str, time: int) -> float | None:
        return true_value(self._bench, name, time)


def truth_row(bench: Aircraft, time: int, frame: bytes, asked: Asked) -> truth.TruthRow:
    state = _BenchState(bench)
    if isinstance(asked, bytes):
        row = _reply_row(bench, time, frame, asked, state) | position_at(state, time)
    else:
        row = squitter_row(time, frame, state)
        del row["version"]
    for name in _HEIGHTS:
        if (feet := state.value_at(name, time)) is not None:
            row[name] = truth.cell(round(feet, 2), False)
    row["version"] = truth.VERSION
    return row


def _reply_row(bench: Aircraft, time: int, frame: bytes, asked: bytes, state: TrueState) -> truth.TruthRow:
    """A reply that the link damaged carries nothing."""
    bds = uplink.decode(asked).register
    row: truth.TruthRow = {"time": time / SECOND, "frame": frame_text(frame)}
    if bds is not None:
        row["bds"] = register_text(bds)
    row |= {"address": bench.settings.address, "df": frames.format_of(frame)}
    if downlink.answers(frame, asked):
        values = {name: state.value_at(name, time) for name in _NAMES.get(bds or 0, ())}
        row |= truth.carried(downlink.decode(frame), bds or 0, values | state.controls)
    return row
