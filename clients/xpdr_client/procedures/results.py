"""What the procedures find: verifications and notes. They are plain data, so a report can be read back."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from xpdr.schemas.procedures import PROCEDURES, Procedure
from xpdr_client.procedures.readings import Reading
from xpdr_client.procedures.spec.bits import Criterion, ExpectedBits, FieldSpec, LayoutSpec, mask

_PROCEDURE_ORDER = {number: index for index, number in enumerate(PROCEDURES)}
_MOST_FIELDS_DESCRIBED = 5


@dataclass(frozen=True, eq=False)
class Step:
    procedure: Procedure
    number: str
    title: str
    ours: bool = False
    """Whether we added the step to the published ones."""
    basis: str = ""
    """The published rules that the step verifies, if its procedure is not in the paper."""
    needs: tuple[str, ...] = ()
    """The optional methods of the bench without which the step cannot run."""
    cites: str = ""
    """The sections of the standards that its expected answers come from, such as `DO-181E §2.2.18.2.4`."""

    def __str__(self) -> str:
        return f"{self.procedure.number}.{self.number}"

    def __lt__(self, other: "Step") -> bool:
        return self._sort_key < other._sort_key

    @property
    def _sort_key(self) -> list[int]:
        return [_PROCEDURE_ORDER[self.procedure.number], *map(int, self.number.split("."))]

    @property
    def section(self) -> str:
        return self.basis or self.procedure.section

    @property
    def citation(self) -> str:
        rules = self.basis or f"section {self.procedure.section}"
        return f"{rules}; {self.cites}" if self.cites else rules


class Subject(NamedTuple):
    """The label and the field under test in Procedure 10. It is empty in the other procedures."""

    register: str | None = None
    field: str | None = None
    bus: str | None = None
    label: str | None = None

    def __str__(self) -> str:
        return f"register {self.register} {self.field}, label {self.label}" if self.label else ""


class Injection(NamedTuple):
    bus: str
    label: str
    word: int
    interval: float


class BitComparison(NamedTuple):
    """Some bits of a register or a frame: what they should be and what they are, as numbers and in words."""

    about: str
    """Such as `register 40` or `DF4`."""
    bds: int | None
    size: int
    mask: int
    expected: int | None
    """None if the expectation is not one pattern of bits, such as "3 or more"."""
    actual: int | None
    """None if the observation is not a pattern of bits, such as "no reply"."""
    expected_meaning: str
    actual_meaning: str


class Verification(NamedTuple):
    """One "verify that" of a step. The reports call it a check."""

    step: Step
    subject: Subject
    claim: str
    passed: bool
    time: float
    """Unix time."""
    sent: tuple[Injection, ...]
    given: tuple[str, ...]
    """The unit's input as text: the words in `sent`, the last control set, and the interrogation."""
    reply: bytes
    bits: BitComparison
    origin: str = ""
    """Where the injected value and its expected code come from, such as a row of the paper's tables."""
    ours: bool = False
    """Whether the step, the claim or the value is one that we added to the published ones."""
    reading: Reading | None = None
    """The reading that the unit showed here. If the check failed, the unit is held to another."""
    conflict: str = ""
    """Why no reading lets it pass: the unit has declared another, has shown another, or fits none."""

    @property
    def departure(self) -> Reading | None:
        """The reading by which it passed, if the paper's step as written would have failed the unit."""
        is_by_a_reading = self.passed and self.reading and not self.reading.meets_paper
        return self.reading if is_by_a_reading and not self.step.ours else None


NoteKind = Literal["remark", "skipped", "not run"]
"""`skipped`: the unit or its wiring lacks the feature. `not run`: the bench cannot test it."""


class Note(NamedTuple):
    text: str
    step: Step | None = None
    subject: Subject = Subject()
    kind: NoteKind = "skipped"


class Omission(NamedTuple):
    """A step that was not run, or not in full, for one subject."""

    why: str
    step: Step
    subject: Subject


class Findings(NamedTuple):
    """What some of the parts of one job have found."""

    parts: int = 0
    checks: tuple[Verification, ...] = ()
    notes: tuple[Note, ...] = ()

    def extended(self, later: "Findings") -> "Findings":
        return Findings(self.parts + later.parts, self.checks + later.checks, self.notes + later.notes)


@dataclass
class RunCounts:
    interrogations: int = 0
    repeated: int = 0
    """Interrogations that were sent again, because the reply was lost, damaged or of another register."""
    retries: int = 0
    """Steps that were begun again, because the check itself was late."""


def steps_of(checks: Iterable[Verification]) -> list[Step]:
    return sorted({check.step for check in checks})


@lru_cache(maxsize=4096)
def compare_bits(layout: LayoutSpec, expected: ExpectedBits | Criterion, actual: int | str) -> BitComparison:
    """If the bits differ, the meanings describe only the fields that differ."""
    verified = described = expected.mask
    if isinstance(expected, ExpectedBits) and isinstance(actual, int):
        described = (actual ^ expected.value) & verified or verified

    def meaning(bits: int) -> str:
        return _describe(layout, bits, verified, described)

    return BitComparison(
        about=layout.name,
        bds=layout.bds,
        size=layout.size,
        mask=verified,
        expected=expected.value if isinstance(expected, ExpectedBits) else None,
        actual=actual if isinstance(actual, int) else None,
        expected_meaning=meaning(expected.value) if isinstance(expected, ExpectedBits) else expected.text,
        actual_meaning=meaning(actual & verified) if isinstance(actual, int) else actual,
    )


@lru_cache(maxsize=4096)
def _describe(layout: LayoutSpec, bits: int, verified: int, described: int) -> str:
    """`verified` and `described` are masks. The second is part of the first."""
    fields = [field for field in layout.fields if field.mask & described]
    if not bits and len(fields) > 2:
        return "all zeros"
    if len(fields) > _MOST_FIELDS_DESCRIBED:
        fields = [field for field in fields if field.mask & bits]
    phrases = [_describe_field(field, bits, verified) for field in fields]

    # Of the bits that are in no field, those that differ are named. If none differs, those that are 1 are.
    loose = described & ~sum(field.mask for field in layout.fields)
    if described == verified:
        loose &= bits
    if loose:
        for number in range(1, layout.size + 1):
            if loose & (bit := mask(number, size=layout.size)):
                phrases.append(f"bit {number} is {1 if bits & bit else 0}")
    return ", ".join(phrases) or "all zeros"


def _describe_field(field: FieldSpec, bits: int, verified: int) -> str:
    code = field.code(bits)
    if verified & field.mask == field.status_mask:
        return f"{field.name} {'valid' if field.valid(bits) else 'invalid'}"
    if not field.valid(bits):
        return f"{field.name} invalid" + (f", but {_code_text(code)}" if code else "")
    if field.describe:
        return f"{field.name} {field.describe(code)}"
    if field.flags:
        digits = f"{code:0{field.width}b}"
        names = [name for name, digit in zip(field.flags, digits, strict=True) if digit == "1"]
        return f"{field.name} {digits} ({', '.join(names) or 'none set'})"
    if field.unit:
        return f"{field.name} {float(field.value_of(code)):.10g} {field.unit} ({_code_text(code)})"
    return f"{field.name} {code}" + (f" (bit {field.first})" if field.width == 1 else "")


def _code_text(code: int) -> str:
    """The API and the console give a code in decimal, and the paper's tables in hex."""
    return f"code {code}, hex {code:03X}"
