"""When an aircraft counts as judged, and when a whole inspection is in doubt."""

from collections.abc import Collection, Iterator, Sequence

from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.terminal import counted
from xpdr.judges.inspection.observation import Observation
from xpdr.judges.inspection.roster import MOST_AIRCRAFT
from xpdr.judges.inspection.sharing import InspectionEvidence
from xpdr.judges.inspection.tally import RuleTally
from xpdr.wire.notation import address_text

_FEWEST_RULES = 3
_SHORTEST_WATCH = 10
"""A pass rests on so many rules that can give a fault, each of which had samples for so many seconds.

That leaves out the rules about the address and about a radar's codes, which a moment's frames cannot fail.
"""


def why_not_judged(observations: Sequence[Observation], bus_tallies: Sequence[RuleTally]) -> str | None:
    """None if there is enough evidence to pass an aircraft that has no fault."""
    trusted = [each for each in observations if not each.clock.doubt]
    rules = {tally.rule.name for tally in bus_tallies if tally.has_enough_samples}
    for observation in trusted:
        watched = (tally.rule for tally in observation.tallies() if tally.has_enough_samples)
        rules.update(
            rule.name
            for rule in watched
            if rule.severity == "fault" and rule.guard.seconds >= _SHORTEST_WATCH
        )
    if len(rules) >= _FEWEST_RULES:
        return None
    if sum(each.frames for each in observations) > 2 * sum(each.frames for each in trusted):
        return "its times are in doubt"
    longest = max(trusted, key=lambda each: each.last - each.first)
    if longest.clock.epoch != "none" and longest.last - longest.first < _SHORTEST_WATCH:
        return f"heard for under {_SHORTEST_WATCH} s"
    return "too few frames with data"


def doubts_about(
    evidence: InspectionEvidence, names: Sequence[str], addresses: Collection[int] | None
) -> Iterator[str]:
    """`names` are those of the sources, and `addresses` those that were to be judged."""
    for place, name in enumerate(names):
        yield from (f"{name}: {doubt}" for doubt in _doubts_about_a_source(evidence.remarks[place]))
    yield from evidence.clock_doubts
    heard = {observation.address for observation in evidence.observations}
    yield from (
        f"{address_text(address)} was not heard" for address in addresses or () if address not in heard
    )
    if evidence.counts.left_out and not addresses:
        yield (
            f"a recording has more than {MOST_AIRCRAFT:,} aircraft, and the others were left out "
            f"({counted(evidence.counts.left_out, 'frame')}); take it in parts with --from and --to"
        )


def _doubts_about_a_source(remarks: Remarks) -> Iterator[str]:
    first_damage = f"; {remarks.damage[0]}" if remarks.damage else ""
    if remarks.bytes:
        is_mostly_lost = 2 * remarks.lost_bytes > remarks.bytes
    else:
        is_mostly_lost = remarks.unreadable > remarks.records
    if is_mostly_lost:
        yield f"most of it could not be read{first_damage}"
    elif remarks.cut_off:
        yield "it is cut off, so its end was not judged"
