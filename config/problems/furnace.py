"""Furnace problems: JSON, or a table of products with the furnaces from a flag or a further table."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import Field

from config.errors import BadInput, Strict, shown
from config.problems.files import QUANTITY, blaming, read_json
from config.tables import Column, Dialect, Row, Table, Workbook, find_table, is_table_file, require_table
from config.tables.names import fold
from config.tables.numbers import readings
from config.tables.table import named_rows
from rules.furnace.problem import Furnace, Problem, Product

MAX_PRODUCTS, MAX_FURNACES = 500, 100
_MASS = "(t|tons?|tonnes?|kg|lbs?)?"
_PRODUCT = Column(
    "product", "(product|part|item)(name|id|no|number)?|name|produkt|teil|artikel|(제품|품목|부품)명?|품명"
)
_WEIGHT = Column("weight", f"(unit|part|piece)?(weight|mass|gewicht){_MASS}|(단위)?중량|무게|단중", is_numeric=True)
_HOURS = Column(
    "heat time",
    "(heat(ing|treatment)?|treatment|process(ing)?)?(hours|time|duration)(in)?(h|hours|min|minutes)?|stunden|zeit|dauer|(열처리|가열|처리)?시간",
    is_numeric=True,
)
_FURNACE = Column("furnace", "furnace(name|id|no|number)?|name|ofen|(열처리|가열)?로(명|번호)?|설비명?")
_CAPACITY = Column("capacity", f"(capacity|max(imum)?(load|weight)|kapazität){_MASS}|(최대|장입)?용량", is_numeric=True)
_KILOGRAMS = dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes", "톤"), 1000.0) | {"kg": 1.0}
_KILOGRAMS |= dict.fromkeys(("lb", "lbs"), 0.45359237)
_IN_AN_HOUR = dict.fromkeys(("min", "mins", "minutes", "분"), 60.0) | dict.fromkeys(("s", "sec", "초"), 3600.0)
_IN_AN_HOUR |= dict.fromkeys(("d", "day", "days", "일"), 1 / 24)
_IN_AN_HOUR |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "시간", "h:mm", "hh:mm"), 1.0)


class _Furnace(Strict):
    name: str
    capacity: float


class _Product(Strict):
    name: str
    weight: float
    hours: float
    quantity: int


class _File(Strict):
    furnaces: list[_Furnace] = Field(max_length=MAX_FURNACES)
    products: list[_Product] = Field(max_length=MAX_PRODUCTS)
    max_extra_hours: float | None = None


def read_furnace(path: Path, furnaces: str | None, max_extra_hours: float | None, dialect: Dialect) -> Problem:
    """`furnaces` is a list such as `150,100` or `Big=150,Small=60`, or a file. Both settings override the file."""
    given, unit = _from_flag(furnaces, dialect) if furnaces is not None else ((), "")
    with blaming(path):
        if not is_table_file(path):
            file = read_json(path, _File, dialect)
            given = given or tuple(Furnace(furnace.name, furnace.capacity) for furnace in file.furnaces)
            products = tuple(Product(p.name, p.weight, p.hours, p.quantity) for p in file.products)
            max_extra_hours = file.max_extra_hours if max_extra_hours is None else max_extra_hours
        else:
            workbook = Workbook(path, dialect)
            table = require_table(workbook, (_PRODUCT, _WEIGHT, _HOURS, QUANTITY), "products?|parts?|orders?|제품")
            if not given:
                if not (sheet := find_table(workbook, (_FURNACE, _CAPACITY), "furnaces?")):
                    raise BadInput(f"{path}: which furnaces are there? Give their capacities, as in --furnaces 150,100")
                given, unit = _from_table(sheet)
            products = tuple(_products(table, given, unit))
        return Problem(furnaces=given, products=products, max_extra_hours=max_extra_hours)


def _products(table: Table, furnaces: tuple[Furnace, ...], capacity_unit: str) -> Iterator[Product]:
    """Where both headers name a unit, weights are converted to that of the capacities."""
    masses = [_KILOGRAMS.get(unit) for unit in (table.unit(_WEIGHT), capacity_unit)]
    per_unit = masses[1] / masses[0] if masses[0] and masses[1] else 1
    header, unit = table.header.at(table.places[_HOURS.name][0]) or "", table.unit(_HOURS)
    if unit not in _IN_AN_HOUR and re.search(r"[(\[]", header):
        raise table.header.error(f"the unit of {shown(header)} is not known; write (h) or (min)")
    if unit not in _IN_AN_HOUR and fold(header) not in _IN_AN_HOUR:
        table.workbook.dialect.notes["hours"] = f"{shown(header)} is read as hours."
    for name, row in named_rows(table, _PRODUCT, MAX_PRODUCTS):
        with row.blamed():
            product = Product(
                name, row.amount(_WEIGHT) / per_unit, _hours(row, _IN_AN_HOUR.get(unit, 1)), row.count(QUANTITY)
            )
            Problem(furnaces=furnaces, products=(product,))
        yield product


def _hours(row: Row, per_hour: float) -> float:
    """21:30 is hours and minutes, unless the header names another unit."""
    if per_hour == 1 and (clock := re.fullmatch("([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9]))?", row.text(_HOURS))):
        return sum(int(part) / 60**place for place, part in enumerate(clock.groups("0")))
    return row.amount(_HOURS) / per_hour


def _from_table(table: Table) -> tuple[tuple[Furnace, ...], str]:
    furnaces = []
    for name, row in named_rows(table, _FURNACE, MAX_FURNACES):
        with row.blamed():
            furnaces.append(Furnace(name, row.amount(_CAPACITY)))
    if not furnaces:
        raise table.header.error("no furnace is listed below it")
    return tuple(furnaces), table.unit(_CAPACITY)


def _from_flag(flag: str, dialect: Dialect) -> tuple[tuple[Furnace, ...], str]:
    entries = [entry.rpartition("=") for entry in re.split(";" if ";" in flag or dialect.decimal == "," else ",", flag)]
    values: list[Mapping[str, float]] = [readings(value.strip()) for _, _, value in entries]
    mark, is_alike = dialect.decimal or ".", len({bool(name) for name, _, _ in entries}) == 1
    if all(mark in value for value in values) and is_alike and len(values) <= MAX_FURNACES:
        names = (name.strip() or f"F{n}" for n, (name, _, _) in enumerate(entries, 1))
        return tuple(Furnace(name, value[mark]) for name, value in zip(names, values, strict=True)), ""
    if (len(entries) > 1 or "=" in flag) and not Path(flag[:250]).is_file():
        raise BadInput(
            f"--furnaces takes a file, or up to {MAX_FURNACES} capacities as 150,100 or A=150,B=100, not {shown(flag)}"
        )
    return _from_table(require_table(Workbook(Path(flag), dialect), (_FURNACE, _CAPACITY), "furnaces?", is_main=False))
