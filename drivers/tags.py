"""The address table: every field of a PLC's blocks, as its programmer must map it."""

from collections.abc import Iterator
from typing import NamedTuple

from config.plant import ModbusPlc
from drivers.layout import Layout


class Tag(NamedTuple):
    """Element n of an array or of a table's column stands at `address` + n * `stride`."""

    plc: str
    block: str
    field: str
    type: str
    elements: int
    written_by: str
    address: int | None
    address_4x: str | None
    stride: int | None
    node_id: str | None
    meaning: str


def tags(layout: Layout) -> Iterator[Tag]:
    plc = layout.plc
    for block in layout.blocks:
        for field in block.fields:
            elements, writer = field.length or block.rows, "daemon" if block.writable else "PLC"
            what = layout.name, block.name, field.tag, field.iec_type, elements, writer
            meaning = field.meaning + ". An array of one" * (elements == 1 and bool(field.length))
            if isinstance(plc, ModbusPlc):
                address = plc.base_address + block.offset + field.offset
                stride = block.row_words if block.is_table else field.words
                yield Tag(*what, address, f"4{address + 1:04}", stride, None, meaning)
            else:
                node_id = f"nsu={plc.namespace_uri};s={plc.node_name(block.name, field.tag)}"
                yield Tag(*what, None, None, None, node_id, meaning)
