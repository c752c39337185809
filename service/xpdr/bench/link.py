"""The radio link between interrogator and transponder, with its seeded faults."""

from random import Random
from typing import NamedTuple

from xpdr.schemas.settings import Link as LinkSettings
from xpdr.transponder.unit import Transponder
from xpdr.wire.uplink import Uplink


class Outcome(NamedTuple):
    reply: bytes | None
    silence: str | None = None
    delay: float = 0.0
    """Real seconds by which the reply is late."""


class Link:
    __slots__ = ("_random", "_settings")

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        faulty = settings.lost or settings.flipped or settings.late or settings.wrong_register
        self._random = Random(settings.seed) if faulty else None

    def carry(self, uplink: Uplink, transponder: Transponder, now: int) -> Outcome:
        random, faults = self._random, self._settings
        if random and uplink.register and random.random() < faults.wrong_register:
            others = [
                bds for bds in (0x10, 0x17, 0x20, *transponder.build.installed) if bds != uplink.register
            ]
            high, low = divmod(random.choice(others), 16)
            uplink = uplink._replace(rr=16 + high, rrs=low)
        reply = transponder.interrogate(uplink, now)
        if isinstance(reply, str):
            return Outcome(None, reply)
        if random is None:
            return Outcome(reply)
        if random.random() < faults.lost:
            return Outcome(None, "the link lost the reply")
        if random.random() < faults.flipped:
            reply = (int.from_bytes(reply) ^ 1 << random.randrange(len(reply) * 8)).to_bytes(len(reply))
        return Outcome(reply, None, faults.late_by if random.random() < faults.late else 0.0)
