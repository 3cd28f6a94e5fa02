"""Operators' requests of a line. One that would endanger a rack in process is refused."""

from functools import partial

from controller.cells.cell import Job, Refused
from controller.cells.line.cell import LineCell
from controller.cells.line.outlook import Outlook
from controller.cells.line.replan import Proposal, replan
from controller.cells.records import RackPass, RackState

_PLANNING_S = 0.1


def cancel(cell: LineCell, rack: RackPass) -> None:
    _require_waiting(cell, rack)
    cell.racks.update(rack, state=RackState.CANCELLING)
    cell.change()


def rush(cell: LineCell, rack: RackPass, *, is_rush: bool) -> None:
    _require_waiting(cell, rack)
    cell.racks.update(rack, rush=is_rush)
    cell.change()


def plan_without(cell: LineCell, tank: str) -> Job:
    """The planning that shows whether the racks in process can do without a tank."""
    outlook = _outlook_without(cell, tank, _PLANNING_S)
    return Job(partial(replan, outlook, cell.planning.plan, set(), cell.config.margin_s, 0), _PLANNING_S)


def close_tank(cell: LineCell, tank: str, proposal: Proposal) -> None:
    """A rack that is in the tank finishes its soak there. No other enters."""
    outlook, racks = _outlook_without(cell, tank, 0), cell.racks.open
    forecast = outlook.forecast(proposal.rows, set())
    known = {(over.rack, over.station): over.seconds for over in cell.forecast.over_soaks}
    for over in forecast.over_soaks:
        if over.seconds > known.get((over.rack, over.station), 0):
            label = racks[int(over.rack)].label
            raise Refused(f"without {tank}, rack {label} would over-soak by {over.seconds:.0f} s in {over.station}")
    if forecast.flaw:
        raise Refused(f"no plan without {tank} was found for the racks in process; try again in a moment")
    cell.change(closed=cell.memory.closed | {tank})
    cell.planning.drop(proposal.rows)


def _outlook(cell: LineCell, planning_s: float, closed: frozenset[str] | None = None) -> Outlook:
    snapshot = cell.snapshot
    if snapshot is None or any(slot.rack not in cell.racks.open for slot in snapshot.racks):
        raise Refused(f"{cell.name} is still catching up with its PLC; try again in a moment")
    return cell.outlook(snapshot, planning_s, closed)


def _outlook_without(cell: LineCell, tank: str, planning_s: float) -> Outlook:
    before, outlook = _outlook(cell, planning_s), _outlook(cell, planning_s, cell.memory.closed | {tank})
    for number in sorted(before.in_process):
        course, changed = before.courses.by_rack[number], outlook.courses.by_rack.get(number)
        is_bound_there = any(m.row.rack == number and m.row.target == cell.config.numbers[tank] for m in before.fixed)
        if is_bound_there or changed is None or len(changed.steps) < len(course.steps):
            raise Refused(f"rack {course.rack.label} is in process and still needs {tank}; pause loading, and wait")
    return outlook


def _require_waiting(cell: LineCell, rack: RackPass) -> None:
    if rack.state == RackState.IN_PROCESS or rack.number in _outlook(cell, 0).in_process:
        raise Refused(f"rack {rack.label} is in process, and must finish its route")
