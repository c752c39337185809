"""ASTERIX: a radar's target reports (CAT048, edition 1.31) and service messages (CAT034, edition 1.29).

A block is a category, a length, and records. A record starts with its FSPEC, a list of flags that says which
data items follow. Each item has one of a few shapes, and the classes here find the end of, write and read
one shape each. The two categories are tables of items at the end. Only the fields that xpdr uses have names.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from math import floor
from typing import Any, NamedTuple

from xpdr.errors import InputError
from xpdr.wire.exact import clamp

ItemValues = Mapping[str, Any]
"""A record's values, by field name. An item is sent if any of its fields is here, and the others are 0."""


class ItemField(NamedTuple):
    """A field of a data item. One with no name is spare."""

    name: str
    width: int
    step: float = 1
    signed: bool = False
    turn: float = 0
    """If it is not 0, the field wraps at this value. Any other field is limited to its range."""


class _FieldRow:
    """Fields side by side, high bits first."""

    def __init__(self, fields: Sequence[ItemField]) -> None:
        self.width = shift = sum(field.width for field in fields)
        self.names = tuple(field.name for field in fields if field.name)
        self._rows = []
        for name, width, step, signed, turn in fields:
            shift -= width
            mask = (1 << width) - 1
            least = -(1 << width - 1) if signed else 0
            if name:
                self._rows.append((name, shift, mask, step, least, least + mask, round(turn / step)))

    def pack(self, values: ItemValues) -> int:
        bits = 0
        for name, shift, mask, step, least, most, turn in self._rows:
            if value := values.get(name):
                is_whole = step == 1 and type(value) is not float  # A float cannot hold 56 bits.
                code = value if is_whole else floor(value / step + 0.5)
                if turn:
                    code %= turn
                elif not least <= code <= most:
                    code = clamp(code, least, most)
                bits |= (code & mask) << shift
        return bits

    def unpack(self, bits: int) -> dict[str, Any]:
        return {
            name: (((bits >> shift) - least & mask) + least) * step
            for name, shift, mask, step, least, _, _ in self._rows
        }


def _end_of_flags(data: bytes, at: int) -> int:
    """Where a list of flags ends. Each byte has seven, and its low bit, FX, says that another follows."""
    while data[at] & 1:
        at += 1
    return at + 1


@lru_cache(maxsize=256)
def _flagged(flags: bytes) -> list[int]:
    """The places, from 0, of the flags that are set."""
    return [7 * at + bit for at, byte in enumerate(flags) for bit in range(7) if byte & 0x80 >> bit]


def _join_flags(parts: Sequence[int]) -> bytes:
    """Makes bytes of parts of seven bits, with FX set in all but the last."""
    return bytes([part << 1 | 1 for part in parts[:-1]] + [parts[-1] << 1])


class Item:
    """An item whose first byte is its length. It is only skipped. The other shapes derive from it."""

    names: tuple[str, ...] = ()

    def end(self, data: bytes, at: int) -> int:
        return at + max(data[at], 1)

    def write(self, values: ItemValues) -> bytes:
        raise NotImplementedError

    def read(self, data: bytes) -> ItemValues:
        return {}


class Fixed(Item):
    """An item of a fixed length."""

    def __init__(self, *fields: ItemField) -> None:
        self._layout = _FieldRow(fields)
        self._length = self._layout.width // 8
        self.names = self._layout.names

    def end(self, data: bytes, at: int) -> int:
        return at + self._length

    def write(self, values: ItemValues) -> bytes:
        return self._layout.pack(values).to_bytes(self._length)

    def read(self, data: bytes) -> ItemValues:
        return self._layout.unpack(int.from_bytes(data))


class Extended(Item):
    """An item of parts of seven bits, joined by FX. Parts at the end that are all zeros are not sent."""

    def __init__(self, *parts: Sequence[ItemField]) -> None:
        self._parts = [_FieldRow(part) for part in parts]
        self.names = tuple(name for part in self._parts for name in part.names)

    def end(self, data: bytes, at: int) -> int:
        return _end_of_flags(data, at)

    def write(self, values: ItemValues) -> bytes:
        parts = [part.pack(values) for part in self._parts]
        while len(parts) > 1 and not parts[-1]:
            parts.pop()
        return _join_flags(parts)

    def read(self, data: bytes) -> ItemValues:
        parts = zip(self._parts, data.ljust(len(self._parts), b"\0"), strict=False)
        return {name: value for part, byte in parts for name, value in part.unpack(byte >> 1).items()}


class Codes(Extended):
    """A list of codes of seven bits."""

    def __init__(self, name: str) -> None:
        self.names = (name,)

    def write(self, values: ItemValues) -> bytes:
        return _join_flags(values[self.names[0]])

    def read(self, data: bytes) -> ItemValues:
        return {self.names[0]: [byte >> 1 for byte in data]}


class Repeated(Item):
    """A count, then a list of whole numbers of `length` bytes."""

    def __init__(self, length: int, name: str = "") -> None:
        self._length = length
        self.names = (name,) if name else ()

    def end(self, data: bytes, at: int) -> int:
        return at + 1 + self._length * data[at]

    def write(self, values: ItemValues) -> bytes:
        numbers = values[self.names[0]]
        return bytes([len(numbers)]) + b"".join([number.to_bytes(self._length) for number in numbers])

    def read(self, data: bytes) -> ItemValues:
        starts = range(1, len(data), self._length)
        return {name: [int.from_bytes(data[at : at + self._length]) for at in starts] for name in self.names}


class Compound(Item):
    """Flags, and then the items that they flag. None stands for a spare flag. A record has this shape too."""

    def __init__(self, *items: Item | None) -> None:
        self._items = items
        self._plans: dict[tuple[str, ...], tuple[bytes, list[Item]]] = {}
        self.names = tuple(name for item in items if item for name in item.names)

    def _spans(self, data: bytes, at: int) -> Iterator[tuple[Item, int, int]]:
        start = _end_of_flags(data, at)
        for place in _flagged(data[at:start]):
            if (item := self._items[place]) is None:
                raise IndexError(place)
            end = item.end(data, start)
            yield item, start, end
            start = end

    def end(self, data: bytes, at: int) -> int:
        return max((end for _, _, end in self._spans(data, at)), default=_end_of_flags(data, at))

    def write(self, values: ItemValues) -> bytes:
        """Sends each item that has a field among the values."""
        names = tuple(values)
        if names not in self._plans:
            self._plans[names] = self._plan(set(names))
        flags, items = self._plans[names]
        return flags + b"".join([item.write(values) for item in items])

    def _plan(self, names: set[str]) -> tuple[bytes, list[Item]]:
        """The flags and the items for these fields. Keeping them halves the time to write a record."""
        sent = {at: item for at, item in enumerate(self._items) if item and names.intersection(item.names)}
        parts = [0] * (max(sent) // 7 + 1)
        for place in sent:
            parts[place // 7] |= 0x40 >> place % 7
        return _join_flags(parts), list(sent.values())

    def read(self, data: bytes) -> ItemValues:
        return self.read_at(data, 0)[0]

    def read_at(self, data: bytes, at: int) -> tuple[ItemValues, int]:
        """The values, and where they end."""
        values: dict[str, Any] = {}
        end = _end_of_flags(data, at)
        for item, start, end in self._spans(data, at):
            if item.names:
                values |= item.read(data[start:end])
        return values, end


# The categories

PORT = 8600
"""The UDP port on which Wireshark expects ASTERIX."""

DAY = 86_400
_HEADER = 3

NO_DETECTION, ALL_CALL, ROLL_CALL = 0, 4, 5
"""Values of `typ`, the kind of detection."""
NORTH, SECTOR = 1, 2
"""Values of `message` in CAT034."""
LEVEL, CLIMBING, DESCENDING, UNKNOWN_CLIMB = range(4)
"""Values of `cdm`, the climbing or descending mode."""
DUPLICATE_ADDRESS, NO_SURVEILLANCE_REPLY, NO_REGISTER_REPLY = 16, 25, 26
"""Codes in `warnings`."""


def _spare(width: int) -> ItemField:
    return ItemField("", width)


def _skipped(length: int) -> Item:
    return Fixed(_spare(8 * length))


def _flags(*names: str) -> list[ItemField]:
    return [ItemField(name, 1) for name in names]


def _angle(name: str, width: int) -> ItemField:
    return ItemField(name, width, 360 / 2**width, turn=360)


_SOURCE = Fixed(ItemField("sac", 8), ItemField("sic", 8))
_TIME_OF_DAY = Fixed(ItemField("time", 24, 1 / 128, turn=DAY))


class Category(NamedTuple):
    number: int
    record: Compound

    def block(self, values: ItemValues) -> bytes:
        """A block of one record."""
        record = self.record.write(values)
        return (self.number << 16 | _HEADER + len(record)).to_bytes(_HEADER) + record

    def records(self, block: bytes) -> Iterator[ItemValues]:
        start = _HEADER
        while start < len(block):
            try:
                values, end = self.record.read_at(block, start)
            except IndexError:
                end = len(block) + 1
            if end > len(block):
                raise InputError(f"a CAT{self.number:03} record is cut off, or flags an item that is unknown")
            yield values
            start = end


# Each row is an item, in the order of the FSPEC, with its number on the right.
# The units are seconds, NM, degrees, feet and knots. The site's height is in metres.
# fmt: off
CAT048 = Category(48, Compound(
    _SOURCE,                                                                                        # 010
    _TIME_OF_DAY,                                                                                   # 140
    Extended([ItemField("typ", 3), *_flags("simulated", "", "spi", "field_monitor")],               # 020
             [*_flags("test", "extended_range", "x_pulse", "military_emergency", "military_id"), _spare(2)]),
    Fixed(ItemField("range", 16, step=1 / 256), _angle("azimuth", 16)),                             # 040
    Fixed(*_flags("squawk_invalid", "squawk_garbled", "squawk_old", ""), ItemField("squawk", 12)),  # 070
    Fixed(*_flags("altitude_invalid", "altitude_garbled"),                                          # 090
          ItemField("altitude", 14, step=25, signed=True)),
    Compound(*[_skipped(1)] * 7),                                                                   # 130
    Fixed(ItemField("address", 24)),                                                                # 220
    Fixed(ItemField("flight_id", 48)),                                                              # 240
    Repeated(8, "registers"),  # each is the MB, and then the register's number                     # 250
    Fixed(_spare(4), ItemField("track", 12)),                                                       # 161
    _skipped(4),                                                                                    # 042
    Fixed(ItemField("ground_speed", 16, step=3600 / 2**14), _angle("course", 16)),                  # 200
    Extended([ItemField("tentative", 1), ItemField("sensor", 2), _spare(2), ItemField("cdm", 2)],   # 170
             [*_flags("track_end", "ghost", "from_neighbour"), _spare(4)]),
    _skipped(4),                                                                                    # 210
    Codes("warnings"),                                                                              # 030
    _skipped(2),                                                                                    # 080
    _skipped(4),                                                                                    # 100
    _skipped(2),                                                                                    # 110
    Compound(_skipped(2), Repeated(6)),                                                             # 120
    Fixed(ItemField("com", 3), ItemField("fs", 3), *_flags("no_si", "", "specific_services"),       # 230
          *_flags("fine_altitude", "identification_capability", "acas_operating"),
          ItemField("acas_capability", 4)),
    Fixed(ItemField("advisory", 56)),                                                               # 260
    _skipped(1),                                                                                    # 055
    _skipped(2),                                                                                    # 050
    _skipped(1),                                                                                    # 065
    _skipped(2),                                                                                    # 060
    Item(),                                                                                         # SP
    Item(),                                                                                         # RE
))
CAT034 = Category(34, Compound(
    _SOURCE,                                                                                        # 010
    Fixed(ItemField("message", 8)),                                                                 # 000
    _TIME_OF_DAY,                                                                                   # 030
    Fixed(_angle("sector", 8)),                                                                     # 020
    Fixed(ItemField("period", 16, step=1 / 128)),                                                   # 041
    Compound(Fixed(ItemField("no_go", 1), _spare(7)), None, None, _skipped(1), _skipped(1),         # 050
             Fixed(_spare(1), ItemField("channel", 2), _spare(13))),
    Compound(_skipped(1), None, None, _skipped(1), _skipped(1), _skipped(1)),                       # 060
    Repeated(2),                                                                                    # 070
    _skipped(8),                                                                                    # 100
    _skipped(1),                                                                                    # 110
    Fixed(ItemField("height", 16, signed=True),                                                     # 120
          ItemField("latitude", 24, step=180 / 2**23, signed=True),
          ItemField("longitude", 24, step=180 / 2**23, signed=True)),
    _skipped(2),                                                                                    # 090
    Item(),                                                                                         # RE
    Item(),                                                                                         # SP
))
# fmt: on


def blocks(data: bytes) -> Iterator[bytes]:
    """The blocks of a datagram or a file. The first byte of each is its category."""
    start = 0
    while start < len(data):
        length = int.from_bytes(data[start + 1 : start + _HEADER])
        if length < _HEADER or start + length > len(data):
            raise InputError(f"the ASTERIX block at byte {start:,} is cut off, or has a wrong length")
        yield data[start : start + length]
        start += length
