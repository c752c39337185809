"""A register as it came over the link."""

from dataclasses import dataclass

from xpdr.errors import one_of
from xpdr.wire.decoder import FieldValues
from xpdr.wire.fields import bits_of


@dataclass(frozen=True)
class Extraction:
    """Each field is an attribute, such as `magnetic_heading`: its value, or None if its status bit is 0."""

    bds: str
    """For a broadcast, the register that it holds. For an air-initiated message, `00`."""
    mb: str
    values: FieldValues
    reply: str
    """The whole frame."""
    dr: int
    time: float

    @property
    def flight_id(self) -> str:
        return str(self._value("flight_id"))

    def bit(self, number: int) -> int:
        """Bits count from 1, as in the paper."""
        return self.bits(number, number)

    def bits(self, first: int, last: int) -> int:
        return bits_of(int(self.mb, 16), first, last)

    def _value(self, name: str) -> int | float | str | None:
        if name not in self.values:
            raise AttributeError(f"register {self.bds} has no field {name}; it has {one_of(self.values)}")
        return self.values[name]

    def __getattr__(self, name: str) -> float | None:
        if name.startswith("_") or name == "values":
            raise AttributeError(name)
        value = self._value(name)
        assert not isinstance(value, str)
        return value
