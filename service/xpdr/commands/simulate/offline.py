"""Runs a scenario with no server: the service's own operations, on a service in this process."""

import sys
from typing import Any

from xpdr.commands.simulate.outputs import ASTERIX, TRUTH
from xpdr.commands.simulate.run import Simulation
from xpdr.formats.scenario import Scenario, Visit, seconds
from xpdr.schemas.exchange import Call, Exchange, SyncDriver, call
from xpdr.schemas.routes import Scope
from xpdr.server.api import airspaces, operations  # noqa: F401
from xpdr.server.api.dispatch import OPERATIONS, at_once, perform
from xpdr.server.service import Service
from xpdr.sim.receiver import Receiver
from xpdr.sim.truth import truth_row
from xpdr.wire.exact import SECOND
from xpdr_client.scenarios.upload import Upload

_STRIDE = 4 * SECOND


class _InProcess(Upload, SyncDriver):
    def __init__(self, scenario: Scenario, name: str, service: Service) -> None:
        super().__init__(scenario, name)
        self._service = service

    def _fly(self, visit: Visit, until: int) -> Exchange[None]:
        """The bench reads the cues from the file as it needs them."""
        yield from self._send()
        sky = self._service.airspace(self.name)
        sky.extend_flight(sky.id_of(visit.id), visit.cues())

    def _call(self, call: Call) -> Any:
        service, route, keys = self._service, call.route, dict(call.keys)
        name = keys.pop("name")
        if route.scope is Scope.SERVICE:
            return at_once(perform(service, route, OPERATIONS[route], service, keys, name=name))
        return at_once(perform(service, route, OPERATIONS[route], service.airspace(name), keys))


def run_offline(run: Simulation) -> None:
    service, outputs, end = Service(max_transponders=sys.maxsize), run.outputs, run.duration
    for profile in run.profiles:
        service.put_profile(profile.name, profile.toml)
    upload = _InProcess(run.scenario, run.name, service)
    with run.starting(upload):
        upload._drive(upload.start(clock="manual", ttl=None))
    airspace = service.airspace(run.name).airspace
    if outputs.wanted - {ASTERIX}:
        describe = truth_row if TRUTH in outputs.wanted else None
        airspace.add_receiver(Receiver(outputs.write_frames, 0, end, describe=describe))
    blocks: list[tuple[int, bytes]] = []
    if ASTERIX in outputs.wanted:
        airspace.block_listeners.append(lambda time, _, block: blocks.append((airspace.start + time, block)))

    with run.progress(end) as bar:
        for time in range(0, end, _STRIDE):
            until = min(time + _STRIDE, end)
            upload._drive(upload.feed(until))
            upload._call(call("advance_airspace", name=run.name, seconds=seconds(until - time)))
            outputs.write_blocks(blocks)
            blocks.clear()
            if airspace.schedule and any(task.error for task in airspace.schedule.past):
                run.warn_of_failures(upload._call(call("get_airspace_schedule", name=run.name)), bar)
            bar.move_to(until)
