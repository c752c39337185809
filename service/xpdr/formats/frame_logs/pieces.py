"""Cuts a binary file into its pieces, and finds the next sound one after damage."""

from collections.abc import Callable, Iterable, Iterator

from xpdr.formats.frame_logs.heard import Remarks


class Bytes:
    """A stream that can be looked ahead in."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.offset = 0
        self.is_lost = False
        """Whether the bytes before these were damaged, so that nothing says that a piece starts here."""
        self._chunks, self._buffer, self._start = iter(chunks), b"", 0

    def ahead(self, size: int) -> bytes:
        """Fewer at the end of the file."""
        while len(self._buffer) - self._start < size and (chunk := next(self._chunks, None)):
            self._buffer, self._start = self._buffer[self._start :] + chunk, 0
        return self._buffer[self._start : self._start + size]

    def take(self, size: int) -> bytes:
        data = self.ahead(size)
        self._start += len(data)
        self.offset += len(data)
        return data


def pieces(
    stream: Bytes, size_of: Callable[[Bytes], int], name: str, remarks: Remarks
) -> Iterator[tuple[int, bytes]]:
    """Each with its offset. `size_of` gives that of the piece that starts here, or 0 if no sound one does."""
    while stream.ahead(1):
        if size := size_of(stream):
            yield stream.offset, stream.take(size)
        else:
            if not stream.is_lost:
                remarks.damaged(f"byte {stream.offset:,}", f"the {name} is damaged or cut off")
            stream.take(1)
        stream.is_lost = not size
