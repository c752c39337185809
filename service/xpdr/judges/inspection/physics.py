"""What ties an aircraft's values to one another: the standard atmosphere, and a balanced turn.

`xpdr.sim.flight.atmosphere` has some of this too. It feeds our own unit, which these formulas judge.
"""

from math import exp, radians, sqrt, tan

_TROPOPAUSE = 36_089
_SOUND_AT_SEA_LEVEL = 661.479
_SOUND_AT_ONE_KELVIN = 38.9679


def calibrated_airspeed(mach: float, altitude: float) -> float:
    if altitude < _TROPOPAUSE:
        pressure = (1 - 6.87559e-6 * altitude) ** 5.25588
    else:
        pressure = 0.223361 * exp((_TROPOPAUSE - altitude) / 20_805.8)
    impact = pressure * ((1 + 0.2 * mach * mach) ** 3.5 - 1)
    return _SOUND_AT_SEA_LEVEL * sqrt(5 * ((impact + 1) ** (2 / 7) - 1))


def standard_temperature(altitude: float) -> float:
    """Kelvin."""
    return max(216.65, 288.15 - 0.0019812 * altitude)


def temperature(true_airspeed: float, mach: float) -> float:
    return (true_airspeed / (_SOUND_AT_ONE_KELVIN * mach)) ** 2


def standard_true_airspeed(mach: float, altitude: float) -> float:
    return _SOUND_AT_ONE_KELVIN * mach * sqrt(standard_temperature(altitude))


def turn_rate(roll: float, speed: float) -> float:
    """Degrees a second, from degrees and knots. Both angles are positive to the right."""
    return 1092 * tan(radians(max(-85.0, min(roll, 85.0)))) / speed
