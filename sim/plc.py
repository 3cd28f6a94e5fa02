"""One software PLC: its memory, its program and the machines wired to it.

It has no clock of its own. `advance` runs the program at the exact moment of every physical event
up to a given time, so what happens does not depend on how often it is called.
"""

from drivers.contract import WRAP
from drivers.layout import JunctionBlocks, Layout
from sim.conveyor import Conveyor
from sim.memory import Memory
from sim.scenario import Scenario
from sim.tanks import Tanks

Machine = Conveyor | Tanks


class SoftPlc:
    """At a `speed` above 1 the lease is stretched, as the daemon's heartbeat keeps real time."""

    def __init__(self, layout: Layout, scenario: Scenario, speed: float = 1) -> None:
        self.layout = layout
        self.machines: dict[str, Machine] = {
            cell.name: Conveyor(cell, scenario) if isinstance(cell, JunctionBlocks) else Tanks(cell, scenario)
            for cell in layout.cells
        }
        self.now_ms = 0
        self._lease_ms = min(round(layout.plc.lease_ms * speed), WRAP // 4)
        self._due_ms: dict[str, float] = {}
        self._published = {
            cell.name: [(b.offset, b.offset + b.words) for b in cell.blocks if not b.writable and b is not cell.log]
            for cell in layout.cells
        }
        self.boot(scenario.first_clock_ms, scenario.first_count)

    def boot(self, clock_ms: int = 0, count: int = 0) -> None:
        """A cold start: memory, clock and counters begin again, while racks and items stay put."""
        self.is_running = True
        self.memory = Memory(self.layout)
        self._clock_offset_ms = clock_ms - self.now_ms
        for machine in self.machines.values():
            machine.boot(self.memory, self._lease_ms, self.now_ms)
            link = machine.program.link
            link.logged, link.ack_seq, link.scans = count % WRAP, count % 0x10000, count % 0x10000
        self.scan()

    def power_off(self) -> None:
        self.scan()
        self.is_running = False

    def next_event_ms(self) -> float:
        return min(self._due_ms.values()) if self.is_running else float("inf")

    def advance(self, now_ms: int) -> None:
        if self.is_running:
            for name, machine in self.machines.items():
                while self._due_ms[name] <= now_ms:
                    self._step(machine, int(self._due_ms[name]))
        self.now_ms = max(self.now_ms, now_ms)

    def scan(self) -> None:
        """Run the program now. Call it before and after changing a machine by hand."""
        if self.is_running:
            for machine in self.machines.values():
                self._step(machine, self.now_ms)
                machine.publish()

    def read(self, offset: int, words: int) -> bytes:
        """A real PLC scans all the time. This one scans the cells whose memory is looked at."""
        for name, machine in self.machines.items():
            if any(offset < end and start < offset + words for start, end in self._published[name]):
                self._step(machine, self.now_ms)
                machine.publish()
        return self.memory.read(offset, words)

    def is_writable(self, offset: int, words: int) -> bool:
        touched = (b for b in self.layout.blocks if offset < b.offset + b.words and b.offset < offset + words)
        return offset >= 0 and offset + words <= self.layout.words and all(block.writable for block in touched)

    def write(self, offset: int, data: bytes) -> None:
        self.memory.write(offset, data)
        for machine in self.machines.values():
            beat, command = machine.blocks.beat, machine.blocks.command
            if any(offset < b.offset + b.words and b.offset < offset + len(data) // 2 for b in (beat, command)):
                self._step(machine, self.now_ms)

    def _step(self, machine: Machine, now_ms: int) -> None:
        machine.step(now_ms, (now_ms + self._clock_offset_ms) % WRAP)
        self._due_ms[machine.blocks.name] = machine.next_event_ms()
