"""What every `plan` command is asked, and how it searches and delivers."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from config.errors import BadInput
from config.tables import Dialect
from controller.charts.svg import Drawing
from controller.cli.service import cores
from controller.cli.terminal import print_json, print_table, save, say, tell
from controller.wording import csv_text, number, tidy
from rules import Budget

_PROGRESS_S = 2.0


class Solved(Protocol):
    @property
    def method(self) -> str: ...
    @property
    def solve_seconds(self) -> float: ...
    @property
    def optimal(self) -> bool: ...


@dataclass(frozen=True)
class Sheet:
    """One result in every form. A header that ends in `>` is of a column of numbers."""

    json: dict[str, Any]
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    summary: Sequence[str]
    draw: Callable[[], Drawing]


@dataclass(frozen=True)
class Request:
    file: Path
    method: str
    time_limit_s: float
    seed: int
    as_json: bool
    csv: Path | None
    chart: Path | None
    dialect: Dialect = field(default_factory=Dialect)

    def __post_init__(self) -> None:
        """Mistakes in the outputs are found before the search, not after it."""
        if self.chart and self.chart.suffix.lower() not in (".svg", ".html"):
            raise BadInput(f"{self.chart}: a chart's name must end in .svg or .html")
        for path in filter(None, (self.csv, self.chart)):
            if path.resolve() == self.file.resolve():
                raise BadInput(f"{path} is the problem file itself; write the plan to another")
            if not path.parent.is_dir():
                raise BadInput(f"{path}: cannot write it, as there is no folder {path.parent}")

    @property
    def threads(self) -> int:
        return min(4, cores())

    @contextlib.contextmanager
    def budget(self) -> Iterator[Budget]:
        """Shows progress on standard error. Ctrl-C ends the search with its best plan; a second one aborts."""
        for note in filter(None, self.dialect.notes.values()):
            tell(note)
        started_s = told_s = time.monotonic()
        best: float | None = None
        is_interrupted = False

        def interrupt(*_: object) -> None:
            nonlocal is_interrupted
            is_interrupted = True
            signal.signal(signal.SIGINT, previous)

        def on_best(value: float) -> None:
            nonlocal best
            best = value

        def cancelled() -> bool:
            nonlocal told_s
            if (now_s := time.monotonic()) - told_s >= _PROGRESS_S:
                told_s, found = now_s, "" if best is None else f", best so far {number(best)}"
                print(f"Searching: {now_s - started_s:.0f} s{found}. Ctrl-C takes the best plan.", file=sys.stderr)
            return is_interrupted

        previous = signal.signal(signal.SIGINT, interrupt)
        try:
            yield Budget(seconds=self.time_limit_s, cancelled=cancelled, on_best=on_best)
        finally:
            signal.signal(signal.SIGINT, previous)
        if is_interrupted:
            tell("Stopped early. This is the best plan so far.")

    def deliver(self, sheet: Sheet) -> None:
        if self.as_json:
            print_json(sheet.json)
        else:
            print_table(sheet.headers, sheet.rows)
            say(*sheet.summary)
        if self.csv:  # Excel takes a file for UTF-8 only by its byte-order mark.
            save(self.csv, csv_text([header.removesuffix(">") for header in sheet.headers], sheet.rows), "utf-8-sig")
        if self.chart:
            drawing = sheet.draw()
            save(self.chart, drawing.html() if self.chart.suffix.lower() == ".html" else drawing.svg())


def common_keys(plan: Solved, lower_bound: float | None) -> dict[str, Any]:
    keys = {"method": plan.method, "solve_seconds": round(plan.solve_seconds, 4), "optimal": plan.optimal}
    return keys if lower_bound is None else keys | {"lower_bound": tidy(lower_bound)}


def verdict(plan: Solved, lower_bound: float | None, unit: str = "") -> str:
    proof = "proved optimal" if plan.optimal else "not proved optimal"
    bound = "" if lower_bound is None or plan.optimal else f"; no plan can be under {number(lower_bound)}{unit}"
    return f"Method {plan.method}, {plan.solve_seconds:.2f} s: {proof}{bound}."
