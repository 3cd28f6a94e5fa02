"""What the readers of every kind of problem share."""

import contextlib
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from config.errors import BadInput, explain, shown
from config.tables import Column, Dialect, Spellings, Workbook
from config.tables.matrix import Costs, costs_in_file
from config.tables.numbers import readings
from config.text import decode, read_bytes
from rules import BadProblem

Schema = TypeVar("Schema", bound=BaseModel)
MAX_JOBS, MAX_COLORS = 5000, 1000
JOB = Column(
    "job",
    "(print)?job(id|no|number|name)?|id|(work)?order(id|no|number)?|auftrag|작업(번호|명|id|지시(번호)?)?|주문번호",
)
QUANTITY = Column(
    "quantity",
    "(order(ed)?)?(quantity|qty)|count|pieces|pcs|menge|anzahl|stück(zahl)?|runlength|(주문|작업)?(수량|량)|개수",
    is_numeric=True,
)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(keys := dict(pairs)) < len(pairs):
        raise ValueError(f"the key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice")
    return keys


def parse_json(text: str, schema: type[Schema], where: object) -> Schema:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise BadInput(f"{where}: not valid JSON: {error}") from None
    except RecursionError:
        raise BadInput(f"{where}: the brackets are nested too deeply") from None
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise BadInput(f"{where}: {explain(error, schema, data)}") from None


def read_json(path: Path, schema: type[Schema], dialect: Dialect) -> Schema:
    return parse_json(decode(read_bytes(path), path, dialect.encoding), schema, path)


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file whose problem contradicts itself."""
    try:
        yield
    except BadProblem as error:
        raise BadInput(f"{path}: {error}") from None


def cost_or_table(flag: str, dialect: Dialect, spell: Spellings) -> float | Costs:
    """A flag's value is one cost, or the name of a file with a table of them."""
    if "." in (found := readings(flag)):
        return found["."]
    return costs_in_file(Workbook(Path(flag), dialect), spell)
