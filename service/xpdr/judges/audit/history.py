"""The registers over time, as `--csv` writes them."""

import csv
from collections.abc import Sequence
from typing import TextIO

from xpdr.judges.audit.rows import AuditRow, ControlRow
from xpdr.sim.aircraft import Aircraft
from xpdr.wire import squitters
from xpdr.wire.codes import decode_altitude
from xpdr.wire.decoder import register_values
from xpdr.wire.exact import NEVER, to_seconds
from xpdr.wire.notation import mb_text
from xpdr.wire.registers import REGISTERS


def filled_registers(bench: Aircraft) -> list[int]:
    """Those that the buses fill."""
    transponder = bench.transponder
    return list(
        dict.fromkeys((*transponder.build.installed, *(squitters.REGISTERS if transponder.adsb else ())))
    )


class History:
    """A row at each multiple of a period, and whenever it is asked for one."""

    def __init__(self, file: TextIO, bench: Aircraft, rows: Sequence[AuditRow], period: int) -> None:
        self.due = 0
        self._bench, self._period = bench, period
        self._writer = csv.writer(file, lineterminator="\n")
        self._installed = filled_registers(bench)
        self._controls = [row for row in rows if isinstance(row, ControlRow)]
        self._controls_written: list[str | None] = []
        self._squitters = [row for row in rows if row.bds in squitters.REGISTERS]
        # Registers 53 and 5F repeat the names of others' fields.
        self._fields: dict[str, int] = {}
        for bds in sorted(bench.transponder.registers.data, key=lambda bds: bds == 0x53):
            for field in REGISTERS[bds].fields:
                self._fields.setdefault(field.name, bds)
        mbs = [f"mb_{bds:02X}" for bds in self._installed]
        in_squitters = [f"adsb_{row.name}" for row in self._squitters]
        controls = [row.name for row in self._controls]
        self._writer.writerow(["time", *mbs, *self._fields, "altitude", *in_squitters, *controls])

    def is_due(self) -> bool:
        return self.due <= self._bench.now or self._control_values() != self._controls_written

    def _control_values(self) -> list[str | None]:
        return [row.value for row in self._controls]

    def add_row(self) -> None:
        transponder, now = self._bench.transponder, self._bench.now
        mbs = {bds: transponder.registers.read(bds, now) for bds in self._installed}
        values = [register_values(bds, mbs[bds])[name] for name, bds in self._fields.items()]
        values.append(decode_altitude(transponder.altitude_code(now)))
        values += [row.state().value if row.read().valid else None for row in self._squitters]
        controls = self._controls_written = self._control_values()
        self._writer.writerow([round(to_seconds(now), 7), *map(mb_text, mbs.values()), *values, *controls])
        # A silence, however long, takes no rows.
        is_silent = all(value is None for value in values)
        self.due = NEVER if is_silent else (now // self._period + 1) * self._period
