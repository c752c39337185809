"""The replies to UF0 and UF16, which another aircraft's ACAS sends."""

from bisect import bisect_left, bisect_right
from fractions import Fraction

from xpdr.unit.rules import Build
from xpdr.unit.transponder import TransponderState
from xpdr.wire import downlink
from xpdr.wire.downlink import Reply
from xpdr.wire.fields import mask
from xpdr.wire.uplink import Uplink

_RESOLUTION_MESSAGE = 0x30
"""The first byte of a UF16's MU, when another ACAS coordinates with ours."""
_COORDINATION_BITS = mask(*range(1, 29))
"""The bits of register 30 that answer it."""
_RI_BY_ACAS = {"none": 0, "ta": 2, "ra": 3}
_RI_AIRSPEEDS = (75, 150, 300, 600, 1200)
"""The greatest airspeeds, in knots, that RI 9 to 13 stand for."""
_SL_BY_ACAS = {"none": 0, "ta": 2}
_SL_ALTITUDES = (3000, 5500, 10_500, 20_500)
"""The altitudes, in feet, from which the sensitivity level is 4, 5, 6 and 7."""


def air_to_air(unit: TransponderState, asked: Uplink, now: int) -> bytes | str:
    """Answers UF0 and UF16, which another aircraft's ACAS sends."""
    build, mv = unit.build, 0
    if build.acas == "none" and asked.uf == 16:
        return "UF16 is answered only with ACAS; see the setting acas"
    if asked.rl and asked.ds:  # Every level 2 transponder has cross-link (DO-181E §2.2.19.1c, §2.2.19.1.18).
        mv = unit.registers.read(asked.ds, now)
    elif asked.rl and asked.mu >> 48 == _RESOLUTION_MESSAGE:
        mv = unit.registers.read(0x30, now) & _COORDINATION_BITS
    reply = Reply(
        df=asked.reply_format,
        address=build.address,
        ac=unit.altitude_code(now),
        vs=unit.air_ground.on_ground(now),
        cc=not asked.rl,
        sl=_sensitivity_level(build, unit.gfm.read("altitude", now).value),
        ri=_airspeed_code(build) if asked.aq else _RI_BY_ACAS[build.acas],
        mv=mv,
    )
    return downlink.encode(reply)


def _airspeed_code(build: Build) -> int:
    """RI, in the reply to an acquisition."""
    return 8 if build.max_airspeed is None else 9 + bisect_left(_RI_AIRSPEEDS, build.max_airspeed)


def _sensitivity_level(build: Build, feet: Fraction | None) -> int:
    if build.acas != "ra":
        return _SL_BY_ACAS[build.acas]
    if build.sensitivity_level:
        return build.sensitivity_level
    return 7 if feet is None else 3 + bisect_right(_SL_ALTITUDES, feet)
