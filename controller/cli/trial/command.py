"""Runs one trial or many, and tells what came of them."""

import asyncio
import logging
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import structlog

from config.errors import BadInput
from config.plant import Plant, load_plant
from controller.cells.junction import junction_of
from controller.cli.service import compile_kernels, cores
from controller.cli.terminal import print_json, print_table, say, tell
from controller.cli.trial.shift import Settings, Shift, in_virtual_time
from controller.planner import warm_up
from controller.wording import counted, saving
from drivers.layout import layouts
from rules import Budget, junction
from rules.junction.problem import grouping_ratio
from sim.conveyor import Conveyor
from sim.scenario import Scenario
from sim.tanks import Tanks
from sim.virtual.faults import draw_faults
from sim.virtual.judge import BREACHES

_TOTALS = ("items", "fallbacks", "changeovers", "racks_done", "racks_cut_short", "excused_violations", *BREACHES)
_WRAP_MS = 2**32


def run_trial(plant: Plant, hours: float, seed: int, *, faults: bool, journal: Path | None = None) -> dict[str, Any]:
    """The same arguments always give the same result."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    outcome: dict[str, Any] = in_virtual_time(_trial(plant, hours, seed, faults, journal))
    return outcome


async def _trial(plant: Plant, hours: float, seed: int, faults: bool, journal: Path | None) -> dict[str, Any]:
    duration_ms, scenario = round(3_600_000 * hours), Scenario(seed)
    if faults and seed % 3 == 0:  # The PLC's clock and its counters all wrap during the shift.
        scenario.first_clock_ms, scenario.first_count = _WRAP_MS - duration_ms // 2, _WRAP_MS - 20
    async with Shift(plant, scenario, Settings(journal)) as shift:
        world = shift.world
        if faults:
            shift.inject(draw_faults(plant, duration_ms, seed))
            shift.send_orders(duration_ms / 1000)
        await asyncio.sleep(duration_ms / 1000)
        world.catch_up()
        junctions = {name: _junction(conveyor) for name, conveyor in world.conveyors.items()}
        lines = {name: _line(tanks, duration_ms) for name, tanks in world.lines.items()}
        verdict = await shift.finish()
    kinds = Counter(str(fault.kind) for fault in world.faults) + Counter(
        {f"message {k}": n for k, n in world.bad_messages.items()}
    )
    return {
        "seed": seed,
        "hours": hours,
        "passed": not verdict.findings,
        **{key: verdict.counts[key] for key in _TOTALS},
        "faults_injected": len(world.faults),
        "faults": dict(sorted(kinds.items())),
        "junctions": junctions,
        "lines": lines,
        "findings": verdict.findings[:20],
    }


def _junction(conveyor: Conveyor) -> dict[str, Any]:
    items = tuple(conveyor.config.color_name(item.color) for item in conveyor.record if item.lane)
    old = junction.solve(junction.Problem(junction_of(conveyor.config), items), Budget(iterations=0), method="plant")
    changeovers = conveyor.counts["changeovers"]
    ratio = round(grouping_ratio(len(items), changeovers), 2)
    return {
        "items": len(items),
        "changeovers": changeovers,
        "plant_rule_changeovers": old.changeovers,
        "grouping_ratio": ratio,
    }


def _line(tanks: Tanks, duration_ms: int) -> dict[str, Any]:
    use = {}
    for number, station in enumerate(tanks.config.stations, 1):
        if station.places:
            standing_ms = sum(duration_ms - rack.since_ms for rack in tanks.racks if rack.station == number)
            use[station.name] = round((tanks.tank_ms[number] + standing_ms) / duration_ms / station.places, 3)
    hoist_use, done = round(tanks.hoist.busy_ms / duration_ms, 3), tanks.counts["racks_done"]
    return {
        "racks_done": done,
        "racks_per_hour": round(done * 3_600_000 / duration_ms, 2),
        "racks_waiting": sum(slot.rack > 0 and not slot.step for slot in tanks.program.slots),
        "hoist_use": hoist_use,
        "tank_use": use,
        "bottleneck": max([("the hoist", hoist_use), *use.items()], key=lambda pair: pair[1])[0],
    }


def trial(
    plant_file: Path, hours: float, seed: int, runs: int, journal: Path | None, *, faults: bool, as_json: bool
) -> bool:
    """True if every trial passed."""
    plant = load_plant(plant_file)
    layouts(plant)
    if journal and (runs > 1 or journal.exists() or not journal.parent.is_dir()):
        raise BadInput(f"{journal}: --journal needs a new file in a folder that exists, and one run")
    compile_kernels(partial(warm_up, plant))
    if runs == 1:
        outcome = run_trial(plant, hours, seed, faults=faults, journal=journal)
    else:
        outcome = _many(plant, hours, range(seed, seed + runs), faults)
    if as_json:
        print_json(outcome)
    else:
        _print(outcome)
    return bool(outcome["passed"])


def _many(plant: Plant, hours: float, seeds: range, faults: bool) -> dict[str, Any]:
    totals, kinds, failed, findings = Counter[str](), Counter[str](), [], []
    with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn")) as pool:
        for done, outcome in enumerate(pool.map(partial(run_trial, plant, hours, faults=faults), seeds), 1):
            totals.update({key: outcome[key] for key in (*_TOTALS, "faults_injected")})
            kinds.update(outcome["faults"])
            if not outcome["passed"]:
                failed.append(outcome["seed"])
                findings.append(f"seed {outcome['seed']}: {outcome['findings'][0]}")
                tell(findings[-1])
            if done % 25 == 0:
                tell(f"{done} of {len(seeds)} trials, {len(failed)} failed")
    summary = {"runs": len(seeds), "hours": hours, "passed": not failed, "failed_seeds": failed}
    return summary | totals | {"faults": dict(sorted(kinds.items())), "findings": findings[:20]}


def _print(outcome: dict[str, Any]) -> None:
    for name, part in outcome.get("junctions", {}).items():
        ours, old = part["changeovers"], part["plant_rule_changeovers"]
        say(
            f"Junction {name}: {counted(part['items'], 'item')}, grouping ratio {part['grouping_ratio']}",
            f"  {counted(ours, 'changeover')} against {old} by the plant's rule: {saving(old, ours)}",
            "",
        )
    for name, part in outcome.get("lines", {}).items():
        say(
            f"Line {name}: {counted(part['racks_done'], 'rack')} in the shift, {part['racks_per_hour']} an hour; "
            f"{part['racks_waiting']} still waiting. The bottleneck is {part['bottleneck']}."
        )
        use = {"Hoist": part["hoist_use"]}.items(), part["tank_use"].items()
        print_table(
            ("", "In use>", ""), [(n, f"{share:.0%}", "#" * round(30 * share)) for pairs in use for n, share in pairs]
        )
    if outcome["faults"]:
        say("Faults: " + ", ".join(f"{count} {kind}" for kind, count in outcome["faults"].items()), "")
    print_table(
        ("Counted by the simulator, to the last rack out", "Count>"),
        [(k.replace("_", " "), outcome[k]) for k in _TOTALS],
    )
    say(*outcome["findings"], "Passed." if outcome["passed"] else "FAILED.")
