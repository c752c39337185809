"""Turns a scenario file that the page has read into the request that makes its airspace."""

import asyncio

from pydantic_core import to_json
from starlette.requests import Request
from starlette.responses import Response

from xpdr.errors import InputError, quoted
from xpdr.formats.text import as_text
from xpdr.schemas import limits
from xpdr.server.api.http import problem_response, read_body
from xpdr.sim.operations import Keys, as_json

PATH = "/v1/console/scenario"

_OTHER_WAY = 'give it clock = "manual" and run `xpdr simulate FILE`, which leaves it at 0 s for this page'


async def as_request(request: Request) -> Response:
    try:
        keys = await asyncio.to_thread(_airspace_keys, await read_body(request))
    except InputError as error:
        return problem_response(error.status, str(error))
    return Response(to_json(keys), media_type="application/json")


def _airspace_keys(file: bytes) -> Keys:
    # The readers of flight files come with these, and the service starts faster without them.
    from xpdr.formats.scenario import MAX_BYTES, files_of, open_scenario, parse_scenario

    keys = parse_scenario(as_text(file, "scenario", MAX_BYTES))
    # The service must never open a file that a request names.
    if files := files_of(keys):
        raise InputError(f"it needs the file {quoted(files[0])}, which a page cannot read; {_OTHER_WAY}")
    for key, most in (("aircraft", limits.AIRCRAFT), ("events", limits.EVENTS)):
        if len(keys.get(key, ())) > most:
            raise InputError(f"{key}: the page can load {most:,} at most; {_OTHER_WAY}")
    with open_scenario(keys) as scenario:
        lists = {key: items for key, items in scenario.lists.items() if items}
        request: Keys = as_json(scenario.settings | lists | {"clock": "manual"})
    return request
