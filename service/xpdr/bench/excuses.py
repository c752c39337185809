"""Keeps a streamed label fresh through a stall of the service, if it would expire during one."""

from xpdr.bench.generator import Generator
from xpdr.transponder.unit import Transponder


class Excuses:
    __slots__ = ("_safe_until",)

    def __init__(self) -> None:
        # No label expires before this, whatever words come. A busy service stalls often, and most
        # stalls end sooner.
        self._safe_until = 0

    def cover(
        self, transponder: Transponder, generator: Generator, start: int, end: int, grace: int
    ) -> list[str]:
        """The labels whose last word now counts as having come later."""
        if end + grace <= self._safe_until:
            return []
        gfm, excused = transponder.gfm, set()
        arrivals = gfm.buses.arrivals
        watched = gfm.ports([*transponder.registers.data.values(), None], "auto")
        self._safe_until = start + min(freshness.max_age for freshness, _ in watched)
        for freshness, ports in watched:
            later = min(end, end + grace - freshness.max_age)
            for port in ports:
                arrival = arrivals.get(port)
                if arrival is None or arrival.time + freshness.max_age < start:
                    continue
                self._safe_until = min(self._safe_until, arrival.time + freshness.max_age)
                kept_up = not freshness.too_slow(arrival.gap)
                if arrival.time < later and kept_up and port not in generator.streams:
                    gfm.buses.put(port, arrival._replace(time=later))
                    excused.add(str(port.label))
        return sorted(excused)
