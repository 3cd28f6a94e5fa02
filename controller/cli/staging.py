"""Turns problem files into a plant and a scenario, so that they can be run live."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from config.errors import BadInput
from config.plant import Plant, parse_plant
from config.plant.values import MOST_SECONDS
from rules import hoist, junction
from sim.scenario import Arrival, Item, Scenario

JUNCTION, LINE, PLC = "junction", "hoist", "main"
_ITEM_EVERY_MS, _WINDOW_MS = 20_000, 15_000


@dataclass
class Stage:
    """Stations and colors get plain names in the plant. These lead back to the problem's own."""

    scenario: Scenario = field(default_factory=Scenario)
    sections: dict[str, Any] = field(default_factory=dict)
    racks: dict[int, str] = field(default_factory=dict)
    stations: list[str] = field(default_factory=list)

    def plant(self, source: Path) -> Plant:
        return parse_plant({"name": "Demo", "plc": {PLC: {"host": "127.0.0.1"}}, **self.sections}, source)

    def add_junction(self, problem: junction.Problem) -> None:
        rules, colors = problem.junction, list(dict.fromkeys(problem.items))
        names = dict(zip(colors, _usable(colors), strict=True))
        section = {
            "plc": PLC,
            "lanes": rules.lanes,
            "max_run": rules.max_run,
            "lookahead": rules.lookahead,
            "arrival_window_ms": _WINDOW_MS,
            "colors": list(names.values()),
            "changeover": {names[a]: {names[b]: rules.cost(a, b) for b in colors} for a in colors},
            "takes": {str(lane): [names[c] for c in colors if c in taken] for lane, taken in rules.takes.items()},
        }
        if isinstance(rules.changeover, int | float):
            section["changeover"] = rules.changeover
        self.sections["junction"] = {JUNCTION: section}
        codes = {color: code for code, color in enumerate(colors, 1)}
        self.scenario.items[JUNCTION] = [Item(codes[color], _ITEM_EVERY_MS) for color in problem.items]

    def add_line(self, problem: hoist.Problem, source: Path) -> None:
        line = _Line(problem, source)
        self.sections["line"] = {LINE: line.section()}
        self.stations = [station.name for station in problem.stations]
        self.racks = {number: rack.id for number, rack in line.racks.items()}
        self.scenario.arrivals[LINE] = [line.arrival(number) for number in line.racks]
        self.scenario.hoist_at[LINE] = problem.index[problem.hoist_at] + 1


class _Line:
    """A hoist problem as a line of a plant file, with a recipe for each rack."""

    def __init__(self, problem: hoist.Problem, source: Path) -> None:
        self._problem, names = problem, [station.name for station in problem.stations]
        self._names = dict(zip(names, _usable(names), strict=True))
        self.racks = dict(enumerate((rack for rack in problem.racks if len(rack.route) > 1), 1))
        racks = self.racks.values()
        if not racks or any(rack.rush for rack in racks) or any(station.closed for station in problem.stations):
            raise BadInput(f"{source}: a live run needs a job to move, and takes no rush job or tank out of service")
        waiting = [rack for rack in racks if problem.is_waiting(rack)]
        for rack in waiting:
            if rack.route[0].drip_s:
                raise BadInput(f"{source}: job {rack.id} drips over its load station, which a live line cannot do")
        self._ends = {rack.route[-1].stations[0] for rack in racks} | {rack.route[0].stations[0] for rack in waiting}
        self._groups: dict[str, tuple[str, ...]] = {}
        for members in (tuple(sorted(step.stations)) for rack in racks for step in self._soaks(rack)):
            if len(members) > 1 and any(self._groups.setdefault(name, members) != members for name in members):
                raise BadInput(f"{source}: in a live run a tank belongs to one group, but these overlap: {members}")

    def section(self) -> dict[str, Any]:
        """The problem's windows are taken as they stand, with no margin: the simulated hoist is exact."""
        problem, racks = self._problem, self.racks.values()
        tables = {"empty_travel_s": problem.empty_s, "loaded_travel_s": problem.loaded_s}
        moves_in_process = sum(len(rack.route) for rack in racks if not problem.is_waiting(rack))
        return {
            "plc": PLC,
            "stations": [self._station(station) for station in problem.stations],
            "hoists": [{key: [list(row) for row in table] for key, table in tables.items()}],
            "recipe": {f"route {number}": self._recipe(number) for number in self.racks},
            "margin_s": 0,
            "overtake_s": MOST_SECONDS if problem.overtake_s is None else min(MOST_SECONDS, problem.overtake_s),
            "waiting_racks": min(200, len(racks)),
            "table_moves": min(1000, moves_in_process + 16 * max(len(rack.route) for rack in racks)),
        }

    def arrival(self, number: int) -> Arrival:
        rack = self.racks[number]
        is_waiting = self._problem.is_waiting(rack)
        due_ms = round(1000 * max(0, rack.route[0].min_s - rack.elapsed_s)) if is_waiting else 0
        return Arrival(due_ms, number, f"route {number}", int(not is_waiting), round(1000 * rack.elapsed_s))

    def _soaks(self, rack: hoist.Rack) -> tuple[hoist.Step, ...]:
        return rack.route[1:-1] if self._problem.is_waiting(rack) else rack.route[:-1]

    def _group(self, station: str) -> str | None:
        return f"group {self._problem.index[self._groups[station][0]]}" if station in self._groups else None

    def _station(self, station: hoist.Station) -> dict[str, Any]:
        capacity = min(station.capacity or 250, len(self.racks))
        room = {"kind": "load_unload"} if station.name in self._ends else {"capacity": capacity}
        name, group = self._names[station.name], self._group(station.name)
        return {"name": name, "critical": station.critical, "group": group, **room}

    def _recipe(self, number: int) -> dict[str, Any]:
        rack = self.racks[number]
        first, last = (self._names[step.stations[0]] for step in (rack.route[0], rack.route[-1]))
        load = first if self._problem.is_waiting(rack) else last
        return {"code": number, "load": load, "unload": last, "steps": list(map(self._step, self._soaks(rack)))}

    def _step(self, step: hoist.Step) -> dict[str, Any]:
        tank = self._group(step.stations[0]) if len(step.stations) > 1 else self._names[step.stations[0]]
        return {"tank": tank, "min_s": step.min_s, "max_s": step.max_s, "drip_s": step.drip_s}


def _usable(names: list[str]) -> list[str]:
    """The names themselves where a plant file would take them all, else numbers."""
    fit = all(0 < len(n) <= 64 and n.isprintable() and n == n.strip() and not n.startswith("group ") for n in names)
    return names if fit else [str(number) for number in range(1, len(names) + 1)]
