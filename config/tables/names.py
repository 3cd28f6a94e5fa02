"""Names as people type them: in any case, width and spacing, or as one of the many words for nothing."""

import re
import unicodedata

from config.tables.grid import Cell

_NOTHING = {"", "null", "-", "–", "\N{EM DASH}", "n/a", "```", "\\n"}


def fold(text: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", text).casefold()


def is_nothing(text: str) -> bool:
    return fold(text) in _NOTHING


def name_or_none(text: str) -> str | None:
    return None if is_nothing(text := " ".join(text.split())) else text


def header_key(cell: Cell) -> str:
    """`Weight (t)`, `WEIGHT` and `weight_` are one header."""
    return re.sub(r"[(\[][^()\[\]]*[)\]]|[\s_.:#*-]", "", fold(text_of(cell)))


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return re.sub(r'^="(.*)"$', r"\1", cell)
    return str(int(cell)) if cell.is_integer() else repr(cell)


class Spellings:
    """Names that differ only in letter case or a closing period are one name, spelt as it first was."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(fold(name).rstrip("."), name)
