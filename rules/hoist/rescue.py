"""When no plan keeps every window: the order of the racks in process that over-soaks least.

An order is timed with no upper limits, and the limits are then imposed one by one, critical tanks
first, each as tightly as those before it allow. What cannot be imposed is the order's harm. A
local search moves single moves and tanks about to lower it.
"""

import math
from typing import NamedTuple

import numpy as np

from rules.budget import Meter
from rules.compiled import Ints, Records, allowance, below, copy, inlined, kernel, uniform
from rules.errors import NoPlan
from rules.hoist.model import NEVER, Line
from rules.hoist.threader import Threader
from rules.hoist.timing import NONE, Timeline, delay, schedule, sweep, undo

_CRITICAL_WEIGHT = 1e6
_MAKESPAN_WEIGHT = 1e-4
_STEPS_PER_MOVE = 40
_ROUNDS = 12


class _Scratch(NamedTuple):
    loose: Line  # The line with no upper limits.
    due: Ints  # By node: the deadline imposed so far.
    free: Ints  # By station.
    trial: Ints
    best: Ints


@inlined
def _hold_back(loose: Line, timeline: Timeline, due: Ints, count: int, index: int, excess: int) -> None:
    """Shorten a node's soak by up to `excess`, by bringing its rack in later."""
    nodes = timeline.nodes
    before, start = nodes[index].before, nodes[index].start
    early = nodes[before].start
    timeline.state[0].trail = 0
    fits = delay(timeline, before, early + excess) and sweep(loose, timeline, before, count - 1, NONE)
    lost = nodes[index].start - start if fits else excess
    for i in range(count):
        lost = max(lost, nodes[i].start - due[i])
    if lost > 0:
        undo(timeline, 0, 0)
        if lost < excess and delay(timeline, before, early + excess - lost):
            sweep(loose, timeline, before, count - 1, NONE)


@kernel
def _harm(line: Line, timeline: Timeline, scratch: _Scratch, order: Ints) -> float:
    nodes, count, harm = timeline.nodes, len(order), 0.0
    schedule(scratch.loose, timeline, order, count)
    scratch.due[:] = NEVER
    for critical in range(1, -1, -1):
        weight = _CRITICAL_WEIGHT if critical else 1.0
        for i in range(count):
            if nodes[i].before == NONE and line.stations[nodes[i].source].critical == critical:
                deadline = line.moves[line.legs[order[i]].move].deadline
                scratch.due[i] = max(deadline, nodes[i].start)
                harm += weight * (scratch.due[i] - deadline)
        for i in range(count):
            node = nodes[i]
            if node.before != NONE and line.stations[node.source].critical == critical:
                longest = line.legs[order[node.before]].longest
                excess = node.start - nodes[node.before].start - longest
                if excess > 0:
                    _hold_back(scratch.loose, timeline, scratch.due, count, i, excess)
                node.longest = max(longest, node.start - nodes[node.before].start)
                harm += weight * (node.longest - longest)
    return float(harm + _MAKESPAN_WEIGHT * nodes[count - 1].start)


@inlined
def _has_room(line: Line, free: Ints, order: Ints) -> bool:
    for station in range(len(free)):
        free[station] = line.stations[station].capacity
    for rack in line.racks:
        free[rack.station] -= 1 - rack.waiting
    for leg in order:
        free[line.legs[leg].source] += 1
        free[line.legs[leg].target] -= 1
        if free[line.legs[leg].target] < 0:
            return False
    return True


@inlined
def _shift(line: Line, order: Ints, dice: Ints) -> None:
    """Slide a move past a few others. It pushes along any move of its own rack that it meets."""
    place, step = below(dice, len(order)), 1 - 2 * below(dice, 2)
    rack = line.legs[order[place]].rack
    for _ in range(1 + int(8 * uniform(dice) ** 2)):
        other = place
        while 0 <= other < len(order) and line.legs[order[other]].rack == rack:
            other += step
        if not 0 <= other < len(order):
            return
        for i in range(other, place, -step):
            order[i], order[i - step] = order[i - step], order[i]
        place += step


@inlined
def _retank(line: Line, order: Ints, dice: Ints) -> None:
    """Send one move to another tank of its group."""
    place = below(dice, len(order))
    way = line.legs[order[place]]
    move = line.moves[way.move]
    leg = move.first_leg + below(dice, move.end_leg - move.first_leg)
    if line.legs[leg].source != way.source:
        return
    order[place] = leg
    for i in range(place + 1, len(order)):
        onward = line.legs[order[i]]
        if onward.rack == way.rack:
            for option in range(line.moves[onward.move].first_leg, line.moves[onward.move].end_leg):
                if line.legs[option].source == line.legs[leg].target and line.legs[option].target == onward.target:
                    order[i] = option
            return


@kernel
def _descend(line: Line, timeline: Timeline, scratch: _Scratch, order: Ints, steps: int, dice: Ints) -> float:
    """Leave the least harmful order that was met in `scratch.best`, and return its harm."""
    count, trial, unit = len(order), scratch.trial, line.legs[order[0]].carry
    harm = least = math.inf
    for step in range(steps):
        copy(order, trial, count)
        if step > 0:
            if len(line.legs) > len(line.moves) and uniform(dice) < 0.3:
                _retank(line, trial, dice)
            for _ in range(1 + below(dice, 2)):
                _shift(line, trial, dice)
        if not _has_room(line, scratch.free, trial):
            continue
        value = _harm(line, timeline, scratch, trial)
        if value <= harm + allowance(dice, unit * (1 - step / steps) ** 2):
            harm = value
            copy(trial, order, count)
        if value < least:
            least = value
            copy(trial, scratch.best, count)
    return least


def least_harm(threader: Threader, running: Ints, meter: Meter, seed: int) -> Ints:
    """An order of the racks in process. The line's windows are widened, in place, until it is legal."""
    line = threader.line
    loose = line._replace(legs=line.legs.copy(), moves=line.moves.copy())
    loose.legs["longest"] = loose.moves["deadline"] = NEVER
    builder, racks = Threader(loose, seed), np.flatnonzero(line.racks["waiting"] == 0).tolist()
    size = sum(line.racks["end_move"][racks] - line.racks["first_move"][racks])
    due, free = np.zeros(size, np.int64), np.zeros(len(line.stations), np.int64)
    scratch = _Scratch(loose, due, free, due.copy(), due.copy())

    best, least = builder.in_process(builder.usable_part(running)), math.inf
    for attempt in range(_ROUNDS):
        if attempt and meter.out_of_time:
            break
        # Each round rebuilds more of the best order, and the last ones all of it.
        redone = np.random.default_rng([abs(seed), attempt]).permutation(racks)[: (attempt + 1) // 2]
        noise = float(line.legs["soonest"].max()) if attempt else 0
        if (
            not racks
            or (order := builder.complete(builder.without(best, redone.tolist()), racks, meter, 100, noise)) is None
        ):
            continue
        steps = 1 if meter.out_of_time else min(_STEPS_PER_MOVE * size + 200, 200_000 // size)
        if (harm := _descend(line, threader.timeline, scratch, order, steps, threader.dice)) < least:
            best, least = scratch.best.copy(), harm
    if least == math.inf:
        raise NoPlan("the racks block each other's way, whatever their soak times")
    _harm(line, threader.timeline, scratch, best)
    _widen(line, best, threader.timeline.nodes)
    return best


def _widen(line: Line, order: Ints, nodes: Records) -> None:
    """Admit the over-soaks that the nodes hold, and no waiting rack before the last has ended."""
    recovered = 0
    for leg, node in zip(order, nodes, strict=False):
        if node["before"] == NONE:
            limits, index, value = line.moves["deadline"], line.legs["move"][leg], node["start"]
        else:
            limits, index, value = line.legs["longest"], order[node["before"]], node["longest"]
        if value > limits[index]:
            limits[index], recovered = value, node["start"] + 1
    loads = line.racks["first_move"][line.racks["waiting"] == 1]
    line.moves["release"][loads] = np.maximum(line.moves["release"][loads], recovered)
