import pytest

from xpdr.schemas.wiring.profile_format import BUILT_IN, built_in


@pytest.mark.parametrize("profile", BUILT_IN)
def test_a_label_s_quick_writer_gives_its_usual_words(profile):
    for port in (port for bus in built_in(profile).buses.values() for port in bus.ports.values()):
        least, most = port.label.span
        for steps in (
            edge + off
            for edge in (3 * least, least, -most, 0, most // 3, most, 3 * most)
            for off in (-1, 0, 1)
        ):
            assert port.write(steps) == port.encode(steps * port.label.step)
