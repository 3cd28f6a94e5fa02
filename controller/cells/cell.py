"""What a junction's cell and a line's cell share: the seat, the PLC's log, and the memory."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

from controller.cells.records import Gap, Memory, RackPass, Recollection, Record
from controller.cells.seat import Role, Seat
from drivers.codec import Write
from drivers.contract import WRAP
from drivers.layout import JunctionBlocks, LineBlocks
from drivers.reader import JunctionSnapshot, LineSnapshot, Status
from rules import Budget

Blocks = TypeVar("Blocks", JunctionBlocks, LineBlocks)
Snapshot = TypeVar("Snapshot", JunctionSnapshot, LineSnapshot)


class Now(NamedTuple):
    steady_s: float
    wall_at: float


class Refused(Exception):
    """An operator's request cannot be met. The message says why."""


@dataclass(eq=False)
class Job:
    """Planning to do away from the scan. The shell calls `run` with a budget of `seconds` and sets `outcome`."""

    run: Callable[[Budget], Any]
    seconds: float
    is_cancelled: bool = False
    is_done: bool = False
    outcome: Any = None


@dataclass
class Output:
    """`bulk` replaces any bulk that is still unsent, and goes out in order, between polls."""

    writes: list[Write] = field(default_factory=list)
    bulk: list[Write] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    # By key: things that happened and that an operator must acknowledge.
    notices: dict[str, str] = field(default_factory=dict)
    # For the log alone: an event's name and its values.
    remarks: list[tuple[str, dict[str, object]]] = field(default_factory=list)
    job: Job | None = None

    def remark(self, event: str, **values: object) -> None:
        self.remarks.append((event, values))


class Cell(ABC, Generic[Blocks, Snapshot]):
    def __init__(self, blocks: Blocks, dice: random.Random, *, observe: bool = False) -> None:
        self.blocks: Blocks = blocks
        self.name = blocks.name
        self.seat = Seat(dice, observe=observe)
        self.memory = Memory(self.name)
        self.snapshot: Snapshot | None = None
        self.now = Now(0, 0)
        # By key: what is wrong at present.
        self.alarms: dict[str, str] = {}
        self._dice = dice
        self._out = Output()
        self._is_changed = self._is_following = False

    @property
    def is_in_control(self) -> bool:
        return self.seat.role == Role.IN_CONTROL

    @property
    def is_settled(self) -> bool:
        """In control, with nothing left to tell the PLC."""
        return self.is_in_control

    @property
    def is_idle(self) -> bool:
        """Nothing is under way, so only news from the PLC could give it work."""
        return self.is_settled or self.seat.role == Role.STANDBY

    @property
    def must_beat(self) -> bool:
        """Its next beat carries news, and should not wait for its turn."""
        return self.seat.role == Role.CLAIMING

    def state(self) -> list[Record]:
        """What a new journal must be told."""
        return [self.memory]

    def miss(self, steady_s: float, lease_s: float) -> None:
        """A poll brought nothing new. After a whole lease of that, its block has stopped running."""
        if self.snapshot and steady_s - self.now.steady_s > lease_s:
            self.seat.lose_link()

    def see(self, status: Status) -> int:
        """Take note of a fresh status. Returns the number of the last log row that need not be read."""
        self.seat.update(status)
        if self.seat.role == Role.OBSERVING and (not self._is_following or status.logged < self.memory.cursor):
            self._is_following = True
            self.memory = replace(self.memory, cursor=status.logged)
        if self.seat.role == Role.OBSERVING:
            return self.memory.cursor
        if not self.is_in_control:
            return status.logged
        if status.epoch == self.memory.epoch:
            return self.memory.cursor
        return max(0, status.logged - self.blocks.log.rows - 1)

    def step(self, snapshot: Snapshot, now: Now) -> Output:
        self.snapshot, self.now = snapshot, now
        if self.seat.role in (Role.IN_CONTROL, Role.OBSERVING):
            self._follow_log(snapshot)
            self._control(snapshot)
        else:
            self._stand_by(snapshot)
        output = self.take_output()
        return replace(output, writes=[], bulk=[]) if self.seat.role == Role.OBSERVING else output

    def take_output(self) -> Output:
        """All that has come up since the last call. The memory goes last, in the same transaction."""
        if self._is_changed or any(isinstance(record, RackPass) for record in self._out.records):
            self.memory = replace(self.memory, version=self.memory.version + 1, at=self.now.wall_at)
            self._out.records.append(self.memory)
        output, self._out, self._is_changed = self._out, Output(), False
        return output

    def beat(self, *, leaving: bool = False) -> Write | None:
        beat = self.seat.beat(self._closed_lanes(), leaving=leaving)
        return self.blocks.beat.write(beat) if beat else None

    def recall(self, found: Recollection) -> None:
        """Take what the journal knows, where that is later than what this cell knows."""
        if found.memory and found.memory.version > self.memory.version:
            self.memory = found.memory
        self.seat.recalled()

    def wall_at(self, snapshot: Snapshot, plc_ms: int) -> float:
        return self.now.wall_at - (snapshot.status.clock_ms - plc_ms) % WRAP / 1000

    def _remember(self, **changes: Any) -> None:
        self.memory, self._is_changed = replace(self.memory, **changes), True

    def _gap(self, reason: str) -> None:
        self._out.records.append(Gap(self.name, self.memory.at, self.now.wall_at, reason))
        self._out.notices["gap"] = f"The record has a gap: {reason}."

    def _follow_log(self, snapshot: Snapshot) -> None:
        if self.is_in_control and snapshot.status.epoch != self.memory.epoch:
            if self.memory.epoch:
                self._gap("the PLC restarted cold, and whatever it had not yet reported is lost")
            self._remember(epoch=snapshot.status.epoch, cursor=0)
        if snapshot.log.missed and self.memory.at:
            self._gap("some of the PLC's events were overwritten before they were read")
        if snapshot.log.cursor != self.memory.cursor:
            self._remember(cursor=snapshot.log.cursor)

    def _closed_lanes(self) -> int:
        return 0

    def _stand_by(self, snapshot: Snapshot) -> None:
        self.alarms = {}

    @abstractmethod
    def _control(self, snapshot: Snapshot) -> None:
        """Record the snapshot's log rows, and decide."""
