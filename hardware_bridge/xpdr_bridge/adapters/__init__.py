"""One module for each adapter, imported when its scheme is asked for."""

from importlib.metadata import EntryPoint, entry_points

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.address import Address
from xpdr_bridge.adapter import Adapter

ENTRY_POINTS = "xpdr.adapters"
BUILT_IN = {"udp": "Udp", "tcp": "Tcp", "ed247": "Ed247", "alta": "Alta", "serial": "Serial"}


def make_adapter(address: Address, transmits: bool = False) -> Adapter:
    kind = _load(address.scheme)
    for key in address.options:
        if key not in kind.options:
            raise InputError(f"{quoted(key)} is not an option; this adapter's own are {one_of(kind.options)}")
    return kind(address, transmits)


def _load(scheme: str) -> type[Adapter]:
    if scheme in BUILT_IN:
        entry = EntryPoint(scheme, f"{__name__}.{scheme}:{BUILT_IN[scheme]}", ENTRY_POINTS)
    elif scheme in (added := entry_points(group=ENTRY_POINTS)).names:
        entry = added[scheme]
    else:
        known = one_of([*BUILT_IN, *sorted(added.names)])
        raise InputError(f"no adapter has this scheme; use {known}, or install the package that adds it")
    try:
        kind = entry.load()
    except (ImportError, AttributeError, OSError) as error:
        raise InputError(
            f"its adapter {entry.value} does not load ({error}); install what it needs"
        ) from None
    if not (isinstance(kind, type) and issubclass(kind, Adapter)):
        raise InputError(f"{entry.value} is not a subclass of xpdr_bridge.Adapter")
    return kind
