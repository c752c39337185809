"""Brings control words to the panel. Unlike aircraft data, each counts, in order and at its instant."""

from collections.abc import Iterable, Iterator

from xpdr.schemas.wiring.profile import Bus, LabelPort
from xpdr.sim.generator import GeneratedLabel, Generator
from xpdr.unit.transponder import TransponderState
from xpdr.wire.arinc429 import unpack
from xpdr.wire.exact import NEVER

PortWords = list[tuple[LabelPort, int]]


def in_message(transponder: TransponderState, bus: Bus, buffer: bytes) -> PortWords:
    wired = transponder.gfm.profile.controls_by_port
    return [(port, word) for word in unpack(buffer) if (port := bus.ports.get(word & 0xFF)) and port in wired]


def generated(transponder: TransponderState, generator: Generator) -> Iterator[GeneratedLabel]:
    """In the profile's order, so that the label which completes a flight ID comes last."""
    ports = transponder.gfm.profile.controls_by_port
    return (generator.sending[port] for port in ports if port in generator.sending)


def arrived(transponder: TransponderState, labels: Iterable[GeneratedLabel], now: int) -> PortWords:
    arrivals = transponder.gfm.buses.arrivals
    heard = ((label, arrivals.get(label.port)) for label in labels)
    return [(label.port, label.word) for label, last in heard if last and last[:2] == (label.word, now)]


def next_news(transponder: TransponderState, generator: Generator) -> int:
    """When the generator next sends a word that could change a control."""
    if transponder.gfm.buses.is_off:
        return NEVER
    is_news = transponder.panel_bus.could_change_controls
    labels = generated(transponder, generator)
    return min((label.due for label in labels if is_news(label.port, label.word)), default=NEVER)
