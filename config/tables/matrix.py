"""A color-to-color cost table: a square of numbers, or a list of from, to and cost."""

import re

from config.errors import BadInput
from config.tables.find import find_table, named_grids
from config.tables.grid import Grid
from config.tables.names import Spellings, fold
from config.tables.table import Column, Table
from config.tables.workbook import Workbook

Costs = dict[str, dict[str, float]]
_SHEET = "(cleaning|wash(ing)?|changeover|setup|costs?)(times?|costs?|s)?|reinigung|세척(시간)?|교체(비용|시간)?"
_FROM, _TO = Column("from", "from(colou?r)?|이전(색상)?"), Column("to", "to(colou?r)?|다음(색상)?")
_COST = Column("cost", "cost|time|minutes|cleaning(time)?|changeover|비용|시간", is_numeric=True)


def costs_in_sheet(workbook: Workbook, spell: Spellings) -> Costs | None:
    """From a further sheet of a workbook, if it has one of that name."""
    grids = named_grids(workbook, _SHEET)
    return _costs(workbook, grids, spell) if grids else None


def costs_in_file(workbook: Workbook, spell: Spellings) -> Costs:
    return _costs(workbook, named_grids(workbook, _SHEET) or workbook.grids, spell)


def _costs(workbook: Workbook, grids: list[Grid], spell: Spellings) -> Costs:
    costs: Costs = {}
    if listed := find_table(workbook, (_FROM, _TO, _COST)):
        for row in listed:
            old, new = spell(row.text(_FROM)), spell(row.text(_TO))
            if costs.setdefault(old, {}).setdefault(new, row.amount(_COST)) != row.amount(_COST):
                raise row.error(f"{old} to {new} was given another cost above")
        return costs
    table = _square(workbook, grids)
    first = next(i for i, cell in enumerate(table.grid.rows[-1][1]) if cell != "")
    heads = {i: spell(name) for i in range(first + 1, len(table.header.cells)) if (name := table.header.at(i))}
    if len(set(heads.values())) < len(heads):
        raise table.header.error("a color heads two columns")
    for row in table:
        if (name := row.at(first)) is None or spell(name) in costs:
            raise row.error("each row must begin with a color of its own")
        costs[spell(name)] = {
            new: row.amount_at(i, f"cost of {name} to {new}") for i, new in heads.items() if row.at(i)
        }
    if re.match(r"(to|nach)\b.*\b(from|von)$", fold(table.header.at(first) or "")):  # The corner turns it round.
        return {old: {new: row[old] for new, row in costs.items() if old in row} for old in heads.values()}
    return costs


def _square(workbook: Workbook, grids: list[Grid]) -> Table:
    """The header is the first row that names, further right, the color that begins the last row."""
    for grid in grids:
        tables = [Table(workbook, grid, i, ()) for i in (*range(min(len(grid.rows) - 1, 50)), -1) if grid.rows]
        names = [[fold(name) for i in range(len(t.header.cells)) if (name := t.header.at(i))] for t in tables]
        for table, heads in zip(tables[:-1], names, strict=False):
            if len(names[-1]) > 1 and names[-1][0] in heads and len(table.header.cells) > 2:
                return table
    raise BadInput(
        f"{workbook.path}: no cost table was found; give the colors across the top and down the side, "
        "or columns headed from, to and cost"
    )


def require_every_pair(costs: Costs, colors: list[str], where: object) -> None:
    for old in colors:
        for new in colors:
            if old != new and new not in costs.get(old, {}):
                raise BadInput(f"{where}: the cost table lacks {old!r} to {new!r}")
