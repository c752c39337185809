"""The client's own operations on a service in this process: no socket, no thread and no event loop.

A folder whose conftest imports `client` from here gets `make` and `unit` this way. Real clocks, `ttl`, late
replies and the websockets need the real service.
"""

import json

import pytest

import xpdr.server.api.app  # noqa: F401 (it fills OPERATIONS)
from xpdr.errors import InputError
from xpdr.server.api import messages
from xpdr.server.api.dispatch import OPERATIONS, TARGETS, Created, at_once, perform
from xpdr.server.service import Service
from xpdr_client import Client, RefusedError, protocol


class InProcessClient(Client):
    def __init__(self):
        self.service = Service()

    def close(self):
        self.service.close()

    def _call(self, call, id=None):
        route = call.route
        try:
            keys = messages.parse(protocol.dumps(call.keys))
            path = {
                key: keys.pop(key, id) for key in route.path_keys if key not in route.request_keys_in_path
            }
            target = TARGETS[route.scope](self.service, path)
            result = at_once(perform(self.service, route, OPERATIONS[route], target, keys, **path))
        except InputError as error:
            raise RefusedError(str(error), error.status) from None
        answer = messages.serialize(result.result if isinstance(result, Created) else result)
        return protocol.socket_result(route, {"result": json.loads(answer)})


@pytest.fixture
def client():
    with InProcessClient() as client:
        yield client
