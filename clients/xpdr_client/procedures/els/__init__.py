"""Elementary Surveillance. The procedures are ours, and each step is traced to a published rule."""

from collections.abc import Iterator

from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.els import acas, addressing, altitude, flight_id, identity, modes
from xpdr_client.procedures.regulations import ElsRule, requirements_of
from xpdr_client.procedures.suite import CheckJob, Suite, Untestable


def _jobs_for(unit: Unit) -> Iterator[CheckJob | Untestable]:
    yield CheckJob(addressing.PARTS, seconds=710)
    yield CheckJob(identity.PARTS, seconds=570)
    yield from altitude.jobs_for(unit)
    yield CheckJob(modes.PARTS, seconds=450)
    yield CheckJob(flight_id.PARTS, seconds=480)
    yield from acas.jobs_for(unit)


_PARTS = [
    part for module in (addressing, identity, altitude, modes, flight_id, acas) for part in module.PARTS
]

SUITE = Suite(
    name="els",
    title="Elementary Surveillance",
    source="our own steps for CS ACNS.D.ELS.015 and 14 CFR 43 appendix F",
    jobs_for=_jobs_for,
    requirements_title="Elementary Surveillance",
    requirements=requirements_of(ElsRule, _PARTS),
    needs={"acas": "ra", "profile": "airliner"},
)
