"""The one interface that the procedures drive, and what they must be told about the unit behind it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, cast

from xpdr.errors import ClientError, InputError, one_of, quoted
from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.validation import validate
from xpdr_client.procedures.profiles import wiring_of
from xpdr_client.procedures.spec.registers import BIT_IN_17
from xpdr_client.procedures.spec.wiring import WiringSpec

Source = Literal["primary", "secondary", "auto"]

PAPER_REGISTERS = ("40", "50", "60")


class NoVerdictError(ClientError, OSError):
    """The procedures could not be run, which says nothing against the unit."""


@dataclass(frozen=True, kw_only=True)
class Unit:
    """What the maker of a unit declares. Everything else is learnt from its replies."""

    name: str = "the unit"
    address: str = "ABC123"
    profile: Profile = field(default_factory=built_in)
    """The name of one that ships is taken too."""
    registers: Sequence[str] = PAPER_REGISTERS
    negative_limit: Literal["full", "symmetric"] = "full"
    dataflash: bool = False
    first_sample: float = 60
    """The most seconds from power-up to the first sample of register 17."""
    auto_source: bool = True
    """Whether it can choose its source by itself."""
    flight_id: str = ""
    """The one that it has with no aircraft data."""
    always_on: Sequence[int] = ()
    """The bits of register 17 that are 1 with no aircraft data."""
    altitude_step: Literal[25, 100] = 25
    highest_altitude: int = 62_700
    """Feet. The altitude is tested up to here."""
    acas: Literal["none", "ta", "ra"] = "none"
    ground_switch: bool = True
    intermode: bool = True
    """Whether it answers the A/C/S all-call."""
    overlay: bool = False
    """Whether it is known to obey OVC."""
    adsb: bool | Mapping[str, object] = True
    """Whether it has ADS-B Out, or what its installer has set, with the keys of the setting `adsb`."""
    best_nic: int = 11
    """The highest that it claims, however good its source says it is."""

    def __post_init__(self) -> None:
        if isinstance(name := cast(object, self.profile), str):
            object.__setattr__(self, "profile", built_in(name))
        if not isinstance(self.flight_id, str) or not re.fullmatch("[A-Z0-9 ]{0,8}", self.flight_id):
            raise InputError(f"flight_id: {quoted(self.flight_id)} is not up to 8 of A-Z, 0-9 and space")
        for key, choices in {"altitude_step": (25, 100), "acas": ("none", "ta", "ra")}.items():
            if getattr(self, key) not in choices:
                raise InputError(f"{key}: {quoted(getattr(self, key))} is unknown; use {one_of(choices)}")
        if type(self.highest_altitude) is not int or self.highest_altitude < 0:
            raise InputError(
                f"highest_altitude: {quoted(self.highest_altitude)} is not a whole number of feet"
            )
        if type(self.best_nic) is not int or not 8 <= self.best_nic <= 11:
            raise InputError(f"best_nic: {quoted(self.best_nic)} is not from 8 to 11")
        if not isinstance(self.adsb, bool):
            validate(Adsb, self.adsb, "adsb")
        tested = {bit: bds for bds, bit in BIT_IN_17.items() if bds != 0x20 and self.has(bds)}
        for bit in self.always_on:
            if type(bit) is not int or not 1 <= bit <= 56:
                raise InputError(f"always_on: {quoted(bit)} is not a bit of register 17; use 1 to 56")
            if bit in tested:
                raise InputError(f"always_on: bit {bit} must follow the data of register {tested[bit]:X}")

    @property
    def wiring(self) -> WiringSpec:
        return wiring_of(self.profile)

    @cached_property
    def installation(self) -> dict[str, Any]:
        """Those keys of `adsb` that are declared."""
        return {} if isinstance(self.adsb, bool) else validate(Adsb, self.adsb).model_dump(exclude_unset=True)

    def has(self, bds: int) -> bool:
        return any(each.upper() == f"{bds:02X}" for each in self.registers)


class Bench(ABC):
    """A transponder with an aircraft data generator and a test set (section 5.3.1).

    Times are seconds on the unit's clock.
    """

    unit: Unit
    speed: float | None = None
    """How much faster than real time the unit's clock runs. None if waiting takes no time."""

    @abstractmethod
    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        """Sends the word now and at each interval, in place of the label's last one. None stops it."""

    @abstractmethod
    async def select_source(self, source: Source) -> None:
        """`primary`, `secondary` or `auto`."""

    @abstractmethod
    async def reset(self) -> None:
        """Cycles the unit's power, and returns when it is up. Injection goes on."""

    @abstractmethod
    async def wait(self, seconds: float) -> None:
        """Lets at least so much time pass."""

    @abstractmethod
    async def interrogate(self, frame: bytes) -> bytes | None:
        """Sends a whole uplink frame, and returns the whole reply as it came, or None."""

    def now(self) -> float | None:
        """The time, or None if the bench cannot tell."""
        return None

    def mistimed(self, since: float) -> str | None:
        """What went wrong, if a word has missed its time since then."""
        return None

    # The rest are optional. A step that needs one that the bench does not have is not run.

    async def set_squawk(self, squawk: str) -> None:
        """Four octal digits."""
        raise NotImplementedError

    async def press_ident(self) -> None:
        raise NotImplementedError

    async def set_flight_id(self, flight_id: str) -> None:
        """An empty one clears it."""
        raise NotImplementedError

    async def set_on_ground(self, on_ground: bool) -> None:
        raise NotImplementedError

    async def set_mode(self, mode: Literal["alt", "on", "standby"]) -> None:
        """`on` is with altitude reporting off."""
        raise NotImplementedError

    async def ask_operator(self, request: str) -> None:
        """Stands in for any of the five above. Returns when a person has done as asked."""
        raise NotImplementedError

    async def set_advisory(self, register_30: int | None) -> None:
        """Has ACAS give the unit this resolution advisory. None ends it."""
        raise NotImplementedError

    async def interrogate_mode_ac(self, mode: str, p4: str) -> bytes | None:
        """Mode `A` or `C`, and P4 `none`, `short` or `long`. Returns a DF11, or Beast's two bytes."""
        raise NotImplementedError

    async def listen(self, seconds: float) -> Sequence[tuple[float, bytes]]:
        """Waits, and returns the time and the frame of each squitter meanwhile."""
        raise NotImplementedError


def has_method(bench: object, name: str) -> bool:
    """Whether it has one of its own, and not only the base class's."""
    method = getattr(bench, name, None)
    return callable(method) and getattr(method, "__func__", None) is not getattr(Bench, name)
