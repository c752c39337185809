"""ADS-B is tested with no socket. Expected values are pyModeS's, real frames', or worked out here."""

import pytest

from tests.unit.adsb.support import CRUISE


@pytest.fixture
def flying(make):
    """Makes an aircraft in the cruise. A value of None is one that it lacks."""

    def flying(settings={}, **values):  # noqa: B006
        unit = make(**{"adsb": True, "controls": {"flight_id": "KLM1023", "squawk": "1234"}} | settings)
        unit.values(**{name: value for name, value in (CRUISE | values).items() if value is not None})
        return unit

    return flying
