"""The earliest start times of an order of moves.

For a given order, the times are a system of difference constraints: each move starts after the
hoist's previous one, after its rack's least soak and within its longest. Moves are appended to a
chain one at a time. When the newest would over-soak its rack, the move that brought the rack is
held back, and the delay is swept forward. If the delay comes round to the newest move, no times
exist.

Invariant: after every successful `append`, each node in the chain starts as early as the chain
allows. Every raised start is on the trail, so that `undo` restores any earlier chain.
"""

from typing import NamedTuple

import numpy as np

from rules.compiled import Ints, Records, inlined, kernel, records
from rules.hoist.model import NEVER, Line

NONE = -1
_NODE = (
    "leg source target carry start deadline "
    "place "  # Its index in the chain.
    "before after "  # The nodes of the same rack's previous and next move.
    "soonest longest "  # Bounds on the time from the start of `before` to its own.
    "tail "  # The least time from its start to the end of the plan.
    "busy"  # The hoist's working time from the first node's start to its own.
)


class Timeline(NamedTuple):
    nodes: Records
    chain: Ints
    trail: Records
    node_of_move: Ints
    # One record: the length of the trail, the makespan so far, and the makespan not to exceed.
    state: Records


def new_timeline(line: Line) -> Timeline:
    size = len(line.moves) + 1
    return Timeline(
        nodes=records(size, _NODE),
        chain=np.zeros(size, np.int64),
        trail=records(4096 + 64 * size, "node start"),
        node_of_move=np.zeros(size, np.int64),
        state=records(1, "trail makespan limit"),
    )


@inlined
def set_node(line: Line, nodes: Records, index: int, leg: int, before: int) -> None:
    node, way = nodes[index], line.legs[leg]
    node.leg, node.source, node.target, node.carry = leg, way.source, way.target, way.carry
    node.start, node.deadline = line.moves[way.move].release, line.moves[way.move].deadline
    node.before, node.after, node.tail = before, NONE, way.carry
    if before != NONE:
        previous = line.legs[nodes[before].leg]
        node.soonest, node.longest = previous.soonest, previous.longest


@inlined
def link(line: Line, timeline: Timeline, order: Ints, count: int) -> None:
    """Make node i stand for order[i], with no start settled yet."""
    nodes = timeline.nodes
    for i in range(count):
        way = line.legs[order[i]]
        is_first = way.move == line.racks[way.rack].first_move
        before = NONE if is_first else timeline.node_of_move[way.move - 1]
        set_node(line, nodes, i, order[i], before)
        timeline.node_of_move[way.move] = i
        if before != NONE:
            nodes[before].after = i
    state = timeline.state[0]
    state.trail, state.makespan, state.limit = 0, 0, NEVER


@inlined
def delay(timeline: Timeline, index: int, start: int) -> bool:
    """Start a node later. False if that breaks its deadline or the limit on the makespan."""
    node, state = timeline.nodes[index], timeline.state[0]
    if start > node.deadline or start + node.tail > state.limit or state.trail == len(timeline.trail):
        return False
    timeline.trail[state.trail].node, timeline.trail[state.trail].start = index, node.start
    state.trail += 1
    node.start = start
    state.makespan = max(state.makespan, start + node.tail)
    return True


@inlined
def undo(timeline: Timeline, trail: int, makespan: int) -> None:
    state = timeline.state[0]
    for i in range(state.trail - 1, trail - 1, -1):
        timeline.nodes[timeline.trail[i].node].start = timeline.trail[i].start
    state.trail, state.makespan = trail, makespan


@inlined
def earliest(line: Line, timeline: Timeline, place: int) -> int:
    """When the hoist and the rack are both ready for the node at this place in the chain."""
    nodes = timeline.nodes
    node = nodes[timeline.chain[place]]
    if place == 0:
        start = line.hoist_free + line.empty[line.hoist_at, node.source]
    else:
        previous = nodes[timeline.chain[place - 1]]
        start = previous.start + previous.carry + line.empty[previous.target, node.source]
    if node.before != NONE:
        start = max(start, nodes[node.before].start + node.soonest)
    return int(start)


@inlined
def sweep(line: Line, timeline: Timeline, place: int, last: int, fixed: int) -> bool:
    """Carry a delay at `place` through the chain up to `last`. False if it would move place `fixed`."""
    nodes, chain = timeline.nodes, timeline.chain
    while True:
        node = nodes[chain[place]]
        if node.before != NONE and node.start - node.longest > nodes[node.before].start:
            if not delay(timeline, node.before, node.start - node.longest):
                return False
            place = nodes[node.before].place
            continue
        if place == last:
            return True
        place += 1
        start = earliest(line, timeline, place)
        if start > nodes[chain[place]].start and (place == fixed or not delay(timeline, chain[place], start)):
            return False


@inlined
def append(line: Line, timeline: Timeline, index: int, last: int) -> bool:
    """Put a node at place `last`, the end of the chain. False if no times exist."""
    timeline.chain[last], timeline.nodes[index].place = index, last
    start = earliest(line, timeline, last)
    if start > timeline.nodes[index].start and not delay(timeline, index, start):
        return False
    return sweep(line, timeline, last, last, last)


@kernel
def schedule(line: Line, timeline: Timeline, order: Ints, count: int) -> int:
    """Settle the starts of a whole order. Returns its makespan, or NEVER if it cannot keep its windows."""
    link(line, timeline, order, count)
    nodes, state = timeline.nodes, timeline.state[0]
    for i in range(count):
        if nodes[i].start > nodes[i].deadline or not append(line, timeline, i, i):
            return NEVER
        state.trail = 0
    state.makespan = nodes[count - 1].start + nodes[count - 1].carry if count else 0
    return int(state.makespan)


@inlined
def measure_tails(line: Line, nodes: Records, count: int) -> None:
    """Fill in `busy` and `tail` for an order that `schedule` has just accepted."""
    nodes[0].busy = 0
    for i in range(1, count):
        previous = nodes[i - 1]
        nodes[i].busy = previous.busy + previous.carry + line.empty[previous.target, nodes[i].source]
    first = count - 2
    while first >= 0:
        i, first = first, NONE
        while i >= 0:
            node = nodes[i]
            node.tail = max(node.tail, nodes[i + 1].busy - node.busy + nodes[i + 1].tail)
            if node.after != NONE:
                following = nodes[node.after]
                node.tail = max(node.tail, following.soonest + following.tail)
                # Delaying the next move beyond the window drags this one, and its tail, along.
                if node.tail - following.longest > following.tail:
                    following.tail = node.tail - following.longest
                    first = max(first, node.after)
            i -= 1
