"""Turns problem files into a plant and a scenario, so that they can be run live."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from config.errors import BadInput
from config.plant import Plant, parse_plant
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
        """The problem's windows are taken as they stand, with no margin: the simulated hoist is exact."""
        racks = [rack for rack in problem.racks if len(rack.route) > 1]
        if not racks or any(rack.rush for rack in racks) or any(s.closed for s in problem.stations):
            raise BadInput(f"{source}: a live run needs a job to move, and takes no rush job or tank out of service")
        self.stations = [station.name for station in problem.stations]
        names = dict(zip(self.stations, _usable(self.stations), strict=True))
        ends = {rack.route[-1].stations[0] for rack in racks}
        ends |= {rack.route[0].stations[0] for rack in racks if problem.is_waiting(rack)}
        groups: dict[str, tuple[str, ...]] = {}

        def tank(step: hoist.Step) -> str:
            if len(step.stations) == 1:
                return names[step.stations[0]]
            members = tuple(sorted(step.stations))
            if any(groups.setdefault(name, members) != members for name in members):
                raise BadInput(f"{source}: in a live run a tank belongs to one group, but these overlap: {members}")
            return f"group {problem.index[members[0]]}"

        recipes, arrivals = {}, []
        for number, rack in enumerate(racks, 1):
            first, is_waiting = rack.route[0], problem.is_waiting(rack)
            steps = rack.route[1:-1] if is_waiting else rack.route[:-1]
            unload = names[rack.route[-1].stations[0]]
            recipes[f"route {number}"] = {
                "code": number,
                "load": names[first.stations[0]] if is_waiting else unload,
                "unload": unload,
                "steps": [{"tank": tank(s), "min_s": s.min_s, "max_s": s.max_s, "drip_s": s.drip_s} for s in steps],
            }
            if is_waiting and first.drip_s:
                raise BadInput(f"{source}: job {rack.id} drips over its load station, which a live line cannot do")
            due_ms = round(1000 * max(0, first.min_s - rack.elapsed_s)) if is_waiting else 0
            arrivals.append(
                Arrival(due_ms, number, f"route {number}", int(not is_waiting), round(1000 * rack.elapsed_s))
            )
            self.racks[number] = rack.id

        def station(s: hoist.Station) -> dict[str, Any]:
            room = {"kind": "load_unload"} if s.name in ends else {"capacity": min(s.capacity or 250, len(racks))}
            group = f"group {problem.index[groups[s.name][0]]}" if s.name in groups else None
            return {"name": names[s.name], "critical": s.critical, "group": group, **room}

        tables = {"empty_travel_s": problem.empty_s, "loaded_travel_s": problem.loaded_s}
        self.sections["line"] = {
            LINE: {
                "plc": PLC,
                "stations": [station(s) for s in problem.stations],
                "hoists": [{key: [list(row) for row in table] for key, table in tables.items()}],
                "recipe": recipes,
                "margin_s": 0,
                "overtake_s": min(86_400, 86_400 if problem.overtake_s is None else problem.overtake_s),
                "waiting_racks": min(200, len(racks)),
                "table_moves": min(
                    1000,
                    16 * max(len(rack.route) for rack in racks)
                    + sum(len(rack.route) for rack in racks if not problem.is_waiting(rack)),
                ),
            }
        }
        self.scenario.arrivals[LINE], self.scenario.hoist_at[LINE] = arrivals, problem.index[problem.hoist_at] + 1


def _usable(names: list[str]) -> list[str]:
    """The names themselves where a plant file would take them all, else numbers."""
    fit = all(0 < len(n) <= 64 and n.isprintable() and n == n.strip() and not n.startswith("group ") for n in names)
    return names if fit else [str(number) for number in range(1, len(names) + 1)]
