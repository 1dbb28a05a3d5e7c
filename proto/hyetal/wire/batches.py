"""Blocks of depths as serialised messages."""

from collections.abc import Sequence
from functools import lru_cache

from hyetal.core.arrays import Floats
from hyetal.core.timeaxis import Axis
from hyetal.v1 import series_pb2 as pb
from hyetal.wire.framing import field_head
from hyetal.wire.series import axis_bytes, raw, series_head

Pieces = list[bytes | memoryview]


@lru_cache(maxsize=16384)
def _label_bytes(site: str, input_member: str, member: int) -> bytes:
    return pb.Chunk(site=site, input_member=input_member, member=member).SerializeToString()


def chunk_pieces(labels: Sequence[tuple[str, str, int]], axis: Axis, first: int, depths: Floats) -> tuple[Pieces, int]:
    """The `chunks` field of a ChunkBatch for `depths` (lanes, steps), as pieces to join, and their size."""
    pieces: Pieces = []
    size = column = 0
    for run, count in axis.regular_runs(first, first + depths.shape[1]):
        head = series_head(axis_bytes(run), count)
        head = field_head(pb.Chunk.SERIES_FIELD_NUMBER, len(head) + 8 * count) + head
        for label, row in zip(labels, depths[:, column : column + count], strict=True):
            names = _label_bytes(*label)
            length = len(names) + len(head) + 8 * count
            opening = field_head(pb.ChunkBatch.CHUNKS_FIELD_NUMBER, length)
            pieces += (opening + names + head, raw(row))
            size += len(opening) + length
        column += count
    return pieces, size


def batch_in_message(field_number: int, chunks: Pieces, size: int, resume_token: bytes = b"") -> bytes:
    """A serialised message whose only field is a ChunkBatch."""
    token = pb.ChunkBatch(resume_token=resume_token).SerializeToString()
    return b"".join((field_head(field_number, size + len(token)), *chunks, token))
