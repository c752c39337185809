"""Generates parameters by name, so that a caller needs no label numbers."""

from collections.abc import Mapping

from xpdr.errors import InputError, one_of
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.schemas.wiring.profile import Side, side_of
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.generator import Generator
from xpdr.unit.gfm import Gfm
from xpdr.wire.exact import Number


def set_values(bench: Aircraft, values: Mapping[str, Number | None]) -> None:
    """Each goes on its best label of the selected source. None stops every label that carries it there."""
    gfm, generator = bench.transponder.gfm, bench.generator
    profile, side = gfm.profile, side_of(gfm.source)
    given = {name: value for name, value in values.items() if value is not None}
    for name in given:
        if name not in profile.wired:
            raise InputError(
                f"{name}: profile {profile.name} has no label for it; use {one_of(profile.wired)}"
            )
    stopped = profile.ports(tuple(name for name in values if name not in given), gfm.source)
    touched = {*profile.encode(given, side), *stopped}
    kept = {name: value for name, value in _flags_sent(gfm, generator, side).items() if name not in values}
    words = {port: word for port, word in profile.encode(kept | given, side).items() if port in touched}
    for port, word in words.items():
        bench.generate(port, word)
    for port in stopped:
        if port in generator.sending and port not in words:
            bench.stop(port.bus, port.label.number)


def _flags_sent(gfm: Gfm, generator: Generator, side: Side) -> dict[str, Number]:
    """Two parameters may share a discrete word, and a change of one must keep the other's bits."""
    sent: dict[str, Number] = {}
    for name in (name for name, parameter in PARAMETERS.items() if parameter.flags):
        for carrier in gfm.profile.carriers((name,), side):
            words = [generator.sending[port].word for port in carrier.ports if port in generator.sending]
            if len(words) == len(carrier.ports) and isinstance(value := carrier.steps(words), int):
                sent[name] = value
    return sent
