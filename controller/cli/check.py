"""`linepilot check`: reads a plant file, and says what it understood."""

import asyncio
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from config.plant import JunctionConfig, LineConfig, ModbusPlc, load_plant
from controller.cli.probe import probe
from controller.cli.terminal import say
from controller.logs import silence_libraries
from controller.wording import counted, duration
from drivers.layout import Layout, layouts

# An item is seen within one poll, and its lane is in the PLC a request and a PLC scan later.
_POLLS_PER_WINDOW, _ROUND_TRIPS_PER_ANSWER = 2, 4


def check(plant_file: Path, *, connect: bool) -> bool:
    """False if a PLC could not be used."""
    plant = load_plant(plant_file)
    all_layouts, is_usable = layouts(plant), True
    say(f"{plant_file}: {plant.name} is a valid plant.")
    for layout in all_layouts:
        plc, round_trip_ms = layout.plc, 0.0
        say(f"PLC {layout.name}: {plc.protocol} at {plc.address}, {layout.words} words, polled every {plc.poll_ms} ms")
        if isinstance(plc, ModbusPlc) and 40_001 <= plc.base_address <= 49_999:
            say(f"  Warning: base_address counts from zero; did you mean {plc.base_address - 40_001}?")
        for cell in layout.cells:
            describe = _junction(cell.config) if isinstance(cell.config, JunctionConfig) else _line(cell.config)
            say(f"  {cell.name}: {next(describe)}", *(f"    {line}" for line in describe))
        if connect:
            silence_libraries()
            findings = asyncio.run(probe(layout))
            say(*(f"  {line}" for line in findings.lines))
            is_usable &= findings.round_trip_ms is not None
            round_trip_ms = findings.round_trip_ms or 0
        say(*(f"  {warning}" for warning in window_warnings(layout, round_trip_ms)))
    return is_usable


def window_warnings(layout: Layout, round_trip_ms: float) -> Iterator[str]:
    for cell in layout.cells:
        needed_ms = _POLLS_PER_WINDOW * layout.plc.poll_ms + _ROUND_TRIPS_PER_ANSWER * round_trip_ms
        if isinstance(cell.config, JunctionConfig) and needed_ms > (window_ms := cell.config.arrival_window_ms):
            most_ms = int((window_ms - _ROUND_TRIPS_PER_ANSWER * round_trip_ms) / _POLLS_PER_WINDOW)
            fix = f"set poll_ms = {most_ms} or less" if most_ms >= 1 else "move the sensor further upstream"
            yield f"Warning: {cell.name} may need {needed_ms:.0f} ms of its {window_ms} ms arrival window; {fix}."


def _junction(config: JunctionConfig) -> Iterator[str]:
    limit = f"at most {config.max_run} in a row" if config.max_run else "no run limit"
    window = f"arrival window {config.arrival_window_ms} ms"
    yield f"{config.lanes} lanes, {limit}, look-ahead {config.lookahead}, {window}, {config.method}"


def _line(config: LineConfig) -> Iterator[str]:
    tanks = sum(station.kind == "tank" for station in config.stations)
    yield f"{counted(tanks, 'tank')}, margin {config.margin_s:g} s, a table of {config.table_moves} moves"
    loaded_s = [seconds for a, row in enumerate(config.travel.loaded_s) for b, seconds in enumerate(row) if a != b]
    empty_s = max(map(max, config.travel.empty_s))
    yield f"hoist: loaded moves of {min(loaded_s):.1f} to {max(loaded_s):.1f} s; end to end empty in {empty_s:.1f} s"
    for group in dict.fromkeys(station.group for station in config.stations if station.group):
        yield f"group {group}: {', '.join(station.name for station in config.stations if station.group == group)}"
    for name, route in config.routes.items():
        ends = [(config.numbers[a.stations[0]] - 1, config.numbers[b.stations[0]] - 1) for a, b in pairwise(route)]
        carry_s = sum(config.travel.loaded_s[a][b] for a, b in ends) + sum(step.drip_s for step in route)
        total_s = carry_s + sum(step.min_s for step in route)
        yield f"{name} (code {config.recipe[name].code}): {len(ends)} moves, at best {duration(total_s)}"
    used = {name for route in config.routes.values() for step in route for name in step.stations}
    if unused := [name for name in config.numbers if name not in used]:
        yield f"Warning: no recipe uses {', '.join(unused)}."
    places, longest = sum(station.places or 0 for station in config.stations), max(map(len, config.routes.values())) - 1
    if config.table_moves < (needed := (places + 2) * longest // 2):
        yield f"Warning: with full tanks, racks may wait for room in the table; set table_moves = {needed} or more."
