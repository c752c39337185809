"""From the words of a carrier to a parameter's value, or to the reason that there is none."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from xpdr.schemas.types import Reason
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.schemas.wiring.profile import Carrier, LabelPort, Profile, Source
from xpdr.unit.buses import Arrival, Buses
from xpdr.unit.rules import Freshness, Rules, wrap
from xpdr.wire.exact import NEVER
from xpdr.wire.fields import Field
from xpdr.wire.registers import RegisterLayout


class ParameterReading(NamedTuple):
    reason: Reason
    carrier: Carrier | None = None
    port: LabelPort | None = None
    """The label that decided it: the one in use, or the one at fault."""
    steps: int | None = None
    """What the last words hold, in the carrier's steps, even if they are no longer fresh."""
    until: int = NEVER
    """The last instant that it holds, if no word comes."""
    code: int = 0
    """Its bits in the field, if it was read for one."""

    @property
    def valid(self) -> bool:
        return self.reason == "ok" or self.reason == "limited"

    @property
    def value(self) -> Fraction | None:
        """In the parameter's unit, unrounded."""
        if self.carrier is None or self.steps is None or not self.valid:
            return None
        over, under = self.carrier.step.as_integer_ratio()
        return Fraction(self.steps * over, under)

    @property
    def quick_value(self) -> Fraction | int | None:
        """An int if the carrier's step is whole, since a Fraction is slow to make."""
        if self.carrier and self.steps is not None and self.valid and self.carrier.step.denominator == 1:
            return self.steps * self.carrier.step.numerator
        return self.value


NO_DATA = ParameterReading("no_data")


def _bounded(reading: ParameterReading, most: int) -> ParameterReading:
    if not reading.valid or reading.carrier is None or reading.steps is None:
        return reading
    over, under = reading.carrier.step.as_integer_ratio()
    return reading._replace(reason="out_of_range") if abs(reading.steps) * over > most * under else reading


def _read_carrier(
    carrier: Carrier, arrivals: dict[LabelPort, Arrival], freshness: Freshness, rules: Rules, now: int
) -> ParameterReading:
    if len(carrier.ports) == 1:  # the usual case, a good word of one label, has a short way
        if (last := arrivals.get(port := carrier.ports[0])) is None:
            return NO_DATA
        until, held = last.time + freshness.max_age, carrier.steps((last.word,))
        is_good = (
            now <= until and port.label.status(last.word) == "normal" and not freshness.too_slow(last.gap)
        )
        if is_good and not isinstance(held, str):
            return ParameterReading("ok", carrier, port, held, until)
    heard = [(port, arrivals[port]) for port in carrier.ports if port in arrivals]
    if not heard:
        return NO_DATA
    if len(heard) < len(carrier.ports):
        return ParameterReading(
            "no_data", carrier, next(port for port in carrier.ports if port not in arrivals)
        )
    held = carrier.steps([arrival.word for _, arrival in heard])
    steps = None if isinstance(held, str) else held

    until = NEVER
    for port, arrival in heard:
        until = min(until, arrival.time + freshness.max_age)
        if now > until:
            return ParameterReading("stale", carrier, port, steps)
    for port, arrival in heard:
        status = port.label.status(arrival.word)
        if not rules.accepts(status) and status != "normal":
            return ParameterReading(status, carrier, port, None, until)
    for port, arrival in heard:
        if held != "bad_digit" and freshness.too_slow(arrival.gap):
            return ParameterReading("too_slow", carrier, port, steps, until)
    return ParameterReading(held if isinstance(held, str) else "ok", carrier, heard[0][0], steps, until)


def format_reading(field: Field, reading: ParameterReading, rules: Rules) -> ParameterReading:
    """The reading with its code. The field's limits may change its reason."""
    reason, carrier, port, steps, until, _ = reading
    if carrier is None or steps is None:
        return reading
    fit, code = _code(field, carrier, steps, rules)
    if reason == "ok":
        return ParameterReading(fit, carrier, port, steps, until, code)
    return ParameterReading(reason, carrier, port, steps, until, rules.expire(code))


def _code(field: Field, carrier: Carrier, carried: int, rules: Rules) -> tuple[Reason, int]:
    if field.flags:
        weights = (weight for _, weight in reversed(field.flags))
        return "ok", sum(1 << bit for bit, weight in enumerate(weights) if carried & weight)
    gain, offset, divisor = _scale(field, carrier)
    steps = rules.round(carried * gain - offset, divisor)
    if field.wraps:
        return "ok", rules.pack(field, wrap(field, steps))
    if not rules.in_range(field, steps):
        return "out_of_range", 0
    held = rules.limit(field, steps)
    return "ok" if held == steps else "limited", rules.pack(field, held)


@lru_cache(maxsize=4096)
def _scale(field: Field, carrier: Carrier) -> tuple[int, int, int]:
    """Integers such that the field's steps are (the carrier's steps × gain − offset) / divisor."""
    gain = carrier.step / field.step
    offset = field.offset / field.step
    return (
        gain.numerator * offset.denominator,
        offset.numerator * gain.denominator,
        gain.denominator * offset.denominator,
    )


@lru_cache(maxsize=256)
def _ports_by_timing(profile: Profile, names: tuple[str, ...], source: Source) -> dict[str, list[LabelPort]]:
    """Each group of ports that age alike, under the name of one of its parameters."""
    first: dict[tuple[int | None, int], str] = {}
    groups: dict[str, list[LabelPort]] = defaultdict(list)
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
    profile: Profile, register: RegisterLayout, source: Source, rule: Callable[[int], Freshness]
) -> tuple[tuple[LabelPort, int], ...]:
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
    ) -> list[tuple[Freshness, list[LabelPort]]]:
        """The labels that carry these parameters, from the selected source unless another is named."""
        groups = _ports_by_timing(self.profile, names, source or self.rules.select(self.source))
        return [(self.freshness(name), ports) for name, ports in groups.items()]

    def read(self, name: str, now: int) -> ParameterReading:
        """A parameter."""
        reading, most = self._best((name,), now, None), PARAMETERS[name].most
        return reading if most is None else _bounded(reading, most)

    def read_field(self, field: Field, now: int) -> ParameterReading:
        return self._best(field.parameters, now, field)

    def load(self, register: RegisterLayout, now: int) -> int:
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

    def _ports_of(self, register: RegisterLayout) -> tuple[tuple[LabelPort, int], ...]:
        return _ports_with_ages(self.profile, register, self.rules.select(self.source), self.rules.freshness)

    def _best(self, names: tuple[str, ...], now: int, field: Field | None) -> ParameterReading:
        """The first valid carrier's reading, or else what is wrong with the best one heard."""
        best, arrivals, freshness = NO_DATA, self.buses.arrivals, self.freshness(names[0])
        for carrier in self.carriers(names):
            reading = _read_carrier(carrier, arrivals, freshness, self.rules, now)
            if field:  # a value that the field refuses gives way to the next label's
                reading = format_reading(field, reading, self.rules)
            if reading.valid:
                return reading
            if best.reason == "no_data" and reading is not NO_DATA:
                best = reading
        return best
