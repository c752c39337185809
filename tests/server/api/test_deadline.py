"""The websocket's `deadline`, which keeps late words out."""

import pytest

from xpdr_client import AsyncClient, RefusedError

HEADING_90, HEADING_45 = 0xE80000D0, 0xE40000D0


async def test_words_read_after_the_deadline_are_counted_and_not_applied(unit):
    async with AsyncClient(unit.client.url) as client, client.transponder(unit.id).stream() as stream:
        first = await stream.deadline(1000)
        await stream.send([HEADING_90])
        assert (await stream.deadline(first.now)).late == 0
        await stream.send([HEADING_45, HEADING_45])
        assert (await stream.extract("60")).magnetic_heading == 90

        lifted = await stream.deadline(None)
        assert (lifted.late, (await stream.sync()).accepted) == (2, 1)
        assert 0 < first.now < lifted.now < 1000
        await stream.send([HEADING_45])
        assert (await stream.extract("60")).magnetic_heading == 45
        with pytest.raises(RefusedError, match="at: -1 is out of range"):
            await stream.deadline(-1)
