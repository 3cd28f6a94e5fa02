import asyncio

import pytest

from controller.cells.cell import Refused
from controller.cells.records import RackPass, RackState
from sim.scenario import Arrival, Scenario
from sim.virtual.faults import Kind
from tests.controller.virtual import line_story, virtual
from tests.support import plant_data

ACID, ZINC_A, ZINC_B = 3, 4, 5


def loads(story):
    return [stay.rack for stay in story.tanks.record if stay.station == 1]


@virtual
async def test_every_soak_keeps_its_margin_and_its_drip():
    async with line_story("full", "wash", "full", "full") as story:
        assert (await story.passes())["racks_done"] == 4
        stays = [stay for stay in story.tanks.record if stay.station != 1]
        for stay in stays:
            assert stay.window.min_s + 2 <= (stay.out_ms - stay.in_ms) / 1000 <= (stay.window.max_s or 9999) - 2
        acid, zinc = (next(s for s in stays if s.rack == 1 and s.station in at) for at in ([ACID], [ZINC_A, ZINC_B]))
        assert zinc.in_ms - acid.out_ms == 2000 + 8000 + 1000 * (zinc.station - ACID)
        assert {stay.station for stay in stays} >= {ZINC_A, ZINC_B}


@virtual
async def test_a_route_may_run_backwards_visit_a_tank_twice_and_end_where_it_began():
    stations = plant_data()["line"]["zinc"]["stations"][:-1]
    stations[0]["kind"] = "load_unload"
    recipe = {"full": {"code": 1, "steps": ["Acid", "Clean", "Zinc", "Clean", "Dry"]}}
    async with line_story("full", "full", "full", line__zinc__stations=stations, line__zinc__recipe=recipe) as story:
        assert (await story.passes())["racks_done"] == 3


@virtual
async def test_a_rack_is_admitted_only_when_all_its_moves_fit_the_table():
    async with line_story(*["full"] * 5, line__zinc__table_moves=7) as story:
        await story.until(lambda: len(loads(story)) == 2)
        await story.kill(story.processes[0])
        await asyncio.sleep(1000)
        story.world.catch_up()
        assert (story.tanks.racks, story.tanks.counts["racks_done"]) == ([], 2)
        story.start_daemon()
        assert (await story.passes())["racks_done"] == 5


@virtual
async def test_no_rack_waits_for_ever_under_steady_arrivals():
    arrivals = [Arrival(0, 1, "wash"), Arrival(0, 2, "wash"), Arrival(1000, 3, "full")]
    arrivals += [Arrival(30_000 * n, 3 + n, "wash") for n in range(1, 30)]
    async with line_story(scenario=Scenario(arrivals={"zinc": arrivals}), line__zinc__overtake_s=100) as story:
        await story.until(lambda: len(loads(story)) == 20)
        assert all(rack - max(loads(story)[: place + 1]) >= -5 for place, rack in enumerate(loads(story)))
        assert 3 in loads(story)[:7]


@virtual
async def test_a_rush_rack_goes_next():
    async with line_story(*["full"] * 5) as story:
        await story.until(lambda: loads(story))
        last = story.daemon.cells["zinc"].forecast.moves[-1].row.rack
        await story.operator.rush("zinc", story.daemon.cells["zinc"].racks.open[last].id, is_rush=True)
        await story.passes()
        assert loads(story)[1] == last


@virtual
async def test_a_lost_tank_of_a_group_is_planned_around():
    async with line_story(*["full"] * 4) as story:
        await story.until(lambda: story.rack_in("Clean"))
        await story.fault(Kind.LOST_TANK, 1500, "zinc", ZINC_A)
        await story.until(lambda: "Zinc A has failed" in story.alarms)
        counts = await story.passes()
        assert (counts["racks_done"], counts["excused_violations"]) == (4, 0)
        assert ZINC_A not in {stay.station for stay in story.tanks.record}


@virtual
async def test_a_rack_whose_only_tank_is_lost_is_unloaded_and_others_wait_for_it():
    async with line_story("full", "full") as story:
        first = (await story.until(lambda: story.rack_in("Clean"))).number
        await story.fault(Kind.LOST_TANK, 400, "zinc", ACID)
        await story.until(lambda: f"Rack {first} will be unloaded unfinished: Acid cannot be used" in story.alarms)
        await asyncio.sleep(390)
        assert loads(story) == [first]
        counts = await story.passes()
        assert (counts["racks_cut_short"], counts["racks_done"], counts["windows_missed"]) == (1, 1, 0)
        assert {rack.state for rack in story.journal(RackPass)} == {RackState.CUT_SHORT, RackState.DONE}


@virtual
async def test_after_a_stall_the_critical_tank_is_emptied_first_and_nothing_is_admitted_until_recovery():
    arrivals = [Arrival(0, 1, "wash", 1, 30_000), Arrival(0, 2, "full", 2, 0), Arrival(5000, 3, "wash")]
    async with line_story(scenario=Scenario(arrivals={"zinc": arrivals})) as story:
        await asyncio.sleep(3)
        await story.fault(Kind.HOIST_STALL, 200, "zinc")
        await asyncio.sleep(199)
        assert "No rack is admitted. Due out first: rack 2 in Acid, rack 1 in Clean." in story.alarms
        assert "Rack 2 will over-soak by 15" in story.alarms
        assert "Rack 1 will over-soak by 12" in story.alarms
        assert (await story.passes())["excused_violations"] == 2
        assert [(stay.rack, stay.station) for stay in story.tanks.record][:2] == [(2, ACID), (1, 2)]
        assert "Rack 2 is unloaded. Set it aside: missed its window in Acid." in story.alarm_history()
        assert story.alarms == ""


@virtual
async def test_a_hoist_that_slows_down_is_planned_for_before_a_window_is_missed():
    async with line_story(line__zinc__sim__rack_every_s=70) as story:
        for percent in range(0, 60, 5):
            story.tanks.hoist.slowness = 1 + percent / 100
            await asyncio.sleep(150)
        assert "The hoist is 55% slower" in story.alarms
        assert (await story.passes())["windows_missed"] == 0


@virtual
async def test_a_tank_leaves_service_only_when_no_rack_in_process_needs_it():
    async with line_story("full") as story:
        await story.until(lambda: story.rack_in("Clean"))
        with pytest.raises(Refused, match="rack 1 is in process and still needs Acid"):
            await story.operator.tank_service("zinc", "Acid", in_service=False)
        await story.operator.tank_service("zinc", "Zinc A", in_service=False)
        with pytest.raises(Refused, match="still needs Zinc B"):
            await story.operator.tank_service("zinc", "Zinc B", in_service=False)
        assert (await story.passes())["racks_done"] == 1
        assert ZINC_A not in {stay.station for stay in story.tanks.record}


@virtual
async def test_paused_loading_outlasts_the_daemon():
    async with line_story("full", "full") as story:
        await story.until(lambda: loads(story))
        await story.operator.pause("zinc", is_paused=True)
        await story.kill(story.processes[0])
        story.start_daemon()
        await asyncio.sleep(600)
        assert len(loads(story)) == 1
        await story.operator.pause("zinc", is_paused=False)
        assert (await story.passes())["racks_done"] == 2


@virtual
async def test_only_a_waiting_rack_can_be_cancelled():
    async with line_story("full", "full") as story:
        (loaded,) = await story.until(lambda: loads(story))
        racks = story.daemon.cells["zinc"].racks.open
        with pytest.raises(Refused, match="is in process"):
            await story.operator.cancel("zinc", racks[loaded].id)
        await story.operator.cancel("zinc", racks[3 - loaded].id)
        assert (await story.passes())["racks_done"] == 1
        assert {rack.state for rack in story.journal(RackPass)} == {RackState.DONE, RackState.CANCELLED}


@virtual
async def test_racks_that_block_each_other_are_freed_by_unloading_one():
    recipes = {"a": {"code": 1, "steps": ["Clean", "Acid"]}, "b": {"code": 2, "steps": ["Acid", "Clean"]}}
    scenario = Scenario(arrivals={"zinc": [Arrival(0, 1, "a", 1, 30_000), Arrival(0, 2, "b", 1)]})
    async with line_story(scenario=scenario, line__zinc__recipe=recipes) as story:
        counts = (await story.finish()).counts
        assert (counts["racks_cut_short"], counts["racks_done"], counts["windows_missed"]) == (1, 1, 0)
        assert "block each other's way" in story.alarm_history()
