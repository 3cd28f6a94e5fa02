"""Prometheus metrics."""

import asyncio
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from controller.cells.cell import Cell, Output
from controller.cells.records import RackPass, Routed, Visit
from controller.daemon import Daemon, Listener

_QUICK = 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5
_MARGINS = -60, -10, -1, -0.001, 0.5, 1, 2, 5, 10, 30, 60, 300


class Metrics(Listener):
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._registry = daemon, CollectorRegistry()
        self._scan = self._histogram("scan", "A scan, from its first read to its last write", "plc", _QUICK)
        self._latency = self._histogram("decision_latency", "From sensor to lane, by the PLC", "junction", _QUICK)
        self._planning = self._histogram("planning", "One planning job", "line", (*_QUICK, 10, 60))
        self._margin = self._histogram("soak_margin", "From a soak to the nearer end of its window", "line", _MARGINS)
        self._items = self._counter("items", "Items that took a lane", "junction")
        self._changeovers = self._counter("changeovers", "Changes of a lane's color", "junction")
        self._fallbacks = self._counter("fallbacks", "Items that the PLC routed itself", "junction")
        self._missed = self._counter("windows_missed", "Soaks outside their window", "line")
        self._racks = Counter("linepilot_racks", "Racks that ended", ["line", "state"], registry=self._registry)
        self._links = self._gauge("link_up", "1 while the PLC's scans complete", "plc")
        self._seats = self._gauge("in_control", "1 while this daemon commands the cell", "cell")
        self._alarms = self._gauge("alarms_active", "Alarms whose cause remains")

    async def text(self) -> bytes:
        now_s = asyncio.get_running_loop().time()
        for loop in self._daemon.loops:
            self._links.labels(loop.name).set(loop.is_scanning(now_s))
        for name, cell in self._daemon.cells.items():
            self._seats.labels(name).set(cell.is_in_control)
        self._alarms.set(sum(alarm.is_active for alarm in self._daemon.alarms.listed()))
        return await asyncio.to_thread(generate_latest, self._registry)

    def scanned(self, plc: str, seconds: float) -> None:
        self._scan[plc].observe(seconds)

    def planned(self, line: str, seconds: float) -> None:
        self._planning[line].observe(seconds)

    def stepped(self, cell: Cell[Any, Any], output: Output, seconds: float) -> None:
        name = cell.name
        for record in output.records:
            if isinstance(record, Routed) and record.lane:
                self._items[name].inc()
                self._changeovers[name].inc(record.changeover)
                self._fallbacks[name].inc(record.routing == "fallback")
                if record.routing == "commanded":
                    self._latency[name].observe(record.answer_s)
            elif isinstance(record, Visit) and record.min_s is not None:
                spare_s = float("inf") if record.max_s is None else record.max_s - record.soak_s
                self._margin[name].observe(round(min(spare_s, record.soak_s - record.min_s), 3))
                self._missed[name].inc(record.deviation_s != 0)
            elif isinstance(record, RackPass) and record.ended_at:
                self._racks.labels(name, record.state).inc()

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"linepilot_{name}", meaning, labels, registry=self._registry)

    def _histogram(self, name: str, meaning: str, label: str, buckets: tuple[float, ...]) -> dict[str, Histogram]:
        family = Histogram(f"linepilot_{name}_seconds", meaning, [label], buckets=buckets, registry=self._registry)
        return {value: family.labels(value) for value in getattr(self._daemon.plant, label)}

    def _counter(self, name: str, meaning: str, label: str) -> dict[str, Counter]:
        family = Counter(f"linepilot_{name}", meaning, [label], registry=self._registry)
        return {value: family.labels(value) for value in getattr(self._daemon.plant, label)}
