"""The time-way diagram: tanks against time, with the hoist's path and every soak in its window."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from controller.charts.svg import ALARM, BAND, FAINT, INK, MARGIN, Drawing, clipped, palette, text_width, ticks
from controller.wording import duration, number, window
from rules.hoist import Move, Plan, Problem

_PLACE_HEIGHT, _ROW_GAP = 18, 10
_TIME_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 36_000)


class Soak(NamedTuple):
    """A rack's stay in a station, and the move that ends it."""

    rack: str
    station: str
    in_s: float
    out_s: float
    min_s: float
    max_s: float | None
    target: str
    dropped_s: float


def soaks_of(problem: Problem, moves: Iterable[Move]) -> Iterator[Soak]:
    steps = {rack.id: iter(rack.route) for rack in problem.racks}
    since_s = {rack.id: -rack.elapsed_s for rack in problem.racks}
    for move in moves:
        step, in_s = next(steps[move.rack]), since_s[move.rack]
        since_s[move.rack] = move.start_s + problem.carry(step, move.source, move.target)
        yield Soak(move.rack, move.source, in_s, move.start_s, step.min_s, step.max_s, move.target, since_s[move.rack])


def draw_time_way(problem: Problem, plan: Plan, name: str, summary: Sequence[str]) -> Drawing:
    soaks, end_s = list(soaks_of(problem, plan.moves)), max(plan.makespan_s, 1)
    key = "Bar: a soak. Bracket under it: when it may end. Solid line: the hoist with a rack. Dotted: empty."
    left = MARGIN + min(160, max(text_width(station.name) for station in problem.stations)) + 12
    width = min(6000, max(1000, 9 * len(soaks)))
    drawing = Drawing(f"Hoist plan: {name}", [*summary, key], left + width + MARGIN + 16)

    def x(seconds: float) -> float:
        return left + width * min(end_s, max(0, seconds)) / end_s

    in_tanks = [s for s in soaks if s.min_s or s.max_s is not None or problem.station(s.station).capacity]
    places, tops, middles, y = _places(in_tanks), {}, {}, drawing.top + 18
    for i, station in enumerate(problem.stations):
        used = 1 + max(
            (place for soak, place in zip(in_tanks, places, strict=True) if soak.station == station.name), default=0
        )
        height = _ROW_GAP + _PLACE_HEIGHT * used
        drawing.rect(left, y, width, height, "#ffffff" if i % 2 else BAND)
        drawing.text(left - 8, y + height / 2 + 4, clipped(station.name, 160), anchor="end")
        tops[station.name], middles[station.name], y = y + _ROW_GAP / 2, y + height / 2, y + height
    for tick_s in ticks(end_s, width // 90, _TIME_STEPS):
        drawing.line([(x(tick_s), drawing.top + 14), (x(tick_s), y)])
        drawing.text(x(tick_s), drawing.top + 8, duration(tick_s), 11, FAINT, "middle")

    colors = palette(f"#{rack.id}" for rack in problem.racks)
    for soak, place in zip(in_tanks, places, strict=True):
        top, soak_s = tops[soak.station] + _PLACE_HEIGHT * place, soak.out_s - soak.in_s
        tip = f"Rack {soak.rack} in {soak.station}: {number(soak_s)} s, window {window(soak.min_s, soak.max_s)}"
        is_over = soak.max_s is not None and soak_s > soak.max_s + 1e-6
        label, style = (f"{soak.rack} OVER", {"stroke": ALARM, "stroke_width": 2}) if is_over else (soak.rack, {})
        drawing.box(x(soak.in_s), top, x(soak.out_s) - x(soak.in_s), 13, colors[f"#{soak.rack}"], label, tip, **style)
        opens, closes = x(soak.in_s + soak.min_s), x(soak.out_s if soak.max_s is None else soak.in_s + soak.max_s)
        bracket = [(opens, top + 12), (opens, top + 16), (closes, top + 16), (closes, top + 12)]
        drawing.line(bracket if soak.max_s is not None else [*bracket[:2], (closes + 8, top + 16)], FAINT)

    at, free_s = problem.hoist_at, problem.hoist_free_s
    for soak in soaks:
        lift, there_s = (x(soak.out_s), middles[soak.station]), free_s + problem.empty(at, soak.station)
        drawing.line([(x(free_s), middles[at]), (x(there_s), lift[1]), lift], FAINT, 0.8, stroke_dasharray="1.5 2.5")
        drawing.line([lift, (x(soak.dropped_s), middles[soak.target])], INK, 1.6)
        at, free_s = soak.target, soak.dropped_s
    return drawing


def _places(soaks: Sequence[Soak]) -> list[int]:
    """A row within its tank for each soak, so that none overlap."""
    free_s: dict[str, list[float]] = {}
    places = [0] * len(soaks)
    for i, soak in sorted(enumerate(soaks), key=lambda pair: pair[1].in_s):
        rows = free_s.setdefault(soak.station, [])
        places[i] = next((row for row, since_s in enumerate(rows) if since_s <= soak.in_s), len(rows))
        rows[places[i] : places[i] + 1] = [soak.out_s]
    return places
