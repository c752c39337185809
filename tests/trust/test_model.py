"""Random operations on the service and on the model: every reply and every reason must be the same.

CI runs the same examples each time. `XPDR_MODEL_EXAMPLES=N` runs N new ones instead.
"""

import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.trust import mode_s
from tests.trust.arinc import ALTITUDE, FIELDS, LABELS, Discrete, encode, raw_word
from tests.trust.model import TICK, Model
from tests.trust.model_inputs import SECOND, ns
from tests.trust.plain import fresh_transponder

EXAMPLES = int(os.environ.get("XPDR_MODEL_EXAMPLES", 0))


def one_of(*choices):
    return st.sampled_from(choices)


SETTINGS = st.fixed_dictionaries(
    {
        "address": one_of("ABC123", "000001", "FFFFFE", "4840D6"),
        "staleness": one_of("rate", "rate", "age"),
        "tolerance": one_of(0.05, 0.05, 0.05, 0, 0.1, 1, 2.3, 5),
        "first_sample": one_of(None, None, None, 0, 1, 1.05, 18, 60, 75),
        "negative_limit": one_of("full", "symmetric"),
        "subnetwork_version": one_of(4, 0, 5, 127),
        "dataflash": st.booleans(),
        "altitude_step": one_of(25, 100),
        "registers": one_of(
            ["40", "50", "53", "5F", "60"],
            ["40", "50", "53", "5F", "60"],
            ["40", "50", "60"],
            ["40", "5F"],
            ["53", "5F"],
        ),
    }
)
# Steady; on and beside each limit; so slow that each word is a first word; as slow as the samples.
SPANS = one_of(
    0.05, 0.2, 0.5, 0.95, 1, 1.05, 1.1, 1.3, 1.35, 1.4, 2, 2.05, 2.6, 2.65, 3, 3.05, 3.9, 3.95, 7, 60, 61
)
VALUES = (
    one_of(
        0,
        90,
        1013.2,
        29.92,
        800,
        799.9,
        1209.5,
        1209.6,
        359.95,
        180,
        -180,
        -16384,
        35012,
        50187,
        50188,
        -1013,
    )
    | st.integers(-(10**6), 10**6).map(lambda count: count / 200)
    | st.integers(-140_000, 140_000)
    | st.integers(-5000, 5000).map(lambda count: count / 1000)
)
STATUSES = one_of(*["normal"] * 9, "no_computed_data", "functional_test", "failure_warning")
PORT = st.integers(0, 23)
"""An index into the few ports that one example uses, so that its operations meet."""
WORDS = st.tuples(VALUES, STATUSES, st.none() | st.none() | st.integers(0, 2**23 - 1))
REGISTERS = one_of(
    0x10, 0x10, 0x17, 0x18, 0x19, 0x1A, 0x1D, 0x20, 0x30, 0x40, 0x44, 0x50, 0x53, 0x5F, 0x60, 0xFF
)
MBS = one_of(0, 2**56 - 1, 0x10030A80FD0000, 0x205054D4C72CE0) | st.integers(0, 2**56 - 1)
CODES = one_of(0, 1, 15)


def suited(label, value, status):
    """The nearest to these that the label takes."""
    value = int(value) % 16 if isinstance(LABELS[label], Discrete) else value
    return value, status if status in LABELS[label].statuses else "normal"


def make_word(label, value, status, noise):
    """Noise gives any SSM, SDI, digits and pad bits."""
    if noise is None:
        return encode(label, *suited(label, value, status))
    return raw_word(label, ssm=3 - noise % 4, data=noise >> 4, sdi=noise >> 2 & 3)


def has_room_for_broadcasts(machine):
    """The model's queue has no limit."""
    return len(machine.model.broadcasts) < 6


class Comparison(RuleBasedStateMachine):
    def __init__(self, http):
        super().__init__()
        self.http = http
        self.stack = ExitStack()

    def teardown(self):
        self.stack.close()

    @initialize(
        chosen=SETTINGS,
        fields=st.lists(one_of(*FIELDS[:4] * 3, *FIELDS[4:], ALTITUDE, ALTITUDE), min_size=1, max_size=3),
    )
    def power_up(self, chosen, fields):
        self.unit = self.stack.enter_context(fresh_transponder(self.http, **chosen))
        self.model = Model(chosen)
        sides = "primary", "primary", "secondary"
        self.ports = [port for side in sides for field in fields for port in field.ports(side)]

    def port(self, index):
        return self.ports[index % len(self.ports)]

    def wait(self, span):
        self.model.advance(span)
        assert self.unit.ask("advance", seconds=span / SECOND)["time"] == self.model.now / SECOND

    def exchange(self, frame, expected):
        assert self.unit.ask("interrogate", frame=frame)["reply"] == expected

    @rule(port=PORT, value=VALUES, status=STATUSES, interval=SPANS)
    def generate_value(self, port, value, status, interval):
        bus, label = self.port(port)
        value, status = suited(label, value, status)
        stream = self.unit.ask(
            "generate", bus=bus, label=label, value=value, status=status, interval=interval
        )
        assert stream["word"] == f"{encode(label, value, status):08X}"
        self.model.inputs.generate((bus, label), encode(label, value, status), ns(interval), self.model.now)
        self.model.settle()

    @rule(streams=st.lists(st.tuples(PORT, WORDS, SPANS, one_of(0, 0, 0, 0, 0, 1)), min_size=1, max_size=4))
    def generate_words(self, streams):
        for port, word, interval, bad_parity in streams:
            bus, label = self.port(port)
            word = make_word(label, *word) ^ bad_parity << 31
            self.unit.ask("generate", bus=bus, label=label, word=word, interval=interval)
            self.model.inputs.generate((bus, label), word, ns(interval), self.model.now)
            self.model.settle()

    @rule(port=PORT, what=one_of("label", "label", "bus", "all"))
    def stop(self, port, what):
        bus, label = self.port(port)
        which = {"bus": None if what == "all" else bus, "label": label if what == "label" else None}
        self.unit.ask("stop", **which)
        self.model.inputs.stop(**which)

    @rule(
        port=PORT,
        words=st.lists(st.tuples(one_of(0, 0, 1, 2), WORDS, one_of(0, 0, 0, 0, 1)), min_size=1, max_size=4),
        copies=one_of(1, 1, 1, 100),
        gaps=st.lists(SPANS.filter(lambda span: span < 60), max_size=2),
        binary=st.booleans(),
    )
    def stream(self, port, words, copies, gaps, binary):
        bus, _ = self.port(port)
        words = copies * [
            make_word(self.port(port + next_to)[1], *word) ^ bad << 31 for next_to, word, bad in words
        ]
        for gap in (0, *gaps):
            self.wait(ns(gap))
            counts = self.model.inputs.receive(bus, words, self.model.now)
            self.model.settle()
            if binary and bus == "primary":
                before = self.unit.ask("sync")
                self.unit.send_binary(words)
                assert {key: total - before[key] for key, total in self.unit.ask("sync").items()} == counts
            else:
                assert self.unit.ask("words", bus=bus, words=words) == counts

    @rule(spans=st.lists(SPANS | one_of(17.95, 18, 42, 125), min_size=1, max_size=2))
    def advance(self, spans):
        for span in spans:
            self.wait(ns(span))

    @rule(which=st.integers(0, 9))
    def advance_across_a_boundary(self, which):
        """Looks one nanosecond before something is due, when it is due, and one nanosecond after."""
        model = self.model
        timers = (
            model.next_sample,
            model.broadcast_ends,
            model.alert_until,
            model.ident_until,
            model.reserved_until,
        )
        limits = (*(ns(interval) + model.inputs.tolerance for interval in (1, 1.3)), ns(2), ns(2.6))
        expiries = (heard.time + limit for heard in model.inputs.heard.values() for limit in limits)
        due = sorted(
            {time for time in (*timers, *model.lockouts.values(), *expiries) if time and time > model.now}
        )
        if due:
            for span in (due[which % len(due)] - model.now - 1, 1, 1, TICK - 1):
                self.wait(span)
                self.all_is_the_same()

    @rule(source=one_of("auto", "secondary", "primary"))
    def select(self, source):
        self.control({"source": source})

    @precondition(has_room_for_broadcasts)
    @rule(
        changes=st.fixed_dictionaries(
            {},
            optional={
                "squawk": one_of("2000", "1234", "0456", "7500", "7600", "7700"),
                "flight_id": one_of("", "TEST123", "KLM1 9Z0"),
                "on_ground": one_of(False, False, True),
                "ident": st.booleans(),
            },
        )
    )
    def control(self, changes):
        self.unit.ask("controls", **changes)
        self.model.control(**changes)
        self.model.settle()

    @rule()
    def reset(self):
        self.unit.ask("reset")
        self.model.reset()

    @precondition(has_room_for_broadcasts)
    @rule(bds=REGISTERS, mb=MBS)
    def load(self, bds, mb):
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

    @precondition(lambda self: len(self.model.messages) < 3)
    @rule(mb=MBS)
    def queue_message(self, mb):
        self.model.messages.append(mb)
        self.model.settle()
        assert self.unit.ask("comm_b", mb=f"{mb:014X}")["waiting"] == len(self.model.messages)

    @rule(
        uplinks=st.lists(
            st.builds(
                mode_s.uplink,
                uf=one_of(4, 5, 20, 21),
                pc=one_of(0, 0, 1, 4, 4, 5),
                rr=one_of(16, 16, 16, 0, 15, 17, 18, 19, 20, 21, 22, 31),
                di=one_of(0, 1, 1, 1, 2, 3, 3, 5, 7),
                iis=CODES,
                sis=one_of(0, 1, 15, 17, 63),
                rrs=one_of(0, 0, 3, 7, 8, 9, 13, 15),
                mbs=st.integers(0, 3),
                los=st.integers(0, 1),
                lss=st.integers(0, 1),
                ovc=st.integers(0, 1),
            ),
            min_size=1,
            max_size=3,
        )
    )
    def interrogate(self, uplinks):
        for uplink in uplinks:
            self.exchange(uplink.frame(self.model.address, ma=0x0123456789ABCD), self.model.answer(uplink))

    @rule(bit=st.integers(0, 23))
    def interrogate_another_aircraft(self, bit):
        self.exchange(mode_s.uplink(pc=1, rr=16).frame(self.model.address ^ 1 << bit), None)

    @rule(pr=one_of(0, 0, 8), ic=CODES, cl=st.integers(0, 4))
    def all_call(self, pr, ic, cl):
        self.exchange(mode_s.all_call(pr, ic, cl), self.model.answer_all_call(pr, ic, cl))

    @invariant()
    def all_is_the_same(self):
        model = self.model
        # Reading an air-initiated message would allow its close-out, so that is left to `interrogate`.
        uplinks = [mode_s.extraction(bds) for bds in (0x10, 0x17, 0x5F, *[0] * (not model.messages))]
        calls = [
            (0, code, 0) if kind == "II" else (0, code % 16, code // 16 + 1) for kind, code in model.lockouts
        ]
        expected = {uplink.frame(model.address): model.answer(uplink) for uplink in uplinks}
        expected |= {mode_s.all_call(*call): model.answer_all_call(*call) for call in calls}
        requests = [{"op": "interrogate", "frame": frame} for frame in expected]
        state, *answers = self.unit.ask_all([{"op": "state"}, *requests])

        registers = {int(register["bds"], 16): register for register in state["registers"]}
        assert registers.keys() >= model.installed
        for field in FIELDS:
            if field.bds in model.installed - model.loaded.keys():
                shown, (reason, code, port) = registers[field.bds]["fields"][field.name], model.read(field)
                age = port and (model.now - model.inputs.heard[port].time) / SECOND
                assert (shown["reason"], shown["valid"], shown["code"]) == (
                    reason,
                    code is not None,
                    code or 0,
                ), field
                assert (shown["bus"], shown["label"], shown["age"]) == (*(port or (None, None)), age), field
        assert {bds: register["mb"] for bds, register in registers.items()} == {
            bds: f"{model.register(bds):014X}" for bds in registers
        }
        assert {answer["frame"]: answer["reply"] for answer in answers} == expected
        assert state["broadcasts_waiting"] + bool(state["broadcast"]) == len(model.broadcasts)
        assert state["next_sample"] == (model.next_sample and model.next_sample / SECOND)


@pytest.mark.timeout(0 if EXAMPLES else 600)  # shrinking a failure takes up to five minutes
def test_the_service_does_what_the_model_does(http):
    run_state_machine_as_test(
        lambda: Comparison(http),
        settings=settings(
            max_examples=EXAMPLES or 50,
            stateful_step_count=40,
            derandomize=not EXAMPLES,
            phases=[Phase.generate, Phase.shrink],
            database=None,
            deadline=None,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )
