"""From what the user named to sources and sinks that are ready to open."""

from dataclasses import replace

from xpdr.errors import about
from xpdr.formats.address import Address, is_url
from xpdr.formats.bus_logs.opening import bus_log_for
from xpdr.formats.bus_logs.source import Source
from xpdr.formats.bus_map import BusEndpoint, BusOptions
from xpdr.validation import validate
from xpdr_bridge.adapter import Adapter
from xpdr_bridge.adapters import make_adapter

_IN_A_URL = ("bus", "channel", "labels", "label_order", "parity", "byte_order")


def source_for(end: BusEndpoint) -> tuple[Source, BusOptions]:
    return adapter_for(end) if is_url(end.at) else (bus_log_for(end), end)


def adapter_for(end: BusEndpoint, transmits: bool = False) -> tuple[Adapter, BusOptions]:
    address = Address.parse(end.at)
    shared = {key: value for key, value in address.options.items() if key in _IN_A_URL}
    own = {key: value for key, value in address.options.items() if key not in shared}
    with about(address):
        return make_adapter(replace(address, options=own), transmits), validate(BusOptions, shared).over(end)
