"""Whole shifts under faults, and proof that their judge can fail."""

import asyncio
import json
from dataclasses import replace

import pytest

from controller.cells.junction import JunctionCell
from controller.cells.line.dispatch import Dispatcher
from controller.cells.line.racks import Racks
from controller.cells.records import RackState
from controller.cli.trial.command import run_trial
from controller.cli.trial.process import Process
from controller.daemon import Daemon
from drivers.contract import next_seq
from sim.program.line import LineProgram
from sim.program.link import Link
from sim.scenario import Arrival, Item, Scenario
from sim.virtual.faults import Kind
from tests.controller.virtual import junction_story, line_story, virtual
from tests.support import example_plant, linepilot, small_plant, write_plant


@pytest.mark.parametrize("seed", range(3))
def test_an_hour_of_the_example_plant_passes_under_faults(seed):
    outcome = run_trial(example_plant(), 1, seed, faults=True)
    assert outcome["findings"] == []
    assert min(outcome["faults_injected"], outcome["items"], outcome["racks_done"]) > 0


def test_a_seed_replays_exactly_in_another_process(tmp_path):
    printed = linepilot("trial", write_plant(tmp_path), "--hours", 0.3, "--seed", 11, "--faults", "--json").stdout
    assert json.loads(printed) == run_trial(small_plant(), 0.3, 11, faults=True)


def test_without_faults_a_trial_tells_what_the_plant_will_do(tmp_path):
    printed = linepilot("trial", write_plant(tmp_path), "--hours", 0.3).stdout
    for words in ("an hour", "The bottleneck is", "Hoist", "Zinc A", "changeovers against", "Passed."):
        assert words in printed


def broken_trial():
    outcome = run_trial(small_plant(plc__main__poll_ms=500), 0.1, 1, faults=False)
    assert not outcome["passed"]
    return outcome


@pytest.mark.parametrize("is_checked", [True, False])
@virtual
async def test_without_the_commit_check_an_outdated_table_scraps_a_rack(monkeypatch, is_checked):
    commit, first = LineProgram._commit, {}

    def commit_as_told(program, command):
        first.setdefault("table", (command, program._memory.bytes_of(program._blocks.staged.span())))
        unchecked = command._replace(revision=program._revision, until_ms=program.link.now_ms)
        return commit(program, command if is_checked else unchecked)

    monkeypatch.setattr(LineProgram, "_commit", commit_as_told)
    scenario = Scenario(arrivals={"zinc": [Arrival(0, 1, "wash"), Arrival(200_000, 2, "full")]})
    async with line_story(scenario=scenario) as story:
        await story.until(lambda: story.rack_in("Acid"))
        (command, table), blocks, plc = first["table"], story.tanks.blocks, story.world.plcs["main"]
        await story.fault(Kind.KILL, 300)
        plc.write(blocks.staged.offset, table)
        late = command._replace(seq=next_seq(story.tanks.program.link.ack_seq))
        plc.write(blocks.command.offset, blocks.command.encode(late))
        assert bool((await story.finish()).counts["soak_violations"]) != is_checked


def test_a_stale_plan_fails_the_trial(monkeypatch):
    commit, tables = Dispatcher.commit, []

    def commit_a_stale_plan(dispatcher, status, token, steady_s, rows, *times):
        tables.append(rows)
        return commit(dispatcher, status, token, steady_s, tables[0], *times)

    monkeypatch.setattr(Dispatcher, "commit", commit_a_stale_plan)
    assert broken_trial()["unfinished"]


@virtual
async def test_an_order_that_is_placed_again_fails_the_trial(monkeypatch):
    finish = Racks._finish

    def place_it_again(racks, rack, at):
        monkeypatch.setattr(Racks, "_finish", finish)
        racks.update(rack, state=RackState.ORDERED, epoch=0, step=0)

    monkeypatch.setattr(Racks, "_finish", place_it_again)
    async with line_story(scenario=Scenario(arrivals={"zinc": []})) as story:
        await asyncio.sleep(5)
        await story.operator.order("zinc", "A-1", "wash")
        assert (await story.finish()).counts["repeated_commands"] == 1


@pytest.mark.parametrize("is_checked", [True, False])
@pytest.mark.parametrize("cell", ["paint", "zinc"])
@virtual
async def test_without_the_sequence_check_a_repeated_command_fails_the_trial(monkeypatch, cell, is_checked):
    take, taken = Link.take, []

    def take_as_told(link, block):
        if not is_checked and (waiting := link._memory.get(block)):
            link.ack_seq = waiting.seq - 1
        taken.extend(filter(None, [command := take(link, block)]))
        return command

    monkeypatch.setattr(Link, "take", take_as_told)
    async with line_story("wash") if cell == "zinc" else junction_story([Item(1, 5000)]) as story:
        (first,) = await story.until(lambda: taken[:1])
        block = story.world.machines[cell].blocks.command
        story.world.plcs["main"].write(block.offset, block.encode(first))
        assert (await story.finish()).counts["repeated_commands"] == (not is_checked)


def test_a_lane_meant_for_another_item_fails_the_trial(monkeypatch):
    answer = JunctionCell._answer

    def send_the_lane_before(cell, status):
        answer(cell, status)
        if len(cell._decided) > 1:
            block = cell.blocks.command
            cell._out.writes[-1] = block.write(
                block.decode(cell._out.writes[-1].data)._replace(lane=cell._decided[-2].lane)
            )

    monkeypatch.setattr(JunctionCell, "_answer", send_the_lane_before)
    assert broken_trial()["misroutes"]


def test_a_journal_that_is_a_millisecond_out_fails_the_trial(monkeypatch):
    append = Process.append

    def embellish(process, entries):
        append(process, [replace(e, soak_s=e.soak_s + 0.001) if hasattr(e, "soak_s") else e for e in entries])

    monkeypatch.setattr(Process, "append", embellish)
    assert broken_trial()["journal_mismatches"]


@virtual
async def test_an_excused_violation_that_raised_no_alarm_fails_the_trial(monkeypatch):
    monkeypatch.setattr(Daemon, "_publish", lambda *_, **__: None)
    async with line_story("full") as story:
        await story.until(lambda: story.rack_in("Acid"))
        await story.fault(Kind.HOIST_STALL, 100, "zinc")
        counts = (await story.finish()).counts
        assert (counts["excused_violations"], counts["silent_violations"], counts["soak_violations"]) == (1, 1, 0)
