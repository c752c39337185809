"""What a rule can be checked at, besides the arrival of a register."""

from enum import StrEnum, auto


class Trigger(StrEnum):
    ADDRESS = auto()
    """DF11 or DF17, which have the address in clear, and CA."""
    STATUS = auto()
    """A reply or a plot with a flight status."""
    ALTITUDE_CODE = auto()
    ALTITUDE = auto()
    SQUAWK = auto()
    ADSB_ALTITUDE = auto()
    POSITION = auto()
    """An airborne position that could be decoded."""
    CONTENT = auto()
    """A reply whose register is known, even if it is empty. Each register has its own tally."""
    ASKED = auto()
    """Likewise, where the recording says which register was asked for."""
    LISTING = auto()
    """Register 17, once for each register that was lately sent."""
    PLOT = auto()
    SILENCE = auto()
    """A minute with no frame from this aircraft, while others were heard."""
