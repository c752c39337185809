"""Prometheus metrics. The service keeps plain counts; no label holds an id or other text of a user."""

from collections.abc import Iterator
from dataclasses import asdict

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.responses import Response

from xpdr.server.service import Service, WordTotals


class _ServiceCollector(Collector):
    def __init__(self, service: Service, connections: int) -> None:
        self._service = service
        self._connections = connections

    def collect(self) -> Iterator[Metric]:
        service = self._service
        yield GaugeMetricFamily("xpdr_transponders", "Transponders held.", len(service.transponders))
        yield GaugeMetricFamily("xpdr_airspaces", "Airspaces held.", len(service.airspaces))
        tracks = sum(len(radar.tracks) for sky in service.airspaces.values() for radar in sky.airspace.radars)
        yield GaugeMetricFamily("xpdr_radar_tracks", "Tracks of all radars.", tracks)
        yield GaugeMetricFamily("xpdr_connections", "Open HTTP and websocket connections.", self._connections)
        yield CounterMetricFamily("xpdr_stalls", "Stalls noticed while words streamed.", service.stalls.count)
        journals = service.journals
        yield GaugeMetricFamily("xpdr_journal_bytes", "About what all journals hold.", journals.used)
        yield CounterMetricFamily("xpdr_journal_dropped", "Entries lost to their budget.", journals.dropped)
        words = WordTotals()
        for totals in (service.words, *service.words_of_connections):
            words.add(totals)
        for name, help, label, counts in (
            (
                "xpdr_operations",
                "Operations done, over HTTP or a websocket.",
                "operation",
                service.operations,
            ),
            ("xpdr_refusals", "Operations refused.", "status", service.refusals),
            ("xpdr_feed_lost", "Frames and blocks that feeds could not give.", "cause", service.feed_losses),
            ("xpdr_words", "ARINC 429 words streamed in.", "outcome", asdict(words)),
        ):
            family = CounterMetricFamily(name, help, labels=[label])
            for value, count in counts.items():
                family.add_metric([str(value)], count)
            yield family


def metrics_response(service: Service, connections: int) -> Response:
    registry = CollectorRegistry()
    registry.register(_ServiceCollector(service, connections))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
