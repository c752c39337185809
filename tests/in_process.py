"""For rules whose subject is no socket: a folder's conftest imports `make` from here, and gets `unit` too."""

import pytest

import xpdr


@pytest.fixture
def make():
    return xpdr.Transponder
