"""Whether another label order, byte order or parity rule fits the same words clearly better.

It only advises. On a real bus most labels are unknown to any profile, and a wrong setting can hit known ones.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, get_args

from xpdr.formats.bus_logs.source import ByteOrder, Encoding
from xpdr.formats.buses.wires import Wire
from xpdr.wire.arinc429 import Bnr, Discrete, LabelLayout, LabelOrder, Parity, good_words, unpack

_FEWEST_WORDS = 4
_ALL_ORDERS = list(product(get_args(ByteOrder), get_args(LabelOrder)))


class _Score(NamedTuple):
    labels: int
    words: int


def advise(wires: Sequence[Wire], fixed: Encoding | None) -> str | None:
    """For the wires of one source. If its format has `fixed` orders, no others are advised."""
    best = given = wires[0].encoding
    sample = b"".join({wire.name: wire.sample for wire in wires}.values())  # once for each channel
    total = len(sample) // 4
    reasons = []
    now = _score(wires, given)
    if 2 * now.words <= total:  # or nothing could be twice as good
        orders = [(fixed.byte_order, fixed.label_order)] if fixed else _ALL_ORDERS
        others = [Encoding(label_order, given.parity, byte_order) for byte_order, label_order in orders]
        then, other = max(((_score(wires, each), each) for each in others), key=lambda scored: scored[0])
        if _is_clearly_better(then, now, total):
            best = other
            reasons.append(f"{then.words} of {total} words then make sense, and {now.words} do now")
    if parity := _better_parity(best.to_natural(sample), given.parity):
        best = best._replace(parity=parity[0])
        reasons.append(parity[1])
    changes = [
        f"--{key.replace('_', '-')} {new}"
        for key, old, new in zip(Encoding._fields, given, best, strict=True)
        if new != old
    ]
    return f"try {' '.join(changes)}: {'; '.join(reasons)}" if changes else None


def _score(wires: Sequence[Wire], encoding: Encoding) -> _Score:
    """Counts the labels, and their words, that are mostly what the profile expects."""
    labels = words = 0
    for wire in wires:
        read = encoding.to_natural(bytes(wire.sample))
        sound: Counter[int] = Counter()
        for word, count in Counter(unpack(read)).items():
            if (port := wire.bus.ports.get(word & 0xFF)) and _makes_sense(word, port.label):
                sound[word & 0xFF] += count
        steady = [count for label, count in sound.items() if 2 * count > read[::4].count(label)]
        labels, words = labels + len(steady), words + sum(steady)
    return _Score(labels, words)


def _makes_sense(word: int, label: LabelLayout) -> bool:
    if isinstance(label, Discrete) or label.status(word) != "normal" or (steps := label.steps(word)) is None:
        return False
    if isinstance(label, Bnr):
        return label.signed or steps >= 0
    return steps >= 0 and not (label.wraps and steps * label.step >= 360)


def _is_clearly_better(other: _Score, given: _Score, total: int) -> bool:
    # A few labels among many can fit by chance: the fewer they are, the more of the traffic they must be.
    more_labels, more_words = other.labels - given.labels, other.words - given.words
    is_broad = more_words * (25 if more_labels > 2 else 8 if more_labels == 2 else 3) >= total
    return is_broad and other.words >= 2 * given.words and other.words > 1


def _better_parity(words: bytes, given: Parity) -> tuple[Parity, str] | None:
    total = len(words) // 4
    even, flagged = (total - len(good_words(words, rule)) // 4 for rule in ("check", "flag"))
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
