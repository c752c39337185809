"""What docs/architecture.md says, where import-linter does not hold it already."""

import ast
import re
import tomllib
from collections import defaultdict

from tests.support import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PACKAGES = (
    ROOT / "service" / "xpdr",
    ROOT / "clients" / "xpdr_client",
    ROOT / "hardware_bridge" / "xpdr_bridge",
)


def test_the_table_of_rooms_is_the_order_that_import_linter_holds():
    table = PAGE.partition("## Rooms")[2].partition("\n## ")[0]
    rooms = [set(re.findall(r"`(\w+)`", cell)) for cell in re.findall(r"^\| (`.*?`) \|", table, re.MULTILINE)]
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    (layers,) = (each["layers"] for each in contracts if each["type"] == "layers")
    assert [set(layer.split(" | ")) for layer in reversed(layers)] == [*rooms, {"__main__"}]


def test_each_file_that_the_page_names_exists():
    paths = set(re.findall(r"(?<![\w./])(?:\w+/)+\w+\.(?:py|toml)", PAGE))
    folders = ROOT, ROOT / "clients", PACKAGES[0]
    assert len(paths) > 10
    assert [path for path in paths if not any((folder / path).exists() for folder in folders)] == []


def test_no_two_classes_have_one_name():
    files = defaultdict(list)
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(path.name)
    assert {name: sorted(paths) for name, paths in files.items() if len(paths) > 1} == {
        "Transponder": ["library.py", "synchronous.py"],
        "Airspace": ["library.py", "synchronous.py"],
    }
