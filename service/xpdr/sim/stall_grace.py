"""Keeps a streamed label fresh through a stall of the service, if it would expire during one."""

from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.sim.generator import Generator
from xpdr.unit.gfm import Gfm


class StallGrace:
    __slots__ = ("_safe_until",)

    def __init__(self) -> None:
        # No label expires before this, whatever words come. A busy service stalls often, and most
        # stalls end sooner.
        self._safe_until = 0

    def extend(self, gfm: Gfm, generator: Generator, start: int, end: int, grace: int) -> list[str]:
        """The labels whose last word now counts as having come later."""
        if end + grace <= self._safe_until:
            return []
        extended = set()
        arrivals = gfm.buses.arrivals
        watched = gfm.ports(tuple(PARAMETERS), "auto")
        self._safe_until = start + min(freshness.max_age for freshness, _ in watched)
        for freshness, ports in watched:
            later = min(end, end + grace - freshness.max_age)
            for port in ports:
                arrival = arrivals.get(port)
                if arrival is None or arrival.time + freshness.max_age < start:
                    continue
                self._safe_until = min(self._safe_until, arrival.time + freshness.max_age)
                kept_up = not freshness.too_slow(arrival.gap)
                if arrival.time < later and kept_up and port not in generator.sending:
                    gfm.buses.put(port, arrival._replace(time=later))
                    extended.add(str(port.label))
        return sorted(extended)
