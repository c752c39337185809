"""One channel of a source on its way to one bus: what is let through, and the count of all that came."""

from collections import Counter
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

from xpdr.errors import one_of
from xpdr.formats.bus_logs.source import Encoding
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.schemas.wiring.profile import Bus, Carrier, FlagCarrier, Profile
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.wire.arinc429 import pack, unpack

SAMPLE_BYTES = 4096
_MOST_UNCOUNTED_BYTES = 2048

NOT_LISTED, WITHHELD, UNKNOWN, OTHER_SDI = "not in --labels", "withheld", "unknown", "other SDI"
"""Why the transponder does not take a word."""


class Target(NamedTuple):
    """A bus, and what the profile makes of its labels."""

    bus: Bus
    own: frozenset[int]
    """Read in xpdr's own layouts. A real aircraft means something else by them."""
    bearings: frozenset[int]
    """Headings and tracks, which people read from 0 to 360."""
    elsewhere: dict[int, str]
    """The buses of the same side that have each label which this one lacks."""


def target_in(profile: Profile, name: str | None) -> Target:
    bus = profile.bus(name)

    def labels(carriers: Iterable[Carrier]) -> frozenset[int]:
        return frozenset(
            port.label.number for carrier in carriers for port in carrier.ports if port.bus == bus.name
        )

    ours = {_layout(carrier) for carrier in _flag_carriers(built_in("arinc"))}
    own = (carrier for carrier in _flag_carriers(profile) if _layout(carrier) in ours)
    bearings = profile.carriers(tuple(name for name, row in PARAMETERS.items() if row.wraps), "auto")
    return Target(bus, labels(own), labels(bearings), _elsewhere(profile, bus))


def _elsewhere(profile: Profile, bus: Bus) -> dict[int, str]:
    side = next((buses for buses in profile.sides.values() if bus in buses), ())
    lacking = {label for other in side for label in other.ports} - bus.ports.keys()
    return {label: one_of(other.name for other in side if label in other.ports) for label in lacking}


def _flag_carriers(profile: Profile) -> list[FlagCarrier]:
    return [
        carrier
        for carriers in profile.wiring.values()
        for carrier in carriers
        if isinstance(carrier, FlagCarrier)
    ]


def _layout(carrier: FlagCarrier) -> tuple[object, ...]:
    bits = (
        tuple((port.label.number, bit) for port, bit in taps) for taps in (carrier.provided, *carrier.flags)
    )
    return carrier.parameter, *bits


class Heard(NamedTuple):
    label: int
    words: int
    last: int


class Wire:
    def __init__(self, name: str, encoding: Encoding, labels: frozenset[int] | None, target: Target) -> None:
        self.name = name
        self.encoding = encoding
        self.read = self.bad_parity = self.held_back = 0
        self.sample = bytearray()
        """The first words as they came, for advice on the encoding."""
        self.damaged: set[int] = set()
        """The labels of words with bad parity."""
        self._labels = labels
        self._counts: Counter[int] = Counter()
        self._last: dict[int, int] = {}
        self._uncounted = bytearray()
        self.lead_to(target)

    def lead_to(self, target: Target) -> None:
        self.target, self.bus = target, target.bus
        self._passes = bytes(self._labels or set(range(256)) - target.own)
        self._is_passed = bytes(label in self._passes for label in range(256))

    def take(self, data: bytes) -> bytes:
        """The words to forward."""
        if len(self.sample) < SAMPLE_BYTES:
            self.sample += data[: SAMPLE_BYTES - len(self.sample)]
        self.read += len(data) // 4
        good = self.encoding.good_words(data)
        if len(good) < len(data):
            self.bad_parity += (len(data) - len(good)) // 4
            self.damaged.update(Counter(self.encoding.to_natural(data)[::4]) - Counter(good[::4]))
        self._uncounted += good
        if len(self._uncounted) > _MOST_UNCOUNTED_BYTES:
            self._count()
        labels = good[::4]
        if not (stopped := labels.translate(None, self._passes)):
            return good
        self.held_back += len(stopped)
        return pack(list(compress(unpack(good), labels.translate(self._is_passed))))

    def heard(self) -> list[Heard]:
        """Each label that came with good parity, whether it was let through or not."""
        self._count()
        return [Heard(label, self._counts[label], word) for label, word in sorted(self._last.items())]

    def last_word(self, label: int) -> int | None:
        self._count()
        return self._last.get(label)

    def withheld(self) -> list[int]:
        """Those of xpdr's own labels that have come, and were stopped for being that."""
        self._count()
        return [] if self._labels else sorted(self.target.own & self._last.keys())

    def hindrance(self, word: int) -> str | None:
        """Why the transponder does not take this word, if it does not."""
        label = word & 0xFF
        if label not in self._passes:
            return NOT_LISTED if self._labels else WITHHELD
        if (port := self.bus.ports.get(label)) is None:
            return UNKNOWN
        return None if port.takes(word) else OTHER_SDI

    def _count(self) -> None:
        words, self._uncounted = bytes(self._uncounted), bytearray()
        self._counts.update(words[::4])
        self._last.update(zip(words[::4], unpack(words), strict=True))
