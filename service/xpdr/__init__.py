"""A Mode S transponder: ARINC 429 words in, bit-true replies out.

unit = xpdr.Transponder(address="4840D6")
unit.values(magnetic_heading=90)
unit.advance(2)
unit.extract("60").magnetic_heading
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

DEFAULT_URL = "http://127.0.0.1:8429"

# Each is imported on first use, so that a command or the pytest plugin loads only what it needs.
# `__init__.pyi` has the same names for type checkers.
_MODULES = {
    "Airspace": "xpdr.library",
    "InputError": "xpdr.errors",
    "InspectionReport": "xpdr.judges.inspection.report",
    "NoReplyError": "xpdr.errors",
    "RefusedError": "xpdr.errors",
    "Transponder": "xpdr.library",
    "decode": "xpdr.judges.inspection.decoding",
    "inspect": "xpdr.judges.inspection.run",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_MODULES[name]), name)
    return globals()[name]
