"""Reads and writes one open journal. Every call blocks, so none is made on the event loop."""

import sqlite3
from collections.abc import Iterable

from controller.alarms import Alarm
from controller.cells.records import Memory, RackPass, Recollection
from controller.journal.rows import AnyEntry, Entry, from_row, insert_statement, select_statement, storable, to_row

_DAY_S = 86_400
_PRUNED_AT_ONCE = 2000
_OPEN = "WHERE ended_at IS NULL AND cell = ?"
# A rack's stays go only with the rack, so a record is there whole or not at all.
_EXPIRED = {
    "decisions": "day < :day",
    "items": "day < :day",
    "racks": "day < :day AND ended_at IS NOT NULL",
    "visits": "day < :day AND rack_id NOT IN (SELECT id FROM racks)",
    "gaps": "day < :day - 1",
    "alarms": "day < :day",
    "actions": "day < :day",
}


class Store:
    def __init__(self, connection: sqlite3.Connection, keep_days: int = 0) -> None:
        self.connection, self._keep_days = connection, keep_days
        self._pruned_day = 0

    def write(self, entries: Iterable[Entry], now_at: float) -> None:
        """All of them, durably, or none."""
        connection = self.connection
        connection.execute("BEGIN IMMEDIATE")
        try:
            day = self._day(now_at)
            for entry in entries:
                connection.execute(insert_statement(entry), [*to_row(entry), day])
            if day != self._pruned_day and not self._prune(day):
                self._pruned_day = day
            connection.execute("COMMIT")
        except BaseException:
            if connection.in_transaction:
                connection.execute("ROLLBACK")
            raise

    def select(self, kind: type[AnyEntry], clause: str = "", *values: object) -> list[AnyEntry]:
        rows = self.connection.execute(f"{select_statement(kind)} {clause}", list(map(storable, values)))
        return [from_row(kind, row) for row in rows]

    def recall(self, cell: str) -> Recollection:
        memory = self.select(Memory, "WHERE cell = ?", cell)
        racks = self.select(RackPass, f"{_OPEN} ORDER BY rowid", cell)
        return Recollection(memory[0] if memory else None, tuple(racks))

    def new_orders(self, cell: str) -> Recollection:
        return Recollection(None, tuple(self.select(RackPass, f"{_OPEN} AND version = 0 ORDER BY rowid", cell)))

    def accept(self, order: RackPass) -> RackPass:
        """Store an order unless its id is taken. Returns the one that the journal holds under that id."""
        self.write([order], order.came_at)
        return self.select(RackPass, "WHERE id = ?", order.id)[0]

    def open_alarms(self) -> list[Alarm]:
        """Of each cause, the latest alarm, if it was still on the list."""
        recent = self.select(Alarm, "ORDER BY rowid DESC LIMIT 1000")
        latest = {(alarm.source, alarm.key): alarm for alarm in reversed(recent)}
        return [alarm for alarm in latest.values() if alarm.is_active or not alarm.acknowledged_at]

    def _day(self, now_at: float) -> int:
        date = int(now_at // _DAY_S)
        last = self.connection.execute("SELECT day, date FROM days ORDER BY day DESC LIMIT 1").fetchone()
        if last and last[1] - date in (0, 1):  # Two daemons' clocks may straddle midnight.
            return int(last[0])
        return self.connection.execute("INSERT INTO days (date) VALUES (?)", [date]).lastrowid or 0

    def _prune(self, today: int) -> int:
        """Delete some expired rows, and say how many. A large backlog goes over many writes."""
        if not self._keep_days:
            return 0
        return sum(
            self.connection.execute(
                f"DELETE FROM {table} WHERE rowid IN (SELECT rowid FROM {table} WHERE {expired} LIMIT :most)",
                {"day": today - self._keep_days, "most": _PRUNED_AT_ONCE},
            ).rowcount
            for table, expired in _EXPIRED.items()
        )
