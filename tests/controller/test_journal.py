import contextlib
import os
import sqlite3
import threading

import pytest

from config.errors import BadInput
from controller.cells.records import Gap, RackPass, RackState, Routed, Visit
from controller.journal import schema, writer
from controller.journal.store import Store
from controller.journal.writer import JournalWriter
from controller.operations import Operations, Unavailable
from tests.drivers.rig import Rig
from tests.support import linepilot, until, write_plant

DAY_S = 86_400


def item(number, at=0):
    return Routed("paint", 1, number, at, "red", 1, "commanded", False, 0.01)


def rack(name, ended_at):
    return RackPass(name, "zinc", 1, name, "full", 1, (), RackState.DONE, 0, ended_at=ended_at)


def visit(name, number):
    return Visit("zinc", 1, number, name, 1, "Acid", 0, 40, 40, 30, 50, False, False)


@contextlib.contextmanager
def opened(path, keep_days=0):
    with contextlib.closing(schema.open_to_write(path)) as connection:
        yield Store(connection, keep_days)


@pytest.fixture
def path(tmp_path):
    with opened(tmp_path / "plant.sqlite") as store:
        store.write([item(1)], 0)
    return tmp_path / "plant.sqlite"


def alarms(rig):
    return " | ".join(alarm.message for alarm in rig.daemon.alarms.listed() if alarm.is_active)


def test_an_older_journal_is_migrated_whole_or_not_at_all(path, monkeypatch):
    released, addition = schema.MIGRATIONS, "ALTER TABLE items ADD COLUMN weight REAL"
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, f"{addition}; nonsense"))
    with pytest.raises(sqlite3.OperationalError), opened(path):
        pass
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, addition))
    with opened(path) as store:
        assert store.select(Routed) == [item(1)]
        assert store.connection.execute("PRAGMA user_version").fetchone() == (len(released) + 1,)


@pytest.mark.parametrize(
    ("change", "message"), [("user_version = 99", "of version 99"), ("application_id = 5", "not a linepilot journal")]
)
def test_a_newer_or_foreign_file_is_refused_untouched(path, change, message):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA {change}")
    before = path.read_bytes()
    with pytest.raises(BadInput, match=message), opened(path):
        pass
    for command in ("run", "report"):
        assert message in linepilot(command, write_plant(path.parent), code=2).stderr
    assert path.read_bytes() == before


def test_a_name_that_is_not_utf8_neither_blocks_the_journal_nor_breaks_a_report(path):
    name = os.fsdecode(b"M\xe4rz")
    with opened(path) as store:
        store.write([Gap("", 0, 1, f"see {name}"), item(2)], 0)
        assert (store.select(Gap)[0].reason, len(store.select(Routed))) == ("see M?rz", 2)
    assert "has no rack" in linepilot("report", write_plant(path.parent), "--rack", name, code=2).stderr


def test_retention_drops_old_records_but_no_part_of_a_rack_that_is_kept():
    with opened(None, keep_days=2) as store:
        store.write([item(1), rack("old", 1), visit("old", 1), rack("open", None), visit("open", 2)], 0)
        for day in (1, 2, 3):
            assert len(store.select(Routed, "WHERE number = 1")) == 1
            store.write([item(1 + day)], day * DAY_S)
        assert [routed.number for routed in store.select(Routed)] == [2, 3, 4]
        assert [r.id for r in store.select(RackPass)] == [v.rack_id for v in store.select(Visit)] == ["open"]


def test_a_clock_that_leaps_years_ahead_expires_nothing():
    with opened(None, keep_days=2) as store:
        store.write([item(1)], 0)
        store.write([item(2)], 4000 * DAY_S)
        assert len(store.select(Routed)) == 2


@pytest.mark.parametrize("damage_from", [0, 4096])
async def test_a_corrupt_file_is_set_aside_and_control_goes_on(path, damage_from):
    damaged = path.read_bytes()[:damage_from] + b"\xa5" * (path.stat().st_size - damage_from)
    path.write_bytes(damaged)
    async with Rig() as rig:
        await rig.start_daemon(path)
        await rig.route(2)
        await rig.assert_sound()
        await until(lambda: "damaged" in alarms(rig))
        assert "damaged journal" in (await rig.journal(Gap))[0].reason
    assert path.with_name("plant.sqlite.damaged-1").read_bytes() == damaged


async def test_a_full_disk_raises_an_alarm_refuses_orders_and_loses_nothing(path, monkeypatch):
    is_full, write = threading.Event(), Store.write

    def write_while_there_is_room(store, entries, now_at):
        if is_full.is_set():  # SQLite's own limit fails just as a full disk does.
            store.connection.execute("PRAGMA max_page_count = 1")
            entries = [*entries, Gap("", 0, 0, "x" * 100_000)]
        write(store, entries, now_at)

    monkeypatch.setattr(Store, "write", write_while_there_is_room)
    async with Rig() as rig:
        await rig.start_daemon(path)
        is_full.set()
        await rig.route(2)
        await until(lambda: "database or disk is full" in alarms(rig))
        with pytest.raises(Unavailable, match="send it again"):
            await Operations(rig.daemon, "test").order("zinc", "A-1", "full")
        is_full.clear()
        await until(lambda: not alarms(rig))
        assert [routed.number for routed in await rig.journal(Routed)] == [1, 1, 2]


async def test_a_disk_that_hangs_raises_an_alarm_and_holds_up_no_item(monkeypatch):
    is_free, write = threading.Event(), Store.write
    monkeypatch.setattr(writer, "_SLOW_S", 0.1)
    monkeypatch.setattr(Store, "write", lambda *arguments: is_free.wait() and write(*arguments))
    async with Rig() as rig:
        try:
            await rig.start_daemon()
            await rig.route(2)
            await until(lambda: "slow" in alarms(rig))
        finally:
            is_free.set()
        await rig.assert_sound()


async def test_a_backlog_past_its_limit_drops_items_before_racks_and_marks_the_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_WAITING", 100)
    journal = JournalWriter(tmp_path / "not yet" / "plant.sqlite", 400)
    journal.append([rack("kept", 1), *(item(number, number) for number in range(120))])
    await until(journal.troubles)
    (tmp_path / "not yet").mkdir()
    racks, gaps, items = await journal.call(lambda store: [store.select(kind) for kind in (RackPass, Gap, Routed)])
    journal.close()
    assert (len(racks), gaps[0].from_at, gaps[0].to_at + 1) == (1, 0, items[0].at)
