"""What a reader has to say about its recording, besides what is in it."""

from dataclasses import dataclass, field

_MOST_NAMED = 10


@dataclass
class Remarks:
    kind: str = ""
    is_in_order: bool = False
    """Whether the kind is written as things happen, so that an earlier time means a new start."""
    records: int = 0
    """Frames, or CAT048 records, whether or not they are judged."""
    unreadable: int = 0
    notes: list[str] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)
    """The first of the places that could not be read."""

    def damaged(self, place: str, cause: object) -> None:
        self.unreadable += 1
        if len(self.damage) < _MOST_NAMED:
            self.damage.append(f"{place}: {cause}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
