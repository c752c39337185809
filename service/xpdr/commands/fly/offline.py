"""A truth set with no service: the flight goes straight to a bench."""

from xpdr.commands.fly.job import Job
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.flight import truth
from xpdr.sim.flight.cues import observable
from xpdr.sim.flight.squitter_truth import SquitterTruth
from xpdr.sim.flight.stages import FlightPlan, Stage, together
from xpdr.sim.listening import Window
from xpdr.unit.squitters import SentFrame


class _Aircraft:
    def __init__(self, settings: Settings, profile: Profile, plan: FlightPlan, period: int) -> None:
        self._bench = Aircraft(settings, profile)
        self._player = self._bench.start_flight([])
        self._scanner = truth.scanner_for(settings.address, plan.registers, period)
        self._squitters = SquitterTruth() if plan.with_squitters else None
        self._heard: list[SentFrame] = []
        if plan.with_squitters:
            self._bench.listeners.append(Window(self._heard.extend))

    def fly(self, stage: Stage) -> list[truth.TruthRow]:
        bench, rows = self._bench, []
        self._heard.clear()
        bench.extend_flight(self._player, stage.cues)
        bench.run_until(stage.end)
        if stage.truth is not None:
            replies = [bench.interrogate(frame).reply for frame in self._scanner.frames(stage.end)]
            rows = list(truth.rows(self._scanner, stage.end, stage.truth, replies))
        return self._squitters.rows(stage, self._heard, rows) if self._squitters else rows


def fly_offline(job: Job, profile: Profile) -> None:
    where = f"on {len(job.fleet):,} aircraft with no service" if len(job.fleet) > 1 else "with no service"
    with job.flying(where, profile, job.installed) as plan:
        assert plan.period
        fleet = [
            _Aircraft(
                Settings(address=address, clock="manual", journal=0, **job.made), profile, plan, plan.period
            )
            for address in job.fleet
        ]
        flights = [plan.samples(flight) for flight in job.fleet.values()]
        if "latitude" not in profile.wired and not plan.with_squitters:
            flights = [observable(samples, plan.period) for samples in flights]
        for stage, place in together(plan.stages(samples, profile.wired, plan.period) for samples in flights):
            for row in fleet[place].fly(stage):
                plan.on_row(row)
            plan.on_time(stage.end)
