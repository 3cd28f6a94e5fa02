"""A plating line's physics: racks arrive, are carried and soak. It records every stay as it really was."""

import math
from collections import Counter, deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from config.plant.line import RouteStep
from drivers.contract import FIRST_ORDER, NO_SENSOR, Answer, Phase
from drivers.layout import LineBlocks
from sim.hoist import Hoist
from sim.memory import Memory
from sim.program.line import LineInputs, LineProgram, Report
from sim.repeats import Repeats
from sim.scenario import Arrival, Scenario


@dataclass
class Rack:
    number: int
    recipe: str | None
    step: int
    station: int
    since_ms: int
    loaded_ms: int
    is_on_route: bool = True


class Stay(NamedTuple):
    """One rack in one station, until it was taken to `target` (0: off the line by hand)."""

    rack: int
    station: int
    target: int
    in_ms: int
    out_ms: int
    window: RouteStep | None
    loaded_ms: int
    by_hand: bool
    is_last: bool  # The last soak of its route.

    @property
    def miss_s(self) -> float:
        """By how much the stay fell outside its window."""
        if self.window is None:
            return 0
        soak_s, longest_s = (self.out_ms - self.in_ms) / 1000, self.window.max_s
        return round(max(0, self.window.min_s - soak_s, 0 if longest_s is None else soak_s - longest_s), 6)


class Tanks:
    def __init__(self, blocks: LineBlocks, scenario: Scenario) -> None:
        self.blocks, self.config = blocks, blocks.config
        self.record: deque[Stay] = deque(maxlen=scenario.keep)
        self.counts: Counter[str] = Counter()
        self.orders_loaded: deque[int] = deque(maxlen=scenario.keep)
        self.tank_ms: Counter[int] = Counter()
        self.last_drop_ms = 0
        self.hoist = Hoist(self.config, scenario.hoist_at.get(blocks.name, 1))
        self.is_stalled = False
        self.racks: list[Rack] = []
        self.carried: Rack | None = None
        sensed = [0 if station.places else NO_SENSOR for station in self.config.stations]
        self.inputs = LineInputs(sensed, [False] * len(sensed), self.hoist.station)
        self._arrivals = scenario.arrivals_of(blocks.name, self.config)
        self._coming = next(self._arrivals, None)
        self._waiting: dict[int, Arrival] = {}
        self._unannounced: deque[Report] = deque()
        self._now_ms = self._clock_ms = self._job = 0
        self._is_homing = False

    def boot(self, memory: Memory, lease_ms: int, now_ms: int) -> None:
        """The hoist ends the trip that it was on before it is ready, and waiting racks are read again."""
        self.program, self._repeats = LineProgram(self.blocks, memory, lease_ms), Repeats()
        self._now_ms, self._job, self._is_homing = now_ms, 0, self.hoist.is_moving
        self.inputs.job_done, self.inputs.report = 0, Report()
        self._unannounced = deque(map(self._report_of, self._waiting.values()))

    @property
    def is_finished(self) -> bool:
        tracked = any(slot.rack for slot in self.program.slots)
        return not (self._coming or self._waiting or self.racks or self.carried or tracked)

    def stop_arrivals(self) -> None:
        self._coming = None

    def next_event_ms(self) -> float:
        wait_ms = self.program.wait_ms
        return min(
            max(self._coming.at_ms, self._now_ms) if self._has_room_to_wait and self._coming else math.inf,
            math.inf if self.is_stalled else self._now_ms + self.hoist.left_ms,
            math.inf if wait_ms is None else self._now_ms + wait_ms,
        )

    def step(self, now_ms: int, clock_ms: int) -> None:
        """Move the world to `now_ms`, which must not be past the next event, and scan."""
        elapsed_ms, self._now_ms, self._clock_ms = now_ms - self._now_ms, now_ms, clock_ms
        if not self.is_stalled and self.hoist.run(elapsed_ms):
            self.inputs.job_done, self._is_homing = self._job, False
            if self.carried:
                self._drop(self.carried, self.hoist.station)
                self.carried, self.last_drop_ms = None, now_ms
        while self._coming and self._coming.at_ms <= now_ms and self._has_room_to_wait:
            self._arrive(self._coming)
            self._coming = next(self._arrivals, None)
        self._scan()
        while self._unannounced:
            self._tell(self._unannounced.popleft())

    def publish(self) -> None:
        self.inputs.position_mm = self.hoist.position_mm
        self.program.publish(self.inputs)

    def move_by_hand(self, rack: Rack, station: int, *, tell: bool = True) -> None:
        """Carry a rack to another station, or off the line (0), and perhaps enter that at the PLC."""
        self._take_out(rack, station, by_hand=True)
        if station:
            self._drop(rack, station)
        if tell:
            self._tell(Report(rack=rack.number, station=station))

    def add_stranger(self, station: int) -> Rack:
        """Hang in a rack that the PLC is not told of."""
        self._put_in(rack := Rack(0, None, 0, station, self._now_ms, self._now_ms), station)
        return rack

    def strangers(self) -> list[Rack]:
        tracked = {(slot.rack, slot.station) for slot in self.program.slots}
        return [rack for rack in self.racks if (rack.number, rack.station) not in tracked]

    @property
    def _has_room_to_wait(self) -> bool:
        """The queue at the load station is not endless, so an overloaded line's memory stays flat."""
        return len(self._waiting) < self.config.waiting_racks

    def _report_of(self, arrival: Arrival) -> Report:
        station = self.config.numbers[self.config.routes[arrival.recipe][arrival.step].stations[0]]
        age_ms = arrival.age_ms + self._now_ms - arrival.at_ms
        return Report(0, arrival.rack, self.config.recipe[arrival.recipe].code, arrival.step, station, age_ms)

    def _arrive(self, arrival: Arrival) -> None:
        report = self._report_of(arrival)
        if arrival.step:
            since_ms = self._now_ms - report.age_ms
            self._put_in(Rack(arrival.rack, arrival.recipe, arrival.step, 0, since_ms, 0), report.station)
        else:
            self._waiting[arrival.rack] = arrival
        self._unannounced.append(report)

    def _tell(self, report: Report) -> Answer:
        self.inputs.report = replace(report, id=(self.inputs.report.id + 1) % 0x10000)
        self._scan()
        return self.program.report_answer

    def _scan(self) -> None:
        program, inputs = self.program, self.inputs
        inputs.hoist_at, inputs.hoist_ready = self.hoist.station, not (self.is_stalled or self._is_homing)
        logged = program.link.logged
        program.scan(self._clock_ms, inputs)
        self.counts["repeated_commands"] += self._repeats.note(program.taken)
        if program.job != self._job:
            self._job = program.job
            if program.phase == Phase.CARRYING:
                self._lift(program.rack, program.recipe, program.target)
            self.hoist.set_out(program.target, loaded=program.phase == Phase.CARRYING, drip_ms=program.drip_ms)
        if program.link.logged != logged:
            present = {slot.rack for slot in program.slots} | {report.rack for report in self._unannounced}
            self._waiting = {number: rack for number, rack in self._waiting.items() if number in present}

    def _lift(self, number: int, recipe: int, target: int) -> None:
        here = self.hoist.station
        rack = next((rack for rack in self.racks if (rack.number, rack.station) == (number, here)), None)
        if rack is None and not self.config.station(here).places:
            arrival = self._waiting.pop(number, None)
            since_ms = arrival.at_ms - arrival.age_ms if arrival else self._now_ms
            rack = Rack(number, self.config.recipe_names.get(recipe), 0, here, since_ms, self._now_ms)
            self.racks.append(rack)
            if number >= FIRST_ORDER:
                self.orders_loaded.append(number)
        if rack is None:
            self.counts["wrong_lifts"] += 1
            return
        self._take_out(rack, target, by_hand=False)
        self.carried = rack

    def _take_out(self, rack: Rack, target: int, *, by_hand: bool) -> None:
        self.racks.remove(rack)
        if self.inputs.sensed[rack.station - 1] != NO_SENSOR:
            self.inputs.sensed[rack.station - 1] -= 1
        route = self.config.routes.get(rack.recipe or "", ())
        window, is_last = route[rack.step] if route and rack.is_on_route else None, rack.step >= len(route) - 2
        times = rack.since_ms, self._now_ms
        stay = Stay(rack.number, rack.station, target, *times, window, rack.loaded_ms, by_hand, is_last)
        self.record.append(stay)
        self.counts["windows_missed"] += stay.miss_s > 0
        self.tank_ms[rack.station] += self._now_ms - max(0, rack.since_ms)

    def _drop(self, rack: Rack, station: int) -> None:
        route, name = self.config.routes.get(rack.recipe or "", ()), self.config.station(station).name
        step = next((i for i in range(rack.step + 1, len(route)) if name in route[i].stations), None)
        is_in_turn = step == rack.step + 1
        rack.step, rack.since_ms, rack.is_on_route = step or rack.step, self._now_ms, step is not None
        if step == len(route) - 1 or (step is None and not self.config.station(station).places):
            self.counts["racks_done" if is_in_turn else "racks_cut_short"] += 1
        else:
            self._put_in(rack, station)

    def _put_in(self, rack: Rack, station: int) -> None:
        rack.station = station
        self.racks.append(rack)
        if places := self.config.station(station).places:
            self.inputs.sensed[station - 1] += 1
            self.counts["overfills"] += self.inputs.sensed[station - 1] > places
