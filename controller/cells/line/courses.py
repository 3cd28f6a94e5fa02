"""What is still to be done with each rack, given the tanks that can be used."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from config.plant import LineConfig
from config.plant.line import RouteStep
from controller.cells.line.racks import locate
from controller.cells.records import RackPass, RackState
from drivers.contract import LEAVING, RackSlot, since
from drivers.reader import LineSnapshot


class Course(NamedTuple):
    """A rack's steps from where it is, each under the number that the PLC will know it by."""

    slot: RackSlot
    rack: RackPass
    steps: dict[int, RouteStep]
    shortened_by: str = ""

    def soak(self, step: int) -> RouteStep:
        """A move that can no longer be recalled may take the rack to a step that was cut from its course."""
        if step in self.steps:
            return self.steps[step]
        return self.rack.route[step] if step < len(self.rack.route) else RouteStep(())


@dataclass(frozen=True)
class Courses:
    by_rack: dict[int, Course]
    closed: frozenset[str]
    # By station: racks that stay where they are, as nobody knows them or their step, or they cannot be found.
    parked: Counter[str]
    # By rack number: why a waiting rack is not planned.
    held: dict[int, str]
    alarms: dict[str, str]


def find_courses(
    config: LineConfig,
    snapshot: LineSnapshot,
    racks: Mapping[int, RackPass],
    surplus: Mapping[int, int],
    out_of_service: frozenset[str],
    evacuated: frozenset[int],
) -> Courses:
    parked, missing, alarms = _mismatches(config, snapshot, surplus)
    misplaced = [slot for slot in snapshot.racks if slot.step == 0 and config.station(slot.station).places]
    parked.update(config.station(slot.station).name for slot in misplaced if slot.station not in missing)
    closed = set(out_of_service)
    for station, state in zip(config.stations, snapshot.stations, strict=True):
        if station.places and state.down:
            alarms[f"down {station.name}"] = f"{station.name} has failed: no rack can enter it."
        if station.places and (state.down or parked[station.name] >= station.places):
            closed.add(station.name)

    by_rack, held = {}, {}
    for slot in snapshot.racks:
        rack = racks[slot.rack]
        if slot in misplaced:
            held[slot.rack] = f"it stands in {rack.station}"
            alarms[f"misplaced {rack.id}"] = (
                f"Rack {rack.label} is entered as waiting, but stands in {rack.station}. "
                "Remove it at the PLC, and enter it again with its step."
            )
        elif slot.step == 0 and not rack.route:
            held[slot.rack] = "its recipe is unknown"
            alarms[f"recipe {slot.recipe}"] = (
                f"Rack {rack.label} asks for recipe {slot.recipe}, which the plant file lacks."
            )
        elif slot.step == 0 and (lost := _first_lost(dict(enumerate(rack.route)), closed)) is not None:
            held[slot.rack] = f"it needs {' or '.join(rack.route[lost].stations)}"
        elif slot.station not in missing:
            course = by_rack[slot.rack] = _course(config, snapshot, slot, rack, closed, slot.rack in evacuated)
            if course.shortened_by:
                alarms[f"cut {rack.id}"] = f"Rack {rack.label} will be unloaded unfinished: {course.shortened_by}."
        if rack.state == RackState.CANCELLING and slot.step == 0:
            held[slot.rack] = "it is being cancelled"
    return Courses(by_rack, frozenset(closed), parked, held, alarms)


def _mismatches(
    config: LineConfig, snapshot: LineSnapshot, surplus: Mapping[int, int]
) -> tuple[Counter[str], set[int], dict[str, str]]:
    """The racks that must stay where they are, the tanks in which no listed rack can be found, and the alarms."""
    parked, missing, alarms = Counter[str](), set(), {}
    bound_for = snapshot.status.target[0] if snapshot.status.rack[0] else 0
    for number, extra in surplus.items():
        name = config.station(number).name
        if extra > 0:
            parked[name] = extra
            alarms[f"unknown {name}"] = f"{name} holds a rack that nobody knows. Take it out, or enter it at the PLC."
        elif extra < 0:
            alarms[f"missing {name}"] = f"A rack is missing from {name}. Enter at the PLC where it is now."
            if snapshot.stations[number - 1].sensed == 0 and number != bound_for:
                parked[name] = -extra
                missing.add(number)
    return parked, missing, alarms


def _first_lost(steps: dict[int, RouteStep], closed: set[str]) -> int | None:
    return next((number for number, step in list(steps.items())[1:] if closed.issuperset(step.stations)), None)


def _course(
    config: LineConfig, snapshot: LineSnapshot, slot: RackSlot, rack: RackPass, closed: set[str], is_evacuated: bool
) -> Course:
    """A rack that cannot go on is taken to the unload station. Leaving out one bath could be worse than scrap."""
    here, route = config.station(slot.station).name, rack.route
    if slot.step == LEAVING:
        return Course(slot, rack, {LEAVING: RouteStep((here,))})
    # A rack keeps the recipe that it was loaded with, which may name stations that the plant file has since lost.
    gone = {name for step in route for name in step.stations if name not in config.numbers}
    if not route and (steps := _as_tabled(config, snapshot, slot)):
        why = ""
    elif (step := locate(route[:-1], slot.step, here)) is None and slot.step:
        steps, why = {slot.step: RouteStep((here,), 0, 0)}, f"{here} is not on its way"
    else:
        step = step if slot.step and step else 0
        steps = {slot.step: route[step]._replace(stations=(here,))} | dict(list(enumerate(route[:-1]))[step + 1 :])
        steps[LEAVING], why = route[-1], ""
    unload = steps.pop(LEAVING, route[-1] if route else None)
    if unload is None or gone.issuperset(unload.stations):
        unload = next(iter(config.routes.values()))[-1]
    if is_evacuated:
        steps, why = {slot.step: steps[slot.step]}, "the racks block each other's way"
    elif (lost := _first_lost(steps, closed | gone)) is not None:
        why = f"{' or '.join(steps[lost].stations)} cannot be used"
        steps = {number: step for number, step in steps.items() if number < lost}
    if gone:
        steps = {n: s._replace(stations=tuple(x for x in s.stations if x not in gone)) for n, s in steps.items()}
    return Course(slot, rack, steps | {LEAVING: unload}, why)


def _as_tabled(config: LineConfig, snapshot: LineSnapshot, slot: RackSlot) -> dict[int, RouteStep]:
    """For a rack of an unknown recipe: the soaks that the PLC's table holds for it, if they are whole."""
    steps, (_, _, step, station, since_ms) = {}, slot
    for row in snapshot.table:
        if (row.rack, row.step, row.source) == (slot.rack, step, station):
            min_s = row.min_soak_ms / 1000
            max_s = max(min_s, since(row.start_ms, since_ms) / 1000) + config.margin_s
            steps[step] = RouteStep((config.station(station).name,), min_s, max_s, row.drip_ms / 1000)
            since_ms = row.start_ms + row.drip_ms + round(1000 * config.travel.loaded_s[station - 1][row.target - 1])
            step, station = row.next_step, row.target
    return steps | {LEAVING: RouteStep((config.station(station).name,))} if step == LEAVING else {}
