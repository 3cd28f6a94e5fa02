"""Reads a user's file as bytes or text, in whichever encoding it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from config.errors import BadInput

MAX_FILE_BYTES = 32 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > limit:
        raise BadInput(f"{path}: the file is larger than the limit of {limit // 2**20} MiB")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with composed characters and plain line ends."""
    encoding = encoding or encoding_of(data, path)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise BadInput(f"{path}: there is no text encoding {encoding!r}; try cp949 or cp1252") from None
    except ValueError:
        raise BadInput(f"{path}: the file is not valid {encoding} text; save it as UTF-8") from None
    if "\0" in text:
        raise BadInput(f"{path}: this is not a text file")
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r", "\n"))


def encoding_of(data: bytes, path: Path) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    return marked or _unmarked_encoding(data, path)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _unmarked_encoding(data: bytes, path: Path) -> str:
    """Statistical detectors guess wildly on a few color names, so the candidates are told apart here."""
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    # Everyday Korean stays within EUC-KR, where both bytes of a syllable are high. Western text
    # has its accents one at a time, and seldom two that make a syllable.
    korean, western = _decoded(data, "cp949"), _decoded(data, "cp1252")
    is_common = [min(syllable.encode("cp949")) > 0xA0 for syllable in re.findall("[가-힣]", korean or "")]
    if not (is_common and all(is_common)):
        _refuse_damaged_utf8(data, path)
    if korean is not None and (western is None or sum(is_common) > len(is_common) / 2):
        return "cp949"
    if western is None:
        raise BadInput(f"{path}: the file is not UTF-8, UTF-16, CP949 or Windows-1252; save it as UTF-8")
    return "cp1252"


def _refuse_damaged_utf8(data: bytes, path: Path) -> None:
    text = data.decode("utf-8", "replace")
    if (stray := text.count("\ufffd")) < len(text) - len(text.encode("ascii", "ignore")) - stray - 1:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise BadInput(f"{path}: the file is UTF-8 but for a stray byte in line {line}; type that line again")
