"""Ill-mannered clients come and are killed, round after round, on a service of its own.

It passes if the service's memory and open files stay flat, its log shows no error, and one well-mannered
client gets the same answer throughout. It reads /proc, so it needs Linux.
"""

import argparse
import json
import os
import re
import signal
import socket
import sys
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from random import Random
from statistics import median
from subprocess import PIPE, Popen
from tempfile import TemporaryFile

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.rig import INTERROGATION, Http, Running, Socket, framed, make_live, words
from xpdr.wire.arinc429 import pack

SERVE = [sys.executable, "-m", "xpdr", "serve"]
ROUND_SECONDS = 3
LEAST_ROUNDS = 12
CLIENTS = 6
UNITS = [f"soak-{number}" for number in range(4)]
SETTINGS = [
    {},
    {"clock": "manual", "registers": ["40", "50", "53", "5F", "60"], "radar": {"period": 1}},
    {"speed": 20, "radar": {}, "faults": ["truncate"], "link": {"lost": 0.1, "flipped": 0.1}},
]
MOST_GROWTH = 0.05
TIME = re.compile('"time": ".*?", ')
HARMLESS = re.compile('"level": "info"|the service stalled|its clock slips')
"""A busy machine causes these two warnings. Any other line counts as an error, stray output too."""


def flood_words(server: Running, id: str, random: Random) -> None:
    message = framed(pack(words(random.choice((1, 17, 1024, 200_000)))))
    with Socket(server, id) as stream:
        while True:
            stream.send(message * (1 + 10_000 // len(message)))


def never_read(server: Running, id: str, random: Random) -> None:
    message = framed(random.choice((INTERROGATION, {"op": "state"}, {"op": "journal"}, b"odd")))
    with Socket(server, id) as stream:
        while True:
            stream.send(message * 100)


def never_listen(server: Running, id: str, random: Random) -> None:
    with socket.create_connection(("127.0.0.1", server.port)) as listener, Socket(server, id) as stream:
        listener.sendall(
            f"GET /v1/transponders/{id}/events?after=0 HTTP/1.1\r\nHost: localhost\r\n"
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            f"Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode()
        )
        while True:
            stream.ask(**INTERROGATION)


def come_and_go(server: Running, id: str, random: Random) -> None:
    while True:
        with Socket(server, id) as stream:
            message = framed({"op": "advance", "seconds": 60})
            stream.send(message[: random.randint(0, len(message))])


def send_rubbish(server: Running, id: str, random: Random) -> None:
    head = (
        f"POST /v1/transponders/{id}/words HTTP/1.1\r\nHost: localhost\r\nContent-Length: 40\r\n\r\n".encode()
    )
    while True:
        with Socket(server, id) as stream, socket.create_connection(("127.0.0.1", server.port)) as plain:
            plain.sendall(head + random.randbytes(random.randint(0, 60)))
            stream.ask(op=random.randbytes(4).hex(), id=random.random())
            stream.send(random.randbytes(20))


def replace(server: Running, id: str, random: Random) -> None:
    while True:
        make_live(server, Http(server), id, **random.choice(SETTINGS))
        time.sleep(random.random())


def leave_behind(server: Running, id: str, random: Random) -> None:
    for number in count():
        make_live(server, Http(server), f"{id}-{os.getpid()}-{number}", ttl=0.5)


MANNERS = (flood_words, never_read, never_listen, come_and_go, send_rubbish, replace, leave_behind)


def misbehave(server: Running, seed: int) -> None:
    signal.alarm(20 * ROUND_SECONDS)  # it ends by itself if the soak is killed first
    random = Random(seed)
    manner = MANNERS[seed % len(MANNERS)]
    with suppress(KeyboardInterrupt):
        while True:
            # Another client may replace its transponder, which ends this one's connection in any way.
            with suppress(Exception):
                manner(server, random.choice(UNITS), random)


def one_round(server: Running, number: int, witness: Socket, expected: str) -> int:
    """Returns how many of the witness's interrogations got a wrong answer."""
    http, wrong = Http(server), 0
    for place, id in enumerate(UNITS):
        make_live(server, http, id, **SETTINGS[(number + place) % len(SETTINGS)])
    with ExitStack() as clients:
        for seed in range(number * CLIENTS, (number + 1) * CLIENTS):
            client = get_context("fork").Process(target=misbehave, args=(server, seed))
            client.start()
            clients.callback(client.join)
            clients.callback(client.kill)
        end = time.monotonic() + ROUND_SECONDS
        while time.monotonic() < end:
            wrong += witness.ask(**INTERROGATION)["result"]["mb"] != expected
            time.sleep(0.05)
    for id in UNITS:
        http.call("DELETE", f"/v1/transponders/{id}")
    http.close()
    return wrong


def left_over(server: Running, files: int) -> list[str]:
    """What the service still holds of the clients, once it has had time to let go."""
    deadline = time.monotonic() + 30
    while True:
        http = Http(server)
        units = json.loads(http.call("GET", "/v1/transponders?search=soak-"))["total"]
        http.close()
        time.sleep(0.1)
        held = {"transponders": units, "open files": open_files(server) - files}
        if max(held.values()) <= 0 or time.monotonic() > deadline:
            return [f"{number} {what} were left behind" for what, number in held.items() if number > 0]


def open_files(server: Running) -> int:
    return len(list(Path(f"/proc/{server.pid}/fd").iterdir()))


def work_done(server: Running) -> dict[str, int]:
    """The clients ignore their errors, so only the service's counts show that they got through."""
    families = text_string_to_metric_families(Http(server).call("GET", "/metrics").decode())
    totals = {family.name: int(sum(sample.value for sample in family.samples)) for family in families}
    return {what: totals[f"xpdr_{what}"] for what in ("words", "operations", "refusals")}


def soak(server: Running, minutes: float) -> list[str]:
    """Returns what is wrong."""
    make_live(server, http := Http(server), "witness", clock="manual")
    with Socket(server, "witness") as witness:
        expected, files = witness.ask(**INTERROGATION)["result"]["mb"], open_files(server)
        http.close()
        memory, wrong, start = [], 0, time.monotonic()
        while time.monotonic() < start + 60 * minutes or len(memory) < LEAST_ROUNDS:
            wrong += one_round(server, len(memory), witness, expected)
            memory.append(server.resident() / 1024)
            if len(memory) % 10 == 0:
                print(f"{time.monotonic() - start:4.0f} s: {memory[-1]:.1f} MiB", flush=True)
        faults = left_over(server, files - 1)
    # The first third is for caches and the allocator to fill.
    third = len(memory) // 3
    before, after = median(memory[third:-third]), median(memory[-third:])
    print(f"Memory: {before:.1f} MiB in the middle third, {after:.1f} MiB in the last")
    done = work_done(server)
    counts = ", ".join(f"{number:,} {what}" for what, number in done.items())
    print(f"{len(memory) * CLIENTS} clients were killed, after {counts}")
    faults += [f"the clients caused no {what}" for what, number in done.items() if not number]
    if after > before * (1 + MOST_GROWTH):
        faults.append(f"memory grew by more than {MOST_GROWTH:.0%}")
    return faults + [f"{wrong} interrogations got a wrong answer"] * bool(wrong)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="(default: 10)")
    minutes = parser.parse_args().minutes
    socket.setdefaulttimeout(60)
    command = [*SERVE, "--port=0", "--exit-with-stdin", "--log-format=json"]
    env = {name: value for name, value in os.environ.items() if not name.startswith("XPDR_")}
    with TemporaryFile("w+") as log:
        with Popen(command, stdin=PIPE, stdout=PIPE, stderr=log, env=env) as service:
            try:
                port = int(service.stdout.readline().rpartition(b":")[2])
                faults = soak(Running(service.pid, port), minutes)
            except (OSError, IndexError, ValueError, AssertionError) as error:
                faults = [f"the service stopped answering: {error!r}"]
            finally:
                service.terminate()
        log.seek(0)
        errors = Counter(TIME.sub("", line).strip()[-400:] for line in log if not HARMLESS.search(line))
    faults += [f"the log has {number} × …{ending}" for ending, number in errors.most_common(5)]
    if service.returncode:
        faults.append(f"the service exited with {service.returncode}")
    print(*(f"FAILED: {fault}" for fault in faults) if faults else ["Passed."], sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
