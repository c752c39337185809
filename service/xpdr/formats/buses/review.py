"""Tells the user what the words so far have shown to be amiss, each thing once."""

from collections import Counter
from collections.abc import Iterable

from xpdr.errors import one_of
from xpdr.formats.bus_logs.source import BusLog, Encoding
from xpdr.formats.buses.advice import advise
from xpdr.formats.buses.channels import listed
from xpdr.formats.buses.routing import Router
from xpdr.formats.buses.wires import SAMPLE_BYTES, Wire
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import label_text

_TIME_FOR_ADVICE = 5 * SECOND


class Review:
    """Of one source."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self._say = router.notes.say_once
        self._has_advised = False
        self._sample_size = 0

    def update(self, final: bool = False) -> None:
        source, channels, wires = self.router.source, self.router.channels, self.router.all_wires
        if isinstance(source, BusLog):
            for remark in source.remarks:
                self._say(remark)
        elif channels.seen and not wires:
            seen = listed(channels.seen, {})
            self._say(f"no word yet on channel {one_of(channels.chosen)}; there are words on {seen}")
        for label in (label for wire in wires for label in wire.withheld()):
            self._say(
                f"label {label_text(label)} is withheld: its layout here is xpdr's own, and a real bus "
                "means something else by it; name it in --labels to pass it"
            )
        self._advise(wires, at_once=final or not isinstance(source, BusLog))

    def _advise(self, wires: list[Wire], at_once: bool) -> None:
        size = sum(len(wire.sample) for wire in wires)
        is_enough = at_once or size >= SAMPLE_BYTES or self.router.time >= _TIME_FOR_ADVICE
        if is_enough and not self._has_advised and size != self._sample_size:
            self._sample_size = size
            if advice := advise(wires, self._fixed_orders()):
                self._has_advised = True
                self._say(advice)

    def _fixed_orders(self) -> Encoding | None:
        source = self.router.source
        return source.encoding if isinstance(source, BusLog) and source.has_fixed_orders else None


def collisions(routers: Iterable[Router]) -> list[str]:
    """Where two wires bring one label to one bus, and so displace each other's words."""
    first: dict[tuple[str, int], Wire] = {}
    shared: dict[tuple[Wire, Wire], list[str]] = {}
    wires = [wire for router in routers for wire in router.all_wires]
    on_bus = Counter(wire.bus.name for wire in wires)
    for wire in wires:
        for heard in wire.heard() if on_bus[wire.bus.name] > 1 else ():
            if not wire.hindrance(heard.last):
                other = first.setdefault((wire.bus.name, heard.label), wire)
                if other is not wire:
                    shared.setdefault((other, wire), []).append(label_text(heard.label))
    return [
        f"{one.name} and {other.name} both bring {', '.join(labels)} to {one.bus.name}, where the last word "
        "wins; name the labels that each is to pass"
        for (one, other), labels in shared.items()
    ]
