"""What the user is told about one source, without repeats and without a flood."""

from collections.abc import Callable

from xpdr.formats.bus_logs.source import Flaw

Say = Callable[[str], None]

MOST_FLAWS_NAMED = 100


class Notes:
    def __init__(self, name: str, say: Say) -> None:
        self.flaws = 0
        self._name = name
        self._say = say
        self._said: set[str] = set()
        self._flaws_left = MOST_FLAWS_NAMED

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(f"{self._name}: {text}")

    def count(self, flaw: Flaw) -> None:
        self.flaws += 1
        if self._flaws_left:
            self._flaws_left -= 1
            self._say(f"{self._name}: {flaw.position}: {flaw.cause}")
        else:
            self.say_once(f"of its bad input after the first {MOST_FLAWS_NAMED}, not all is named")

    def allow_another_flaw(self) -> None:
        """So that a long run goes on naming them, at a pace that can be read."""
        self._flaws_left = self._flaws_left or 1
