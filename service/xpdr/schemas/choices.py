"""The settings that a command's options offer. They stand apart so that it can start without the models."""

from typing import Literal

Source = Literal["primary", "secondary", "auto"]
"""The side that the transponder reads. With `auto` it tries the primary, and then the secondary."""

READINGS = {
    "staleness": ("age", "rate"),
    "negative_limit": ("full", "symmetric"),
    "negative_ties": ("up", "away"),
}
"""The settings in which right units make different codes of one bus. A judge starts from the first."""

DEFAULT_TOLERANCE = 0.05
