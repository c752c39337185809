"""How a transponder is built, and its own small decisions beside the GFM's."""

from collections.abc import Callable
from dataclasses import dataclass

from xpdr.gfm import rules

Reader = Callable[[int], int]
"""Gives another register's bits at the same instant."""


@dataclass(frozen=True, kw_only=True)
class Rules(rules.Rules):
    present: Callable[[int, int, Reader], int] = lambda bds, mb, read: mb
    """The last word on a register's bits."""
    toggle: Callable[[bool], bool] = lambda bit: not bit
    announces: Callable[[int], bool] = lambda bds: True
    """Whether a change of this register is broadcast."""
    count: Callable[[int], int] = lambda counter: counter % 3 + 1
    """A counter of register 5F, after one more change."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Build:
    address: int
    installed: tuple[int, ...]
    """Beside those that every transponder has."""
    first_sample: int | None
    subnetwork_version: int
    dataflash: bool
    altitude_step: int
