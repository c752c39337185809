"""Sorts a message of words into those that a bus takes and those that it does not."""

from xpdr.schemas import limits
from xpdr.schemas.wiring.profile import Bus
from xpdr.wire import arinc429
from xpdr.wire.arinc429 import LabelOrder, Parity

Counts = tuple[int, int, int]
"""Words accepted, with bad parity, and with an unknown label."""


def sort_words(
    bus: Bus, buffer: bytes, label_order: LabelOrder, parity: Parity
) -> tuple[bytes, bytes, Counts]:
    """The words for the transponder, those for the journal, and the counts."""
    if len(buffer) % 4:
        arinc429.require_whole_words(buffer)
    if label_order == "reversed":
        buffer = arinc429.mirror_labels(buffer)
    good = arinc429.good_words(buffer, parity)
    taken = bus.own_words(good) if bus.filters_sdi else good
    count, whole, labels = len(buffer) // 4, len(good) // 4, taken[::4]
    accepted = len(labels) - len(labels.translate(None, bus.labels))
    if count > limits.JOURNAL_WORDS:
        taken = buffer = _last_words(bus, taken)
    return taken, buffer, (accepted, count - whole, whole - accepted)


def _last_words(bus: Bus, buffer: bytes) -> bytes:
    """Each known label's last word."""
    places = sorted(map(buffer[::4].rfind, bus.labels))
    return b"".join(buffer[4 * at : 4 * at + 4] for at in places if at >= 0)
