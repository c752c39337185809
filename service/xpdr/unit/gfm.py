"""The General Format Manager, GFM: labels give parameters, which fill fields.

The paper describes it in section 5.3.3.2, and DO-181E in §2.2.25.5 to §2.2.26 and §B.2.2.2.

To read a parameter, the GFM tries its carriers on the selected source, best first, and takes the first that
is valid. A carrier is valid if each of its labels has a word that is fresh, has a normal SSM and did not come
too slowly, and if the words hold a value. To fill a field, that value is rounded to the field's steps, and
then wrapped or limited to its range. All of this is done when someone asks, from the last words heard.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple

from xpdr.schemas.choices import Source
from xpdr.schemas.types import Reason
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.schemas.wiring.profile import SIDES, Carrier, LabelPort, Profile
from xpdr.unit.buses import Arrival, Arrivals, Buses
from xpdr.unit.latency import DelayedBuses
from xpdr.unit.rules import Freshness, Rules, wrap
from xpdr.wire.arinc429 import Status
from xpdr.wire.exact import NEVER
from xpdr.wire.fields import Field
from xpdr.wire.registers import DATA_FIELDS, RegisterFormat


class ParameterReading(NamedTuple):
    """A parameter's value at one instant, or the reason that it has none."""

    reason: Reason
    carrier: Carrier | None = None
    port: LabelPort | None = None
    """The label in use, or else the one at fault."""
    steps: int | None = None
    """What the last words hold, in the carrier's steps, even if they are no longer fresh."""
    until: int = NEVER
    """The last instant at which this reading is still true, if no word comes."""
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
        numerator, denominator = self.carrier.step.as_integer_ratio()
        return Fraction(self.steps * numerator, denominator)

    @property
    def as_float(self) -> float | None:
        """The nearest float to `value`, at a fraction of its cost."""
        if self.carrier is None or self.steps is None or not self.valid:
            return None
        numerator, denominator = self.carrier.step.as_integer_ratio()
        return self.steps * numerator / denominator


NO_DATA = ParameterReading("no_data")

LabelState = tuple[int, bool, bool] | None
"""All of a label that can affect a reading: its last word, whether that is stale, and whether it came too
slowly. None if the label has not been heard."""


class SelectedWiring:
    """What follows from a profile, a source and a freshness rule. Transponders that are alike share one."""

    def __init__(self, profile: Profile, source: Source, rule: Callable[[int], Freshness]) -> None:
        self.freshness = {
            name: rule(parameter.interval) if parameter.interval else Freshness(parameter.max_age)
            for name, parameter in PARAMETERS.items()
        }
        self.carriers = cache(partial(profile.carriers, source=source))
        self.best_carriers = cache(partial(_best_carriers, profile, source))
        self.labels = cache(self._labels)
        self.ports_by_freshness = cache(self._ports_by_freshness)

    def _labels(self, names: tuple[str, ...]) -> list[tuple[str, LabelPort, Freshness]]:
        """Each label that carries one of these parameters, with that parameter and its freshness."""
        return [
            (name, port, self.freshness[name])
            for name in names
            for carrier in self.carriers((name,))
            for port in carrier.ports
        ]

    def _ports_by_freshness(self, names: tuple[str, ...]) -> list[tuple[Freshness, list[LabelPort]]]:
        groups: dict[Freshness, list[LabelPort]] = {self.freshness[name]: [] for name in names}
        for _, port, freshness in self.labels(names):
            groups[freshness].append(port)
        return list(groups.items())


def _best_carriers(profile: Profile, source: Source, names: tuple[str, ...]) -> tuple[Carrier, ...]:
    """Only the first carrier of each side that the source reads."""
    sides = SIDES if source == "auto" else (source,)
    return tuple(carrier for side in sides for carrier in profile.carriers(names, side)[:1])


_shared_wiring = lru_cache(maxsize=256)(SelectedWiring)


@dataclass(slots=True)
class _LoadedRegister:
    mb: int
    version: int
    """That of the buses, when it was last checked."""
    until: int
    labels: list[LabelState]
    """What it was made from."""


class Gfm:
    __slots__ = (
        "_delayed", "_for_fields", "_for_sensors", "_loaded", "buses", "profile", "rules", "source", "wiring",
    )  # fmt: skip

    def __init__(self, profile: Profile, rules: Rules, source: Source = "primary", latency: int = 0) -> None:
        self.profile = profile
        self._delayed = DelayedBuses(latency) if latency else None
        self.buses = self._delayed or Buses()
        self.configure(rules, source)

    def configure(self, rules: Rules, source: Source) -> None:
        self.rules = rules
        self.source = source
        self.wiring = _shared_wiring(self.profile, rules.select_source(source), rules.freshness)
        self._loaded: dict[int, _LoadedRegister] = {}
        self._for_sensors: dict[Source | None, Gfm] = {}
        self._for_fields: dict[str, Gfm] = {}
        """A reader of the same buses for each field that has rules of its own."""
        for name, own_rules in rules.of_fields:
            reader = self._for_fields[name] = Gfm(self.profile, own_rules, source)
            reader.buses, reader._delayed = self.buses, self._delayed

    def for_sensors(self, source: Source | None = None) -> "Gfm":
        """A reader of the same buses for ADS-B and the air/ground decision, which have their own time-outs.

        It has no latency. The source defaults to its own. Ask again after `configure`.
        """
        if (reader := self._for_sensors.get(source)) is None:
            rules = replace(self.rules, freshness=self.rules.sensor_freshness, of_fields=())
            reader = self._for_sensors[source] = Gfm(self.profile, rules, source or self.source)
            reader.buses = self.buses
        return reader

    def freshness(self, name: str) -> Freshness:
        return self.wiring.freshness[name]

    def carriers(self, names: tuple[str, ...]) -> tuple[Carrier, ...]:
        """The carriers of these parameters on the selected source, best first."""
        return self.wiring.carriers(names)

    def ports(
        self, names: tuple[str, ...], source: Source | None = None
    ) -> list[tuple[Freshness, list[LabelPort]]]:
        """The labels that carry these parameters, grouped by freshness. The source defaults to its own."""
        wiring = _shared_wiring(self.profile, source, self.rules.freshness) if source else self.wiring
        groups = wiring.ports_by_freshness(names)
        for reader, own_names in self._field_readers(names):
            groups = groups + reader.ports(own_names, source)
        return groups

    def accepts(self, status: Status) -> bool:
        """Whether a word with this SSM is valid for any field."""
        return any(reader.rules.accepts(status) for reader in (self, *self._for_fields.values()))

    def label_states(self, names: tuple[str, ...], now: int) -> list[LabelState]:
        """In the order of `wiring.labels`. While these stay the same, so do the parameters' values."""
        arrivals = self.buses.arrivals
        return [
            (last.word, now - last.time > freshness.max_age, freshness.too_slow(last.gap))
            if (last := arrivals.get(port))
            else None
            for _, port, freshness in self.wiring.labels(names)
        ]

    def read(self, name: str, now: int) -> ParameterReading:
        reading, limit = self._best((name,), now), PARAMETERS[name].limit
        if limit is not None and _exceeds(reading, limit):
            return reading._replace(reason="out_of_range")
        return reading

    def read_field(self, field: Field, now: int) -> ParameterReading:
        return self._for_fields.get(field.name, self)._best(field.parameters, now, field)

    def load(self, register: RegisterFormat, now: int) -> int:
        """The register's 56 bits. They are kept until a label changes, since most words are repeats."""
        if self._delayed:  # With latency they can change though no label does.
            return self._compose(register, now)[0]
        kept = self._loaded.get(register.bds)
        if kept and kept.version == self.buses.version and now <= kept.until:
            return kept.mb
        labels = self.label_states(register.parameters, now)
        for reader, names in self._field_readers(register.parameters):
            labels += reader.label_states(names, now)
        if kept and kept.labels == labels:
            # The words came later than those that `until` was worked out from, so it holds at least to now.
            kept.version, kept.until = self.buses.version, max(kept.until, now)
            return kept.mb
        mb, until = self._compose(register, now)
        self._loaded[register.bds] = _LoadedRegister(mb, self.buses.version, until, labels)
        return mb

    def arrival(self, port: LabelPort, field: Field | None, now: int) -> Arrival:
        """The last arrival of a label that was heard. With a field, it has the word that the field shows."""
        if field and self._delayed:
            max_age = self._for_fields.get(field.name, self).freshness(field.parameters[0]).max_age
            return self._delayed.shown(port, max_age, now) or self.buses.arrivals[port]
        return self.buses.arrivals[port]

    def next_shown(self, names: tuple[str, ...], now: int) -> int:
        """When latency next lets a new word of these parameters through. NEVER if none is waiting."""
        if (delayed := self._delayed) is None:
            return NEVER
        labels = self.wiring.labels(names)
        for reader, own_names in self._field_readers(names):
            labels = labels + reader.wiring.labels(own_names)
        return min((delayed.next_shown(port, each.max_age, now) for _, port, each in labels), default=NEVER)

    def settle(self) -> None:
        """Lets the words that latency holds back show at once."""
        if self._delayed:
            self._delayed.settle()

    def _field_readers(self, names: tuple[str, ...]) -> Sequence[tuple["Gfm", tuple[str, ...]]]:
        """The readers of fields that these parameters fill, each with its field's parameters."""
        if not self._for_fields:
            return ()
        readers = ((reader, DATA_FIELDS[name].parameters) for name, reader in self._for_fields.items())
        return [(reader, own_names) for reader, own_names in readers if own_names[0] in names]

    def _compose(self, register: RegisterFormat, now: int) -> tuple[int, int]:
        """The register's bits, and the last instant at which they are still right if no word comes."""
        mb, until = 0, NEVER
        for field in register.fields:
            reading = self.read_field(field, now)
            mb |= field.place(reading.code, reading.valid)
            until = min(until, reading.until)
        return mb, until

    def _best(self, names: tuple[str, ...], now: int, field: Field | None = None) -> ParameterReading:
        """The reading of the first valid carrier, or else what is wrong with the best one that was heard."""
        best, arrivals, freshness = NO_DATA, self.buses.arrivals, self.wiring.freshness[names[0]]
        carriers = self.wiring.best_carriers if field and not self.rules.falls_back else self.wiring.carriers
        for carrier in carriers(names):
            if field and self._delayed:
                reading = _read_delayed(carrier, self._delayed, freshness, self.rules, now)
            else:
                reading = _read_carrier(carrier, arrivals, freshness, self.rules, now)
            if field:  # A value that is out of the field's range gives way to the next carrier's.
                reading = _with_code(reading, field, self.rules)
            if reading.valid:
                return reading
            if best.reason == "no_data" and reading is not NO_DATA:
                best = reading
        return best


# From words to a value


def _read_carrier(
    carrier: Carrier, arrivals: Arrivals, freshness: Freshness, rules: Rules, now: int
) -> ParameterReading:
    """Only a normal SSM is valid (DO-181E §B.2.2.2). Of several reasons, it gives the first one."""
    ports, words, until = carrier.ports, [], NEVER
    for port in ports:
        if (last := arrivals.get(port)) is None:
            return (
                NO_DATA if arrivals.keys().isdisjoint(ports) else ParameterReading("no_data", carrier, port)
            )
        words.append(last.word)
        if (expiry := last.time + freshness.max_age) < until:
            until = expiry
    held = carrier.steps(words)
    steps = None if isinstance(held, str) else held

    if now > until:
        stale = next(port for port in ports if now > arrivals[port].time + freshness.max_age)
        return ParameterReading("stale", carrier, stale, steps)
    for port in ports:
        status = port.label.status(arrivals[port].word)
        if status != "normal" and not rules.accepts(status):
            return ParameterReading(status, carrier, port, None, until)
    for port in ports:
        if freshness.too_slow(arrivals[port].gap) and held != "bad_digit":
            return ParameterReading("too_slow", carrier, port, steps, until)
    return ParameterReading(held if isinstance(held, str) else "ok", carrier, ports[0], steps, until)


def _read_delayed(
    carrier: Carrier, buses: DelayedBuses, freshness: Freshness, rules: Rules, now: int
) -> ParameterReading:
    """What a register with latency shows. While a label's first word waits, its reason is `delayed`."""
    heard = (port for port in carrier.ports if port in buses.arrivals)
    shown = {port: arrival for port in heard if (arrival := buses.shown(port, freshness.max_age, now))}
    if len(shown) == len(carrier.ports):
        return _read_carrier(carrier, shown, freshness, rules, now)
    latest = _read_carrier(carrier, buses.arrivals, freshness, rules, now)
    return latest._replace(reason="delayed", steps=None) if latest.valid else latest


def _exceeds(reading: ParameterReading, limit: int) -> bool:
    if not reading.valid or reading.carrier is None or reading.steps is None:
        return False
    numerator, denominator = reading.carrier.step.as_integer_ratio()
    return abs(reading.steps) * numerator > limit * denominator


# From a value to a field's code


def _with_code(reading: ParameterReading, field: Field, rules: Rules) -> ParameterReading:
    """The field's range can change the reason of a valid reading, to `limited` or `out_of_range`."""
    reason, carrier, port, steps, until, _ = reading
    if carrier is None or steps is None:
        return reading
    fit, code = _code(field, carrier, steps, rules)
    if reason == "ok":
        return ParameterReading(fit, carrier, port, steps, until, code)
    return ParameterReading(reason, carrier, port, steps, until, rules.stale_code(code))


def _code(field: Field, carrier: Carrier, carrier_steps: int, rules: Rules) -> tuple[Reason, int]:
    """A value is rounded to the nearest step, and limited to the field's range (DO-181E §B.2.2.2)."""
    if field.flags:
        weights = (weight for _, weight in reversed(field.flags))
        return "ok", sum(1 << bit for bit, weight in enumerate(weights) if carrier_steps & weight)
    gain, offset, divisor = _scale(field, carrier)
    steps = rules.round(carrier_steps * gain - offset, divisor)
    if field.wraps:
        return "ok", rules.pack(field, wrap(field, steps))
    if not rules.in_range(field, steps):
        return "out_of_range", 0
    limited = rules.limit(field, steps)
    return "ok" if limited == steps else "limited", rules.pack(field, limited)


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
