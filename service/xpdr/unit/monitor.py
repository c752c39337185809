"""Register 5F: a counter for each quasi-static parameter of register 40."""

from collections.abc import Callable

from xpdr.wire.registers import QUASI_STATIC, SELECTED_VERTICAL_INTENTION

_WATCHED = tuple((counter, SELECTED_VERTICAL_INTENTION[counter.name]) for counter in QUASI_STATIC.fields)


class Monitor:
    """A counter is 0 while its field is invalid. Otherwise it steps 1, 2, 3, 1 … as the code changes."""

    __slots__ = ("_seen", "mb")

    def __init__(self) -> None:
        self.mb = 0
        self._seen = 0

    def observe(self, register_40: int, count: Callable[[int], int]) -> None:
        changed, self._seen = register_40 ^ self._seen, register_40
        for counter, field in _WATCHED:
            if changed & field.mask:
                code = count(counter.code(self.mb)) if field.valid(register_40) else 0
                self.mb = self.mb & ~counter.mask | counter.place(code)
