"""Chooses the alignment at which the aircraft is judged.

The first to be tried is the user's offset, or else the log's own times. If it leaves a field at fault, or
much of the flight outside the log, each result of the search is tried, and taken if it is clearly better.
"""

from typing import Literal

from xpdr.errors import InputError, one_of
from xpdr.judges.inspection.against.alignment import Alignment
from xpdr.judges.inspection.against.comparison import BusComparison
from xpdr.judges.inspection.against.offset import OffsetSearch
from xpdr.judges.inspection.against.trial import BusTrial
from xpdr.wire.exact import to_seconds

Offset = float | Literal["auto"] | None
"""Seconds to add to the logs' times. With None they are searched for if need be, and with `auto` always."""

_MOST_OF_IT = 0.8
_MOST_FIELDS_MIMICKED = 2
"""A fault can look like an offset in so many fields. Truncation makes a value that rises slowly seem late."""


def given_alignment(trial: BusTrial, offset: Offset) -> Alignment | None:
    if offset == "auto":
        return None
    return Alignment.constant(to_seconds(trial.log.origin) + (offset or 0), trial.tolerance)


def offset_text(trial: BusTrial, alignment: Alignment) -> str:
    first, *others = (f"{each.start - to_seconds(trial.log.origin):+z.1f} s" for each in alignment.stretches)
    return f"{first} at first and {others[-1]} at last" if others else first


def best_comparison(trial: BusTrial, offset: Offset) -> BusComparison | None:
    """In every reading. None if the offset is `auto`, and no voter fits any."""
    given = given_alignment(trial, offset)
    taken = [trial.compare(given)] if given else []
    if taken and not (taken[0].at_fault or taken[0].often_excused) and taken[0].coverage >= _MOST_OF_IT:
        return taken[0]
    search = trial.search
    for alignment in search.candidates(given.stretches[0].start if given else trial.real.observation.first):
        comparison = trial.compare(alignment)
        if not taken or _is_better(comparison, taken[-1], search):
            taken.append(comparison)
        if not taken[-1].at_fault and search.support(taken[-1].alignment).is_confirmed:
            break
    if not taken:
        return None

    best = trial.in_every_reading(taken.pop())
    for simpler in taken:
        cleared = len(simpler.at_fault - best.at_fault)
        if simpler.compared < _MOST_OF_IT * best.compared or not 0 < cleared <= _MOST_FIELDS_MIMICKED:
            continue
        simpler = trial.in_every_reading(simpler)
        faults = trial.explaining_faults(simpler)
        if faults and not best.differences:
            raise InputError(
                f"--against: the replies are right if the bus log's times are shifted by "
                f"{offset_text(trial, best.alignment)}. At {offset_text(trial, simpler.alignment)} the unit "
                f"behaves like {one_of(f'`{name}`' for name in faults)}; use a less steady flight"
            )
        if faults or not simpler.at_fault:
            return simpler
    return best


def _is_better(new: BusComparison, old: BusComparison, search: OffsetSearch) -> bool:
    if not (new.compared and old.compared):
        return new.compared > 0
    # If one field is late, an offset that suits it would only put the blame on those that are on time.
    if new.at_fault & old.following and old.compared >= _MOST_OF_IT * new.compared:
        return False
    clears_a_field = bool(old.at_fault - new.at_fault)
    support, old_support = search.support(new.alignment), search.support(old.alignment)
    if support.is_confirmed:
        if old_support.votes < _MOST_OF_IT * support.votes:
            return True
        return clears_a_field and (support.votes >= old_support.votes or not new.at_fault)
    if old.is_sliver and not old_support.is_confirmed:
        return new.compared > old.compared
    # Few changes speak for this offset, so it must not just move the differences out of the log.
    return clears_a_field and new.compared >= _MOST_OF_IT * old.compared
