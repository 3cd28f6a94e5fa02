"""Output for people and for programs. Users' text is never taken for markup or control codes."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.cells import cell_len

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
    """A header that ends in `>` has its column set to the right. rich's own tables take minutes over a day's items."""
    titles = [plain(header.removesuffix(">")) for header in headers]
    body = [[plain("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(titles, *body, strict=True)]
    for row in (titles, ["-" * width for width in widths], *body):
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (g + c if h.endswith(">") else c + g for c, g, h in zip(row, gaps, headers, strict=True))
        print("  ".join(cells).rstrip())
    print()


def save(path: Path, text: str, encoding: str = "utf-8") -> None:
    try:
        path.write_text(text, encoding=encoding, errors="replace", newline="")
    except OSError as error:
        raise BadInput(f"{path}: cannot write it: {error.strerror}") from None
    tell(f"Wrote {path}")
