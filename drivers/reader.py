"""Reads a PLC's blocks into snapshots that are whole, current and consistent, or not at all."""

from dataclasses import dataclass
from typing import Any, Generic

from drivers.codec import Block, Corrupt, Record
from drivers.contract import (
    WRAP,
    ItemEvent,
    JunctionStatus,
    LineStatus,
    RackEvent,
    RackSlot,
    StationState,
    TableRow,
    since,
)
from drivers.layout import CellBlocks, JunctionBlocks, Layout, LineBlocks
from drivers.transport import Transport

Status = JunctionStatus | LineStatus
_ATTEMPTS = 3
_LOG_ROWS_PER_SCAN = 48


@dataclass(frozen=True)
class Log(Generic[Record]):
    """The rows up to number `cursor`. Before them, `missed` rows were overwritten unread."""

    rows: tuple[Record, ...]
    cursor: int
    missed: int = 0


@dataclass(frozen=True)
class JunctionSnapshot:
    status: JunctionStatus
    log: Log[ItemEvent]


@dataclass(frozen=True)
class LineSnapshot:
    """`racks` leaves out the empty slots, and `table` the rows that are past."""

    status: LineStatus
    log: Log[RackEvent]
    racks: tuple[RackSlot, ...]
    stations: tuple[StationState, ...]
    table: tuple[TableRow, ...]


Snapshot = JunctionSnapshot | LineSnapshot


class Reader:
    """Lives as long as one connection. A status carries the checks of the larger blocks, so those
    are read only when they have changed, and are known to belong to that status."""

    def __init__(self, layout: Layout, transport: Transport) -> None:
        self._layout, self._transport = layout, transport
        self._scans: dict[str, int] = {}
        self._blanks: dict[str, tuple[int, int]] = {}
        self._known: dict[str, tuple[int, tuple[Any, ...]]] = {}

    async def statuses(self) -> dict[str, Status]:
        """The status of each cell whose program has run since the last call.

        The first call only notes the scan counts: a stopped PLC would show its last status for ever.
        """
        fresh: dict[str, Status] = {}
        cells = self._layout.cells
        for _ in range(_ATTEMPTS):
            replies = await self._transport.read([cell.status.span() for cell in cells])
            torn = []
            for cell, data in zip(cells, replies, strict=True):
                try:
                    status = cell.status.decode(data)
                except Corrupt:
                    torn.append(cell)
                    continue
                ahead = (status.scan - self._scans.setdefault(cell.name, status.scan)) % 0x10000
                if 0 < ahead < 0x8000:
                    fresh[cell.name], self._scans[cell.name] = status, status.scan
            if not (cells := torn):
                break
        return fresh

    async def snapshot(self, cell: CellBlocks, status: Status, cursor: int) -> Snapshot | None:
        """With the log rows after number `cursor`. None if the PLC moved on meanwhile."""
        try:
            if isinstance(cell, JunctionBlocks):
                assert isinstance(status, JunctionStatus)
                return JunctionSnapshot(status, await self._log(cell.log, status.logged, cursor))
            assert isinstance(status, LineStatus)
            return await self._line(cell, status, cursor)
        except Corrupt:
            return None

    async def _line(self, cell: LineBlocks, status: LineStatus, cursor: int) -> LineSnapshot:
        racks = await self._rows(cell.racks, cell.racks.rows, status.racks_check, cell.racks)
        stations = await self._rows(cell.stations, cell.stations.rows, status.stations_check, cell.stations)
        table = await self._rows(cell.table, status.table_rows, status.table_check, cell.staged)
        log = await self._log(cell.log, status.logged, cursor)
        return LineSnapshot(status, log, tuple([r for r in racks if r.rack]), stations, table[status.table_done :])

    async def _rows(
        self, block: Block[Record], count: int, check: int, checked_as: Block[Record]
    ) -> tuple[Record, ...]:
        if count == 0:
            return ()
        if count > block.rows:
            raise Corrupt(f"{block.name} cannot have {count} rows")
        if block.name not in self._known or self._known[block.name][0] != check:
            (data,) = await self._transport.read([block.span(0, count)])
            self._known[block.name] = check, checked_as.decode_rows(data, check)
        return self._known[block.name][1]

    async def _log(self, block: Block[Record], logged: int, cursor: int) -> Log[Record]:
        """The oldest unread rows that the ring still holds, a few at a time."""
        if 0 <= since(cursor, logged) <= block.rows:
            return Log((), cursor)
        unread = (logged - cursor) % WRAP
        missed = max(0, unread - block.rows)
        first = cursor + missed + 1
        index = first % block.rows
        count = min(unread - missed, _LOG_ROWS_PER_SCAN, block.rows - index)
        (data,) = await self._transport.read([block.span(index, count)])
        rows, size = [], 2 * block.row_words
        for i in range(count):
            if any(written := data[i * size : (i + 1) * size]):
                row = block.decode(written)
                ahead = since(row[1], first + i)
                if ahead == 0:
                    rows.append(row)
                    continue
                if ahead != block.rows:  # Else a full ring has gone round since the status was read.
                    raise Corrupt(f"{block.name} holds an older row than its status says")
                missed += 1
            elif not self._is_blank_for_good(block, first):
                raise Corrupt(f"{block.name} lacks a row that its status counts")
        return Log(tuple(rows), (first + count - 1) % WRAP, missed)

    def _is_blank_for_good(self, block: Block[Record], first: int) -> bool:
        """A blank row may come from an old reply. It counts as never written once several scans found it so."""
        last_first, scans = self._blanks.get(block.name, (first, 0))
        self._blanks[block.name] = first, (scans if last_first == first else 0) + 1
        return self._blanks[block.name][1] > _ATTEMPTS
