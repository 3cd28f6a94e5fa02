"""A block as OPC UA variables: one for each field, and for a table one array for each column.

Arrays travel whole, since servers differ in what they make of an index range.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from asyncua import ua

from config.plant import OpcUaPlc
from drivers.codec import Block, Field


def variant_type(field: Field) -> ua.VariantType:
    return ua.VariantType.UInt16 if field.words == 1 else ua.VariantType.UInt32


def describe(kind: ua.VariantType, length: int | None) -> str:
    return kind.name if length is None else f"{kind.name}[{length}]"


class BlockNodes:
    def __init__(self, block: Block[Any], plc: OpcUaPlc, namespace: int) -> None:
        self.block = block
        self.ids = [ua.NodeId(ua.String(plc.node_name(block.name, f.tag)), ua.Int16(namespace)) for f in block.fields]
        # For each field, its type and its length as an array.
        self.shapes = [(variant_type(f), block.rows if block.is_table else f.length) for f in block.fields]
        self._row = np.dtype([(f.name, f">u{2 * f.words}", (f.length,) if f.length else ()) for f in block.fields])

    def to_variants(self, data: bytes) -> list[ua.Variant]:
        """Rows that `data` lacks are zeros."""
        rows = np.frombuffer(data.ljust(2 * self.block.words, b"\0"), self._row)
        columns = [rows[field.name].tolist() for field in self.block.fields]
        return [
            ua.Variant(column if self.block.is_table else column[0], kind)
            for column, (kind, _) in zip(columns, self.shapes, strict=True)
        ]

    def to_bytes(self, variants: Sequence[ua.Variant]) -> bytes:
        rows = np.empty(self.block.rows, self._row)
        for field, variant in zip(self.block.fields, variants, strict=True):
            rows[field.name] = variant.Value
        return rows.tobytes()


def shape_of(variant: ua.Variant | None) -> tuple[ua.VariantType, int | None]:
    if variant is None or variant.Value is None:
        return ua.VariantType.Null, None
    return variant.VariantType, len(variant.Value) if isinstance(variant.Value, list) else None
