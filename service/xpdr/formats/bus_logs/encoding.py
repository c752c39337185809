"""How a source presents a word: the order of its label and of its bytes, and the meaning of bit 32."""

from array import array
from typing import Literal, NamedTuple

from xpdr.wire import arinc429
from xpdr.wire.arinc429 import LabelOrder, Parity

ByteOrder = Literal["little", "big", "mirrored"]
"""`mirrored`: all 32 bits are back to front, as when a logic analyser takes the first bit as the highest."""

_MIRRORED = bytes(map(arinc429.mirror_label, range(256)))


def mirror(bits: int, width: int) -> int:
    return int(f"{bits:0{width}b}"[::-1], 2)


class Encoding(NamedTuple):
    label_order: LabelOrder = "natural"
    parity: Parity = "check"
    byte_order: ByteOrder = "little"

    def to_natural(self, data: bytes) -> bytes:
        """Little-endian words with the label in natural order. Bit 32 is left as it came."""
        if self.byte_order != "little":
            data = self._turned(data)
        return arinc429.mirror_labels(data) if self.label_order == "reversed" else data

    def from_natural(self, words: bytes) -> bytes:
        data = arinc429.mirror_labels(words) if self.label_order == "reversed" else words
        return data if self.byte_order == "little" else self._turned(data)

    def good_words(self, data: bytes) -> bytes:
        """The words as the service takes them: in natural order, with odd parity, the bad ones left out."""
        good = arinc429.good_words(self.to_natural(data), self.parity)
        if self.parity == "check":
            return good
        return arinc429.pack([arinc429.with_parity(word) for word in arinc429.unpack(good)])

    def _turned(self, data: bytes) -> bytes:
        words = array("I", data.translate(_MIRRORED) if self.byte_order == "mirrored" else data)
        words.byteswap()
        return words.tobytes()
