"""A plant on a virtual loop, and what faults do to it."""

import asyncio
import math
import random
from collections import Counter
from functools import partial

from config.plant import Plant
from drivers.layout import layouts
from sim.conveyor import Conveyor
from sim.plc import SoftPlc
from sim.scenario import Scenario
from sim.tanks import Tanks
from sim.virtual.faults import OF_A_PLC, Fault, Kind

_SLOWNESS = 1.25
_ATTENDANT_S = 300  # How soon somebody takes out a rack that the PLC does not know.
_IDLE_SHARE_OF_LEASE = 0.8


class World:
    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        self.plant, self.dice = plant, random.Random(f"{scenario.seed} network")
        self.plcs = {layout.name: SoftPlc(layout, scenario) for layout in layouts(plant)}
        self.machines = machines = {name: m for plc in self.plcs.values() for name, m in plc.machines.items()}
        self.conveyors = {name: machine for name, machine in machines.items() if isinstance(machine, Conveyor)}
        self.lines = {name: machine for name, machine in machines.items() if isinstance(machine, Tanks)}
        self.faults: list[Fault] = []
        self.bad_messages: Counter[str] = Counter()
        self._active: Counter[tuple[Kind, str, int]] = Counter()
        self._loop = asyncio.get_running_loop()
        self._sleepers: dict[asyncio.Future[None], None] = {}

    @property
    def now_ms(self) -> int:
        return round(1000 * self._loop.time())

    @property
    def is_finished(self) -> bool:
        self.catch_up()
        return all(machine.is_finished for machine in self.machines.values())

    def has(self, kind: Kind, target: str = "", part: int = 0) -> bool:
        return self._active.get((kind, target, part), 0) > 0

    def catch_up(self) -> None:
        for plc in self.plcs.values():
            plc.advance(self.now_ms)

    def stop_arrivals(self) -> None:
        self.catch_up()
        for plc in self.plcs.values():
            for machine in plc.machines.values():
                machine.stop_arrivals()
            plc.scan()

    def schedule(self, fault: Fault) -> None:
        self.faults.append(fault)
        self._loop.call_at(fault.at_ms / 1000, self._switch, fault, 1)
        self._loop.call_at((fault.at_ms + fault.lasts_ms) / 1000, self._switch, fault, -1)

    async def rest(self, name: str, seconds: float, is_idle: bool) -> None:
        """An idle daemon is spared the polls that would find nothing new, as far as its lease allows."""
        plc = self.plcs[name]
        if is_idle and not self.has(Kind.BAD_NETWORK, name):
            poll_ms, lease_ms = plc.layout.plc.poll_ms, plc.layout.plc.lease_ms
            quiet_ms = min(plc.next_event_ms() - self.now_ms, _IDLE_SHARE_OF_LEASE * lease_ms - poll_ms)
            seconds += max(0, math.ceil((quiet_ms - 1000 * seconds) / poll_ms)) * poll_ms / 1000
        sleeper = self._loop.create_future()
        self._sleepers[sleeper] = None
        timer = self._loop.call_later(seconds, _ring, sleeper)
        try:
            await sleeper
        finally:
            timer.cancel()
            del self._sleepers[sleeper]

    def wake(self) -> None:
        """Something unforeseen has happened: every resting daemon polls now."""
        for sleeper in self._sleepers:
            _ring(sleeper)

    def _switch(self, fault: Fault, change: int) -> None:
        kind, _, _, target, part = fault
        self._active[kind, target, part] += change
        is_on = self.has(kind, target, part)
        if target:
            plc = self.plcs[target if kind in OF_A_PLC else self.plant.cells[target].plc]
            plc.advance(self.now_ms)
            plc.scan()
            if kind == Kind.PLC_RESTART:
                self._restart(plc, is_down=is_on)
            elif target in self.conveyors and kind not in OF_A_PLC:
                self._at_junction(self.conveyors[target], fault, is_on=is_on, can_scan=plc.is_running)
            elif kind not in OF_A_PLC:
                self._at_line(self.lines[target], fault, is_on=is_on, can_scan=plc.is_running)
            plc.scan()
        self.wake()

    def _at_junction(self, conveyor: Conveyor, fault: Fault, *, is_on: bool, can_scan: bool) -> None:
        if fault.kind == Kind.BLOCKED_LANE:
            conveyor.inputs.lane_blocked[fault.part - 1] = is_on
        elif is_on and can_scan:
            conveyor.take_off(fault.part)

    def _at_line(self, tanks: Tanks, fault: Fault, *, is_on: bool, can_scan: bool) -> None:
        if fault.kind == Kind.HOIST_STALL:
            tanks.is_stalled = is_on
        elif fault.kind == Kind.SLOW_HOIST:
            tanks.hoist.slowness = _SLOWNESS if is_on else 1
        elif fault.kind == Kind.LOST_TANK:
            tanks.inputs.down[fault.part - 1] = is_on
        elif is_on and can_scan:
            for rack in [rack for rack in tanks.racks if rack.station == fault.part][:1]:
                tanks.move_by_hand(rack, 0)

    def _restart(self, plc: SoftPlc, *, is_down: bool) -> None:
        if is_down:
            plc.power_off()
        else:
            plc.boot()
            self._loop.call_later(_ATTENDANT_S, partial(self._attend, plc, plc.memory))

    def _attend(self, plc: SoftPlc, memory: object) -> None:
        if plc.is_running and plc.memory is memory:  # Else a later restart will send the attendant again.
            plc.advance(self.now_ms)
            plc.scan()
            for tanks in plc.machines.values():
                if isinstance(tanks, Tanks):
                    for rack in tanks.strangers():
                        tanks.move_by_hand(rack, 0, tell=False)
                    if tanks.carried and not tanks.program.rack:  # A stalled hoist has yet to drop a stranger.
                        self._loop.call_later(_ATTENDANT_S, partial(self._attend, plc, memory))
            plc.scan()
            self.wake()


def _ring(sleeper: asyncio.Future[None]) -> None:
    if not sleeper.done():
        sleeper.set_result(None)
