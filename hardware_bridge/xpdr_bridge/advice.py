"""Whether another label order, byte order or parity rule fits the same words clearly better.

It only advises. On a real bus most labels are unknown to any profile, and a wrong setting can hit known ones.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, get_args

from xpdr.wire.arinc429 import PARITY_BIT, LabelOrder, Parity, has_odd_parity, unpack
from xpdr.wire.labels import Bnr, Discrete
from xpdr_bridge.encoding import ByteOrder, Encoding
from xpdr_bridge.wires import Wire

_FEWEST_WORDS = 4


class _Score(NamedTuple):
    labels: int
    words: int


def advise(wires: Sequence[Wire]) -> str | None:
    """For the wires of one source."""
    given = wires[0].encoding
    orders = [
        Encoding(label, given.parity, byte)
        for byte, label in product(*map(get_args, (ByteOrder, LabelOrder)))
    ]
    scores = {encoding: _score(wires, encoding) for encoding in orders}
    total = sum(len(wire.sample) // 4 for wire in wires)
    best = max(orders, key=lambda encoding: (scores[encoding], encoding == given))
    reasons = []
    if _is_clearly_better(scores[best], scores[given], total):
        reasons.append(
            f"{scores[best].words} of {total} words then make sense, and {scores[given].words} do now"
        )
    else:
        best = given
    words = [word for wire in wires for word in unpack(best.to_natural(bytes(wire.sample)))]
    if parity := _better_parity(words, given.parity):
        best = best._replace(parity=parity[0])
        reasons.append(parity[1])
    changes = [
        f"--{key.replace('_', '-')} {new}"
        for key, old, new in zip(Encoding._fields, given, best, strict=True)
        if new != old
    ]
    return f"try {' '.join(changes)}: {'; '.join(reasons)}" if changes else None


def _score(wires: Sequence[Wire], encoding: Encoding) -> _Score:
    """Counts the labels, and their words, that are nearly always what the profile expects."""
    labels = words = 0
    for wire in wires:
        read = unpack(encoding.to_natural(bytes(wire.sample)))
        every = Counter(word & 0xFF for word in read)
        sound = Counter(word & 0xFF for word in read if _makes_sense(word, wire))
        steady = [count for label, count in sound.items() if 2 * count > every[label]]
        labels, words = labels + len(steady), words + sum(steady)
    return _Score(labels, words)


def _makes_sense(word: int, wire: Wire) -> bool:
    port = wire.bus.ports.get(word & 0xFF)
    if port is None or isinstance(label := port.label, Discrete) or label.status(word) != "normal":
        return False
    value = label.decode(word)
    if value is None or (isinstance(label, Bnr) and label.signed):
        return value is not None
    return 0 <= value < 360 if label.wraps else value >= 0


def _is_clearly_better(other: _Score, given: _Score, total: int) -> bool:
    # One or two labels among many can fit by chance, so they must then be a good share of the traffic.
    more_labels, more_words = other.labels - given.labels, other.words - given.words
    is_broad = more_labels > 2 or more_words * (8 if more_labels == 2 else 3) >= total
    return is_broad and other.words >= 2 * given.words and other.words > 1


def _better_parity(words: Sequence[int], given: Parity) -> tuple[Parity, str] | None:
    total = len(words)
    even = sum(not has_odd_parity(word) for word in words)
    flagged = sum(bool(word & PARITY_BIT) for word in words)
    lost = {"check": even, "flag": flagged, "ignore": 0}[given]
    if lost < _FEWEST_WORDS or 5 * lost < total:
        return None
    if given == "flag" and 10 * even <= lost:
        return "check", f"{flagged} of {total} words have bit 32 set, but {total - even} have odd parity"
    failing = f"{lost} of {total} words fail the parity {given}"
    if given == "check" and not flagged:
        return "flag", f"{failing}, and bit 32 is always 0 (--parity ignore fits too)"
    if given == "check" and 4 * flagged <= lost:
        return "flag", f"{failing}, and only {flagged} have bit 32 set"
    return "ignore", f"{failing}, too many for noise on the wire"
