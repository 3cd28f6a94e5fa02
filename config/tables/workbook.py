"""A CSV file or an Excel workbook as grids."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from config.errors import BadInput, shown, suggest
from config.tables.excel import excel_grids
from config.tables.grid import Grid
from config.text import decode, encoding_of, read_bytes

_DELIMITERS = "\t;,|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Dialect:
    """What a user can say where a file leaves room for doubt.

    Readers leave in `notes` what they passed over or assumed, by subject, so that nothing is misread silently.
    """

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    notes: dict[object, str] = field(default_factory=dict)


def is_table_file(path: Path) -> bool:
    """Whether a problem file is a table, and not JSON. Its content decides where its name does not."""
    if path.suffix.lower() in (".json", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls"):
        return path.suffix.lower() != ".json"
    return not path.is_file() or not read_bytes(path)[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


class Workbook:
    """A workbook has a grid for each sheet. A text file has one for each delimiter that it might use."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        self.path, self.dialect, data = path, dialect, read_bytes(path)
        if data.startswith(_OLD_EXCEL):
            raise BadInput(f"{path}: this is an old .xls or a password-protected workbook; save it as .xlsx")
        if data.startswith(b"PK\x03\x04"):
            self.grids = excel_grids(path, data)
            dialect.notes.update({grid: f"{grid.where} is not used." for grid in self.grids if grid.rows})
        else:
            encoding = dialect.encoding or encoding_of(data, path)
            if not dialect.encoding and not encoding.startswith("utf"):
                dialect.notes[path] = f"{path} is read as {encoding}. If names look wrong, give --encoding."
            self.grids = list(self._text(decode(data, path, encoding)))

    @property
    def chosen_grids(self) -> list[Grid]:
        """Those that may hold the problem's main table."""
        sheets = {grid.sheet.strip().casefold(): grid for grid in self.grids if grid.sheet}
        if (name := self.dialect.sheet) is None or not sheets:
            return self.grids
        if name.strip().casefold() not in sheets:
            raise BadInput(
                f"{self.path}: there is no sheet {shown(name)}; {suggest(name, (g.sheet for g in self.grids))}"
            )
        return [sheets[name.strip().casefold()]]

    def _text(self, text: str) -> Iterator[Grid]:
        if hint := re.match(r'"?sep=(.)"?[\t;,]*\n', text):
            delimiters, text = hint[1], text[hint.end() - 1 :]
        else:
            delimiters = "".join(delimiter for delimiter in _DELIMITERS if delimiter in text) or ","
        for delimiter in delimiters:
            if delimiter in '"\n ':
                raise BadInput(f"{self.path}: line 1 names {delimiter!r} as the separator; use a comma or a semicolon")
            # People type spaces after a closing quotation mark.
            tight = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
            reader = csv.reader(io.StringIO(tight), delimiter=delimiter, skipinitialspace=True, strict=True)
            grid, line = Grid(self.path, delimiter=delimiter), 1
            try:
                for row in reader:
                    grid.add(line, list(row))
                    line = reader.line_num + 1
            except csv.Error as error:
                grid.flaw = f"row {line}: a quotation mark is left open or stands amiss ({error})"
            yield grid
