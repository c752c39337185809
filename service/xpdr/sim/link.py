"""The radio link between interrogator and transponder, with its seeded faults."""

from random import Random
from typing import NamedTuple

from xpdr.schemas.settings import Link
from xpdr.unit import replies
from xpdr.unit.transponder import TransponderState
from xpdr.wire import frames
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.packet_anatomy import PacketTrace
from xpdr.wire.tuples import maker_of
from xpdr.wire.uplink import ALL_CALL_ADDRESS, FORMATS, Uplink, decode

AnyInterrogation = bytes | ModeACInterrogation
"""A Mode S frame, or the pulses of Mode A or Mode C."""


class Outcome(NamedTuple):
    reply: bytes | None
    silence: str | None = None
    """Why there is no reply."""
    delay: float = 0.0
    """Real seconds by which the reply is late."""
    comm_a: int | None = None
    """The Comm-A message that the transponder took."""
    trace: PacketTrace | None = None
    """What the two frames carried for Dataflash."""
    is_flipped: bool = False
    """Whether the link flipped a bit of the reply."""
    misheard: int | None = None
    """The register that the link put in the place of the one asked for."""


_make_outcome = maker_of(Outcome)


class RadioLink:
    __slots__ = ("_faults", "_random")

    def __init__(self, faults: Link) -> None:
        self._faults = faults
        is_faulty = faults.lost or faults.flipped or faults.late or faults.wrong_register
        self._random = Random(faults.seed) if is_faulty else None

    def carry(self, frame: AnyInterrogation, transponder: TransponderState, now: int) -> Outcome:
        if isinstance(frame, ModeACInterrogation):
            return self._carry_reply(replies.answer(transponder, frame, now), None)
        if not frames.has_right_length(frame) and _has_first_bit_flipped(frame, transponder):
            return Outcome(None, "the first bit is flipped, so the parity is bad")
        uplink = self._as_heard(sent := decode(frame), transponder)
        comm_a = replies.comm_a_message(transponder, uplink) if len(frame) == 14 else None
        outcome = self._carry_reply(replies.answer(transponder, uplink, now), comm_a)
        return outcome if uplink is sent else outcome._replace(misheard=uplink.register)

    def _as_heard(self, uplink: Uplink, transponder: TransponderState) -> Uplink:
        random = self._random
        if not (random and uplink.register and random.random() < self._faults.wrong_register):
            return uplink
        others = [bds for bds in (0x10, 0x17, 0x20, *transponder.build.installed) if bds != uplink.register]
        high, low = divmod(random.choice(others), 16)
        return uplink._replace(rr=16 + high, rrs=low)

    def _carry_reply(self, reply: bytes | str, comm_a: int | None) -> Outcome:
        """In place of a reply the transponder gives the reason for its silence."""
        random, faults = self._random, self._faults
        if isinstance(reply, str):
            return Outcome(None, reply, comm_a=comm_a)
        if random is None:
            return _make_outcome((reply, None, 0.0, comm_a, None, False, None))
        if random.random() < faults.lost:
            return Outcome(None, "the link lost the reply", comm_a=comm_a)
        if is_flipped := random.random() < faults.flipped:
            reply = (int.from_bytes(reply) ^ 1 << random.randrange(len(reply) * 8)).to_bytes(len(reply))
        delay = faults.late_by if random.random() < faults.late else 0.0
        return Outcome(reply, delay=delay, comm_a=comm_a, is_flipped=is_flipped)


def _has_first_bit_flipped(frame: bytes, transponder: TransponderState) -> bool:
    """The first bit gives the length. If only that bit is wrong, it is damage and not a mistake."""
    mended = bytes([frame[0] ^ 0x80]) + frame[1:]
    addresses = transponder.build.address, ALL_CALL_ADDRESS
    return frames.format_of(mended) in FORMATS and decode(mended).address in addresses
