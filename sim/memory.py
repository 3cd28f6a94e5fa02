"""A PLC's memory, laid out by the contract."""

from drivers.codec import Block, Corrupt, Record, Span
from drivers.layout import Layout


class Memory:
    def __init__(self, layout: Layout) -> None:
        self.data = bytearray(2 * layout.words)
        self.put(layout.header, layout.expected_header)

    def read(self, offset: int, words: int) -> bytes:
        return bytes(self.data[2 * offset : 2 * (offset + words)])

    def write(self, offset: int, data: bytes) -> None:
        self.data[2 * offset : 2 * offset + len(data)] = data

    def bytes_of(self, span: Span) -> bytes:
        return self.read(span.offset, span.words)

    def get(self, block: Block[Record]) -> Record | None:
        """A block's one row, if it matches its check."""
        try:
            return block.decode(self.read(block.offset, block.words))
        except Corrupt:
            return None

    def put(self, block: Block[Record], row: Record, index: int = 0) -> None:
        self.write(block.offset + index * block.row_words, block.encode(row))
