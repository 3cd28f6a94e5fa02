"""Finds a table by its headers, under whatever title and on whichever sheet."""

import re
from collections.abc import Sequence

from config.errors import BadInput, shown
from config.tables.grid import Grid
from config.tables.names import header_key
from config.tables.table import Column, Table
from config.tables.workbook import Workbook

_HEADER_WITHIN_ROWS = 50


def _candidates(workbook: Workbook, columns: Sequence[Column], grids: list[Grid]) -> list[Table]:
    """For each grid, the row that looks most like the header. A title may name one column, but not more."""
    best = []
    for grid in grids:
        rows = [Table(workbook, grid, i, columns) for i in range(min(len(grid.rows), _HEADER_WITHIN_ROWS))]
        best += sorted(rows, key=_likeness, reverse=True)[:1]
    return sorted(best, key=_likeness, reverse=True)


def _likeness(table: Table) -> tuple[int, int, int]:
    return -len(table.missing), sum(map(bool, table.places.values())), len(table.header.cells)


def find_table(
    workbook: Workbook, columns: Sequence[Column], sheet: str = "", *, is_main: bool = False
) -> Table | None:
    """`sheet` is a pattern for the name of the sheet to take where several would do."""
    grids = workbook.chosen_grids if is_main else workbook.grids
    found = [table for table in _candidates(workbook, columns, grids) if not table.missing]
    if len(found) > 1 and found[0].grid.sheet:
        named = [table for table in found if re.fullmatch(sheet, header_key(table.grid.sheet))]
        if len(named) != 1:
            names = " and ".join(shown(table.grid.sheet) for table in found)
            fix = "choose one with --sheet" if is_main else "hide or remove all but one"
            raise BadInput(f"{workbook.path}: the sheets {names} have the same columns; {fix}")
        return named[0]
    return found[0] if found else None


def require_table(workbook: Workbook, columns: Sequence[Column], sheet: str = "", *, is_main: bool = True) -> Table:
    if table := find_table(workbook, columns, sheet, is_main=is_main):
        return table
    for grid in workbook.grids:
        if grid.flaw and not grid.rows:
            raise BadInput(f"{workbook.path}: {grid.flaw}")
    if not (tables := _candidates(workbook, columns, workbook.chosen_grids if is_main else workbook.grids)):
        raise BadInput(f"{workbook.path}: the file is empty")
    nearest = tables[0]
    headers = ", ".join(shown(cell) for cell in nearest.header.cells[:8])
    raise nearest.header.error(f"no column is headed {' or '.join(map(repr, nearest.missing))}; it has {headers}")


def named_grids(workbook: Workbook, sheet: str) -> list[Grid]:
    return [grid for grid in workbook.grids if re.fullmatch(sheet, header_key(grid.sheet))]
