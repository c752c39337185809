"""Writes a transponder's journal to a recording, and then what happens to it."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from pydantic import BaseModel

from xpdr.errors import ClientError, RefusedError, UnknownError, UnreachableError
from xpdr.formats.recording import Coverage, EndLine, HeadingLine, Line, TransponderLine
from xpdr.schemas.events import Hello, Notice
from xpdr.schemas.routes import GONE
from xpdr_client.asynchronous import AsyncStream, AsyncTransponder


class Recorder:
    """`write` gets each line's text, the first of them only once the transponder has answered.

    `on_start` is called when nothing more can be missed. Setting `stop` ends the recording, with all that
    has happened until then.
    """

    def __init__(
        self,
        unit: AsyncTransponder,
        write: Callable[[str], object],
        on_start: Callable[[], object],
        stop: asyncio.Event,
    ) -> None:
        self.coverage = Coverage()
        self._unit = unit
        self._write = write
        self._on_start = on_start
        self._stop = stop
        self._started = False

    async def run(self) -> str | None:
        """Records the transponder and those that replace it. If it goes, gives the service's reason.

        An error leaves the file without its end.
        """
        reason = None
        while True:
            try:
                await self._record_one()
                reason = None
                break
            except UnreachableError as error:
                if error.close_code != GONE:
                    raise
                reason = str(error)  # The next attempt shows whether it was replaced or deleted.
            except RefusedError as error:
                if reason is None or not self._started or error.status != UnknownError.status:
                    raise
                self.coverage.missed_transponders += reason == f"transponder {self._unit.id} was replaced"
                break
        self._save(EndLine())
        return reason

    async def _record_one(self) -> None:
        # A websocket belongs to one transponder. While `stream` answers, `notices` are of the same one.
        async with self._unit.stream() as stream, self._unit.events(after=0) as notices:
            hello = await anext(notices)
            assert isinstance(hello, Hello)
            toml = (await stream.wiring()).toml
            history = 0 if self._started else hello.seq
            if not self._started:
                self._save(HeadingLine())
                self._started = True
                self._on_start()
            self._take(TransponderLine(id=hello.id, history=history, settings=hello.settings, toml=toml))
            await self._follow(stream, notices)

    async def _follow(self, stream: AsyncStream, notices: AsyncIterator[Notice]) -> None:
        last = asyncio.create_task(self._last_wanted(stream))

        def has_all() -> bool:
            return last.done() and (seq := last.result()) is not None and self.coverage.seq >= seq

        try:
            while not has_all():
                coming = asyncio.ensure_future(anext(notices))
                await asyncio.wait([coming, last], return_when=asyncio.FIRST_COMPLETED)
                if not coming.done() and has_all():
                    coming.cancel()
                    return
                notice = await coming
                assert not isinstance(notice, Hello)
                self._take(notice)
        finally:
            last.cancel()

    async def _last_wanted(self, stream: AsyncStream) -> int | None:
        """The journal's latest entry when told to stop. None if it is gone: then its notices end too."""
        await self._stop.wait()
        with suppress(ClientError):
            page = await stream.journal(tail=1)
            return page.entries[-1].seq if page.entries else page.dropped
        return None

    def _take(self, line: Line) -> None:
        self.coverage.take(line)
        self._save(line)

    def _save(self, line: BaseModel) -> None:
        self._write(line.model_dump_json() + "\n")
