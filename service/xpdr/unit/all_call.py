"""Whether an all-call is answered: lockout by interrogator code, and stochastic acquisition."""

from random import Random

from xpdr.wire.exact import SECOND
from xpdr.wire.uplink import PC_LOCK_OUT, Uplink

LOCKOUT = 18 * SECOND

_SI = 16
"""Codes are kept as in a reply's PI: an II code as it is, an SI code plus 16."""


class AllCall:
    __slots__ = ("_locked_until", "_random", "_seed")

    def __init__(self, seed: int) -> None:
        self._locked_until: dict[int, int] = {}
        self._seed = seed
        self._random: Random | None = None

    def obey(self, uplink: Uplink, now: int) -> None:
        """Takes the lockout commands of an addressed interrogation."""
        if uplink.los:
            self._locked_until[uplink.iis] = now + LOCKOUT
        if uplink.lss and uplink.sis:  # there is no SI 0
            self._locked_until[_SI + uplink.sis] = now + LOCKOUT
        if uplink.pc == PC_LOCK_OUT and uplink.di != 3:
            self._locked_until[0] = now + LOCKOUT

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
