"""`linepilot demo`: daemon and simulator against each other over loopback sockets."""

import asyncio
import contextlib
import logging
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from config import examples
from config.plant import ModbusPlc, OpcUaPlc, Plant, load_plant
from config.plant.web import WebConfig, new_token
from config.problems.hoist import read_hoist
from config.problems.junction import JunctionFlags, read_junction
from config.tables import Dialect
from controller.cli.demo_report import is_clean, narrate, print_summary, results
from controller.cli.run import real_shell
from controller.cli.service import compile_kernels, favour_the_scan, stop_on_signals
from controller.cli.staging import Stage
from controller.cli.terminal import print_json, tell
from controller.daemon import Daemon
from controller.logs import logging_to_stderr, silence_libraries
from controller.planner import warm_up
from controller.web.server import WebServer
from sim.simulator import Simulator

_EXAMPLE_DURATION_S = 5400
_POLLS_PER_WINDOW = 15
_NARRATE_S, _READY_WITHIN_S = 2.0, 10.0


@dataclass(frozen=True)
class DemoFlags:
    protocol: str
    speed: float
    duration_s: float | None
    junction: Path | None
    hoist: Path | None
    junction_flags: JunctionFlags
    seed: int
    as_json: bool


def demo(flags: DemoFlags) -> bool:
    """True if every promise was kept."""
    stage, duration_s = Stage(), flags.duration_s
    stage.scenario.seed = flags.seed
    if flags.junction:
        stage.add_junction(read_junction(flags.junction, flags.junction_flags, Dialect()).problem)
    if flags.hoist:
        stage.add_line(read_hoist(flags.hoist), flags.hoist)
    if source := flags.hoist or flags.junction:
        plant = stage.plant(source)
    else:
        plant, duration_s = load_plant(examples.PLANT), duration_s or _EXAMPLE_DURATION_S
    silence_libraries()
    compile_kernels(lambda: warm_up(plant))
    simulator = Simulator(_wired(plant, flags), stage.scenario, flags.speed)
    with (
        logging_to_stderr(logging.WARNING),
        tempfile.TemporaryDirectory(prefix="linepilot-") as folder,
        _beside(simulator) as served,
        real_shell(served, journal := Path(folder) / "demo.sqlite") as shell,
    ):
        started_at = shell.wall_at()
        shell.wall_at = lambda: started_at + simulator.now_ms / 1000
        daemon, token = Daemon(served, shell), new_token()
        page = WebServer(daemon, token, journal).serving(lambda url: tell(f"Watch it at {url}#token={token}"))
        favour_the_scan()
        asyncio.run(_play(daemon, page, simulator, duration_s))
    outcome = results(simulator, stage)
    if flags.as_json:
        print_json(outcome)
    else:
        print_summary(outcome, simulator.now_ms / 1000)
    return is_clean(outcome)


def _wired(plant: Plant, flags: DemoFlags) -> Plant:
    """Polls keep step with the simulated clock."""
    window_ms = min((junction.arrival_window_ms for junction in plant.junction.values()), default=15_000)
    poll_ms = max(2, min(50, int(window_ms / flags.speed / _POLLS_PER_WINDOW)))
    link = {"host": "127.0.0.1", "poll_ms": poll_ms, "timeout_ms": 2000}
    plc = (
        ModbusPlc.model_validate(link)
        if flags.protocol == "modbus"
        else OpcUaPlc.model_validate(link | {"security": "insecure"})
    )
    return plant.model_copy(update={"plc": dict.fromkeys(plant.plc, plc), "web": WebConfig(port=0)})


@contextlib.contextmanager
def _beside(simulator: Simulator) -> Iterator[Plant]:
    """The simulator gets a thread of its own, so that its clock runs on if the daemon is slow."""
    served: Future[Plant] = Future()
    done: Future[None] = Future()

    async def serve() -> None:
        try:
            async with simulator.serving(free_ports=True) as plant:
                served.set_result(plant)
                await asyncio.wrap_future(done)
        except Exception as error:
            served.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=(serve(),), name="simulator", daemon=True)
    thread.start()
    try:
        yield served.result()
    finally:
        done.set_result(None)
        thread.join()


async def _play(
    daemon: Daemon, page: contextlib.AbstractAsyncContextManager[None], simulator: Simulator, duration_s: float | None
) -> None:
    stop = stop_on_signals()
    async with page:
        running = asyncio.create_task(daemon.run(stop))
        running.add_done_callback(lambda _: stop.set())
        await _watch(daemon, simulator, 1000 * (duration_s or float("inf")), stop)
        simulator.clock.stop()
        stop.set()
        await running


async def _watch(daemon: Daemon, simulator: Simulator, end_ms: float, stop: asyncio.Event) -> None:
    clock = asyncio.get_running_loop().time
    begun_s = told_s = clock()
    while not (stop.is_set() or simulator.is_finished or simulator.now_ms >= end_ms):
        # A line with no legal plan never settles, and is run all the same.
        if daemon.is_ready or clock() - begun_s > _READY_WITHIN_S:
            simulator.clock.start()
        if clock() - told_s >= _NARRATE_S:
            told_s = clock()
            tell(narrate(simulator, daemon))
        await asyncio.sleep(0.01)
