"""Which labels get the benefit of the doubt when the service stalls. Times are milliseconds."""

import pytest

from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.wire.arinc429 import pack

MS = 1_000_000


@pytest.mark.parametrize(
    ("words", "stalls", "next_word", "reason"),
    [
        ([0, 200], [(300, 2300)], 2310, "ok"),
        ([0, 200], [(at, at + 100) for at in range(300, 2300, 100)], 2310, "ok"),
        ([0, 1000], [(1990, 2080)], 2080, "ok"),
        ([0, 1000], [(1100, 1400)], 2100, "too_slow"),
        ([0, 1100], [(2000, 2050)], 2200, "too_slow"),
        ([0, 200], [(1300, 2300)], 2310, "too_slow"),
        ([0, 200], [(300, 2300)], 2600, "too_slow"),
    ],
    ids=["long", "many", "at-the-limit", "over-early", "slow-already", "stale-already", "silent-after"],
)
def test_only_a_stall_that_could_have_delayed_a_word_excuses_it(words, stalls, next_word, reason):
    aircraft = Aircraft(Settings(), built_in())

    def send(at):
        aircraft.run_until(at * MS)
        aircraft.send_words(aircraft.profile.bus(), pack([0xEAAA0042]))

    for at in words:
        send(at)
    for start, end in stalls:
        aircraft.run_until(start * MS)
        aircraft.allow_for_stall(end * MS, 250 * MS)
    send(next_word)
    assert views.register(aircraft, 0x40).fields["mcp_altitude"].reason == reason
