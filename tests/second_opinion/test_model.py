"""Random operations on the service and on the model: every reply and every reason must be the same.

The examples are the same in each run, and the `long` test has more of them. With `XPDR_MODEL_EXAMPLES=N` it
runs N new ones of each machine instead.
"""

import os
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule, run_state_machine_as_test

from tests.second_opinion import mode_s
from tests.second_opinion.arinc import FIELDS, LABELS, Discrete, encode, raw_word
from tests.second_opinion.comparison import DEFAULTS, Comparison, one_of
from tests.second_opinion.model import TICK, Message
from tests.second_opinion.model_inputs import SECOND, ns
from tests.second_opinion.panel_words import flight_id_words, panel_word

EXAMPLES = int(os.environ.get("XPDR_MODEL_EXAMPLES", 0))

# A span is a named limit or a number of seconds, and the ticks to add to it. As the interval of a label, a
# span can be quick enough, too slow, or so slow that each word counts as a first word.
SPANS = st.tuples(
    one_of("T + tolerance", "T + tolerance", "T", "2 T", "3 T", 0.1, 0.5, 7), one_of(0, 0, 1, -1)
)
VALUES = (
    one_of(1013.2, 29.92, 800, 799.9, 1209.5, 1209.6)
    | one_of(0, 359.95, 180, -180, -16384, 50187, 50188, -1013)
    | st.integers(-(10**6), 10**6).map(lambda count: count / 200)
    | st.integers(-140_000, 140_000)
    | st.integers(-5000, 5000).map(lambda count: count / 1000)
)
STATUSES = one_of(*["normal"] * 12, "no_computed_data", "functional_test", "failure_warning")
RARELY = one_of(0, 0, 0, 0, 0, 0, 0, 1)
WORDS = st.tuples(VALUES, STATUSES, st.tuples(one_of(0, 0, 0, 1), st.integers(0, 2**23 - 1)), RARELY)
PORT = st.integers(0, 17)
REGISTERS = one_of(0x10, 0x10, 0x17, 0x19, 0x1D, 0x20, 0x30, 0x30, 0x30, 0x40, 0x44, 0x50, 0x53, 0x5F, 0xFF)
MBS = one_of(0, 2**56 - 1, 0x10030A80FD0000, 0x205054D4C72CE0) | st.integers(0, 2**56 - 1)
CODES = one_of(0, 1, 15)
UPLINKS = st.builds(
    mode_s.uplink,
    uf=one_of(4, 5, 20, 21),
    pc=one_of(0, 0, 1, 4, 4, 5),
    rr=one_of(16, 16, 16, 16, 0, 15, 17, 18, 19, 20, 21, 22, 31),
    di=one_of(0, 1, 1, 1, 2, 3, 3, 5, 7),
    iis=CODES,
    sis=one_of(0, 1, 15, 17, 63),
    rrs=one_of(0, 0, 3, 7, 8, 9, 13, 15),
    mbs=st.integers(0, 3),
    rss=st.integers(0, 3),
    los=st.integers(0, 1),
    lss=st.integers(0, 1),
    ovc=st.integers(0, 1),
)
CONTROLS = {
    "squawk": one_of("2000", "1234", "0456", "7500", "7600", "7700"),
    "flight_id": one_of("", "TEST123", "KLM1 9Z0"),
    "on_ground": one_of(False, False, True),
    "ident": st.booleans(),
    "mode": one_of("alt", "alt", "alt", "on", "standby", "off"),
    "acas_mode": one_of("ta_ra", "ta_ra", "ta_ra", "ta_only", "standby", "failed"),
}
PANEL_WORDS = st.builds(panel_word, CONTROLS["squawk"], st.booleans(), st.booleans(), one_of(0, 0, 0, 1))
FLIGHT_ID_WORDS = st.builds(flight_id_words, CONTROLS["flight_id"], one_of(3, 3, 3, 0))


def suited(label, value, status):
    """The nearest value and status that the label can carry."""
    value = int(value) % 16 if isinstance(LABELS[label], Discrete) else value
    return value, status if status in LABELS[label].statuses else "normal"


def make_word(label, value, status, noise, bad_parity):
    """Noise gives any SSM, SDI, digits and pad bits."""
    is_noise, bits = noise
    word = encode(label, *suited(label, value, status))
    return (raw_word(label, bits & 3, bits >> 4, bits >> 2 & 3) if is_noise else word) ^ bad_parity << 31


class AircraftData(Comparison):
    def port(self, index):
        return self.ports[index % len(self.ports)]

    def span(self, given):
        limit, ticks = given
        return (self.limits.get(limit) or ns(limit)) + ticks * TICK

    def start(self, port, word, interval, /, **body):
        stream = self.unit.ask("generate", bus=port[0], label=port[1], interval=interval / SECOND, **body)
        assert stream["word"] == f"{word:08X}"
        self.model.inputs.generate(port, word, interval, self.model.now)
        self.model.settle()

    @rule(port=PORT, value=VALUES, status=STATUSES, interval=SPANS, cycles=one_of(0, 1, 2, 3, 20))
    def generate_value(self, port, value, status, interval, cycles):
        _, label = port = self.port(port)
        value, status = suited(label, value, status)
        self.start(port, encode(label, value, status), self.span(interval), value=value, status=status)
        self.wait(cycles * self.span(interval))

    @rule(streams=st.lists(st.tuples(PORT, WORDS, SPANS | st.just((60, 0))), min_size=1, max_size=3))
    def generate_words(self, streams):
        for port, word, interval in streams:
            word = make_word(self.port(port)[1], *word)
            self.start(self.port(port), word, self.span(interval), word=word)

    @rule(port=PORT, what=one_of("label", "label", "bus", "all"))
    def stop(self, port, what):
        bus, label = self.port(port)
        which = {"bus": None if what == "all" else bus, "label": label if what == "label" else None}
        self.unit.ask("stop", **which)
        self.model.inputs.stop(**which)

    @rule(
        port=PORT,
        words=st.lists(st.tuples(one_of(0, 0, 0, 1, 2), WORDS), min_size=1, max_size=3),
        copies=one_of(1, 1, 1, 100),
        gaps=st.lists(SPANS, min_size=1, max_size=2),
        repeated=st.booleans(),
        way=one_of("words", "watched", "binary", "play"),
    )
    def stream(self, port, words, copies, gaps, repeated, way):
        """Sends one message now, after each gap, and perhaps once more at the last instant."""
        bus, _ = self.port(port)
        words = copies * [make_word(self.port(port + next_to)[1], *word) for next_to, word in words]
        for gap in (0, *map(self.span, gaps), *[0] * repeated):
            if way == "play":
                self.model.advance(gap)
            else:
                self.wait(gap)
            counts = self.model.inputs.receive(bus, words, self.model.now)
            self.model.settle()
            if way == "play":
                self.unit.ask("play", steps=[[gap, bus, words]])
            elif way == "binary" and bus == "primary":
                before = self.unit.ask("sync")
                self.unit.send_binary(words)
                assert {key: total - before[key] for key, total in self.unit.ask("sync").items()} == counts
            else:
                assert self.unit.ask("words", bus=bus, words=words) == counts
            if way == "watched":
                self.all_is_the_same()

    @rule(span=SPANS)
    def advance_a_little(self, span):
        self.wait(self.span(span))

    @rule(source=one_of("auto", "auto", "secondary", "primary"))
    def select(self, source):
        self.control(source=source)


def has_room(machine):
    """The model's queues have no limit."""
    return len(machine.model.broadcasts) < 6 and len(machine.model.messages) < 3


class Link(Comparison):
    def exchange(self, frame, expected):
        assert self.unit.ask("interrogate", frame=frame)["reply"] == expected

    @precondition(has_room)
    @rule(changes=st.fixed_dictionaries({}, optional=CONTROLS))
    def use_the_panel(self, changes):
        self.control(**changes)

    @precondition(has_room)
    @rule(bds=REGISTERS, mb=MBS)
    def load(self, bds, mb):
        if bds == 0x30 and self.model.acas == "ra" and self.model.ri != 3:
            return  # It would be refused.
        self.unit.ask("load", bds=f"{bds:02X}", mb=f"{mb:014X}")
        self.model.load(bds, mb)
        self.model.settle()

    @precondition(lambda self: self.model.loaded)
    @rule(which=st.integers(0, 3))
    def unload(self, which):
        bds = list(self.model.loaded)[which % len(self.model.loaded)]
        self.unit.ask("unload", bds=f"{bds:02X}")
        self.model.load(bds, None)
        self.model.settle()

    @precondition(has_room)
    @rule(mb=MBS, iis=one_of(None, None, 1, 15))
    def queue_message(self, mb, iis=None):
        self.model.messages.append(Message(mb, iis or 0))
        self.model.settle()
        assert self.unit.ask("comm_b", mb=f"{mb:014X}", iis=iis)["waiting"] == len(self.model.messages)

    @precondition(lambda self: self.model.messages)
    @rule(which=st.integers(0, 3))
    def cancel_message(self, which):
        """It may be one that is not waiting."""
        contents = [*(message.mb for message in self.model.messages), 0]
        mb = contents[which % len(contents)]
        assert self.unit.ask("cancel_comm_b", mb=f"{mb:014X}")["cancelled"] == self.model.cancel(mb)

    @rule(uplinks=st.lists(UPLINKS, min_size=1, max_size=4))
    def interrogate(self, uplinks):
        for uplink in uplinks:
            self.exchange(uplink.frame(self.model.address, ma=0x0123456789ABCD), self.model.answer(uplink))

    @precondition(lambda self: self.model.messages)
    @rule(reserver=CODES, closer=CODES)
    def reserve_read_and_close_out(self, reserver, closer):
        reading, closing = (
            mode_s.uplink(rr=16, di=1, iis=reserver, mbs=1),
            mode_s.uplink(di=1, iis=closer, mbs=2),
        )
        self.interrogate([reading, closing])

    @rule(bit=st.integers(0, 23))
    def interrogate_another_aircraft(self, bit):
        self.exchange(mode_s.uplink(pc=1, rr=16).frame(self.model.address ^ 1 << bit), None)

    @rule(pr=one_of(0, 0, 8), ic=CODES, cl=st.integers(0, 4))
    def all_call(self, pr, ic, cl):
        self.exchange(mode_s.all_call(pr, ic, cl), self.model.answer_all_call(pr, ic, cl))


class Panel(Link):
    profile = "airliner"

    @precondition(has_room)
    @rule(word=PANEL_WORDS, interval=one_of(None, None, 0.2, 5))
    def send_a_control_word(self, word, interval):
        self.send("control", [word], interval)

    @precondition(has_room)
    @rule(words=FLIGHT_ID_WORDS, first=one_of(0, 0, 3), last=one_of(4, 4, 1))
    def send_a_flight_id(self, words, first, last):
        self.send("flight-id", words[first:last], None)

    def send(self, bus, words, interval):
        if interval is None:
            assert self.unit.ask("words", bus=bus, words=words) == self.model.inputs.receive(
                bus, words, self.model.now
            )
        for word in words if interval else ():
            port = bus, f"{word & 0xFF:03o}"
            self.unit.ask("generate", bus=bus, label=port[1], word=word, interval=interval)
            self.model.inputs.generate(port, word, ns(interval), self.model.now)
        self.model.settle()


class Everything(AircraftData, Link):
    @rule(words=st.lists(WORDS, min_size=3, max_size=6))
    def send_every_label(self, words):
        for word in words:
            message = [make_word(label, *word) for label in LABELS]
            counts = self.model.inputs.receive("primary", message, self.model.now)
            self.model.settle()
            assert self.unit.ask("words", words=message) == counts
            self.all_is_the_same()


def compare(http, kind, examples, at_random=False):
    run_state_machine_as_test(
        lambda: kind(http),
        settings=settings(
            max_examples=examples,
            stateful_step_count=25,
            derandomize=not at_random,
            phases=[Phase.generate, Phase.shrink],
            database=None,
            deadline=None,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )


SHRINKING_TIMEOUT = 600
"""Shrinking a failure takes up to five minutes."""


@pytest.mark.timeout(SHRINKING_TIMEOUT)
@pytest.mark.parametrize(("kind", "examples"), [(AircraftData, 5), (Panel, 4), (Everything, 3)])
def test_the_service_does_what_the_model_does(http, kind, examples):
    compare(http, kind, examples)


@pytest.mark.long
@pytest.mark.timeout(0 if EXAMPLES else SHRINKING_TIMEOUT)
@pytest.mark.parametrize(
    ("kind", "examples"), [(AircraftData, 45), (Link, 20), (Panel, 15), (Everything, 20)]
)
def test_the_service_does_what_the_model_does_in_many_examples(http, kind, examples):
    compare(http, kind, EXAMPLES or examples, at_random=bool(EXAMPLES))


@pytest.fixture
def machine(http):
    """For sequences of operations that random examples seldom reach."""
    machine = Everything(http)
    yield machine
    machine.teardown()


@pytest.mark.parametrize("registers", [["40"], ["40", "5F"]], ids=["sampled", "monitored"])
@pytest.mark.parametrize(
    ("staleness", "interval"), [("rate", ("3 T", 2)), ("rate", (7, 0)), ("age", ("2 T", 1))]
)
def test_a_source_flickers_through_one_long_advance(machine, registers, staleness, interval):
    machine.power_up(DEFAULTS | {"registers": registers, "staleness": staleness}, FIELDS[:1])
    machine.generate_value(0, 4000, "normal", interval, cycles=0)  # so that 5F has a count to lose
    machine.generate_value(0, 5000, "normal", interval, cycles=62)
    machine.all_is_the_same()


def test_an_advisory_ends_in_standby_and_is_forgotten_with_the_power(machine):
    machine.power_up(DEFAULTS | {"acas": "ra"}, FIELDS[:1])
    for mode in ("standby", "off"):
        machine.load(0x30, 0x30C20005210358)
        machine.all_is_the_same()
        machine.unload(0)
        machine.use_the_panel({"mode": mode})
        machine.advance(5)
        machine.use_the_panel({"mode": "alt"})
        machine.all_is_the_same()
        machine.advance_across_a_boundary(0)


def test_a_message_interrupts_a_broadcast(machine):
    machine.power_up(DEFAULTS, FIELDS[:1])
    machine.use_the_panel({"flight_id": "TEST123"})
    machine.advance(5)
    machine.queue_message(1)
    machine.advance(60)
    machine.reserve_read_and_close_out(1, 1)
    for _ in range(5):
        machine.advance_across_a_boundary(0)


@pytest.mark.parametrize("seed", range(3))
def test_three_sites_compete_for_messages(machine, seed):
    """Examples of the whole machine seldom have a message, a reservation and a close-out together."""
    pick = Random(seed).choice
    machine.power_up(DEFAULTS, FIELDS[:1])
    machine.use_the_panel({"flight_id": "TEST123"})
    for step in range(1, 150):
        if len(machine.model.messages) < 2:
            machine.queue_message(step, pick([None, None, 1, 15]))
        if step % 10 == 0:
            machine.advance(pick([1, 17, 18]))
        if step % 25 == 0:
            machine.cancel_message(pick([0, 1]))
        header = {"pc": pick([0, 0, 4]), "rr": pick([0, 16, 16, 17]), "di": pick([0, 1, 1, 1, 3, 5, 7])}
        sd = {"iis": pick([0, 1, 15]), "mbs": pick([0, 1, 1, 2]), "rss": pick([0, 1, 1, 2])}
        machine.interrogate([mode_s.uplink(**header, **sd)])
