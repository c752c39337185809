"""ClientError
├── RefusedError      the service refused the request; the text is its own explanation
├── UnreachableError  no xpdr service answered, or the connection was closed
└── NoReplyError      the transponder's reply did not come, or came damaged
"""

from xpdr.errors import InputError


class ClientError(Exception):
    pass


class RefusedError(ClientError, InputError):
    def __init__(self, detail: str, status: int = 422) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status


class UnreachableError(ClientError, ConnectionError):
    pass


class NoReplyError(ClientError):
    pass
