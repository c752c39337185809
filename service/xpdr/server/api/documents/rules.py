"""The rules that operations check across keys or against a table, said in JSON Schema.

They sit under `allOf`, where validators obey them and client generators pass over them.
"""

from collections.abc import Collection, Iterable
from typing import Any

from xpdr.schemas.requests import Interrogate
from xpdr.schemas.wiring.rows import FIELD_NAME
from xpdr.sim.faults import FAULTS
from xpdr.wire.notation import register_text
from xpdr.wire.registers import RESERVED
from xpdr.wire.uplink import SD_BY_DI

Schema = dict[str, Any]

_SUBFIELDS = sorted({name for layout in SD_BY_DI.values() for name in layout})
_ALL_CALL_FIELDS = ["pr", "ic", "cl"]
_UPLINK_KEYS = [key for key in Interrogate.model_fields if key != "explain"]
_HEX = "[0-9A-Fa-f]"
_NO_MA, _NO_MU = ({"properties": {key: {"pattern": "^(0[xX])?0{14}$"}}} for key in ("ma", "mu"))
_NO_DS = {"properties": {"ds": {"pattern": "^(0[xX])?0,?0$", "maximum": 0}}}
_IN_FIELDS = "|".join(name for name, fault in FAULTS.items() if fault.in_fields)
_FAULT = f"^({'|'.join(FAULTS)}|({_IN_FIELDS}):{FIELD_NAME.pattern})$"
"""A profile can declare fields of any name."""

LOADABLE = {"not": {"type": "string", "pattern": "^(0[xX])?0,?0$"}}
"""Register 00 is the pending Comm-B message."""


def add_rules(models: dict[str, Schema]) -> None:
    for model in models.values():
        if "faults" in model.get("properties", {}) and model.get("additionalProperties") is False:
            model["properties"]["faults"]["items"]["pattern"] = _FAULT
    settings = models["Settings"]["properties"]
    settings["address"]["not"] = {"pattern": "[Ff]{6}$"}
    settings["registers"]["items"]["not"] = {
        "pattern": f"^(0[xX])?({'|'.join(map(_spellings, sorted(RESERVED)))})$"
    }
    models["Values"]["propertyNames"] = {"pattern": f"^{FIELD_NAME.pattern}$"}
    by_word = _all(_given("word", type=["integer", "string"]), _absent(["value", "status", "sdi"]))
    by_value = _all(_given("value", type="number"), _absent(["word"]))
    models["Generate"]["allOf"] = [_any("Either `value` or `word`.", by_value, by_word)]
    for name in models.keys() & {"Interrogate", "InterrogateAll"}:
        models[name]["allOf"] = _interrogation()


def _spellings(bds: int) -> str:
    return ",?".join(
        digit if digit.isdigit() else f"[{digit}{digit.lower()}]" for digit in register_text(bds)
    )


def _given(key: str, **schema: object) -> Schema:
    return {"required": [key], "properties": {key: schema}}


def _absent(keys: Iterable[str]) -> Schema:
    return {"properties": {key: {"type": "null"} for key in keys}}


def _among(keys: Iterable[str], *values: int) -> Schema:
    return {"properties": {key: {"enum": [*values, None]} for key in keys}}


def _all(*rules: Schema) -> Schema:
    required = [key for rule in rules for key in rule.get("required", [])]
    keys = {key: schema for rule in rules for key, schema in rule["properties"].items()}
    return {"properties": keys} | ({"required": required} if required else {})


def _any(description: str, *rules: Schema) -> Schema:
    return {"description": description, "anyOf": list(rules)}


def _only_subfields_of(layout: Collection[str]) -> Schema:
    """Any other may be given as 0. A register's second digit is RRS."""
    rule = _among((name for name in _SUBFIELDS if name not in layout), 0)
    return rule if "rrs" in layout else _all(rule, {"properties": {"bds": {"pattern": "0$"}}})


def _not_in(layout: Collection[str]) -> list[str]:
    """The keys that keep the service from choosing this layout by itself. `bds` stands for RRS."""
    return [name for name in _SUBFIELDS if name not in layout] + ([] if "rrs" in layout else ["bds"])


def _interrogation() -> list[Schema]:
    frame = _given("frame", type="string", pattern=f"^(0[xX])?([0-7]{_HEX}{{13}}|[89A-Fa-f]{_HEX}{{27}})$")
    by_frame = _all(frame, _absent(key for key in _UPLINK_KEYS if key != "frame"))

    no_sd = _all(_absent(["bds"]), _among(["pc", "rr", "di", "sd", *_SUBFIELDS], 0), _NO_MA)
    from_the_ground = _all(_among(["rl", "aq"], 0), _NO_DS, _NO_MU)
    no_code = _among(_ALL_CALL_FIELDS, 0)
    formats = (
        _all(_among(["uf"], 4, 5), from_the_ground, no_code, _NO_MA),
        _all(_given("uf", enum=[20, 21]), from_the_ground, no_code),
        _all(_given("uf", const=11), from_the_ground, no_sd),
        _all(_given("uf", const=0), no_sd, no_code, _NO_MU),
        _all(_given("uf", const=16), no_sd, no_code, _NO_DS),
    )
    mode_ac = _all(
        _given("mode", type="string"), _absent(key for key in _UPLINK_KEYS if key not in ("mode", "p4"))
    )

    stated = [_all(_given("di", const=di), _only_subfields_of(layout)) for di, layout in SD_BY_DI.items()]
    plain = _all(_given("di", enum=[di for di in range(8) if di not in SD_BY_DI]), _only_subfields_of([]))
    chosen = [_absent(["di", *_not_in(SD_BY_DI[di])]) for di in (7, 2, 3)]
    last_resort = _all(_absent(["di"]), _only_subfields_of(SD_BY_DI[1]))
    return [
        {"description": "At least one key of the uplink.", "not": _absent(_UPLINK_KEYS)},
        _any("A whole `frame` stands alone.", _absent(["frame"]), by_frame),
        _any("Only the fields that the format has.", *formats),
        _any("`mode` and `p4` stand alone.", _absent(["mode", "p4"]), mode_ac),
        _any("Only the subfields that `di` has.", *chosen, last_resort, *stated, plain),
        _any("`sd` or its subfields.", _absent(["sd"]), _absent(["bds", *_SUBFIELDS])),
        _any("`bds` or `rr` and `rrs`.", _absent(["bds"]), _absent(["rr", "rrs"])),
    ]
