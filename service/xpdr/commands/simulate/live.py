"""Runs a scenario in a service: as time passes or, on a manual clock, as fast as the service goes."""

from contextlib import ExitStack
from time import sleep

from xpdr.commands.simulate.outputs import TRUTH
from xpdr.commands.simulate.run import Simulation
from xpdr.errors import InputError
from xpdr.formats.scenario import seconds
from xpdr.schemas.airspace_replies import AirspaceStatus as AirspaceState
from xpdr.wire.exact import NEVER, SECOND, to_ns
from xpdr_client import Airspace, Client, ClientError
from xpdr_client.scenarios.upload import Upload

_TTL = 30
"""The service removes the airspace of a command that was killed."""
_POLL = 0.5
_AHEAD = 5
"""Real seconds by which the service is given aircraft and cues early."""
_STRIDE = 2 * SECOND


def run_live(run: Simulation, url: str, token: str | None, keep: bool) -> None:
    if TRUTH in run.outputs.wanted:
        raise InputError("--out: a truth set is made with no service; leave --url out")
    with Client(url, token=token) as client, ExitStack() as stack:
        for profile in run.profiles:
            client.put_profile(profile.name, profile.toml)
        upload, sky = Upload(run.scenario, run.name), Airspace(client, run.name, temporary=not keep)
        settings = ({} if keep else {"ttl": _TTL}) | ({"clock": "manual"} if run.outputs.wanted else {})
        stack.enter_context(sky)
        with run.starting(upload):
            try:
                client._drive(upload.start(**settings))
            except ClientError:
                if not upload.has_started:
                    stack.pop_all()
                raise
        state = sky.get()
        run.say(f"airspace {run.name} is running at {client.url}/v1/airspaces/{run.name}")
        (_follow if state.settings.clock == "real" else _advance)(run, upload, sky, state)


def _follow(run: Simulation, upload: Upload, sky: Airspace, state: AirspaceState) -> None:
    end, speed = NEVER if run.scenario.end is None else run.scenario.end, state.settings.speed
    with run.progress(run.scenario.end or 0) as bar:
        while (now := to_ns(state.time)) < end:
            sky._drive(upload.feed(now + to_ns(_AHEAD * speed)))
            sleep(min(_POLL, (end - now) / SECOND / speed))
            had_slipped, state = state.slipped, sky.populate()  # it adds nothing, but counts as use
            if state.slipped and not had_slipped:
                bar.clear()
                run.say(
                    "warning: the service cannot keep up, so its clock slips; lower --speed or the traffic"
                )
            run.warn_of_failures(sky.get_schedule(), bar)
            bar.move_to(now)


def _advance(run: Simulation, upload: Upload, sky: Airspace, state: AirspaceState) -> None:
    assert state.settings.start
    start = round(state.settings.start.timestamp() * 1e6) * 1000
    with run.progress(run.duration) as bar:
        for time in range(0, run.duration, _STRIDE):
            until = min(time + _STRIDE, run.duration)
            sky._drive(upload.feed(until))
            if run.outputs.wanted:
                heard = sky.listen(seconds(until - time))
                frames = [(_ns(each.time), each.id, bytes.fromhex(each.frame), None) for each in heard.frames]
                run.outputs.write_frames(frames)
                run.outputs.write_blocks(
                    [(start + _ns(each.time), bytes.fromhex(each.block)) for each in heard.asterix]
                )
            else:
                sky.advance(seconds(until - time))
            run.warn_of_failures(sky.get_schedule(), bar)
            bar.move_to(until)


def _ns(time: float) -> int:
    return round(time * SECOND)
