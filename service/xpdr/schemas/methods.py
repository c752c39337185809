"""The methods of a service, a transponder and an airspace, written once for the client and the library.

Each is an exchange of calls (see `exchange`). Labels are octal text, and registers are hex text.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

from xpdr.errors import NoReplyError, RefusedError, one_of, refusing
from xpdr.schemas import airspace_replies, events, replies, settings
from xpdr.schemas.choices import Source
from xpdr.schemas.contracts import ContractHolder, ContractName, ContractTerms
from xpdr.schemas.exchange import Call, Exchange, call, log_warnings, operation, pages, single
from xpdr.schemas.routes import ROUTES
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import parse_profile
from xpdr.validation import validate
from xpdr.wire import dataflash, downlink, msp
from xpdr.wire.arinc429 import LabelOrder, Parity, Status
from xpdr.wire.dataflash import EventCriterion
from xpdr.wire.decoder import FieldValues, Squitter, decode_squitters
from xpdr.wire.exact import Number
from xpdr.wire.fields import bits_of
from xpdr.wire.notation import frame_text, mb_text, register_text
from xpdr.wire.registers import MSP_CAPABILITY, Sense, encode_advisory
from xpdr.wire.uplink import PC_CLOSE_OUT

Keys = Mapping[str, Any]
ScenarioGiven = str | os.PathLike[str] | Keys
"""A scenario's file, or its keys."""
Word = int | str | Mapping[str, object]
"""An integer, hex text, or `{"label": …, "value": …, "status": …}`."""


@dataclass(frozen=True)
class Extraction:
    """A register as it came over the link.

    Each field is an attribute, such as `magnetic_heading`. It is None if the field's status bit is 0.
    """

    bds: str
    """For a broadcast, the register that it holds. For an air-initiated message, `00`."""
    mb: str
    values: FieldValues
    reply: str
    """The whole frame."""
    dr: int
    time: float

    # The fields of text come through `__getattr__` too. These lines only give their type.
    registration: ClassVar[str | None]
    airline: ClassVar[str | None]
    aircraft_class: ClassVar[str | None]
    engine_type: ClassVar[str | None]
    aircraft_type: ClassVar[str | None]
    wake: ClassVar[str | None]
    part_number: ClassVar[str | None]
    software: ClassVar[str | None]
    acas_part_number: ClassVar[str | None]
    acas_software: ClassVar[str | None]

    @property
    def flight_id(self) -> str:
        return str(self._value("flight_id"))

    def bit(self, number: int) -> int:
        """Bits count from 1, as in the paper."""
        return self.bits(number, number)

    def bits(self, first: int, last: int) -> int:
        return bits_of(int(self.mb, 16), first, last)

    def _value(self, name: str) -> int | float | str | None:
        if name not in self.values:
            raise AttributeError(f"register {self.bds} has no field {name}; it has {one_of(self.values)}")
        return self.values[name]

    def __getattr__(self, name: str) -> float | None:
        if name.startswith("_") or name == "values":
            raise AttributeError(name)
        return cast(float | None, self._value(name))


@dataclass(frozen=True)
class DataflashMessage:
    """A message of a Dataflash contract, as it came over the link."""

    bds: str
    number: int
    ci: int
    """Contract information: 0 or 6 for an event, 1 when it is established, and so on."""
    meaning: str
    """`ci` in words."""
    codes: tuple[int, ...]
    """The II codes that have a contract."""
    mb: str
    """Its first segment."""
    register: Extraction | None
    """As it was at the event. Only CI 0 carries it, and only for a contract that is made `with_data`."""
    time: float
    """When it was read."""


class ServiceMethods:
    @operation
    def health(self) -> Exchange[replies.Health]:
        return single("health")

    @operation
    def transponders(self, search: str | None = None) -> Exchange[list[replies.TransponderStatus]]:
        """All transponders, or those whose id, address or flight ID holds the text."""
        return pages("list_transponders", "transponders", search=search)

    @operation
    def airspaces(self) -> Exchange[list[airspace_replies.AirspaceStatus]]:
        return pages("list_airspaces", "airspaces")

    @operation
    def faults(self) -> Exchange[list[replies.Fault]]:
        return single("list_faults")

    @operation
    def profile(self, name: str = "arinc") -> Exchange[replies.ProfileDescription]:
        return single("get_profile", name=name)

    @operation
    def put_profile(self, name: str, toml: str) -> Exchange[replies.ProfileDescription]:
        return single("put_profile", name=name, toml=toml)


class TransponderMethods:
    @operation
    def get(self) -> Exchange[replies.TransponderStatus]:
        """Time, settings and controls."""
        return single("get_transponder")

    @operation
    def state(self) -> Exchange[replies.State]:
        """Inputs, registers and broadcasts at one instant."""
        return single("get_state")

    @operation
    def wiring(self) -> Exchange[Profile]:
        """The profile in use, ready to encode words with."""
        return _wiring()

    @operation
    def controls(
        self,
        *,
        source: Source | None = None,
        squawk: str | None = None,
        flight_id: str | None = None,
        on_ground: bool | None = None,
        ident: bool | None = None,
        mode: settings.OperatingMode | None = None,
        acas_mode: settings.AcasMode | None = None,
    ) -> Exchange[settings.Controls]:
        """Changes the controls that are given, and returns all controls."""
        return single(
            "set_controls",
            source=source,
            squawk=squawk,
            flight_id=flight_id,
            on_ground=on_ground,
            ident=ident,
            mode=mode,
            acas_mode=acas_mode,
        )

    @operation
    def reset(self) -> Exchange[replies.TransponderStatus]:
        return single("reset")

    @operation
    def advance(self, seconds: Number) -> Exchange[float]:
        """Moves a manual clock, and returns its new time."""
        result: replies.Time = yield call("advance", seconds=seconds)
        return result.time

    @operation
    def listen(self, seconds: Number) -> Exchange[replies.Listened]:
        """Gives its squitters in that time. A manual clock advances; a real one is waited for."""
        return single("listen", seconds=seconds)

    @operation
    def squitters(
        self, seconds: Number, *, near: tuple[float, float] | None = None
    ) -> Exchange[list[Squitter]]:
        """Listens, and decodes. Surface positions need a latitude and longitude `near` them."""
        found: replies.TransponderStatus = yield call("get_transponder")
        listened: replies.Listened = yield call("listen", seconds=seconds)
        return decode_squitters(listened.frames, near, found.settings.adsb_version)

    @operation
    def play(self, steps: Iterable[tuple[int, str, Sequence[int]]]) -> Exchange[float]:
        """Each step is nanoseconds to advance a manual clock by, a bus, and the words then sent on it."""
        result: replies.Time = yield call("play", steps=list(steps))
        return result.time

    @operation
    def words(
        self,
        words: Iterable[Word],
        *,
        bus: str | None = None,
        label_order: LabelOrder | None = None,
        parity: Parity | None = None,
    ) -> Exchange[replies.WordCounts]:
        """Sends each word once. For a value that stays, use `generate`."""
        return single("send_words", words=list(words), bus=bus, label_order=label_order, parity=parity)

    @operation
    def generate(
        self,
        label: str,
        value: Number | None = None,
        *,
        status: Status | None = None,
        sdi: int | None = None,
        word: int | str | None = None,
        interval: Number | None = None,
        bus: str | None = None,
        jitter: Number | None = None,
        lost: Number | None = None,
        bad_parity: Number | None = None,
        seed: int | None = None,
    ) -> Exchange[replies.GeneratorStream]:
        """Sends a value, or a whole word, now and at each interval.

        With no bus, it goes on the selected source's first bus that has the label. `jitter`, `lost`,
        `bad_parity` and `seed` make the bus imperfect.
        """
        keys = {"value": value, "status": status, "sdi": sdi, "word": word, "interval": interval}
        flaws = {"jitter": jitter, "lost": lost, "bad_parity": bad_parity, "seed": seed}
        return single("generate_label", bus=bus, label=label, **keys, **flaws)

    @operation
    def values(self, /, **values: Number | None) -> Exchange[dict[str, replies.ParameterState]]:
        """Generates parameters by name, such as `altitude=35000`, and returns them all. None stops one."""
        states: dict[str, replies.ParameterState] = yield Call(ROUTES["set_values"], values)
        return states

    @operation
    def get_values(self) -> Exchange[dict[str, replies.ParameterState]]:
        """Each parameter as the transponder takes it, with its label and its reason."""
        return single("get_values")

    @operation
    def start_flight(
        self, cues: Iterable[Mapping[str, object]] | None = None
    ) -> Exchange[replies.FlightStatus]:
        """Each cue has a `time`, and `values`, `controls` or `rates`. With none, the built-in flight."""
        return single("start_flight", cues=None if cues is None else list(cues))

    @operation
    def extend_flight(self, cues: Iterable[Mapping[str, object]]) -> Exchange[replies.FlightStatus]:
        return single("extend_flight", cues=list(cues))

    @operation
    def flight(self) -> Exchange[replies.FlightStatus]:
        return single("get_flight")

    @operation
    def stop_flight(self) -> Exchange[None]:
        yield call("stop_flight")

    @operation
    def streams(self) -> Exchange[list[replies.GeneratorStream]]:
        return single("list_streams")

    @operation
    def stop(self, label: str | None = None, *, bus: str | None = None) -> Exchange[None]:
        """Stops generated labels. Leave out `label` for every label, and `bus` for every bus."""
        yield call("stop_generator", label=label, bus=bus)

    @operation
    def register(self, bds: str) -> Exchange[replies.Register]:
        """Reads a register directly, with a reason for each field and no effect on the link."""
        return single("get_register", bds=bds)

    @operation
    def interrogate(
        self, /, frame: bytes | str | None = None, **fields: int | str | None
    ) -> Exchange[replies.Interrogation]:
        """Sends a whole frame, or one built from `bds`, or from `uf`, `rr` and so on; or in a `mode`."""
        return single("interrogate", frame=frame_text(frame) if isinstance(frame, bytes) else frame, **fields)

    @operation
    def extract(self, bds: str) -> Exchange[Extraction]:
        """Reads a register over the link."""
        return _extraction((yield from _ask(bds=bds)))

    @operation
    def extract_broadcast(self) -> Exchange[Extraction | None]:
        """The broadcast in progress, or None if none is announced."""
        if not _is_broadcast((yield from _ask(rr=0))):
            return None
        answer = yield from _ask(rr=16)
        return _extraction(answer) if _is_broadcast(answer) else None

    @operation
    def extract_comm_b(self, *, close_out: bool = True, iis: int = 0) -> Exchange[Extraction | None]:
        """The air-initiated message that is waiting, or None. Closing it out announces the next.

        It asks with the II code `iis`. A message that is reserved for another code is read, but stays.
        """
        if not downlink.announces_message((yield from _ask(rr=0)).dr):
            return None
        answer = yield from _ask(rr=16, iis=iis)
        if close_out:
            yield call("interrogate", pc=PC_CLOSE_OUT, iis=iis)
        return _extraction(answer)

    @operation
    def queue_comm_b(self, mb: str, *, iis: int | None = None) -> Exchange[replies.Pending]:
        """Queues an air-initiated message. `iis` directs it to the interrogator with that II code."""
        return single("queue_comm_b", mb=mb, iis=iis)

    @operation
    def cancel_comm_b(self, mb: str) -> Exchange[replies.Cancellation]:
        """Withdraws the oldest waiting message with this content."""
        return single("cancel_comm_b", mb=mb)

    @operation
    def contract(
        self,
        bds: str,
        *,
        iis: int = 1,
        number: int = 0,
        with_data: bool = True,
        minimum_time: int = 0,
        stable_time: int = 0,
        fields: Sequence[str] | None = None,
        bits: str | None = None,
        quanta: Mapping[str, Number] | None = None,
        above: Mapping[str, Number] | None = None,
        below: Mapping[str, Number] | None = None,
        crossing: Mapping[str, Number] | None = None,
    ) -> Exchange[DataflashMessage | None]:
        """Makes a Dataflash contract over the link, and gives the unit's answer. A refusal is raised.

        It reports any change; or a change of these `fields` or `bits`; or a change by `quanta`, perhaps only
        `above`, `below` or `crossing` a threshold. Those four give values by field, in the field's unit.
        If other messages are waiting, the result is None, and `dataflash_messages` gives the answer in turn.
        """
        name = {"bds": bds, "iis": iis, "number": number, "with_data": with_data}
        times = {"minimum_time": minimum_time, "stable_time": stable_time}
        watched = {"fields": [fields] if isinstance(fields, str) else fields, "bits": bits, "quanta": quanta}
        sides = {"above": above, "below": below, "crossing": crossing}
        with refusing():
            terms = validate(ContractTerms, {**name, **times, **watched, **sides})
        profile = yield from _wiring()
        with refusing():
            request = terms.request(profile.layouts)
        answer = yield from _send_request(request, terms.iis)
        if answer and answer.ci in dataflash.REFUSALS:
            raise RefusedError(
                f"the contract on register {answer.bds} is {answer.meaning} (CI {answer.ci})", 409
            )
        return answer

    @operation
    def end_contract(self, bds: str, *, iis: int = 1, number: int = 0) -> Exchange[DataflashMessage | None]:
        """Ends one contract. The result is as that of `contract`."""
        with refusing():
            name = validate(ContractName, {"bds": bds, "iis": iis, "number": number})
            request = name.request_with(EventCriterion.END)
        return _send_request(request, name.iis)

    @operation
    def end_contracts(self, *, iis: int = 1) -> Exchange[DataflashMessage | None]:
        """Ends all contracts of that II code. The result is as that of `contract`."""
        with refusing():
            holder = validate(ContractHolder, {"iis": iis})
        # The header means nothing here, but one of zeros would end the packet.
        return _send_request(
            dataflash.Request(MSP_CAPABILITY.bds, criterion=EventCriterion.END_ALL), holder.iis
        )

    @operation
    def dataflash_messages(self, *, iis: int = 1) -> Exchange[list[DataflashMessage]]:
        """Reads and closes out that II code's messages, oldest first, until another's or none is announced.

        Like any interrogation with that code, it keeps the code's contracts alive for 60 s more.
        """
        messages = []
        try:
            while message := (yield from _take_message(iis)):
                messages.append(message)
        except NoReplyError:
            if not messages:  # Those that are closed out must not be lost. The rest stay for the next call.
                raise
        return messages

    @operation
    def load(self, bds: str, mb: str) -> Exchange[replies.Register]:
        """Loads a register from outside. In register 10 only the bits that TCAS owns change."""
        return single("load_register", bds=bds, mb=mb)

    @operation
    def unload(self, bds: str) -> Exchange[None]:
        yield call("unload_register", bds=bds)

    @operation
    def advise(self, sense: Sense, /, **parts: Any) -> Exchange[replies.Register]:
        """Starts a resolution advisory, or changes it. The parts are those of `encode_advisory`.

        It is refused while ACAS can give none, as in standby or on the ground.
        """
        found: replies.TransponderStatus = yield call("get_transponder")
        if found.settings.acas != "ra":
            raise RefusedError(f'acas: it is {found.settings.acas}; make the transponder with acas="ra"', 409)
        loaded: replies.Register = yield call(
            "load_register", bds="30", mb=mb_text(encode_advisory(sense, **parts))
        )
        return loaded

    @operation
    def end_advisory(self) -> Exchange[None]:
        """The advisory is then reported as ended for 18 s."""
        yield call("unload_register", bds="30")

    @operation
    def set_faults(self, faults: Iterable[str]) -> Exchange[replies.Faults]:
        """Those that cannot show with the unit's settings are in the answer's `warnings`, and are logged."""
        names = [faults] if isinstance(faults, str) else list(faults)
        answer: replies.Faults = yield call("set_faults", faults=names)
        log_warnings(answer.warnings)
        return answer

    @operation
    def set_link(self, /, **faults: float) -> Exchange[settings.Link]:
        """`lost`, `flipped`, `late`, `late_by`, `wrong_register` and `seed`. Those left out are off."""
        return single("set_link", **faults)

    @operation
    def start_radar(
        self, period: Number | None = None, registers: Sequence[str] | None = None
    ) -> Exchange[settings.ScannerSettings]:
        """Switches the scanner on: the periodic interrogator of the `radar` setting."""
        return single("start_radar", period=period, registers=registers)

    @operation
    def stop_radar(self) -> Exchange[None]:
        yield call("stop_radar")

    @operation
    def schedule(self, events: Iterable[Mapping[str, object]]) -> Exchange[airspace_replies.ScheduleListing]:
        """Each event is `at`, a websocket `op` that changes something, and that op's own keys."""
        return single("schedule", events=list(events))

    @operation
    def get_schedule(self) -> Exchange[airspace_replies.ScheduleListing]:
        return single("get_schedule")

    @operation
    def clear_schedule(self) -> Exchange[None]:
        yield call("clear_schedule")

    @operation
    def journal(
        self, *, after: int | None = None, limit: int | None = None, tail: int | None = None
    ) -> Exchange[events.JournalPage]:
        return single("read_journal", after=after, limit=limit, tail=tail)


class AirspaceMethods:
    @operation
    def get(self) -> Exchange[airspace_replies.AirspaceStatus]:
        """Time, settings, and how many aircraft it has."""
        return single("get_airspace")

    @operation
    def advance(self, seconds: Number) -> Exchange[float]:
        """Moves a manual clock, and returns its new time."""
        result: replies.Time = yield call("advance_airspace", seconds=seconds)
        return result.time

    @operation
    def listen(
        self, seconds: Number, receiver: str | None = None, *, receivers: Sequence[str] | None = None
    ) -> Exchange[airspace_replies.AirspaceListened]:
        """Every frame and every block of ASTERIX in that time, or one receiver's. A manual clock advances.

        What arrives at each of `receivers` in the same time is in the result's `heard`.
        """
        return single("listen_airspace", seconds=seconds, receiver=receiver, receivers=receivers)

    @operation
    def interrogate(
        self, /, frame: bytes | str | None = None, **keys: object
    ) -> Exchange[list[airspace_replies.AircraftReply]]:
        """As a transponder's, but all aircraft hear it, or those that `site` and `beam` reach."""
        text = frame_text(frame) if isinstance(frame, bytes) else frame
        result: airspace_replies.Replies = yield call("interrogate_airspace", frame=text, **keys)
        return result.replies

    @operation
    def aircraft(self) -> Exchange[list[airspace_replies.AircraftState]]:
        """The true state of each aircraft."""
        return pages("list_aircraft", "aircraft")

    @operation
    def surveillance(self) -> Exchange[airspace_replies.Surveillance]:
        """Each radar's latest plots, and the positions that ADS-B gives."""
        return single("get_surveillance")

    @operation
    def populate(
        self, *, aircraft: Iterable[Keys] = (), traffic: Iterable[Keys] = (), events: Iterable[Keys] = ()
    ) -> Exchange[airspace_replies.AirspaceStatus]:
        """Adds aircraft, made-up traffic and events, with the keys that they have in a scenario."""
        return single("populate", aircraft=list(aircraft), traffic=list(traffic), events=list(events))

    @operation
    def get_schedule(self) -> Exchange[airspace_replies.ScheduleListing]:
        """All its aircraft's events, to come and past."""
        return single("get_airspace_schedule")

    @operation
    def failures(self, after: int = 0) -> Exchange[airspace_replies.FailurePage]:
        """The events that could not be done. `after` is the `last` of an earlier answer."""
        return single("list_failures", after=after)


def _wiring() -> Exchange[Profile]:
    profile = yield call("get_wiring")
    return parse_profile(profile.name, profile.toml)


def _ask(**keys: int | str) -> Exchange[replies.Interrogation]:
    """Interrogates, and raises unless an undamaged reply comes from the aircraft that was asked."""
    answer: replies.Interrogation = yield call("interrogate", **keys)
    if answer.reply is None:
        raise NoReplyError(f"no reply: {answer.silence}")
    if not downlink.answers(bytes.fromhex(answer.reply), bytes.fromhex(answer.frame)):
        raise NoReplyError(f"the reply {answer.reply} has bad parity")
    return answer


def _send_request(request: dataflash.Request, iis: int) -> Exchange[DataflashMessage | None]:
    found: replies.TransponderStatus = yield call("get_transponder")
    if not found.settings.dataflash:
        raise RefusedError("dataflash: it is off; make the transponder with dataflash=True", 409)
    for las, ma in msp.uplink_segments(dataflash.encode_requests([request])):
        last = yield from _ask(uf=20, di=7, iis=iis, tms=las, ma=mb_text(ma))
    # That reply was made before the request was acted on, so a message that it announces is an older one.
    return None if downlink.announces_message(last.dr) else (yield from _take_message(iis))


def _take_message(iis: int) -> Exchange[DataflashMessage | None]:
    """Reads the message that is announced and closes it out, if it is one of Dataflash for this II code."""
    status = yield from _ask(iis=iis)
    own_um = downlink.um_reserved_for(iis) if iis else 0  # The messages of II 0 are not directed.
    if not downlink.announces_message(status.dr) or status.um != own_um:
        return None
    first = _extraction((yield from _ask(rr=16, iis=iis)))
    if (message := dataflash.decode_message(int(first.mb, 16))) is None:
        return None
    bds, register = register_text(message.bds), None
    if msp.further_segments(int(first.mb, 16)):
        second = yield from _ask(bds=register_text(dataflash.SEGMENT_REGISTER), iis=iis)
        register = replace(_extraction(second), bds=bds)
    yield call("interrogate", pc=PC_CLOSE_OUT, iis=iis)
    meaning = dataflash.CI_MEANINGS.get(message.ci, "unassigned")
    return DataflashMessage(
        bds, message.number, message.ci, meaning, message.codes, first.mb, register, first.time
    )


def _is_broadcast(answer: replies.Interrogation) -> bool:
    return downlink.comm_b_request(answer.dr) in downlink.DR_BROADCASTS


def _extraction(answer: replies.Interrogation) -> Extraction:
    assert answer.reply and answer.mb and answer.bds and answer.dr is not None
    bds = answer.mb[:2] if answer.bds == "00" and _is_broadcast(answer) else answer.bds
    return Extraction(bds, answer.mb, answer.values or {}, answer.reply, answer.dr, answer.time)
