"""Reasons not to trust a comparison. Some would accuse a right unit, and others pass an unjudged one."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from xpdr.errors import one_of
from xpdr.formats.buses.advice import shows_a_failed_sender
from xpdr.formats.buses.channels import WordRejection
from xpdr.formats.buses.routing import SourceRouter, label_collisions
from xpdr.formats.terminal import counted
from xpdr.judges.inspection.against.comparison import BusComparison
from xpdr.judges.inspection.against.offset import OffsetSupport
from xpdr.judges.inspection.against.trial import BusTrial
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import label_text

_LEAST_SHARE_OF_FIELDS = 0.25
_LARGEST_UNSEEN_STEP = 30 * SECOND


def misreadings(routers: Sequence[SourceRouter]) -> Iterator[str]:
    """What shows by itself that many of a log's words are being lost."""
    channels = [channel for router in routers for channel in router.channels]
    taken = {
        (channel.bus.name, each.label)
        for channel in channels
        for each in channel.label_counts()
        if channel.rejection_of(each.last_word) is None
    }
    taken_anywhere = {label for _, label in taken}
    for router in routers:
        unusable, total = router.flaw_count + router.bad_parity, router.flaw_count + router.words_read
        if router.advice and router.advice.encoding.parity != router.channels[0].encoding.parity:
            yield f"{router.source.name}: {router.advice.text}"
        elif 2 * unusable > total:
            yield f"{router.source.name}: {unusable:,} of its {total:,} words are unreadable"
    for channel in channels:
        misplaced = [
            each.label
            for each in channel.label_counts()
            if each.label in channel.labels.elsewhere
            and each.label not in taken_anywhere
            and channel.passes(each.label)
        ]
        if misplaced and 2 * len(misplaced) >= sum(bus == channel.bus.name for bus, _ in taken):
            buses = one_of(dict.fromkeys(channel.labels.elsewhere[label] for label in misplaced))
            labels = ", ".join(map(label_text, misplaced))
            yield (
                f"{channel.name} goes to {channel.bus.name}, but the profile has {labels} on {buses}; "
                "correct --map, --bus or --profile, or name the labels to use in --labels"
            )


def likely_misreadings(routers: Sequence[SourceRouter]) -> Iterator[str]:
    """What may be harmless, but is the likely cause if the comparison goes badly."""
    for router in routers:
        if router.advice and not shows_a_failed_sender(router.channels):
            yield f"{router.source.name}: {router.advice.text}"
    yield from label_collisions(routers)


def is_another_flight(comparison: BusComparison, found: OffsetSupport | None) -> bool:
    """Whether the differences are too general for a fault. `found` is None if the offset was given."""
    values = [each for each in comparison.sent_values if each.tally.has_enough_samples]
    moving = [each for each in values if each.is_moving]
    at_fault = [each for each in values if each.tally.verdict()]
    if 2 * sum(each.is_mostly_wrong for each in values) > len(values):
        return True
    if all(each in at_fault for each in moving) and (len(moving) > 1 or len(at_fault) > 2):
        return True
    if found is None:
        return False
    # The search can make the climbs or the turns of any two flights meet.
    return not found.is_confirmed or 2 * sum(each.is_mostly_wrong for each in moving) > len(moving)


def may_be_a_clock(comparison: BusComparison, trial: BusTrial) -> bool:
    """Whether each field at fault only has the bus's changes at other times, while no other field is on time.

    The search cannot follow every step, as when a clock was set back and two stretches of a file are mixed.
    """
    at_fault, alignment = comparison.at_fault, comparison.alignment
    for run in filter(None, (each.tally.verdict() for each in comparison.fields.values())):
        is_stuck = len({point.seen for point in run.points if point.failed}) == 1
        if is_stuck or trial.search.holds_between(alignment, run.first.time, run.last_time, but=at_fault):
            return False
    return not trial.compare(alignment, leeway=_LARGEST_UNSEEN_STEP).at_fault & at_fault


def too_few_fields(comparison: BusComparison, routers: Sequence[SourceRouter]) -> str | None:
    sent = comparison.sent_values
    judged = [each.field.name for each in sent if each.tally.has_enough_samples]
    if not judged:
        return (
            f"no field could be judged on the {counted(comparison.compared, 'comparison')} with the bus log"
        )
    was_narrowed = any(
        channel.rejection_of(each.last_word) is WordRejection.NOT_LISTED
        for router in routers
        for channel in router.channels
        for each in channel.label_counts()
    )
    is_few = len(judged) < _LEAST_SHARE_OF_FIELDS * len(sent) and not was_narrowed
    if is_few or (len(judged) == 1 and len(sent) > 2):
        return (
            f"the bus log feeds only {', '.join(judged)}, of the {len(sent)} fields that the frames hold; "
            "check --profile and --map, with xpdr audit"
        )
    return None


def thin_evidence(comparison: BusComparison, found: OffsetSupport | None) -> Iterator[str]:
    """Why the log's times do not allow a pass."""
    if comparison.is_sliver:
        yield (
            f"the bus log covers only {comparison.inside:,} of the "
            f"{comparison.inside + comparison.outside:,} registers and codes; "
            "--from and --to can choose that time"
        )
    if names := comparison.often_excused:
        yield f"the bus log lacks too many words, or its times are too uneven, to judge {', '.join(names)}"
    stretches = comparison.alignment.stretches
    if found and found.fields == 1 and any(old.until < new.since for old, new in pairwise(stretches)):
        yield "only one field changes, so a step of a clock cannot be told from a jump of that field"
