"""The built-in profile `airliner`."""

from fractions import Fraction

import pytest

from xpdr.errors import InputError
from xpdr.schemas.wiring.profile_format import built_in, parse_profile

AIRLINER = built_in("airliner")


def test_it_has_all_of_arinc():
    arinc = built_in("arinc")
    for name, bus in arinc.buses.items():
        assert all(AIRLINER.bus(name).ports[number].label == port.label for number, port in bus.ports.items())
    for name in arinc.wired:
        theirs, ours = (list(map(str, each.ports((name,)))) for each in (arinc, AIRLINER))
        assert ours[: len(theirs)] == theirs


@pytest.mark.parametrize(
    ("name", "steps", "coarse", "fine"),
    [("latitude", 2048 + 5, 1, 5), ("latitude", -1, 0x1FFFFF, 2047), ("longitude", 2**31, 0x100000, 0)],
)
def test_the_coarse_word_has_the_high_bits_and_the_fine_one_the_rest(name, steps, coarse, fine):
    words = list(AIRLINER.encode({name: steps * Fraction(180, 2**31)}).values())
    assert [words[0] >> 8 & 0x1FFFFF, words[1] >> 17 & 0xFFF] == [coarse, fine]
    carrier = AIRLINER.carriers((name,))[0]
    assert carrier.steps(words) % 2**32 == steps % 2**32
    assert carrier.steps([words[0], words[1] | 1 << 28]) == carrier.steps(words)


def test_bit_11_of_the_integrity_limit_is_a_failure():
    port = AIRLINER.bus("primary-gnss").port(0o130)
    word = port.encode(0.05)
    assert [port.label.status(each) for each in (word, word | 1 << 10)] == ["normal", "failure_warning"]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("gnss.110+120", "gnss.110+111", "the range of the second must be the step of the first"),
        ("gnss.110+120", "gnss.110+122", "label 122 is not declared"),
        ("failure_bit = 11", "failure_bit = 12", "bit 12 holds data"),
    ],
)
def test_mistakes_are_named(right, wrong, message):
    with pytest.raises(InputError, match=message):
        parse_profile("mine", AIRLINER.toml.replace(right, wrong))
