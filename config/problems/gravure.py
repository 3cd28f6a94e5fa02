"""Gravure problems: JSON, or a table with a row for each job and a column for each print unit."""

import re
from pathlib import Path

from pydantic import Field

from config.errors import BadInput, Strict, shown, suggest
from config.problems.files import JOB, MAX_JOBS, QUANTITY, blaming, read_json
from config.tables import Column, Dialect, Row, Spellings, Table, Workbook, is_table_file, require_table
from config.tables.names import fold, header_key
from config.tables.table import named_rows
from rules.gravure.problem import Job, Measure, Problem

MAX_UNITS = 50
_UNITS = Column(
    "unit 1",
    r"((print)?(unit|colou?r|ink|station|farbe|werk|색상?|유닛|c|u)(no)?)?\d{1,3}(도|번)?|(print)?unit\d{1,3}\D+",
    is_repeated=True,
)
_ITEM = Column("item", "(item|product|design|article)(id|no|code|name)?|artikel|(품목|제품)(명|코드)?|품명", False)
_CURRENT = Column("current", "(is)?current|running|onpress|현재(작업)?", False)
_QUANTITY = QUANTITY._replace(is_required=False)


class _Job(Strict):
    id: str
    item: str | None = None
    quantity: float | None = Field(None, ge=0)
    colors: list[str | None] = Field(max_length=MAX_UNITS)


class _File(Strict):
    current: _Job | None = None
    jobs: list[_Job] = Field(max_length=MAX_JOBS, fail_fast=True)


def read_gravure(path: Path, current: str | None, measure: Measure, dialect: Dialect) -> Problem:
    """`current` names the job that is on the press, and overrides the file."""
    if is_table_file(path):
        jobs, marked = _read_table(Workbook(path, dialect))
    else:
        file = read_json(path, _File, dialect)
        listed = [file.current, *file.jobs] if file.current else file.jobs
        jobs = [Job(job.id, tuple(job.colors), job.item, job.quantity or 0) for job in listed]
        marked = jobs[0] if file.current else None
    if current is not None and not (marked := next((job for job in jobs if job.id == current), None)):
        raise BadInput(f"{path}: there is no job {shown(current)}; {suggest(current, (job.id for job in jobs))}")
    with blaming(path):
        return Problem(jobs=tuple(job for job in jobs if job is not marked), current=marked, measure=measure)


def _read_table(workbook: Workbook) -> tuple[list[Job], Job | None]:
    table = require_table(workbook, (JOB, _UNITS, _ITEM, _QUANTITY, _CURRENT), "jobs?|orders?|작업")
    places, spell_color, spell_item = _unit_places(table), Spellings(), Spellings()
    jobs, marked = [], None
    for name, row in named_rows(table, JOB, MAX_JOBS):
        colors = tuple(color and spell_color(color) for color in map(row.at, places))
        item, quantity = row.optional(_ITEM), row.amount(_QUANTITY) if row.optional(_QUANTITY) else 0
        jobs.append(Job(name, colors, item and spell_item(item), quantity))
        if _is_current(row):
            if marked:
                raise row.error(f"job {marked.id} is marked as current too; only one can be on the press")
            marked = jobs[-1]
    return jobs, marked


def _unit_places(table: Table) -> list[int]:
    """By the numbers in the headers, since the order of the units is the whole point."""
    numbered = sorted((int(re.sub(r"\D", "", header_key(table.header.cells[i]))), i) for i in table.places[_UNITS.name])
    numbers = [number for number, _ in numbered]
    if numbers != list(range(1, len(numbers) + 1)) or len(numbers) > MAX_UNITS:
        found = ", ".join(map(str, numbers[: MAX_UNITS + 1]))
        raise table.header.error(f"the units must be numbered 1, 2, 3 and so on up to {MAX_UNITS}, but are {found}")
    return [place for _, place in numbered]


def _is_current(row: Row) -> bool:
    return fold(row.optional(_CURRENT) or "0") not in ("0", "n", "no", "false", "nein", "아니오")
