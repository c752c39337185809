"""How each kind of interrogation is answered. Each function gives the reply, or the reason for silence."""

from collections.abc import Callable

from xpdr.unit import protocols
from xpdr.unit.transponder import TransponderState
from xpdr.wire import downlink, mode_ac
from xpdr.wire.codes import encode_altitude
from xpdr.wire.downlink import Reply
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.uplink import ALL_CALL_ADDRESS, MBS_CLOSE_OUT, MBS_RESERVE, PC_CLOSE_OUT, Uplink

_SILENT = {"standby": "the transponder is in standby", "off": "the transponder is off"}


def answer(unit: TransponderState, asked: Uplink | ModeACInterrogation, now: int) -> bytes | str:
    if not unit.is_transmitting:
        return _SILENT[unit.panel.mode]
    if isinstance(asked, ModeACInterrogation):
        return _mode_ac(unit, asked, now)
    if asked.uf == 11:
        return _all_call(unit, asked, now)
    if asked.uf not in _ADDRESSED:
        return f"UF{asked.uf} is not answered"
    if asked.address == ALL_CALL_ADDRESS and asked.uf >= 16:
        return "the parity gives address FFFFFF: a broadcast, which is not answered"
    if not _is_addressed(unit, asked):
        return f"the parity gives address {asked.address:06X}: another aircraft's, or a damaged frame"
    return _ADDRESSED[asked.uf](unit, asked, now)


def comm_a_message(unit: TransponderState, asked: Uplink) -> int | None:
    """The message that it takes from this interrogation, if it takes one."""
    is_ours = _is_addressed(unit, asked) or asked.address == ALL_CALL_ADDRESS
    return asked.ma if asked.uf in (20, 21) and is_ours and unit.is_transmitting else None


def _is_addressed(unit: TransponderState, asked: Uplink) -> bool:
    return asked.address == unit.build.address or not unit.rules.checks_address


def _surveillance(unit: TransponderState, asked: Uplink, now: int) -> bytes:
    comm_b = unit.registers.comm_b
    if asked.pc or asked.di:
        _obey(unit, asked, now)
    bds = asked.register
    mb = 0 if bds is None else unit.registers.read(bds, now) if bds else comm_b.extract()
    wants_identity = asked.uf & 1
    reply = Reply(
        asked.reply_format,
        unit.build.address,
        unit.flight_status(now),
        unit.downlink_request(now),
        comm_b.um(asked.rss, now),
        0 if wants_identity else unit.altitude_code(now),
        unit.panel.squawk_code if wants_identity else 0,
        mb,
    )
    return downlink.encode(reply, bds if bds and asked.ovc and unit.build.overlay else 0)


def _obey(unit: TransponderState, asked: Uplink, now: int) -> None:
    comm_b = unit.registers.comm_b
    if unit.rules.obeys_lockout:
        unit.all_call.obey(asked, now)
    if unit.adsb and (asked.tcs or asked.rcs):
        unit.adsb.obey(asked, now)
    if asked.mbs == MBS_RESERVE:
        comm_b.reserve(asked.iis, now)
    if asked.mbs == MBS_CLOSE_OUT or (asked.pc == PC_CLOSE_OUT and asked.di != 3):
        comm_b.close_out(asked.iis if asked.di in (0, 1, 7) else None, now)


def _air_to_air(unit: TransponderState, asked: Uplink, now: int) -> bytes | str:
    build, mv = unit.build, 0
    if build.acas == "none":
        if asked.uf == 16:
            return "UF16 is answered only with ACAS; see the setting acas"
        if asked.rl and not build.cross_link:
            return "RL=1 is answered only with ACAS or cross-link; see the settings acas and adsb"
    if asked.rl and asked.ds and build.cross_link:
        mv = unit.registers.read(asked.ds, now)
    elif asked.rl and asked.mu >> 48 == protocols.RESOLUTION_MESSAGE:
        mv = unit.registers.read(protocols.ADVISORY_REGISTER, now) & protocols.COORDINATION_BITS
    reply = Reply(
        asked.reply_format,
        build.address,
        ac=unit.altitude_code(now),
        vs=unit.on_ground,
        cc=build.cross_link and not asked.rl,
        sl=protocols.sensitivity_level(build, unit.gfm.read("altitude", now).value),
        ri=protocols.reply_information(build, asked.aq),
        mv=mv,
    )
    return downlink.encode(reply)


_ADDRESSED: dict[int, Callable[[TransponderState, Uplink, int], bytes | str]] = {
    **dict.fromkeys((4, 5, 20, 21), _surveillance),
    **dict.fromkeys((0, 16), _air_to_air),
}


def _all_call(unit: TransponderState, asked: Uplink, now: int) -> bytes | str:
    if asked.address != ALL_CALL_ADDRESS:
        return f"the parity gives address {asked.address:06X}, and an all-call needs FFFFFF"
    if unit.on_ground:
        return "all-calls are not answered on the ground"
    return unit.all_call.silence(asked, now) or unit.squitter(now, asked.cl, asked.ic)


def _mode_ac(unit: TransponderState, asked: ModeACInterrogation, now: int) -> bytes | str:
    if asked.p4 == "short":
        return "a short P4 asks only transponders that have no Mode S"
    if asked.p4 == "long":
        if not unit.build.intermode:
            return "the A/C/S all-call is not answered; see the setting intermode"
        return _all_call(unit, Uplink(11, ALL_CALL_ADDRESS), now)
    if unit.on_ground:
        return "Mode A and Mode C are not answered on the ground"
    if asked.mode == "A":
        return mode_ac.encode(unit.panel.squawk_code, unit.panel.ident(now))
    feet = unit.reported_altitude(now)
    return mode_ac.encode(0 if feet is None else encode_altitude(feet, 100))
