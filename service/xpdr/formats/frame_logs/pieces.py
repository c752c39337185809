"""Cuts a binary source into its packets or blocks, and finds the next sound one after damage."""

from collections.abc import Callable, Iterator

from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.inputs import ByteStream


def pieces(
    stream: ByteStream,
    size_of: Callable[[ByteStream], int],
    name: str,
    remarks: Remarks,
    *,
    is_whole_source: bool = True,
) -> Iterator[tuple[int, bytes]]:
    """Each piece after its offset. `size_of` measures the piece that starts here, or gives 0 for damage."""
    runs_past_the_end = False
    while stream.ahead(1):
        if size := size_of(stream):
            yield stream.offset, stream.take(size)
        else:
            if not stream.is_lost:
                runs_past_the_end = stream.fell_short
                remarks.damaged(f"byte {stream.offset:,}", f"the {name} is damaged or cut off")
            remarks.lose(len(stream.take(1)))
        stream.is_lost = not size
    remarks.cut_off |= is_whole_source and stream.is_lost and runs_past_the_end
