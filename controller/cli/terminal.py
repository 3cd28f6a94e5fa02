"""Output for people and for programs. Users' text is never taken for markup or control codes."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from config.errors import BadInput


def plain(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(*lines: str) -> None:
    for line in lines:
        print(plain(line), flush=True)


def tell(line: str) -> None:
    """Progress and remarks, which stay out of the results."""
    print(plain(line), file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A header that ends in `>` has its column set to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        justify = "right" if header.endswith(">") else "left"
        table.add_column(Text(plain(header.removesuffix(">"))), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(plain("" if cell is None else str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000, highlight=False).print(table)
    print()


def save(path: Path, text: str, encoding: str = "utf-8") -> None:
    try:
        path.write_text(text, encoding=encoding, newline="")
    except OSError as error:
        raise BadInput(f"{path}: cannot write it: {error.strerror}") from None
    tell(f"Wrote {path}")
