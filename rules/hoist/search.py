"""The anytime search: it holds a plan from its first moment, and improves it until told to stop.

Good plans of a small line lie far apart, so several walks set out together, and the worse ones
are dropped as the budget runs down. A large line gets through too few iterations to share them.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

from rules.budget import Meter
from rules.compiled import Ints
from rules.errors import NoPlan
from rules.hoist.anneal import Walk, anneal, new_walk
from rules.hoist.rescue import least_harm
from rules.hoist.threader import Threader

_FIRST_HEAT, _LAST_HEAT = 2.0, 0.15
_ITERATIONS_PER_WALK_AND_RACK = 60
_MOST_WALKS = 32
_PLACING_ATTEMPTS = 60


def first_order(threader: Threader, running: Ints, meter: Meter, seed: int) -> Ints:
    """A whole order that keeps what it can of the running one: legal, or else the least harmful."""
    line = threader.line
    racks = list(range(len(line.racks)))
    order = threader.complete(threader.usable_part(running), racks, meter, _PLACING_ATTEMPTS + len(racks))
    # Racks in tanks have deadlines, and may fit together in few ways. Try while time is plentiful.
    while order is None and meter.budget.seconds and meter.share < 0.3:
        order = threader.complete(running[:0], racks, meter, _PLACING_ATTEMPTS, noise=1)
    if order is None:
        order = threader.complete(least_harm(threader, running, meter, seed), racks, meter, _PLACING_ATTEMPTS)
    if order is None:
        raise NoPlan("a waiting rack finds no way through the line")
    return order


def improve(threader: Threader, order: Ints, bound: int, meter: Meter, seed: int, threads: int) -> Ints:
    line, seeds = threader.line, count(seed * 1000)
    walks = [new_walk(line, order, threader.makespan(order), next(seeds))]
    crews = [threader, *(Threader(line, next(seeds)) for _ in range(threads - 1))]
    unit, most, told = float(line.legs["carry"].mean()), 0, None

    def advance(crew: Threader, walk: Walk, iterations: int, heat: float) -> None:
        anneal(line, crew.timeline, crew.work, walk, iterations, unit, heat)

    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        for turn in count():
            best = min(walks, key=_best_makespan)
            if _best_makespan(best) != told:
                told = _best_makespan(best)
                meter.budget.on_best(told / 1000)
            if (share := meter.share) >= 1 or _best_makespan(best) <= bound:
                break
            if not most and share > 0.02 and meter.iterations:
                expected = threads * meter.iterations / share
                most = max(threads, min(_MOST_WALKS, int(expected / _ITERATIONS_PER_WALK_AND_RACK / len(line.racks))))
                walks += [new_walk(line, order, threader.makespan(order), next(seeds)) for _ in range(most - 1)]
            elif most and len(walks) > max(threads, round(most ** (1 - share / 0.9))):
                walks = sorted(walks, key=_best_makespan)[:-1]
            heat, iterations = _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** share, meter.take_slice()
            due = [walks[(turn * threads + i) % len(walks)] for i in range(min(threads, len(walks)))]
            others = [pool.submit(advance, crews[i], walk, iterations, heat) for i, walk in enumerate(due) if i]
            advance(threader, due[0], iterations, heat)
            for other in others:
                other.result()
    return min(walks, key=_best_makespan).best


def _best_makespan(walk: Walk) -> int:
    return int(walk.makespans[0]["best"])
