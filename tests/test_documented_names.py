"""Every Python name that the docs show, today or in the last release, can be imported."""

import re
from pkgutil import resolve_name

import pytest

from tests.support import ROOT

PACKAGE = r"xpdr(?:_client|_bridge)?"
IMPORT = re.compile(rf"^ *from ({PACKAGE}[\w.]*) import ([\w, ]+)$", re.MULTILINE)
MENTION = re.compile(rf"`({PACKAGE}(?:\.\w+)+)(?:\(.*?\))?`")
ENTRY_POINT_GROUPS = {"xpdr.adapters"}

RELEASED = """
xpdr.errors.InputError xpdr.wire.registers.DATA_REGISTERS xpdr_bridge.Adapter xpdr_bridge.Words
xpdr_client.AsyncClient xpdr_client.Client xpdr_client.ClientError xpdr_client.LocalService
xpdr_client.NoReplyError xpdr_client.RefusedError xpdr_client.UnreachableError
xpdr_client.flight.BuiltInFlight xpdr_client.flight.FlightFile xpdr_client.flight.TrafficFile
xpdr_client.flight.fly xpdr_client.procedures.Bench xpdr_client.procedures.RealTimeBench
xpdr_client.procedures.Unit
""".split()  # noqa: SIM905


def documented_names():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.py")):
        text = page.read_text(encoding="utf-8")
        yield from set(MENTION.findall(text)) - ENTRY_POINT_GROUPS
        for module, names in IMPORT.findall(text):
            yield from (f"{module}.{name.split()[0]}" for name in names.split(","))


@pytest.mark.parametrize("name", sorted({*RELEASED, *documented_names()}))
def test_a_documented_name_can_be_imported(name):
    assert resolve_name(name) is not None
