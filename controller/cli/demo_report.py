"""What a demo shows as it goes and at its end. The figures are the simulator's, not the daemon's."""

from typing import Any

import numpy as np

from controller.cells.junction import JunctionCell, junction_of
from controller.cli.old_rule import against_old_rule, old_rule_changeovers
from controller.cli.staging import Stage
from controller.cli.terminal import say
from controller.daemon import Daemon
from controller.wording import counted, duration, number, tidy
from rules.junction.problem import grouping_ratio
from sim.conveyor import Conveyor
from sim.simulator import Simulator
from sim.tanks import Tanks


def narrate(simulator: Simulator, daemon: Daemon) -> str:
    parts = [duration(simulator.now_ms / 1000)]
    for name, machine in simulator.machines.items():
        counts, cell = machine.counts, daemon.cells[name]
        if isinstance(machine, Tanks):
            rack, target = machine.carried, machine.config.station(machine.program.target).name
            hoist = f"rack {rack.number} to {target}" if rack else f"empty, for {target}"
            parts.append(f"{name}: {len(machine.racks)} in tanks, {counts['racks_done']} done, hoist {hoist}")
        elif isinstance(cell, JunctionCell):
            changeovers = f"{counts['changeovers']} changeovers (old rule {cell.old_rule.changeovers})"
            parts.append(f"{name}: {counts['items']} items, {changeovers}")
    return "  |  ".join(parts)


def results(simulator: Simulator, stage: Stage) -> dict[str, Any]:
    outcome = {}
    for machine in simulator.machines.values():
        if isinstance(machine, Conveyor):
            outcome["junction"] = _junction(machine, simulator.clock.speed)
        else:
            outcome["hoist"] = _line(machine, stage)
    return outcome


def _junction(conveyor: Conveyor, speed: float) -> dict[str, Any]:
    rules, cost, colors = junction_of(conveyor.config), 0.0, dict[int, str]()
    for item in conveyor.record:
        color = conveyor.config.color_name(item.color)
        cost += rules.cost(colors.get(item.lane), color)
        colors[item.lane] = color
    answers_ms = [item.answer_ms / speed for item in conveyor.record if item.answer_ms is not None] or [0]
    return {
        "assignment": [item.lane for item in conveyor.record],
        "cost": tidy(cost),
        "fallbacks": conveyor.counts["fallbacks"],
        "changeovers": conveyor.counts["changeovers"],
        "plant_rule_changeovers": old_rule_changeovers(conveyor),
        "latency_ms": {f"p{p}": round(float(np.percentile(answers_ms, p)), 1) for p in (50, 99)},
        "arrival_window_ms": tidy(conveyor.config.arrival_window_ms / speed),
    }


def _line(tanks: Tanks, stage: Stage) -> dict[str, Any]:
    names = stage.stations or [station.name for station in tanks.config.stations]
    moves = [
        {
            "job": stage.racks.get(stay.rack, str(stay.rack)),
            "from": names[stay.station - 1],
            "to": names[stay.target - 1],
            "start": tidy(stay.out_ms / 1000),
        }
        for stay in tanks.record
    ]
    counts = {key: tanks.counts[key] for key in ("racks_done", "windows_missed")}
    return {"moves": moves, "makespan": tidy(tanks.last_drop_ms / 1000), **counts}


def is_clean(outcome: dict[str, Any]) -> bool:
    return not any(part.get("fallbacks") or part.get("windows_missed") for part in outcome.values())


def print_summary(outcome: dict[str, Any], simulated_s: float) -> None:
    say("", f"After {duration(simulated_s)} of simulated time:")
    if part := outcome.get("junction"):
        items, ours, old = len(part["assignment"]), part["changeovers"], part["plant_rule_changeovers"]
        say(
            f"  Junction  {counted(items, 'item')}, {part['fallbacks']} routed by the PLC's fallback",
            f"            {against_old_rule(ours, old)}",
            f"            grouping ratio {grouping_ratio(items, ours):.2f} against {grouping_ratio(items, old):.2f}",
            f"            latency {part['latency_ms']['p50']} ms median, {part['latency_ms']['p99']} ms at p99, "
            f"in a window of {number(part['arrival_window_ms'], 0)} ms of real time",
        )
    if part := outcome.get("hoist"):
        say(
            f"  Hoist     {counted(part['racks_done'], 'rack')} done in {counted(len(part['moves']), 'move')}, "
            f"the last at {duration(part['makespan'])}",
            f"            {counted(part['windows_missed'], 'soak window')} missed",
        )
