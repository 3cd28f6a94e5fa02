"""The contract's bytes as Modbus registers: word order, and the packing of spans into requests."""

import struct
from collections.abc import Iterator, Sequence

from drivers.codec import Span, Write

MAX_READ = 125
MAX_WRITE = 123


def to_registers(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))


def to_bytes(registers: Sequence[int]) -> bytes:
    return struct.pack(f">{len(registers)}H", *registers)


def high_words(span: Span) -> Iterator[int]:
    """Where each 32-bit value of a span begins, counted from the span's start."""
    for row in range(0, span.words, span.block.row_words):
        for field in span.block.fields:
            if field.words == 2:
                yield from range(row + field.offset, row + field.offset + 2 * (field.length or 1), 2)


def swap_words(span: Span, registers: list[int]) -> list[int]:
    """From high word first to low word first, or back."""
    swapped = list(registers)
    for i in high_words(span):
        swapped[i], swapped[i + 1] = swapped[i + 1], swapped[i]
    return swapped


def requests(spans: Sequence[Span], limit: int) -> list[range]:
    """The registers of `spans`, in order, as few requests.

    Only neighbours share a request, so no gap is ever touched. A span that fits one request is never
    split, and a longer one starts its own: a status keeps its check and its clock together.
    """
    packed: list[range] = []
    for span in spans:
        start, stop = span.offset, span.offset + span.words
        if packed and packed[-1].stop == start and len(packed[-1]) + span.words <= limit:
            packed[-1] = range(packed[-1].start, stop)
        else:
            packed += [range(first, min(first + limit, stop)) for first in range(start, stop, limit)]
    return packed


def split_write(write: Write) -> list[Write]:
    """As many whole rows in each part as one request takes."""
    block, first, rows = write.span
    step, size = MAX_WRITE // block.row_words, 2 * block.row_words
    return [
        Write(block.span(first + row, min(step, rows - row)), write.data[row * size : (row + step) * size])
        for row in range(0, rows, step)
    ]
