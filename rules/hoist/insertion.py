"""Threads one rack into an order, keeping the sequence of the moves already there.

`gaps` first bounds what each place could cost. A depth-first merge of the rack's moves with the
order then settles true times as it goes, and is cut by those bounds.

With `EXACT` the result has the least makespan there is. Other tastes stop early, and enter a
(leg, gap) again only when they get there clearly sooner or cheaper than before. That can miss a
place, but never yields an illegal one.
"""

from rules.compiled import Ints, Records, inlined, kernel
from rules.hoist.gaps import Taste, Workspace, bound_gaps, find_room
from rules.hoist.model import NEVER, Line
from rules.hoist.timing import NONE, Timeline, append, measure_tails, schedule, set_node, undo

EXACT = Taste(detour_weight=0.0, haste=0.0, noise=0.0, revisit=-NEVER, max_steps=NEVER, more_gaps=NEVER)


@inlined
def _loading_gaps(line: Line, nodes: Records, count: int, room: Ints, number: int) -> tuple[int, int]:
    """The first and last gap for the rack's first move, by its turn and the room where it stands."""
    rack = line.racks[number]
    find_room(line, nodes, count, rack.station, room)
    first, last = 0, room[0]
    for i in range(count):
        if nodes[i].before == NONE:
            other = line.racks[line.legs[nodes[i].leg].rack]
            if other.turn_closes < rack.turn_opens:
                first = i + 1
            elif rack.turn_closes < other.turn_opens:
                last = min(last, i)
    return first, last


@inlined
def _append_rest(line: Line, timeline: Timeline, count: int, gap: int, inserted: int) -> bool:
    for i in range(gap, count):  # noqa: SIM110 (numba compiles no generators)
        if not append(line, timeline, i, i + inserted):
            return False
    return True


@inlined
def _merge(
    line: Line, timeline: Timeline, count: int, work: Workspace, number: int, best: int, least: int, taste: Taste
) -> int:
    """Try the places that begin as frames[0] says, for a cost under `best`. Returns the best cost."""
    nodes, frames, state, rack = timeline.nodes, work.frames, timeline.state[0], line.racks[number]
    base, length = line.moves[rack.first_move].first_leg, rack.end_move - rack.first_move
    depth = 0
    for _ in range(taste.max_steps):
        frame, move = frames[depth], line.moves[rack.first_move + depth]
        if frame.leg == move.end_leg:  # Every leg was tried in this gap: let one more move pass.
            frame.leg = move.first_leg
            frame.gap += 1
            if frame.gap > frame.last or not append(line, timeline, frame.gap - 1, frame.gap - 1 + depth):
                if depth == 0:
                    break
                depth -= 1
                undo(timeline, frames[depth].trail, frames[depth].makespan)
            continue

        leg, index = frame.leg, count + depth
        frame.leg += 1
        cell = work.cells[leg - base, frame.gap]
        if max(cell.floor, state.makespan) + frame.penalty + cell.penalties >= best or cell.floor == NEVER:
            continue
        if depth > 0 and line.legs[leg].source != nodes[index - 1].target:
            continue
        frame.trail, frame.makespan = state.trail, state.makespan
        set_node(line, nodes, index, leg, index - 1 if depth else NONE)
        node = nodes[index]
        node.tail = cell.rest
        state.makespan = max(state.makespan, node.start + node.tail)
        if node.start <= node.deadline and append(line, timeline, index, frame.gap + depth):
            cost = max(cell.floor, state.makespan) + frame.penalty + cell.penalties
            is_new = node.start + taste.revisit < cell.start or cost + taste.revisit < cell.cost
            if is_new and cost < best and state.makespan <= state.limit:
                cell.start, cell.cost = min(cell.start, node.start), min(cell.cost, cost)
                penalty = frame.penalty + cell.penalty
                if depth < length - 1:
                    depth += 1
                    child = frames[depth]
                    child.gap, child.leg, child.last, child.penalty = frame.gap, move.end_leg, cell.last, penalty
                    continue
                if _append_rest(line, timeline, count, frame.gap, length) and state.makespan + penalty < best:
                    best = state.makespan + penalty
                    state.limit = min(state.limit, best - least)
                    for i in range(length):
                        frames[i].best_gap, frames[i].best_leg = frames[i].gap, frames[i].leg - 1
        undo(timeline, frame.trail, frame.makespan)
    return best


@inlined
def _try_first_gaps(line: Line, timeline: Timeline, count: int, work: Workspace, number: int, taste: Taste) -> bool:
    """Merge from each gap that the first move could take, the most promising first."""
    first_move, root, state = line.moves[line.racks[number].first_move], work.frames[0], timeline.state[0]
    first, last = _loading_gaps(line, timeline.nodes, count, work.room, number)
    promise, makespan, best = work.width, state.makespan, NEVER
    least = NEVER
    for gap in range(first, last + 1):
        promise[gap] = NEVER
        for row in range(first_move.end_leg - first_move.first_leg):
            cell = work.cells[row, gap]
            if cell.floor < NEVER:
                promise[gap] = min(promise[gap], max(cell.floor, makespan) + cell.penalties)
                least = min(least, cell.penalties)
    tries = 0
    while first <= last:
        gap = first
        for other in range(first, last + 1):
            if promise[other] < promise[gap]:
                gap = other
        tries += best < NEVER
        if promise[gap] >= best or tries > taste.more_gaps:
            break
        promise[gap] = NEVER
        root.gap, root.last, root.leg, root.penalty = gap, gap, first_move.first_leg, 0
        best = _merge(line, timeline, count, work, number, best, least, taste)
        undo(timeline, 0, makespan)
        for i in range(gap, count):
            timeline.chain[i] = timeline.nodes[i].place = i
    return best < NEVER


@kernel
def insert(
    line: Line,
    timeline: Timeline,
    work: Workspace,
    order: Ints,
    count: int,
    number: int,
    limit: int,
    taste: Taste,
    dice: Ints,
) -> int:
    """Add rack `number` to order[:count] in place, for a makespan of at most `limit`.

    Returns the new count, or NONE with the order untouched.
    """
    makespan = schedule(line, timeline, order, count)
    if makespan == NEVER or makespan > limit:
        return NONE
    measure_tails(line, timeline.nodes, count)
    if not bound_gaps(line, timeline.nodes, count, work, number, limit, taste, dice):
        return NONE
    timeline.state[0].limit = limit
    if not _try_first_gaps(line, timeline, count, work, number, taste):
        return NONE
    rack = line.racks[number]
    length, end = rack.end_move - rack.first_move, count
    for i in range(length - 1, -1, -1):
        gap = work.frames[i].best_gap
        for j in range(end - 1, gap - 1, -1):
            order[j + i + 1] = order[j]
        order[gap + i], end = work.frames[i].best_leg, gap
    return int(count + length)
