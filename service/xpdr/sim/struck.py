"""Finds what a transponder's faults do to its registers at this instant.

The transponder's code knows nothing of faults. So they are switched off one by one in a copy of it, and
whatever changes there was that fault's doing.
"""

import pickle
from collections.abc import Iterator
from io import BytesIO
from types import FunctionType
from typing import Any, NamedTuple

from xpdr.sim.aircraft import Aircraft
from xpdr.sim.build import rules_for
from xpdr.sim.views import held_registers
from xpdr.unit.dataflash.application import DataflashApplication
from xpdr.unit.gfm import SelectedWiring
from xpdr.unit.rules import Build, Rules
from xpdr.unit.transponder import TransponderState
from xpdr.wire.fields import mask
from xpdr.wire.registers import DATA_LINK_CAPABILITY, QUASI_STATIC

Contents = dict[int | None, int]
"""The bits of each register. Under None is the altitude code of the replies."""

_HELD_BACK = {
    "no_toggle": (DATA_LINK_CAPABILITY.bds, DATA_LINK_CAPABILITY["gicb_toggle"].mask),
    "frozen_5f": (QUASI_STATIC.bds, mask(*range(1, 57))),
}
"""These faults stop some bits from counting. Switching one off does not bring the lost counts back."""
_NOT_COPIED = FunctionType, Build, Rules, SelectedWiring, DataflashApplication
_TABLES = "xpdr.wire.", "xpdr.schemas."


class FaultEffect(NamedTuple):
    fault: str
    bds: int | None
    bits: int
    """The mask of those that it has changed."""
    right: int | None
    """What the register would hold with no fault, if that can be known."""


def fault_effects(aircraft: Aircraft) -> Iterator[FaultEffect]:
    """A hidden fault stays on in the copy, and so stays hidden."""
    on = {fault: dict(memory) for fault, memory in aircraft.faults.items()}
    shown = [fault for fault in on if fault.name not in aircraft.hidden_faults]
    if not shown:
        return
    unit, now, held = _copy_of(aircraft.transponder), aircraft.now, held_registers(aircraft)

    def contents() -> Contents:
        unit.configure(rules_for(aircraft.settings, on), unit.gfm.source)
        unit.observe(now)
        return {None: unit.altitude_code(now), **{bds: unit.registers.read(bds, now) for bds in held}}

    stages = [contents()]
    for fault in shown:
        del on[fault]
        stages.append(contents())
    first, right = stages[0], stages[-1]
    for fault, before, after in zip(shown, stages, stages[1:], strict=False):
        for bds, mb in before.items():
            if (bits := mb ^ after[bds]) and first[bds] != right[bds]:
                yield FaultEffect(fault.name, bds, bits, right[bds])
        if fault.name in _HELD_BACK and _HELD_BACK[fault.name][0] in held:
            yield FaultEffect(fault.name, *_HELD_BACK[fault.name], right=None)


def _copy_of(unit: TransponderState) -> TransponderState:
    """A deep copy that shares the tables. They are compared by identity, and `deepcopy` cannot spare them."""
    shared: list[object] = []

    class StateWriter(pickle.Pickler):
        def persistent_id(self, part: object) -> int | None:
            if not (isinstance(part, _NOT_COPIED) or type(part).__module__.startswith(_TABLES)):
                return None
            shared.append(part)
            return len(shared) - 1

    class StateReader(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return shared[place]

    StateWriter(buffer := BytesIO()).dump(unit)
    copy: TransponderState = StateReader(BytesIO(buffer.getvalue())).load()
    return copy
