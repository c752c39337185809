"""A bench as an aircraft: where it really is, and how a radar's interrogations reach it."""

from collections.abc import Callable

from xpdr.sim.aircraft import Aircraft
from xpdr.wire.geodesy import FOOT, Position, turn_between


def true_value(bench: Aircraft, name: str, time: int) -> float | None:
    """Its flight's, or else what its labels last said: an aircraft does not vanish when they stop."""
    if bench.flight and (value := bench.flight.value_at(name, time)) is not None:
        return float(value)
    _, carrier, _, steps, *_ = bench.transponder.gfm.read(name, bench.now)
    return float(steps * carrier.step) if carrier and steps is not None else None


def true_position(bench: Aircraft, time: int) -> Position | None:
    latitude, longitude = true_value(bench, "latitude", time), true_value(bench, "longitude", time)
    if latitude is None or longitude is None:
        return None
    if (height := true_value(bench, "gnss_height", time)) is None:
        height = true_value(bench, "altitude", time) or 0
    if abs(longitude) > 180:
        longitude = turn_between(0, longitude)
    return Position(latitude, longitude, height * FOOT)


class RadarTarget:
    __slots__ = ("_bench", "_id", "_replan", "address")

    def __init__(self, id: str, bench: Aircraft, replan: Callable[[str], None]) -> None:
        self._id, self._bench, self._replan = id, bench, replan
        self.address = bench.transponder.build.address

    def position(self, time: int) -> Position | None:
        return true_position(self._bench, time)

    def answer(self, frame: bytes, time: int) -> bytes | None:
        bench = self._bench
        bench.run_until(time)
        due = bench.due
        reply = bench.interrogate(frame, "radar").reply
        if bench.due < due:
            self._replan(self._id)
        return reply
