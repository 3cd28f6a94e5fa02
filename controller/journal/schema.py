"""The journal's tables, and how a file is opened, migrated or set aside."""

import contextlib
import itertools
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from config.errors import BadInput

APPLICATION_ID = 0x4C504C54

# Script n takes a journal from version n to version n + 1. Released scripts never change.
# `day` counts the dates on which the journal was written. Retention goes by it, so that a wrong
# clock cannot make records look old.
MIGRATIONS: Sequence[str] = (
    """
    CREATE TABLE days (day INTEGER PRIMARY KEY, date INTEGER NOT NULL);
    CREATE TABLE cells (
        cell TEXT PRIMARY KEY, version INTEGER NOT NULL, at REAL NOT NULL, epoch INTEGER NOT NULL,
        cursor INTEGER NOT NULL, closed TEXT NOT NULL, paused INTEGER NOT NULL, loading_at TEXT NOT NULL,
        day INTEGER NOT NULL);
    CREATE TABLE decisions (
        cell TEXT NOT NULL, epoch INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL,
        color TEXT NOT NULL, lane INTEGER, reason TEXT NOT NULL, day INTEGER NOT NULL);
    CREATE INDEX decisions_by_item ON decisions (cell, epoch, number);
    CREATE TABLE items (
        cell TEXT NOT NULL, epoch INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL,
        color TEXT NOT NULL, lane INTEGER, routing TEXT NOT NULL, changeover INTEGER NOT NULL,
        answer_s REAL NOT NULL, day INTEGER NOT NULL, UNIQUE (cell, epoch, number));
    CREATE INDEX items_by_time ON items (at);
    CREATE TABLE racks (
        id TEXT NOT NULL UNIQUE, cell TEXT NOT NULL, number INTEGER NOT NULL, label TEXT NOT NULL,
        recipe TEXT NOT NULL, code INTEGER NOT NULL, route TEXT NOT NULL, state TEXT NOT NULL,
        came_at REAL NOT NULL, rush INTEGER NOT NULL, epoch INTEGER NOT NULL, step INTEGER NOT NULL,
        station TEXT NOT NULL, since_at REAL NOT NULL, is_carried INTEGER NOT NULL,
        is_estimated INTEGER NOT NULL, has_missed INTEGER NOT NULL, loaded_at REAL, ended_at REAL,
        note TEXT NOT NULL, version INTEGER NOT NULL, day INTEGER NOT NULL);
    CREATE INDEX racks_by_end ON racks (ended_at);
    CREATE INDEX racks_by_label ON racks (label);
    CREATE TABLE visits (
        cell TEXT NOT NULL, epoch INTEGER NOT NULL, number INTEGER NOT NULL, rack_id TEXT NOT NULL,
        step INTEGER NOT NULL, station TEXT NOT NULL, in_at REAL NOT NULL, out_at REAL NOT NULL,
        soak_s REAL NOT NULL, min_s REAL, max_s REAL, by_hand INTEGER NOT NULL,
        is_estimated INTEGER NOT NULL, day INTEGER NOT NULL, UNIQUE (cell, epoch, number));
    CREATE INDEX visits_by_rack ON visits (rack_id);
    CREATE INDEX visits_by_time ON visits (out_at);
    CREATE TABLE gaps (
        cell TEXT NOT NULL, from_at REAL NOT NULL, to_at REAL NOT NULL, reason TEXT NOT NULL,
        day INTEGER NOT NULL);
    CREATE TABLE alarms (
        id TEXT NOT NULL UNIQUE, source TEXT NOT NULL, key TEXT NOT NULL, message TEXT NOT NULL,
        raised_at REAL NOT NULL, cleared_at REAL, acknowledged_at REAL, day INTEGER NOT NULL);
    CREATE INDEX alarms_by_time ON alarms (raised_at);
    CREATE TABLE actions (
        at REAL NOT NULL, client TEXT NOT NULL, action TEXT NOT NULL, subject TEXT NOT NULL,
        refusal TEXT NOT NULL, day INTEGER NOT NULL);
    CREATE INDEX decisions_by_day ON decisions (day);
    CREATE INDEX items_by_day ON items (day);
    """,
)


def is_corruption(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def open_to_read(path: Path) -> sqlite3.Connection:
    """Raises BadInput for a file that this version must leave alone."""
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=2)
    try:
        _version(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def open_to_write(path: Path | None) -> sqlite3.Connection:
    """Create or migrate a journal. With no path it lives in memory."""
    if path and path.exists():
        open_to_read(path).close()
    connection = sqlite3.connect(path or ":memory:", timeout=2, isolation_level=None)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 16777216")
        connection.execute("BEGIN IMMEDIATE")  # All migrations or none, and one daemon at a time.
        for version in range(_version(connection, path), len(MIGRATIONS)):
            for statement in MIGRATIONS[version].split(";"):
                connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {version + 1}")
        connection.execute("COMMIT")
    except BaseException:
        connection.close()
        raise
    return connection


def _version(connection: sqlite3.Connection, path: Path | None) -> int:
    query = "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master)"
    version, application, tables = connection.execute(
        f"{query} FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if version > len(MIGRATIONS):
        raise BadInput(
            f"{path}: this journal is of version {version}, and this linepilot knows only up to "
            f"{len(MIGRATIONS)}; upgrade linepilot, or set another journal.path. The file is untouched"
        )
    if tables and application != APPLICATION_ID:
        raise BadInput(f"{path}: this database is not a linepilot journal; set another journal.path")
    return int(version)


def set_aside(path: Path) -> Path:
    """Rename a damaged journal, with its write-ahead log, to a name that is not in use."""
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for ending in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{aside}{ending}")
    return aside
