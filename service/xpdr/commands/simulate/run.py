"""What a run is given, with a service or without."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from xpdr.commands.simulate.outputs import Outputs
from xpdr.errors import InputError
from xpdr.formats.scenario import DEFAULT_DURATION, Scenario
from xpdr.formats.terminal import ProgressBar
from xpdr.schemas.airspace_replies import ScheduleListing
from xpdr.schemas.wiring.profile import Profile
from xpdr.wire.exact import SECOND
from xpdr_client.scenarios.upload import Upload


@dataclass
class Simulation:
    scenario: Scenario
    name: str
    profiles: list[Profile]
    outputs: Outputs
    say: Callable[[str], None]
    quiet: bool
    file: str | None
    _warned: set[tuple[float, str | None, str]] = field(default_factory=set)

    @property
    def duration(self) -> int:
        """For a run that must end."""
        return DEFAULT_DURATION if self.scenario.end is None else self.scenario.end

    def progress(self, end: int) -> ProgressBar:
        return ProgressBar(end, f"of {end / SECOND:,g} s", quiet=self.quiet)

    @contextmanager
    def starting(self, upload: Upload) -> Iterator[None]:
        """A refusal names the scenario, and its key there."""
        try:
            yield
        except InputError as error:
            cause = upload.in_own_places(str(error))
            raise InputError(f"{self.file}: {cause}" if self.file else cause) from None

    def warn_of_failures(self, schedule: ScheduleListing, bar: ProgressBar) -> None:
        for event in schedule.past:
            if event.error and (key := (event.at, event.aircraft, event.op)) not in self._warned:
                self._warned.add(key)
                bar.clear()
                self.say(
                    f"warning: {event.op} of {event.aircraft} at {event.at:g} s was not done: {event.error}"
                )
