"""Which blocks one PLC holds for its junctions and lines, and where."""

import zlib
from typing import Any, TypeAlias

from config.errors import BadInput
from config.plant import JunctionConfig, LineConfig, ModbusPlc, Plant
from drivers import contract
from drivers.codec import Block, Record


class _CellBlocks:
    def __init__(self, name: str, sizes: dict[str, int]) -> None:
        self.name, self.sizes = name, sizes
        self.blocks: list[Block[Any]] = []
        self.beat = self._add("beat", contract.Beat, writable=True)

    def _add(
        self, part: str, record: type[Record], rows: int | None = None, *, writable: bool = False
    ) -> Block[Record]:
        block = Block(f"{self.name}_{part}", record, self.sizes, rows, writable=writable)
        self.blocks.append(block)
        return block


class JunctionBlocks(_CellBlocks):
    def __init__(self, name: str, config: JunctionConfig) -> None:
        super().__init__(name, {"lanes": config.lanes, "queue": config.lookahead + 1})
        self.config = config
        self.status = self._add("status", contract.JunctionStatus)
        self.command = self._add("command", contract.LaneCommand, writable=True)
        self.log = self._add("log", contract.ItemEvent, config.log_rows)
        limits = (f"{lane}:{'+'.join(map(str, codes))}" for lane, codes in config.lane_codes.items())
        self.settings = f"max_run={config.max_run or 0} takes={','.join(limits)}"


class LineBlocks(_CellBlocks):
    def __init__(self, name: str, config: LineConfig) -> None:
        super().__init__(name, {"hoists": len(config.hoists)})
        self.config = config
        self.status = self._add("status", contract.LineStatus)
        self.command = self._add("command", contract.LineCommand, writable=True)
        self.staged = self._add("staged", contract.TableRow, config.table_moves, writable=True)
        self.table = self._add("table", contract.TableRow, config.table_moves)
        self.racks = self._add("racks", contract.RackSlot, config.rack_slots)
        self.stations = self._add("stations", contract.StationState, len(config.stations))
        # The log holds a lift and a drop for a whole table. A power of two survives the wrap of its count.
        rows = 1 << (max(2 * config.table_moves, config.rack_slots) - 1).bit_length()
        self.log = self._add("log", contract.RackEvent, rows)
        stations = ",".join(f"{station.name}:{station.places or 0}" for station in config.stations)
        self.settings = f"waiting_racks={config.waiting_racks} stations={stations}"


CellBlocks: TypeAlias = JunctionBlocks | LineBlocks


class Layout:
    """The header, then every status, then every beat: one poll is few requests however many cells."""

    def __init__(self, plant: Plant, name: str) -> None:
        self.name, self.plc = name, plant.plc[name]
        self.cells: list[CellBlocks] = [
            JunctionBlocks(cell, config) if isinstance(config, JunctionConfig) else LineBlocks(cell, config)
            for cell, config in plant.cells_on(name).items()
        ]
        self.header = Block("linepilot_header", contract.Header, {}, None, writable=False)
        polled: list[Block[Any]] = [self.header, *(c.status for c in self.cells), *(c.beat for c in self.cells)]
        self.blocks = polled + [block for cell in self.cells for block in cell.blocks if block not in polled]
        self.digest = zlib.crc32("\n".join(self._description()).encode())
        self.words = 0
        for block in self.blocks:
            block.place(self.words, self.digest)
            self.words += block.words
        if isinstance(self.plc, ModbusPlc) and self.plc.base_address + self.words > 0x10000:
            raise BadInput(
                f"plc.{name} needs {self.words} registers from base_address {self.plc.base_address}, past "
                "Modbus's 65536; lower log_rows or table_moves, or spread its cells over more PLCs"
            )

    def _description(self) -> list[str]:
        """Everything that the PLC's program and the daemon must agree on."""
        return [
            f"{self.name} lease_ms={self.plc.lease_ms}",
            *(f"{cell.name} {cell.settings}" for cell in self.cells),
            *(f"{block.name} {block.rows}x{block.row_words}" for block in self.blocks),
        ]

    @property
    def expected_header(self) -> contract.Header:
        return contract.Header(contract.MAGIC, contract.VERSION, self.digest)


def layouts(plant: Plant) -> list[Layout]:
    return [Layout(plant, name) for name in plant.plc]
