"""JUnit XML, within the schema that Jenkins's xUnit plugin holds it to (junit-10.xsd)."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from xpdr.errors import printable


class JunitCase(NamedTuple):
    name: str
    classname: str
    outcome: Literal["failure", "error", "skipped"] | None = None
    """None if it passed."""
    message: str = ""
    text: str = ""


class Group(NamedTuple):
    """A `testsuite`."""

    name: str
    cases: Sequence[JunitCase]
    properties: Mapping[str, str] = {}
    started: datetime | None = None


def render(name: str, groups: Iterable[Group], seconds: float, mark: str) -> str:
    root = Element("testsuites", name=printable(name), time=f"{seconds:.3f}")
    root.extend([_group(group) for group in groups])
    _count(root, tests="testcase", failures="failure", errors="error")  # `skipped` is not allowed here
    indent(root)
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- Written by {mark} -->\n'
    return f"{head}{tostring(root, encoding='unicode')}\n"


def _group(group: Group) -> Element:
    element = Element("testsuite", name=printable(group.name))
    if group.started:
        element.set("timestamp", f"{group.started:%Y-%m-%dT%H:%M:%S}")
    if group.properties:
        properties = SubElement(element, "properties")
        for name, value in group.properties.items():
            SubElement(properties, "property", name=printable(name), value=printable(value))
    for case in group.cases:
        own = SubElement(element, "testcase", classname=printable(case.classname), name=printable(case.name))
        if case.outcome:
            outcome = SubElement(own, case.outcome, message=printable(case.message))
            outcome.text = "\n".join(map(printable, case.text.split("\n")))
    _count(element, tests="testcase", failures="failure", errors="error", skipped="skipped")
    return element


def _count(element: Element, **tags: str) -> None:
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))
