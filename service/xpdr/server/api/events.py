"""The live event stream. Each listener has its own queue, so a slow one loses only its own events."""

import asyncio
from collections import deque
from contextlib import suppress
from functools import partial

from pydantic import BaseModel
from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from xpdr.errors import UnknownError
from xpdr.schemas import limits
from xpdr.schemas.events import Hello, Lost
from xpdr.schemas.requests import FollowEvents
from xpdr.schemas.routes import Scope
from xpdr.server.api.websocket import Session, serve_socket
from xpdr.server.hosted import HostedTransponder
from xpdr.server.service import Service
from xpdr.sim.journal import JournalEntry

_EVENTS_IN_A_TURN = 64
_CLOSE_TIMEOUT = 1.0
"""Seconds that a listener gets to take what happened before its transponder went."""


async def serve_events(service: Service, websocket: WebSocket) -> None:
    def start(unit: HostedTransponder, query: FollowEvents) -> Session:
        return partial(_listen, unit, websocket, query)

    await serve_socket(service, websocket, Scope.TRANSPONDER, FollowEvents, start)


async def _listen(unit: HostedTransponder, websocket: WebSocket, query: FollowEvents) -> None:
    try:
        await unit.ready()
    except UnknownError:
        return
    aircraft, journal = unit.aircraft, unit.aircraft.journal
    after = journal.latest if query.after is None else min(query.after, journal.latest)
    listener = _EventListener(websocket, after, journal.after(after), journal.latest)
    hello = Hello(id=aircraft.id, settings=aircraft.first_settings, seq=journal.latest)
    aircraft.follow_journal(listener.put)
    sending = asyncio.create_task(listener.send_all(hello))
    try:
        while (await websocket.receive())["type"] == "websocket.receive":
            await asyncio.sleep(0)
    finally:
        journal.listeners.remove(listener.put)
        try:
            if unit.closed:
                listener.finish()
                await asyncio.wait([sending], timeout=_CLOSE_TIMEOUT)
        finally:
            sending.cancel()
        if unit.closed and websocket.application_state is WebSocketState.CONNECTED:
            await listener.tell_lost(journal.latest + 1)


class _EventListener:
    def __init__(self, websocket: WebSocket, after: int, backlog: list[JournalEntry], latest: int) -> None:
        self._websocket = websocket
        self._sent = after
        self._known = latest
        self._queue = deque(backlog, maxlen=len(backlog) + limits.LISTENER_QUEUE)
        self._wake = asyncio.Event()
        self._finished = False

    def put(self, entry: JournalEntry) -> None:
        self._queue.append(entry)
        self._wake.set()

    def finish(self) -> None:
        self._finished = True
        self._wake.set()

    async def send_all(self, hello: Hello) -> None:
        with suppress(WebSocketDisconnect, OSError):
            await self._send(hello)
            if not self._queue:
                await self.tell_lost(self._known + 1)
            while self._queue or not self._finished:
                if not self._queue:
                    self._wake.clear()
                    await self._wake.wait()
                    continue
                entry = self._queue.popleft()
                await self.tell_lost(entry.seq)
                await self._send(entry.event())
                self._sent = entry.seq
                if self._sent % _EVENTS_IN_A_TURN == 0:
                    await asyncio.sleep(0)

    async def tell_lost(self, next_seq: int) -> None:
        """Sends `lost` for the entries before `next_seq` that were never sent, if there are any."""
        if (missed := next_seq - self._sent - 1) > 0:
            await self._send(Lost(count=missed))
            self._sent += missed

    async def _send(self, message: BaseModel) -> None:
        await self._websocket.send_text(message.model_dump_json())
