"""What became of the words that the transponder never took. It cannot know that itself."""

from collections.abc import Container, Iterator, Sequence

from xpdr.formats.buses.routing import Router
from xpdr.formats.buses.wires import NOT_LISTED, OTHER_SDI, UNKNOWN, WITHHELD, Wire
from xpdr.judges.audit.report import UnusedLabel
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.wire.arinc429 import sdi_of
from xpdr.wire.notation import label_text

_NO_USE = "feeds no installed field from the selected source"


def why_unheard(ports: Sequence[LabelPort], wires: Sequence[Wire]) -> str | None:
    """None if no word with any of these labels came at all. The nearest miss is the one to tell of."""
    on_its_bus = (_stopped(port, wire) for port in ports for wire in wires if wire.bus.name == port.bus)
    on_another = (_misled(port, wire) for port in ports for wire in wires if wire.bus.name != port.bus)
    return next(filter(None, on_its_bus), None) or next(filter(None, on_another), None)


def _stopped(port: LabelPort, wire: Wire) -> str | None:
    came = f"label {port.label} came on {port.bus}, but"
    if (word := wire.last_word(port.label.number)) is None:
        return f"{came} only with bad parity" if port.label.number in wire.damaged else None
    return {
        WITHHELD: f"{came} is withheld; name it in --labels to pass it",
        NOT_LISTED: f"{came} is not in --labels",
        OTHER_SDI: f"{came} with SDI {sdi_of(word)}; the profile takes SDI {port.sdi}",
    }.get(wire.hindrance(word) or "")


def _misled(port: LabelPort, wire: Wire) -> str | None:
    if wire.last_word(port.label.number) is None:
        return None
    if port.label.number in wire.bus.ports:
        return f"no word with label {port.label} has come on {port.bus}, only on {wire.bus.name}"
    return f"label {port.label} came on {wire.bus.name}, but belongs on {port.bus}"


def unused_labels(routers: Sequence[Router], used: Container[LabelPort]) -> Iterator[UnusedLabel]:
    """A channel may feed several buses. A label is unused if none of them uses it."""
    for wires in (wires for router in routers for wires in router.wires.values()):
        for label, words, last in wires[0].heard():
            wire = next((wire for wire in wires if label in wire.bus.ports), wires[0])
            if not any(_uses(each, last, used) for each in wires):
                why = wire.hindrance(last) or _NO_USE
                if why == UNKNOWN and label in wire.target.elsewhere:
                    why = f"belongs on {wire.target.elsewhere[label]}"
                yield UnusedLabel(
                    source=wire.name, bus=wire.bus.name, label=label_text(label), words=words, why=why
                )


def _uses(wire: Wire, word: int, used: Container[LabelPort]) -> bool:
    return wire.bus.ports.get(word & 0xFF) in used and wire.hindrance(word) in (None, OTHER_SDI)
