"""docs/conformance.md leaves out no section, and names only tests that there are."""

import re

from tests.support import ROOT

PAGE = (ROOT / "docs" / "conformance.md").read_text(encoding="utf-8")
REQUIREMENTS = PAGE[PAGE.index("## DO-181E") : PAGE.index("## Where the standards slip")]
ROWS = [
    line.strip("| ").split(" | ") for line in re.findall(r"^\| (?!Sections).*", REQUIREMENTS, re.MULTILINE)
]


def test_each_requirement_that_is_met_names_tests_that_exist():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    known = set(re.findall(r"def (test_\w+)", sources))
    assert {status for _, _, status, _ in ROWS} == {"met", "not emulated", "unverified"}
    for sections, _, status, evidence in ROWS:
        named = set(re.findall(r"`(test_\w+)`", evidence))
        assert (bool(named), named - known) == (status == "met", set()), sections


def test_it_has_each_section_of_do_181e_from_2_2_13_to_2_2_26():
    own = REQUIREMENTS[: REQUIREMENTS.index("## DO-260B")]
    assert {int(number) for number in re.findall(r"§2\.2\.(\d+)", own)} >= set(range(13, 27))
