"""The wiring of a profile. Only a user's own is taken from the product's parser."""

from dataclasses import replace
from functools import cache, lru_cache

from xpdr.schemas.wiring.profile import FlagCarrier, LabelPort, Profile, Taps
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.wire.arinc429 import Bcd, Bnr
from xpdr_client.procedures.spec.wiring import SHIPPED, Carrier, FlagSources, Side, Tap, WiringSpec
from xpdr_client.procedures.spec.words import LabelSpec, PortSpec


@lru_cache(maxsize=16)
def wiring_of(profile: Profile) -> WiringSpec:
    # A user's file is named after itself, and that may be `arinc.toml`.
    if profile.name in SHIPPED and profile.toml == built_in(profile.name).toml:
        return SHIPPED[profile.name]
    port_spec = cache(_port_spec)

    def taps(own: Taps) -> tuple[Tap, ...]:
        return tuple((port_spec(port), bit) for port, bit in own)

    values: dict[tuple[str, Side], list[PortSpec]] = {}
    flags: dict[tuple[str, Side], FlagSources] = {}
    navigation: dict[tuple[str, Side], list[Carrier]] = {}
    known = SHIPPED["airliner"]  # it wires every parameter that a step takes
    for key, carriers in profile.wiring.items():
        for carrier in carriers:
            if key in known.values:
                values.setdefault(key, []).append(port_spec(carrier.ports[0]))
            elif key in known.navigation:
                navigation.setdefault(key, []).append(tuple(map(port_spec, carrier.ports)))
            elif key in known.flags and isinstance(carrier, FlagCarrier):
                flags[key] = FlagSources(taps(carrier.provided), tuple(map(taps, carrier.flags)))
    return WiringSpec(values, flags, navigation=navigation)


def _port_spec(port: LabelPort) -> PortSpec:
    label = port.label
    if isinstance(label, Bnr):
        spec = LabelSpec(label.number, "bnr", label.unit, label.bits, label.step, label.signed, label.wraps)
        spec = replace(spec, failure_bit=label.failure_bit)
    elif isinstance(label, Bcd):
        spec = LabelSpec(label.number, "bcd", label.unit, label.digits, label.step, wraps=label.wraps)
    else:
        spec = LabelSpec(label.number, "discrete")
    return PortSpec(port.bus, spec, port.sdi)
