"""Junction problems: JSON, or a table with one row for each item."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import Field

from config.errors import BadInput, Strict
from config.plant.values import CostOrTable
from config.problems.files import MAX_COLORS, blaming, cost_or_table, read_json
from config.tables import Column, Dialect, Spellings, Workbook, is_table_file, require_table
from config.tables.matrix import costs_in_sheet, require_every_pair
from config.tables.names import header_key
from rules.junction.problem import Junction, Problem

MAX_ITEMS, MAX_LOOKAHEAD = 250_000, 1000
TABLE_LANES = 3
_COLOR = Column("color", "(paint|body|item)?colou?r(code|name)?|paint|farbe|couleur|색상(명|코드)?|색|컬러|칼라")
_ID = Column(
    "",  # No message names it, and no --column can take this name.
    "id(ent)?|vin|(item|body|vehicle|serial|order)(id|no|number)?|(차대|차체|일련|주문)번호",
    is_required=False,
    is_repeated=True,
)


class _File(Strict):
    lanes: int
    max_run: int | None = None
    lookahead: int = 10
    changeover: CostOrTable = 1
    takes: dict[str, list[str]] = Field(default_factory=dict)
    items: list[str] = Field(max_length=MAX_ITEMS, fail_fast=True)


@dataclass(frozen=True)
class JunctionFlags:
    """Each one that is given overrides the file. A `max_run` of 0 lifts the limit."""

    lanes: int | None = None
    max_run: int | None = None
    lookahead: int | None = None
    changeover: str | None = None
    column: str | None = None


class JunctionFile(NamedTuple):
    """`ids` are what a table calls its items, if it has such a column."""

    problem: Problem
    ids: list[str | None]


def read_junction(path: Path, flags: JunctionFlags, dialect: Dialect) -> JunctionFile:
    spell, ids = Spellings(), []
    if is_table_file(path):
        workbook = Workbook(path, dialect)
        column = Column(flags.column, re.escape(header_key(flags.column))) if flags.column else _COLOR
        rows = list(table := require_table(workbook, [column, _ID], "items?|sequence|순서"))
        items = [spell(row.text(column)) for row in rows]
        ids = [row.optional(_ID) for row in rows] if table.places[_ID.name] else []
        file = _File.model_construct(lanes=TABLE_LANES, changeover=costs_in_sheet(workbook, spell) or 1, items=items)
    else:
        file = read_json(path, _File, dialect)
    colors = list(dict.fromkeys(file.items))
    for color in colors:
        spell(color)
    changeover = file.changeover if flags.changeover is None else cost_or_table(flags.changeover, dialect, spell)
    lookahead = file.lookahead if flags.lookahead is None else flags.lookahead
    if len(colors) > MAX_COLORS:
        raise BadInput(f"{path}: {len(colors)} colors are over the limit of {MAX_COLORS}; is the column right?")
    if lookahead > MAX_LOOKAHEAD:
        raise BadInput(f"{path}: a look-ahead of {lookahead} is over the limit of {MAX_LOOKAHEAD}")
    if not all(re.fullmatch("[0-9]{1,3}", lane) for lane in file.takes):
        raise BadInput(f"{path}: the keys of takes must be lane numbers")
    if isinstance(changeover, dict):
        require_every_pair(changeover, colors, flags.changeover or path)
    with blaming(path):
        junction = Junction(
            lanes=file.lanes if flags.lanes is None else flags.lanes,
            max_run=file.max_run if flags.max_run is None else flags.max_run or None,
            lookahead=lookahead,
            changeover=changeover,
            takes={int(lane): frozenset(taken) for lane, taken in file.takes.items()},
        )
    return JunctionFile(Problem(junction, tuple(file.items)), ids)
