"""Hoist problems, in JSON."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from config.errors import BadInput, Strict
from config.problems.files import blaming, read_json
from config.tables import Dialect
from rules.hoist.problem import Problem, Rack, Station, Step

MAX_STATIONS, MAX_RACKS, MAX_MOVES, MAX_LEGS_PER_RACK = 200, 500, 5000, 1000
Seconds = Annotated[float, Field(ge=0, le=1e7)]


class _Station(Strict):
    name: str
    capacity: int | None = Field(None, ge=1, le=1_000_000)
    critical: bool = False
    out_of_service: bool = False


class _Step(Strict):
    station: Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
    min: Seconds | None = None
    max: Seconds | None = None
    drip: Seconds = 0


class _Job(Strict):
    id: str
    elapsed: Seconds = 0
    rush: bool = False
    route: list[_Step] = Field(min_length=1, max_length=102)


class _File(Strict):
    stations: list[_Station] = Field(min_length=1, max_length=MAX_STATIONS)
    empty_travel: list[list[Seconds]]
    loaded_travel: list[list[Seconds]]
    hoist_at: str
    overtake: Seconds | None = None
    jobs: list[_Job] = Field(max_length=MAX_RACKS)


def read_hoist(path: Path) -> Problem:
    file = read_json(path, _File, Dialect())
    if (moves := sum(len(job.route) - 1 for job in file.jobs)) > MAX_MOVES:
        raise BadInput(f"{path}: {moves} moves are over the limit of {MAX_MOVES}")
    for job in file.jobs:
        if sum(len(a.station) * len(b.station) for a, b in pairwise(job.route)) > MAX_LEGS_PER_RACK:
            too_many = f"over {MAX_LEGS_PER_RACK} ways to make its moves"
            raise BadInput(f"{path}: job {job.id} has {too_many}; use smaller groups")
    with blaming(path):
        return Problem(
            stations=tuple(Station(s.name, s.capacity, s.critical, s.out_of_service) for s in file.stations),
            empty_s=tuple(map(tuple, file.empty_travel)),
            loaded_s=tuple(map(tuple, file.loaded_travel)),
            hoist_at=file.hoist_at,
            overtake_s=file.overtake,
            racks=tuple(Rack(job.id, tuple(map(_step, job.route)), job.elapsed, job.rush) for job in file.jobs),
        )


def _step(step: _Step) -> Step:
    return Step(tuple(dict.fromkeys(step.station)), step.min or 0, step.max, step.drip)
