"""Numbers as people type them. Where 1.234 could be read two ways, the file must show which."""

import re
import unicodedata
from collections.abc import Iterable

_GROUPED = {mark: rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+" for mark, other in ((".", ","), (",", "."))}  # noqa: RUF001
_FORMS = {
    mark: re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,2}})?", re.ASCII)
    for mark, grouped in _GROUPED.items()
}


def readings(text: str) -> dict[str, float]:
    """What a text is worth with each decimal mark that it allows."""
    text = unicodedata.normalize("NFKC", text).removeprefix("'").replace("\N{MINUS SIGN}", "-")
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if len(text) < 40 and form.fullmatch(text)
    }


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of these numbers cannot do without."""
    return {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
