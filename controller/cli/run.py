"""`linepilot run`: the daemon."""

import asyncio
import contextlib
import logging
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import structlog

from config.plant import Plant, load_plant
from controller.cells.junction import JunctionCell
from controller.cli.service import compile_kernels, favour_the_scan, stop_on_signals
from controller.cli.terminal import say
from controller.daemon import Daemon
from controller.journal.schema import open_to_read
from controller.journal.writer import JournalWriter
from controller.logs import logging_to_stderr, silence_libraries
from controller.planner import ThreadPlanner, warm_up
from controller.shell import Shell
from controller.systemd import Notifier
from controller.web.server import WebServer
from controller.wording import counted

log = structlog.get_logger()


@contextlib.contextmanager
def real_shell(plant: Plant, journal: Path | None) -> Iterator[Shell]:
    if journal:
        with contextlib.suppress(sqlite3.Error):  # Only a newer or foreign file is refused. Damage raises an alarm.
            open_to_read(journal).close()
    writer, planner = JournalWriter(journal, plant.journal.keep_days), ThreadPlanner(len(plant.line))
    try:
        yield Shell(writer, planner)
    finally:
        planner.close()
        writer.close()


def run(plant_file: Path, *, observe: bool) -> None:
    serve_plant(load_plant(plant_file), plant_file, observe=observe)


def serve_plant(plant: Plant, plant_file: Path, *, observe: bool, log_level: int = logging.INFO) -> None:
    silence_libraries()
    journal = None if observe else plant.journal_beside(plant_file)
    with logging_to_stderr(log_level), real_shell(plant, journal) as shell:
        daemon = Daemon(plant, shell, observe=observe)
        server = WebServer(daemon, plant.web.provide_token(plant_file), journal) if plant.web.enabled else None
        compile_kernels(lambda: warm_up(plant))
        favour_the_scan()
        asyncio.run(_serve(daemon, server, str(plant.web.token_path(plant_file) or f"${plant.web.token_env}")))
    if observe:
        say(*_observations(daemon))


async def _serve(daemon: Daemon, server: WebServer | None, token_source: str) -> None:
    stop, notifier = stop_on_signals(), Notifier(daemon, os.environ)
    daemon.listeners.append(notifier)
    async with contextlib.AsyncExitStack() as stack:
        if server:
            await stack.enter_async_context(
                server.serving(lambda url: log.info("page", url=url, token_in=token_source))
            )
        await daemon.run(stop)
    notifier.send("STOPPING=1")


def _observations(daemon: Daemon) -> Iterator[str]:
    for name, cell in daemon.cells.items():
        if isinstance(cell, JunctionCell) and cell.own_rule:
            counts = cell.counts
            yield (
                f"{name}: {counted(counts['items'], 'item')} observed, {counts['agreed']} in the lane that linepilot "
                f"would have chosen. The PLC had {counted(counts['changeovers'], 'changeover')}; "
                f"linepilot would have had {cell.own_rule.changeovers}."
            )
        else:
            yield f"{name}: if the hoist made moves, each is in the log as `observed`, beside linepilot's own."
