"""The radio link between interrogator and transponder, with its seeded faults."""

from random import Random
from typing import NamedTuple

from xpdr.schemas.settings import Link
from xpdr.unit import replies
from xpdr.unit.transponder import TransponderState
from xpdr.wire import frames
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.uplink import ALL_CALL_ADDRESS, FORMATS, Uplink, decode


class Outcome(NamedTuple):
    reply: bytes | None
    silence: str | None = None
    delay: float = 0.0
    """Real seconds by which the reply is late."""
    comm_a: int | None = None
    """The message that the transponder took."""


class RadioLink:
    __slots__ = ("_random", "_settings")

    def __init__(self, settings: Link) -> None:
        self._settings = settings
        faulty = settings.lost or settings.flipped or settings.late or settings.wrong_register
        self._random = Random(settings.seed) if faulty else None

    def carry(self, frame: bytes | ModeACInterrogation, transponder: TransponderState, now: int) -> Outcome:
        if isinstance(frame, ModeACInterrogation):
            return self._back(replies.answer(transponder, frame, now), None)
        if (frame[0] >= 0x80) != (len(frame) == 14) and _has_first_bit_flipped(frame, transponder):
            return Outcome(None, "the first bit is flipped, so the parity is bad")
        uplink = self._heard(decode(frame), transponder) if self._random else decode(frame)
        comm_a = replies.comm_a_message(transponder, uplink) if len(frame) == 14 else None
        return self._back(replies.answer(transponder, uplink, now), comm_a)

    def _heard(self, uplink: Uplink, transponder: TransponderState) -> Uplink:
        random = self._random
        if not (random and uplink.register and random.random() < self._settings.wrong_register):
            return uplink
        others = [bds for bds in (0x10, 0x17, 0x20, *transponder.build.installed) if bds != uplink.register]
        high, low = divmod(random.choice(others), 16)
        return uplink._replace(rr=16 + high, rrs=low)

    def _back(self, reply: bytes | str, comm_a: int | None) -> Outcome:
        random, faults = self._random, self._settings
        if isinstance(reply, str):
            return Outcome(None, reply, 0.0, comm_a)
        if random is None:
            return Outcome(reply, None, 0.0, comm_a)
        if random.random() < faults.lost:
            return Outcome(None, "the link lost the reply", 0.0, comm_a)
        if random.random() < faults.flipped:
            reply = (int.from_bytes(reply) ^ 1 << random.randrange(len(reply) * 8)).to_bytes(len(reply))
        return Outcome(reply, None, faults.late_by if random.random() < faults.late else 0.0, comm_a)


def _has_first_bit_flipped(frame: bytes, transponder: TransponderState) -> bool:
    """Such a frame claims the other length. That is damage, and no mistake of the caller's."""
    mended = bytes([frame[0] ^ 0x80]) + frame[1:]
    addresses = transponder.build.address, ALL_CALL_ADDRESS
    return frames.format_of(mended) in FORMATS and decode(mended).address in addresses
