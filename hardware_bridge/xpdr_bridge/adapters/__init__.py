"""Makes the adapter for a URL. A scheme's module is imported only when the scheme is used."""

from dataclasses import replace
from importlib.metadata import EntryPoint, entry_points

from xpdr.errors import InputError, about, one_of, quoted
from xpdr.formats.address import Address
from xpdr.formats.bus_map import BusEndpoint, BusOptions
from xpdr.validation import validate
from xpdr_bridge.adapter import Adapter

BUILT_IN = {
    "udp": "sockets:UdpAdapter",
    "tcp": "sockets:TcpAdapter",
    "ed247": "ed247:Ed247Adapter",
    "alta": "alta:AltaAdapter",
    "serial": "serial:SerialAdapter",
}

_ENTRY_POINTS = "xpdr.adapters"
_ROUTING_KEYS = ("bus", "channel", "labels", "label_order", "parity", "byte_order")
"""The keys of a URL that are for the bridge. The rest are the adapter's own."""


def adapter_for(endpoint: BusEndpoint, *, transmits: bool = False) -> tuple[Adapter, BusOptions]:
    """The endpoint's adapter, and its options with those of its URL laid over them."""
    address = Address.parse(endpoint.at)
    routing = {key: value for key, value in address.options.items() if key in _ROUTING_KEYS}
    own = {key: value for key, value in address.options.items() if key not in routing}
    with about(address):
        adapter = make_adapter(replace(address, options=own), transmits=transmits)
        return adapter, validate(BusOptions, routing).over(endpoint)


def make_adapter(address: Address, *, transmits: bool = False) -> Adapter:
    kind = _adapter_class(address.scheme)
    for key in address.options:
        if key not in kind.options:
            raise InputError(f"{quoted(key)} is not an option; this adapter's own are {one_of(kind.options)}")
    return kind(address, transmits)


def _adapter_class(scheme: str) -> type[Adapter]:
    if scheme in BUILT_IN:
        entry = EntryPoint(scheme, f"{__name__}.{BUILT_IN[scheme]}", _ENTRY_POINTS)
    elif scheme in (added := entry_points(group=_ENTRY_POINTS)).names:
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
