"""Enhanced Surveillance: Procedures 9, 10 and 11 of the paper, and the requirements of its table 3.3-4."""

from collections.abc import Iterator

from xpdr_client.procedures.declaration import PAPER_REGISTERS, Unit
from xpdr_client.procedures.ehs import procedure9, procedure10, procedure11
from xpdr_client.procedures.results import Note, Subject
from xpdr_client.procedures.spec.bits import ALL_BITS, mask
from xpdr_client.procedures.suite import CheckJob, Requirement, Suite, Untestable

_MODE_FIELD = mask(*range(48, 57))
_FORMAT_STEPS = ("10.2.1", "10.2.2", "10.2.3", "10.3")

_REQUIREMENTS = (
    Requirement("3.3.2.1.1", "Register 10, subnetwork version", ("9.1",), [0x10], mask(*range(17, 24))),
    Requirement("3.3.2.1.2", "Register 10, specific services", ("9.1", "10.1"), [0x10], mask(25)),
    Requirement("3.3.2.1.3", "Register 10, bit 36", ("10.1", "10.4"), [0x10], mask(36)),
    Requirement("3.3.2.2", "Register 17", ("9.1", "10.1", "10.4", "10.5"), [0x17]),
    Requirement("3.3.2.3", "Registers 18 to 1C", ("9.1", "10.1", "10.4"), range(0x18, 0x1D)),
    Requirement("3.3.2.4", "Register 1D", ("9.1",), [0x1D]),
    Requirement("3.3.2.5", "Register 40, data format", _FORMAT_STEPS, [0x40], ALL_BITS - _MODE_FIELD),
    Requirement("3.3.2.5", "Register 40, mode bits 48-56", ("11.1", "11.2", "11.3"), [0x40], _MODE_FIELD),
    Requirement("3.3.2.6", "Register 50, data format", _FORMAT_STEPS, [0x50]),
    Requirement("3.3.2.7", "Register 60, data format", _FORMAT_STEPS, [0x60]),
)


def _jobs_for(unit: Unit) -> Iterator[CheckJob | Untestable | Note]:
    for bds in PAPER_REGISTERS:
        if not unit.has(int(bds, 16)):
            parts = [*procedure10.LABEL_PARTS, *(procedure11.PARTS if bds == "40" else ())]
            yield Untestable(f"Register {bds} is not tested: the unit does not have it", parts, Subject(bds))
    if unit.has(0x5F) and not unit.has(0x40):
        why = "Register 5F is not tested: without register 40 it has nothing to count"
        yield Untestable(why, [procedure10.register_5f_counts_changes], Subject("5F"))
    for each in (procedure9.job_for(unit), *procedure10.jobs_for(unit), *procedure11.jobs_for(unit)):
        if isinstance(each, CheckJob):
            # Only the jobs that test register 53 or 5F get a unit that has it. The rest get the paper's.
            registers = dict.fromkeys(filter(None, (*PAPER_REGISTERS, each.subject.register)))
            each = each._replace(needs={"registers": tuple(registers)})
        yield each


SUITE = Suite(
    name="ehs",
    title="Enhanced Surveillance",
    source="the test procedures of EUROCAE WG49N8 / RTCA SC209-WP04-10",
    jobs_for=_jobs_for,
    requirements_title="table 3.3-4",
    requirements=_REQUIREMENTS,
    needs={"registers": (*PAPER_REGISTERS, "53", "5F")},
)
