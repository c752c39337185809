"""Comm-B messages that the transponder announces: broadcasts, and air-initiated messages."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from random import Random
from typing import NamedTuple

from xpdr.errors import TooManyError
from xpdr.schemas.limits import COMM_B_QUEUE
from xpdr.unit.rules import Build
from xpdr.wire.downlink import DR_AIR_INITIATED, DR_BROADCASTS
from xpdr.wire.exact import SECOND
from xpdr.wire.fields import mask
from xpdr.wire.registers import RESOLUTION_ADVISORY
from xpdr.wire.uplink import PC_LOCK_OUT, Uplink

COMM_B_TIME = 18 * SECOND
"""The length of a broadcast, and of a reservation."""

_IDS_COMM_B = 1


class CommBBroadcast(NamedTuple):
    dr: int
    mb: int
    ends: int | None
    """None while an air-initiated message interrupts it."""


class CommBProtocol:
    __slots__ = (
        "_next_dr",
        "_read",
        "_reserved_by",
        "_reserved_until",
        "air_initiated",
        "broadcast",
        "waiting",
    )

    def __init__(self) -> None:
        self.broadcast: CommBBroadcast | None = None
        self.waiting: list[int] = []
        self.air_initiated: list[int] = []
        self._next_dr = DR_BROADCASTS[0]
        self._read = False
        self._reserved_by = 0
        self._reserved_until = 0

    @property
    def dr(self) -> int:
        if self.air_initiated:
            return DR_AIR_INITIATED
        return self.broadcast.dr if self.broadcast else 0

    @property
    def message(self) -> int:
        """What RR=16 would give."""
        if self.air_initiated:
            return self.air_initiated[0]
        return self.broadcast.mb if self.broadcast else 0

    def um(self, rss: int, now: int) -> int:
        """RSS 2 and 3 ask about the reservations of extended-length messages, which there never are."""
        return (
            self._reserved_by << 2 | _IDS_COMM_B if now < self._reserved_until and rss <= _IDS_COMM_B else 0
        )

    def announce(self, mb: int, now: int) -> None:
        if len(self.waiting) >= COMM_B_QUEUE:
            # The oldest change that a later one of the same register outdates says least.
            kinds = [waiting >> 48 for waiting in (*self.waiting, mb)]
            del self.waiting[next((at for at, kind in enumerate(kinds) if kind in kinds[at + 1 :]), 0)]
        self.waiting.append(mb)
        self.tick(now)

    def tick(self, now: int) -> None:
        """Ends a broadcast whose time is up, and starts or resumes the next."""
        if self.air_initiated:
            return
        if self.broadcast and self.broadcast.ends is None:
            self.broadcast = self.broadcast._replace(ends=now + COMM_B_TIME)
        elif self.broadcast and self.broadcast.ends is not None and now >= self.broadcast.ends:
            self.broadcast = None
        if self.broadcast is None and self.waiting:
            self.broadcast = CommBBroadcast(self._next_dr, self.waiting.pop(0), now + COMM_B_TIME)
            self._next_dr = sum(DR_BROADCASTS) - self._next_dr

    def queue(self, mb: int) -> None:
        if len(self.air_initiated) >= COMM_B_QUEUE:
            raise TooManyError(f"mb: {COMM_B_QUEUE} messages are waiting already; extract and close one out")
        self.air_initiated.append(mb)
        if self.broadcast:
            self.broadcast = self.broadcast._replace(ends=None)

    def extract(self) -> int:
        self._read = bool(self.air_initiated)
        return self.message

    def reserve(self, iis: int, now: int) -> None:
        """IIS=0 names no site, so it gets no reservation."""
        if iis and self.air_initiated and self._is_free_for(iis, now):
            self._reserved_by, self._reserved_until = iis, now + COMM_B_TIME

    def close_out(self, iis: int | None, now: int) -> None:
        if self._read and self._is_free_for(iis, now):
            del self.air_initiated[0]
            self._read, self._reserved_until = False, 0
            self.tick(now)

    def _is_free_for(self, iis: int | None, now: int) -> bool:
        return now >= self._reserved_until or iis == self._reserved_by


LOCKOUT_TIME = 18 * SECOND

_SI = 16
"""Codes are kept as in a reply's PI: an II code as it is, an SI code plus 16."""


class AllCallProtocol:
    __slots__ = ("_locked_until", "_random", "_seed")

    def __init__(self, seed: int) -> None:
        self._locked_until: dict[int, int] = {}
        self._seed = seed
        self._random: Random | None = None

    def obey(self, uplink: Uplink, now: int) -> None:
        """Takes the lockout commands of an addressed interrogation."""
        if uplink.los:
            self._locked_until[uplink.iis] = now + LOCKOUT_TIME
        if uplink.lss and uplink.sis:  # there is no SI 0
            self._locked_until[_SI + uplink.sis] = now + LOCKOUT_TIME
        if uplink.pc == PC_LOCK_OUT and uplink.di != 3:
            self._locked_until[0] = now + LOCKOUT_TIME

    def silence(self, uplink: Uplink, now: int) -> str | None:
        """Why this all-call gets no reply, if it gets none."""
        overrides_lockout, halvings = divmod(uplink.pr, 8)
        if halvings > 4 or uplink.cl > 4:
            return f"PR={uplink.pr} with CL={uplink.cl} is not an assigned all-call"
        code = uplink.cl << 4 | uplink.ic
        if not overrides_lockout and now < self._locked_until.get(code, 0):
            return f"SI={code - _SI} is locked out" if uplink.cl else f"II={code} is locked out"
        if halvings:
            self._random = self._random or Random(self._seed)
            if self._random.getrandbits(halvings):
                return f"PR={uplink.pr} asks for a reply to 1 all-call in {1 << halvings}"
        return None


ADVISORY_REGISTER = RESOLUTION_ADVISORY.bds
ADVISORY_HOLD_TIME = 18 * SECOND
"""How long an advisory that has ended is still reported."""
RESOLUTION_MESSAGE = 0x30
"""The first byte of a UF16's MU, when another ACAS coordinates with ours."""
COORDINATION_BITS = mask(*range(1, 29))

ACAS_CAPABILITY_BITS = {"none": 0, "ta": mask(16, 40), "ra": mask(16, 38, 40)}
"""In register 10: operating, gives advisories, and version DO-185B."""
_RI = {"none": 0, "ta": 2, "ra": 3}
_AIRSPEEDS = (75, 150, 300, 600, 1200)
"""Knots: the most that RI 9 to 13 stand for."""
_LEVELS = (3000, 5500, 10_500, 20_500)
"""Feet from which the sensitivity level is 4, 5, 6 and 7."""
_ENDED = RESOLUTION_ADVISORY["ended"].mask


def reply_information(build: Build, acquisition: int) -> int:
    """RI."""
    if not acquisition:
        return _RI[build.acas]
    return 8 if build.max_airspeed is None else 9 + bisect_left(_AIRSPEEDS, build.max_airspeed)


def sensitivity_level(build: Build, feet: Fraction | None) -> int:
    """SL."""
    if build.acas != "ra":
        return _RI[build.acas]
    return build.sensitivity_level or (7 if feet is None else 3 + bisect_right(_LEVELS, feet))


class AdvisoryReport:
    __slots__ = ("_mb", "active", "ended_at")

    def __init__(self) -> None:
        self.active = False
        self.ended_at: int | None = None
        self._mb = 0

    def start(self, mb: int) -> None:
        self.active, self.ended_at, self._mb = True, None, mb

    def end(self, now: int) -> None:
        if self.active:
            self.active, self.ended_at, self._mb = False, now, self._mb | _ENDED

    def last(self) -> int:
        """The report of the latest advisory, however long ago it ended."""
        return self._mb

    def is_reported(self, now: int) -> bool:
        return self.active or (self.ended_at is not None and now < self.ended_at + ADVISORY_HOLD_TIME)
