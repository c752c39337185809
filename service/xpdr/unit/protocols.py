"""The link protocols that keep state between interrogations: Comm-B and all-call lockout.

docs/behaviour.md lists which of these rules rest on no standard's text.
"""

from random import Random
from typing import NamedTuple

from xpdr.errors import TooManyError
from xpdr.schemas.limits import COMM_B_QUEUE
from xpdr.wire.downlink import DR_AIR_INITIATED, DR_BROADCASTS
from xpdr.wire.exact import SECOND
from xpdr.wire.uplink import PC_LOCK_OUT, Uplink

COMM_B_TIME = 18 * SECOND
"""How long a broadcast lasts, and a reservation."""
LOCKOUT_TIME = 18 * SECOND

_IDS_COMM_B = 1
"""The code by which RSS asks about a Comm-B reservation, and by which UM reports one."""
_SI_OFFSET = 16
_HIGHEST_CL = 4
_MOST_HALVINGS = 4


class CommBBroadcast(NamedTuple):
    dr: int
    mb: int
    ends: int | None
    """None while an air-initiated message interrupts it."""


class CommBProtocol:
    """The messages that the transponder announces in DR, and that RR=16 reads.

    A broadcast is announced for 18 s, however often it is read, and the next one waits for it. An
    air-initiated message is announced until it has been read and closed out. It interrupts a broadcast,
    which afterwards runs for a full 18 s again. A site can reserve it, and then only that site closes it out.
    """

    __slots__ = (
        "_next_dr",
        "_reserved_by",
        "_reserved_until",
        "_was_read",
        "air_initiated",
        "broadcast",
        "waiting",
    )

    def __init__(self) -> None:
        self.broadcast: CommBBroadcast | None = None
        self.waiting: list[int] = []
        """The broadcasts that are still to come."""
        self.air_initiated: list[int] = []
        self._next_dr = DR_BROADCASTS[0]
        self._was_read = False
        self._reserved_by = 0
        self._reserved_until = 0

    @property
    def dr(self) -> int:
        if self.air_initiated:
            return DR_AIR_INITIATED
        return self.broadcast.dr if self.broadcast else 0

    @property
    def message(self) -> int:
        """What RR=16 would read."""
        if self.air_initiated:
            return self.air_initiated[0]
        return self.broadcast.mb if self.broadcast else 0

    def um(self, rss: int, now: int) -> int:
        """RSS 2 and 3 ask about reservations of extended-length messages, which are not emulated."""
        if now < self._reserved_until and rss <= _IDS_COMM_B:
            return self._reserved_by << 2 | _IDS_COMM_B
        return 0

    def announce(self, mb: int, now: int) -> None:
        """Queues a broadcast."""
        if len(self.waiting) >= COMM_B_QUEUE:
            # Drop the oldest one that a later one of the same register makes out of date.
            registers = [waiting >> 48 for waiting in (*self.waiting, mb)]
            outdated = (at for at, bds in enumerate(registers) if bds in registers[at + 1 :])
            del self.waiting[next(outdated, 0)]
        self.waiting.append(mb)
        self.tick(now)

    def tick(self, now: int) -> None:
        """Ends a broadcast whose time is up, and starts or resumes the next."""
        if self.air_initiated:
            return
        if self.broadcast:
            if self.broadcast.ends is None:
                self.broadcast = self.broadcast._replace(ends=now + COMM_B_TIME)
            elif now >= self.broadcast.ends:
                self.broadcast = None
        if self.broadcast is None and self.waiting:
            self.broadcast = CommBBroadcast(self._next_dr, self.waiting.pop(0), now + COMM_B_TIME)
            first, second = DR_BROADCASTS
            self._next_dr = second if self._next_dr == first else first

    def queue(self, mb: int) -> None:
        """Queues an air-initiated message."""
        if len(self.air_initiated) >= COMM_B_QUEUE:
            raise TooManyError(f"mb: {COMM_B_QUEUE} messages are waiting already; extract and close one out")
        self.air_initiated.append(mb)
        if self.broadcast:
            self.broadcast = self.broadcast._replace(ends=None)

    def extract(self) -> int:
        self._was_read = bool(self.air_initiated)
        return self.message

    def reserve(self, iis: int, now: int) -> None:
        """IIS=0 names no site, so it gets no reservation."""
        if iis and self.air_initiated and self._is_free_for(iis, now):
            self._reserved_by, self._reserved_until = iis, now + COMM_B_TIME

    def close_out(self, iis: int | None, now: int) -> None:
        """`iis` is None for an interrogation that has no IIS field."""
        if self._was_read and self._is_free_for(iis, now):
            del self.air_initiated[0]
            self._was_read, self._reserved_until = False, 0
            self.tick(now)

    def _is_free_for(self, iis: int | None, now: int) -> bool:
        return now >= self._reserved_until or iis == self._reserved_by


class AllCallProtocol:
    """Decides whether an all-call is answered: lockout by interrogator code, and stochastic acquisition."""

    __slots__ = ("_locked_until", "_random", "_seed")

    def __init__(self, seed: int) -> None:
        self._locked_until: dict[int, int] = {}
        """By interrogator code, as CL and IC give it together: an II code as it is, an SI code plus 16."""
        self._seed = seed
        self._random: Random | None = None
        """It takes 2.5 KB, so it is made only when it is needed."""

    def obey(self, uplink: Uplink, now: int) -> None:
        """Takes the lockout commands of an addressed interrogation."""
        if uplink.los:
            self._locked_until[uplink.iis] = now + LOCKOUT_TIME
        if uplink.lss and uplink.sis:  # There is no SI code 0.
            self._locked_until[_SI_OFFSET + uplink.sis] = now + LOCKOUT_TIME
        if uplink.pc == PC_LOCK_OUT:  # DI=3 voids only PC 2 to 7 (DO-181E §2.2.14.4.29).
            self._locked_until[0] = now + LOCKOUT_TIME

    def silence(self, uplink: Uplink, now: int) -> str | None:
        """Why this all-call gets no reply. None if it gets one."""
        # PR 0 to 4 ask for a reply with a chance of 1, ½ … 1/16. PR 8 to 12 do the same, despite a lockout.
        overrides_lockout, halvings = divmod(uplink.pr, 8)
        if halvings > _MOST_HALVINGS or uplink.cl > _HIGHEST_CL:
            return f"PR={uplink.pr} with CL={uplink.cl} is not an assigned all-call"
        code = uplink.cl << 4 | uplink.ic
        if not overrides_lockout and now < self._locked_until.get(code, 0):
            return f"SI={code - _SI_OFFSET} is locked out" if uplink.cl else f"II={code} is locked out"
        if halvings:
            self._random = self._random or Random(self._seed)
            if self._random.getrandbits(halvings):
                return f"PR={uplink.pr} asks for a reply to 1 all-call in {1 << halvings}"
        return None
