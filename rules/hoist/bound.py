"""A makespan that no plan can beat: the largest of a rack, a tank and a hoist bound."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rules.compiled import Ints
from rules.hoist.model import UNLIMITED, Line


class _Stay(NamedTuple):
    """A place in a tank is taken from the start of the move in to the end of the move out."""

    head: int
    length: int
    tail: int


def shortest_ways(line: Line) -> Ints:
    """The least time between two stations, by any chain of empty or loaded moves."""
    ways = line.empty.copy()
    np.minimum.at(ways, (line.legs["source"], line.legs["target"]), line.legs["carry"])
    for via in range(len(ways)):
        np.minimum(ways, ways[:, via, None] + ways[None, via, :], out=ways)
    return ways


def lower_bound(line: Line) -> int:
    if not len(line.moves):
        return 0
    ways = shortest_ways(line)
    rests, firsts = line.moves["rest"].tolist(), line.moves["first_leg"]
    carries = np.minimum.reduceat(line.legs["carry"], firsts).tolist()
    sources = line.legs["source"].tolist()
    options = [frozenset(sources[first:end]) for first, end in line.moves[["first_leg", "end_leg"]].tolist()]
    bound, stays = _hoist_bound(line, ways), defaultdict(list)
    for first, end, station in line.racks[["first_move", "end_move", "station"]].tolist():
        start = int(max(line.moves["release"][first], line.hoist_free + ways[line.hoist_at, station]))
        bound = max(bound, start + rests[first])
        for move in range(first, end):
            if move == first or not options[move] & options[move - 1]:  # Else the two stays would overlap.
                head = start + rests[first] - rests[move - 1] if move > first else 0
                left = start + rests[first] - rests[move] + carries[move]
                stays[options[move]].append(_Stay(head, left - head, rests[move] - carries[move]))
    for tanks in stays:
        if (places := int(line.stations["capacity"][list(tanks)].sum())) < UNLIMITED // 2:
            within = [stay for others, listed in stays.items() if others <= tanks for stay in listed]
            bound = max(bound, _tank_bound(within, places))
    return bound


def _tank_bound(stays: list[_Stay], places: int) -> int:
    """The stays that cannot begin before some moment share the places from then on."""
    bound, total, tail = 0, 0, max(stay.tail for stay in stays)
    for stay in sorted(stays, reverse=True):
        total, tail = total + stay.length, min(tail, stay.tail)
        bound = max(bound, stay.head + total // places + tail)
    return bound


def _hoist_bound(line: Line, ways: Ints) -> int:
    """All the loaded moves, and the travel back that makes up for how far they lead from a station."""
    legs = line.legs
    work = legs["carry"][:, None] + ways[legs["target"]] - ways[legs["source"]]
    total = np.minimum.reduceat(work, line.moves["first_leg"]).sum(axis=0)
    return int(line.hoist_free + (total + ways[line.hoist_at] - ways[legs["target"]].max(axis=0)).max())
