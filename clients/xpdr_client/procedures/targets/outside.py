"""Somebody else's bench, named as `module:factory`."""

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
from functools import partial, reduce
from importlib import import_module
from inspect import isawaitable
from pathlib import Path
from time import monotonic
from traceback import extract_tb
from typing import Any

from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas.wiring.profile import Profile
from xpdr.wire.notation import address_text, parse_address, parse_register, register_text
from xpdr_client.procedures.bench import Bench, NoVerdictError, Source, Unit, has_method
from xpdr_client.procedures.realtime import RealTimeBench
from xpdr_client.procedures.suite import Needs
from xpdr_client.procedures.targets import Description, Target

_MODES = {
    "alt": "on, with altitude reporting",
    "on": "on, with altitude reporting off",
    "standby": "to standby",
}
_REQUESTS: dict[str, Callable[..., str]] = {
    "set_squawk": "Set the squawk to {}".format,
    "press_ident": lambda: "Press ident",
    "set_flight_id": lambda text: f"Set the flight ID to {text}" if text else "Clear the flight ID",
    "set_on_ground": lambda on_ground: f"Set the air/ground switch to {'ground' if on_ground else 'air'}",
    "set_mode": lambda mode: f"Switch the unit {_MODES[mode]}",
}
"""What an operator is asked, in place of each method that a person can stand in for."""


@contextmanager
def _as_bench_error(what: str) -> Iterator[None]:
    """An error in the bench is no verdict on the unit. One line says where it was raised."""
    try:
        yield
    except Exception as error:
        frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename.endswith(".py")]
        own = [frame for frame in frames if Path(frame.filename).parent == Path.cwd()]
        place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise NoVerdictError(f"--bench: {what} failed{place}: {cause}") from error


class _UsersBench(Bench):
    """Any object with the five methods, plain or async, as a bench."""

    def __init__(self, inner: Any) -> None:
        if missing := [name for name in sorted(Bench.__abstractmethods__) if not hasattr(inner, name)]:
            raise InputError(f"--bench: the factory's {type(inner).__name__} has no {one_of(missing)}")
        self._inner = inner
        self.speed = getattr(inner, "speed", None)
        unit = getattr(inner, "unit", None)
        if unit is not None and not isinstance(unit, Unit):
            raise InputError(f"--bench: its `unit` is a {type(unit).__name__}, not a procedures.Unit")
        unit = unit or Unit()
        with _as_bench_error("reading its unit"):
            registers = [register_text(parse_register(bds)) for bds in unit.registers]
            address = address_text(parse_address(unit.address))
            self.unit = replace(unit, address=address, registers=registers, always_on=sorted(unit.always_on))
        self._asked: dict[str, str] = {}
        callers: dict[str, Callable[..., Any]] = dict.fromkeys([*_REQUESTS, "set_advisory"], self._call)
        callers |= {"interrogate_mode_ac": self._reply, "listen": self._squitters}
        for name, caller in callers.items():
            if has_method(inner, name):
                setattr(self, name, partial(caller, name))
            elif name in _REQUESTS and has_method(inner, "ask_operator"):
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
        return await self._reply("interrogate", frame)

    def now(self) -> float | None:
        with _as_bench_error("now"):
            now = self._inner.now() if hasattr(self._inner, "now") else None
            return monotonic() * self.speed if now is None and self.speed else now

    def mistimed(self, since: float) -> str | None:
        with _as_bench_error("sending"):
            return self._inner.mistimed(since) if hasattr(self._inner, "mistimed") else None

    async def _reply(self, name: str, *arguments: object) -> bytes | None:
        reply = await self._call(name, *arguments)
        if reply is not None and not isinstance(reply, bytes | bytearray):
            raise InputError(f"--bench: {name} gave {quoted(reply)}; give the reply as bytes, or None")
        return bytes(reply) if reply else None

    async def _squitters(self, name: str, seconds: float) -> list[tuple[float, bytes]]:
        heard = await self._call(name, seconds)
        with _as_bench_error(f"reading the (time, frame) pairs of {name}"):
            return [(float(time), bytes(memoryview(frame))) for time, frame in heard if frame]

    async def _ask_operator(self, name: str, *arguments: Any) -> None:
        """A person is not asked to set a control as it is already."""
        request = _REQUESTS[name](*arguments)
        if not arguments or self._asked.get(name) != request:
            await self._call("ask_operator", request)
            self._asked[name] = request

    async def _call(self, name: str, *arguments: object) -> Any:
        await asyncio.sleep(0)  # so that Ctrl-C is heard, though the bench may never await anything
        with _as_bench_error(name):
            result = getattr(self._inner, name)(*arguments)
            return await result if isawaitable(result) else result


class _Outside(Target):
    def __init__(self, name: str, bench: Bench) -> None:
        self._name, self._bench, self.speed = name, bench, bench.speed

    def describe(self, needs: Needs) -> Description:
        unit = self._bench.unit
        declared = {each.name: getattr(unit, each.name) for each in fields(Unit)}
        return Description(unit, {"bench": self._name}, declared | {"profile": unit.profile.name})

    def bench(self, needs: Needs) -> AbstractAsyncContextManager[Bench]:
        return nullcontext(self._bench)


@asynccontextmanager
async def outside(name: str, profile: Profile | None = None) -> AsyncIterator[Target]:
    """The factory gives a bench, or an awaitable or a context manager that does."""
    module, _, factory = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *factory.split("."))):
        raise InputError(f"--bench: {quoted(name)} is not MODULE:FACTORY, such as my_bench:connect")
    sys.path.insert(0, str(Path.cwd()))
    stack = AsyncExitStack()
    try:
        with _as_bench_error(name):
            target: Any = import_module(module)
            made = reduce(getattr, factory.split("."), target)()
            if isawaitable(made):
                made = await made
            if isinstance(made, AbstractAsyncContextManager):
                made = await stack.enter_async_context(made)
            elif isinstance(made, AbstractContextManager):
                made = stack.enter_context(made)
        if isinstance(made, RealTimeBench):
            stack.push_async_callback(made.stop_sending)
        bench = _UsersBench(made)
        bench.unit = replace(bench.unit, profile=profile or bench.unit.profile)
        yield _Outside(name, bench)
    finally:
        with _as_bench_error("closing"):
            await stack.aclose()
