"""`linepilot run`: the daemon."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from config.plant import Plant, load_plant
from controller.cli.service import compile_kernels, favour_the_scan, stop_on_signals
from controller.daemon import Daemon
from controller.journal.writer import JournalWriter
from controller.logs import logging_to_stderr, silence_libraries
from controller.planner import ThreadPlanner, warm_up
from controller.shell import Shell


def journal_path(plant: Plant, plant_file: Path) -> Path:
    return plant.journal.path or plant_file.with_suffix(".sqlite")


@contextlib.contextmanager
def real_shell(plant: Plant, journal: Path | None) -> Iterator[Shell]:
    writer, planner = JournalWriter(journal, plant.journal.keep_days), ThreadPlanner(len(plant.line))
    try:
        yield Shell(writer, planner)
    finally:
        planner.close()
        writer.close()


def run(plant_file: Path, *, observe: bool) -> None:
    plant = load_plant(plant_file)
    serve_plant(plant, None if observe else journal_path(plant, plant_file), observe=observe)


def serve_plant(plant: Plant, journal: Path | None, *, observe: bool, log_level: int = logging.INFO) -> None:
    silence_libraries()
    with logging_to_stderr(log_level), real_shell(plant, journal) as shell:
        daemon = Daemon(plant, shell, observe=observe)
        compile_kernels(lambda: warm_up(plant))
        favour_the_scan()
        asyncio.run(_serve(daemon))


async def _serve(daemon: Daemon) -> None:
    await daemon.run(stop_on_signals())
