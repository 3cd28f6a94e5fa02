"""The cell of a hoist line: keeps a whole, legal, timed table in the PLC at all times."""

import random
from collections.abc import Iterable
from functools import partial
from typing import Any

from controller.cells.cell import Cell, Now, Output
from controller.cells.line import sensors
from controller.cells.line.alarms import line_alarms, wiring_alarms
from controller.cells.line.courses import Courses, find_courses
from controller.cells.line.dispatch import Dispatcher, fill_table
from controller.cells.line.outlook import Forecast, Outlook
from controller.cells.line.pace import Pace
from controller.cells.line.planning import Planning
from controller.cells.line.racks import Racks
from controller.cells.records import RackPass, RackState, Recollection, Record
from controller.cells.seat import Role
from drivers.contract import FIRST_ORDER, NO_SENSOR, WRAP, Action, Happening, RackEvent, since
from drivers.layout import LineBlocks
from drivers.reader import LineSnapshot

_CALM_REVIEW_MS, _TROUBLED_REVIEW_MS = 30_000, 5_000
_LONGEST_REST_MS = 60_000


class LineCell(Cell[LineBlocks, LineSnapshot]):
    def __init__(self, blocks: LineBlocks, dice: random.Random, *, poll_s: float, observe: bool = False) -> None:
        super().__init__(blocks, dice, observe=observe)
        self.config = config = blocks.config
        self.racks = Racks(self.name, config, lambda: self._out, self._doubt_the_tanks)
        self.pace = Pace(config.travel)
        self.planning = Planning(config.search_s, config.margin_s, dice)
        self.dispatcher = Dispatcher(blocks, poll_s)
        # As of the last review, at the PLC time `reviewed_ms`.
        self.courses: Courses | None = None
        self.forecast = Forecast((), (), "")
        self.reviewed_ms = 0
        self._reviewed: object = None
        self._is_settled = self._is_quiet = False
        self._evacuated: frozenset[int] = frozenset()
        self._surplus: dict[int, int] = {}
        self._hoist_at = 1  # As the plant reports it, which may be no station at all.
        # When only harm can be planned for, the planner rests longer and longer until something changes.
        self._rest_ms = self._repaired_ms = 0
        self._repaired: object = None

    @property
    def is_settled(self) -> bool:
        return self.is_in_control and self._is_settled

    @property
    def is_idle(self) -> bool:
        is_planned = self.planning.job is not None and self.planning.job.is_done
        return self.seat.role == Role.STANDBY or (self.is_in_control and self._is_quiet and not is_planned)

    @property
    def is_planning(self) -> bool:
        """Whether `forecast` is kept up."""
        return self.seat.role in (Role.IN_CONTROL, Role.OBSERVING)

    def state(self) -> list[Record]:
        return [*self.racks.open.values(), *super().state()]

    def step(self, snapshot: LineSnapshot, now: Now) -> Output:
        self._hoist_at = snapshot.status.source[0]
        return super().step(sensors.with_hoist_located(self.config, snapshot), now)

    def recall(self, found: Recollection) -> None:
        if found.memory and found.memory.version > self.memory.version:
            self.racks.recall(found.racks)
        self.take_orders(found.racks)
        super().recall(found)

    def take_orders(self, passes: Iterable[RackPass]) -> None:
        if self.racks.take_orders(passes):
            self._reviewed, self._is_quiet = None, False

    def change(self, **settings: Any) -> None:
        """An operator's change to the memory, or with none given, to a rack."""
        self._remember(**settings)
        self._reviewed, self._is_quiet = None, False

    def outlook(self, snapshot: LineSnapshot, planning_s: float, closed: frozenset[str] | None = None) -> Outlook:
        closed = self.memory.closed if closed is None else closed
        courses = find_courses(self.config, snapshot, self.racks.open, self._surplus, closed, self._evacuated)
        return Outlook(self.config, snapshot, courses, self.pace.travel, self.dispatcher.lead_ms(planning_s))

    def admitted(self, outlook: Outlook) -> set[int]:
        """The waiting racks that may be loaded."""
        if self.memory.paused or (self.snapshot and self.snapshot.status.halted[0]):
            return set()
        return set(outlook.courses.by_rack) - outlook.in_process - set(outlook.courses.held)

    def _stand_by(self, snapshot: LineSnapshot) -> None:
        super()._stand_by(snapshot)
        self.dispatcher.rate.note(self.now.steady_s, snapshot.status.clock_ms)
        self.dispatcher.forget()
        self.planning.drop(snapshot.table)
        self._reviewed, self._is_settled, self._is_quiet, self._surplus = None, False, False, {}

    def _control(self, snapshot: LineSnapshot) -> None:
        status = snapshot.status
        for event in snapshot.log.rows:
            self._compare(event)
            self.racks.apply(event, status.epoch, self.wall_at(snapshot, event.at_ms))
        self.pace.note(status)
        if self.dispatcher.follow_up(status, self.now.steady_s, self._out):
            self._reviewed = None
        self._is_quiet = False
        if snapshot.log.cursor != status.logged or self.dispatcher.is_busy:
            return
        checks = status.racks_check, status.stations_check
        state = status.revision, *checks, status.phase, self._hoist_at, self.pace.factors
        interval_ms = _CALM_REVIEW_MS if self._is_settled and not self.alarms else _TROUBLED_REVIEW_MS
        is_due = abs(since(status.clock_ms, self.reviewed_ms)) >= interval_ms
        if is_due or state != self._reviewed or (self.planning.job and self.planning.job.is_done):
            self._reviewed, self._is_settled = state, False
            self.racks.reconcile(snapshot, partial(self.wall_at, snapshot))
            if self._restore(snapshot):
                self._review(snapshot)
        self._is_quiet = not self.dispatcher.is_busy

    def _compare(self, event: RackEvent) -> None:
        if self.seat.role == Role.OBSERVING and event.happening == Happening.LIFTED:
            own = next((r for r in self.planning.plan if (r.rack, r.step) == (event.rack, event.step)), None)
            self._out.remark(
                "observed",
                rack=event.rack,
                source=self.config.station(event.station).name,
                plc=self.config.station(event.target).name,
                linepilot=own
                and f"{self.config.station(own.target).name} at {since(own.start_ms, event.at_ms) / 1000:+.1f} s",
            )

    def _restore(self, snapshot: LineSnapshot) -> bool:
        """After a cold start, tell the PLC of the racks in its tanks. True once there are none to tell."""
        racks = []
        if any(rack.epoch not in (0, snapshot.status.epoch) for rack in self.racks.open.values()):
            if snapshot.status.halted[0]:
                self.alarms = {"halted": "The PLC restarted, and the hoist is not ready. Racks wait in their tanks."}
                return False
            racks = self.racks.forgotten(snapshot, self.memory.loading_at, self.now.wall_at)
        if racks:
            self._place(snapshot, racks[0], racks[0].station, racks[0].since_at)
        return not racks

    def _doubt_the_tanks(self) -> None:
        """A lost rack may stand in any tank. Where one has no sensors, only an operator can tell."""
        states = zip(self.snapshot.stations if self.snapshot else (), self.config.stations, strict=False)
        if any(station.places and state.sensed == NO_SENSOR for state, station in states):
            self._remember(paused=True)
            self._out.notices["blind"] = (
                "Loading is paused: clear the tanks or enter their racks at the PLC, then resume."
            )

    def _place(self, snapshot: LineSnapshot, rack: RackPass, station: str, since_at: float) -> None:
        age_ms = min(max(0, round(1000 * (self.now.wall_at - since_at))), WRAP // 4)
        since_ms, number = (snapshot.status.clock_ms - age_ms) % WRAP, self.config.numbers[station]
        self._send(
            snapshot,
            Action.PLACE,
            rack=rack.number,
            recipe=rack.code,
            step=rack.step,
            station=number,
            since_ms=since_ms,
        )

    def _send(self, snapshot: LineSnapshot, action: Action, **fields: int) -> None:
        self._out.writes.append(
            self.dispatcher.command(snapshot.status, self.seat.token, self.now.steady_s, action, **fields)
        )

    def _review(self, snapshot: LineSnapshot) -> None:
        planning, status = self.planning, snapshot.status
        proposal = planning.take_proposal()
        self._surplus = sensors.surplus(self.config, snapshot, self._surplus)
        self._evacuated &= {slot.rack for slot in snapshot.racks}
        if proposal and proposal.is_blocked:
            loaded = [slot for slot in snapshot.racks if slot.step and slot.rack not in self._evacuated]
            self._evacuated |= {slot.rack for slot in sorted(loaded, key=lambda slot: slot.step)[:1]}
        outlook = self.outlook(snapshot, 0)
        admitted = self.admitted(outlook)
        forecast = outlook.forecast(planning.plan, admitted)
        if proposal and not proposal.is_blocked:
            before, forecast = forecast, planning.consider(outlook, proposal.rows, forecast, admitted)
            if forecast is before and not any(before.harm) and not planning.is_sound(before, admitted):
                self.dispatcher.was_late()
        if any(forecast.harm) and (tabled := outlook.forecast(snapshot.table, set())).harm < forecast.harm:
            forecast, planning.plan = tabled, snapshot.table
        if forecast.over_soaks:
            forecast = outlook.forecast(planning.plan, set())
        self.courses, self.forecast, self.reviewed_ms = outlook.courses, forecast, status.clock_ms
        self.alarms = line_alarms(snapshot, outlook.courses, forecast, self.racks.open, self.pace)
        self.alarms |= wiring_alarms(self.config, status, self._hoist_at)

        is_sound = planning.is_sound(forecast, admitted)
        if self.is_in_control:
            self._is_settled = (
                not (self._commit(snapshot, outlook, forecast) or self._run_errand(snapshot)) and is_sound
            )
        self._plan_on(snapshot, forecast, is_sound=is_sound)

    def _plan_on(self, snapshot: LineSnapshot, forecast: Forecast, *, is_sound: bool) -> None:
        status, is_stuck = snapshot.status, bool(forecast.over_soaks or snapshot.status.halted[0]) and not forecast.flaw
        if is_stuck and not is_sound:
            situation = status.halted, status.racks_check, status.stations_check, self.memory.closed, self.pace.factors
            if situation == self._repaired and abs(since(status.clock_ms, self._repaired_ms)) < self._rest_ms:
                return
            self._rest_ms = (
                min(_LONGEST_REST_MS, 2 * self._rest_ms) if situation == self._repaired else _TROUBLED_REVIEW_MS
            )
            self._repaired, self._repaired_ms = situation, status.clock_ms
        if seconds := self.planning.next_seconds(must_repair=not is_sound):
            outlook = self.outlook(snapshot, seconds)
            self._out.job = self.planning.start(outlook, self.admitted(outlook), seconds)

    def _commit(self, snapshot: LineSnapshot, outlook: Outlook, forecast: Forecast) -> bool:
        """Send the plan's head as the PLC's table, unless it has it already."""
        status, late_ms = snapshot.status, self.planning.tolerance_ms
        if forecast.flaw or (
            forecast.late_ms > late_ms and not forecast.over_soaks and not self._is_only_fixed_late(outlook, forecast)
        ):
            return False
        rows = fill_table(forecast.moves, outlook.in_process, self.config)
        if rows == snapshot.table and not (status.spoiled and any(row.step == 0 for row in rows)):
            return False
        self._out.bulk = self.dispatcher.commit(
            status, self.seat.token, self.now.steady_s, rows, outlook.horizon_ms, late_ms
        )
        orders = [row for row in rows if row.step == 0 and row.rack >= FIRST_ORDER]
        if orders or self.memory.loading_at:
            self._remember(
                loading_at={r.rack: self.now.wall_at + since(r.start_ms, status.clock_ms) / 1000 for r in orders}
            )
        return True

    def _is_only_fixed_late(self, outlook: Outlook, forecast: Forecast) -> bool:
        return all(move.late_ms <= self.planning.tolerance_ms for move in forecast.moves[len(outlook.fixed) :])

    def _run_errand(self, snapshot: LineSnapshot) -> bool:
        """Withdraw one cancelled rack, or place one order."""
        waiting = {slot.rack for slot in snapshot.racks if slot.step == 0}
        has_room = sum(number >= FIRST_ORDER for number in waiting) < self.config.waiting_racks
        for rack in sorted(self.racks.open.values(), key=lambda rack: (not rack.rush, rack.came_at)):
            if rack.state == RackState.CANCELLING and rack.number in waiting:
                self._send(snapshot, Action.WITHDRAW, rack=rack.number)
                return True
            if rack.state == RackState.CANCELLING and not rack.epoch:
                self.racks.close(rack, RackState.CANCELLED, self.now.wall_at)
            elif rack.state == RackState.ORDERED and has_room and rack.route:
                self._place(snapshot, rack, rack.route[0].stations[0], rack.came_at)
                return True
        return False
