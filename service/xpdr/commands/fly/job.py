"""What `xpdr fly` was asked to do, whether or not a service does it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import click

from xpdr.formats.flights.file import FlightFile
from xpdr.formats.terminal import ProgressBar
from xpdr.schemas.adsb import ADSB_PROFILE
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.parameters import ADSB_PARAMETERS, PARAMETERS, REPLY_PARAMETERS
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim.flight.samples import Flight
from xpdr.sim.flight.stages import FlightPlan
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import register_text
from xpdr.wire.registers import DATA_REGISTERS, IDENTIFICATION, OPTIONAL


@dataclass(frozen=True)
class Job:
    file: FlightFile | None
    fleet: dict[str, Flight]
    """By address."""
    plan: FlightPlan
    """With the registers that were asked for, if any were."""
    say: Callable[[str], None]
    show_progress: bool
    adsb: bool = False

    @property
    def made(self) -> dict[str, Any]:
        """The settings of a transponder made for this flight.

        A truth set of replies alone starts at power-up, so that it has the broadcasts too.
        """
        return {"registers": self.installed, "adsb": self.adsb, "settled": self.adsb or not self.plan.period}

    @property
    def installed(self) -> list[str]:
        """For a transponder made for this flight: the usual registers, and those asked for."""
        asked = {register_text(bds) for bds in self.plan.registers if bds in OPTIONAL}
        return sorted(asked.union(Settings().registers))

    def registers(self, installed: Iterable[str]) -> Sequence[int]:
        """Those asked for, or else those that the flight fills."""
        named = self.file is None or "flight_id" in self.file.used or len(self.fleet) > 1
        data = sorted(bds for text in installed if (bds := int(text, 16)) in DATA_REGISTERS)
        return self.plan.registers or [IDENTIFICATION.bds] * named + data

    @contextmanager
    def flying(self, where: str, profile: Profile, installed: Iterable[str]) -> Iterator[FlightPlan]:
        """Says what is about to be flown, and gives a plan that moves the progress bar."""
        for subject, warning in self.file.warnings.items() if self.file else ():
            if subject in profile.wired or subject not in ADSB_PARAMETERS:
                click.echo(f"warning: {warning}", err=True)
        if self.adsb and "latitude" not in profile.wired:
            self.say(f"profile {profile.name} has no label for a position; {ADSB_PROFILE} has")
        elif self.adsb and self.file and "latitude" not in self.file.used:
            self.say("the flight has no position, so no squitter will have one")
        elif assumed := ", ".join(
            f"{name} {value} {PARAMETERS[name].unit}" for name, value in self.plan.with_fix.items()
        ):
            self.say(f"taking a good GNSS fix: {assumed}")
        given = self.file.used if self.file else REPLY_PARAMETERS
        if unwired := [name for name in REPLY_PARAMETERS if name in given and name not in profile.wired]:
            self.say(f"profile {profile.name} has no label for: {', '.join(unwired)}")
        seconds = next(iter(self.fleet.values())).duration // SECOND
        length = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        self.say(f"flying {length} {where}{', until Ctrl-C' if self.plan.loop else ''}")
        with ProgressBar(seconds, "flying", quiet=not self.show_progress, at_once=True) as bar:
            plan = replace(self.plan, registers=self.registers(installed))
            moving = replace(plan, on_time=lambda time: bar.move_to(time // SECOND % (seconds + 1)))
            yield plan if bar.hidden else moving
