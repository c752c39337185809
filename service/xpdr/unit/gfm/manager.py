"""Chooses each parameter's best valid label, and loads the registers."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.schemas.wiring.profile import Carrier, Port, Profile, Source
from xpdr.unit.gfm import parameters
from xpdr.unit.gfm.buses import Buses
from xpdr.unit.gfm.formatting import format_reading
from xpdr.unit.gfm.parameters import NO_DATA, Reading
from xpdr.unit.gfm.rules import Freshness, Rules
from xpdr.wire.exact import NEVER
from xpdr.wire.fields import Field
from xpdr.wire.registers import Register


@lru_cache(maxsize=256)
def _ports_by_timing(profile: Profile, names: tuple[str, ...], source: Source) -> dict[str, list[Port]]:
    """Each group of ports that age alike, under the name of one of its parameters."""
    first: dict[tuple[int | None, int], str] = {}
    groups: dict[str, list[Port]] = defaultdict(list)
    for name in names:
        timing = PARAMETERS[name].interval, PARAMETERS[name].max_age
        groups[first.setdefault(timing, name)] += profile.ports((name,), source)
    return groups


@lru_cache(maxsize=1024)
def freshness_of(name: str, rule: Callable[[int], Freshness]) -> Freshness:
    parameter = PARAMETERS[name]
    return rule(parameter.interval) if parameter.interval else Freshness(parameter.max_age)


@lru_cache(maxsize=1024)
def _ports_with_ages(
    profile: Profile, register: Register, source: Source, rule: Callable[[int], Freshness]
) -> tuple[tuple[Port, int], ...]:
    """The labels that can feed a register, each with the age at which it goes stale."""
    return tuple(
        (port, freshness_of(field.parameters[0], rule).max_age)
        for field in register.fields
        for port in profile.ports(field.parameters, source)
    )


_NOT_LOADED = 0, -1, 0, None


class Gfm:
    __slots__ = ("_loaded", "buses", "profile", "rules", "source")

    def __init__(self, profile: Profile, rules: Rules, source: Source = "primary") -> None:
        self.profile = profile
        self.buses = Buses()
        self.configure(rules, source)

    def configure(self, rules: Rules, source: Source) -> None:
        self.rules = rules
        self.source = source
        self._loaded: dict[int, tuple[int, int, int, object]] = {}

    def freshness(self, name: str) -> Freshness:
        return freshness_of(name, self.rules.freshness)

    def carriers(self, names: tuple[str, ...]) -> tuple[Carrier, ...]:
        """Of the selected source, best first."""
        return self.profile.carriers(names, self.rules.select(self.source))

    def ports(
        self, names: tuple[str, ...], source: Source | None = None
    ) -> list[tuple[Freshness, list[Port]]]:
        """The labels that carry these parameters, from the selected source unless another is named."""
        groups = _ports_by_timing(self.profile, names, source or self.rules.select(self.source))
        return [(self.freshness(name), ports) for name, ports in groups.items()]

    def read(self, name: str, now: int) -> Reading:
        """A parameter."""
        reading, most = self._best((name,), now, None), PARAMETERS[name].most
        return reading if most is None else parameters.bounded(reading, most)

    def read_field(self, field: Field, now: int) -> Reading:
        return self._best(field.parameters, now, field)

    def load(self, register: Register, now: int) -> int:
        """The register's 56 bits. They are kept until a label's word, or its freshness, is another."""
        mb, version, until, basis = self._loaded.get(register.bds, _NOT_LOADED)
        if version == self.buses.version and now <= until:
            return mb
        arrivals = self.buses.arrivals
        labels = [
            (last.word, last.gap, now - last.time > max_age) if (last := arrivals.get(port)) else None
            for port, max_age in self._ports_of(register)
        ]
        if labels != basis:
            mb, until = 0, NEVER
            for field in register.fields:
                reading = self._best(field.parameters, now, field)
                mb |= field.place(reading.code, reading.valid)
                until = min(until, reading.until)
        self._loaded[register.bds] = mb, self.buses.version, until, labels
        return mb

    def _ports_of(self, register: Register) -> tuple[tuple[Port, int], ...]:
        return _ports_with_ages(self.profile, register, self.rules.select(self.source), self.rules.freshness)

    def _best(self, names: tuple[str, ...], now: int, field: Field | None) -> Reading:
        """The first valid carrier's reading, or else what is wrong with the best one heard."""
        best, arrivals, freshness = NO_DATA, self.buses.arrivals, self.freshness(names[0])
        for carrier in self.carriers(names):
            reading = parameters.read(carrier, arrivals, freshness, self.rules, now)
            if field:  # a value that the field refuses gives way to the next label's
                reading = format_reading(field, reading, self.rules)
            if reading.valid:
                return reading
            if best.reason == "no_data" and reading is not NO_DATA:
                best = reading
        return best
