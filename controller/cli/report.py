"""`linepilot report`: a rack's record or a shift's summary. The daemon need not be running."""

import time
from dataclasses import dataclass
from pathlib import Path

from config.errors import BadInput, shown
from config.plant import load_plant
from controller.cli.terminal import print_json, print_table, save, say
from controller.reports.rack import find_racks, rack_record
from controller.reports.report import Report, reading
from controller.reports.shift import MOST_HOURS, shift_summary
from controller.wording import parse_moment


@dataclass(frozen=True)
class ReportFlags:
    rack: str | None
    hours: float
    until: str | None
    journal: Path | None
    csv: Path | None
    html: Path | None
    as_json: bool


def report(plant_file: Path, flags: ReportFlags) -> None:
    plant = load_plant(plant_file)
    journal = flags.journal or plant.journal_beside(plant_file)
    for path in filter(None, (flags.csv, flags.html)):
        if path.resolve() in (plant_file.resolve(), journal.resolve()):
            raise BadInput(f"{path} is the plant file or its journal; write the report to another")
    if flags.hours > MOST_HOURS:
        raise BadInput(f"a summary covers at most {MOST_HOURS} hours, not {flags.hours:g}")
    with reading(journal) as store:
        if flags.rack is None:
            until_at = parse_moment(flags.until) if flags.until else time.time()
            found = shift_summary(store, plant.name, until_at, flags.hours)
        elif racks := find_racks(store, flags.rack):
            found = rack_record(store, racks[0])
        else:
            raise BadInput(f"{journal} has no rack {shown(flags.rack)}; give its number, order id or record id")
    if flags.as_json:
        print_json(found.json)
    else:
        _print(found)
    if flags.csv:
        save(flags.csv, found.csv(), "utf-8-sig")
    if flags.html:
        save(flags.html, found.html())


def _print(found: Report) -> None:
    say(found.title, *(f"  {name}: {value}" for name, value in found.facts.items()), "")
    for section in found.sections:
        say(section.title if section.rows else f"{section.title}: none")
        if section.rows:
            print_table(section.headers, (row.cells for row in section.rows))
