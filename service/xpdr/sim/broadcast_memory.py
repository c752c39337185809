"""How a scanner or a radar reads each Comm-B broadcast only once."""

from xpdr.unit.comm_b import COMM_B_TIME
from xpdr.wire.downlink import DR_BROADCASTS


class BroadcastMemory:
    """The broadcast that was last read from one aircraft. Each `dr` is without its advisory bit.

    A broadcast lasts for several scans, and its DR tells a new one from the one already read. But there are
    only two such DRs, so one is remembered for no longer than a broadcast can last.
    """

    __slots__ = ("_dr", "_forgets")

    def __init__(self) -> None:
        self._dr = self._forgets = 0

    def hears_new(self, dr: int, now: int) -> bool:
        """Takes the DR of a reply, and returns whether it announces a broadcast that is still to be read."""
        if dr not in DR_BROADCASTS:
            self._dr = 0
            return False
        return dr != self._dr or now >= self._forgets

    def mark_read(self, dr: int, now: int) -> None:
        self._dr, self._forgets = dr, now + COMM_B_TIME
