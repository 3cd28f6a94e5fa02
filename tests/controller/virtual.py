"""Runs a test's story against the real daemon in virtual time."""

import asyncio
import functools
import inspect

from controller.alarms import Alarm
from controller.cli.trial.shift import Shift, in_virtual_time
from controller.operations import Operations
from sim.scenario import Arrival, Scenario
from sim.virtual.faults import Fault
from tests.support import small_plant, until


def virtual(test):
    @functools.wraps(test)
    def run(*arguments, **named):
        in_virtual_time(test(*arguments, **named))

    del run.__wrapped__
    run.__signature__ = inspect.signature(test)
    return run


class Story(Shift):
    @property
    def daemon(self):
        return self.processes[0].daemon

    @property
    def operator(self):
        return Operations(self.daemon, "test")

    @property
    def tanks(self):
        return self.world.lines["zinc"]

    @property
    def conveyor(self):
        return self.world.conveyors["paint"]

    @property
    def alarms(self):
        return " | ".join(alarm.message for alarm in self.daemon.alarms.listed() if alarm.is_active)

    def alarm_history(self):
        return " | ".join(alarm.message for alarm in self.journal(Alarm))

    def journal(self, kind, clause="ORDER BY rowid"):
        self._disk.sync()
        return self.store.select(kind, clause)

    def rack_in(self, station):
        return next((r for r in self.tanks.racks if self.tanks.config.station(r.station).name == station), None)

    async def until(self, condition, within_s=3000):
        return await until(lambda: self.world.catch_up() or condition(), within_s, every_s=0.25)

    async def fault(self, kind, seconds, target="", part=0):
        self.inject([Fault(kind, self.world.now_ms + 1, round(1000 * seconds), target, part)])
        await asyncio.sleep(0.002)

    def by_hand(self, change):
        self.world.catch_up()
        (plc,) = self.world.plcs.values()
        plc.scan()
        result = change()
        plc.scan()
        self.world.wake()
        return result

    async def passes(self):
        verdict = await self.finish()
        assert verdict.findings == []
        return verdict.counts


def line_story(*recipes, scenario=None, **changes):
    """A line alone, with these racks waiting from the start, or with seeded arrivals."""
    arrivals = {"zinc": [Arrival(0, number, recipe) for number, recipe in enumerate(recipes, 1)]} if recipes else {}
    return Story(
        small_plant(junction=None, **{"plc__main__poll_ms": 50, **changes}), scenario or Scenario(arrivals=arrivals)
    )


def junction_story(items=None, **changes):
    plant = small_plant(line=None, plc__main__poll_ms=50, **changes)
    return Story(plant, Scenario(items={} if items is None else {"paint": items}))
