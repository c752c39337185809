"""The interrogator of DO-181E's test procedures. It builds and reads frames without xpdr's own code."""

from typing import NamedTuple

from tests.second_opinion import mode_s
from tests.second_opinion.mode_s import bits

ADDRESS = 0xABC123
SURVEILLANCE_FORMATS = (4, 5, 20, 21)
EARLIEST_END, LATEST_END = 16.9, 19.1
"""Just outside the 18 ± 1 s that each of the standard's timers may run."""


class HeardReply(NamedTuple):
    number: int
    width: int

    def field(self, first, last=None):
        return bits(self.number, first, last, self.width)

    df = property(lambda self: self.field(1, 5))
    fs = ca = property(lambda self: self.field(6, 8))
    dr = property(lambda self: self.field(9, 13))
    um = property(lambda self: self.field(14, 19))
    ac = id = property(lambda self: self.field(20, 32))
    mb = mv = property(lambda self: self.field(33, 88) if self.width == 112 else None)
    parity_field = property(lambda self: self.number & 0xFFFFFF)

    @property
    def overlay(self):
        """The address, or the interrogator code, that is laid over the parity."""
        return mode_s.parity(self.number >> 24) ^ self.parity_field


def heard(text):
    return text and HeardReply(int(text, 16), 4 * len(text))


def send(unit, frame):
    return heard(unit.interrogate(frame).reply)


def ask(unit, *, address=ADDRESS, ma=0, sd=0, **fields):
    """UF4, 5, 20 or 21. `sd` sets bits of SD whatever DI says of them."""
    uplink = mode_s.uplink(**fields)
    return send(unit, uplink._replace(sd=uplink.sd | sd).frame(address, ma))


def read_register(unit, bds, **fields):
    return ask(unit, **{"rr": 16 + bds // 16, "di": 7, "rrs": bds % 16} | fields)


def ask_as_acas(unit, uf=0, *, rl=0, aq=0, ds=0, address=ADDRESS):
    fields = [(uf, 5), (0, 3), (rl, 1), (0, 4), (aq, 1), (ds, 8), (0, 10), *[(0, 56)] * (uf == 16)]
    return send(unit, mode_s.frame(mode_s.uplink_overlay(address), *fields))


def ask_with_empty_fields(unit, uf, address=ADDRESS):
    return send(unit, mode_s.frame(mode_s.uplink_overlay(address), (uf, 5), (0, 27 if uf < 16 else 83)))


def all_call(unit, code=0, pr=0):
    """`code` is CL and IC together: an II code as it is, or an SI code plus 16."""
    return send(unit, mode_s.all_call(pr, code % 16, code // 16))


def intermode_all_call(unit, mode):
    return heard(unit.interrogate(mode=mode, p4="long").reply)


def squitters(unit, df, seconds=2):
    frames = [heard(each.frame) for each in unit.listen(seconds).frames]
    return [each for each in frames if each.df == df]


def reserved_for(iis):
    """UM: the site's code, and IDS=1 for Comm-B."""
    return iis << 2 | 1
