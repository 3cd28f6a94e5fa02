"""Seeded problems of the kinds that the papers study."""

import contextlib
import random
from dataclasses import replace

from rules import BadProblem, Budget, NoPlan, hoist, junction


def items(count, colors, seed, batch=1):
    """Draws from a skewed mix. With `batch`, colors come in runs, as after a plant's own sorting."""
    dice, names = random.Random(seed), [f"C{n}" for n in range(1, colors + 1)]
    drawn = []
    while len(drawn) < count:
        drawn += dice.choices(names, [1 / rank for rank in range(1, colors + 1)]) * dice.randint(1, batch)
    return tuple(drawn[:count])


def cost_table(colors, seed, low=10, high=36):
    dice = random.Random(seed)
    return {a: {b: 0 if a == b else dice.randint(low, high) for b in colors} for a in colors}


def junction_problem(count, colors, seed, *, batch=1, costs=False, **settings):
    sequence = items(count, colors, seed, batch)
    changeover = cost_table(sorted(set(sequence)), seed) if costs else 1
    return junction.Problem(junction.Junction(changeover=changeover, **settings), sequence)


def straight_line(stations, racks, pitch_s, lift_s):
    empty = tuple(tuple(pitch_s * abs(a - b) for b in range(len(stations))) for a in range(len(stations)))
    loaded = tuple(tuple(seconds + lift_s for seconds in row) for row in empty)
    return hoist.Problem(stations=tuple(stations), empty_s=empty, loaded_s=loaded, hoist_at="IN", racks=tuple(racks))


def mixed_line(tanks, racks, seed):
    """Every rack has its own route, and three are in the line already."""
    dice, is_long = random.Random(seed), tanks >= 20
    names = [f"T{n}" for n in range(1, tanks + 1)]
    stations = [hoist.Station(name, 2 if dice.random() < 0.25 else 1) for name in names]
    usual_s = {name: dice.choice([60, 60, 120, 150, 300, 300, 600, 900, 1300, 1500, 2400]) for name in names}

    def step(name):
        min_s = round(usual_s[name] * dice.uniform(0.8, 1.2))
        max_s = max(min_s + 30, round(min_s * (dice.uniform(1.2, 1.8) if is_long else dice.uniform(1.5, 3))))
        return hoist.Step((name,), min_s, None if dice.random() < 0.1 else max_s)

    def rack(number):
        visited = sorted(dice.sample(range(tanks), dice.randint(8, 10) if is_long else dice.randint(4, 8)))
        return hoist.Rack(f"R{number}", (hoist.Step(("IN",)), *(step(names[i]) for i in visited), hoist.Step(("OUT",))))

    def under_way(rack):
        route = rack.route[dice.randint(1, len(rack.route) - 2) :]
        return replace(rack, route=route, elapsed_s=dice.randint(0, route[0].min_s))

    ends, waiting = (hoist.Station("IN", None), hoist.Station("OUT", None)), [rack(n) for n in range(1, racks + 1)]
    while True:
        with contextlib.suppress(BadProblem, NoPlan):
            line = straight_line(
                [ends[0], *stations, ends[1]], map(under_way, waiting[:3]), *((4, 40) if is_long else (18, 120))
            )
            if not hoist.solve(line, Budget(iterations=0)).over_soaks:
                return replace(line, racks=(*line.racks, *waiting[3:]))


def flow_line(tanks, racks, seed):
    """Identical racks through short, tight soaks: the classic cyclic line."""
    dice, steps = random.Random(seed), []
    for n in range(1, tanks + 1):
        min_s = dice.choice([30, 45, 60, 90, 120, 150])
        steps.append(hoist.Step((f"T{n}",), min_s, None if dice.random() < 0.15 else min_s + dice.choice([15, 30, 60])))
    route = (hoist.Step(("IN",)), *steps, hoist.Step(("OUT",)))
    stations = [hoist.Station("IN", None), *(hoist.Station(s.stations[0]) for s in steps), hoist.Station("OUT", None)]
    return straight_line(stations, [hoist.Rack(f"R{n}", route) for n in range(1, racks + 1)], 2, 20)


def long_line(seed=1, tanks=30, recipes=8):
    """The [line] table of a plant file: a job shop's line, where every recipe takes its own way."""
    line = mixed_line(tanks, recipes + 3, seed)
    kinds = {"IN": {"kind": "load"}, "OUT": {"kind": "unload"}}

    def steps(rack):
        limits = ({"max_s": step.max_s} if step.max_s else {} for step in rack.route[1:-1])
        return [
            {"tank": s.stations[0], "min_s": s.min_s, **limit} for s, limit in zip(rack.route[1:], limits, strict=False)
        ]

    return {
        "plc": "main",
        "pitch_m": 2,
        "table_moves": 200,
        "hoists": [{"speed_m_per_s": 0.5, "lift_s": 20, "drop_s": 20}],
        "stations": [{"name": s.name, **kinds.get(s.name, {"capacity": s.capacity})} for s in line.stations],
        "recipe": {f"P{n}": {"code": n, "steps": steps(rack)} for n, rack in enumerate(line.racks[3:], 1)},
        "sim": {"rack_every_s": 600, "racks_at_start": 12},
    }
