"""The line as it will stand at a horizon, and what the PLC would make of a table from there.

No new table can reach the PLC before the horizon, so the moves that begin by then are fixed. Times
are milliseconds from the snapshot, except in table rows, which keep the PLC's own clock.
"""

import copy
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from config.plant import LineConfig
from config.plant.hoist import Travel
from config.plant.line import RouteStep
from controller.cells.line.courses import Courses
from drivers.contract import LEAVING, WRAP, Phase, TableRow, since
from drivers.reader import LineSnapshot
from rules import IllegalPlan
from rules.hoist import Move, OverSoak, Problem, Rack, Station, Step
from rules.hoist.check import play
from rules.hoist.model import ceil_ms

_ROUNDING_S = 0.0025


class _Place(NamedTuple):
    step: int
    station: int
    since_ms: int


class Timed(NamedTuple):
    """A row, and when the PLC will really begin and end its move."""

    row: TableRow
    start_ms: int
    end_ms: int
    late_ms: int


class Forecast(NamedTuple):
    """What comes of running some rows. With a `flaw` they are no plan for the racks in process."""

    moves: tuple[Timed, ...]
    over_soaks: tuple[OverSoak, ...]
    flaw: str

    @property
    def late_ms(self) -> int:
        return max((move.late_ms for move in self.moves), default=0)

    @property
    def end_ms(self) -> int:
        return self.moves[-1].end_ms if self.moves else 0

    @property
    def harm(self) -> tuple[bool, float, float]:
        """Lower is better."""
        critical_s = sum(over.seconds for over in self.over_soaks if over.critical)
        return bool(self.flaw), critical_s, sum(over.seconds for over in self.over_soaks)


class _Walk:
    """Plays rows by the PLC's rule."""

    def __init__(self, snapshot: LineSnapshot, courses: Courses, travel: Travel) -> None:
        status, self._travel, self._courses = snapshot.status, travel, courses
        self._clock_ms = clock_ms = status.clock_ms
        self.places = {
            number: _Place(course.slot.step, course.slot.station, -((clock_ms - course.slot.since_ms) % WRAP))
            for number, course in courses.by_rack.items()
        }
        self.hoist_at, self.free_ms = status.target[0], 0
        if status.phase[0] != Phase.IDLE:
            table = travel.loaded_s if status.phase[0] == Phase.CARRYING else travel.empty_s
            trip_ms = status.drip_ms[0] + round(1000 * table[status.source[0] - 1][self.hoist_at - 1])
            self.free_ms = max(0, since(status.since_ms[0], clock_ms) + trip_ms)
        if place := self.places.get(status.rack[0]):
            self.places[status.rack[0]] = place._replace(since_ms=self.free_ms)

    def fork(self) -> "_Walk":
        other = copy.copy(self)
        other.places = dict(self.places)
        return other

    def arrival_ms(self, station: int) -> int:
        return self.free_ms + round(1000 * self._travel.empty_s[self.hoist_at - 1][station - 1])

    def shortcut_ms(self, station: int) -> int:
        """Measured tables can make some way shorter through a station than past it: by this, at most."""
        direct, onward = self._travel.empty_s[self.hoist_at - 1], self._travel.empty_s[station - 1]
        saved_s = max(map(operator.sub, direct, onward)) - direct[station - 1]
        return round(1000 * saved_s) if saved_s > _ROUNDING_S else 0

    def time(self, row: TableRow) -> Timed | None:
        """None if the PLC would pass the row over, as its rack is not there."""
        place = self.places.get(row.rack)
        if (
            not place
            or place[:2] != (row.step, row.source)
            or self._courses.by_rack[row.rack].slot.recipe != row.recipe
        ):
            return None
        planned_ms = since(row.start_ms, self._clock_ms)
        start_ms = max(planned_ms, self.arrival_ms(row.source), place.since_ms + row.min_soak_ms)
        carry_ms = row.drip_ms + round(1000 * self._travel.loaded_s[row.source - 1][row.target - 1])
        return Timed(row, start_ms, start_ms + carry_ms, start_ms - planned_ms)

    def make(self, move: Timed) -> None:
        self.hoist_at, self.free_ms = move.row.target, move.end_ms
        self.places[move.row.rack] = _Place(move.row.next_step, move.row.target, move.end_ms)


class Outlook:
    def __init__(
        self, config: LineConfig, snapshot: LineSnapshot, courses: Courses, travel: Travel, horizon_ms: int
    ) -> None:
        self.courses, self.horizon_ms, self.clock_ms = courses, horizon_ms, snapshot.status.clock_ms
        self._config, self._travel = config, travel
        self._now = _Walk(snapshot, courses, travel)
        self._then = self._now.fork()
        self.fixed = tuple(self._fix(snapshot))
        self._then.free_ms = max(self._then.free_ms, horizon_ms)

    def _fix(self, snapshot: LineSnapshot) -> Iterable[Timed]:
        walk, status = self._then, snapshot.status
        if status.halted[0]:  # Nothing begins during a halt, and its end voids any table in the making.
            return
        is_spoiled = bool(status.spoiled)
        for row in snapshot.table:
            if not (move := walk.time(row)):
                continue
            if move.start_ms > self.horizon_ms:
                if walk.free_ms > self.horizon_ms:
                    return
                # By then the hoist may or may not have set out for that move. Allow for either.
                there_ms = walk.arrival_ms(row.source) + walk.shortcut_ms(row.source)
                if there_ms <= move.start_ms:
                    walk.hoist_at, walk.free_ms = row.source, there_ms
                    return
            has_room = self._has_room(row, snapshot)
            is_spoiled |= not has_room
            if not has_room or (row.step == 0 and is_spoiled):
                walk.hoist_at, walk.free_ms = row.source, move.start_ms  # It goes there, and leaves the rack.
            else:
                walk.make(move)
                yield move

    def _has_room(self, row: TableRow, snapshot: LineSnapshot) -> bool:
        """Whether the PLC will find that the row's target can take its rack, after the moves fixed so far."""
        if (target := self._config.station(row.target)).places is None:
            return True
        others = sum(place.station == row.target for rack, place in self._then.places.items() if rack != row.rack)
        return not snapshot.stations[row.target - 1].down and others + self.courses.parked[target.name] < target.places

    @property
    def in_process(self) -> set[int]:
        """The racks that are in the line, or will be by the horizon."""
        return {number for number, place in self._then.places.items() if place.step}

    def forecast(self, rows: Iterable[TableRow], admitted: set[int]) -> Forecast:
        """The fixed moves, then those of `rows` that follow on. Only `admitted` waiting racks are loaded."""
        walk, moves, racks = self._then.fork(), list(self.fixed), self.in_process
        for row in rows:
            if (row.rack in racks or row.rack in admitted) and (move := walk.time(row)):
                walk.make(move)
                moves.append(move)
        racks |= {move.row.rack for move in moves}
        problem = self._problem(self._now, 0, racks, 0, 0)
        try:
            return Forecast(tuple(moves), play(problem, self.moves_of(moves, 0)).over_soaks, "")
        except IllegalPlan as flaw:
            return Forecast(tuple(moves), (), str(flaw))

    def problem(self, admitted: set[int], margin_share: float) -> Problem:
        """From the horizon on. Racks in process keep only that share of the margin; new ones keep all."""
        margin_s = self._config.margin_s
        return self._problem(self._then, self.horizon_ms, self.in_process | admitted, margin_s * margin_share, margin_s)

    def moves_of(self, moves: Iterable[Timed], origin_ms: int) -> list[Move]:
        return [
            Move(str(m.row.rack), self._name(m.row.source), self._name(m.row.target), (m.start_ms - origin_ms) / 1000)
            for m in moves
        ]

    def rows_of(self, moves: Sequence[Move]) -> tuple[TableRow, ...]:
        """The fixed moves and a plan for `problem`, as the PLC wants them."""
        rows = [move.row._replace(start_ms=(self.clock_ms + move.start_ms) % WRAP) for move in self.fixed]
        steps = {number: place.step for number, place in self._then.places.items()}
        for move in moves:
            rack, numbers = int(move.rack), self._config.numbers
            course, step = self.courses.by_rack[rack], steps[rack]
            soak, steps[rack] = course.soak(step), next(number for number in course.steps if number > step)
            start_ms = (self.clock_ms + self.horizon_ms + round(1000 * move.start_s)) % WRAP
            ends, times = (numbers[move.source], numbers[move.target]), (ceil_ms(soak.min_s), round(1000 * soak.drip_s))
            rows.append(TableRow(1, rack, course.slot.recipe, step, steps[rack], *ends, start_ms, *times))
        return tuple(rows)

    def _name(self, station: int) -> str:
        return self._config.station(station).name

    def _problem(
        self, walk: _Walk, origin_ms: int, numbers: set[int], loaded_margin_s: float, margin_s: float
    ) -> Problem:
        racks = [
            Rack(f"parked {name} {i}", (Step((name,)),))
            for name, count in self.courses.parked.items()
            for i in range(count)
        ]
        for number in sorted(numbers):
            course, place = self.courses.by_rack[number], walk.places[number]
            if place.step == LEAVING:
                continue
            here = course.soak(place.step)._replace(stations=(self._name(place.station),))
            steps = [here, *(step for n, step in course.steps.items() if n > place.step)]
            route = tuple(_narrowed(step, loaded_margin_s if place.step else margin_s) for step in steps)
            racks.append(Rack(str(number), route, (origin_ms - place.since_ms) / 1000, course.rack.rush))
        held = [rack.route[0].stations[0] for rack in racks]
        stations = tuple(
            Station(s.name, s.places and max(s.places, held.count(s.name)), s.critical, s.name in self.courses.closed)
            for s in self._config.stations
        )
        return Problem(
            stations=stations,
            empty_s=self._travel.empty_s,
            loaded_s=self._travel.loaded_s,
            hoist_at=self._name(walk.hoist_at),
            hoist_free_s=(walk.free_ms - origin_ms) / 1000,
            racks=tuple(racks),
            overtake_s=self._config.overtake_s,
        )


def _narrowed(step: RouteStep, margin_s: float) -> Step:
    if step.max_s is None:
        return Step(step.stations, step.min_s + (margin_s if step.min_s else 0), None, step.drip_s)
    margin_s = min(margin_s, (step.max_s - step.min_s) / 2)
    return Step(step.stations, step.min_s + margin_s, max(step.min_s + margin_s, step.max_s - margin_s), step.drip_s)
