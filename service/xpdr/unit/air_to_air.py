"""The replies to UF0 and UF16, which another aircraft's ACAS sends (DO-181E §2.2.22.1.5, §2.2.22.3)."""

from bisect import bisect_left

from xpdr.unit.rules import Build
from xpdr.unit.transponder import TransponderState
from xpdr.wire import downlink
from xpdr.wire.downlink import Reply
from xpdr.wire.fields import mask
from xpdr.wire.uplink import Uplink

_RESOLUTION_MESSAGE = 0x30
"""The first byte of a UF16's MU, when another ACAS coordinates with ours (DO-181E §2.2.22.1.3)."""
_COORDINATION_BITS = mask(*range(1, 29))
"""The bits of register 30 that answer it: VDS, ARA, RAC, RAT and MTE (DO-181E §2.2.22.1.4)."""
_RI_AIRSPEEDS = (75, 150, 300, 600, 1200)
"""The greatest airspeeds, in knots, that RI 9 to 13 stand for (DO-181E §2.2.14.4.33)."""


def air_to_air(unit: TransponderState, asked: Uplink, now: int) -> bytes | str:
    build, acas, mv = unit.build, unit.acas, 0
    if build.acas == "none" and asked.uf == 16:  # DO-181E §2.2.18.2.2h, §2.2.22a
        return "UF16 is answered only with ACAS; see the setting acas"
    if asked.rl and asked.ds:  # Every level 2 transponder has cross-link (DO-181E §2.2.19.1c, §2.2.19.1.18).
        mv = unit.registers.read(asked.ds, now)
    elif asked.rl and asked.mu >> 48 == _RESOLUTION_MESSAGE and acas.resolves:
        # A coordination reply says that ACAS has taken the message (DO-181E §2.2.22.2.1).
        mv = unit.registers.read(0x30, now) & _COORDINATION_BITS
    reply = Reply(
        df=asked.reply_format,
        address=build.address,
        ac=unit.altitude_code(now),
        vs=unit.air_ground.on_ground(now),
        cc=not asked.rl,
        sl=acas.sl,
        ri=_airspeed_code(build) if asked.aq else acas.ri,
        mv=mv,
    )
    return downlink.encode(reply)


def _airspeed_code(build: Build) -> int:
    """RI, in the reply to an acquisition."""
    return 8 if build.max_airspeed is None else 9 + bisect_left(_RI_AIRSPEEDS, build.max_airspeed)
