"""`linepilot check --connect`: reads each PLC, and writes nothing."""

import asyncio
import statistics
import time
from collections.abc import Iterator
from typing import NamedTuple

from config.plant import JunctionConfig, LineConfig
from controller.wording import counted
from drivers.connect import transport_for
from drivers.contract import NO_SENSOR, WRAP, ItemState, LaneState, Phase
from drivers.layout import JunctionBlocks, Layout
from drivers.reader import JunctionSnapshot, LineSnapshot, Reader, Snapshot
from drivers.transport import LinkError, Transport

_POLLS, _PAUSE_S = 20, 0.02


class Findings(NamedTuple):
    """`round_trip_ms` is the slowest poll's, or None if the PLC is of no use as it stands."""

    lines: list[str]
    round_trip_ms: float | None


async def probe(layout: Layout) -> Findings:
    transport = transport_for(layout, thorough=True)
    try:
        await transport.connect()
        await transport.read([block.span() for block in layout.blocks])  # Is all of it mapped?
        snapshots, trips_ms = await _watch(layout, transport)
    except LinkError as error:
        return Findings([f"FAILED: {error}.", *_warnings(transport)], None)
    finally:
        await transport.close()
    lines = [f"Connected. Round trip {statistics.median(trips_ms):.1f} ms, at worst {max(trips_ms):.1f} ms."]
    for cell in layout.cells:
        snapshot = snapshots[cell.name]
        holder = "a daemon is in control" if snapshot.status.holder else "no daemon is in control"
        lines.append(f"{cell.name}: PLC clock {snapshot.status.clock_ms} ms, {holder}")
        if isinstance(cell, JunctionBlocks) and isinstance(snapshot, JunctionSnapshot):
            lines += (f"  {line}" for line in _junction(cell.config, snapshot))
        elif isinstance(cell.config, LineConfig) and isinstance(snapshot, LineSnapshot):
            lines += (f"  {line}" for line in _line(cell.config, snapshot))
    return Findings([*lines, *_warnings(transport)], max(trips_ms))


def _warnings(transport: Transport) -> list[str]:
    return [f"Warning: {warning}" for warning in transport.warnings(time.time()).values()]


async def _watch(layout: Layout, transport: Transport) -> tuple[dict[str, Snapshot], list[float]]:
    reader, snapshots, trips_ms = Reader(layout, transport), dict[str, Snapshot](), []
    for _ in range(_POLLS):
        started_s = time.perf_counter()
        statuses = await reader.statuses()
        trips_ms.append(1000 * (time.perf_counter() - started_s))
        for cell in layout.cells:
            if (status := statuses.get(cell.name)) and (snapshot := await reader.snapshot(cell, status, status.logged)):
                snapshots[cell.name] = snapshot
        await asyncio.sleep(_PAUSE_S)
    if silent := [cell.name for cell in layout.cells if cell.name not in snapshots]:
        raise LinkError(
            f"the status of {' and '.join(silent)} stands still or fails its check; "
            "put the PLC in RUN, and call each block in every scan"
        )
    return snapshots, trips_ms


def _junction(config: JunctionConfig, snapshot: JunctionSnapshot) -> Iterator[str]:
    status = snapshot.status
    queue = ", ".join(config.color_name(code) for code in status.queue if code) or "empty"
    yield f"{counted(status.logged, 'item')} so far; in the window: {ItemState(status.item_state).name.lower()}"
    yield f"queue: {queue}"
    for lane, (state, color) in enumerate(zip(status.lane_state, status.lane_color, strict=True), 1):
        yield f"lane {lane}: {LaneState(state).name.lower()}, {config.color_name(color) if color else 'no color yet'}"


def _line(config: LineConfig, snapshot: LineSnapshot) -> Iterator[str]:
    status = snapshot.status
    phase = "halted" if status.halted[0] else Phase(status.phase[0]).name.lower()
    names = {number: name for name, number in config.numbers.items()}
    where = names.get(status.target[0], f"NO STATION (hoist_at is {status.target[0]}, and stations count from 1)")
    yield f"hoist: {phase}, {status.position_mm[0]} mm, at or for {where}; {counted(len(snapshot.table), 'move')} to go"
    for number, (station, state) in enumerate(zip(config.stations, snapshot.stations, strict=True), 1):
        racks = [
            f"rack {slot.rack} ({config.recipe_names.get(slot.recipe, f'unknown recipe {slot.recipe}')}) "
            f"for {(status.clock_ms - slot.since_ms) % WRAP // 1000} s"
            for slot in snapshot.racks
            if slot.station == number
        ]
        sensors = "no sensors" if state.sensed == NO_SENSOR else f"sensors see {state.sensed}"
        yield f"{station.name}: {', '.join([sensors, *['FAILED'] * state.down, *racks])}"
