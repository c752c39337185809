"""Holds a unit to one reading of each point: the one that it declares, or else the first that it shows."""

from collections.abc import Iterable, Mapping, Sequence

from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.readings import Reading
from xpdr_client.procedures.results import Verification


class HeldReadings:
    def __init__(self, unit: Unit, earlier: Iterable[Verification] = ()) -> None:
        self._unit = unit
        self._first_showings: dict[str, Verification] = {}
        self.learn(earlier)

    def copy(self) -> "HeldReadings":
        return HeldReadings(self._unit, self._first_showings.values())

    def learn(self, checks: Iterable[Verification]) -> None:
        for check in checks:
            if check.passed and check.reading:
                self._first_showings.setdefault(check.reading.key, check)

    def of(self, key: str) -> Reading | None:
        """None if the unit has neither declared nor shown a reading of this point."""
        first = self._first_showings.get(key)
        return self._unit.declared(key) or (first.reading if first else None)

    def choose(self, choices: Mapping[Reading, Sequence[Verification]]) -> list[Verification]:
        """Each reading of one point comes with the checks that a unit of that reading passes.

        Returns those of the reading that the unit is held to, or else of the one that it comes nearest to.
        """
        failures = {reading: sum(not each.passed for each in checks) for reading, checks in choices.items()}
        nearest = min(choices, key=failures.__getitem__)
        chosen = self.of(nearest.key) or nearest
        if not failures[nearest]:
            return self.marked(choices[chosen], shown=nearest if failures[chosen] else chosen)
        if len(choices) == 1 or self._unit.declared(nearest.key):
            return list(choices[chosen])
        conflict = f"this is neither {' nor '.join(map(str, choices))}"
        return [check if check.passed else check._replace(conflict=conflict) for check in choices[chosen]]

    def marked(self, checks: Sequence[Verification], shown: Reading) -> list[Verification]:
        """Gives the checks the reading that the unit showed in them. If any failed, it is held to another."""
        if all(check.passed for check in checks):
            return [check._replace(reading=shown) for check in checks]
        conflict = f"{shown} would explain this, but {self._why_held(shown.key)}"
        return [each if each.passed else each._replace(reading=shown, conflict=conflict) for each in checks]

    def _why_held(self, key: str) -> str:
        if declared := self._unit.declared(key):
            return f"the unit is declared with {declared}"
        first = self._first_showings[key]
        where = f"step {first.step}" + (f", {first.subject}" if first.subject.label else "")
        return (
            f"a unit must keep to one reading, and it showed {first.reading} in {where}: {first.claim} "
            f"(reply {first.reply.hex().upper()})"
        )
