"""What each operation takes. Over HTTP, `bus`, `label` and `bds` are in the path where it has them."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, StrictBool, StrictStr, create_model

from xpdr.errors import InputError, quoted
from xpdr.schemas import limits
from xpdr.schemas.settings import ControlChanges, FaultNames
from xpdr.schemas.types import (
    Address,
    Bds,
    BusName,
    Frame,
    Interval,
    LabelNumber,
    Mb,
    RegisterNumber,
    Seed,
    Share,
    Span,
    Value,
    Word,
    choice,
    number,
    whole,
)
from xpdr.schemas.wiring.parameters import PARAMETERS, Parameter
from xpdr.validation import Strict
from xpdr.wire.arinc429 import LabelOrder, Parity, Status
from xpdr.wire.exact import SECOND, to_ns
from xpdr.wire.mode_ac import P4, Mode
from xpdr.wire.uplink import FORMATS

DEFAULT_INTERVAL = 0.2


def _digits_as_number(given: object) -> object:
    is_digits = isinstance(given, str) and given.isascii() and given.isdecimal() and len(given) < 20
    return int(str(given)) if is_digits else given


# These come from a query string as text.
PageSize = Annotated[int, whole(1, limits.PAGE), BeforeValidator(_digits_as_number)]
_Sequence = Annotated[int, whole(0, 2**53), BeforeValidator(_digits_as_number)]


class Nothing(Strict):
    pass


class SetDeadline(Strict):
    at: Annotated[int, number(0, limits.LONGEST_TIME, to_ns)] | None = Field(
        None, description="Real seconds since this connection opened. Null lifts the deadline."
    )


class ListLayouts(Strict):
    adsb_version: Annotated[int, whole(0, 2), BeforeValidator(_digits_as_number)] = Field(
        2, description="That of the squitters' layouts."
    )


class ListTransponders(Strict):
    limit: PageSize = 100
    after: StrictStr = Field("", description="The `next` of the page before.")
    search: StrictStr = Field("", description="Only ids, addresses or flight IDs that hold this text.")


class Advance(Strict):
    seconds: Span


_Wait = Annotated[int, whole(0, limits.LONGEST_TIME * SECOND)]
_WholeWord = Annotated[int, whole(0, 0xFFFFFFFF)]


class Play(Strict):
    """Many advances and words in one request, so that a recording runs far faster than real time."""

    steps: list[tuple[_Wait, StrictStr, list[_WholeWord]]] = Field(
        description="Each is the nanoseconds to advance by, a bus, and the words then sent on it."
    )


class Wire(Strict):
    """Where words go, and how their adapter presents them."""

    bus: BusName | None = Field(None, description="By default `primary`.")
    label_order: LabelOrder = Field("natural", description="`reversed`: the low byte is in wire order.")
    parity: Parity = Field(
        "check", description="`ignore` bit 32, or take a 1 there as the `flag` of a bad word."
    )


class LabelValue(Strict):
    """A word to be built from an engineering value."""

    label: LabelNumber
    value: Value = Field(description="In the label's unit.")
    status: Status = Field("normal", description="A BCD label has no `failure_warning`.")


def _list_of_words(given: object) -> list[Any]:
    if not isinstance(given, list | tuple):
        raise InputError(
            f"{quoted(given)} is not a list of integers, hex strings or {{label, value, status}}"
        )
    return list(given)


class SendWords(Wire):
    # The operation checks the items in slices, so that a long list holds up nobody.
    words: Annotated[
        list[Any], PlainValidator(_list_of_words, json_schema_input_type=list[Word | LabelValue])
    ]


class Generate(Strict):
    """Give `value`, with a `status` if it is not normal, or a whole `word`."""

    bus: BusName | None = Field(None, description="By default the selected source's that has the label.")
    label: LabelNumber
    value: Value | None = Field(None, description="In the label's unit.")
    status: Status | None = None
    sdi: Annotated[int, whole(0, 3)] | None = Field(
        None, description="Bits 9-10, with a `value`. By default the profile's, or 0."
    )
    word: Word | None = Field(None, description="Its low byte must be the label.")
    interval: Interval | None = Field(
        None, description=f"Seconds between words; {DEFAULT_INTERVAL} by default."
    )
    jitter: Span | None = Field(
        None, description="Seconds, at most the interval, that a word is early or late."
    )
    lost: Share | None = Field(None, description="The share of words that never come.")
    bad_parity: Share | None = Field(None, description="The share of the rest that have bad parity.")
    seed: Seed | None = Field(None, description="The same seed strikes the same words.")


class Stop(Strict):
    """The streams of that bus and that label. One that is left out means any."""

    bus: BusName | None = None
    label: LabelNumber | None = None


def _value_of(parameter: Parameter) -> Any:
    if not parameter.flags:
        return Value | None, Field(None, description=f"In {parameter.unit}.")
    flags = ", ".join(f"{weight} for {name}" for name, weight in parameter.flags)
    most = 1 + sum(weight for _, weight in parameter.flags)
    return Annotated[int, whole(0, most)] | None, Field(None, description=f"1 if provided, plus {flags}.")


class _ByName(Strict):
    # Any other key must be a field that the profile declares, which only the operation can tell.
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Value | None]

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self if name in self.model_fields_set}


if TYPE_CHECKING:
    Values = _ByName
else:
    Values = create_model(
        "Values",
        __base__=_ByName,
        __doc__="Parameters by name, with those that the profile declares. Null stops one, "
        "and one that is left out stays as it is.",
        **{name: _value_of(parameter) for name, parameter in PARAMETERS.items()},
    )


_Rate = Annotated[float, number(-1e9, 1e9)] | None


class Rates(Strict):
    """By how much each moves in a second, until a later cue gives it a value or a rate."""

    latitude: _Rate = None
    longitude: _Rate = None
    altitude: _Rate = None
    gnss_height: _Rate = None


class FlightCue(Strict):
    """What changes at one instant of a flight."""

    time: Span = Field(description="Seconds from the flight's start.")
    values: Values | None = None
    controls: ControlChanges | None = None
    rates: Rates | None = None


_Cues = Annotated[
    list[FlightCue], Field(max_length=limits.CUES, description="They are played in this order.")
]


class StartFlight(Strict):
    """With no cues: the built-in flight, in a loop."""

    cues: _Cues | None = None


class ExtendFlight(Strict):
    cues: _Cues


class Listen(Strict):
    seconds: Annotated[int, number(0, limits.LISTEN_TIME, to_ns)] = Field(description="On its own clock.")


class OneRegister(Strict):
    bds: Bds


class Load(OneRegister):
    mb: Mb


class CommB(Strict):
    mb: Mb
    iis: Annotated[int, whole(1, 15)] | None = Field(
        None, description="Directs it to the interrogator with this II code. Null: it is for any."
    )


class CancelCommB(Strict):
    mb: Mb


class SetFaults(Strict):
    faults: FaultNames


class Interrogate(Strict):
    """Give a whole `frame`; or `bds`, to read that register; or the uplink's fields; or `mode`.

    `uf` is 4 unless given, and `di` is the first of 0, 7, 1, 2 and 3 that has the subfields given.
    """

    frame: Frame | None = Field(None, description="A whole uplink, with its parity.")
    bds: Bds | None = Field(None, description="The register to read. It sets `rr` and `rrs`.")
    uf: Annotated[int, choice(*FORMATS)] | None = Field(None, description="Uplink format.")
    address: Address | None = Field(None, description="The transponder's own by default; FFFFFF in UF11.")
    pc: Annotated[int, whole(0, 7)] | None = Field(None, description="1: lock out; 4: close out Comm-B.")
    rr: Annotated[int, whole(0, 31)] | None = Field(None, description="Reply request; from 16, a long reply.")
    di: Annotated[int, whole(0, 7)] | None = Field(None, description="Says which subfields SD has.")
    sd: Annotated[int, whole(0, 0xFFFF)] | None = Field(None, description="The whole of SD, for any DI.")
    iis: Annotated[int, whole(0, 15)] | None = Field(None, description="Interrogator identifier.")
    sis: Annotated[int, whole(0, 63)] | None = Field(None, description="Surveillance identifier.")
    rrs: Annotated[int, whole(0, 15)] | None = Field(None, description="The register's second digit.")
    los: Annotated[int, whole(0, 1)] | None = Field(None, description="Lock out this II code.")
    lss: Annotated[int, whole(0, 1)] | None = Field(None, description="Lock out this SI code.")
    mbs: Annotated[int, whole(0, 3)] | None = Field(None, description="1: reserve Comm-B; 2: close it out.")
    mes: Annotated[int, whole(0, 7)] | None = Field(None, description="Multisite ELM subfield.")
    rss: Annotated[int, whole(0, 3)] | None = Field(None, description="Reservation status subfield.")
    tms: Annotated[int, whole(0, 15)] | None = Field(None, description="Tactical message subfield.")
    tcs: Annotated[int, whole(0, 7)] | None = Field(None, description="1, 2: surface squitters; 3: cancel.")
    rcs: Annotated[int, whole(0, 7)] | None = Field(None, description="Surface rate: 1 high, 2 low.")
    sas: Annotated[int, whole(0, 3)] | None = Field(None, description="Surface antenna. It changes no bit.")
    ovc: Annotated[int, whole(0, 1)] | None = Field(None, description="Overlay control: ask for data parity.")
    ma: Mb | None = Field(None, description="The Comm-A message of UF20 and UF21.")
    pr: Annotated[int, whole(0, 15)] | None = Field(None, description="UF11: probability of reply.")
    ic: Annotated[int, whole(0, 15)] | None = Field(None, description="UF11: interrogator code.")
    cl: Annotated[int, whole(0, 7)] | None = Field(None, description="UF11: code label.")
    rl: Annotated[int, whole(0, 1)] | None = Field(None, description="UF0 and UF16: ask for DF16.")
    aq: Annotated[int, whole(0, 1)] | None = Field(None, description="UF0 and UF16: acquisition.")
    ds: RegisterNumber | None = Field(None, description="UF0: the register, as hex text or as a number.")
    mu: Mb | None = Field(None, description="UF16: the message for ACAS.")
    mode: Mode | None = Field(None, description="Interrogate in Mode A or Mode C, and not in Mode S.")
    p4: P4 | None = Field(None, description="With `mode`: `short` and `long` are the intermode all-calls.")
    explain: StrictBool = Field(False, description="Take both frames apart, field by field.")


class FollowEvents(Strict):
    after: _Sequence | None = Field(None, description="Start with the journal's entries after this `seq`.")


class ListFailures(Strict):
    after: _Sequence = Field(0, description="The `last` of the answer before.")


class ReadJournal(Strict):
    after: _Sequence = Field(0, description="Entries after this `seq`: the `next` of the page before.")
    limit: PageSize = limits.PAGE
    tail: PageSize | None = Field(None, description="Only so many of the latest entries.")


class PutProfile(Strict):
    toml: StrictStr = Field(description="The profile's file. It can also be sent as the body itself.")
