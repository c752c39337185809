"""What the tests of the check share, apart from their benches and fixtures."""

import pytest


def sampled(cases, *, every):
    """Parameters for a test. The first case and every nth after it always run, and the rest are `long`."""
    parameters = []
    for index, case in enumerate(cases):
        if not hasattr(case, "marks"):
            case = pytest.param(*case) if isinstance(case, tuple) else pytest.param(case)
        parameters.append(
            pytest.param(*case.values, id=case.id, marks=pytest.mark.long if index % every else ())
        )
    return parameters


def not_run(run):
    """The steps that verified nothing."""
    return {str(step) for step, outcome in run.step_outcomes().items() if not outcome.checks}
