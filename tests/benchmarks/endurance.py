"""Nothing is lost, and nothing grows: SIGKILLs of a real daemon, and a simulated week."""

import asyncio
import tempfile
import time
from pathlib import Path

from controller.cli.terminal import print_table
from controller.cli.trial.command import run_trial
from controller.cli.trial.shift import Settings, Shift, in_virtual_time
from controller.daemon import Listener
from controller.logs import logging_to_stderr
from controller.planner import warm_up
from sim.scenario import Scenario
from tests.benchmarks.common import arguments, memory_mb
from tests.cli.kills import assert_nothing_lost, kill_repeatedly
from tests.support import example_plant


def kills(args):
    with tempfile.TemporaryDirectory() as folder:
        tally, records = kill_repeatedly(Path(folder), args.kills, seed=2)
    print(f"{args.kills} SIGKILLs: {len(records)} orders acknowledged. The simulator saw {tally}\n")
    assert_nothing_lost(tally, records)


def shift(args):
    warm_up(plant := example_plant())
    started = time.perf_counter()
    assert run_trial(plant, 8, 0, faults=False)["passed"]
    print(f"An 8-hour trial of the example plant: {time.perf_counter() - started:.1f} s\n")


class ScanCount(Listener):
    scans = 0

    def scanned(self, plc, seconds):
        self.scans += 1


async def play_week(journal):
    rows, count = [], ScanCount()
    async with Shift(example_plant(), Scenario(1, keep=100), Settings(journal)) as week:
        week.processes[0].daemon.listeners.append(count)
        for day in range(1, 8):
            started, count.scans = time.process_time(), 0
            await asyncio.sleep(86_400)
            per_scan_us = 1e6 * (time.process_time() - started) / count.scans
            rows.append((day, f"{memory_mb():.1f}", f"{journal.stat().st_size / 2**20:.1f}", f"{per_scan_us:.0f}"))
        assert week.world.lines["zinc"].counts["windows_missed"] == 0
    return rows


def week(args):
    with tempfile.TemporaryDirectory() as folder, logging_to_stderr(40):
        rows = in_virtual_time(play_week(Path(folder) / "week.sqlite"))
    print_table(("Day>", "Memory MB>", "Journal MB>", "CPU µs per scan, all included>"), rows)


if __name__ == "__main__":
    PARTS = {"kills": kills, "shift": shift, "week": week}
    found = arguments(__doc__, list(PARTS), kills=50)
    for part in found.parts:
        PARTS[part](found)
