"""DO-181E §2.5.4, Procedures 1-3, 7-12 and 15-17: parity, acceptance, and the fields of surveillance."""

from itertools import combinations, product

import pytest

from tests.conformance.mode_s_test_set import (
    ADDRESS,
    EARLIEST_END,
    LATEST_END,
    SURVEILLANCE_FORMATS,
    all_call,
    ask,
    ask_as_acas,
    ask_with_empty_fields,
    heard,
    intermode_all_call,
    read_register,
    squitters,
)
from tests.second_opinion import mode_s
from tests.second_opinion.mode_s import ALL_CALL
from xpdr import Transponder
from xpdr.errors import InputError
from xpdr.schemas.wiring.profile_format import parse_profile

EMERGENCIES = ("7500", "7600", "7700")
CRUISING = {"latitude": 52, "longitude": 4, "altitude": 35000}

# Procedure 1


@pytest.mark.parametrize(
    ("ca", "address", "settings"),
    [
        (4, "032BE2", {"controls": {"on_ground": True}}),
        (5, "FCDFEB", {}),
        (6, "0337F9", {"ground_switch": False}),
        (7, "FCC3F0", {"controls": {"ident": True}}),
    ],
)
def test_2_5_4_1_1_pi_is_zero_with_chosen_addresses(ca, address, settings):
    # The procedure asks for CA=4 with an all-call, which is not answered on the ground. So squitters serve.
    unit = Transponder(address=address, **settings)
    frames = squitters(unit, 11) if ca == 4 else [intermode_all_call(unit, "A")]
    assert {(each.ca, each.parity_field) for each in frames} == {(ca, 0)}


@pytest.mark.parametrize(
    ("uf", "address", "ap"),
    [(4, "C051F6", "000000"), (4, "3FABF2", "AAAAAA"), (20, "ACC555", "000000"), (20, "533F51", "AAAAAA")],
)
def test_2_5_4_1_1_uplink_parity(uf, address, ap):
    unit = Transponder(address=address)
    frame = f"{uf << 3:02X}".ljust(8 if uf == 4 else 22, "0") + ap
    assert unit.interrogate(uf=uf).frame == frame
    assert heard(unit.interrogate(frame).reply).df == 4


@pytest.mark.parametrize(
    ("rr", "address", "ap"),
    [(0, 0x2078CE, 0), (0, 0x752D9B, 0x555555), (16, 0x0B154F, 0), (16, 0x5E401A, 0x555555)],
)
def test_2_5_4_1_1_downlink_parity(rr, address, ap):
    unit = Transponder(address=f"{address:06X}", controls={"squawk": "0000"})
    assert ask(unit, uf=5, rr=rr, address=address).parity_field == ap


@pytest.mark.parametrize(
    ("bds", "ovc", "in_df20", "in_df21"),
    [(0x40, 0, 0x96C28E, 0x555555), (0x40, 1, 0xD6C28E, 0x155555), (0x5F, 1, 0xC9C28E, 0x0A5555)],
)
def test_2_5_4_1_2_data_parity(bds, ovc, in_df20, in_df21):
    # The procedure slips twice: it reads register 10 with RR=20, and 5F with DI=0, which has no RRS.
    address = 0x5E401A
    unit = Transponder(address="5E401A", subnetwork_version=5, controls={"squawk": "0000"})
    assert ask(unit, rr=17, address=address).field(47) == 1
    for di in (3, 7) if bds % 16 else (0, 3, 7):
        replies = [read_register(unit, bds, uf=uf, di=di, ovc=ovc, address=address) for uf in (4, 5)]
        assert [each.parity_field for each in replies] == [in_df20, in_df21]


def test_2_2_19_2_1_1_bit_28_asks_for_data_parity_only_with_di_0_3_and_7():
    unit = Transponder()
    with_dp = [di for di in range(8) if ask(unit, rr=20, di=di, sd=1 << 4).overlay != ADDRESS]
    assert with_dp == [0, 3, 7]


# Procedure 2


@pytest.mark.parametrize("mode", ["A", "C"])
def test_2_5_4_2_acceptance_of_mode_a_and_c(mode):
    unit = Transponder()
    assert len(unit.interrogate(mode=mode).reply) == 4
    assert intermode_all_call(unit, mode).df == 11
    assert unit.interrogate(mode=mode, p4="short").reply is None


@pytest.mark.parametrize("acas", ["none", "ra"])
def test_2_5_4_2_acceptance_of_mode_s(acas):
    unit = Transponder(acas=acas)
    replies = {uf: ask_with_empty_fields(unit, uf, ALL_CALL if uf == 11 else ADDRESS) for uf in range(32)}
    with_acas = {16: 0} if acas == "ra" else {}
    answered = {uf: reply.df for uf, reply in replies.items() if reply}
    assert answered == {0: 0, 4: 4, 5: 5, 11: 11, 20: 4, 21: 5} | with_acas
    assert ask_with_empty_fields(unit, 11, ADDRESS) is None
    for uf in (0, *with_acas):
        assert ask_as_acas(unit, uf, rl=1).df == 16
    for uf, rr in product(SURVEILLANCE_FORMATS, range(32)):
        short, long = (4, 20) if uf in (4, 20) else (5, 21)
        assert ask(unit, uf=uf, rr=rr).df == (short if rr < 16 else long)


# Procedure 3


@pytest.mark.parametrize(
    ("ground_switch", "on_ground", "at_rest"), [(False, False, 6), (True, True, 4), (True, False, 5)]
)
def test_2_5_4_3_capability(ground_switch, on_ground, at_rest):
    unit = Transponder(ground_switch=ground_switch, acas="ra", controls={"on_ground": on_ground})

    def shown():
        replies = [] if on_ground else [all_call(unit)]
        return {each.ca for each in [*replies, *squitters(unit, 11)]}

    causes = [{"flight_id": "TEST"}, {"squawk": "1234"}, {"squawk": "4321", "ident": True}, {"ident": True}]
    for controls in causes:
        assert shown() == {at_rest}
        unit.controls(**controls)
        assert shown() == {7}
        unit.advance(120)
    unit.queue_comm_b("0" * 14)
    assert shown() == {7}
    unit.cancel_comm_b("0" * 14)
    assert shown() == {at_rest}


def test_2_5_4_3_capability_during_an_advisory():
    unit = Transponder(acas="ra", settled=True)
    unit.values(altitude=35000)
    unit.advance(1)
    unit.advise("up")
    assert {each.ca for each in [all_call(unit), *squitters(unit, 11)]} == {7}
    unit.end_advisory()
    unit.advance(LATEST_END)
    assert all_call(unit).ca == 5


# Procedure 7. Its test of the on-the-ground validation is with the other rules of air and ground.


@pytest.mark.parametrize(("emergency", "changed", "spi", "on_ground"), list(product((False, True), repeat=4)))
def test_2_5_4_7_flight_status_in_each_state(emergency, changed, spi, on_ground):
    unit = Transponder(acas="ra", controls={"on_ground": on_ground})
    unit.controls(squawk="7600" if emergency else "1234")
    unit.advance(1 if changed else LATEST_END)
    unit.controls(ident=spi)
    if emergency or changed:
        fs = 4 if spi else 3 if on_ground else 2
    else:
        fs = 5 if spi else 1 if on_ground else 0
    asked = product(SURVEILLANCE_FORMATS, (0, *range(16, 32)))
    assert {ask(unit, uf=uf, rr=rr).fs for uf, rr in asked} == {fs}
    assert {ask_as_acas(unit, rl=rl).field(6) for rl in (0, 1)} == {on_ground}


@pytest.mark.parametrize(
    ("first", "again", "fs"),
    [
        # The procedure expects FS 4 or 5 of an alert. By §2.2.14.4.15 those mean SPI, and an alert is 2.
        ({"squawk": "1234"}, {"squawk": "4321"}, 2),
        ({"squawk": "7700"}, {"squawk": "4321"}, 2),
        ({"ident": True}, {"ident": True}, 5),
    ],
)
def test_2_5_4_7_timers_of_alert_and_spi_start_again(first, again, fs):
    unit = Transponder()
    unit.controls(**first)
    unit.advance(5)
    assert ask(unit).fs == fs
    unit.controls(**again)
    unit.advance(EARLIEST_END)
    assert ask(unit).fs == fs
    unit.advance(LATEST_END - EARLIEST_END)
    assert ask(unit).fs == 0


def test_2_2_13_1_2_spi_follows_a_mode_a_reply():
    unit = Transponder(controls={"squawk": "1234"})
    unit.controls(ident=True)
    unit.advance(EARLIEST_END)
    assert [unit.interrogate(mode=mode).reply for mode in "AC"] == ["12B4", "0000"]
    unit.advance(LATEST_END - EARLIEST_END)
    assert unit.interrogate(mode="A").reply == "1234"


def surveillance_status(unit):
    """SSS in the airborne position squitters of the next 0.7 s, of which there is at least one."""
    positions = [each for each in squitters(unit, 17, 0.7) if 9 <= each.field(33, 37) <= 18]
    (status,) = {each.field(38, 39) for each in positions}
    return status


@pytest.fixture
def flying():
    unit = Transponder(adsb=True)
    unit.values(**CRUISING)
    return unit


def test_2_5_4_7_surveillance_status(flying):
    def after(seconds, **controls):
        flying.controls(**controls)
        flying.advance(seconds)
        return surveillance_status(flying)

    assert after(0) == 0
    assert [after(0, squawk="1234"), after(19)] == [2, 0]
    assert [after(0, ident=True), after(19)] == [3, 0]
    assert [after(0, ident=True), after(0, squawk="7500")] == [3, 1]
    assert [after(5, squawk="1234"), after(0, ident=True), after(13), after(6)] == [2, 2, 3, 0]
    assert [after(5, ident=True), after(0, squawk="4321"), after(19)] == [3, 2, 0]


@pytest.mark.parametrize(("idle", "operating"), list(product(("standby", "off"), ("alt", "on"))))
def test_2_5_4_7_alert_on_leaving_standby_or_off(flying, idle, operating):
    flying.controls(squawk="1234")
    flying.advance(19)
    flying.controls(mode=idle)
    flying.advance(30)
    flying.controls(mode=operating)
    assert ask(flying).fs == 2
    flying.advance(EARLIEST_END - 0.7)
    assert (surveillance_status(flying), ask(flying).fs) == (2, 2)
    flying.advance(LATEST_END - EARLIEST_END)
    assert (ask(flying).fs, surveillance_status(flying)) == (0, 0)


@pytest.mark.parametrize(("idle", "squawk"), list(product(("standby", "off"), EMERGENCIES)))
def test_2_5_4_7_emergency_code_set_in_standby_or_off(flying, idle, squawk):
    flying.controls(mode=idle)
    flying.controls(squawk=squawk)
    flying.controls(mode="alt")
    for _ in range(2):
        assert (ask(flying).fs, surveillance_status(flying)) == (2, 1)
        flying.advance(60)


def test_2_2_18_2_7_no_alert_without_a_return_to_normal_operation():
    unit = Transponder(controls={"squawk": "1234", "mode": "on"})
    for mode in ("on", "alt", "alt", "on"):
        unit.controls(mode=mode, squawk="1234")
        assert ask(unit).fs == 0


def test_2_2_16_it_answers_again_after_a_power_interruption():
    unit = Transponder()
    ask(unit, pc=1)
    unit.reset()
    assert (all_call(unit).field(9, 32), ask(unit).fs) == (ADDRESS, 0)


# Procedures 8 and 9


def test_2_5_4_8_pi_holds_the_interrogators_code():
    unit = Transponder()
    codes = [*range(16), *range(17, 80)]
    assert [all_call(unit, code).overlay for code in codes] == codes
    assert [intermode_all_call(unit, mode).overlay for mode in "AC"] == [0, 0]


@pytest.mark.parametrize("address", [0x000003, 0x4840D6, 0xFFFFFC])
def test_2_5_4_9_address(address):
    unit = Transponder(address=f"{address:06X}", acas="ra")
    assert all_call(unit).field(9, 32) == address
    for uf in (0, 16, *SURVEILLANCE_FORMATS):
        assert ask_with_empty_fields(unit, uf, address).overlay == address
        assert not any(ask_with_empty_fields(unit, uf, address ^ 1 << bit) for bit in range(24))


def test_2_2_13_1_1_no_unit_has_the_address_of_all_ones():
    with pytest.raises(InputError, match="all-call address"):
        Transponder(address="FFFFFF")


# Procedure 10


def altitude_codes(unit):
    """AC of DF0, DF16, DF4 and DF20."""
    replies = [ask_as_acas(unit), ask_as_acas(unit, rl=1), ask(unit), ask(unit, rr=17)]
    return {each.ac for each in replies}


@pytest.mark.parametrize("status", [None, "no_computed_data", "failure_warning"])
def test_2_5_4_10_no_valid_altitude_gives_zeros(status):
    unit = Transponder()
    if status:
        unit.generate("203", 35000, status=status)
    assert (altitude_codes(unit), unit.interrogate(mode="C").reply) == ({0}, "0000")


@pytest.mark.parametrize("step", [100, 25])
def test_2_5_4_10_altitude(step):
    # The procedure's altitudes for a fine source could not be read, so the code's own limits serve.
    levels = [-1000, -900, -200, 0, 800, 2800, 6800, 14800, 30800, 62800]
    unit = Transponder(altitude_step=step)
    for feet in [*levels, -1012, -13, 12, 13, 18025, 50175, 50188, 50200]:
        unit.values(altitude=feet)
        (code,) = altitude_codes(unit)
        assert code == mode_s.altitude_code(feet, step)
        m_bit, q_bit = code >> 6 & 1, code >> 4 & 1
        assert (m_bit, q_bit) == (0, step == 25 and feet <= 50175)
        assert unit.interrogate(mode="C").reply == mode_s.digits_of(mode_s.altitude_code(feet, 100))


TWO_ALTIMETERS = """version = 1
[systems.air]
primary = "air"
[systems.air.labels]
203 = { name = "fine", format = "bnr", unit = "ft", bits = 13, range = 131072, signed = true }
204 = { name = "coarse", format = "bnr", unit = "ft", bits = 12, range = 131072, signed = true }
[fields]
altitude = ["air.203", "air.204"]
"""


def test_2_5_4_10_a_source_coarser_than_25_ft_is_reported_in_steps_of_100():
    unit = Transponder(profile=parse_profile("two", TWO_ALTIMETERS))
    unit.generate("204", 32032)
    assert altitude_codes(unit) == {mode_s.altitude_code(32032, 100)}
    unit.generate("203", 32032)
    assert altitude_codes(unit) == {mode_s.altitude_code(32032, 25)}


# Procedures 11 and 12


def test_2_5_4_11_codes_with_two_ones_or_two_zeros():
    unit = Transponder()
    two_ones = [1 << one | 1 << other for one, other in combinations(range(12), 2)]
    for code in [*two_ones, *(each ^ 0o7777 for each in two_ones)]:
        squawk = f"{code:04o}"
        unit.controls(squawk=squawk)
        assert unit.interrogate(mode="A").reply == squawk
        assert {ask(unit, uf=5, rr=rr).id for rr in (0, 17)} == {mode_s.identity_code(squawk)}


@pytest.mark.parametrize(
    ("ri", "speeds"),
    [
        (8, [None]),
        (9, [75]),
        (10, [76, 150]),
        (11, [151, 300]),
        (12, [301, 600]),
        (13, [601, 1200]),
        (14, [1201]),
    ],
)
def test_2_5_4_12_greatest_airspeed(ri, speeds):
    for knots, rl in product(speeds, (0, 1)):
        unit = Transponder(max_airspeed=knots)
        assert [ask_as_acas(unit, rl=rl, aq=aq).field(14, 17) for aq in (0, 1)] == [0, ri]
        assert ask_as_acas(Transponder(max_airspeed=knots, acas="ra"), 16, rl=rl, aq=1).field(14, 17) == ri


# Procedures 15 to 17. The journal is the uplink interface, and loading a register the downlink interface.


def comm_a_messages(unit):
    entries = unit.journal(limit=1000).entries
    return [each for each in entries if each.kind == "interrogate" and each.ma is not None]


def test_2_5_4_15_comm_a_reaches_the_interface_whole_and_in_order():
    # This takes one in seven of the procedure's patterns. All come at one instant, faster than its bursts.
    two_ones = [1 << one | 1 << other for one, other in combinations(range(56), 2)]
    patterns = [*two_ones, *(each ^ (1 << 56) - 1 for each in two_ones)][::7]
    unit, frames = Transponder(), []
    for count, ma in enumerate(patterns):
        is_broadcast = count % 19 == 0
        uplink = mode_s.Uplink(20 + count % 2, count // 8 % 8, count % 16, count // 3 % 8, count * 149)
        frames.append(uplink.frame(ALL_CALL if is_broadcast else ADDRESS, ma))
        assert (unit.interrogate(frames[-1]).reply is None) == is_broadcast
    delivered = [(each.frame, int(each.ma, 16)) for each in comm_a_messages(unit)]
    assert delivered == list(zip(frames, patterns, strict=True))


def test_2_5_4_16_a_short_format_is_no_broadcast():
    unit = Transponder()
    assert not any(ask_with_empty_fields(unit, uf, ALL_CALL) for uf in (0, 4, 5))
    assert comm_a_messages(unit) == []


def test_2_5_4_17_cross_link_changes_only_mv():
    unit = Transponder(acas="ra", sensitivity_level=5, max_airspeed=500)
    unit.values(altitude=35000)
    for aq, pair in product((0, 1), combinations(range(9, 27, 3), 2)):
        content = mode_s.mb_with(*pair)
        unit.load("44", f"{content:014X}")
        short, long = ask_as_acas(unit, aq=aq), ask_as_acas(unit, rl=1, aq=aq, ds=0x44)
        assert (short.field(9, 11), short.field(14, 17)) == (5, 12 if aq else 3)
        assert (long.field(9, 32), long.mv) == (short.field(9, 32), content)


def test_2_2_19_1_18_cross_link_needs_neither_acas_nor_adsb():
    unit = Transponder(controls={"flight_id": "KLM1"})
    unit.queue_comm_b("0123456789ABCD")
    assert ask_as_acas(unit, rl=1, ds=0x20).mv == mode_s.identification("KLM1")
    assert [ask_as_acas(unit, rl=1, ds=ds).mv for ds in (0, 0xAA)] == [0, 0]
    short = ask_as_acas(unit, ds=0x20)
    assert (short.df, short.field(7)) == (0, 1)
