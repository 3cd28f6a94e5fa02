"""Fills the templates for one PLC: types, blocks, a program that calls them, and its variables."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum
from pathlib import Path
from string import Template
from typing import Any

from config.plant import ModbusPlc
from drivers import contract
from drivers.codec import Block
from drivers.layout import CellBlocks, JunctionBlocks, Layout, LineBlocks
from drivers.st.statements import REGISTERS, Wiring, struct, summed

Parts = Mapping[str, str | int | Iterable[str]]
_TASK_MS = 10


def structured_text(layout: Layout) -> str:
    wiring, lines = Wiring(layout.plc), [cell for cell in layout.cells if isinstance(cell, LineBlocks)]
    blocks = {cell.name: _cell(cell, layout, wiring) for cell in layout.cells}
    parts = [
        _preface(layout),
        "\n".join(_types(layout, wiring)),
        _fill("common", {"modulus": contract.CHECK_MODULUS}),
        *([_fill("racks", {})] if lines else []),
        *blocks.values(),
        _example_program(layout, blocks),
        _configuration(layout, wiring),
    ]
    return "\n\n".join(parts) + "\n"


def _fill(name: str, parts: Parts) -> str:
    """A placeholder that stands alone on its line may take many lines, and gives them its indent."""
    texts = {key: str(part) if isinstance(part, str | int) else "\n".join(part) for key, part in parts.items()}
    template = (Path(__file__).parent / f"{name}.st").read_text(encoding="ascii")
    spread = re.sub(r"^( *)\$(\w+)$", lambda m: textwrap.indent(texts[m[2]], m[1]), template, flags=re.MULTILINE)
    return Template(spread).substitute(texts).rstrip()


def _section(opening: str, lines: Iterable[str], closing: str) -> str:
    return "\n".join([opening, textwrap.indent("\n".join(lines), "  "), closing])


def _preface(layout: Layout) -> str:
    if isinstance(plc := layout.plc, ModbusPlc):
        where = f"Serve {REGISTERS} as holding registers {plc.base_address} to {plc.base_address + layout.words - 1}."
    else:
        where = "Publish the global structures over OPC UA. The daemon writes only the beat, command and staged ones."
    return (
        f"(* linepilot contract version {contract.VERSION} for PLC {layout.name}, digest 16#{layout.digest:08X}.\n"
        "   Written by `linepilot tags`. Do not edit the blocks: change the plant file, and write them again.\n"
        f"   {where}\n"
        "   Keep none of it in retentive memory. Motion, interlocks and safety stay with your own program. *)"
    )


def _row_type(block: Block[Any]) -> str:
    return "lp" + re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", block.record.__name__)


def _types(layout: Layout, wiring: Wiring) -> Iterator[str]:
    rows = {_row_type(block): block for cell in layout.cells for block in cell.blocks if block is not cell.status}
    for name, block in rows.items():
        yield from struct(name, block)
    for cell in layout.cells:
        yield from struct(f"{cell.name}_status_type", cell.status)
    yield from wiring.types(layout.blocks, layout.words)


def _constants(**values: int | type[IntEnum]) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, int):
            yield f"{name} : {'UDINT' if value > 0xFFFF or name.endswith('_MS') else 'UINT'} := {value};"
        else:
            yield from (f"{name}_{member.name} : UINT := {member.value};" for member in value)


def _cell(cell: CellBlocks, layout: Layout, wiring: Wiring) -> str:
    link = {
        "get_beat": wiring.get(cell.beat, "beat"),
        "sum_beat": summed(cell.beat, "beat"),
        "get_command": wiring.get(cell.command, "command"),
        "sum_command": summed(cell.command, "command"),
        "wipe_command": wiring.set(cell.command, (0,)),
    }
    publish = {
        "sum_status": summed(cell.status, "status"),
        "put_status": wiring.put(cell.status, "status"),
        "put_header": wiring.set(layout.header, layout.expected_header),
    }
    shared = {
        "cell": cell.name,
        "externals": wiring.variables([layout.header, *cell.blocks]),
        "link": _fill("link", link),
        "publish": _fill("publish", publish),
        "log_event": [
            "status.logged := lp_next32(status.logged);",
            "event.number := status.logged;",
            "event.at_ms := now_ms;",
            *summed(cell.log, "event"),
            "event.check := rest + 1;",
            f"i := UDINT_TO_DINT(status.logged MOD {cell.log.rows});",
            *wiring.put(cell.log, "event"),
        ],
    }
    constants = [*_constants(LEASE_TIME_MS=layout.plc.lease_ms, ANSWER=contract.Answer)]
    if isinstance(cell, JunctionBlocks):
        return _fill("junction", {**shared, **_junction_parts(cell, constants)})
    return _fill("hoist", {**shared, **_line_parts(cell, wiring, constants)})


def _junction_parts(cell: JunctionBlocks, constants: list[str]) -> Parts:
    config, states = (
        cell.config,
        {"ITEM": contract.ItemState, "LANE_IS": contract.LaneState, "ROUTING": contract.Routing},
    )
    return {
        "constants": [*constants, *_constants(**states, MAX_RUN=config.max_run or 0)],
        "lanes": config.lanes,
        "last_lane": config.lanes - 1,
        "last_in_queue": config.lookahead,
        "lane_open": contract.LaneState.OPEN.value,
        "lane_limits": [
            f"IF lane = {lane} AND {' AND '.join(f'color <> {code}' for code in codes)} "
            f"THEN {cell.name}_takes := FALSE; END_IF;"
            for lane, codes in config.lane_codes.items()
        ],
    }


def _line_parts(cell: LineBlocks, wiring: Wiring, constants: list[str]) -> Parts:
    stations = cell.config.stations
    kinds = {"PHASE": contract.Phase, "ACTION": contract.Action, "HAPPENING": contract.Happening}
    marks = {"LEAVING": contract.LEAVING, "NO_SENSOR": contract.NO_SENSOR, "FIRST_ORDER": contract.FIRST_ORDER}
    return {
        "constants": [*constants, *_constants(**kinds, **marks, WAITING_RACKS=cell.config.waiting_racks)],
        "stations": len(stations),
        "last_station": len(stations) - 1,
        "places": ", ".join(str(station.places or 0) for station in stations),
        "last_slot": cell.racks.rows - 1,
        "rows": cell.table.rows,
        "last_row": cell.table.rows - 1,
        "staged_salt": cell.staged.salt,
        "get_staged": wiring.get(cell.staged, "row"),
        "sum_staged": summed(cell.staged, "row"),
        "put_table": wiring.put(cell.table, "row"),
        "racks_salt": cell.racks.salt,
        "sum_racks": summed(cell.racks, "slot"),
        "put_racks": wiring.put(cell.racks, "slot"),
        "stations_salt": cell.stations.salt,
        "sum_stations": summed(cell.stations, "station"),
        "put_stations": wiring.put(cell.stations, "station"),
        "disturb": ["status.spoiled := 1;", "status.revision := lp_next16(status.revision);"],
        "set_out": ["job := lp_next16(job);", "status.since_ms[0] := now_ms;", "trip_is_clean := TRUE;"],
    }


def _example_program(layout: Layout, blocks: Mapping[str, str]) -> str:
    """Each block's inputs and outputs are read from its own declarations, so the two cannot drift apart."""
    variables, calls = ["now_ms : UDINT;"], []
    for name, text in blocks.items():
        kind, _, declarations = text.partition("FUNCTION_BLOCK ")[2].partition("\n")
        inputs, outputs = (re.findall(r"^ +(\w+) : ([^;]+);", part, re.M) for part in declarations.split("END_VAR")[:2])
        variables += [f"{name}_block : {kind};", *(f"{name}_io_{io} : {iec};" for io, iec in inputs[1:] + outputs)]
        wires = [f"{io} := {name}_io_{io}" for io, _ in inputs[1:]] + [f"{io} => {name}_io_{io}" for io, _ in outputs]
        calls.append(_section(f"{name}_block(", [",\n".join(["now_ms := now_ms", *wires])], ");"))
    note = "(* An example of the calls. Feed now_ms from a clock, and wire the _io_ variables to the plant. *)"
    return _section(f"{note}\nPROGRAM linepilot_cells", [_section("VAR", variables, "END_VAR"), *calls], "END_PROGRAM")


def _configuration(layout: Layout, wiring: Wiring) -> str:
    task = [
        f"TASK linepilot_task(INTERVAL := T#{_TASK_MS}ms, PRIORITY := 1);",
        "PROGRAM cells WITH linepilot_task : linepilot_cells;",
    ]
    parts = [
        _section("VAR_GLOBAL", wiring.variables(layout.blocks), "END_VAR"),
        _section("RESOURCE cpu ON PLC", task, "END_RESOURCE"),
    ]
    return _section("CONFIGURATION linepilot_plant", parts, "END_CONFIGURATION")
