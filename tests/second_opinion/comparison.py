"""A state machine that holds the service and the model side by side. Its subclasses add the operations."""

from contextlib import ExitStack
from math import inf

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from tests.second_opinion import mode_s
from tests.second_opinion.arinc import ALTITUDE, FIELDS
from tests.second_opinion.model import TICK, Model
from tests.second_opinion.model_inputs import INTERVALS, SECOND
from tests.second_opinion.plain import fresh_transponder


def one_of(*choices):
    return st.sampled_from(choices)


CHOICES = {
    "address": ("ABC123", "000001", "FFFFFE", "4840D6"),
    "staleness": ("rate", "rate", "rate", "age"),
    "tolerance": (0.05, 0.05, 0.05, 0.05, 0, 0.1, 1, 2.3, 5),
    "first_sample": (None, None, None, 0, 1, 1.05, 18, 60, 75),
    "negative_limit": ("full", "symmetric"),
    "subnetwork_version": (4, 0, 5, 127),
    "dataflash": (False, True),
    "altitude_step": (25, 100),
    "acas": ("none", "ra", "ra", "ta"),
    "sensitivity_level": (None, 5),
    "overlay": (True, False),
    "controls": ({}, {}, {"squawk": "1234", "flight_id": "KLM1"}, {"mode": "off"}, {"mode": "on"}),
    "registers": (*[["40", "50", "60"], ["40", "50", "53", "5F", "60"]] * 3, ["53", "5F"]),
}
DEFAULTS = {key: choices[0] for key, choices in CHOICES.items()}
SETTINGS = st.fixed_dictionaries({key: one_of(*choices) for key, choices in CHOICES.items()})
# Register 40 comes up more often, since 5F shows each of its changes, however brief.
SOME_FIELDS = st.lists(one_of(*FIELDS[:4] * 4, *FIELDS[4:], ALTITUDE, ALTITUDE), min_size=1, max_size=2)


class Comparison(RuleBasedStateMachine):
    profile = "arinc"

    def __init__(self, http):
        super().__init__()
        self.http = http
        self.stack = ExitStack()

    def teardown(self):
        self.stack.close()

    @initialize(settings=SETTINGS, fields=SOME_FIELDS)
    def power_up(self, settings, fields):
        """An example uses the labels of only a field or two, so that its operations affect each other."""
        self.unit = self.stack.enter_context(fresh_transponder(self.http, profile=self.profile, **settings))
        self.model = Model(settings)
        sides = "primary", "primary", "secondary"
        self.ports = [port for side in sides for field in fields for port in field.ports(side)]
        interval = INTERVALS.get(fields[0].bds, SECOND)
        self.limits = {
            "T": interval,
            "T + tolerance": interval + self.model.inputs.tolerance,
            "2 T": 2 * interval,
            "3 T": 3 * interval,
        }

    def wait(self, span):
        self.model.advance(span)
        assert self.unit.ask("advance", seconds=span / SECOND)["time"] == self.model.now / SECOND

    def control(self, **changes):
        self.unit.ask("controls", **changes)
        self.model.control(**changes)
        self.model.settle()

    @rule(seconds=one_of(1, 5, 17, 18, 42, 60, 125))
    def advance(self, seconds):
        self.wait(seconds * SECOND)

    @rule(which=st.integers(0, 7))
    def advance_across_a_boundary(self, which):
        """Looks one nanosecond before something is due, when it is due, and one nanosecond after."""
        model = self.model
        timers = [model.next_sample, model.broadcast_ends, model.alert_until, model.ident_until]
        timers += [model.b_timer_ends, model.advisory_until, *model.lockouts.values()]
        for heard in model.inputs.heard.values():
            timers += [heard.time + self.limits[name] for name in ("T + tolerance", "2 T")]
        if due := sorted({time for time in timers if time and model.now < time < inf}):
            for span in (due[which % len(due)] - model.now - 1, 1, 1):
                self.wait(span)
                self.all_is_the_same()
            self.wait(TICK - 1)

    @rule()
    def reset(self):
        self.unit.ask("reset")
        self.model.reset()

    @invariant()
    def all_is_the_same(self):
        model, expected = self.model, self.harmless_exchanges()
        requests = [{"op": "interrogate", "frame": frame} for frame in expected]
        others = [{"op": "interrogate"} | keys for keys in ({"mode": "A"}, {"mode": "C"}, {"uf": 0})]
        state, *answers, a, c, air = self.unit.ask_all([{"op": "state"}, *requests, *others])
        assert [a["reply"], c["reply"]] == [model.answer_mode_ac(mode) for mode in "AC"]
        assert air["reply"] == model.answer_acas()

        registers = {int(register["bds"], 16): register for register in state["registers"]}
        for field in FIELDS:
            if field.bds in model.installed - model.loaded.keys():
                described = self.described(field)
                shown = registers[field.bds]["fields"][field.name]
                assert {key: shown[key] for key in described} == described, field
        for bds, register in registers.items():
            assert register["mb"] == f"{model.register(bds):014X}", register["bds"]
        assert {answer["frame"]: answer["reply"] for answer in answers} == expected
        assert state["broadcasts_waiting"] + bool(state["broadcast"]) == len(model.broadcasts)
        remaining = model.broadcast_ends and (model.broadcast_ends - model.now) / SECOND
        assert (state["broadcast"] or {}).get("remaining") == remaining
        assert state["next_sample"] == (model.next_sample and model.next_sample / SECOND)

    def harmless_exchanges(self):
        """Interrogations that change nothing, each with the model's reply."""
        model = self.model
        # Only with DI=3 can an air-initiated message be read without allowing its close-out.
        uplinks = [*map(mode_s.extraction, (0x10, 0x17, 0x30)), mode_s.uplink(rr=16, di=3)]
        exchanges = {uplink.frame(model.address): model.answer(uplink) for uplink in uplinks}
        for kind, code in [("II", 0), *model.lockouts]:
            call = (0, code, 0) if kind == "II" else (0, code % 16, code // 16 + 1)
            exchanges[mode_s.all_call(*call)] = model.answer_all_call(*call)
        return exchanges

    def described(self, field):
        reason, code, port = self.model.read(field)
        age = port and (self.model.now - self.model.inputs.heard[port].time) / SECOND
        bus, label = port or (None, None)
        keys = {"reason": reason, "valid": code is not None, "code": code or 0}
        return keys | {"bus": bus, "label": label, "age": age}
