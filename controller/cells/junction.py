"""The cell of a conveyor junction: gives each item its lane, and notes the lane that it took."""

import random
import time
from collections import Counter, deque
from collections.abc import Callable

from config.plant import JunctionConfig
from controller.cells.cell import Cell, Refused
from controller.cells.records import Decided, Routed
from drivers.contract import (
    WRAP,
    ItemEvent,
    ItemState,
    JunctionStatus,
    LaneCommand,
    LaneState,
    Routing,
    next_seq,
    since,
)
from drivers.layout import JunctionBlocks
from drivers.reader import JunctionSnapshot
from rules.junction import Decision, Junction, Lanes, Router

# A search may take this share of what is left of an item's window, and never so long as to delay a poll.
_SEARCH_SHARE, _LONGEST_SEARCH_S = 0.25, 0.015
_RECENT = 12


def junction_of(config: JunctionConfig) -> Junction:
    takes = {int(lane): frozenset(colors) for lane, colors in config.takes.items()}
    return Junction(
        lanes=config.lanes,
        max_run=config.max_run,
        lookahead=config.lookahead,
        changeover=config.changeover,
        takes=takes,
    )


class _Shadow:
    """The changeovers that a rule would have had, had it steered all along."""

    def __init__(self, junction: Junction, method: str) -> None:
        self._router, self._lanes = Router(junction, method), Lanes.empty(junction.lanes)
        self.changeovers = 0

    def route(self, queue: list[str]) -> None:
        if lane := self._router.decide(self._lanes, queue).lane:
            self.changeovers += self._lanes.color(lane) not in (None, queue[0])
            self._lanes = self._lanes.after(lane, queue[0])
        self._router.note(queue[0])


class JunctionCell(Cell[JunctionBlocks, JunctionSnapshot]):
    def __init__(
        self,
        blocks: JunctionBlocks,
        dice: random.Random,
        *,
        observe: bool = False,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        super().__init__(blocks, dice, observe=observe)
        self.config, self._clock = blocks.config, clock
        junction = junction_of(self.config)
        self._router = Router(junction, self.config.method)
        self.old_rule = _Shadow(junction, "plant")
        self.own_rule = _Shadow(junction, self.config.method) if observe else None
        self.counts: Counter[str] = Counter()
        self.recent: deque[tuple[Routed, Decided | None]] = deque(maxlen=_RECENT)
        self._decided: deque[Decided] = deque(maxlen=_RECENT)
        self._decided_for: tuple[int, int, frozenset[int]] | None = None
        # Items that the PLC routed while no daemon was there are no news of this one being late.
        self._is_catching_up, self._was_late = True, False

    @property
    def is_idle(self) -> bool:
        is_waiting = self.snapshot is not None and self.snapshot.status.item_state == ItemState.WAITING
        return super().is_idle and not (is_waiting and self.is_in_control)

    @property
    def must_beat(self) -> bool:
        return super().must_beat or self._closed_lanes() != self._closed_in_plc()

    @property
    def pending_lane(self) -> int | None:
        """The lane decided for the item that is in the window."""
        if not (self.snapshot and self._decided_for and (status := self.snapshot.status).item_state):
            return None
        return self._decided[-1].lane if self._decided_for[:2] == (status.epoch, (status.logged + 1) % WRAP) else None

    def set_service(self, lane: int, *, in_service: bool) -> None:
        closed = self.memory.closed - {str(lane)} if in_service else self.memory.closed | {str(lane)}
        if len(closed) >= self.config.lanes:
            raise Refused(f"lane {lane} is the last one in service; without it the conveyor would stop")
        self._remember(closed=closed)

    def _closed_lanes(self) -> int:
        if not self.is_in_control:  # Until it has recalled, it changes nothing.
            return self._closed_in_plc()
        return sum(1 << i for i in range(self.config.lanes) if str(i + 1) in self.memory.closed)

    def _closed_in_plc(self) -> int:
        states = self.snapshot.status.lane_state if self.snapshot else ()
        return sum(1 << i for i, state in enumerate(states) if state == LaneState.CLOSED)

    def _stand_by(self, snapshot: JunctionSnapshot) -> None:
        super()._stand_by(snapshot)
        self._is_catching_up, self._was_late = True, False

    def _control(self, snapshot: JunctionSnapshot) -> None:
        status = snapshot.status
        for event in snapshot.log.rows:
            self._note(snapshot, event)
            self._was_late = event.routing == Routing.FALLBACK and not self._is_catching_up
        self._is_catching_up &= snapshot.log.cursor != status.logged
        if status.item_state in (ItemState.WAITING, ItemState.HELD) or (self.own_rule and status.item_state):
            self._answer(status)
        self.alarms = self._alarms(status)

    def _answer(self, status: JunctionStatus) -> None:
        """The command goes out at every scan until the PLC shows it; the PLC ignores repeats."""
        number = (status.logged + 1) % WRAP
        shut = frozenset(
            lane for lane, state in enumerate(status.lane_state, 1) if state or str(lane) in self.memory.closed
        )
        if self._decided_for != (status.epoch, number, shut):
            queue = [self.config.color_name(code) for code in status.queue if code]
            if not queue:
                return
            if self.own_rule and (not self._decided_for or self._decided_for[:2] != (status.epoch, number)):
                self.own_rule.route(queue)
            self._decided_for = status.epoch, number, shut
            decision = self._decide(status, queue, shut)
            self._decided.append(
                Decided(self.name, status.epoch, number, self.now.wall_at, queue[0], decision.lane, decision.reason)
            )
            self._out.records.append(self._decided[-1])
        if lane := self._decided[-1].lane:
            command = LaneCommand(0, self.seat.token, next_seq(status.ack_seq), number, lane)
            self._out.writes.append(self.blocks.command.write(command))

    def _decide(self, status: JunctionStatus, queue: list[str], shut: frozenset[int]) -> Decision:
        colors = tuple(self.config.color_name(code) if code else None for code in status.lane_color)
        lanes = Lanes(colors, status.lane_used, status.last_lane, status.run, shut)
        left_s = (self.config.arrival_window_ms - since(status.clock_ms, status.item_since_ms)) / 1000
        is_standing = left_s <= 0  # At the diverter already, and waiting for an answer.
        deadline_s = self._clock() + (
            _LONGEST_SEARCH_S if is_standing else min(_LONGEST_SEARCH_S, _SEARCH_SHARE * left_s)
        )
        return self._router.decide(lanes, queue, lambda: self._clock() > deadline_s)

    def _note(self, snapshot: JunctionSnapshot, event: ItemEvent) -> None:
        color, routing, epoch = self.config.color_name(event.color), Routing(event.routing), snapshot.status.epoch
        is_changeover = event.lane_was not in (0, event.color)
        at, how = self.wall_at(snapshot, event.at_ms), routing.name.lower()
        routed = Routed(
            self.name, epoch, event.number, at, color, event.lane or None, how, is_changeover, event.answer_ms / 1000
        )
        decided = next((d for d in reversed(self._decided) if (d.epoch, d.number) == (epoch, event.number)), None)
        self._out.records.append(routed)
        self.recent.append((routed, decided))
        if event.lane:
            self._router.note(color)
            self.old_rule.route([color])
            self.counts.update(items=1, changeovers=is_changeover, fallbacks=routing == Routing.FALLBACK)
        if self.own_rule and decided:
            self.counts.update(compared=1, agreed=decided.lane == routed.lane)
            self._out.remark(
                "observed", item=event.number, color=color, plc=routed.lane, linepilot=decided.lane, why=decided.reason
            )
        if routing == Routing.STRAYED:
            self._out.notices["strayed"] = (
                f"Item {event.number} went to lane {event.lane}, which was not chosen. Check the diverter."
            )

    def _alarms(self, status: JunctionStatus) -> dict[str, str]:
        alarms = {}
        if status.item_state == ItemState.HELD:
            color = self.config.color_name(status.queue[0])
            alarms["held"] = (
                f"An item ({color}) is held: every lane that could take it is full, blocked or out of service."
            )
        for lane, state in enumerate(status.lane_state, 1):
            if state == LaneState.BLOCKED:
                alarms[f"blocked {lane}"] = f"Lane {lane} is blocked."
        if self.is_in_control and self._was_late:
            alarms["fallback"] = "The PLC chose the last item's lane by itself: no command came in time."
        return alarms
