"""Runs one trial, or many on all cores."""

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
from controller.cli.service import compile_kernels, cores
from controller.cli.terminal import print_json, tell
from controller.cli.trial.outcome import TOTALS, junction_figures, line_figures, print_outcome
from controller.cli.trial.shift import Settings, Shift, in_virtual_time
from controller.planner import warm_up
from drivers.contract import WRAP
from drivers.layout import layouts
from sim.scenario import Scenario
from sim.virtual.faults import draw_faults


def run_trial(plant: Plant, hours: float, seed: int, *, faults: bool, journal: Path | None = None) -> dict[str, Any]:
    """The same arguments always give the same result."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    outcome: dict[str, Any] = in_virtual_time(_trial(plant, hours, seed, faults, journal))
    return outcome


async def _trial(plant: Plant, hours: float, seed: int, faults: bool, journal: Path | None) -> dict[str, Any]:
    duration_ms, scenario = round(3_600_000 * hours), Scenario(seed)
    if faults and seed % 3 == 0:  # The PLC's clock and its counters all wrap during the shift.
        scenario.first_clock_ms, scenario.first_count = WRAP - duration_ms // 2, WRAP - 20
    async with Shift(plant, scenario, Settings(journal)) as shift:
        world = shift.world
        if faults:
            shift.inject(draw_faults(plant, duration_ms, seed))
            shift.send_orders(duration_ms / 1000)
        await asyncio.sleep(duration_ms / 1000)
        world.catch_up()
        junctions = {name: junction_figures(conveyor) for name, conveyor in world.conveyors.items()}
        lines = {name: line_figures(tanks, duration_ms) for name, tanks in world.lines.items()}
        verdict = await shift.finish()
    kinds = Counter(str(fault.kind) for fault in world.faults)
    kinds.update({f"message {mishap}": count for mishap, count in world.bad_messages.items()})
    return {
        "seed": seed,
        "hours": hours,
        "passed": not verdict.findings,
        **{key: verdict.counts[key] for key in TOTALS},
        "faults_injected": len(world.faults),
        "faults": dict(sorted(kinds.items())),
        "junctions": junctions,
        "lines": lines,
        "findings": verdict.findings[:20],
    }


def trial(
    plant_file: Path, hours: float, seed: int, runs: int, journal: Path | None, *, faults: bool, as_json: bool
) -> bool:
    """True if every trial passed."""
    plant = load_plant(plant_file)
    layouts(plant)  # A plant that does not fit its PLCs is refused before anything is compiled.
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
        print_outcome(outcome)
    return bool(outcome["passed"])


def _many(plant: Plant, hours: float, seeds: range, faults: bool) -> dict[str, Any]:
    totals, kinds, failed, findings = Counter[str](), Counter[str](), [], []
    with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn")) as pool:
        for done, outcome in enumerate(pool.map(partial(run_trial, plant, hours, faults=faults), seeds), 1):
            totals.update({key: outcome[key] for key in (*TOTALS, "faults_injected")})
            kinds.update(outcome["faults"])
            if not outcome["passed"]:
                failed.append(outcome["seed"])
                findings.append(f"seed {outcome['seed']}: {outcome['findings'][0]}")
                tell(findings[-1])
            if done % 25 == 0:
                tell(f"{done} of {len(seeds)} trials, {len(failed)} failed")
    summary = {"runs": len(seeds), "hours": hours, "passed": not failed, "failed_seeds": failed}
    return summary | totals | {"faults": dict(sorted(kinds.items())), "findings": findings[:20]}
