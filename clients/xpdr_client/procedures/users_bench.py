"""The target of `--bench MODULE:FACTORY`: a bench that the user has written."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    AsyncExitStack,
    asynccontextmanager,
    contextmanager,
    nullcontext,
)
from dataclasses import fields, replace
from functools import partial
from importlib import import_module
from inspect import isawaitable
from operator import attrgetter
from pathlib import Path
from time import monotonic
from traceback import extract_tb
from typing import Any

from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas.wiring.profile import Profile
from xpdr.wire.notation import address_text, parse_address, parse_register, register_text
from xpdr_client.procedures.bench import Bench, NoVerdictError, RealTimeBench, Source, has_method
from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.run import CheckTarget, TargetDescription
from xpdr_client.procedures.suite import NeededSettings

_MODES = {
    "alt": "on, with altitude reporting",
    "on": "on, with altitude reporting off",
    "standby": "to standby",
}
_OPERATOR_REQUESTS: dict[str, Callable[..., str]] = {
    "set_squawk": lambda squawk: f"Set the squawk to {squawk}",
    "press_ident": lambda: "Press ident",
    "set_flight_id": lambda text: f"Set the flight ID to {text}" if text else "Clear the flight ID",
    "set_on_ground": lambda on_ground: f"Set the air/ground switch to {'ground' if on_ground else 'air'}",
    "set_mode": lambda mode: f"Switch the unit {_MODES[mode]}",
}
"""What an operator is asked to do, for each method that a person can stand in for."""


@asynccontextmanager
async def users_bench(name: str, profile: Profile | None = None) -> AsyncIterator[CheckTarget]:
    """The factory returns a bench, or an awaitable or a context manager that gives one."""
    module, _, factory = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *factory.split("."))):
        raise InputError(f"--bench: {quoted(name)} is not MODULE:FACTORY, such as my_bench:connect")
    sys.path.insert(0, str(Path.cwd()))
    stack = AsyncExitStack()
    try:
        with _as_bench_error(name):
            made = attrgetter(factory)(import_module(module))()
            if isawaitable(made):
                made = await made
            if isinstance(made, AbstractAsyncContextManager):
                made = await stack.enter_async_context(made)
            elif isinstance(made, AbstractContextManager):
                made = stack.enter_context(made)
        if isinstance(made, RealTimeBench):
            stack.push_async_callback(made.stop_sending)
        yield _UsersTarget(name, _BenchAdapter(made, profile))
    finally:
        with _as_bench_error("closing"):
            await stack.aclose()


@contextmanager
def _as_bench_error(what: str) -> Iterator[None]:
    """Turns an exception in the user's code into one line that says where it was raised."""
    try:
        yield
    except Exception as error:
        frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename.endswith(".py")]
        users = [frame for frame in frames if Path(frame.filename).parent == Path.cwd()]
        place = f" ({Path(users[-1].filename).name}, line {users[-1].lineno})" if users else ""
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise NoVerdictError(f"--bench: {what} failed{place}: {cause}") from error


class _UsersTarget(CheckTarget):
    def __init__(self, name: str, bench: Bench) -> None:
        self._name, self._bench = name, bench
        self.speed = bench.speed

    def describe(self, needs: NeededSettings) -> TargetDescription:
        unit = self._bench.unit
        declared = {each.name: getattr(unit, each.name) for each in fields(Unit)}
        return TargetDescription(unit, {"bench": self._name}, declared | {"profile": unit.profile.name})

    def bench(self, needs: NeededSettings) -> AbstractAsyncContextManager[Bench]:
        return nullcontext(self._bench)


class _BenchAdapter(Bench):
    """Makes a `Bench` of any object that has the five required methods, plain or async."""

    def __init__(self, inner: Any, profile: Profile | None) -> None:
        if missing := [name for name in sorted(Bench.__abstractmethods__) if not hasattr(inner, name)]:
            raise InputError(f"--bench: the factory's {type(inner).__name__} has no {one_of(missing)}")
        self._inner = inner
        self.speed = getattr(inner, "speed", None)
        self.unit = _declared_unit(inner, profile)
        self._last_requests: dict[str, str] = {}

        # The adapter gets only those optional methods that the user's bench has, or its operator can do.
        callers: dict[str, Callable[..., Any]] = dict.fromkeys(
            [*_OPERATOR_REQUESTS, "set_advisory", "set_acas_mode"], self._call
        )
        callers |= {"interrogate_mode_ac": self._call_for_reply, "listen": self._call_for_squitters}
        for name, caller in callers.items():
            if has_method(inner, name):
                setattr(self, name, partial(caller, name))
            elif name in _OPERATOR_REQUESTS and has_method(inner, "ask_operator"):
                setattr(self, name, partial(self._ask_operator, name))

    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        await self._call("inject", bus, label, word, interval)

    async def select_source(self, source: Source) -> None:
        await self._call("select_source", source)

    async def reset(self) -> None:
        await self._call("reset")

    async def wait(self, seconds: float) -> None:
        await self._call("wait", seconds)

    async def interrogate(self, frame: bytes) -> bytes | None:
        return await self._call_for_reply("interrogate", frame)

    def now(self) -> float | None:
        with _as_bench_error("now"):
            now = self._inner.now() if hasattr(self._inner, "now") else None
            return monotonic() * self.speed if now is None and self.speed else now

    def mistimed(self, since: float) -> str | None:
        with _as_bench_error("sending"):
            return self._inner.mistimed(since) if hasattr(self._inner, "mistimed") else None

    async def _call_for_reply(self, name: str, *arguments: object) -> bytes | None:
        reply = await self._call(name, *arguments)
        if reply is not None and not isinstance(reply, bytes | bytearray):
            raise InputError(f"--bench: {name} gave {quoted(reply)}; give the reply as bytes, or None")
        return bytes(reply) if reply else None

    async def _call_for_squitters(self, name: str, seconds: float) -> list[tuple[float, bytes]]:
        heard = await self._call(name, seconds)
        with _as_bench_error(f"reading the (time, frame) pairs of {name}"):
            # `bytes` alone would take a number for a length.
            return [(float(time), bytes(memoryview(frame))) for time, frame in heard if frame]

    async def _ask_operator(self, name: str, *arguments: Any) -> None:
        """The operator is not asked to set a control to the position that it already has."""
        request = _OPERATOR_REQUESTS[name](*arguments)
        if name == "press_ident" or self._last_requests.get(name) != request:
            await self._call("ask_operator", request)
            self._last_requests[name] = request

    async def _call(self, name: str, *arguments: object) -> Any:
        await asyncio.sleep(0)  # Ctrl-C cancels only at an await, and the user's bench may have none.
        with _as_bench_error(name):
            result = getattr(self._inner, name)(*arguments)
            return await result if isawaitable(result) else result


def _declared_unit(bench: object, profile: Profile | None) -> Unit:
    """The bench's `unit`, with its address and registers in the usual notation."""
    unit = getattr(bench, "unit", None)
    if unit is None:
        unit = Unit()
    if not isinstance(unit, Unit):
        raise InputError(f"--bench: its `unit` is a {type(unit).__name__}, not a procedures.Unit")
    with _as_bench_error("reading its unit"):
        return replace(
            unit,
            registers=[register_text(parse_register(bds)) for bds in unit.registers],
            address=address_text(parse_address(unit.address)),
            always_on=sorted(unit.always_on),
            profile=profile or unit.profile,
        )
