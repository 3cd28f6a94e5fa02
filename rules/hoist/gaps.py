"""Bounds on threading a rack into an order, for each of its legs and each gap of the order.

Gap g is the place just before the order's move g. A forward pass finds how early and late a leg
could start in each gap, and drops gaps with no room in the tank or no time to spare for the hoist.
A backward pass then bounds the makespan and the penalties that each remaining gap leads to.

Invariant: no legal insertion within the limit uses a cell whose `floor` is NEVER, or beats a
cell's bounds.
"""

from typing import NamedTuple

import numpy as np

from rules.compiled import Ints, Records, inlined, records, uniform
from rules.hoist.model import NEVER, UNLIMITED, Line
from rules.hoist.timing import NONE

# A soak with no upper limit could end in any later gap; the backward pass looks at this many.
_SCAN = 60


class Workspace(NamedTuple):
    # By leg of the rack and gap. `early` and `late` bound its start, and its tank has room up to gap
    # `room`. Lower bounds: `floor`, the makespan; `rest`, the time from its start to the end;
    # `penalties`, its own `penalty` and those to come. Its soak ends by gap `last`. The merge notes
    # its best visit in `start` and `cost`.
    cells: Records
    # By gap: the last gap up to which one station has room without a break.
    room: Ints
    # By gap: how much longer the hoist can be kept in it without over-soaking another rack.
    width: Ints
    # By move of the rack: where the merge stands, and the best place found.
    frames: Records


class Taste(NamedTuple):
    """What an insertion minimises besides the makespan, and how hard it looks."""

    detour_weight: float  # Per millisecond of added travel.
    haste: float  # Per millisecond until each move starts.
    noise: float
    revisit: int
    max_steps: int  # For each gap of the first move.
    more_gaps: int  # How many of those to try once one has served.


def new_workspace(line: Line) -> Workspace:
    gaps = len(line.moves) + 1
    widest = int(np.bincount(line.legs["rack"], minlength=1).max())
    return Workspace(
        cells=records((widest, gaps), "floor room early late rest penalty penalties last start cost"),
        room=np.zeros(gaps + 1, np.int64),
        width=np.zeros(gaps, np.int64),
        frames=records(gaps, "gap leg last trail makespan penalty best_gap best_leg"),
    )


@inlined
def find_room(line: Line, nodes: Records, count: int, station: int, room: Ints) -> None:
    """room[g] < g where the station is full at gap g."""
    free = line.stations[station].capacity
    if free > UNLIMITED // 2:
        room[: count + 1] = count
        return
    for i in range(count):
        if nodes[i].after == NONE and nodes[i].target == station:
            free -= 1
    room[count] = count if free > 0 else NONE
    for gap in range(count - 1, -1, -1):
        free += int(nodes[gap].target == station) - int(nodes[gap].source == station)
        room[gap] = max(gap, room[gap + 1]) if free > 0 else NONE


@inlined
def _measure_gaps(line: Line, nodes: Records, count: int, width: Ints) -> None:
    width[: count + 1] = NEVER
    for i in range(count):
        node, first = nodes[i], nodes[i].before
        if first != NONE and node.longest < NEVER:
            spare = node.longest - (node.busy - nodes[first].busy)
        elif node.deadline < NEVER:
            spare = node.deadline - node.busy - line.hoist_free - line.empty[line.hoist_at, nodes[0].source]
        else:
            continue
        for gap in range(first + 1, i + 1):
            width[gap] = min(width[gap], spare)


@inlined
def _reach_leg(line: Line, nodes: Records, count: int, work: Workspace, leg: int, limit: int) -> bool:
    """Forward: in which gaps a leg could start, and how early. False if in none."""
    way = line.legs[leg]
    rack, move = line.racks[way.rack], line.moves[way.move]
    base, is_last = line.moves[rack.first_move].first_leg, way.move == rack.end_move - 1
    is_first = way.move == rack.first_move
    previous = line.moves[way.move - 1]
    early, late = (move.release, move.deadline) if is_first else (NEVER, NONE)
    find_room(line, nodes, count, way.target, work.room)
    fits, at, free = False, line.hoist_at, line.hoist_free
    for gap in range(count + 1):
        cell = work.cells[leg - base, gap]
        cell.floor, cell.room = NEVER, work.room[gap]
        if not is_first:
            for option in range(previous.first_leg, previous.end_leg):
                inward, before = line.legs[option], work.cells[option - base, gap]
                if inward.target != way.source:
                    continue
                if before.room < gap:
                    early, late = NEVER, NONE
                elif before.floor < NEVER:
                    early = min(early, before.early + inward.soonest)
                    late = max(late, before.late + inward.longest)
        if early > late or cell.room < (count if is_last else gap):
            continue
        if gap > 0:
            at, free = nodes[gap - 1].target, nodes[gap - 1].start + nodes[gap - 1].carry
        detour, cell.rest = line.empty[at, way.source], way.carry
        cell.early = max(early, free + detour)
        if gap < count:
            onward = nodes[gap]
            detour += line.empty[way.target, onward.source] - line.empty[at, onward.source]
            cell.rest += line.empty[way.target, onward.source] + onward.tail
        cell.late = min(late, limit - max(cell.rest, move.rest))
        if cell.early <= cell.late and detour + way.carry <= work.width[gap]:
            cell.floor, cell.penalty = cell.early + cell.rest, max(0, detour + line.empty[way.source, way.target])
            fits = True
    return fits


@inlined
def _bound_soak(line: Line, nodes: Records, work: Workspace, leg: int, gap: int, limit: int) -> None:
    """Tighten a cell by the gaps in which the rack's next move could end the soak that it begins."""
    way = line.legs[leg]
    base, following = line.moves[line.racks[way.rack].first_move].first_leg, line.moves[way.move + 1]
    cell = work.cells[leg - base, gap]
    rest = floor = penalties = NEVER
    away = way.carry + line.empty[way.target, nodes[gap].source] - nodes[gap].busy
    for later in range(gap, cell.room + 1):
        lag, start = way.soonest, cell.early
        if later > gap:
            node = nodes[later - 1]
            start = max(start, node.start + node.carry - way.longest)
            if away + node.busy + node.carry > way.longest or start > cell.late:
                break
            lag = max(lag, away + node.busy + node.carry + line.empty[node.target, way.target])
        for option in range(following.first_leg, following.end_leg):
            onward = work.cells[option - base, later]
            if onward.floor < NEVER and lag <= way.longest and line.legs[option].source == way.target:
                reach = max(onward.floor, start + max(cell.rest, lag + onward.rest))
                if reach <= limit:
                    rest, floor = min(rest, lag + onward.rest), min(floor, reach)
                    penalties, cell.last = min(penalties, onward.penalties), later
        if later > gap + _SCAN:  # Far enough: let the merge look at the rest, unaided.
            floor, penalties, rest, cell.last = cell.floor, 0, 0, cell.room
            break
    cell.rest, cell.floor, cell.penalties = max(cell.rest, rest), floor, cell.penalties + penalties


@inlined
def _bound_leg(
    line: Line, nodes: Records, count: int, work: Workspace, leg: int, limit: int, taste: Taste, dice: Ints
) -> None:
    """Backward: fill a leg's bounds from those of the next move."""
    way = line.legs[leg]
    rack = line.racks[way.rack]
    base, is_last = line.moves[rack.first_move].first_leg, way.move == rack.end_move - 1
    noise = taste.noise if way.move == rack.first_move else taste.noise / 10
    for gap in range(count + 1):
        cell = work.cells[leg - base, gap]
        if cell.floor < NEVER:
            cell.penalty = int(taste.detour_weight * cell.penalty + noise * uniform(dice) + taste.haste * cell.early)
            cell.penalties, cell.start, cell.cost = cell.penalty, NEVER, NEVER
            if not is_last:
                _bound_soak(line, nodes, work, leg, gap, limit)


@inlined
def bound_gaps(
    line: Line, nodes: Records, count: int, work: Workspace, number: int, limit: int, taste: Taste, dice: Ints
) -> bool:
    """Fill the cells for rack `number`. False if some move of it fits nowhere."""
    _measure_gaps(line, nodes, count, work.width)
    rack = line.racks[number]
    for move in range(rack.first_move, rack.end_move):
        fits = False
        for leg in range(line.moves[move].first_leg, line.moves[move].end_leg):
            fits |= _reach_leg(line, nodes, count, work, leg, limit)
        if not fits:
            return False
    first_leg, end_leg = line.moves[rack.first_move].first_leg, line.moves[rack.end_move - 1].end_leg
    for leg in range(end_leg - 1, first_leg - 1, -1):
        _bound_leg(line, nodes, count, work, leg, limit, taste, dice)
    return True
