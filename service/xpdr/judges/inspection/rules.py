"""The rules, one row each. Limits and guards were set from published faults and from healthy aircraft."""

from functools import partial
from math import inf

from xpdr.judges.inspection.checks import adsb, elementary, enhanced, radar
from xpdr.judges.inspection.positions import JUMP_LIMIT
from xpdr.judges.inspection.tally import (
    ANY,
    HELD,
    ONCE,
    THRICE,
    AlarmGuard,
    Limit,
    Rule,
    apart,
    at_least,
    turned,
)
from xpdr.judges.inspection.triggers import Trigger

TIMED = True
"""The order of the frames is not enough for the rule."""
MEASURED = "measured on healthy aircraft"
CFR = "14 CFR 91.227(c)"
_DOC_9871 = "ICAO Doc 9871"
_ANNEX_10 = "ICAO Annex 10"
_CAT048 = "ASTERIX CAT048, item 030"
_FAA = "FAA findings on ADS-B installations"
_EUROCONTROL = "EUROCONTROL avionics monitoring"
_SIB_2011_14 = "EASA SIB 2011-14"

_SWITCHING = AlarmGuard(6, gap=13, in_a_row=False)
_ENDLESS = AlarmGuard(5, 60, gap=10.5, same=True)
_UNANNOUNCED = AlarmGuard(3, 70, gap=600)
"""A change of register 17 shows in register 10 up to a minute late."""
_MISSES = AlarmGuard(3, 60, gap=120, in_a_row=False, share=0.1)
_FOR_A_WHILE = THRICE._replace(seconds=3)
_GROUND_STATES = (Trigger.STATUS, Trigger.ADDRESS, 0x05, 0x06)
_ALTITUDE_STEP = Limit("500 ft + 200 ft/s", ANY.is_broken, "ft")
_SLOW = Limit("0.7 s", lambda seen, _: seen > 0.7, "s")
_OPPOSITE = Limit("opposite signs, roll over 10°", lambda seen, expected: seen * expected < 0, "°/s")


def _capability(name: str, bit: int, *registers: int) -> Rule:
    sent = " or ".join(f"{bds:02X}" for bds in registers)
    check = partial(enhanced.capability, bit=bit, registers=registers)
    says = f"Bit {bit} of register 10 is 0, although register {sent} is sent."
    return Rule(
        f"{name}_clear", _DOC_9871, "fault", ANY, _UNANNOUNCED, (0x10,), check, f"10.{name}", says, TIMED
    )


def _quality(name: str, title: str, least: int, *registers: int) -> tuple[str, Rule]:
    check = partial(adsb.quality, name=name, least=least)
    says = f"{title} is {{seen}} in flight, and must be at least {least}."
    return title, Rule(
        f"low_{name}", CFR, "fault", at_least(least), HELD, registers, check, f"{{bds}}.{name}", says
    )


# fmt: off
DUPLICATES = (
    Rule("duplicate_address_by_altitude", _SIB_2011_14, "fault", apart(1000, "ft"), _SWITCHING,
         (Trigger.ALTITUDE, Trigger.ADSB_ALTITUDE), elementary.altitude_switch, "address altitude",
         "Two aircraft seem to share the address: the altitude alternates between {seen} and {expected}.",
         TIMED),
    Rule("duplicate_address_by_squawk", _SIB_2011_14, "fault", ANY, _SWITCHING,
         (Trigger.SQUAWK,), elementary.squawk_switch, "address squawk",
         "Two aircraft seem to share the address: the squawk alternates between {seen} and {expected}."),
    Rule("duplicate_address_by_position", _SIB_2011_14, "fault", apart(5, "NM"), _SWITCHING,
         (Trigger.POSITION,), adsb.position_switch, "address 05.latitude 05.longitude",
         "Two aircraft seem to share the address: the position alternates between two {seen} apart.",
         TIMED),
    Rule("duplicate_address_by_radar", _CAT048, "fault", ANY, THRICE,
         (Trigger.PLOT,), partial(radar.warnings, codes=(16,)), "address",
         "The radar reports a duplicate or illegal address."),
)

_ELEMENTARY = (
    Rule("illegal_address", _ANNEX_10, "fault", ANY, THRICE,
         (Trigger.ADDRESS,), elementary.illegal_address, "address",
         "The address {seen} may not be given to an aircraft."),
    Rule("default_address", _FAA, "fault", ANY, THRICE,
         (Trigger.ADDRESS,), elementary.default_address, "address",
         "The address {seen} is a common factory default."),
    Rule("zero_capability", "EASA SIB 2013-07", "fault", ANY, THRICE,
         (Trigger.ADDRESS,), elementary.level, "ca",
         "CA is 0, for level 1, although it sends Comm-B replies. Some radars then read no register."),
    Rule("no_flight_id", _EUROCONTROL, "fault", ANY, HELD._replace(gap=120),
         (0x20, 0x08), elementary.blank_flight_id, "{bds}.flight_id",
         "The flight ID in register {bds} is blank in flight."),
    Rule("malformed_flight_id", _EUROCONTROL, "fault", ANY, THRICE._replace(gap=300, same=True),
         (0x20, 0x08), elementary.malformed_flight_id, "{bds}.flight_id",
         "The flight ID {seen} in {bds} has an illegal character (#), a misplaced space or only digits."),
    Rule("flight_id_flickers", _EUROCONTROL, "fault", ANY, AlarmGuard(6, 30, gap=60, in_a_row=False),
         (0x20, 0x08), elementary.flight_id_switch, "{bds}.flight_id",
         'The flight ID in register {bds} alternates between "{seen}" and "{expected}".'),
    Rule("no_altitude", _FAA, "fault", ANY, HELD,
         (Trigger.ALTITUDE_CODE,), elementary.no_altitude, "altitude",
         "The replies have no altitude in flight."),
    Rule("illegal_altitude_code", "CASA AWB 34-6", "fault", ANY, _FOR_A_WHILE._replace(gap=30),
         (Trigger.ALTITUDE_CODE,), elementary.illegal_altitude, "altitude",
         "The altitude is no Gillham code: C1, C2 and C4 are 000, 101 or 111. A wire may be open or stuck."),
    Rule("altitude_jumps", "FAA AD 2002-06-06", "fault", _ALTITUDE_STEP, THRICE._replace(gap=inf),
         (Trigger.ALTITUDE, Trigger.ADSB_ALTITUDE), elementary.altitude_jump, "altitude",
         "The altitude jumps from {expected} to {seen}, and stays. A Gillham wire may be stuck.", TIMED),
    Rule("airborne_on_ground", _FAA, "fault", Limit("below 30 kt", ANY.is_broken), AlarmGuard(5, 35),
         _GROUND_STATES, elementary.airborne_on_ground, "on_ground",
         "It says that it is airborne at taxi speed and a steady altitude.", TIMED),
    Rule("ground_in_air", _FAA, "fault", Limit("250 kt or 1000 ft/min", ANY.is_broken), HELD,
         _GROUND_STATES, elementary.ground_in_air, "on_ground",
         "It says that it is on the ground while it flies faster than 250 kt, or climbs or descends.", TIMED),
    Rule("endless_alert", _ANNEX_10, "fault", ANY, _ENDLESS,
         (Trigger.STATUS,), elementary.alert, "alert",
         "The {seen} does not end after 18 s.", TIMED),
    Rule("endless_spi", _ANNEX_10, "fault", ANY, _ENDLESS,
         (Trigger.STATUS,), elementary.ident, "spi",
         "SPI (ident) does not end after 18 s.", TIMED),
    Rule("endless_broadcast", _ANNEX_10, "fault", ANY, _ENDLESS,
         (Trigger.STATUS,), elementary.broadcast, "dr",
         "Comm-B {seen} is still announced in DR long after its 18 s.", TIMED),
    Rule("no_alert", _ANNEX_10, "note", ANY, AlarmGuard(3, 2),
         (Trigger.STATUS,), elementary.missing_alert, "alert squawk",
         "A new squawk, or an emergency code, raised no alert.", TIMED),
    Rule("silent_after_squawk_change", "EASA AD 2005-0021", "note", Limit("60 s", ANY.is_broken), ONCE,
         (Trigger.SILENCE,), elementary.silence, "squawk",
         "It fell silent within 10 s of a change of squawk, while others were heard. It may be in standby.",
         TIMED),
)

_REGISTERS = (
    Rule("number_only", "dump1090, comm_b.c", "fault", ANY, THRICE,
         (Trigger.CONTENT,), enhanced.number_only, "{bds}.",
         "Register {bds} holds only its own number. An empty register is all zeros."),
    Rule("data_without_status", _DOC_9871, "fault", ANY, _FOR_A_WHILE,
         (Trigger.CONTENT,), enhanced.data_without_status, "{bds}.{seen}",
         "Register {bds} has data under a status bit of 0, in {seen}."),
    Rule("reserved_bits", _DOC_9871, "fault", ANY, _FOR_A_WHILE,
         (Trigger.CONTENT,), enhanced.reserved_bits, "{bds}.reserved",
         "Reserved bits of register {bds} are set."),
    Rule("register_swap", _CAT048, "note", ANY, ONCE,
         (Trigger.ASKED,), enhanced.swap, "{bds}. {seen}.",
         "Asked for register {bds}, a reply holds {seen}. It may have been meant for another interrogator."),
    Rule("wrong_register", _CAT048, "fault", ANY, HELD._replace(same=True),
         (Trigger.ASKED,), enhanced.swap, "{bds}. {seen}.",
         "Asked for register {bds}, it gives {seen} time after time."),
    Rule("empty_register", _DOC_9871, "fault", ANY, AlarmGuard(5, 90),
         (Trigger.ASKED,), enhanced.empty_register, "17. {bds}.",
         "Register {bds} is all zeros, although register 17 lists it.", TIMED),
    Rule("unlisted_register", _DOC_9871, "fault", ANY, _UNANNOUNCED,
         (Trigger.LISTING,), enhanced.listing, "17.register_{bds} {bds}.",
         "Register {bds} is sent, but register 17 does not list it.", TIMED),
    _capability("specific_services", 25, 0x50, 0x60),
    _capability("identification_capability", 33, 0x20),
    _capability("squitter_capability", 34, 0x05),
    Rule("frozen_register", MEASURED, "fault", Limit("60 s", ANY.is_broken), AlarmGuard(3),
         (0x50, 0x60), enhanced.frozen, "{bds}.",
         "Register {bds} repeats bit for bit for over a minute, while the flight changes.", TIMED),
    Rule("airspeed_against_mach", MEASURED, "fault", apart(5, "kt"), HELD,
         (0x60,), enhanced.airspeed, "60.indicated_airspeed 60.mach altitude",
         "The indicated airspeed is {seen}, but Mach and the pressure altitude give {expected}."),
    Rule("true_airspeed_against_mach", MEASURED, "fault", apart(45, "K"), HELD,
         (0x50, 0x60), enhanced.temperature, "50.true_airspeed 60.mach",
         "True airspeed and Mach would need a temperature of {seen}, where the standard one is {expected}."),
    Rule("ground_speed_against_airspeed", MEASURED, "fault", apart(250, "kt"), HELD,
         (0x50,), enhanced.wind, "50.ground_speed 50.true_airspeed",
         "The ground speed is {seen} and the true airspeed {expected}. No wind is that strong."),
    Rule("track_rate_against_roll", MEASURED, "fault", apart(1, "°/s"), HELD,
         (0x50,), enhanced.turn, "50.track_rate 50.roll",
         "The track rate is {seen}, but the roll angle and the speed give {expected}."),
    Rule("wild_track_rate", MEASURED, "fault", apart(3, "°/s"), _FOR_A_WHILE,
         (0x50,), enhanced.turn, "50.track_rate 50.roll",
         "The track rate is {seen}, far from the {expected} that the roll angle and the speed give."),
    Rule("roll_sign", MEASURED, "fault", _OPPOSITE, HELD,
         (0x50,), enhanced.turn_in_a_bank, "50.roll 50.track_rate",
         "Roll angle and track rate have opposite signs: the rate is {seen}, and the roll gives {expected}."),
    Rule("heading_against_track", MEASURED, "fault", turned(45), HELD,
         (0x60,), enhanced.heading_and_track, "60.magnetic_heading 50.true_track",
         "The magnetic heading is {seen}, but the true track is {expected}."),
    Rule("baro_rate_against_altitude", MEASURED, "fault", apart(1000, "ft/min"), HELD,
         (0x60,), enhanced.climb, "60.baro_rate altitude",
         "The barometric rate is {seen}, but the altitude changes by {expected}.", TIMED),
    Rule("baro_rate_against_inertial", MEASURED, "fault", apart(1500, "ft/min"), HELD,
         (0x60,), enhanced.rates, "60.baro_rate 60.inertial_rate",
         "The barometric rate is {seen}, but the inertial rate is {expected}."),
    Rule("selected_altitude_not_flown", "EASA AD 2009-0173R1", "note", apart(300, "ft"), AlarmGuard(5, 120),
         (0x40,), enhanced.level_flown, "40.mcp_altitude altitude",
         "The selected altitude is {seen} in level flight at {expected}. It may be preselected.", TIMED),
    Rule("stale_baro_setting", "EASA SIB 2016-05R2", "note", apart(1, "mb"), HELD,
         (0x40,), enhanced.setting_aloft, "40.baro_setting",
         "The baro setting stays at {seen} above FL200, as it does in a third of airliners."),
    Rule("unusual_baro_setting", "SKYbrary, on the pressure setting advisory tool", "note", apart(6, "mb"),
         HELD, (0x40,), enhanced.local_setting, "40.baro_setting",
         "The baro setting is {seen}, while other low aircraft have {expected}."),
)

COMPLIANCE = dict([
    _quality("nic", "NIC", 7, 0x05),
    _quality("nac_p", "NACp", 8, 0x62, 0x65),
    _quality("nac_v", "NACv", 1, 0x09),
    _quality("sil", "SIL", 3, 0x62, 0x65),
    _quality("sda", "SDA", 2, 0x65),
])
"""By the item's name in the regulation."""

_ADSB = (
    Rule("flight_id_against_adsb", MEASURED, "fault", ANY, AlarmGuard(3, 30, gap=300),
         (0x20,), elementary.flight_ids, "20.flight_id 08.flight_id",
         'The flight ID is "{seen}" in the replies, but "{expected}" in the squitters.'),
    Rule("squawk_against_adsb", _FAA, "fault", ANY, AlarmGuard(5, 18),
         (0x61,), adsb.squawk, "61.squawk",
         "The squitters have the squawk {seen} in place of {expected}."),
    Rule("altitude_against_adsb", MEASURED, "fault", apart(125, "ft"), HELD,
         (Trigger.ALTITUDE,), adsb.altitude, "altitude 05.altitude",
         "The altitude is {seen} in the replies, but {expected} in the squitters."),
    Rule("ground_speed_against_adsb", MEASURED, "fault", apart(10, "kt"), HELD,
         (0x50,), adsb.ground_speed, "50.ground_speed 09.ground_speed",
         "The ground speed is {seen} in register 50, but {expected} in the squitters."),
    Rule("track_against_adsb", MEASURED, "fault", turned(6), HELD,
         (0x50,), adsb.track, "50.true_track 09.track",
         "The true track is {seen} in register 50, but {expected} in the squitters."),
    Rule("heading_against_adsb", MEASURED, "fault", turned(45), HELD,
         (0x60,), adsb.heading, "60.magnetic_heading 09.track",
         "The magnetic heading is {seen}, but the squitters' track is {expected}."),
    Rule("baro_rate_against_adsb", MEASURED, "fault", apart(1000, "ft/min"), HELD,
         (0x60,), adsb.vertical_rate, "60.baro_rate 09.vertical_rate",
         "The barometric rate is {seen}, but the squitters' vertical rate is {expected}."),
    Rule("selected_altitude_against_adsb", MEASURED, "fault", apart(48, "ft"), HELD,
         (0x40,), adsb.selected_altitude, "40.mcp_altitude 62.selected_altitude",
         "The selected altitude is {seen} in register 40, but {expected} in the squitters."),
    Rule("baro_setting_against_adsb", MEASURED, "fault", apart(0.8, "mb"), HELD,
         (0x40,), adsb.baro_setting, "40.baro_setting 62.baro_setting",
         "The baro setting is {seen} in register 40, but {expected} in the squitters."),
    Rule("no_adsb_altitude", _FAA, "fault", ANY, HELD,
         (0x05,), adsb.no_altitude, "05.altitude",
         "The position squitters have no pressure altitude in flight."),
    Rule("position_jumps", MEASURED, "fault", apart(JUMP_LIMIT, "m"), AlarmGuard(2, gap=inf, in_a_row=False),
         (Trigger.POSITION,), adsb.position_jump, "05.latitude 05.longitude",
         "The position jumps by {seen}, and goes on from there.", TIMED),
    Rule("stray_positions", MEASURED, "fault", apart(JUMP_LIMIT, "m"), AlarmGuard(5, 10, in_a_row=False),
         (Trigger.POSITION,), adsb.stray_position, "05.latitude 05.longitude",
         "Single positions lie off the track, the first by {seen}.", TIMED),
    Rule("position_against_velocity", MEASURED, "fault", apart(JUMP_LIMIT, "m"), HELD,
         (Trigger.POSITION,), adsb.position_drift, "05.latitude 05.longitude 09.ground_speed 09.track",
         "Within 5 s the position ends up {seen} from where the squitters' velocity leads.", TIMED),
    Rule("frozen_position", _DOC_9871, "fault", ANY, HELD,
         (0x05,), adsb.frozen_position, "05.latitude 05.longitude",
         "The position stays the same while the aircraft flies on.", TIMED),
    Rule("one_cpr_format", _DOC_9871, "fault", apart(40, "in a row"), AlarmGuard(3),
         (0x05,), adsb.cpr_format, "05.odd",
         "The positions keep to one CPR format, {seen}, so a receiver cannot decode a first one."),
    Rule("slow_squitter", _DOC_9871, "note", _SLOW, AlarmGuard(60, gap=3),
         (0x05,), adsb.position_gap, "05.",
         "Positions never come 0.4 to 0.6 s apart. The recording may have been thinned out.", TIMED),
    Rule("wrong_category", _FAA, "fault", ANY, HELD,
         (0x08,), adsb.category, "08.category",
         "The emitter category is {seen}: not given, or too slow a kind for more than Mach 0.8."),
)

_RADAR = (
    Rule("radar_warning", _CAT048, "note", ANY, ONCE,
         (Trigger.PLOT,), radar.warnings, "",
         "The radar reports {seen}."),
    Rule("wrong_reply", _CAT048, "fault", ANY, THRICE,
         (Trigger.PLOT,), partial(radar.warnings, codes=(32, 33, 34)), "",
         "The radar reports {seen} again and again."),
    Rule("double_detection", _EUROCONTROL, "note", ANY, THRICE,
         (Trigger.PLOT,), radar.second_plot, "",
         "One radar has two plots of it in one scan. A reflection looks the same."),
    Rule("intermittent_detection", _EUROCONTROL, "note", apart(0, "scans"), _MISSES,
         (Trigger.PLOT,), radar.missed_scans, "",
         "A radar misses it in some scans, and finds it again."),
)
# fmt: on

RULES = (*DUPLICATES, *_ELEMENTARY, *_REGISTERS, *_ADSB, *COMPLIANCE.values(), *_RADAR)
