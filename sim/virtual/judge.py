"""Holds what the controller claims against what really happened. Times are virtual milliseconds."""

import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.contract import Routing
from sim.conveyor import Conveyor
from sim.tanks import Stay, Tanks
from sim.virtual.faults import PHYSICAL, Fault, Kind
from sim.virtual.world import World

# A time of day in the journal is as old as the reply that it came with. Durations must be exact.
_SKEW_MS = 2500
# After a slow spell the daemon still plans for it, until it has timed some trips.
_RELEARNING_MS = 120_000


class ClaimedItem(NamedTuple):
    """A decision, or a journal's row on where an item went."""

    at_ms: int
    number: int
    color: str
    lane: int


class ClaimedStay(NamedTuple):
    out_ms: int
    rack: int
    station: str
    soak_ms: int | None  # None where the journal marks it as an estimate.


@dataclass
class Claims:
    """What the controller decided and journaled about one junction or line."""

    decisions: list[ClaimedItem] = field(default_factory=list)
    items: list[ClaimedItem] = field(default_factory=list)
    stays: list[ClaimedStay] = field(default_factory=list)
    gaps: list[tuple[int, int]] = field(default_factory=list)
    alarms: list[tuple[int, int | None]] = field(default_factory=list)  # When, and the rack that it names.
    orders: list[int] = field(default_factory=list)  # The rack numbers of acknowledged orders.
    lost_racks: set[int] = field(default_factory=set)

    def has_gap_at(self, at_ms: int) -> bool:
        return any(begin_ms - _SKEW_MS <= at_ms <= end_ms + _SKEW_MS for begin_ms, end_ms in self.gaps)


# Each of these counts must be zero.
BREACHES = (
    "soak_violations",
    "repeated_commands",
    "misroutes",
    "overfills",
    "wrong_lifts",
    "journal_mismatches",
    "silent_violations",
    "lost_orders",
    "unfinished",
)


@dataclass
class Verdict:
    counts: Counter[str] = field(default_factory=Counter)
    findings: list[str] = field(default_factory=list)

    def find(self, breach: str, what: str, count: int = 1) -> None:
        if count:
            self.counts[breach] += count
            self.findings.append(what)


def judge(world: World, claims: dict[str, Claims]) -> Verdict:
    verdict = Verdict()
    for name, machine in world.machines.items():
        for key, count in machine.counts.items():
            if key in BREACHES:
                verdict.find(key, f"{name}: {count} {key.replace('_', ' ')}", count)
            else:
                verdict.counts[key] += count
        verdict.find("unfinished", f"{name}: work was left after the faults had stopped", not machine.is_finished)
    for name, conveyor in world.conveyors.items():
        _judge_junction(verdict, name, conveyor, claims[name])
    for name, tanks in world.lines.items():
        faults = [f for f in world.faults if f.kind in PHYSICAL and f.target == _target(f, name, tanks)]
        _judge_soaks(verdict, name, tanks, claims[name], faults)
        _judge_record(verdict, name, tanks, claims[name])
    return verdict


def _target(fault: Fault, name: str, tanks: Tanks) -> str:
    return tanks.config.plc if fault.kind == Kind.PLC_RESTART else name


def _judge_junction(verdict: Verdict, name: str, conveyor: Conveyor, claims: Claims) -> None:
    decisions, journaled = sorted(claims.decisions), defaultdict(list)
    for claim in claims.items:
        journaled[claim[1:]].append(claim.at_ms)
    for item in conveyor.record:
        facts = item.number, conveyor.config.color_name(item.color), item.lane
        if item.routing == Routing.COMMANDED:
            first, end = (bisect.bisect(decisions, (ms,)) for ms in (item.passed_ms - _SKEW_MS, item.at_ms + 1))
            is_meant = any(decision[1:] == facts for decision in decisions[first:end])
            verdict.find("misroutes", f"{name}: item {item.number} took a lane that was not meant for it", not is_meant)
        if matches := [at_ms for at_ms in journaled[facts] if abs(at_ms - item.at_ms) <= _SKEW_MS]:
            journaled[facts].remove(matches[0])
        elif not claims.has_gap_at(item.at_ms):
            verdict.find("journal_mismatches", f"{name}: the journal lacks {item}")
    for facts, times in journaled.items():
        verdict.find("journal_mismatches", f"{name}: the journal has an item that never was: {facts}", len(times))


def _judge_soaks(verdict: Verdict, name: str, tanks: Tanks, claims: Claims, faults: list[Fault]) -> None:
    """A violation is excused only if the rack was in the line while a physical fault of that line lasted."""
    for stay in tanks.record:
        station = tanks.config.station(stay.station)
        is_cut_short = stay.target and not tanks.config.station(stay.target).places and not stay.is_last
        if not stay.miss_s and not is_cut_short:
            continue
        how = f"missed its window in {station.name} by {stay.miss_s:g} s" if stay.miss_s else "was unloaded unfinished"
        what = f"{name}: rack {stay.rack} {how} at {stay.out_ms / 1000:g} s"
        if not (causes := [fault for fault in faults if _overlaps(fault, stay)]):
            verdict.find("soak_violations", what)
            continue
        verdict.counts["excused_violations"] += bool(stay.miss_s)
        named = [rack for at_ms, rack in claims.alarms if at_ms >= causes[0].at_ms - _SKEW_MS]
        is_unseen = claims.has_gap_at(stay.in_ms) or claims.has_gap_at(stay.out_ms) or stay.rack in claims.lost_racks
        is_told = stay.rack in named or (is_unseen and bool(named))
        verdict.find("silent_violations", f"{what}, and no alarm told of it", not is_told)


def _overlaps(fault: Fault, stay: Stay) -> bool:
    end_ms = fault.at_ms + fault.lasts_ms + _RELEARNING_MS * (fault.kind == Kind.SLOW_HOIST)
    return fault.at_ms <= stay.out_ms and stay.loaded_ms <= end_ms


def _judge_record(verdict: Verdict, name: str, tanks: Tanks, claims: Claims) -> None:
    journaled = defaultdict(list)
    for claim in claims.stays:
        journaled[claim.rack, claim.station].append(claim)
    for stay in tanks.record:
        station = tanks.config.station(stay.station)
        candidates, soaks = journaled[stay.rack, station.name], (None, stay.out_ms - stay.in_ms)
        if matches := [c for c in candidates if abs(c.out_ms - stay.out_ms) <= _SKEW_MS and c.soak_ms in soaks]:
            candidates.remove(matches[0])
        elif station.places and not claims.has_gap_at(stay.out_ms) and stay.rack not in claims.lost_racks:
            verdict.find("journal_mismatches", f"{name}: the journal lacks {stay}")
    for left in journaled.values():
        verdict.find("journal_mismatches", f"{name}: the journal has stays that never were: {left}", len(left))
    loads = Counter(tanks.orders_loaded)
    for number, count in loads.items():
        verdict.find("repeated_commands", f"{name}: order {number} was run {count} times", count - 1)
    for number in claims.orders:
        is_lost = not loads[number] and number not in claims.lost_racks
        verdict.find("lost_orders", f"{name}: order {number} was acknowledged, and never run", is_lost)
