"""A Mode S transponder: ARINC 429 words in, bit-true replies out.

unit = xpdr.Transponder(address="4840D6")
unit.values(magnetic_heading=90)
unit.advance(2)
unit.extract("60").magnetic_heading
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xpdr.errors import InputError as InputError
    from xpdr.errors import NoReplyError as NoReplyError
    from xpdr.errors import RefusedError as RefusedError
    from xpdr.judges.inspection.decoding import decode as decode
    from xpdr.judges.inspection.report import InspectionReport as InspectionReport
    from xpdr.judges.inspection.run import inspect as inspect
    from xpdr.library import Airspace as Airspace
    from xpdr.library import Transponder as Transponder

__version__ = "0.1.0"

DEFAULT_URL = "http://127.0.0.1:8429"

# Each is imported on first use, so that a command or the pytest plugin loads only what it needs.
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

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(_MODULES[name]), name)
        return globals()[name]
