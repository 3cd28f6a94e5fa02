"""Ink problems: JSON, or a table of jobs.

A table gives a job's colors in several columns, as a list in one, one to a row, or as marks under
columns that are headed by the colors.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from config.errors import BadInput, Strict, listed, shown, suggest
from config.plant.values import CostOrTable
from config.problems.files import JOB, MAX_COLORS, MAX_JOBS, QUANTITY, blaming, cost_or_table, read_json
from config.tables import Column, Dialect, Row, Spellings, Table, Workbook, find_table, is_table_file, require_table
from config.tables.matrix import costs_in_sheet
from config.tables.names import fold, header_key, name_or_none
from config.tables.table import named_rows
from rules.ink.problem import MAX_CONTAINERS, Job, Problem

_COLORS = Column(
    "colors",
    r"(required|needed|spot|special|sonder)?(ink)?(colou?rs?|inks?|farben?|색상?|잉크|컬러|별색)\d*",
    is_repeated=True,
)
_CONTAINER = Column("container", "(ink)?container(no|number)?|(잉크)?(통|용기)(번호)?")
_LOADED = Column("color", "(loaded|current)(colou?r)?|colou?r|ink|(현재)?(색상?|잉크)", may_be_empty=True)
_JOBS_SHEET = "jobs?|orders?|작업"
_SEPARATORS = r"[,;/|+&、]"
_MARKS, _BLANKS = {"x", "1", "o", "v", "y", "yes", "true", "○", "●", "✓", "✔"}, {"0", "n", "no", "false"}


class _Job(Strict):
    id: str
    colors: list[str] = Field(max_length=MAX_COLORS)


class _File(Strict):
    containers: int | None = None
    cleaning: CostOrTable = 1
    loaded: list[str | None] | None = Field(None, max_length=MAX_CONTAINERS)
    jobs: list[_Job] = Field(max_length=MAX_JOBS, fail_fast=True)


@dataclass(frozen=True)
class InkFlags:
    """Each one that is given overrides the file. `loaded` is a list such as `C,M,-,K`."""

    containers: int | None = None
    cleaning: str | None = None
    loaded: str | None = None


def read_ink(path: Path, flags: InkFlags, dialect: Dialect) -> Problem:
    spell, rows = Spellings(), dict[str, Row]()
    file = (
        _read_tables(Workbook(path, dialect), spell, rows) if is_table_file(path) else read_json(path, _File, dialect)
    )
    colors = {spell(color) for job in file.jobs for color in job.colors}
    cleaning = file.cleaning if flags.cleaning is None else cost_or_table(flags.cleaning, dialect, spell)
    if len(colors.union(cleaning if isinstance(cleaning, dict) else ())) > MAX_COLORS:
        raise BadInput(f"{path}: there are more colors than the limit of {MAX_COLORS:,}")
    if rows and flags.cleaning is None and not isinstance(cleaning, dict):
        dialect.notes["cleaning"] = "With no --cleaning and no sheet named Cleaning, each cleaning costs 1."
    loaded = file.loaded or []
    if flags.loaded is not None:
        loaded = [color and spell(color) for color in map(name_or_none, re.split("[,;]", flags.loaded))]
    for color in filter(None, loaded):
        if isinstance(cleaning, dict) and color not in cleaning and colors - {color}:
            raise BadInput(
                f"{path}: {shown(color)} is loaded, but the cleaning table lacks it; {suggest(color, colors)}"
            )
    containers = next((count for count in (flags.containers, file.containers, len(loaded) or None) if count), None)
    if containers is None:
        raise BadInput(f"{path}: how many ink containers has the press? Say so with --containers")
    jobs = tuple(Job(job.id, tuple(dict.fromkeys(job.colors))) for job in file.jobs)
    for job in (job for job in jobs if job.id in rows and len(job.colors) > containers):
        with rows[job.id].blamed():
            Problem(containers=containers, jobs=(job,))
    with blaming(path):
        return Problem(containers=containers, jobs=jobs, cleaning=cleaning, loaded=tuple(loaded))


def _read_tables(workbook: Workbook, spell: Spellings, rows: dict[str, Row]) -> _File:
    needs: dict[str, list[str]] = {}
    for name, row, colors in _job_rows(workbook):
        rows.setdefault(name, row)
        needs.setdefault(name, []).extend(map(spell, colors))
        if len(needs) > MAX_JOBS:
            raise row.error(f"this is past the limit of {MAX_JOBS:,} jobs")
    press = find_table(workbook, (_CONTAINER, _LOADED), "containers?|loaded|press")
    loaded = [row.optional(_LOADED) for _, row in named_rows(press, _CONTAINER, MAX_CONTAINERS)] if press else []
    return _File.model_construct(
        containers=len(loaded) or None,
        cleaning=costs_in_sheet(workbook, spell) or 1,
        loaded=[color and spell(color) for color in loaded],
        jobs=[_Job.model_construct(id=name, colors=colors) for name, colors in needs.items()],
    )


def _job_rows(workbook: Workbook) -> list[tuple[str, Row, list[str]]]:
    if not find_table(workbook, (JOB, _COLORS), _JOBS_SHEET, is_main=True):
        table = find_table(workbook, (JOB, QUANTITY._replace(is_required=False)), _JOBS_SHEET, is_main=True)
        if table and (marked := _marked_rows(table)):
            return marked
    table = require_table(workbook, (JOB, _COLORS), _JOBS_SHEET)
    if len(places := table.places[_COLORS.name]) > 1:
        if any(re.search(r"\d", table.header.at(place) or "") for place in places):  # Then `Colors` is their count.
            places[:] = [
                place for place in places if not re.fullmatch("colou?rs|inks", header_key(table.header.cells[place]))
            ]
        return [(name, row, list(filter(None, row.texts(_COLORS)))) for name, row in named_rows(table, JOB, MAX_JOBS)]
    cells = [(row.text(JOB), row, row.optional(_COLORS) or "") for row in table]
    if any(re.search(_SEPARATORS, text) for _, _, text in cells):
        lists = ((name, row, row.optional(_COLORS) or "") for name, row in named_rows(table, JOB, MAX_JOBS))
        return [
            (name, row, [*filter(None, map(name_or_none, re.split(_SEPARATORS, text)))]) for name, row, text in lists
        ]
    if len({name for name, _, _ in cells}) == len(cells):
        for _, row, text in (cell for cell in cells if " " in cell[2]):
            raise row.error(f"{shown(text)} could be one color or several; part colors with commas, or end it with one")
    return [(name, row, [text] * bool(text)) for name, row, text in cells]


def _marked_rows(table: Table) -> list[tuple[str, Row, list[str]]]:
    """Every other column that holds a mark is a color's. Beside circles, a cross means no."""
    known, rows = {place for places in table.places.values() for place in places}, list(table)
    heads = {i: name for i in range(len(table.header.cells)) if i not in known and (name := table.header.at(i))}
    signs = {place: [fold(row.at(place) or "0") for row in rows] for place in heads}
    signs = {place: own for place, own in signs.items() if 2 * sum(s in _MARKS | _BLANKS for s in own) >= len(own)}
    used = {sign for own in signs.values() for sign in own}
    marks = _MARKS - {"x"} if used & {"o", "○"} else _MARKS
    if not used & marks:
        return []
    for place, own in signs.items():
        for row in (row for row, sign in zip(rows, own, strict=True) if sign not in _MARKS | _BLANKS):
            raise row.error(f"{shown(row.at(place))} under {shown(heads[place])} is no mark; write x, or nothing")
    table.places[_COLORS.name] = list(signs)
    table.workbook.dialect.notes["marks"] = f"The colors are {listed([heads[place] for place in signs])}."
    return [
        (name, row, [heads[place] for place in signs if fold(row.at(place) or "0") in marks])
        for name, row in named_rows(table, JOB, MAX_JOBS)
    ]
