"""What the page needs to know once: a transponder's layouts and wiring, and the settings of a new one."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, get_args

from xpdr.schemas.procedures import PROCEDURES
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.server.console.meanings import SHOWN_AS
from xpdr.sim import catalogue, faults
from xpdr.sim.operations import Keys
from xpdr.wire.notation import mb_text, register_text
from xpdr.wire.registers import OPTIONAL, REGISTERS, RegisterFormat, Sense, encode_advisory, layouts_with

_GROUPS = "adsb", "identity"
"""The settings that are objects, and whose own keys the form has. The others have panels."""


@lru_cache(maxsize=16)
def unit_tables(profile: Profile, own_layouts: tuple[RegisterFormat, ...], adsb_version: int) -> Keys:
    layouts = layouts_with(own_layouts)
    return {
        "layouts": catalogue.layouts(layouts, adsb_version),
        "shown_as": SHOWN_AS,
        "bearings": [name for name, parameter in profile.parameters.items() if parameter.wraps],
        "steps": {
            f"{name} {carrier.ports[0].bus} {carrier.ports[0].label}": abs(float(carrier.step))
            for name in profile.wired
            for carrier in reversed(profile.carriers((name,), "auto"))
        },
        "spellings": {
            f"{port.bus} {port.label}": {"control": wire.name, "ranges": ranges}
            for wire in profile.controls
            for port, ranges in wire.parts
            if wire.name in ("squawk", "flight_id")
        },
        "faults": faults.catalogue(layouts),
        "procedures": [each._asdict() for each in PROCEDURES.values()],
        "advisories": {sense: mb_text(encode_advisory(sense)) for sense in get_args(Sense)},
    }


@cache
def settings_form() -> Keys:
    """Each setting that is one number, word or switch, and the registers that can be installed."""
    schema = Settings.model_json_schema()
    keys = list(_plain_settings(schema["properties"]))
    for group in _GROUPS:
        keys += _plain_settings(schema["$defs"][group.capitalize()]["properties"], f"{group}.")
    usual = schema["properties"]["registers"]["default"]
    registers = [{"bds": register_text(bds), "name": REGISTERS[bds].name} for bds in OPTIONAL]
    return {"settings": keys, "registers": registers, "usual_registers": usual}


def _plain_settings(properties: dict[str, Any], prefix: str = "") -> Iterator[Keys]:
    for key, about in properties.items():
        kinds = [each for each in about.get("anyOf", [about]) if each.get("type") != "null"]
        if len(kinds) == 1 and kinds[0].get("type") in ("boolean", "integer", "number", "string"):
            yield {
                "key": prefix + key,
                "type": kinds[0]["type"],
                "choices": kinds[0].get("enum"),
                "default": about.get("default"),
                "description": about.get("description", "").replace("`", ""),
            }
