"""A junction's physics: items travel from the sensor to the diverter, and lanes fill and drain."""

import itertools
import math
from collections import Counter, deque
from typing import NamedTuple

from drivers.contract import Routing
from drivers.layout import JunctionBlocks
from sim.memory import Memory
from sim.program.junction import JunctionInputs, JunctionProgram
from sim.repeats import Repeats
from sim.scenario import Scenario


class Routed(NamedTuple):
    """One item as it really went. `number` is what the PLC called it."""

    number: int
    passed_ms: int
    at_ms: int
    color: int
    lane: int
    routing: Routing
    answer_ms: int | None


class Conveyor:
    def __init__(self, blocks: JunctionBlocks, scenario: Scenario) -> None:
        self.blocks, self.config = blocks, blocks.config
        self.record: deque[Routed] = deque(maxlen=scenario.keep)
        self.counts: Counter[str] = Counter()
        self._source = scenario.items_of(blocks.name, self.config)
        self._belt = deque(itertools.islice(self._source, self.config.lookahead + 1))
        lanes = self.config.lanes
        self.inputs = JunctionInputs([False] * lanes, [False] * lanes, self._queue())
        self._lanes: list[deque[int]] = [deque() for _ in range(lanes)]  # When each item in it will be gone.
        self._colors = [0] * lanes
        self._passed_ms = self._now_ms = self._clock_ms = 0
        self._answer_ms: int | None = None

    def boot(self, memory: Memory, lease_ms: int, now_ms: int) -> None:
        """The belt stood still while the PLC was down; an item in the window starts it afresh."""
        self.program, self._repeats = JunctionProgram(self.blocks, memory, lease_ms), Repeats()
        self._passed_ms = self._now_ms = now_ms

    @property
    def is_finished(self) -> bool:
        return not self._belt

    def stop_arrivals(self) -> None:
        self._source = iter(())

    def next_event_ms(self) -> float:
        inputs, times = self.inputs, [math.inf]
        times += [lane[0] for lane, full in zip(self._lanes, inputs.lane_full, strict=True) if full]
        if not inputs.item_present and self._belt:
            times.append(self._passed_ms + self._belt[0].after_ms)
        elif inputs.item_present and not inputs.at_diverter:
            times.append(self._passed_ms + self.config.arrival_window_ms)
        elif grace_ms := self.program.grace_left_ms:
            times.append(self._now_ms + grace_ms)
        return max(min(times), self._now_ms)

    def step(self, now_ms: int, clock_ms: int) -> None:
        """Move the world to `now_ms`, which must not be past the next event, and scan."""
        inputs, self._now_ms, self._clock_ms = self.inputs, now_ms, clock_ms
        self._drain()
        if not inputs.item_present and self._belt and now_ms >= self._passed_ms + self._belt[0].after_ms:
            inputs.item_present, self._passed_ms, self._answer_ms = True, now_ms, None
        inputs.at_diverter = inputs.item_present and now_ms >= self._passed_ms + self.config.arrival_window_ms
        before = self.program.command
        self.program.scan(clock_ms, inputs)
        self.counts["repeated_commands"] += self._repeats.note(self.program.taken)
        if (command := self.program.command) is not before and command:
            self.counts["misroutes"] += command.item != self.program.link.next_number
            self._answer_ms = now_ms - self._passed_ms if self._answer_ms is None else self._answer_ms
        if self.program.lane:
            self._leave(self.program.lane)

    def publish(self) -> None:
        self.program.publish(self.inputs)

    def take_off(self, position: int = 0) -> None:
        """Lift an item off the belt by hand: the one in the window, or one behind it."""
        if position == 0 and self.inputs.item_present:
            self._leave(0)
        elif position < len(self._belt):
            self._remove(position)

    def _queue(self) -> tuple[int, ...]:
        return (*(item.color for item in self._belt), *[0] * (self.config.lookahead + 1 - len(self._belt)))

    def _remove(self, position: int) -> None:
        del self._belt[position]
        self._belt.extend(itertools.islice(self._source, 1))
        self.inputs.queue = self._queue()

    def _drain(self) -> None:
        if capacity := self.config.sim.lane_capacity:
            for i, lane in enumerate(self._lanes):
                while lane and lane[0] <= self._now_ms:
                    lane.popleft()
                self.inputs.lane_full[i] = len(lane) >= capacity

    def _leave(self, lane: int) -> None:
        inputs, color, link = self.inputs, self._belt[0].color, self.program.link
        if lane:
            is_wrong = color not in self.config.lane_codes.get(lane, (color,))
            self.counts["misroutes"] += is_wrong or inputs.lane_full[lane - 1] or inputs.lane_blocked[lane - 1]
            self.counts["changeovers"] += self._colors[lane - 1] not in (0, color)
            self._colors[lane - 1] = color
            if self.config.sim.lane_capacity:
                items = self._lanes[lane - 1]
                items.append((items[-1] if items else self._now_ms) + round(1000 * self.config.sim.lane_drain_s))
                self._drain()
        self._remove(0)
        inputs.item_present, inputs.at_diverter, inputs.lane_taken = False, False, lane
        self.program.scan(self._clock_ms, inputs)
        routing = self.program.routing
        self.record.append(Routed(link.logged, self._passed_ms, self._now_ms, color, lane, routing, self._answer_ms))
        self.counts["items"] += lane != 0
        self.counts["fallbacks"] += routing == Routing.FALLBACK
