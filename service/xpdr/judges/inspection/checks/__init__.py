"""What each rule measures: the value that the aircraft sent, and the one that it should agree with."""

from xpdr.judges.inspection.tally import Measurement


def either(is_wrong: object, wrong: str, right: str) -> Measurement:
    """The sample of a rule that has no number to compare."""
    return wrong if is_wrong else right, right
