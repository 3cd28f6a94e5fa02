"""What cells have to say for the journal. Times named `_at` are seconds since 1970.

Durations come from the PLC's clock, so a step of the PC's clock cannot change them.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from config.plant.line import Route


@dataclass(frozen=True)
class Decided:
    cell: str
    epoch: int
    number: int
    at: float
    color: str
    lane: int | None
    reason: str


@dataclass(frozen=True)
class Routed:
    cell: str
    epoch: int
    number: int
    at: float
    color: str
    lane: int | None
    routing: str
    changeover: bool
    answer_s: float


class RackState(StrEnum):
    ORDERED = "ordered"
    WAITING = "waiting"
    CANCELLING = "cancelling"
    IN_PROCESS = "in_process"
    DONE = "done"
    CUT_SHORT = "cut_short"
    REMOVED = "removed"
    CANCELLED = "cancelled"
    LOST = "lost"


OPEN_STATES = (RackState.ORDERED, RackState.WAITING, RackState.CANCELLING, RackState.IN_PROCESS)


@dataclass(frozen=True)
class RackPass:
    """One rack's one way through a line. `number` is what the PLC calls it, and may come again.

    `route` is the recipe as it stood at loading; it is empty where the recipe is unknown. `epoch` is
    the life of the PLC that last knew the rack: 0 for an order that none has seen.
    """

    id: str
    cell: str
    number: int
    label: str
    recipe: str
    code: int
    route: Route
    state: RackState
    came_at: float
    rush: bool = False
    epoch: int = 0
    step: int = 0
    station: str = ""
    since_at: float = 0
    is_carried: bool = False
    is_estimated: bool = False
    has_missed: bool = False  # Some soak fell outside its window.
    loaded_at: float | None = None
    ended_at: float | None = None
    note: str = ""
    version: int = 0


@dataclass(frozen=True)
class Visit:
    """A finished stay in a tank. `is_estimated`: the PLC restarted meanwhile, so the soak is not measured."""

    cell: str
    epoch: int
    number: int
    rack_id: str
    step: int
    station: str
    in_at: float
    out_at: float
    soak_s: float
    min_s: float | None
    max_s: float | None
    by_hand: bool
    is_estimated: bool

    @property
    def deviation_s(self) -> float:
        """Above 0 for an over-soak, below 0 for an under-soak."""
        over_s = 0 if self.max_s is None else max(0, self.soak_s - self.max_s)
        return round(over_s + min(0, self.soak_s - (self.min_s or 0)), 3)


@dataclass(frozen=True)
class Gap:
    """What happened between two times is not known, and cannot be recovered."""

    cell: str
    from_at: float
    to_at: float
    reason: str


@dataclass(frozen=True)
class Memory:
    """Where a cell stood, and what operators have set. Of two, the higher `version` is the later."""

    cell: str
    version: int = 0
    at: float = 0
    epoch: int = 0
    cursor: int = 0
    closed: frozenset[str] = frozenset()
    paused: bool = False
    # By rack number: when the PLC's table was to load an order.
    loading_at: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Recollection:
    """What the journal knows of a cell."""

    memory: Memory | None = None
    racks: tuple[RackPass, ...] = ()


Record = Decided | Routed | RackPass | Visit | Gap | Memory
