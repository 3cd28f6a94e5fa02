"""Records as table rows, and back. A record's fields are its table's columns."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache, lru_cache
from typing import Any, TypeVar

from config.plant.line import Route, RouteStep
from controller.alarms import Alarm
from controller.cells.records import Decided, Gap, Memory, RackPass, RackState, Record, Routed, Visit


@dataclass(frozen=True)
class OperatorAction:
    """`refusal` is empty where it was carried out."""

    at: float
    client: str
    action: str
    subject: str
    refusal: str = ""


Entry = Record | Alarm | OperatorAction
AnyEntry = TypeVar("AnyEntry", bound=Entry)

# For each kind: its table, and what a row with the same key does to the one that is there.
# Events can be read twice after a crash, and a daemon that was frozen may write outdated state.
_TABLES: dict[type, tuple[str, str]] = {
    Decided: ("decisions", ""),
    Routed: ("items", "ON CONFLICT DO NOTHING"),
    Visit: ("visits", "ON CONFLICT DO NOTHING"),
    Gap: ("gaps", ""),
    OperatorAction: ("actions", ""),
    Alarm: ("alarms", "ON CONFLICT (id) DO UPDATE SET {all}"),
    RackPass: ("racks", "ON CONFLICT (id) DO UPDATE SET {all} WHERE excluded.version > version"),
    Memory: ("cells", "ON CONFLICT (cell) DO UPDATE SET {all} WHERE excluded.version > version"),
}


@lru_cache(maxsize=256)
def _route_text(route: Route) -> str:
    return json.dumps([step._asdict() for step in route], ensure_ascii=False)


@lru_cache(maxsize=256)
def _route(text: str) -> Route:
    return tuple(RouteStep(**{**step, "stations": tuple(step["stations"])}) for step in json.loads(text))


_TO_SQL: dict[str, Callable[[Any], object]] = {
    "route": _route_text,
    "state": str,
    "closed": lambda names: json.dumps(sorted(names), ensure_ascii=False),
    "loading_at": json.dumps,
}
_FROM_SQL: dict[str, Callable[[Any], object]] = {
    "route": _route,
    "state": RackState,
    "closed": lambda text: frozenset(json.loads(text)),
    "loading_at": lambda text: {int(rack): at for rack, at in json.loads(text).items()},
    **dict.fromkeys(("changeover", "rush", "is_carried", "is_estimated", "has_missed", "by_hand", "paused"), bool),
}


@cache
def _columns(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def insert_statement(entry: Entry) -> str:
    kind: type = type(entry)
    return _insert_statement(kind)


@cache
def _insert_statement(kind: type) -> str:
    (table, conflict), columns = _TABLES[kind], (*_columns(kind), "day")
    conflict = conflict.format(all=", ".join(f"{column} = excluded.{column}" for column in columns))
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))}) {conflict}"


def select_statement(kind: type) -> str:
    return f"SELECT {', '.join(_columns(kind))} FROM {_TABLES[kind][0]}"


def storable(value: object) -> object:
    """A file name or an argument that is not UTF-8 holds surrogates, and SQLite would refuse its whole batch."""
    return value.encode(errors="replace").decode() if isinstance(value, str) and not value.isascii() else value


def to_row(entry: Entry) -> list[object]:
    return [_TO_SQL.get(name, storable)(value) for name, value in vars(entry).items()]


def from_row(kind: type[AnyEntry], row: Sequence[Any]) -> AnyEntry:
    plain_type: type = kind
    pairs = zip(_columns(plain_type), row, strict=True)
    values: list[Any] = [_FROM_SQL[name](value) if name in _FROM_SQL else value for name, value in pairs]
    return kind(*values)
