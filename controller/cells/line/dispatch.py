"""Gets commands into the PLC one at a time, and learns how far ahead a table must be made."""

from collections.abc import Iterable
from typing import Any

from config.plant import LineConfig
from controller.cells.cell import Output
from controller.cells.line.outlook import Timed
from controller.cells.line.pace import ClockRate
from drivers.codec import Write
from drivers.contract import WRAP, Action, Answer, LineCommand, LineStatus, TableRow, next_seq
from drivers.layout import LineBlocks

_ALLOWANCE_S = 0.1
_MOST_PATIENCE = 32


def fill_table(moves: Iterable[Timed], in_process: set[int], config: LineConfig) -> tuple[TableRow, ...]:
    """Every move of the racks in process, and whole waiting racks in their turn while they fit."""
    rows = [move.row for move in moves]
    room, racks = config.table_moves - sum(row.rack in in_process for row in rows), set(in_process)
    for rack in dict.fromkeys(row.rack for row in rows if row.rack not in in_process):
        room -= sum(row.rack == rack for row in rows)
        if room < 0:
            break
        racks.add(rack)
    return tuple(row for row in rows if row.rack in racks)[: config.table_moves]


class Dispatcher:
    def __init__(self, blocks: LineBlocks, poll_s: float) -> None:
        self._blocks, self._poll_s = blocks, poll_s
        self.rate = ClockRate()
        self._patience = 1.0
        self._sent: LineCommand | None = None
        self._give_up_s = 0.0

    @property
    def is_busy(self) -> bool:
        return self._sent is not None

    def lead_ms(self, planning_s: float = 0) -> int:
        """How far the PLC's clock will run before a table is in it that takes this long to plan."""
        seconds = self._sending_s + (planning_s + self._sending_s if planning_s else 0)
        return round(1000 * seconds * self.rate.value)

    @property
    def _sending_s(self) -> float:
        return (3 * self._poll_s + _ALLOWANCE_S) * self._patience

    def was_late(self) -> None:
        self._patience = min(_MOST_PATIENCE, 2 * self._patience)

    def forget(self) -> None:
        self._sent = None

    def follow_up(self, status: LineStatus, steady_s: float, output: Output) -> bool:
        """True when a command has just been answered or given up."""
        self.rate.note(steady_s, status.clock_ms)
        if (sent := self._sent) is None or (status.ack_seq != sent.seq and steady_s < self._give_up_s):
            return False
        self._sent = None
        if status.ack_seq != sent.seq or status.ack == Answer.TOO_LATE:
            self.was_late()
        elif status.ack in (Answer.ACCEPTED, Answer.DONE):
            self._patience = max(1.0, 0.9 * self._patience)
        elif status.ack != Answer.MOVED_ON:
            output.remark("command refused", action=Action(sent.action).name, answer=status.ack)
        return True

    def command(self, status: LineStatus, token: int, steady_s: float, action: Action, **fields: Any) -> Write:
        self._sent = LineCommand(0, token, next_seq(status.ack_seq), action, **fields)
        self._give_up_s = steady_s + self._sending_s
        return self._blocks.command.write(self._sent)

    def commit(
        self, status: LineStatus, token: int, steady_s: float, rows: tuple[TableRow, ...], until_ms: int, late_ms: int
    ) -> list[Write]:
        """The table, and then the one write that makes it count."""
        staged = self._blocks.staged.write(*rows)
        command = self.command(
            status,
            token,
            steady_s,
            Action.COMMIT,
            revision=status.revision,
            until_ms=(status.clock_ms + until_ms) % WRAP,
            table_rows=len(rows),
            table_check=self._blocks.staged.check(staged.data),
            late_ms=late_ms,
        )
        return [staged, command] if rows else [command]
