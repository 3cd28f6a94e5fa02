"""A plating line as it stands now, and a plan for it. All times are seconds from now."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from rules.errors import BadProblem, require_unique

# A rush rack queues as if it had come a day earlier: ahead of any real backlog, yet not of all for ever.
RUSH_HEAD_START_S = 86_400


@dataclass(frozen=True)
class Station:
    """No capacity means unlimited. Racks may leave a `closed` station but not enter it."""

    name: str
    capacity: int | None = 1
    critical: bool = False
    closed: bool = False


@dataclass(frozen=True)
class Step:
    """A soak in any one of `stations`. The rack then drips over that station, on the hoist."""

    stations: tuple[str, ...]
    min_s: float = 0
    max_s: float | None = None
    drip_s: float = 0


@dataclass(frozen=True)
class Rack:
    """The route starts where the rack is, and has been for `elapsed_s` (negative: it is on its way)."""

    id: str
    route: tuple[Step, ...]
    elapsed_s: float = 0
    rush: bool = False


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The travel tables follow the order of `stations`; a loaded move includes lift and drop.

    A waiting rack is not overtaken by one that came more than `overtake_s` after it.
    """

    stations: tuple[Station, ...]
    empty_s: tuple[tuple[float, ...], ...]
    loaded_s: tuple[tuple[float, ...], ...]
    hoist_at: str
    racks: tuple[Rack, ...]
    hoist_free_s: float = 0
    overtake_s: float | None = None

    def __post_init__(self) -> None:
        require_unique("station", (station.name for station in self.stations))
        require_unique("rack", (rack.id for rack in self.racks))
        size = len(self.stations)
        for name, table in (("empty", self.empty_s), ("loaded", self.loaded_s)):
            if len(table) != size or any(len(row) != size for row in table):
                raise BadProblem(f"{name} travel must have {size} rows of {size} times, one per station")
            if not all(min(row) >= 0 and math.isfinite(sum(row)) for row in table):
                raise BadProblem(f"each {name} travel time must be a number, 0 or more")
        if self.hoist_at not in self.index:
            raise BadProblem(f"the hoist is at {self.hoist_at!r}, which is not a station")
        for rack in self.racks:
            self._check_route(rack)
        for name, count in Counter(rack.route[0].stations[0] for rack in self.racks).items():
            if count > (capacity := self.station(name).capacity or count):
                raise BadProblem(f"{count} racks start in {name}, which holds {capacity}")

    def _check_route(self, rack: Rack) -> None:
        if not rack.route or len(rack.route[0].stations) != 1:
            raise BadProblem(f"rack {rack.id}: its route must start at the one station where it is")
        for number, step in enumerate(rack.route, 1):
            where = f"rack {rack.id}, step {number}"
            if not step.stations:
                raise BadProblem(f"{where}: name at least one station")
            for name in step.stations:
                if name not in self.index:
                    raise BadProblem(f"{where}: there is no station {name!r}")
            if not (0 <= step.min_s < math.inf and 0 <= step.drip_s < math.inf):
                raise BadProblem(f"{where}: min and drip must be numbers, 0 or more")
            if step.max_s is not None and not step.min_s <= step.max_s < math.inf:
                raise BadProblem(f"{where}: max {step.max_s:g} is under min {step.min_s:g}")

    @cached_property
    def index(self) -> dict[str, int]:
        return {station.name: i for i, station in enumerate(self.stations)}

    def station(self, name: str) -> Station:
        return self.stations[self.index[name]]

    def empty(self, source: str, target: str) -> float:
        return self.empty_s[self.index[source]][self.index[target]]

    def carry(self, step: Step, source: str, target: str) -> float:
        """The time from lifting a rack out of `step` to having dropped it."""
        return step.drip_s + self.loaded_s[self.index[source]][self.index[target]]

    def is_waiting(self, rack: Rack) -> bool:
        """Whether the rack could stay where it is for ever, in nobody's way."""
        first = rack.route[0]
        return first.max_s is None and self.station(first.stations[0]).capacity is None

    def turn(self, rack: Rack) -> tuple[float, float]:
        """A rack must be loaded before every rack whose turn opens after its own has closed."""
        if not self.is_waiting(rack) or len(rack.route) == 1:
            return -math.inf, math.inf
        came_s = -rack.elapsed_s
        if rack.rush:
            return came_s - RUSH_HEAD_START_S, came_s - RUSH_HEAD_START_S
        return came_s, math.inf if self.overtake_s is None else came_s + self.overtake_s


@dataclass(frozen=True)
class Move:
    rack: str
    source: str
    target: str
    start_s: float


@dataclass(frozen=True)
class OverSoak:
    rack: str
    station: str
    seconds: float
    critical: bool


@dataclass(frozen=True, kw_only=True)
class Plan:
    """With `over_soaks` the plan is not legal: it is the least harmful one that was found."""

    moves: tuple[Move, ...]
    makespan_s: float
    method: str
    solve_seconds: float
    optimal: bool
    lower_bound_s: float
    over_soaks: tuple[OverSoak, ...] = ()

    @property
    def gap(self) -> float:
        """The share of the makespan that a better plan could save, at most."""
        return max(0.0, 1 - self.lower_bound_s / self.makespan_s) if self.makespan_s else 0.0
